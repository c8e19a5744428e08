// The study, unpacked from what payload.py wrote.

const byId = (id) => document.getElementById(id);
const DATA = JSON.parse(byId("data").textContent);
const baseOf = (one) => [one.as_is, one.today].find((base) => base?.serves_demand) ?? null;
const IS_AS_IS = Boolean(DATA.plans[0].as_is?.serves_demand); // savings are then against it, and not today
const BASE = IS_AS_IS ? { title: "Baseline", than: "the baseline" } : { title: "Today", than: "today" };
const METRICS = ["cost", "co2", "water"];
const TIERS = ["supplier", "plant", "dc", "customer"];

const PLACES = DATA.places.id.map((id, number) => {
  const fields = Object.entries(DATA.places).map(([name, values]) => [name, values[number]]);
  const place = Object.fromEntries(fields);
  return { ...place, number, label: place.name || id, located: place.lat !== null && place.lon !== null };
});

const PRODUCTS = DATA.products.map((product) => ({ ...product, label: product.name || product.id }));
const GOODS = { id: "", label: "Goods", weight: 1 }; // of a network that names no products

const ARRAYS = { indexes: Uint32Array, shorts: Uint16Array, figures: Float64Array, singles: Float32Array };

function unpackColumn(column) {
  const [[kind, number]] = Object.entries(column);
  const text = atob(DATA.columns[number]);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return new ARRAYS[kind](bytes.buffer);
}

function unpackTable(table) {
  const columns = Object.entries(table).map(([name, column]) => [name, unpackColumn(column)]);
  return Array.from(columns[0][1], (_, at) => {
    return Object.fromEntries(columns.map(([name, values]) => [name, values[at]]));
  });
}

const placed = (row) => ({ ...row, place: PLACES[row.place] });
const joined = (flow) => ({ ...flow, origin: PLACES[flow.origin], destination: PLACES[flow.destination] });

function withProduct(row) {
  const product = PRODUCTS[row.product] ?? GOODS;
  return Object.assign(row, { product, weight: row.quantity * product.weight });
}

const PLACES_BY_KEY = new Map(PLACES.map((place) => [`${place.type} ${place.id}`, place]));
const PRODUCTS_BY_ID = new Map(PRODUCTS.map((product) => [product.id, product]));
const productNamed = (id) => PRODUCTS_BY_ID.get(id) ?? GOODS;
const isReturn = (flow) => flow.origin.type === "customer";

/** The lists that name their sites and products by id. `rowsOf` gives the rows of each. */
function operationsOf(rowsOf) {
  const resolved = (row) => {
    const product = productNamed(row.product);
    const place = PLACES_BY_KEY.get(`${row.site_type} ${row.site}`) ?? { id: row.site, label: row.site };
    return { ...row, place, product, weight: row.quantity * product.weight };
  };
  const names = ["runs", "stock", "machines", "throughputs", "materials"];
  return Object.fromEntries(names.map((name) => [name, rowsOf(name).map(resolved)]));
}

function unpackPlan(number) {
  const plan = DATA.plans[number];
  const list = (name) => unpackTable(plan[name]).map(placed).map(withProduct);
  const shipments = unpackTable(plan.flows).map(joined).map(withProduct);
  const unpacked = {
    ...plan,
    ...indexed(lanesOf(shipments)),
    number,
    shipments,
    blocks: plan.blocks && unpackBlocks(plan.blocks),
    made: list("made"),
    unserved: list("unserved"),
    orders: list("orders"),
    leftovers: byPlace(list("uncollected")),
    ...operationsOf((name) => plan[name] ?? []),
    baseline: baseOf(plan),
    sites: plan.sites.map((site) => ({
      ...placed(site),
      change: changeOf(site),
    })),
    customers: unpackTable(plan.customers).map(placed),
  };
  return Object.assign(unpacked, { whole: unpacked, shortfalls: byPlace(unpacked.unserved) });
}

function changeOf({ type, open, change }) {
  if (type === "supplier") return open ? "chosen" : "unused";
  return change ?? (open ? "running" : "unused");
}

function indexed(flows) {
  const [outflows, inflows] = ["origin", "destination"].map((end) => groupBy(flows, (flow) => flow[end]));
  return { flows, outflows, inflows };
}

/** One flow for each lane. Its quantity is the weight of its cargo, and its first row has its trips. */
function lanesOf(shipments) {
  if (!PRODUCTS.length) return shipments;
  const keyOf = ({ origin, destination, mode }) => `${origin.number} ${destination.number} ${mode}`;
  return [...groupBy(shipments, keyOf).values()].map((cargo) => {
    return { ...cargo[0], cargo, quantity: sumOf(cargo, "weight") };
  });
}

/** The part of a plan that concerns one product. `whole` still has the rest. */
function partFor(plan, product) {
  if (!product) return plan;
  const only = (rows) => rows.filter((row) => row.product === product);
  const flows = lanesOf(only(plan.shipments)).map((flow) => ({ ...flow, trips: NaN }));
  const [made, orders, shortfalls] = [only(plan.made), only(plan.orders), byPlace(only(plan.unserved))];
  const customers = orders.map((order) => ({ ...order, demand: order.weight }));
  const leftovers = byPlace(only([...plan.leftovers.values()].flat()));
  return { ...plan, ...indexed(flows), product, made, orders, customers, shortfalls, leftovers };
}

const hasReturns = (place, plan) =>
  place.type === "customer" && (plan.outflows.has(place) || plan.leftovers.has(place));

function returnsAt(place, plan) {
  const flows = plan.outflows.get(place) ?? [];
  const takers = [...new Set(flows.map((flow) => flow.destination.label))].join(", ");
  return { collected: quantityOf(flows), left: sumOf(plan.leftovers.get(place) ?? [], "weight"), takers };
}

function groupBy(rows, keyOf) {
  const groups = new Map();
  for (const row of rows) {
    const key = keyOf(row);
    if (groups.has(key)) groups.get(key).push(row);
    else groups.set(key, [row]);
  }
  return groups;
}

const byPlace = (rows) => groupBy(rows, (row) => row.place);
const orNull = (value) => (Number.isFinite(value) ? value : null);
const sumOf = (rows, field) => rows.reduce((sum, row) => sum + row[field], 0);
const quantityOf = (flows = []) => sumOf(flows, "quantity");
const unservedAt = (place, plan) => sumOf(plan.shortfalls.get(place) ?? [], "weight");
const greatest = (values) => values.reduce((most, value) => Math.max(most, value), -Infinity);
const least = (values) => values.reduce((most, value) => Math.min(most, value), Infinity);
