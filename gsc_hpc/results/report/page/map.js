// The map. Lanes and customers are drawn as a few long SVG paths, so it stays quick without WebGL.

const OUTLINES = JSON.parse(byId("outlines").textContent);
const LOCATED = PLACES.filter((place) => place.located);
const MANY_SHAPES = 1500; // beyond this many, lanes are drawn straight and faint, and customers small
const MOST_LABELS = 45;
const LABEL_SIDES = {
  "middle right": [1, 0],
  "middle left": [-1, 0],
  "top center": [0, -1],
  "bottom center": [0, 1],
};

// Plotly fetches its outlines from the web unless it finds them here.
if (OUTLINES) {
  OUTLINES.objects.coastlines = OUTLINES.objects.land;
  window.PlotlyGeoAssets = { topojson: { world_110m: OUTLINES } };
}

const isDrawable = (flow) => flow.origin.located && flow.destination.located;

function mapSize() {
  const width = byId("map").parentElement.clientWidth;
  return { width, height: Math.round(Math.max(380, Math.min(0.64 * width, 620))) };
}

/** Far suppliers would shrink the sites and customers to a dot, so the close view leaves them out. */
function presetViews() {
  const { width, height } = mapSize();
  const market = LOCATED.filter((place) => place.type !== "supplier");
  const all = fittedView(LOCATED, width / height);
  const close = market.length ? fittedView(market, width / height) : all;
  return close.span < 0.6 * all.span ? { close, all } : { all };
}

/** Plotly takes the shape of its frame from the axis ranges, so these are a small box that `scale` widens. */
function geoLayout(view, { width, height }) {
  return {
    projection: { type: "mercator", rotation: { lon: view.lon }, scale: 1 / view.span },
    center: { lon: view.lon, lat: view.lat },
    lonaxis: { range: [view.lon - 0.5, view.lon + 0.5] },
    lataxis: { range: [(-0.5 * height) / width, (0.5 * height) / width] },
    fitbounds: false,
    resolution: 110,
    bgcolor: "rgba(0,0,0,0)",
    showframe: false,
    showland: true,
    landcolor: "#fbfaf7",
    coastlinecolor: "#a9bac7",
    coastlinewidth: 0.7,
    showcountries: true,
    countrycolor: "#d3d6d8",
    countrywidth: 0.7,
  };
}

function viewOfMap() {
  const { center, projection } = byId("map").layout.geo;
  return { lon: center.lon, lat: center.lat, span: 1 / projection.scale };
}

function geoTrace(points, settings) {
  const [lon, lat] = ["lon", "lat"].map((name) => points.map((point) => point?.[name] ?? null));
  return { type: "scattergeo", lon, lat, ...settings };
}

/** Strokes of no length with round ends: one element for all, where markers would take one each. */
function dotTrace(points, texts, line) {
  const strokes = points.flatMap((point) => [point, point, null]);
  return geoTrace(strokes, { mode: "lines", line, ...hovering(texts.flatMap((text) => [text, text, ""])) });
}

function laneTraces(plan, hidden, grid) {
  const flows = plan.flows.filter((flow) => isDrawable(flow) && !hidden.has(`mode ${flow.mode}`));
  const most = greatest([plan.product ? 0 : (plan.heaviest ?? 0), ...plan.flows.map((flow) => flow.quantity)]);
  const isCrowded = flows.length > MANY_SHAPES;
  const lanes = flows.map((flow) => ({
    flow,
    width: Math.max(Math.round(14 * Math.sqrt(flow.quantity / most)) / 2, isCrowded ? 0.5 : 1),
    points: arcPoints(
      flow.origin,
      flow.destination,
      isCrowded ? 0 : 0.2 + 0.1 * (flow.mode % 4),
      isCrowded ? 2 : 12,
    ),
  }));
  const groups = [...groupBy(lanes, (lane) => `${lane.flow.mode} ${lane.width} ${isReturn(lane.flow)}`).values()];
  // Thin lines go over thick ones, unless there are so many that they would bury them.
  groups.sort((a, b) => (isCrowded ? 1 : -1) * (a[0].width - b[0].width));
  const strokes = groups.map((group) => {
    const [{ flow, width }] = group;
    const line = { color: modeColour(flow.mode), dash: isReturn(flow) ? "dot" : modeDash(flow.mode), width };
    const opacity = isCrowded && width < 1 ? 0.2 : 0.85;
    const settings = { mode: "lines", line, opacity, hoverinfo: "skip", meta: `mode ${flow.mode}` };
    if (isReturn(flow)) settings.name = "returns";
    return geoTrace(
      group.flatMap((lane) => [...lane.points, null]),
      settings,
    );
  });
  return [...strokes, ...(plan.is_simple ? [] : [arrowTrace(isCrowded ? lanes.filter(({ flow }) => !isReturn(flow)) : lanes)]), laneHoverPoints(lanes, grid)];
}

