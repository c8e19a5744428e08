// The choice of period and scenario, which the map and the tables of one block follow.

const BLOCK_SECTIONS = [
  "network", "materials", "returns", "unserved", "trips", "made", "runs", "kept", "utilisation", "machines",
];
const CONTENTS = {
  "as-is": "Baseline",
  profit: "Profit",
  timeline: "Timeline",
  stock: "Stock",
  emissions: "Emissions",
  outcomes: "Outcomes",
  outages: "Outages",
  shortages: "Unserved demand",
  block: "Map",
  customers: "Cost to serve",
};
const picked = { period: 0, scenario: MEAN }; // kept from one point of a front to the next
const pickers = {};

function setUpBlockSections() {
  byId("block").append(...BLOCK_SECTIONS.map(byId));
  const { periods, scenarios } = DATA.plans[0].blocks;
  reveal("block", true);
  if (periods.length < 2 && scenarios.ids.length < 2) return;
  if (periods.length < 2) byId("shortages").after(byId("emissions"), byId("limits"));
  const across = [
    periods.length > 1 && "summed over the periods",
    scenarios.ids.length > 1 && "expected over the scenarios",
  ];
  const note = () => element("p", { class: "hint" }, `${capitalised(across.filter(Boolean).join(" and "))}.`);
  for (const id of ["service", "customers", "orders"]) byId(id).querySelector("h2").after(note());
  byId("breakdown-charts").before(note());
}

/** The page is long, so the answer is followed by a way to each part. */
function showContents() {
  const shown = [...main.children].filter(({ id, hidden }) => Object.hasOwn(CONTENTS, id) && !hidden);
  const buttons = shown.map((part) => button(CONTENTS[part.id], () => jumpTo(part)));
  byId("contents").replaceChildren(muted("Go to"), ...buttons);
  reveal("contents", shown.length > 2);
}

function pick(change) {
  Object.assign(picked, change);
  for (const [name, list] of Object.entries(pickers)) list.value = picked[name];
  showBlock();
  const block = shownBlock;
  enqueue(() => nextPaint().then(() => block === shownBlock && showNetwork(block)));
  if (!isWholePlanShown) enqueue(() => showMaterials(shownPlan));
}

function goTo(change) {
  pick(change);
  jumpTo(byId("block"));
}

/** The attributes of a table's row that leads to a block. */
const choosing = (change) => ({ class: "choosable", click: () => goTo(change) });

function stepper(name, options) {
  const choose = () => pick({ [name]: Number(list.value) });
  const list = element("select", { id: `${name}-list`, change: choose }, options);
  const step = (label, word, by) => {
    const click = () => {
      list.selectedIndex = (list.selectedIndex + by + list.length) % list.length;
      choose();
    };
    return button(label, click, { "aria-label": `${word} ${name}` });
  };
  list.value = picked[name];
  pickers[name] = list;
  const label = element("label", { for: list.id }, capitalised(name));
  return element("div", { class: "controls" }, label, step("←", "Previous", -1), step("→", "Next", 1), list);
}

function remarksOn(scenario, { notable }) {
  const ranks = Object.keys(notable).filter((word) => notable[word] === scenario.number);
  const isInTail = scenario.tail_share > 0 && !ranks.length;
  const standing = scenario.probability ? isInTail && "in the tail" : "stress test";
  return [...ranks, standing].filter(Boolean).join(", ");
}

/** The list stands beside one period's figures, so it says that its own are of all. */
const spanOf = ({ periods }) => withBasis(periods.length > 1 ? "all periods" : "", "value");

/** Each starts with its id, so that typing finds it. */
function scenarioOptions(blocks) {
  const option = (scenario) => {
    const isLeftOut = !blocks.hasRows[scenario.number] && "flows left out";
    const value = withUnit(amount(scenario.value, "value"), spanOf(blocks));
    const parts = [shortened(scenario.id, 40), value, remarksOn(scenario, blocks), isLeftOut];
    return element("option", { value: scenario.number }, parts.filter(Boolean).join(" · "));
  };
  return [
    element("option", { value: MEAN }, `Expected over all ${whole(blocks.scenarios.length)}`),
    element("optgroup", { label: "Worst first" }, blocks.worstFirst.map(option)),
  ];
}

function showPicker({ blocks }) {
  if (!blocks.isUncertain) picked.scenario = 0;
  const periods = blocks.periods.map(({ id }, value) => element("option", { value }, shortened(id, 30)));
  const controls = [
    ...(periods.length > 1 ? [stepper("period", periods)] : []),
    ...(blocks.isUncertain ? [stepper("scenario", scenarioOptions(blocks))] : []),
  ];
  byId("picker").replaceChildren(...controls);
  reveal("picker", controls.length);
}

function blockName({ periods, scenarios, isUncertain }, { period, scenario }) {
  const which = scenario === MEAN ? "on average" : ["in scenario ", nameTag(scenarios[scenario]?.id ?? "")];
  if (periods.length < 2 && !isUncertain) return [];
  if (periods.length < 2) return scenario === MEAN ? ["On average"] : ["In scenario ", which[1]];
  return ["In ", nameTag(periods[period].id), ...(isUncertain ? [", ", which].flat() : [])];
}

function outagesText(strikes) {
  const name = ({ type, id, place }) => `${type === "dc" ? "DC" : type} ${shortened(place?.label ?? id, 40)}`;
  const parts = strikes.slice(0, 6).map((row) => `${name(row)} loses ${percent(row.share_lost)}`);
  const more = strikes.length > parts.length ? ` and ${whole(strikes.length - parts.length)} more` : "";
  return strikes.length ? ` Outages: ${parts.join(", ")}${more}.` : "";
}

function describeBlock({ blocks, choice, strikes, isLeftOut }) {
  const [name, totals] = [blockName(blocks, choice), totalsOf(blocks, choice)];
  const figures = [
    `demand ${amount(totals.demand, "quantity")}`,
    ...("revenue" in totals ? [`profit ${amountAndBasis(profitOf(totals), "cost")}`] : []),
    ...METRICS.filter((key) => totals[key]).map((key) => `${WORDS[key]} ${amountAndBasis(totals[key], key)}`),
    ...(totals.unserved ? [`${percent(totals.unserved / totals.demand)} unserved`] : []),
  ];
  const mean =
    choice.scenario === MEAN ? " Flows are weighted by probability, so no one scenario has them all." : "";
  const text = `: ${figures.join(", ")}.${outagesText(strikes.filter((row) => row.open))}${mean}`;
  byId("block-note").replaceChildren(...(name.length ? [element("b", {}, name), text] : []));
  reveal("block-gaps", blocks.words.left_out);
  const here = isLeftOut ? [element("b", {}, "These flows are not on this page. ")] : [];
  byId("block-gaps").replaceChildren(...here, blocks.words.left_out);
}

/** Where rows name a period or a scenario, or may bind in only some. */
function whenColumns({ periods, isUncertain }, rows) {
  const chance = (row) => row.probability ?? null;
  return [
    periods.length > 1 && asName(textColumn("Period", (row) => row.period ?? "")),
    isUncertain && rows.some((row) => row.scenario) && textColumn("Scenario", (row) => row.scenario ?? ""),
    isUncertain && numberColumn("Chance that it binds", "", chance, (row) => percent(chance(row) ?? NaN)),
  ].filter(Boolean);
}
