// What each outage adds to a scenario's value, and how far that can be told from the rest.

const MOST_OUTAGE_BARS = 10;
const outageTable = new Table("outages-table", {
  searchText: (row) => row.outage,
  decorate: ({ worst, worst_period: period }) => choosing({ scenario: worst, period }),
});
const METHODS = {
  pairs:
    "An effect with no ± is the difference between scenarios with the same total demand, prices and " +
    "other outages.",
  regression:
    "An effect with ± is an estimate with its 95\u00a0% interval, from a regression of the values on " +
    "total demand, prices and all outages. It takes outages to add up.",
};

const isClear = ({ effect, margin }) => effect !== null && effect > margin;
const signed = (value) => (value === null ? NONE : (value > 0 ? "+" : "") + figure(value).replace("-", "−"));

function effectText({ effect, margin, method }) {
  if (effect === null) return "cannot be told";
  return signed(effect) + (method === "regression" ? ` ± ${margin < 100 ? rough(margin) : whole(margin)}` : "");
}

function showOutages({ blocks }) {
  const { outages, scenarios, words, idle_outages: idle } = blocks;
  if (!reveal("outages", outages.length)) return null;
  byId("outages-verdict").textContent = words.outages;
  byId("outages-note").textContent = [
    ...Object.keys(METHODS)
      .filter((method) => outages.some((row) => row.method === method))
      .map((method) => METHODS[method]),
    outages.some((row) => row.method)
      ? "Any other change that comes with an outage is counted as part of it."
      : "",
    idle ? `Outages at ${counted(idle, "place")} that the plan does not run cost nothing.` : "",
    "Places that always fail together are one outage.",
  ].join(" ");
  const effect = (row) => (isClear(row) ? effectText(row) : muted(effectText(row)));
  const demand = (row) => signedPercent(Math.round(1e4 * (row.demand_difference ?? NaN)) / 1e4);
  const columns = [
    choiceColumn("Outage", (row) => row.outage),
    numberColumn("Effect when it strikes", unitAndBasis("value"), (row) => row.effect, effect),
    shareColumn("Chance", "", (row) => row.probability),
    numberColumn("Scenarios", "", (row) => row.scenarios),
    shareColumn("Capacity lost", "on average", (row) => row.share_lost),
    numberColumn(
      "Plain difference",
      withUnit("in value", unitAndBasis("value")),
      (row) => row.value_difference,
      (row) => signed(row.value_difference),
    ),
    numberColumn("Difference", "in demand", (row) => row.demand_difference, demand),
    scenarios.some((row) => row.unserved) &&
      numberColumn("Unserved", withUnit("on average", unitOf("quantity")), (row) => row.unserved),
    shareColumn("Share of the tail", "that has it", (row) => row.tail_share),
  ];
  outageTable.show(columns.filter(Boolean), outages);
  const shown = outages.filter((row) => row.effect !== null).slice(0, MOST_OUTAGE_BARS);
  return reveal("outages-chart", shown.length > 1 && shown.some(isClear)) ? drawOutages(shown) : null;
}

const outageHover = (row) =>
  hoverText(row.outage, `${effectText(row)} ${unitAndBasis("value")}`, `Chance: ${percent(row.probability)}`);

function drawOutages(rows) {
  const node = byId("outages-chart");
  const places = rows.map((_, at) => at);
  const margins = rows.map((row) => (row.method === "regression" ? row.margin : null));
  const trace = {
    type: "bar",
    orientation: "h",
    x: rows.map((row) => row.effect),
    y: places,
    marker: { color: rows.map((row) => (isClear(row) ? COLOURS.orange : COLOURS.grey)) },
    error_x: { array: margins, color: COLOURS.ink, thickness: 1.3, visible: margins.some(Boolean) },
    ...hovering(rows.map(outageHover)),
  };
  const ticktext = rows.map((row) => literal(row.outage, node.clientWidth < 600 ? 16 : 40));
  return plot(node, [trace], {
    height: 64 + 26 * rows.length,
    bargap: 0.3,
    xaxis: axis(withUnit("Added when it strikes", unitOf("cost")), {
      zeroline: true,
      zerolinecolor: COLOURS.muted,
    }),
    yaxis: axis("", {
      tickvals: places,
      ticktext,
      ticklabelstandoff: 6,
      range: [rows.length - 0.5, -0.5],
      showgrid: false,
      tickfont: FONT,
    }),
  });
}
