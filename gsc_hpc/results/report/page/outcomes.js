// The spread of the scenarios' values, with its tail, and the chance that demand goes unserved.

const MOST_SCENARIO_BARS = 16; // beyond this many, a histogram
const scenarioTable = new Table("scenarios-table", {
  sortedBy: "Value",
  searchText: ({ id, outages }) => `${id} ${outages}`,
  decorate: ({ number }) => choosing({ scenario: number }),
});
const shortageTable = new Table("shortages-table", { searchText: orderText });

const shareColumn = (title, unit, value) =>
  numberColumn(title, unit, value, (row) => percent(value(row) ?? NaN));

function showScenarios({ blocks, priced, revenue, trading }) {
  if (!reveal("outcomes", blocks.isUncertain)) return;
  const { scenarios, risk, periods } = blocks;
  const any = (name) => scenarios.some((row) => row[name]);
  const change = (row) => relativeChange(row.value, risk.expected_value);
  const columns = [
    choiceColumn("Scenario", (row) => row.id, (row) => remarksOn(row, blocks)),
    shareColumn("Probability", "", (row) => row.probability),
    numberColumn("Value", unitAndBasis("value"), (row) => row.value),
    numberColumn("Against expected", "", change, (row) => signedPercent(change(row) ?? NaN)),
    numberColumn("Demand", unitOf("quantity"), (row) => row.demand),
    any("unserved") && shareColumn("Unserved", "", (row) => orNull(row.unserved / row.demand)),
    revenue !== undefined && numberColumn("Profit", unitAndBasis("cost"), profitOf),
    ...["cost", "co2"].map(
      (name) => priced && any(name) && numberColumn(TITLES[name], unitAndBasis(name), (row) => row[name]),
    ),
    any("outages") && textColumn("Outages", (row) => row.outages),
  ];
  scenarioTable.show(columns.filter(Boolean), scenarios);
  const net = (revenue === undefined ? "" : " less its revenue") + (trading === undefined ? "" : " plus its trading");
  const summed = periods.length > 1 ? ", summed over the periods after any discounting" : "";
  byId("outcomes-note").textContent = [
    `A scenario's value is its cost${net}, with CO₂ and water at their prices${summed}. Lower is better.`,
    risk.weight
      ? `The objective is ${percent(1 - risk.weight)} expected value and ${percent(risk.weight)} CVaR.`
      : "The objective is the expected value alone.",
    scenarios.every((row) => row.probability)
      ? ""
      : "A stress test has probability 0, and counts in no mean or tail.",
  ].join(" ");
  byId("outcomes-cards").replaceChildren(...riskCards(blocks));
}

function riskCards({ risk, scenarios, notable }) {
  const [tail, worst] = [percent(1 - risk.level), scenarios[notable.worst]];
  const riskCard = (title, value, ...meaning) => {
    const above = value === risk.expected_value ? "" : `${signedPercent(relativeChange(value, risk.expected_value) ?? NaN)}. `;
    const note = element("p", { class: "muted" }, above, meaning);
    return card(title, amountTag(value, "value"), note, ...basisLines("value"));
  };
  return [
    riskCard("Expected value", risk.expected_value, "The mean, by probability"),
    riskCard(`VaR at ${percent(risk.level)}`, risk.value_at_risk, `At most ${tail} of outcomes are worse`),
    riskCard(`CVaR at ${percent(risk.level)}`, risk.cvar, `The mean of the worst ${tail}`),
    ...(worst ? [riskCard("Worst", worst.value, "Scenario ", nameTag(worst.id))] : []),
  ];
}

