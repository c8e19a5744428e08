// What comes first: the totals and the sites that change, or why there is no plan.

const SITES_LISTED = 6;

function notesOf({ notes, warnings }) {
  const warned = warnings.map((text) => element("p", { class: "warning" }, text));
  return [element("p", { class: "lead" }, notes.join(" ")), ...warned];
}

function showAnswer(plan) {
  const title = element("h2", {}, `Point ${plan.number + 1}: ${plan.answer.headline}`);
  const preface = DATA.front ? [title, ...notesOf(plan.answer)] : [];
  const parts = plan.objective === null ? [reasons(plan)] : [cards(plan), ...basisNote(), changes(plan)];
  byId("answer").replaceChildren(...preface, ...parts);
}

function basisNote() {
  return DATA.basis_note ? [element("p", { class: "hint", id: "basis" }, DATA.basis_note)] : [];
}

function basisLines(name) {
  return DATA.basis[name] ? [element("p", { class: "muted basis" }, capitalised(DATA.basis[name]))] : [];
}

const REASON_HEADINGS = {
  __proto__: null,
  relaxation: "What would work",
  partial_relaxation: "What would help",
  incomplete: "Not the whole story",
};

function reasons({ diagnosis }) {
  const kindOf = ({ kind }) => element("small", {}, REASON_HEADINGS[kind] ?? "Why");
  return element(
    "ul",
    { class: "reasons" },
    diagnosis.map((row) => element("li", {}, kindOf(row), row.message)),
  );
}

function cards(plan) {
  const names = plan.priced ? [...METRICS, "objective"] : METRICS;
  return element(
    "div",
    { class: "cards" },
    "profit" in plan ? profitCard(plan) : null,
    names.map((name) => totalCard(plan, name)),
    "trading" in plan && !("profit" in plan) ? tradingCard(plan) : null,
    "recovered" in plan ? recoveredCard(plan) : null,
    plan.unserved.length ? unservedCard(plan) : null,
    gapCard(plan),
  );
}

function card(title, value, ...lines) {
  const shown = element("p", { class: "figure" }, value);
  return element("div", { class: "card" }, element("h3", {}, title), shown, lines);
}

function amountTag(value, name) {
  const [digits, ...scale] = large(value).split(" ");
  return [digits, " ", element("small", {}, [...scale, unitOf(name)].join(" "))];
}

function totalCard(plan, name) {
  const value = amountTag(plan[name], name);
  const title = name === "objective" ? "Overall (objective)" : TITLES[name];
  const node = card(title, value, ...(plan.baseline ? againstToday(plan, name) : []), ...basisLines(name));
  node.title = `${TITLES[name]}: ${figure(plan[name])} ${unitOf(name)}`;
  return node;
}

function againstToday({ baseline: today, saving_ranges: ranges }, name) {
  const before = element("p", { class: "muted" }, `${BASE.title} ${amount(today[name], name)}`);
  if (ranges?.[name]) return [element("p", {}, element("b", {}, capitalised(ranges[name]))), before];
  const saving = today.saving[name];
  if (!saving) return [element("p", { class: "muted" }, `The same as ${BASE.than}`)];
  const isShare = today[name] > 0 && today[name] >= saving; // a share of a gain, or across 0, misleads
  const size = isShare ? percent(Math.abs(saving) / today[name]) : amount(Math.abs(saving), name);
  const [tone, arrow, word] = saving > 0 ? ["better", "▼", "less"] : ["worse", "▲", "more"];
  return [element("p", { class: tone }, element("b", {}, `${arrow} ${size} ${word}`)), before];
}

function unservedCard({ unserved, customers }) {
  const [weight, ordered] = [sumOf(unserved, "weight"), sumOf(customers, "demand")];
  const note = element("p", { class: "worse" }, `${large(weight)} of ${amount(ordered, "quantity")}`);
  return card("Unserved", percent(weight / ordered), note);
}

function gapCard({ status, gap, lower_bound: bound }) {
  const note = (text) => element("p", { class: "muted" }, text);
  if (status === "optimal") return card("Gap", "Optimal", note("Proven to within 0.0001\u00a0%"));
  if (gap === null) return card("Gap", "Unknown", note("There is no lower bound"));
  return card(
    "Gap",
    percent(gap),
    bound === null ? null : note(`No plan has an objective below ${amount(bound, "objective")}`),
  );
}

function changes(plan) {
  const groups = groupBy(plan.sites, (site) => site.change);
  const shown = Object.keys(CHANGES).filter((change) => change !== "unused" && groups.has(change));
  return element(
    "div",
    { class: "changes" },
    shown.map((change) => changeList(change, groups.get(change))),
  );
}

function changeList(change, sites) {
  const list = (part) => element("ul", {}, part.map(siteItem));
  const rest = sites.slice(SITES_LISTED);
  const more = element("details", {}, element("summary", {}, `${whole(rest.length)} more`), list(rest));
  const title = element(
    "h3",
    {},
    swatch(CHANGES[change]),
    CHANGES[change].title,
    muted(` ${whole(sites.length)}`),
  );
  const attributes = { class: "change", id: `sites-${change}` };
  return element("div", attributes, title, list(sites.slice(0, SITES_LISTED)), rest.length ? more : null);
}

function siteItem(site) {
  const kind = site.type === "dc" ? "DC" : site.type;
  const option = optionText(site);
  const when = shownPlan.blocks?.periods.length > 1 && site.period;
  return element(
    "li",
    {},
    nameTag(site.place.label),
    " ",
    muted(kind, option ? [", ", nameTag(option, 60)] : null, when ? [", in ", nameTag(when)] : null),
  );
}

function optionText({ change, option, option_today: before }) {
  if (change === "converted") return `${before ?? "as today"} → ${option ?? "unnamed option"}`;
  return option ?? before ?? "";
}
