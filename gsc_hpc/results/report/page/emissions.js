// Emissions by period against their caps, and their running sum against the budget.

let shownSeries = 0;

const seriesName = ({ name, metric }) => `${TITLES[metric]}, ${shortened(name, 40)}`;

function capName(kind, { scenario, is_soft: isSoft }, { isUncertain }) {
  const noun = isSoft ? `Soft ${kind.toLowerCase()}` : kind;
  if (!isUncertain || !scenario) return noun;
  if (scenario === "expected") return `${noun} on the expectation`;
  return `${noun} in ${scenario === "each" ? "each scenario" : shortened(scenario, 20)}`;
}

function showEmissionFilter({ blocks: { emissions } }) {
  const change = ({ target }) => {
    shownSeries = target.selectedIndex;
    enqueue(() => showEmissions(shownPlan));
  };
  if (shownSeries >= emissions.length) shownSeries = 0; // the points of a front need not have the same caps
  const options = emissions.map((one) => element("option", {}, seriesName(one)));
  const list = element("select", { change, "aria-label": "Emission" }, options);
  list.selectedIndex = shownSeries;
  byId("emissions-filter").replaceChildren(...(options.length > 1 ? [list] : []));
}

function showEmissions(plan) {
  const { emissions, periods, isUncertain, words } = plan.blocks;
  const parent = byId("emissions-charts");
  clearCharts(parent);
  if (!reveal("emissions", emissions.length && (periods.length > 1 || isUncertain))) return null;
  const series = emissions[shownSeries];
  byId("emissions-title").textContent =
    periods.length > 1 ? "Emissions over time" : "Emissions across the scenarios";
  const isTotal = series.name === "total";
  byId("emissions-note").textContent = [
    isTotal && series.metric === "co2" ? words.emissions : "",
    isUncertain && periods.length > 1 ? "The range runs from the lowest scenario to the highest." : "",
  ].join(" ");
  if (periods.length < 2) return drawEmissionSpread(addFigure(parent, seriesName(series)), plan, series);
  const charts = [[addFigure(parent, `${seriesName(series)}, in each period`), drawByPeriod]];
  if (series.cumulative) charts.push([addFigure(parent, "Cumulative"), drawCumulative]);
  return Promise.all(charts.map(([node, draw]) => draw(node, plan, series)));
}

function drawEmissionSpread(node, { blocks }, { metric, mean, caps, budgets }) {
  const limits = [...caps, ...budgets].map((cap) => {
    return { name: capName("Cap", cap, blocks), at: cap.max, color: COLOURS.red, dash: "dash" };
  });
  const lines = [{ name: "Expected", at: mean[0], color: COLOURS.ink, dash: "solid" }, ...limits];
  return drawSpread(node, blocks, { field: metric, unit: metric, title: TITLES[metric], lines });
}

/** Periods go by their numbers: Plotly would take their ids for numbers or dates. */
function plotPeriods(node, traces, { periods }, metric, layout = {}) {
  const letters = Math.min(greatest(periods.map(({ id }) => id.length)), 12);
  const step = Math.ceil((periods.length * (8 * letters + 10)) / Math.max(node.clientWidth - 70, 100));
  const shown = periods.map((_, at) => at).filter((at) => at % step === 0);
  const ticks = { tickvals: shown, ticktext: shown.map((at) => literal(periods[at].id, 12)), tickangle: 0 };
  return plot(node, traces, {
    height: 330,
    showlegend: traces.length > 1,
    legend: { orientation: "h", x: 0, y: -0.1, yanchor: "top", traceorder: "normal" },
    xaxis: axis("", { ...ticks, showgrid: false, range: [-0.6, periods.length - 0.4] }),
    yaxis: axis(withUnit(TITLES[metric], unitOf(metric)), { rangemode: "tozero" }),
    ...layout,
  });
}

function spreadHover(blocks, { mean, low, high }, metric) {
  const text = ({ id }, at) => {
    const hasRange = blocks.isUncertain && low[at] !== null;
    const range = hasRange && `From ${large(low[at])} to ${amount(high[at], metric)}`;
    const figure = mean[at] !== null && `${blocks.isUncertain ? "Expected: " : ""}${amount(mean[at], metric)}`;
    return hoverText(id, figure, range);
  };
  return hovering(blocks.periods.map(text));
}

