// Stock at the end of each period, by product and by site.

function showStock({ blocks }) {
  const parent = byId("stock-charts");
  clearCharts(parent);
  if (!reveal("stock", blocks.stock && blocks.periods.length > 1)) return null;
  byId("stock-note").textContent = [
    "The weight that is kept at the end of each period.",
    blocks.isUncertain ? "The bars are expected, and the range runs from the lowest scenario to the highest." : "",
  ].join(" ");
  const ofProduct = (key) => ({ label: productNamed(key).label, colour: productColour(productNamed(key)) });
  const ofSite = (key, at) => ({ label: PLACES_BY_KEY.get(key)?.label ?? key, colour: SITE_SHADES[at] });
  const charts = [[addFigure(parent, "By site"), blocks.stock.sites, ofSite]];
  if (PRODUCTS.length > 1) charts.push([addFigure(parent, "By product"), blocks.stock.products, ofProduct]);
  return Promise.all(charts.map((chart) => drawStock(blocks, ...chart)));
}

const SITE_SHADES = ["#0b4f7c", "#74b4da", "#586878", "#e69f00", "#009e73", "#cc79a7", "#8c5a2b"];

function drawStock(blocks, node, series, lookOf) {
  const bars = series.map(({ key, others, weights }, at) => {
    const { label, colour } = others ? { label: `${whole(others)} others`, colour: COLOURS.grey } : lookOf(key, at);
    const hover = (weight, period) => hoverText(label, blocks.periods[period].id, amount(weight, "quantity"));
    const marker = { color: colour, line: { color: "white", width: 1 } };
    return { type: "bar", name: literal(label, 24), y: weights, marker, ...hovering(weights.map(hover)) };
  });
  const range = blocks.isUncertain ? [rangeTrace(blocks.stock, spreadHover(blocks, blocks.stock, "quantity"))] : [];
  return plotPeriods(node, [...bars, ...range], blocks, "quantity", { barmode: "stack", showlegend: true });
}
