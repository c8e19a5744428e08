// How sites and modes look, and what their hover labels say. A change has a glyph as well as a colour.

const CHANGES = {
  opened: { title: "Open", fill: "#5fd3ae", edge: "#00513b", glyph: "+", symbol: "-cross" },
  closed: { title: "Close", fill: "#ffffff", edge: "#c44f00", glyph: "×", symbol: "-x" },
  converted: { title: "Convert", fill: COLOURS.yellow, edge: "#4d4700", glyph: "•", symbol: "-dot" },
  kept: { title: "Keep", fill: COLOURS.ink, edge: COLOURS.ink, symbol: "" },
  running: { title: "Run", fill: COLOURS.ink, edge: COLOURS.ink, symbol: "" },
  chosen: { title: "Buy from", fill: COLOURS.sky, edge: "#0b4f7c", symbol: "" },
  unused: { title: "Not used", fill: "#ffffff", edge: "#8c99a6", symbol: "" },
};
const SHAPES = {
  supplier: { symbol: "triangle-up", glyph: "▲" },
  plant: { symbol: "square", glyph: "■" },
  dc: { symbol: "circle", glyph: "●" },
  customer: { symbol: "circle", glyph: "•" },
};
const UNSERVED = { title: "Not fully served", fill: COLOURS.red };
const OUTAGE = { title: "Loses capacity", fill: "#d55e0040", edge: "#b04600" };
const MOST_PRODUCTS_LISTED = 6;
const MODE_COLOURS = ["blue", "orange", "pink", "sky", "green", "red", "muted"].map((name) => COLOURS[name]);

// By name, so that a mode has the same colour in other reports on the network.
const MODE_RANKS = new Map([...DATA.modes].sort().map((name, rank) => [name, rank]));

const modeRank = (mode) => MODE_RANKS.get(DATA.modes[mode]);
const modeColour = (mode) => MODE_COLOURS[modeRank(mode) % MODE_COLOURS.length];
const modeDash = (mode) => (modeRank(mode) < MODE_COLOURS.length ? "solid" : "dash");

function placeTitle({ type, id, label }) {
  return `${KINDS[type]} ${shortened(label, 40)}${label === id ? "" : ` (${shortened(id, 30)})`}`;
}

function loadText(used, capacity) {
  if (!capacity) return amount(used, "quantity");
  return `${large(used)} of ${amount(capacity, "quantity")} (${percent(used / capacity)})`;
}

/** A line for each of the heaviest products in these rows. */
function productLines(rows, prefix = "") {
  if (!PRODUCTS.length) return [];
  const groups = [...groupBy(rows, (row) => row.product).values()];
  groups.sort((a, b) => sumOf(b, "weight") - sumOf(a, "weight"));
  const rest = groups.splice(MOST_PRODUCTS_LISTED);
  const line = (group) => `${prefix}${shortened(group[0].product.label, 40)}: ${large(quantityOf(group))} units`;
  return [...groups.map(line), rest.length && `and ${counted(rest.length, "other product")}`];
}

function outageLine(place, plan) {
  const outage = plan.outages?.get(place);
  return outage && `Outage: ${percent(outage.share_lost)} of its capacity is lost`;
}

function siteLines(site, plan) {
  const made = site.type === "plant" ? plan.production.filter((row) => row.plant === site.id) : [];
  return [
    placeTitle(site.place),
    [CHANGES[site.change].title, optionText(site)].filter(Boolean).join(": "),
    site.open && `Handles ${loadText(site.throughput, site.capacity)}`,
    outageLine(site.place, plan),
    ...made.map((row) => `Made with ${shortened(row.energy, 40)}: ${amount(row.quantity, "quantity")}`),
    ...productLines(byPlace(plan.made).get(site.place) ?? [], "Makes "),
    ...runLines(plan.runs.filter((row) => row.place === site.place)),
    ...productLines(plan.stock.filter((row) => row.place === site.place), "Keeps "),
  ];
}

function runLines(runs) {
  const rest = runs.length - MOST_PRODUCTS_LISTED;
  const line = (row) => `Runs ${shortened(row.recipe, 40)}: ${large(row.quantity)} times`;
  return [...runs.slice(0, MOST_PRODUCTS_LISTED).map(line), rest > 0 && `and ${counted(rest, "other recipe")}`];
}

function supplierLines(place, plan) {
  const sent = quantityOf(plan.whole.outflows.get(place));
  const load = sent ? `Sends ${loadText(sent, capacityOf(place, plan, sent))}` : "Not used";
  return [placeTitle(place), load, outageLine(place, plan)];
}

function sourcesOf(place, plan) {
  return [...new Set((plan.inflows.get(place) ?? []).map((flow) => flow.origin.label))].join(", ");
}

function customerLines(customer, plan) {
  const sources = sourcesOf(customer.place, plan);
  const { collected, left, takers } = returnsAt(customer.place, plan);
  const demand = "demand" in customer && `Demand: ${amount(customer.demand, "quantity")}`;
  const unserved = unservedAt(customer.place, plan);
  const total = (name) => `${TITLES[name]}: ${amountAndBasis(customer[name], name)}`;
  return [
    placeTitle(customer.place),
    demand && plan.product?.label,
    demand,
    unserved && `Unserved: ${amount(unserved, "quantity")}`,
    sources && `From ${sources}`,
    collected && `Returns ${amount(collected, "quantity")} to ${takers}`,
    left && `Uncollected: ${amount(left, "quantity")}`,
    ...("cost" in customer ? METRICS.map(total) : []), // a single block has no cost to serve
  ];
}

function flowHover({ origin, destination, mode, quantity, cargo = [], trips, fill }) {
  const by = DATA.modes[mode] === null ? "" : ` by ${DATA.modes[mode]}`;
  const title = `${shortened(origin.label, 40)} → ${shortened(destination.label, 40)}`;
  const loads = trips && counted(trips, "trip") + (fill ? `, ${percent(fill)} full` : "");
  return hoverText(title, (isReturn({ origin }) ? "Returns: " : "") + amount(quantity, "quantity") + by, loads, ...productLines(cargo));
}
