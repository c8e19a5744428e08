// What happens to goods in one block besides moving: recipes, machines, stock, and returns that are left.

const siteText = ({ place }) => `${place.id} ${place.label}`;
const siteColumn = textColumn("Site", (row) => row.place.label);
const runTable = new Table("runs-table", { searchText: siteText });
const machineTable = new Table("machines-table", { sortedBy: "Utilisation", searchText: siteText });
const stockTable = new Table("kept-table", { sortedBy: "Weight", searchText: orderText });
const returnTable = new Table("returns-table", { sortedBy: "Returned", searchText: siteText });

function showRuns({ runs }) {
  if (!reveal("runs", runs.length)) return;
  const byRecipe = groupBy(runs, (row) => row.recipe);
  const share = (row) => row.quantity / quantityOf(byRecipe.get(row.recipe));
  const columns = [
    siteColumn,
    asName(textColumn("Recipe", (row) => row.recipe)),
    numberColumn("Runs", "", (row) => row.quantity),
    shareBarColumn("Share of the recipe", share),
  ];
  runTable.show(columns, runs);
}

function showMachines({ machines }) {
  if (!reveal("machines", machines.length)) return;
  const columns = [
    siteColumn,
    asName(textColumn("Machine", (row) => row.machine)),
    shareBarColumn("Utilisation", (row) => orNull(row.hours / row.capacity)),
    numberColumn("Used", "hours", (row) => row.hours),
    numberColumn("On offer", "hours", (row) => orNull(row.capacity)),
  ];
  machineTable.show(columns, machines);
}

function showKept({ stock }) {
  if (!reveal("kept", stock.length)) return;
  const columns = [
    siteColumn,
    ...(PRODUCTS.length ? [productColumn, numberColumn("Quantity", "units", (row) => row.quantity)] : []),
    numberColumn("Weight", unitOf("quantity"), (row) => row.weight),
  ];
  stockTable.show(columns, stock);
}

function showReturns(plan) {
  const places = new Set([...plan.flows.filter(isReturn).map((flow) => flow.origin), ...plan.leftovers.keys()]);
  if (!reveal("returns", places.size)) return;
  const rows = [...places].map((place) => ({ place, ...returnsAt(place, plan) }));
  const weight = (title, value) => numberColumn(title, unitOf("quantity"), value);
  const columns = [
    textColumn("Customer", (row) => row.place.label),
    weight("Returned", (row) => row.collected + row.left),
    weight("Uncollected", (row) => row.left),
    shareBarColumn("Collected", (row) => row.collected / (row.collected + row.left)),
    textColumn("Taken to", (row) => row.takers),
  ];
  returnTable.show(columns, rows);
}