function showOutcomes(plan) {
  const { isUncertain, risk } = plan.blocks;
  const parent = byId("outcomes-charts");
  clearCharts(parent);
  if (!isUncertain) return null;
  const lines = [
    { name: "Expected", at: risk.expected_value, color: COLOURS.ink, dash: "solid" },
    { name: "VaR", at: risk.value_at_risk, color: COLOURS.ink, dash: "dot" },
    { name: "CVaR", at: risk.cvar, color: "#b04600", dash: "dash" },
  ];
  const spread = addFigure(parent, withUnit("The scenarios' values", DATA.basis.value));
  const curve = addFigure(parent, "The chance of a value at most this");
  return Promise.all([
    drawSpread(spread, plan.blocks, { field: "value", unit: "cost", title: "Value", lines, hasTail: true }),
    drawDistribution(curve, plan.blocks, lines),
  ]);
}

/** On an axis of their own, so that they span the chart whatever it shows. */
function uprightTraces(lines, unit) {
  return lines.map(({ name, at, color, dash }) => ({
    name: literal(name),
    x: [at, at],
    y: [0, 1],
    yaxis: "y2",
    mode: "lines",
    line: { color, dash, width: 1.8 },
    ...hovering(hoverText(name, amount(at, unit))),
  }));
}

function spreadLayout(title, unit, yaxis, height = 330) {
  return {
    height,
    showlegend: true,
    barmode: "stack",
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal" },
    xaxis: axis(withUnit(title, unitOf(unit))),
    yaxis,
    yaxis2: { overlaying: "y", range: [0, 1], visible: false, fixedrange: true },
  };
}

function drawSpread(node, blocks, settings) {
  const isFew = blocks.scenarios.length <= MOST_SCENARIO_BARS;
  const { traces, yaxis } = (isFew ? scenarioBars : histogram)(blocks, settings);
  const height = isFew ? Math.max(330, 110 + 22 * blocks.scenarios.length) : 330;
  const layout = spreadLayout(settings.title, settings.unit, yaxis, height);
  return plot(node, [...traces, ...uprightTraces(settings.lines, settings.unit)], layout);
}

const barLooks = ({ risk }) => ({
  body: { showlegend: false, marker: { color: "#74b4da" } },
  tail: { name: literal(`In the worst ${percent(1 - risk.level)}`), marker: { color: COLOURS.orange } },
  stress: { name: "Stress test", marker: { color: COLOURS.grey } },
});

function scenarioBars(blocks, { field, unit, hasTail }) {
  const rows = [...blocks.scenarios].sort((a, b) => b[field] - a[field]).map((row, at) => ({ ...row, at }));
  const kindOf = (row) => (!row.probability ? "stress" : hasTail && row.tail_share > 0 ? "tail" : "body");
  const hover = (row) =>
    hoverText(
      row.id,
      amount(row[field], unit),
      `Probability: ${percent(row.probability)}`,
      row.outages && `Outages: ${row.outages}`,
    );
  const traces = [...groupBy(rows, kindOf)].map(([kind, group]) => ({
    type: "bar",
    orientation: "h",
    x: group.map((row) => row[field]),
    y: group.map((row) => row.at),
    width: 0.7,
    ...barLooks(blocks)[kind],
    ...hovering(group.map(hover)),
  }));
  const ticktext = rows.map((row) => literal(`${shortened(row.id, 14)} (${percent(row.probability)})`));
  const ticks = { tickvals: rows.map((row) => row.at), ticktext, ticklabelstandoff: 6 };
  return { traces, yaxis: axis("", { ...ticks, range: [rows.length - 0.4, -0.6], showgrid: false }) };
}

