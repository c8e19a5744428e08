// The front: its charts, its table, and the control that chooses the point shown.

const FRONT = DATA.front;
const IS_NET = ["revenue", "trading"].some((name) => name in DATA.plans[0]); // the front's cost counts those
const frontTitle = (name) => (name === "cost" && IS_NET ? "Net cost" : TITLES[name]);
const frontWord = (name) => (name === "cost" && IS_NET ? "net cost" : WORDS[name]);
const frontCharts = [];
const frontTable = new Table("front-table", { pageSize: 10, decorate: pointRow });

function setUpFront() {
  reveal("front", true);
  const isCurve = FRONT.against.length === 1;
  const add = (caption, draw) => frontCharts.push({ node: addFigure(byId("front-charts"), caption), draw });
  for (const name of FRONT.against) {
    add(`${frontTitle("cost")} against ${WORDS[name]}`, (node, chosen) => drawFront(node, name, chosen, isCurve));
  }
  for (const name of FRONT.against.filter((name) =>
    FRONT.points.some((point) => marginal(point, name) > 0),
  )) {
    const caption = isCurve ? "What each further step costs" : `The marginal cost of less ${WORDS[name]}`;
    add(caption, (node, chosen) => drawMarginals(node, name, chosen));
  }
  frontTable.show(pointColumns(), FRONT.points);
  setUpChooser();
}

const marginal = (point, name) => point[`marginal_cost_${name}`] ?? null;
const marginalText = (point, name) => point.ranges[name] ?? figure(marginal(point, name));
const inPeriod = (name) => [unitOf(name), `in ${shortened(FRONT.period, 20)}`].filter(Boolean).join(" ");
const tradedUnit = (name) => (FRONT.period ? inPeriod(name) : unitAndBasis(name));
const totalUnit = (name) => (name === "cost" ? unitAndBasis("objective") : tradedUnit(name)); // what a front minimises
const leavesUnserved = (plan) => plan?.unserved_share > 0;
const unservedText = (plan) => (leavesUnserved(plan) ? `${percent(plan.unserved_share)} unserved` : "");
const pointAxis = () =>
  axis("Point", {
    showgrid: false,
    range: [0.4, FRONT.points.length + 0.6],
    dtick: Math.ceil(FRONT.points.length / 12),
  });
const cutName = (cut) => `−${significant(cut.percent)}\u00a0%`;

function remarks(point) {
  const cuts = FRONT.cuts.filter((cut) => cut.point === point.point).map((cut) => `meets ${cutName(cut)}`);
  return [point.point === 1 && "cheapest", point.knee && "knee", ...cuts].filter(Boolean).join(", ");
}

function setUpChooser() {
  const describe = (point) => {
    const totals = ["cost", ...FRONT.against].map((name) => `${frontWord(name)} ${amount(point[name], name)}`);
    return [`Point ${point.point}`, ...totals, unservedText(point), remarks(point)].filter(Boolean).join(" · ");
  };
  const options = FRONT.points.map((point) => element("option", {}, describe(point)));
  const list = element(
    "select",
    { "aria-label": "Point", change: () => choose(list.selectedIndex) },
    options,
  );
  const step = (label, name, by) =>
    button(label, () => choose(list.selectedIndex + by), { "aria-label": name });
  const controls = [step("←", "Previous point", -1), step("→", "Next point", 1), list];
  byId("chooser").append(element("div", { class: "controls" }, controls));
  reveal("chooser", true);
}

async function showFront(number) {
  const chosen = FRONT.points[number];
  const hadFocus = frontTable.body.contains(document.activeElement);
  byId("chooser").querySelector("select").selectedIndex = number;
  frontTable.turnTo(Math.floor(frontTable.found.indexOf(chosen) / frontTable.pageSize));
  if (hadFocus) frontTable.body.querySelector("[aria-current=true] button").focus();
  for (const { node, draw } of frontCharts) {
    await draw(node, chosen);
    node.removeAllListeners("plotly_click");
    node.on("plotly_click", ({ points }) => choose(points[0].customdata - 1));
  }
}

function pointRow(point) {
  const isChosen = point.point - 1 === shownPlan?.number;
  return { class: "choosable", "aria-current": isChosen, click: () => choose(point.point - 1) };
}

function pointColumns() {
  const opener = (point) => [
    button(`Point ${point.point}`, () => {}, { class: "plain" }), // the click reaches its row
    muted(` ${remarks(point)}`),
  ];
  const [base, than] = baseOf(FRONT) ? [baseOf(FRONT), BASE.than] : [FRONT.points[0], "the cheapest"];
  const shift = (name) => {
    const value = (point) => relativeChange(point[name], base[name]);
    const show = (point) => (name === "cost" && point.ranges.cost) || signedPercent(value(point));
    return numberColumn(`${frontTitle(name)} change`, `against ${than}`, value, show);
  };
  const price = (name) => {
    const value = (point) => marginal(point, name);
    return numberColumn(`Marginal cost, ${WORDS[name]}`, rateUnit("cost", name), value, (point) =>
      marginalText(point, name),
    );
  };
  const share = (point) => point.unserved_share;
  const unserved = numberColumn("Unserved", "of demand", share, (point) => percent(share(point)));
  return [
    { title: "Point", value: (point) => String(point.point), show: opener },
    ...METRICS.map((name) => numberColumn(frontTitle(name), totalUnit(name), (point) => point[name])),
    ...([baseOf(FRONT), ...FRONT.points].some(leavesUnserved) ? [unserved] : []),
    ...["cost", ...FRONT.against].map(shift),
    ...FRONT.against.map(price),
    numberColumn("Sites", "", (point) => point.sites_open),
    numberColumn("Gap", "", (point) => point.gap, gapText),
  ];
}

