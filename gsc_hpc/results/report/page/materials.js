// The Sankey diagram of materials: by weight, from where they enter to where they leave.

const MOST_PROCESSES = 30;
const MATERIAL_COLUMN = 125; // pixels at least; the chart then scrolls
const PRODUCT_COLOURS = [
  ...["blue", "orange", "green", "pink", "sky", "red"].map((name) => COLOURS[name]),
  ...["#7b5ea7", "#b8a900", "#8c5a2b", "#3f7f86", "#a23b5c", "#7fa63a"],
];
const ENDS = {
  bought: "Bought",
  sourced: "Made at source",
  collected: "Returned",
  delivered: "Delivered",
  uncollected: "Uncollected",
  drawn: "From stock",
  kept: "Into stock",
  gained: "Added in processing",
  lost: "Lost in processing",
};
let isWholePlanShown = true;

const productColour = (product) => PRODUCT_COLOURS[PRODUCTS.indexOf(product) % PRODUCT_COLOURS.length] ?? COLOURS.blue;

function recoveredCard({ recovered, returned, collected }) {
  const note = `Of ${amount(returned, "quantity")} returned; ${percent(collected / returned)} is collected`;
  return card("Recovered", percent(recovered), element("p", { class: "muted" }, note));
}

/** A node for each recipe and bill of materials. Past the limit, the smallest share one. */
function processNodes(rows) {
  const isBill = ({ step }) => step === "component" || step === "assembled";
  const keyOf = (row) => `${isBill(row)} ${row.process}`;
  const groups = [...groupBy(rows.filter((row) => row.process), keyOf).values()];
  groups.sort((a, b) => sumOf(b, "weight") - sumOf(a, "weight"));
  const rest = groups.length > MOST_PROCESSES ? groups.splice(MOST_PROCESSES - 1) : [];
  const labelOf = ([row]) => (isBill(row) ? `assembly: ${productNamed(row.process).label}` : row.process);
  const nodes = groups.map((group) => ({ label: labelOf(group), rows: group }));
  if (rest.length) nodes.push({ label: `${rest.length} other processes`, rows: rest.flat() });
  return nodes.map((node) => ({ ...node, look: { fill: COLOURS.ink } }));
}

/** Bands between ends and processes. A product has a node only where several sources meet several uses. */
function materialBands(rows) {
  const ends = Object.fromEntries(Object.entries(ENDS).map(([step, label]) => [step, { label }]));
  const processes = processNodes(rows);
  const processOf = new Map(processes.flatMap((node) => node.rows.map((row) => [row, node])));
  const isUse = ({ step }) => ["input", "component", "delivered", "closing_stock"].includes(step);
  const dust = 1e-7 * sumOf(rows, "weight");
  const bands = [];
  const join = (origin, destination, weight, product = null) =>
    weight > dust && bands.push({ origin, destination, quantity: weight, product });
  for (const [product, own] of groupBy(rows, (row) => row.product)) {
    const weightOf = (step) => sumOf(own.filter((row) => row.step === step), "weight");
    const moved = own.filter(({ step }) => !step.endsWith("_stock") && step !== "uncollected");
    const kept = weightOf("closing_stock") - weightOf("opening_stock");
    const side = (some, node, weight) =>
      [...groupBy(some, (row) => processOf.get(row) ?? ends[row.step])]
        .map(([end, group]) => ({ node: end, weight: sumOf(group, "weight") }))
        .concat({ node, weight })
        .filter((part) => part.weight > dust);
    const sources = side(moved.filter((row) => !isUse(row)), ends.drawn, -kept);
    const uses = side(moved.filter(isUse), ends.kept, kept);
    const pool = { label: product.label, look: { fill: productColour(product) } };
    const hub = sources.length === 1 ? sources[0].node : uses.length === 1 ? uses[0].node : pool;
    const isHub = (parts) => parts === (sources.length === 1 ? sources : uses) && hub !== pool;
    for (const { node, weight } of isHub(sources) ? [] : sources) join(node, hub, weight, product);
    for (const { node, weight } of isHub(uses) ? [] : uses) join(hub, node, weight, product);
    join(ends.collected, ends.uncollected, weightOf("uncollected"), product);
  }
  for (const node of processes) {
    const taken = sumOf(node.rows.filter(isUse), "weight");
    const given = sumOf(node.rows, "weight") - taken;
    if (!given) node.look = { fill: COLOURS.red, glyph: "×" };
    else join(node, ends.lost, taken - given);
    join(ends.gained, node, given - taken);
  }
  return bands;
}

