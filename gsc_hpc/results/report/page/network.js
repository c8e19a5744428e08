// The network section: the choice of map or tiers and of a product, the zoom, and a legend that filters.

const VIEW_NAMES = { close: "Sites and customers", all: "Whole map", tiers: "Tiers" };
const scene = { name: null, movedView: null, product: null, found: null, hidden: new Set() };

function showNetwork(plan) {
  const isMapped = LOCATED.length && plan.objective !== null && !plan.isLeftOut;
  if (!reveal("network", plan.flows.length || isMapped)) return null;
  const names = [
    ...(LOCATED.length ? Object.keys(presetViews()) : []),
    ...(plan.flows.length ? ["tiers"] : []),
  ];
  const isMappable = 2 * plan.flows.filter(isDrawable).length >= plan.flows.length;
  if (!names.includes(scene.name)) scene.name = isMappable ? names[0] : "tiers";
  byId("network-views").replaceChildren(...(names.length > 1 ? names.map(viewButton) : []));
  byId("zoom").replaceChildren(zoomButton("+", "Zoom in", 0.6), zoomButton("−", "Zoom out", 1 / 0.6));
  showLegend(plan);
  return drawNetwork(plan);
}

const currentView = () => scene.movedView ?? presetViews()[scene.name];

async function drawNetwork(whole) {
  const part = partFor(whole, scene.product);
  const plan = scene.hidden.has("returns") ? { ...part, flows: part.flows.filter((flow) => !isReturn(flow)) } : part;
  const isMap = !reveal("tiers", scene.name === "tiers");
  reveal("map", isMap);
  reveal("zoom", isMap);
  for (const choice of byId("network-views").children) {
    choice.setAttribute("aria-pressed", choice.value === scene.name);
  }
  showNetworkNote(isMap ? mapNote(plan, currentView()) : tiersNote(plan));
  describeFound(plan);
  if (!isMap) return drawTiers(plan, scene.hidden);
  const map = await drawMap(plan, currentView(), scene);
  map.removeAllListeners("plotly_relayout");
  return map.on("plotly_relayout", () => {
    scene.movedView = { ...viewOfMap(), isMoved: true };
    enqueue(() => drawNetwork(shownBlock)); // which places are named depends on the view
  });
}

function showNetworkNote(sentences) {
  byId("network-note").textContent = sentences.filter(Boolean).join(" ");
}

function viewButton(name) {
  const click = () => {
    Object.assign(scene, { name, movedView: null });
    showLegend(shownBlock);
    enqueue(() => drawNetwork(shownBlock));
  };
  return button(VIEW_NAMES[name], click, { value: name });
}

function setUpProductFilter() {
  if (!reveal("product-filter", PRODUCTS.length > 1)) return;
  const change = ({ target }) => {
    scene.product = PRODUCTS[target.selectedIndex - 1] ?? null;
    showLegend(shownBlock);
    enqueue(() => drawNetwork(shownBlock));
  };
  const labels = ["All products", ...PRODUCTS.map((product) => shortened(product.label, 40))];
  const options = labels.map((label) => element("option", {}, label));
  byId("product-filter").append(element("select", { change, "aria-label": "Product" }, options));
}

function zoomButton(label, name, factor) {
  const click = () => {
    const view = currentView();
    scene.movedView = { ...view, span: Math.max(0.05, Math.min(view.span * factor, 500)), isMoved: true };
    enqueue(() => drawNetwork(shownBlock));
  };
  return button(label, click, { "aria-label": name });
}

function filterButton(key, ...label) {
  const click = ({ currentTarget }) => {
    if (!scene.hidden.delete(key)) scene.hidden.add(key);
    currentTarget.setAttribute("aria-pressed", !scene.hidden.has(key));
    enqueue(() => drawNetwork(shownBlock));
  };
  return button(label, click, {
    class: "plain",
    "aria-pressed": !scene.hidden.has(key),
    title: "Show or hide",
  });
}

function stroke(colour, isBroken) {
  const style = `color:${colour};border-top-style:${isBroken ? "dotted" : "solid"}`;
  return element("span", { class: "stroke", style });
}

function modeFilter(mode, hasOnlyReturns) {
  return filterButton(
    `mode ${mode}`,
    stroke(modeColour(mode), hasOnlyReturns || modeDash(mode) !== "solid"),
    nameTag(modeName(mode), 24),
  );
}

function placeFilter(type) {
  const shape = element("span", { class: "shape", "aria-hidden": true }, SHAPES[type].glyph);
  return filterButton(type, shape, `${KINDS[type]}s`);
}

function showLegend(whole) {
  const plan = partFor(whole, scene.product);
  const isMap = scene.name !== "tiers";
  const modes = [...new Set(plan.flows.map((flow) => flow.mode))].sort((a, b) => modeRank(a) - modeRank(b));
  const forward = new Set(plan.flows.filter((flow) => !isReturn(flow)).map((flow) => flow.mode));
  const drawn = plan.sites.filter((site) => isMap || plan.outflows.has(site.place) || plan.inflows.has(site.place));
  const changed = Object.keys(CHANGES).filter((change) => drawn.some((site) => site.change === change));
  const changeEntry = (change) => {
    const label = [swatch(CHANGES[change]), CHANGES[change].title];
    return isMap ? filterButton(change, ...label) : element("p", {}, label);
  };
  const groups = {
    Flows: modes.map((mode) => modeFilter(mode, !forward.has(mode))),
    Direction: plan.flows.some(isReturn) ? [filterButton("returns", stroke(COLOURS.ink, true), "Returns")] : [],
    Sites: changed.map(changeEntry),
    Places: TIERS.filter((type) => isMap && LOCATED.some((place) => place.type === type)).map(placeFilter),
    Outages: isMap && plan.outages?.size ? [element("p", {}, swatch(OUTAGE), OUTAGE.title)] : [],
    Customers: plan.shortfalls.size ? [element("p", {}, swatch(UNSERVED), UNSERVED.title)] : [],
  };
  const filled = Object.entries(groups).filter(([, entries]) => entries.length);
  const boxes = filled.map(([title, entries]) => element("div", {}, element("h3", {}, title), entries));
  byId("legend").replaceChildren(...boxes);
}
