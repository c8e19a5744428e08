// Periods and scenarios, unpacked from what horizon_payload.py wrote. One block at a time becomes a plan.

const MEAN = -1; // in place of a scenario: the expectation over all

function unpackColumns(columns) {
  return Object.fromEntries(Object.entries(columns).map(([name, column]) => [name, unpackColumn(column)]));
}

function unpackBlocks(packed) {
  const { ids, outages, figures } = packed.scenarios;
  const scenarios = unpackTable(figures).map((row, at) => {
    return { ...row, number: at, id: ids[at], outages: outages[at] };
  });
  const tables = Object.entries(packed.tables).map(([name, { keys, starts, rows }]) => {
    const listed = Array.isArray(keys) ? keys : unpackTable(keys);
    return [name, { keys: listed, starts: unpackColumn(starts), columns: unpackColumns(rows) }];
  });
  return {
    ...packed,
    scenarios,
    shape: [packed.periods.length || 1, scenarios.length || 1],
    isUncertain: scenarios.length > 1,
    worstFirst: [...scenarios].sort((a, b) => b.value - a.value),
    totals: unpackColumns(packed.totals),
    hasRows: unpackColumn(packed.has_rows),
    tables: Object.fromEntries(tables),
    shortages: unpackTable(packed.shortages).map(placed).map(withProduct),
  };
}

function viewOf({ shape: [periods, scenarios] }, { period, scenario }) {
  return scenario === MEAN ? periods * scenarios + period : period * scenarios + scenario;
}

function rowsOfView({ keys, starts, columns }, view) {
  const fields = Object.entries(columns);
  return Array.from({ length: starts[view + 1] - starts[view] }, (_, offset) => {
    const row = Object.fromEntries(fields.map(([name, values]) => [name, values[starts[view] + offset]]));
    return { ...keys[row.key], ...row };
  });
}

function totalsOf(blocks, { period, scenario }) {
  const at = (values, number) => values[viewOf(blocks, { period, scenario: number })];
  const mean = (values) =>
    blocks.scenarios.reduce((sum, one) => sum + one.probability * at(values, one.number), 0);
  const figure = (values) => (scenario === MEAN ? mean(values) : at(values, scenario));
  return Object.fromEntries(Object.entries(blocks.totals).map(([name, values]) => [name, figure(values)]));
}

function blockOf(plan, choice) {
  const { blocks } = plan;
  const view = viewOf(blocks, choice);
  const rows = (name) => (blocks.tables[name] ? rowsOfView(blocks.tables[name], view) : []);
  const shipments = rows("flows").map(joined).map(withProduct);
  const [made, unserved] = ["made", "unserved"].map((name) => rows(name).map(placed).map(withProduct));
  const strikes = rows("outages").map((row) => ({ ...row, place: PLACES_BY_KEY.get(`${row.type} ${row.id}`) }));
  const orders = ordersOf(shipments, unserved);
  const block = {
    ...plan,
    ...indexed(lanesOf(shipments)),
    ...{ choice, shipments, made, unserved, orders, strikes },
    ...operationsOf(rows),
    leftovers: byPlace(rows("uncollected").map(placed).map(withProduct)),
    isLeftOut: !blocks.hasRows[view],
    heaviest: blocks.heaviest,
    production: rows("production"),
    shortfalls: byPlace(unserved),
    outages: new Map(strikes.filter((row) => row.place && row.open).map((row) => [row.place, row])),
    customers: [...byPlace(orders)].map(([place, own]) => ({ place, demand: sumOf(own, "weight") })),
  };
  return Object.assign(block, { whole: block, sites: block.isLeftOut ? [] : sitesOf(block) });
}

/** What arrives and what is left short make up the order. */
function ordersOf(shipments, unserved) {
  const arrivals = shipments
    .filter((row) => row.destination.type === "customer")
    .map((row) => ({ ...row, place: row.destination }));
  const groups = groupBy([...arrivals, ...unserved], (row) => `${row.place.number} ${row.product.id}`);
  return [...groups.values()].map((rows) => {
    const [{ place, product }] = rows;
    return { place, product, quantity: quantityOf(rows), weight: sumOf(rows, "weight") };
  });
}

function sitesOf(block) {
  const made = byPlace(block.made);
  const stated = byPlace(block.throughputs); // with recipes or stock, the flows do not tell
  const listed = block.blocks.sites[block.choice.period].map(placed).map((site) => {
    const throughput =
      block.blocks.tables.throughputs && site.type !== "supplier"
        ? quantityOf(stated.get(site.place))
        : throughputOf(block.outflows.get(site.place) ?? [], made.get(site.place) ?? []);
    const capacity = site.open ? capacityOf(site.place, block, throughput, site.capacity) : null;
    return { ...site, change: changeOf(site), throughput, capacity };
  });
  const known = byPlace(listed);
  const idle = PLACES.filter((place) => ["plant", "dc"].includes(place.type) && !known.has(place));
  return [...listed, ...idle.map((place) => ({ place, type: place.type, open: false, change: "unused" }))];
}

/** All that a site makes, for its own use too, and what else it sends on. */
function throughputOf(outflows, made) {
  const own = new Set(made.map((row) => row.product));
  const passed = outflows.flatMap((lane) => lane.cargo ?? [lane]).filter((row) => !own.has(row.product));
  return sumOf([...made, ...passed], "weight");
}

/** A result records what a scenario takes away, but not what it adds. NaN stands for more than the usual. */
function capacityOf(place, plan, used, usual = place.capacity) {
  if (plan.outages?.has(place)) return plan.outages.get(place).capacity_left;
  return plan.blocks && usual !== null && used > usual * (1 + 1e-5) ? NaN : usual;
}