function totalLines(plan) {
  const totals = METRICS.map((name) => `${frontTitle(name)}: ${amount(plan[name], name)}`);
  return leavesUnserved(plan) ? [...totals, `Unserved: ${percent(plan.unserved_share)} of demand`] : totals;
}

function pointHover(point) {
  const priced = FRONT.against.filter((name) => marginal(point, name) !== null);
  const prices = priced.map((name) => {
    return `Marginal cost: ${marginalText(point, name)} ${rateUnit("cost", name)} of ${WORDS[name]} avoided`;
  });
  return hoverText(
    `Point ${point.point}`,
    remarks(point),
    ...totalLines(point),
    ...prices,
    `Gap: ${gapText(point)}`,
  );
}

function pointTrace(points, name, settings) {
  return {
    x: points.map((point) => point[name]),
    y: points.map((point) => point.cost),
    customdata: points.map((point) => point.point),
    mode: "markers",
    cliponaxis: false,
    ...hovering(points.map(pointHover)),
    ...settings,
  };
}

function todayTraces(name) {
  const base = baseOf(FRONT);
  if (!base) return [];
  const marker = { symbol: "square", size: 11, color: COLOURS.ink };
  const hover = hovering([hoverText(BASE.title, ...totalLines(base))]);
  return [
    { name: BASE.title, x: [base[name]], y: [base.cost], mode: "markers", marker, ...hover },
  ];
}

/** A plan may be cleaner only because it delivers less. */
function unservedTraces(name) {
  const points = FRONT.points.filter(leavesUnserved);
  const trace = pointTrace(points, name, {
    name: "Leaves this share unserved",
    mode: "markers+text",
    text: points.map((point) => percent(point.unserved_share)),
    textposition: "top right",
    marker: { symbol: "x-thin", size: 10, line: { color: COLOURS.ink, width: 1.5 } },
  });
  return points.length ? [trace] : [];
}

/** Error bars for what the bounds allow. An end that no bound holds gets none. */
function rangeBars(ranges) {
  if (ranges.every(({ low, high }) => low === high)) return {};
  const bars = {
    array: ranges.map(({ value, high }) => (high ?? value) - value),
    arrayminus: ranges.map(({ value, low }) => value - (low ?? value)),
  };
  return { error_y: { type: "data", symmetric: false, color: COLOURS.muted, thickness: 1, ...bars } };
}

function cutLine(cut, name) {
  const label = {
    text: literal(cutName(cut)),
    textposition: "end",
    textangle: 0,
    xanchor: "left",
    yanchor: "top",
  };
  const line = { color: COLOURS.muted, width: 1, dash: "dot" };
  return { type: "line", x0: cut.caps[name], x1: cut.caps[name], yref: "paper", y0: 0, y1: 1, line, label };
}

function costRange({ cost, status, lower_bound: bound }) {
  return { value: cost, low: status === "optimal" ? cost : bound, high: cost };
}

function marginalRange(point, name) {
  const [low, high] = ["low", "high"].map((end) => point[`marginal_cost_${name}_${end}`]);
  return { value: marginal(point, name), low, high };
}

function drawFront(node, name, chosen, isCurve) {
  const ring = { symbol: "circle-open", size: 21, color: COLOURS.ink, line: { width: 2 } };
  const diamond = { symbol: "diamond", size: 13, color: COLOURS.orange, line: { color: "white", width: 1 } };
  const traces = [
    pointTrace(FRONT.points, name, {
      name: "Plans",
      mode: isCurve ? "lines+markers" : "markers",
      line: { color: COLOURS.sky, width: 1.5 },
      marker: { size: 8, color: COLOURS.blue },
      ...rangeBars(FRONT.points.map(costRange)),
    }),
    pointTrace(
      FRONT.points.filter((point) => point.knee),
      name,
      { name: "Knee", marker: diamond },
    ),
    ...unservedTraces(name),
    ...todayTraces(name),
    pointTrace([chosen], name, { name: "Shown", marker: ring, hoverinfo: "skip" }),
  ];
  return plot(node, traces, {
    height: 340,
    showlegend: true,
    xaxis: axis(withUnit(TITLES[name], unitOf(name))),
    yaxis: axis(withUnit(frontTitle("cost"), totalUnit("cost"))),
    shapes: FRONT.cuts.filter((cut) => Number.isFinite(cut.caps[name])).map((cut) => cutLine(cut, name)),
  });
}

function drawMarginals(node, name, chosen) {
  const points = FRONT.points.filter((point) => marginal(point, name) > 0);
  const prices = points.map((point) => marginal(point, name));
  const colourOf = (point) => (point === chosen ? COLOURS.ink : point.knee ? COLOURS.orange : COLOURS.sky);
  // The last steps can cost a hundred times the first, which would flatten the rest.
  const isSteep = greatest(prices) > 50 * least(prices);
  const marker = { color: points.map(colourOf), size: 10 };
  const places = { x: points.map((point) => point.point), y: prices };
  const bars = rangeBars(points.map((point) => marginalRange(point, name)));
  const trace = pointTrace(points, name, { type: isSteep ? "scatter" : "bar", marker, ...places, ...bars });
  const title = `${rateUnit("cost", name)} of ${WORDS[name]} avoided`;
  return plot(node, [trace], {
    height: FRONT.against.length === 1 ? 340 : 280,
    margin: { l: 8, r: 8, t: 30, b: 8 },
    xaxis: pointAxis(),
    yaxis: isSteep ? axis(`${title}, log scale`, { type: "log", dtick: 1, tickformat: ",~r" }) : axis(title),
  });
}
