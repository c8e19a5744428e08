// Cost, CO2 and water by tier, mode and energy, and CO2 by scope, with today's beside them.

const GROUPINGS = {
  tier: "By tier",
  scope: "By scope of the GHG Protocol",
  mode: "Transport, by mode",
  energy: "Energy at the plants, by source",
};
const MOST_BARS = 10;

function showBreakdown(plan) {
  const parent = byId("breakdown-charts");
  clearCharts(parent);
  if (!reveal("breakdown", plan.breakdown.length)) return null;
  const series = [{ title: "This plan", fill: COLOURS.blue, rows: plan.breakdown }];
  if (plan.baseline?.breakdown.length)
    series.push({ title: BASE.title, fill: COLOURS.grey, rows: plan.baseline.breakdown });
  const key = series.map((one) => element("span", {}, swatch(one), one.title));
  byId("breakdown-key").replaceChildren(...(series.length > 1 ? key : []));
  const charts = Object.keys(GROUPINGS).flatMap((by) => addGrouping(parent, by, series));
  return Promise.all(charts.map((draw) => draw())); // only now, when each knows its width
}

function addGrouping(parent, by, series) {
  const bars = barsOf(by, series);
  if (!bars.some((bar) => bar.name !== null)) return [];
  const row = element("div", { class: "trio" });
  parent.append(element("div", { class: "group", id: `by-${by}` }, element("h3", {}, GROUPINGS[by]), row));
  return (by === "scope" ? ["co2"] : METRICS).map((name) => {
    const node = addFigure(row, withUnit(TITLES[name], unitAndBasis(name)));
    const isEmpty = bars.every((bar) => bar.parts.every((rows) => !sumOf(rows, name)));
    return () =>
      isEmpty
        ? node.replaceWith(element("p", { class: "hint" }, "None"))
        : drawBars(node, bars, name, series);
  });
}

/** A bar has its rows in each series. Past the limit, the smallest share one. */
function barsOf(by, series) {
  const groups = series.map(({ rows }) =>
    groupBy(
      rows.filter((row) => row.by === by),
      (row) => row.name,
    ),
  );
  const names = [...new Set(groups.flatMap((group) => [...group.keys()]))];
  const bar = (name, members) => ({
    name,
    parts: groups.map((group) => members.flatMap((m) => group.get(m) ?? [])),
  });
  if (by === "tier" || by === "scope")
    return names.map((name) => bar(name === "dcs" ? "DCs" : capitalised(name ?? ""), [name]));
  names.sort((a, b) => quantityOf(groups[0].get(b)) - quantityOf(groups[0].get(a)));
  const rest = names.length > MOST_BARS ? names.splice(MOST_BARS - 1) : [];
  return [
    ...names.map((name) => bar(name, [name])),
    ...(rest.length ? [bar(`${rest.length} others`, rest)] : []),
  ];
}

function drawBars(node, bars, name, series) {
  const labels = bars.map((bar) => bar.name ?? "no mode");
  const places = bars.map((_, at) => at); // not the names, which Plotly would merge or take for numbers
  const traces = series.map(({ title, fill }, which) => {
    const values = bars.map((bar) => sumOf(bar.parts[which], name));
    const hover = (value, at) => {
      const quantity = quantityOf(bars[at].parts[which]);
      const carried = quantity ? [`Quantity: ${amount(quantity, "quantity")}`] : [];
      return hoverText(labels[at], `${title}: ${amount(value, name)}`, ...carried);
    };
    return {
      type: "bar",
      orientation: "h",
      x: values,
      y: places,
      marker: { color: fill },
      text: values.map(brief),
      textposition: "outside",
      textfont: { size: 11.5, color: which ? COLOURS.muted : COLOURS.ink },
      constraintext: "none",
      cliponaxis: false,
      ...hovering(values.map(hover)),
    };
  });
  const ticks = {
    tickvals: places,
    ticktext: labels.map((label) => literal(label, 14)),
    ticklabelstandoff: 6,
  };
  return plot(node, traces, {
    height: 12 + bars.length * (12 + 14 * series.length),
    margin: { l: 96, r: 46, t: 6, b: 6 },
    bargap: 0.28,
    xaxis: { visible: false, fixedrange: true },
    yaxis: axis("", {
      ...ticks,
      range: [bars.length - 0.5, -0.5],
      showgrid: false,
      automargin: false,
      tickfont: FONT,
    }),
  });
}
