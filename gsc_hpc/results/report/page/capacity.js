// Utilisation, and the limits and capacities that bind.

const utilisationTable = new Table("utilisation-table", {
  pageSize: 16,
  sortedBy: "Utilisation",
  searchText: ({ place }) => `${place.id} ${place.label} ${place.type}`,
});
const bindingTable = new Table("binding-table", { searchText: (row) => `${row.name} ${row.kind}` });

const shareUsed = (row) => (row.capacity ? row.throughput / row.capacity : null);

function meter(row) {
  const share = shareUsed(row);
  if (Number.isNaN(row.capacity)) return muted("capacity raised");
  if (share === null) return muted(row.capacity === 0 ? "no capacity" : "no limit stated");
  return shareBar(share);
}

function shareBar(share) {
  const bar = element("i", { style: `width:${Math.min(100 * share, 100)}%` });
  return [element("span", { class: share > 0.9995 ? "meter full" : "meter" }, bar), percent(share)];
}

function shareBarColumn(title, share) {
  const bar = (row) => (share(row) === null ? NONE : shareBar(share(row)));
  return { ...numberColumn(title, "", share, bar), isLeft: true };
}

function showUtilisation(plan) {
  const suppliers = suppliersNotChosen(plan)
    .filter((place) => plan.outflows.has(place))
    .map((place) => ({ place, throughput: quantityOf(plan.outflows.get(place)) }))
    .map((row) => ({ ...row, capacity: capacityOf(row.place, plan, row.throughput) }));
  const rows = [...plan.sites.filter((site) => site.open), ...suppliers];
  if (!reveal("utilisation", rows.length)) return;
  const columns = [
    textColumn("Place", (row) => row.place.label),
    asName(textColumn("Tier", (row) => KINDS[row.place.type])),
    { ...numberColumn("Utilisation", "", shareUsed, meter), isLeft: true },
    numberColumn("Throughput", unitOf("quantity"), (row) => row.throughput),
    numberColumn("Capacity", unitOf("quantity"), (row) => row.capacity),
  ];
  if (rows.some((row) => row.option))
    columns.splice(
      2,
      0,
      textColumn("Option", (row) => row.option ?? ""),
    );
  utilisationTable.show(columns, rows);
}

const PLACE_BOUNDS = {
  __proto__: null,
  min_throughput: "least throughput",
  min_flow: "least flow",
  product_capacity: "capacity for a product",
  hours: "hours",
  storage: "storage",
  max: "maximum",
  min: "minimum",
  final: "at the end",
};

/** The unit of a row's bound, in the singular too, and how many of them make 1. */
function measureOf({ kind, metric }) {
  if (metric === "service" || metric === "collected") return { unit: "%", each: "percentage point", scale: 100 };
  if (metric === "investment") return { unit: unitOf("cost"), each: unitOf("cost") || "unit", scale: 1 };
  if (metric === "mean_km") return { unit: "km", each: "km", scale: 1 };
  if (kind === "machine") return { unit: "hours", each: "hour", scale: 1 };
  if (kind === "recipe") return { unit: "runs", each: "run", scale: 1 };
  if (metric === "product_capacity" || kind === "stock") return { unit: "units", each: "unit", scale: 1 };
  const unit = unitOf(kind !== "limit" || metric === "throughput" ? "quantity" : metric);
  return { unit, each: unit || "unit", scale: 1 };
}

function showBinding({ binding, is_simple, blocks }) {
  if (!reveal("binding", binding.length)) return;
  reveal("binding-minimums", !is_simple);
  const kind = (row) => {
    if (row.metric === "collected") return "Take-back quota";
    if (row.kind === "limit") return `Limit on ${WORDS[row.metric] ?? row.metric}`;
    return `${KINDS[row.kind] ?? capitalised(row.kind)} ${PLACE_BOUNDS[row.metric] ?? "capacity"}`;
  };
  const unit = (text) => element("span", { class: "unit" }, ` ${text}`);
  const bound = (row) => [figure(row.bound * measureOf(row).scale), unit(measureOf(row).unit)];
  const rate = (row) => row.shadow_price && row.shadow_price / measureOf(row).scale;
  const price = (row) => {
    if (row.shadow_price === null) return [muted("not known"), unit("")];
    return [figure(rate(row)), unit(`${unitOf("cost")} per ${measureOf(row).each}`.trim())];
  };
  const columns = [
    textColumn("Where", (row) => row.name),
    numberColumn("Shadow price", DATA.basis.objective, rate, price),
    textColumn("What binds", kind),
    numberColumn("Limit or capacity", "", (row) => row.bound, bound),
  ];
  bindingTable.show([...columns, ...(blocks ? whenColumns(blocks, binding) : [])], binding);
}