/** A lane within a tier, or back to an earlier one, could run either way. */
function arrowTrace(lanes) {
  const rank = (place) => TIERS.indexOf(place.type);
  const shown = lanes.filter(({ flow }) => rank(flow.destination) <= rank(flow.origin));
  const middle = ({ points }) => points[points.length >> 1];
  // At its middle, an arc is parallel to its chord.
  const bearing = ({ flow: { origin: from, destination: to } }) =>
    (180 / Math.PI) * Math.atan2(wrapped(to.lon - from.lon), northing(to.lat) - northing(from.lat));
  const marker = {
    symbol: "arrow",
    angle: shown.map(bearing),
    size: shown.map(({ width }) => 11 + width),
    color: shown.map(({ flow }) => modeColour(flow.mode)),
    line: { color: "white", width: 1 },
    opacity: 1,
  };
  return geoTrace(shown.map(middle), { mode: "markers", marker, hoverinfo: "skip", name: "arrows" });
}

/** Plotly hovers on points, not on lines, so each lane gets unseen ones between its ends, clear of any place. */
function laneHoverPoints(lanes, grid) {
  const inner = lanes.map((lane) => lane.points.filter((_, at, all) => at % 2 && at < all.length - 1));
  const texts = lanes.flatMap((lane, at) => Array(inner[at].length).fill(flowHover(lane.flow)));
  const points = inner.flat().map((point) => (grid.near(point, LANE_CLEARANCE) ? null : point));
  return dotTrace(points, texts, { width: 0 });
}

function customerMarks(plan, hidden) {
  if (hidden.has("customer")) return [];
  const served = new Map(plan.customers.map((customer) => [customer.place, customer]));
  const isShown = (place) => !plan.product || served.has(place) || hasReturns(place, plan);
  const places = LOCATED.filter((place) => place.type === "customer" && isShown(place));
  const linesOf = (place) => customerLines(served.get(place) ?? { place }, plan);
  return places.map((place) => ({ place, radius: 3, lines: linesOf(place) }));
}

function customerTraces(plan, marks) {
  const dots = (some, line) =>
    dotTrace(
      some.map((mark) => mark.place),
      some.map((mark) => mark.text),
      line,
    );
  const width = marks.length > MANY_SHAPES ? 2 : 5.5;
  const short = marks.filter((mark) => plan.shortfalls.has(mark.place));
  const marked = short.length ? [dots(short, { color: UNSERVED.fill, width: 2 * width })] : [];
  return [dots(marks, { color: COLOURS.muted, width }), ...marked];
}

/** Those that are on hand whatever the plan. The others are among its sites. */
function suppliersNotChosen(plan) {
  const listed = byPlace(plan.sites);
  return PLACES.filter((place) => place.type === "supplier" && !listed.has(place));
}

function allSiteMarks(plan) {
  const sites = plan.sites.map((site) => {
    return {
      place: site.place,
      change: site.change,
      look: CHANGES[site.change],
      lines: siteLines(site, plan),
    };
  });
  const suppliers = suppliersNotChosen(plan).map((place) => {
    const [change, look] = plan.whole.outflows.has(place) ? ["used", CHANGES.kept] : ["unused", CHANGES.unused];
    return { place, change, look, lines: supplierLines(place, plan) };
  });
  return [...sites, ...suppliers];
}

const siteMark = (place, plan) => allSiteMarks(plan).find((mark) => mark.place === place);

function siteMarks(plan, hidden) {
  const isShown = ({ place, change }) => place.located && !hidden.has(change) && !hidden.has(place.type);
  const isChanged = ({ change }) => Number(Boolean(CHANGES[change]?.glyph));
  return allSiteMarks(plan).filter(isShown).sort((a, b) => isChanged(a) - isChanged(b)); // changes on top
}

function markerTrace(marks) {
  const marker = {
    symbol: marks.map(({ place, look }) => SHAPES[place.type].symbol + look.symbol),
    color: marks.map(({ look }) => look.fill),
    line: { color: marks.map(({ look }) => look.edge), width: 1.4 },
    size: marks.map(({ radius }) => 2 * radius),
    opacity: 1,
  };
  const hover = hovering(marks.map((mark) => mark.text));
  return geoTrace(
    marks.map((mark) => mark.place),
    { mode: "markers", marker, ...hover },
  );
}

function outageTraces(plan, marks) {
  const places = marks.map((mark) => mark.place).filter((place) => plan.outages?.has(place));
  const marker = { size: 28, color: OUTAGE.fill, line: { color: OUTAGE.edge, width: 2 }, opacity: 1 };
  const rings = geoTrace(places, { mode: "markers", marker, hoverinfo: "skip", name: "outages" });
  return places.length ? [rings] : [];
}