function materialGraph(rows) {
  const bands = materialBands(rows);
  const [arriving, leaving] = ["destination", "origin"].map((end) => groupBy(bands, (band) => band[end]));
  // Sources come first, so that a circle is entered where materials come into it.
  const nodes = [...new Set([...leaving.keys(), ...arriving.keys()])];
  nodes.sort((a, b) => arriving.has(a) - arriving.has(b));
  for (const node of nodes) {
    node.weight = Math.max(quantityOf(arriving.get(node)), quantityOf(leaving.get(node)));
    node.text = hoverText(node.label, amount(node.weight, "quantity"));
  }
  const links = bands.map((band) => ({
    ...band,
    source: nodes.indexOf(band.origin),
    target: nodes.indexOf(band.destination),
    mode: band.product ? PRODUCTS.indexOf(band.product) : null,
  }));
  return { ...stagedGraph(nodes, links, bandColour), bands };
}

const bandColour = (number) => `${number === null ? COLOURS.grey : productColour(PRODUCTS[number])}80`;

function bandHover({ origin, destination, product, quantity }) {
  const title = `${shortened(origin.label, 40)} → ${shortened(destination.label, 40)}`;
  return hoverText(title, product?.label, amount(quantity, "quantity"));
}

const leastWidth = ({ types }) => MATERIAL_COLUMN * types.length;

function showMaterialSpans({ blocks }) {
  const spanButton = (label, isWhole) => {
    const click = ({ target }) => {
      isWholePlanShown = isWhole;
      for (const other of target.parentElement.children) other.setAttribute("aria-pressed", other === target);
      enqueue(() => showMaterials(shownPlan));
    };
    return button(label, click, { "aria-pressed": isWholePlanShown === isWhole });
  };
  const axes = [blocks?.periods.length > 1 && "period", blocks?.isUncertain && "scenario"].filter(Boolean);
  const buttons = [spanButton("Whole plan", true), spanButton(`This ${axes.join(" and ")}`, false)];
  byId("materials-spans").replaceChildren(...(axes.length ? buttons : []));
}

function showMaterials(plan) {
  if (!reveal("materials", plan.materials.length)) return null;
  const graph = materialGraph((isWholePlanShown ? plan : shownBlock).materials);
  const chart = byId("materials-chart");
  const products = new Set(graph.bands.map((band) => band.product));
  const entry = (product) =>
    element("span", {}, swatch({ fill: `${productColour(product)}b0` }), nameTag(product.label, 30));
  byId("materials-key").replaceChildren(...PRODUCTS.filter((product) => products.has(product)).map(entry));
  byId("materials-lead").replaceChildren(
    ...("recovered" in plan
      ? [element("b", {}, `The whole plan recovers ${percent(plan.recovered)} of what is returned. `), plan.recovered_note]
      : []),
  );
  byId("materials-note").textContent = [
    `${withUnit("Bands show weight", unitOf("quantity"))}, over all places.`,
    isWholePlanShown && plan.blocks?.periods.length > 1 && "They are summed over the periods.",
    isWholePlanShown && plan.blocks?.isUncertain && "They are expected over the scenarios.",
    graph.nodes.some(({ look }) => look?.glyph === "×") && "A recipe marked × gives nothing, and so is disposal.",
    graph.hasReturns && "A band that ends at ↩ goes back to the step of that name.",
    graph.nodes.some(({ label }) => label === ENDS.kept) && "What goes into stock is still there, or is lost there.",
    chart.clientWidth < leastWidth(graph) && "Scroll sideways for the rest.",
    "recovered" in plan && "Where returned and new goods mix, each use takes them in proportion.",
  ]
    .filter(Boolean)
    .join(" ");
  return drawMaterials(chart, graph);
}

function drawMaterials(chart, graph) {
  const width = Math.max(chart.clientWidth, leastWidth(graph));
  const letters = Math.floor(width / (6 * Math.max(graph.types.length, 3)));
  const labelOf = ({ label, look, weight }) =>
    label && `${nodeLabel({ label, look }, letters)}<br>${look?.glyph === "↩" ? "" : brief(weight)}`;
  const trace = sankeyTrace(graph, { labelOf, colourOf: bandColour, hoverOf: bandHover });
  trace.node.pad = 18;
  Plotly.purge(chart);
  return plotSankey(chart, trace, {
    width,
    height: Math.max(420, 100 + 52 * graph.tallest),
    margin: { l: 16, r: 16, t: 24, b: 24 },
  });
}
