// Revenue, cost and trading, and the profit that they leave.

const profitOf = ({ revenue, cost, trading = 0 }) => revenue - cost - trading;

function profitCard(plan) {
  const { profit, added_profit: added, baseline } = plan;
  const lines = added === undefined ? [] : profitAgainstToday(profit, added, profitOf(baseline));
  const title = profit < 0 ? "Loss" : "Profit";
  return card(title, amountTag(Math.abs(profit), "cost"), ...lines, ...basisLines("cost"));
}

/** A share only from one profit to another, since a share of a loss misleads. */
function profitAgainstToday(profit, added, today) {
  if (!added) return [element("p", { class: "muted" }, `The same as ${BASE.than}`)];
  const isShare = today > 0 && profit >= 0;
  const size = isShare ? percent(Math.abs(added) / today) : amount(Math.abs(added), "cost");
  const [tone, arrow] = added > 0 ? ["better", "▲"] : ["worse", "▼"];
  const before = `${BASE.title} ${today < 0 ? "a loss of " : isShare ? "" : "a profit of "}${amount(Math.abs(today), "cost")}`;
  return [
    element("p", { class: tone }, element("b", {}, `${arrow} ${size} ${tone}`)),
    element("p", { class: "muted" }, before),
  ];
}

function tradingCard({ trading }) {
  const note = element("p", { class: "muted" }, `${trading < 0 ? "Earned" : "Paid"} on soft limits`);
  return card("Trading", amountTag(Math.abs(trading), "cost"), note, ...basisLines("cost"));
}

function showProfit(plan) {
  const parent = byId("profit-charts");
  clearCharts(parent);
  if (!reveal("profit", "profit" in plan)) return null;
  byId("profit-note").textContent = [
    "trading" in plan
      ? "Profit is revenue less cost and trading, which is what soft limits cost, less what they earn."
      : "Profit is revenue less cost.",
    "Revenue lowers the objective, so a negative objective is a gain.",
    plan.blocks?.isUncertain ? "Figures are expected over the scenarios." : "",
  ].join(" ");
  const charts = [[addFigure(parent, withUnit("From revenue to profit", DATA.basis.cost)), drawWaterfall]];
  if (plan.blocks?.periods.length > 1) charts.push([addFigure(parent, "Profit in each period"), drawProfits]);
  return Promise.all(charts.map(([node, draw]) => draw(node, plan)));
}

function drawWaterfall(node, { revenue, cost, trading, profit }) {
  const steps = [
    { name: "Revenue", base: 0, change: revenue, colour: "#74b4da" },
    { name: "Cost", base: revenue, change: -cost, colour: COLOURS.orange },
    trading !== undefined && { name: "Trading", base: revenue - cost, change: -trading, colour: COLOURS.pink },
    { name: profit < 0 ? "Loss" : "Profit", base: 0, change: profit, colour: profitColour(profit) },
  ].filter(Boolean);
  const trace = {
    type: "bar",
    x: steps.map((step) => step.name),
    base: steps.map((step) => step.base + Math.min(step.change, 0)),
    y: steps.map((step) => Math.abs(step.change)),
    marker: { color: steps.map((step) => step.colour) },
    text: steps.map((step) => brief(step.change).replace("-", "−")),
    textposition: "outside",
    cliponaxis: false,
    ...hovering(steps.map((step) => hoverText(step.name, amount(step.change, "cost")))),
  };
  return plot(node, [trace], {
    height: 330,
    margin: { l: 8, r: 8, t: 24, b: 8 },
    bargap: 0.35,
    xaxis: axis("", { showgrid: false, tickfont: FONT }),
    yaxis: axis(unitOf("cost"), { zeroline: true, zerolinecolor: COLOURS.muted }),
  });
}

const profitColour = (profit) => (profit < 0 ? COLOURS.red : COLOURS.green);

function drawProfits(node, { blocks }) {
  const profitsIn = (period) =>
    Array.from({ length: blocks.shape[1] }, (_, scenario) => profitOf(totalsOf(blocks, { period, scenario })));
  const profits = blocks.periods.map((_, period) => profitsIn(period));
  const series = { mean: blocks.periods.map(profitOf), low: profits.map(least), high: profits.map(greatest) };
  const hover = spreadHover(blocks, series, "cost");
  const marker = { color: series.mean.map(profitColour) };
  const bars = { type: "bar", name: "Expected", y: series.mean, marker, ...hover };
  const yaxis = axis(unitOf("cost"), { rangemode: "tozero", zeroline: true, zerolinecolor: COLOURS.muted });
  const traces = [bars, ...(blocks.isUncertain ? [rangeTrace(series, hover)] : [])];
  return plotPeriods(node, traces, blocks, "cost", { yaxis, bargap: 0.35, margin: { l: 8, r: 8, t: 24, b: 8 } });
}

/** Of customers or orders, where there are prices. */
function earningColumns(rows) {
  const column = (name) => numberColumn(capitalised(name), unitAndBasis("cost"), (row) => row[name]);
  return "margin" in rows[0] ? ["revenue", "margin"].map(column) : [];
}
