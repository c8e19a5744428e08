// Which sites run in each period, and each period's totals.

const timelineTable = new Table("timeline-table", {
  pageSize: 30,
  searchText: ({ place }) => `${place.id} ${place.label} ${place.type}`,
});
const periodTable = new Table("periods-table", {
  pageSize: 20,
  decorate: ({ number }) => choosing({ period: number }),
});

const isChange = (site) => Boolean(CHANGES[site?.change]?.glyph);

/** A row for each site that ever runs: those that change first come first. */
function siteHistories({ sites }) {
  const listed = sites.flatMap((rows, period) =>
    rows.map((site) => ({ ...placed(site), period, change: changeOf(site) })),
  );
  const histories = [...byPlace(listed.filter((site) => site.change !== "unused"))].map(([place, rows]) => {
    const states = sites.map((_, period) => rows.find((site) => site.period === period));
    const ranToday = states[0] && !["opened", "chosen"].includes(states[0].change);
    const today = ranToday ? { open: true, change: "kept", option: states[0].option_today } : undefined;
    return { place, today, states, first: states.some(isChange) ? states.findIndex(isChange) : states.length };
  });
  const rank = ({ place }) => ["plant", "dc", "supplier"].indexOf(place.type);
  return histories.sort((a, b) => a.first - b.first || rank(a) - rank(b));
}

function timelineCell(site, isNamed) {
  if (!site) return "";
  const { title, glyph } = CHANGES[site.change];
  const capacity = site.capacity ? `capacity ${amount(site.capacity, "quantity")}` : "";
  const about = [title, shortened(optionText(site), 120), capacity].filter(Boolean).join(", ");
  const word = site.change === "kept" ? "" : title.toLowerCase();
  const label = ((glyph || isNamed) && site.option) || word;
  const attributes = { class: `span ${site.change}`, title: about, role: "img", "aria-label": about };
  return element("span", attributes, glyph ? element("b", {}, `${glyph} `) : null, nameTag(label, 14));
}

function timelineColumns(periods, hasToday) {
  const site = ({ place }) => [nameTag(place.label, 24), " ", muted(place.type === "dc" ? "DC" : place.type)];
  const column = (title, stateOf, isNamed) => ({
    title,
    value: (row) => stateOf(row)?.change ?? null,
    show: (row) => timelineCell(stateOf(row), isNamed),
  });
  return [
    { title: "Site", value: ({ place }) => place.label, show: site },
    ...(hasToday ? [column("Today", (row) => row.today, true)] : []),
    ...stagesOf(periods).map(({ title, period, span }) => ({
      ...column(shortened(title, 14), (row) => row.states[period], false),
      unit: span,
    })),
  ];
}

/** The periods of a stage share one design, so they share a column: that of the first. */
function stagesOf(periods) {
  const isFirst = ({ stage }, at) => !stage || stage !== periods[at - 1]?.stage;
  const starts = periods.flatMap((row, at) => (isFirst(row, at) ? [at] : []));
  return starts.map((period, at) => {
    const { id, stage } = periods[period];
    const last = periods[(starts[at + 1] ?? periods.length) - 1];
    const ends = [...new Set([id, last.id])].map((end) => shortened(end, 14));
    return { title: stage || id, period, span: stage && ends.join(" to ") };
  });
}

function showTimeline({ blocks, priced }) {
  if (!reveal("timeline", blocks.periods.length > 1)) return;
  const rows = siteHistories(blocks);
  const key = ["opened", "converted", "closed"].map((change) => CHANGES[change]);
  const entry = (look) => element("span", {}, swatch(look), look.title);
  const entries = [...key, { title: "Runs", fill: "#d5dee7" }].map(entry);
  byId("timeline-key").replaceChildren(...(rows.length ? entries : []));
  byId("timeline-note").textContent = [
    rows.length ? "Each change names the option, such as a size, that runs from then on." : "No site runs.",
    blocks.periods.some((row) => row.stage) ? "The periods of a stage share one design, and one column." : "",
    blocks.isUncertain ? "The design is the same in every scenario." : "",
  ].join(" ");
  if (reveal("timeline-table", rows.length)) {
    timelineTable.show(timelineColumns(blocks.periods, rows.some((row) => row.today)), rows);
  }
  showPeriods(blocks, priced);
}

const pricesOf = ({ co2_price, water_price }) => ({ co2_price, water_price });

function showPeriods(blocks, isPriced) {
  const rows = blocks.periods.map((row, period) => ({
    ...row,
    number: period,
    sites: blocks.sites[period].filter((site) => site.open && site.type !== "supplier").length,
    ...pricesOf(totalsOf(blocks, { period, scenario: blocks.isUncertain ? MEAN : 0 })),
  }));
  const any = (name) => rows.some((row) => row[name]);
  const column = (title, unit, name) => any(name) && numberColumn(title, unit, (row) => row[name]);
  const columns = [
    choiceColumn("Period", (row) => row.id),
    any("stage") && asName(textColumn("Stage", (row) => row.stage ?? "")),
    column("Sites", "", "sites"),
    column("Demand", unitOf("quantity"), "demand"),
    column("Unserved", unitOf("quantity"), "unserved"),
    any("returned") && shareColumn("Collected", "of returns", (row) => orNull(row.collected / row.returned)),
    column("Revenue", unitOf("cost"), "revenue"),
    column("Trading", unitOf("cost"), "trading"),
    "revenue" in rows[0] && numberColumn("Profit", unitOf("cost"), profitOf),
    ...METRICS.map((name) => column(TITLES[name], unitAndBasis(name), name)),
    column("CO₂ price", rateUnit("cost", "co2"), "co2_price"),
    column("Water price", rateUnit("cost", "water"), "water_price"),
    isPriced && column("Objective", unitAndBasis("period"), "objective"),
    rows.at(-1).discount !== 1 && column("Discount factor", "", "discount"),
  ];
  byId("periods-title").textContent = `Each period${blocks.isUncertain ? ", expected" : ""}`;
  periodTable.show(columns.filter(Boolean), rows);
}

/** Its button lets the keyboard choose a row. The click reaches the row. */
function choiceColumn(title, value, remark = () => "") {
  const opener = (row) => button(nameTag(value(row), 60), () => {}, { class: "plain" });
  const show = (row) => [opener(row), muted(` ${remark(row)}`)];
  return { title, value, show };
}
