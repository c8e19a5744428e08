// What goes unserved, and how far the rest comes on its last lane.

const unservedTable = new Table("unserved-table", { sortedBy: "Unserved", searchText: orderText });
const serviceTable = new Table("service-table");

function showUnserved({ unserved, orders, customers }) {
  if (!reveal("unserved", unserved.length)) return;
  const [ordersAt, demands] = [byPlace(orders), byPlace(customers)];
  const rows = unserved.map((row) => {
    const order = ordersAt.get(row.place)?.find(({ product }) => product === row.product);
    const ordered = order?.quantity ?? (PRODUCTS.length ? NaN : demands.get(row.place)?.[0].demand);
    return { ...row, share: orNull(row.quantity / ordered) };
  });
  const bar = ({ share }) => (share === null ? NONE : shareBar(share));
  const columns = [
    textColumn("Customer", (row) => row.place.label),
    ...(PRODUCTS.length ? [productColumn, numberColumn("Quantity", "units", (row) => row.quantity)] : []),
    numberColumn("Unserved", unitOf("quantity"), (row) => row.weight),
    { ...numberColumn("Share of the order", "", (row) => row.share, bar), isLeft: true },
  ];
  unservedTable.show(columns, rows);
}

const isLevel = (limit) => limit.metric === "service";

function limitText(limit) {
  const where = limit.group ? ` in ${limit.group}` : "";
  if (!isLevel(limit)) return `A mean distance of at most ${kilometres(limit.bound)}${where}`;
  return `At least ${percent(limit.bound)} within ${kilometres(limit.km)}${where}`;
}

function showService(plan) {
  const { service } = plan;
  if (!reveal("service", service?.by_distance.length)) return null;
  const unserved = plan.unserved.length ? ", with unserved demand counted at 0\u00a0km" : "";
  byId("service-note").textContent = [
    "The share of the weight ordered that arrives over a last lane of at most each length.",
    service.mean_km === null ? "" : `The mean is ${kilometres(service.mean_km)}${unserved}.`,
  ].join(" ");
  if (reveal("service-table", service.limits.length)) {
    const reached = (limit) => (isLevel(limit) ? percent : kilometres)(limit.value);
    const rule = { ...textColumn("Limit", limitText), show: limitText };
    serviceTable.show([rule, numberColumn("This plan", "", (limit) => limit.value, reached)], service.limits);
  }
  // The curve is that of all customers, so a group's limit has no place on it.
  return drawService({ ...service, limits: service.limits.filter((limit) => !limit.group) });
}

function drawService({ by_distance: samples, mean_km: mean, limits }) {
  const levels = limits.filter(isLevel);
  // The curve is sampled, so it is also given its exact value at each limit.
  const points = [{ km: 0, share: 0 }, ...samples, ...levels.map(({ km, value }) => ({ km, share: value }))];
  points.sort((a, b) => a.km - b.km || a.share - b.share);
  const caps = limits.filter((limit) => !isLevel(limit));
  const end = 1.05 * greatest([points.at(-1).km, ...caps.map((limit) => limit.bound)]);
  points.push({ km: end, share: points.at(-1).share });
  const curve = {
    x: points.map((point) => point.km),
    y: points.map((point) => 100 * point.share),
    mode: "lines",
    line: { shape: "hv", color: COLOURS.blue, width: 2.5 },
    fill: "tozeroy",
    fillcolor: `${COLOURS.blue}14`,
    showlegend: false,
    ...hovering(points.map(({ km, share }) => hoverText(`${percent(share)} within ${kilometres(km)}`))),
  };
  const required = {
    name: "Least share",
    x: levels.map((limit) => limit.km),
    y: levels.map((limit) => 100 * limit.bound),
    mode: "markers",
    marker: { symbol: "diamond", size: 12, color: COLOURS.red, line: { color: "white", width: 1 } },
    cliponaxis: false,
    ...hovering(levels.map((limit) => hoverText(limitText(limit), `This plan: ${percent(limit.value)}`))),
  };
  const upright = (name, km, line) => {
    return { name, x: [km, km], y: [0, 100], mode: "lines", line: { width: 1.5, ...line }, hoverinfo: "skip" };
  };
  const traces = [
    curve,
    ...(mean === null ? [] : [upright("Mean", mean, { color: COLOURS.muted, dash: "dot" })]),
    ...caps.map((limit) => upright("Greatest mean", limit.bound, { color: COLOURS.red, dash: "dash" })),
    ...(levels.length ? [required] : []),
  ];
  return plot(byId("service-chart"), traces, {
    height: 320,
    showlegend: true,
    xaxis: axis("Length of the last lane (km)", { rangemode: "tozero" }),
    yaxis: axis("Share of demand", { range: [0, 103], ticksuffix: "\u00a0%" }),
  });
}
