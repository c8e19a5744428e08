// What it takes to serve each customer.

const customerTable = new Table("customers-table", {
  sortedBy: "Cost",
  searchText: ({ place, sources }) => `${place.id} ${place.label} ${sources}`,
});

function showCustomers(plan) {
  if (!reveal("customers", plan.customers.length)) return;
  reveal("customers-margin", "margin" in plan.customers[0]);
  const total = (name) => numberColumn(TITLES[name], unitAndBasis(name), (row) => row[name]);
  const each = (name) => {
    const value = (row) => (row.demand ? row[name] / row.demand : null);
    return numberColumn(`Unit ${WORDS[name]}`, withBasis(rateUnit(name, "quantity"), name), value);
  };
  const unserved = numberColumn("Unserved", unitOf("quantity"), (row) => unservedAt(row.place, plan));
  const columns = [
    textColumn("Customer", (row) => row.place.label),
    textColumn("Served from", (row) => row.sources),
    numberColumn("Demand", unitOf("quantity"), (row) => row.demand),
    ...(plan.unserved.length ? [unserved] : []),
    ...earningColumns(plan.customers),
    ...METRICS.map(total),
    ...METRICS.map(each),
  ];
  customerTable.show(
    columns,
    plan.customers.map((row) => ({ ...row, sources: sourcesOf(row.place, plan) })),
  );
}
