// The baseline: the saving in two steps, and last year's lanes against what was paid.

const stepsTable = new Table("as-is-steps");
const breaksTable = new Table("as-is-breaks", { pageSize: 5 });
const recordedTable = new Table("as-is-lanes", { pageSize: 10, searchText: (row) => row.source });
const SOURCES = { __proto__: null, baseline: "Baseline", current_source: "Current source", "filled in": "Filled in" };

function showAsIs(plan) {
  const year = DATA.last_year;
  if (!reveal("as-is", year && plan.as_is?.last_year)) return;
  byId("as-is-note").textContent = year.notes.join(" ");
  if (reveal("as-is-split", plan.as_is.steps.length)) showSteps(plan);
  if (reveal("as-is-breaks", year.breaks.length))
    breaksTable.show([{ title: "What it breaks", value: (rule) => rule, show: (rule) => rule }], year.breaks);
  if (reveal("as-is-lanes", year.lanes.length)) recordedTable.show(recordedColumns(year.lanes), year.lanes);
}

function showSteps(plan) {
  const { as_is: before, today } = plan;
  const column = (title, totals) => {
    const show = (name) => amount(totals[name], name).replace("-", "−");
    return numberColumn(title, "", (name) => totals[name], show);
  };
  const columns = [
    textColumn("Total", (name) => TITLES[name]),
    column("Baseline", before),
    column("Rerouting saves", before.rerouting),
    column("Today's sites", today),
    column("Redesign saves", before.redesign),
    column("This plan", plan),
  ];
  byId("as-is-hint").textContent = DATA.last_year.steps;
  stepsTable.show(columns, before.steps);
}

function recordedColumns(lanes) {
  const place = (row, end) => PLACES_BY_KEY.get(`${row[`${end}_type`]} ${row[end]}`)?.label ?? row[end];
  const ifAny = (field, ...columns) => (lanes.some((row) => row[field] !== null) ? columns : []);
  const number = (title, field, unit) => numberColumn(title, unitOf(unit), (row) => row[field]);
  const error = (row) => (row.paid ? row.difference / row.paid : null);
  return [
    textColumn("From", (row) => place(row, "origin")),
    asName(textColumn("To", (row) => place(row, "destination"))),
    ...ifAny("mode", textColumn("Mode", (row) => row.mode ?? "")),
    ...ifAny("product", textColumn("Product", (row) => row.product ?? "")),
    textColumn("Known from", (row) => SOURCES[row.source] ?? row.source),
    number("Weight", "weight", "quantity"),
    number("Modelled freight", "cost", "cost"),
    ...ifAny(
      "paid",
      number("Paid", "paid", "cost"),
      number("Difference", "difference", "cost"),
      numberColumn("Error", "of what was paid", error, (row) => (error(row) === null ? NONE : signedPercent(error(row)))),
    ),
  ];
}