/** By probability. A scenario that straddles the VaR has only its part in the tail. */
function histogram(blocks, { field, unit, hasTail }) {
  const rows = blocks.scenarios.filter((row) => row.probability);
  const [low, high] = [least, greatest].map((end) => end(rows.map((row) => row[field])));
  const count = Math.min(Math.ceil(2 * Math.sqrt(rows.length)), 40);
  const width = (high - low) / count || Math.abs(high) / 100 || 1;
  const bins = [...groupBy(rows, (row) => Math.min(Math.floor((row[field] - low) / width), count - 1))];
  const inTail = (group) => (hasTail ? sumOf(group, "tail_share") * (1 - blocks.risk.level) : 0);
  const hover = ([bin, group]) => {
    const range = `${large(low + bin * width)} to ${amount(low + (bin + 1) * width, unit)}`;
    const chance = percent(sumOf(group, "probability"));
    return hoverText(range, `${counted(group.length, "scenario")}, with probability ${chance}`);
  };
  const trace = (kind, share) => ({
    type: "bar",
    x: bins.map(([bin]) => low + (bin + 0.5) * width),
    y: bins.map(([, group]) => 100 * share(group)),
    width: 0.92 * width,
    ...barLooks(blocks)[kind],
    ...hovering(bins.map(hover)),
  });
  const body = trace("body", (group) => Math.max(sumOf(group, "probability") - inTail(group), 0));
  const traces = [body, ...(hasTail ? [trace("tail", inTail)] : [])];
  return { traces, yaxis: axis("Probability", { ticksuffix: "\u00a0%" }) };
}

function distributionTrace(scenarios, field, name, line) {
  const rows = scenarios.filter((row) => row.probability).sort((a, b) => a[field] - b[field]);
  let sum = 0;
  const shares = rows.map((row) => (sum += row.probability));
  const hover = (row, at) =>
    hoverText(name, `${percent(shares[at])} at or below ${amount(row[field], "cost")}`, `Scenario ${row.id}`);
  return {
    name,
    x: [rows[0]?.[field], ...rows.map((row) => row[field])],
    y: [0, ...shares.map((share) => 100 * share)],
    mode: "lines",
    line: { shape: "hv", ...line },
    ...hovering(["", ...rows.map(hover)]),
  };
}

function drawDistribution(node, { scenarios }, lines) {
  const hasToday = scenarios.every((row) => Number.isFinite(row.today));
  const traces = [
    distributionTrace(scenarios, "value", "This plan", { color: COLOURS.blue, width: 2.5 }),
    ...(hasToday
      ? [distributionTrace(scenarios, "today", "With today's sites", { color: "#8c99a6", width: 2 })]
      : []),
    ...uprightTraces(lines, "cost").map((trace) => ({ ...trace, showlegend: false })),
  ];
  const layout = spreadLayout("Value", "cost", axis("Chance", { range: [0, 103], ticksuffix: "\u00a0%" }));
  const [low, high] = [least, greatest].map((end) => end(traces.flatMap((trace) => trace.x)));
  if (high > low) layout.xaxis.range = [low - (high - low) / 30, high + (high - low) / 30];
  return plot(node, traces, layout);
}

function showShortages({ blocks }) {
  const { shortages, scenarios, periods, isUncertain, words } = blocks;
  if (!reveal("shortages", shortages.length && (isUncertain || periods.length > 1))) return;
  const summed = periods.length > 1 ? "Quantities are summed over the periods." : "";
  byId("shortages-note").textContent = `${words.shortages} ${summed}`;
  const unit = PRODUCTS.length ? "units" : unitOf("quantity");
  const worst = ({ worst: scenario, worst_period: period }) =>
    button(nameTag(scenarios[scenario].id), () => goTo({ scenario, period }), { class: "plain link" });
  const ofScenarios = [
    shareColumn("Chance", "that it is short", (row) => row.probability),
    numberColumn("At worst", unit, (row) => row.most),
    { title: "In scenario", value: (row) => scenarios[row.worst].id, show: worst },
  ];
  const columns = [
    textColumn("Customer", (row) => row.place.label),
    ...(PRODUCTS.length ? [productColumn] : []),
    numberColumn(isUncertain ? "Expected" : "Unserved", unit, (row) => row.quantity),
    ...(isUncertain ? ofScenarios : []),
  ];
  shortageTable.sortedBy ??= columns.find((column) => column.isNumber).title;
  shortageTable.show(columns, shortages);
}
