// What is made where, and what it takes to serve each product and each order.

const orderText = ({ place, product }) => `${place.id} ${place.label} ${product.id} ${product.label}`;
const productColumn = asName(textColumn("Product", (row) => row.product.label));
const madeTable = new Table("made-table", { sortedBy: "Weight", searchText: orderText });
const orderTable = new Table("orders-table", { sortedBy: "Cost", searchText: orderText });
const productTable = new Table("products-table", {
  sortedBy: "Cost",
  searchText: ({ product }) => `${product.id} ${product.label}`,
});

function showMade({ made }) {
  if (!reveal("made", PRODUCTS.length && made.length)) return;
  const byProduct = groupBy(made, (row) => row.product);
  const share = (row) => row.quantity / quantityOf(byProduct.get(row.product));
  const columns = [
    textColumn("Plant", (row) => row.place.label),
    productColumn,
    numberColumn("Quantity", "units", (row) => row.quantity),
    numberColumn("Weight", unitOf("quantity"), (row) => row.weight),
    shareBarColumn("Share of the product", share),
  ];
  madeTable.show(columns, made);
}

function showOrders({ orders, unserved }) {
  if (!reveal("orders", PRODUCTS.length && orders.length)) return;
  const each = (name) =>
    numberColumn(`Unit ${WORDS[name]}`, withBasis(`${unitOf(name)} per unit`.trim(), name), (row) =>
      orNull(row[name] / row.quantity),
    );
  const columns = [
    productColumn,
    numberColumn("Ordered", "units", (row) => row.quantity),
    ...(unserved.length ? [numberColumn("Unserved", "units", (row) => row.unserved || 0)] : []),
    ...earningColumns(orders),
    ...METRICS.map((name) => numberColumn(TITLES[name], unitAndBasis(name), (row) => row[name])),
    ...METRICS.map(each),
  ];
  const totals = [...groupBy(orders, (row) => row.product)].map(([product, rows]) => {
    const sums = ["quantity", "unserved", "revenue", "margin", ...METRICS].map((name) => [name, sumOf(rows, name)]);
    return { product, ...Object.fromEntries(sums) };
  });
  productTable.show(columns, totals);
  orderTable.show([textColumn("Customer", (row) => row.place.label), ...columns], orders);
}