function foundTraces(mark) {
  const marker = { symbol: "circle-open", size: 24, color: COLOURS.blue, line: { width: 2.5 } };
  return mark ? [geoTrace([mark.place], { mode: "markers", marker, hoverinfo: "skip", name: "found" })] : [];
}

/** In the order in which they get room. Sites, and then customers, are named only if few are in view. */
function placesToLabel(found, sites, customers, view, size) {
  const inView = (marks) => marks.filter((mark) => isInView(mark.place, view, size));
  const shownSites = inView(sites).reverse();
  const apart = inView(customers).filter((mark) => mark.cover === mark);
  const marks = [
    ...inView(found ? [found] : []),
    ...(shownSites.length > MOST_LABELS ? [] : shownSites),
    ...(shownSites.length + apart.length > MOST_LABELS ? [] : apart),
  ];
  return [...new Set(marks)].map((mark) => mark.place);
}

/** Each name takes the first side of its marker that is free, or is left to the hover label. */
function labelTrace(places, found, view, size) {
  const isMinor = (place) => place.type === "customer" && place !== found;
  const taken = places.map((place) => ({ ...pixelOf(place, view, size), w: 12, h: 12, isMinor: isMinor(place) }));
  const clash = (a, b) => 2 * Math.abs(a.x - b.x) < a.w + b.w && 2 * Math.abs(a.y - b.y) < a.h + b.h;
  const isFree = (box) =>
    Math.abs(2 * box.x - size.width) + box.w < size.width && !taken.some((b) => !b.isMinor && clash(box, b));
  const labels = places.flatMap((place, at) => {
    const w = 7 * Math.min(place.label.length, 18);
    const boxes = Object.entries(LABEL_SIDES).map(([side, [right, down]]) => {
      return { side, x: taken[at].x + right * (w / 2 + 9), y: taken[at].y + down * 16, w, h: 13 };
    });
    const box = boxes.find(isFree) ?? (place === found ? boxes[0] : null);
    if (box) taken.push(box);
    return box ? [{ ...place, side: box.side, isMinor: isMinor(place), isFound: place === found }] : [];
  });
  return geoTrace(labels, {
    mode: "markers+text",
    marker: { size: labels.map((place) => (place.isFound ? 24 : 13)), opacity: 0 },
    text: labels.map((place) => literal(place.label, 18)),
    textposition: labels.map((place) => place.side),
    textfont: {
      size: labels.map(({ isMinor }) => (isMinor ? 11 : 12)),
      weight: labels.map(({ isMinor }) => (isMinor ? 400 : 600)),
      color: labels.map(({ isMinor }) => (isMinor ? COLOURS.muted : COLOURS.ink)),
    },
    hoverinfo: "skip",
  });
}

function drawMap(plan, view, { hidden, found }) {
  const size = mapSize();
  const marks = siteMarks(plan, hidden);
  const idle = marks.filter((mark) => mark.change === "unused");
  const active = marks.filter((mark) => mark.change !== "unused");
  const radius = active.length > MOST_LABELS || view.span > size.width / 4 ? 4.5 : 7;
  for (const mark of marks) mark.radius = mark.change === "unused" ? 3.5 : radius;
  const customers = customerMarks(plan, hidden);
  const grid = new MarkGrid(view, size);
  shareHovers([...idle, ...active], customers, grid);
  const foundMark = [...marks, ...customers].find((mark) => mark.place === found);
  const traces = [
    ...laneTraces(plan, hidden, grid),
    ...customerTraces(plan, customers),
    ...outageTraces(plan, marks),
    markerTrace(idle),
    markerTrace(active),
    ...foundTraces(foundMark),
    labelTrace(placesToLabel(foundMark, active, customers, view, size), found, view, size),
  ];
  // On a touch screen, dragging the map would trap the scrolling of the page until it is asked for.
  const dragmode = matchMedia("(pointer: coarse)").matches && !view.isMoved ? false : "pan";
  const layout = { ...size, geo: geoLayout(view, size), margin: { l: 0, r: 0, t: 0, b: 0 }, dragmode };
  return plot(byId("map"), traces, layout);
}

function mapNote(plan, view) {
  const [missing, size] = [PLACES.length - LOCATED.length, mapSize()];
  const lost = counted(plan.flows.filter((flow) => !isDrawable(flow)).length, "lane");
  const far = LOCATED.filter((place) => place.type === "supplier" && plan.outflows.has(place));
  const outside = far.filter((place) => !isInView(place, view, size)).length;
  return [
    "Wider lines carry more; they join the ends of a lane and do not follow its route.",
    plan.flows.some(isReturn) && "Dotted lines are returns, which leave a customer.",
    plan.product && !plan.flows.length && "This product is not shipped.",
    outside && `Outside this view: ${counted(outside, "supplier")} in use.`,
    missing &&
      `Not on the map for lack of coordinates: ${counted(missing, "place")} and ${lost}; see the tiers.`,
    "Outlines: Natural Earth.",
  ];
}