function baselineTraces({ baseline, blocks }, { name, metric }, isCumulative) {
  if (name !== "total" || baseline?.periods?.length !== blocks.periods.length) return [];
  if (!(metric in baseline.periods[0])) return [];
  let sum = 0;
  const y = baseline.periods.map((row) => (isCumulative ? (sum += row[metric]) : row[metric]));
  const title = IS_AS_IS ? BASE.title : "With today's sites";
  const text = (value, at) => hoverText(blocks.periods[at].id, `${title}: ${amount(value, metric)}`);
  const line = { color: COLOURS.muted, width: 1.5, dash: "dot" };
  return [{ name: title, y, mode: "lines+markers", line, ...hovering(y.map(text)) }];
}

/** One trace for all the limits of a kind, each drawn across the periods that `spansOf` gives it. */
function capTraces(noun, caps, { blocks }, metric, spansOf) {
  return [...groupBy(caps, (cap) => capName(noun, cap, blocks))].map(([name, group], at) => {
    const points = group.flatMap((cap) =>
      spansOf(cap).flatMap(([from, to]) => [[from, cap.max], [to, cap.max], [null, null]]),
    );
    const hover = hovering(points.map(([, max]) => hoverText(name, amount(max, metric))));
    const line = { color: [COLOURS.red, COLOURS.pink, COLOURS.orange][at % 3], width: 2.5 };
    const [x, y] = [0, 1].map((part) => points.map((point) => point[part]));
    return { name: literal(name), x, y, mode: "lines", line, ...hover };
  });
}

function rangeTrace({ low, high }, { hovertext }) {
  return {
    name: "Range",
    x: low.flatMap((_, at) => [at, at, null]),
    y: low.flatMap((value, at) => [value, high[at], null]),
    mode: "lines+markers",
    line: { color: COLOURS.ink, width: 1.5 },
    marker: { symbol: "line-ew-open", size: 7 },
    ...hovering(hovertext.flatMap((text) => [text, text, ""])),
  };
}

function drawByPeriod(node, plan, series) {
  const { blocks } = plan;
  const { mean, low, metric } = series;
  const name = blocks.isUncertain ? "Expected" : "This plan";
  const hover = spreadHover(blocks, series, metric);
  const bars = { type: "bar", name, y: mean, marker: { color: "#74b4da" }, ...hover };
  const spansOf = (cap) =>
    blocks.periods.flatMap(({ id }, at) => (cap.periods.includes(id) ? [[at - 0.5, at + 0.5]] : []));
  const traces = [
    bars,
    ...(blocks.isUncertain && low.some((value) => value !== null) ? [rangeTrace(series, hover)] : []),
    ...baselineTraces(plan, series, false),
    ...capTraces("Cap", series.caps, plan, metric, spansOf),
  ];
  return plotPeriods(node, traces, blocks, metric);
}

function drawCumulative(node, plan, series) {
  const { blocks } = plan;
  const { cumulative, metric } = series;
  const edge = { mode: "lines", line: { width: 0 }, hoverinfo: "skip" };
  const band = [
    { ...edge, y: cumulative.low, showlegend: false },
    { ...edge, y: cumulative.high, name: "Range", fill: "tonexty", fillcolor: `${COLOURS.blue}26` },
  ];
  const curve = {
    name: blocks.isUncertain ? "Expected" : "This plan",
    y: cumulative.mean,
    mode: "lines+markers",
    line: { color: COLOURS.blue, width: 2.5 },
    ...spreadHover(blocks, cumulative, metric),
  };
  const traces = [
    ...(blocks.isUncertain ? band : []),
    curve,
    ...baselineTraces(plan, series, true),
    ...capTraces("Budget", series.budgets, plan, metric, () => [[-0.5, blocks.periods.length - 0.5]]),
  ];
  return plotPeriods(node, traces, blocks, metric);
}
