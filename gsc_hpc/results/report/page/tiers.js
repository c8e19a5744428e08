// The tier diagram: the flows as a Sankey chart, which needs no coordinates.

const MOST_IN_TIER = 24;
const COLUMN_WIDTH = 110; // at least, where there are more columns than tiers; the chart then scrolls

/** The node of each place in use. In a long tier, the smaller places share one. */
function tierNodes(plan, type) {
  const load = (place) =>
    Math.max(quantityOf(plan.inflows.get(place)), quantityOf(plan.outflows.get(place)));
  const places = PLACES.filter((place) => place.type === type && load(place) > 0);
  places.sort((a, b) => load(b) - load(a));
  if (places.length <= MOST_IN_TIER) return places.map((place) => singleNode(place, plan));
  if (type === "customer") return customerGroups(places, plan);
  const rest = places.slice(MOST_IN_TIER - 1);
  const label = counted(rest.length, `other ${type === "dc" ? "DC" : type}`);
  return [
    ...places.slice(0, MOST_IN_TIER - 1).map((place) => singleNode(place, plan)),
    groupNode(rest, label),
  ];
}

function singleNode(place, plan) {
  const site = plan.sites.find((row) => row.place === place);
  const node = { places: [place], label: place.label, look: site && CHANGES[site.change] };
  if (site) return { ...node, text: hoverText(...siteLines(site, plan)) };
  if (place.type === "supplier") return { ...node, text: hoverText(...supplierLines(place, plan)) };
  const customer = plan.customers.find((row) => row.place === place) ?? { place };
  if (plan.shortfalls.has(place)) node.look = UNSERVED;
  return { ...node, text: hoverText(...customerLines(customer, plan)) };
}

function groupNode(places, label) {
  const names = places.slice(0, 5).map((place) => place.label);
  return { places, label, text: hoverText(label, ...names, places.length > names.length && "…") };
}

function customerGroups(places, plan) {
  const mainSource = (place) =>
    plan.inflows.get(place)?.reduce((a, b) => (b.quantity > a.quantity ? b : a)).origin; // or it only returns
  const groups = [...groupBy(places, mainSource).values()].sort((a, b) => b.length - a.length);
  const shown = [...groups.slice(0, MOST_IN_TIER - 1), groups.slice(MOST_IN_TIER - 1).flat()];
  return shown
    .filter((group) => group.length)
    .map((group) => groupNode(group, counted(group.length, "customer")));
}

function tierLinks(plan, nodes) {
  const numbers = new Map(nodes.flatMap((node, at) => node.places.map((place) => [place, at])));
  const flows = plan.flows.filter((flow) => flow.quantity > 0 && numbers.has(flow.destination));
  const keyOf = (flow) => `${numbers.get(flow.origin)} ${numbers.get(flow.destination)} ${flow.mode}`;
  return [...groupBy(flows, keyOf).values()].map((group) => {
    const [source, target] = [numbers.get(group[0].origin), numbers.get(group[0].destination)];
    const ends = { origin: nodes[source], destination: nodes[target] };
    const cargo = group.flatMap((flow) => flow.cargo ?? []);
    return { source, target, ...ends, cargo, mode: group[0].mode, quantity: quantityOf(group) };
  });
}

/** A link with no origin is unseen, and only holds a node in its column. */
function linkTrace(links, colourOf, hoverOf) {
  return {
    source: links.map((link) => link.source),
    target: links.map((link) => link.target),
    value: links.map((link) => link.quantity),
    color: links.map((link) => (link.origin ? colourOf(link.mode) : "rgba(0,0,0,0)")),
    customdata: links.map((link) => (link.origin ? hoverOf(link) : "")),
  };
}

const nodeLabel = ({ label, look }, letters) => [look?.glyph, literal(label, letters)].filter(Boolean).join(" ");

function sankeyTrace({ nodes, links }, { labelOf, colourOf, hoverOf, isSimple = false }) {
  const hovertemplate = "%{customdata}<extra></extra>";
  const node = {
    label: nodes.map(labelOf),
    color: nodes.map(({ look }) => look?.fill ?? COLOURS.grey),
    line: { color: COLOURS.muted, width: isSimple ? 0.5 : 0 }, // it would outline the waypoints too
    customdata: nodes.map(({ text }) => text),
    align: isSimple ? "justify" : "left",
    thickness: 14,
    pad: 11,
    hovertemplate,
  };
  const link = { ...linkTrace(links, colourOf, hoverOf), hovertemplate };
  return { type: "sankey", arrangement: "fixed", node, link };
}

function plotSankey(chart, trace, layout) {
  if (trace.link.value.length) return plot(chart, [trace], layout);
  return plot(chart, [], { ...layout, xaxis: { visible: false }, yaxis: { visible: false } });
}

function tierTitles(types) {
  return types.map((type, at) => ({
    text: type ? `<b>${KINDS[type]}s</b>` : "",
    x: at / Math.max(types.length - 1, 1),
    xanchor: at === 0 ? "left" : at === types.length - 1 ? "right" : "center",
    y: 1,
    yanchor: "bottom",
    yshift: 6,
    showarrow: false,
  }));
}

/** The nodes and links, the type of place in each column, and the most nodes in any. */
function tierGraph(plan, colourOf = modeColour) {
  const tiers = TIERS.map((type) => tierNodes(plan, type).map((node) => ({ ...node, type })));
  const [nodes, links] = [tiers.flat(), tierLinks(plan, tiers.flat())];
  if (!plan.is_simple) return stagedGraph(nodes, links, colourOf);
  const types = TIERS.filter((_, at) => tiers[at].length);
  return { nodes, links, types, tallest: greatest(tiers.map((tier) => tier.length)) };
}

function drawTiers(plan, hidden) {
  // A hidden mode keeps its room, so that the nodes keep their sizes.
  const colourOf = (mode) => (hidden.has(`mode ${mode}`) ? "rgba(0,0,0,0.03)" : `${modeColour(mode)}66`);
  const { nodes, links, types, tallest } = tierGraph(plan, colourOf);
  if (!plan.is_simple) Plotly.purge(byId("tiers")); // or one product's nodes would slide into another's
  const width = Math.max(byId("tiers").clientWidth, types.length > 4 ? COLUMN_WIDTH * types.length : 100);
  const letters = Math.max(Math.floor(width / (10.5 * Math.max(types.length, 4))), 8);
  const labelOf = (node) => nodeLabel(node, letters);
  const trace = sankeyTrace({ nodes, links }, { labelOf, colourOf, hoverOf: flowHover, isSimple: plan.is_simple });
  return plotSankey(byId("tiers"), trace, {
    width,
    height: Math.max(380, 60 + 28 * tallest),
    margin: { l: 16, r: 16, t: 40, b: 16 },
    annotations: tierTitles(types),
  });
}

function tiersNote(plan) {
  return [
    "Wider bands carry more. Only places with a flow are shown, and long tiers are grouped.",
    !plan.is_simple && tierGraph(plan).hasReturns && "A band that ends at ↩ goes back to the place of that name.",
    plan.product && !plan.flows.length && "This product is not shipped.",
    !LOCATED.length && "For a map, add lat and lon to the tables.",
  ];
}
