// The lanes that pay for each trip, and how full their trips are.

const tripTable = new Table("trips-table", {
  sortedBy: "Trips",
  searchText: ({ origin, destination, mode }) =>
    `${origin.id} ${origin.label} ${destination.id} ${destination.label} ${modeName(mode)}`,
});

function showTrips({ flows }) {
  const lanes = flows.filter((flow) => flow.trips);
  if (!reveal("trips", lanes.length)) return;
  const loaded = lanes.filter((lane) => lane.fill);
  const room = loaded.reduce((sum, lane) => sum + lane.quantity / lane.fill, 0);
  byId("trips-note").textContent = [
    `${counted(sumOf(lanes, "trips"), "trip")} on ${counted(lanes.length, "lane")}.`,
    room && `They fill ${percent(quantityOf(loaded) / room)} of the loads that are paid for.`,
    loaded.length < lanes.length && "A lane with no load pays for one trip, whatever it carries.",
  ]
    .filter(Boolean)
    .join(" ");
  const bar = ({ fill }) => (fill ? shareBar(fill) : muted("no load stated"));
  const columns = [
    textColumn("From", (lane) => lane.origin.label),
    asName(textColumn("To", (lane) => lane.destination.label)),
    numberColumn("Trips", "", (lane) => lane.trips),
    { ...numberColumn("Fill", "", (lane) => orNull(lane.fill), bar), isLeft: true },
    numberColumn("Carried", unitOf("quantity"), (lane) => lane.quantity),
    ...(lanes.some((lane) => lane.km) ? [numberColumn("Length", "km", (lane) => orNull(lane.km))] : []),
    ...(DATA.modes.some(Boolean) ? [textColumn("Mode", (lane) => modeName(lane.mode))] : []),
  ];
  tripTable.show(columns, lanes);
}
