"""The stored formats, as views of the one shape of result.

In that shape every table has all its columns, with product, period and scenario. A network's view drops
those that its format lacks, and those that would say nothing about it.
"""

from gsc_hpc.model.block_networks import BlockNetworks
from gsc_hpc.model.network import Network
from gsc_hpc.results import flow_file
from gsc_hpc.results.audited_tables import optional_totals
from gsc_hpc.results.columns import TABLES, columns_of, first_format
from gsc_hpc.results.plan_tables import PlanTables
from gsc_hpc.results.rows import Row, Table, as_rows


class Format:
    def __init__(self, network: Network) -> None:
        self._network = network
        self.version = network.format_version
        horizon = network.horizon
        self._absent_tables = set[str]()
        self._absent_columns = set[str]()
        if not network.has_products:
            self._absent_tables |= {"products", "made", "orders"}
            self._absent_columns.add("product")
        if not horizon.has_periods:
            self._absent_tables.add("periods")
            self._absent_columns.add("period")
        if not horizon.has_scenarios:
            self._absent_tables.add("scenarios")
            self._absent_columns.add("scenario")
        self.totals = optional_totals(network)
        is_there = {
            "runs": bool(network.recipes.ids),
            "stock": len(network.stock.node) > 0,
            "passed": bool(network.recipes.ids) or len(network.stock.node) > 0,
            "uncollected": len(network.returns.returned) > 0,
            "machines": bool(network.machines.ids),
            "throughputs": bool(network.recipes.ids) or len(network.stock.node) > 0,
            "materials": bool(network.recipes.ids) or len(network.returns.returned) > 0,
            # In any format:
            "limits": "trading" in self.totals or any(x.metric == "collected" for x in network.limits),
            "as_is": network.baseline is not None,
            "limit_shares": any(x.share is not None for x in network.limits),
        }
        self.optional_keys = (*self.totals, *(table for table in is_there if is_there[table]))

    def has(self, table: str) -> bool:
        if table in self.optional_keys:
            return True
        if TABLES[table].is_optional:
            return False
        return first_format(table) <= self.version and table not in self._absent_tables

    def view(self, name: str, table: Table) -> Table:
        if not self.has(name):
            return {}
        kept = {*columns_of(name, self.version), *TABLES[name].extras} - self._absent_columns
        if name in ("unserved", "stock", "passed", "uncollected", "materials"):
            kept.add("product")  # null where there are no products
        return {column: cells for column, cells in table.items() if column in kept}

    def rows(self, tables: dict[str, Table]) -> dict[str, list[Row]]:
        return {name: as_rows(self.view(name, table)) for name, table in tables.items()}

    def risk(self, risk: Row) -> Row | None:
        return risk if self.has("scenarios") else None

    def about(self) -> Row:
        """The `network` of solution.json."""
        network = self._network
        about: Row = {
            "name": network.name,
            "co2_price": network.co2_price,
            "water_price": network.water_price,
        }
        discounting = {"discount_rate": network.horizon.discount_rate} if self.version >= 3 else {}
        factors = [named.as_row() for named in network.freight_factors]
        return about | network.labels | discounting | ({"freight_factors": factors} if factors else {})

    def plan_fields(self, plan: PlanTables) -> Row:
        """Of a `Result`."""
        # Format 3 has the distances and weights of format 2 only if each block by itself would.
        has_distances = BlockNetworks(self._network).block(0, 0).format_version >= 2
        tables = plan.tables()
        if not plan.may_go_unserved:
            del tables["customers"]["unserved"]
        flows = tables.pop("flows")
        if not has_distances:
            del flows["weight"], flows["km"]
        if not plan.flows.has_trips:
            del flows["trips"], flows["fill"]
        is_apart = self.version >= 3 and len(plan.flows) > flow_file.MOST_ROWS
        if is_apart or self.has("scenarios"):
            tables["mean_flows"] = plan.flows.means.table
        fields: Row = {
            **self.rows(tables),
            "breakdown": plan.breakdown.rows(),
            "risk": self.risk(plan.risk()),
            "hand_over": plan.hand_over(),
            "service": plan.service() if has_distances else None,
        }
        if not is_apart:
            return fields | self.rows({"flows": flows})
        from gsc_hpc.results.frames import as_frame  # Polars is slow to import

        frame = as_frame("flows", self.view("flows", flows))
        return fields | {"flows": None, "flows_file": flow_file.NAME, "flow_table": frame}
