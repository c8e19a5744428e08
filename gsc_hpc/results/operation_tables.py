"""The lists of what happens to goods besides moving: runs, stock, returns left behind, and machines."""

import numpy as np

from gsc_hpc.analysis.per_block import PlannedBlock
from gsc_hpc.model.audit import BlockTotals
from gsc_hpc.model.network import Network
from gsc_hpc.results.flow_table import BlockRows
from gsc_hpc.results.material_table import MaterialTable
from gsc_hpc.results.rows import Table, Texts
from gsc_hpc.util.arrays import Floats, Index


def site_amounts(network: Network, checked: BlockTotals, name: str) -> Floats:
    """(sites, products) what is "made" or "passed", as the audit found it."""
    amounts = np.zeros((len(network.sites), len(network.products.ids)))
    for (node, product), handling in (checked.handlings or {}).items():
        amounts[node - network.first_site, product] = getattr(handling, name)
    return amounts


class OperationTables:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._runs = BlockRows(network)
        self._stock = BlockRows(network)
        self._passed = BlockRows(network)
        self._uncollected = BlockRows(network)
        self._machines = BlockRows(network)
        self._throughputs = BlockRows(network)
        self._materials = MaterialTable(network)
        self._nodes = np.arange(network.first_site, network.first_customer)
        self._is_operating = np.isin(self._nodes, [*network.site_recipes.node, *network.stock.node])

    def add(self, block: PlannedBlock, checked: BlockTotals) -> None:
        network = block.network
        plan = block.plan
        runs = np.zeros(0) if plan.runs is None else plan.runs
        self._runs.add(block, runs, node=network.site_recipes.node, recipe=network.site_recipes.recipe)
        machines = network.machines
        hours = np.array(checked.machine_hours, float)
        self._machines.add(block, hours, node=machines.node, machine=machines.machine, most=machines.hours)
        passed = site_amounts(network, checked, "passed") * self._is_operating[:, None]
        _add_cells(self._passed, block, passed, network.first_site)
        _add_cells(self._uncollected, block, plan.uncollected, network.first_customer)
        waiting = np.zeros(passed.shape) if plan.waiting is None else plan.waiting
        _add_cells(self._stock, block, plan.stock, network.first_site, waiting=waiting)
        self._throughputs.add(block, np.array(checked.throughput, float), node=self._nodes)
        self._materials.add(block, checked, site_amounts(network, checked, "made").sum(axis=0))

    def tables(self) -> dict[str, Table]:
        network = self._network
        runs = self._runs
        machines = self._machines
        left = self._uncollected
        stock = self._stock
        return {
            "runs": {
                **self._sites(runs["node"]),
                "recipe": Texts(network.recipes.ids, runs["recipe"]),
                "quantity": runs["quantity"],
                **runs.when(),
            },
            "stock": {
                **self._sites(stock["node"]),
                **self._amounts(stock),
                "waiting": stock["waiting"],
                **stock.when(),
            },
            "passed": self._sites(self._passed["node"]) | self._amounts(self._passed) | self._passed.when(),
            "uncollected": {
                "customer": Texts(network.node_ids, left["node"]),
                **self._amounts(left),
                **left.when(),
            },
            "machines": {
                **self._sites(machines["node"]),
                "machine": Texts(network.machines.ids, machines["machine"]),
                "hours": machines["quantity"],
                "capacity": machines["most"],
                **machines.when(),
            },
            "throughputs": {
                **self._sites(self._throughputs["node"]),
                "quantity": self._throughputs["quantity"],
                **self._throughputs.when(),
            },
            "materials": self._materials.table(),
        }

    def _sites(self, nodes: Index) -> Table:
        network = self._network
        return {"site": Texts(network.node_ids, nodes), "site_type": Texts(network.node_types, nodes)}

    def _amounts(self, rows: BlockRows) -> Table:
        return {"product": Texts(self._network.products.ids, rows["product"]), "quantity": rows["quantity"]}


def _add_cells(
    rows: BlockRows, block: PlannedBlock, quantity: Floats | None, first_node: int, **further: Floats
) -> None:
    """From arrays of (places, products)."""
    quantity = np.zeros((0, 0)) if quantity is None else quantity
    place, product = np.nonzero(quantity)
    columns = {name: cells[place, product] for name, cells in further.items()}
    rows.add(block, quantity[place, product], node=first_node + place, product=product, **columns)
