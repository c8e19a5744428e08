// Every limit with the figure that comes closest to it, and what the soft ones cost or earn.

const limitTable = new Table("limits-table", { searchText: (row) => `${row.name} ${row.metric}` });
const tradeTable = new Table("trades-table");

const isSoft = (limit) => "trading" in limit;

function limitName({ metric, name }) {
  if (metric === "collected") return name === "customers" ? "Take-back quota" : `Take-back quota, ${name}`;
  return `${capitalised(WORDS[metric] ?? metric)}, ${name}`;
}

function sized(limit, value) {
  if (limit.metric === "sites") return figure(value);
  const { unit, scale } = measureOf({ ...limit, kind: "limit" });
  return `${figure(value * scale)} ${unit}`.trim();
}

function boundsText(limit) {
  const { min, max } = limit;
  const parts = [min !== null && `≥ ${sized(limit, min)}`, max !== null && `≤ ${sized(limit, max)}`];
  return parts.filter(Boolean).join(", ");
}

function showLimits({ limits, blocks }) {
  if (!reveal("limits", limits.length)) return;
  const hasPeriods = blocks?.periods.length > 1;
  const used = (row) => (row.max ? row.value / row.max : null);
  const where = (row) => [row.closest_period, row.closest_scenario].filter(Boolean).join(", ");
  const chance = (row) => (row.probability ? `, with chance ${percent(row.probability)}` : "");
  const binds = (row) => (row.excess ? "passed, at a price" : row.binds ? `yes${chance(row)}` : "no");
  const period = (row) => (row.period === "all" ? "sum of all" : (row.period ?? ""));
  const bar = (row) => (used(row) === null ? NONE : shareBar(used(row)));
  const names = [
    textColumn("Limit", limitName),
    hasPeriods && asName(textColumn("Period", period)),
    blocks?.isUncertain && asName(textColumn("Scenario", (row) => row.scenario ?? "")),
    numberColumn("Bound", "", (row) => row.max ?? row.min, boundsText),
  ].filter(Boolean);
  const columns = [
    ...names,
    numberColumn("Closest", "", (row) => row.value, (row) => sized(row, row.value)),
    { ...numberColumn("Used", "", used, bar), isLeft: true },
    limits.some(where) && textColumn("In", where),
    textColumn("Binds", binds),
  ];
  limitTable.show(columns.filter(Boolean), limits);
  const soft = limits.filter(isSoft);
  byId("limits-kept").textContent = `The plan keeps every limit${soft.length ? " that is not soft" : ""}.`;
  if (reveal("trades", soft.length)) showTrades(soft, names);
}

function showTrades(limits, names) {
  const part = (name) => numberColumn(capitalised(name), "", (row) => row[name], (row) => sized(row, row[name]));
  const money = ({ trading }) => `${trading < 0 ? "earns" : "costs"} ${amount(Math.abs(trading), "cost")}`;
  const trading = numberColumn("Trading", DATA.basis.cost, (row) => row.trading, money);
  tradeTable.show([...names, part("excess"), part("surplus"), trading], limits);
}
