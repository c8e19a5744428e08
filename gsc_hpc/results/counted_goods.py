"""Which goods counted as throughput, for a solution that has no list `passed` and no column `waiting`.

Where a site both uses a product and sends it on, the flows leave that open. An LP finds the split that comes
nearest to the rules and to the figures stated. It only proposes one: the audit then judges the plan.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from math import inf
from typing import Any

import highspy
import numpy as np

from gsc_hpc.analysis.per_block import PlannedBlock, each_block
from gsc_hpc.model.audit import DUST, Audit
from gsc_hpc.model.audit.balance import Handling
from gsc_hpc.model.network import METRICS, Network
from gsc_hpc.model.operations import ANY
from gsc_hpc.model.plan import CLOSED, BlockPlan
from gsc_hpc.results.operation_tables import site_amounts
from gsc_hpc.results.plan_lookup import FoundPlan
from gsc_hpc.util.arrays import Floats

# What it costs to miss each kind of row. Totals come last, as tariffs make them inexact.
_BALANCE = 1e3
_FIGURE = 1.0
_TOTAL = 1e-3

_Terms = list[tuple[int, float]]  # columns and their coefficients
_Cell = tuple[int, int, int, int]  # period, scenario, node, product


def with_counted_goods(
    network: Network, found: FoundPlan, checked: Audit, solution: Mapping[str, Any]
) -> BlockPlan:
    """`checked` is the audit of the plan as found, in which nothing waits and the least is passed on."""
    splits = _Splits(network, found, checked, solution)
    return splits.solved() if splits.passed else found.plan


class _Splits:
    def __init__(
        self, network: Network, found: FoundPlan, checked: Audit, solution: Mapping[str, Any]
    ) -> None:
        self.passed: dict[_Cell, int] = {}  # the column of how much more is passed on than in `checked`
        self._waiting: dict[_Cell, int] = {}
        self._network = network
        self._found = found
        self._checked = checked
        self._highs = highspy.Highs()
        self._highs.silent()
        self._sites = {(x.get("period") or "", x["type"], x["id"]): x for x in solution["sites"]}
        totals = solution.get("totals") or [solution]
        self._totals = {(x.get("period") or "", x.get("scenario") or ""): x for x in totals}
        self._expected: dict[tuple[int, int], _Terms] = defaultdict(list)  # throughput, by period and node
        for block in each_block(network, found.plan):
            self._add_block(block)
        self._add_expected_throughputs()

    def solved(self) -> BlockPlan:
        self._highs.run()
        values = self._highs.getSolution().col_value
        network = self._network
        passed = np.array([[site_amounts(network, x, "passed") for x in row] for row in self._checked.blocks])
        waiting = np.zeros(passed.shape)
        for amounts, columns in ((passed, self.passed), (waiting, self._waiting)):
            for (period, scenario, node, product), column in columns.items():
                amounts[period, scenario, node - network.first_site, product] += values[column]
        for amounts in (passed, waiting):
            amounts[abs(amounts) <= DUST * self._checked.demand] = 0.0
        return BlockPlan(
            tuple(
                tuple(replace(own, passed=passed[t, s], waiting=waiting[t, s]) for s, own in enumerate(row))
                for t, row in enumerate(self._found.plan.plans)
            )
        )

    def _add_block(self, block: PlannedBlock) -> None:
        checked = self._checked.blocks[block.period][block.scenario]
        by_site: dict[int, dict[int, int]] = defaultdict(dict)  # columns by node and product
        for (node, product), handling in (checked.handlings or {}).items():
            if handling.may_wait and block.plan.design[node - block.network.first_site] != CLOSED:
                by_site[node][product] = self._add_balance(block, node, product)
        charges = [x for node, columns in by_site.items() for x in self._add_site(block, node, columns)]
        horizon = self._network.horizon
        stated = self._totals.get((horizon.periods[block.period], horizon.scenarios[block.scenario]), {})
        for metric, name in enumerate(METRICS):
            if isinstance(total := stated.get(name), float | int):
                terms = [(column, rates[metric]) for column, rates in charges]
                self._add_row(terms, getattr(checked, name), total, total, _TOTAL)

    def _add_balance(self, block: PlannedBlock, node: int, product: int) -> int:
        """As `Balance.check`: passed ≤ sent + stock − waiting ≤ passed + own. Returns the column passed."""
        cell = block.period, block.scenario, node, product
        handling = self._handling(cell)
        balance = handling.balance
        listed = block.network.site_products
        capacity = listed.capacity[(listed.node == node) & (listed.product == product)].min(initial=inf)
        most = max(min(balance.received, capacity), 0.0) if handling.may_pass else 0.0
        self.passed[cell] = passed = self._add_column(-handling.passed, most - handling.passed)
        self._waiting[cell] = waiting = self._add_column(0.0, max(balance.closing.quantity, 0.0))
        terms = [(passed, 1.0), (waiting, 1.0)]
        leaves = balance.sent + balance.closing.quantity
        self._add_row(terms, handling.passed, -inf, leaves, _BALANCE)
        before = block.period - 1, block.scenario, node, product
        if before in self._waiting and (kept := self._handling(before).balance.closing.quantity):
            terms = [*terms, (self._waiting[before], -balance.opening.quantity / kept)]
        own = handling.made + balance.given + balance.opening.quantity
        self._add_row(terms, handling.passed + own, leaves, inf, _BALANCE)
        return passed

    def _add_site(self, block: PlannedBlock, node: int, columns: dict[int, int]) -> list[tuple[int, Floats]]:
        """Returns what a unit of each column is charged."""
        network = block.network
        site = node - network.first_site
        option = block.plan.design[site]
        weight = network.products.weight
        terms = [(column, weight[product]) for product, column in columns.items()]
        now = self._checked.blocks[block.period][block.scenario].throughput[site]
        capacity = network.options.capacity[option]
        least = min(network.figure("options.min_throughput")[option], capacity)
        self._add_row(terms, now, least, capacity, _FIGURE)
        if (sources := network.energy.site == site).any():
            produced = block.plan.production[sources].sum()
            self._add_row(terms, now, produced, produced, _FIGURE)
        if (peak := self._stated(block.period, node, "peak_throughput")) is not None:
            self._add_row(terms, now, -inf, peak, _FIGURE)
        chance = self._network.horizon.probability[block.scenario]
        self._expected[block.period, node] += [(column, chance * each) for column, each in terms]
        self._add_machines(block, node, columns)
        listed = network.site_products
        own_rates = {listed.product[row]: listed.unit[row] for row in np.flatnonzero(listed.node == node)}
        shared = network.options.unit[option]
        return [(column, weight[x] * shared + own_rates.get(x, 0.0)) for x, column in columns.items()]

    def _add_machines(self, block: PlannedBlock, node: int, columns: dict[int, int]) -> None:
        machines = block.network.machines
        uses = block.network.machine_hours
        now = self._checked.blocks[block.period][block.scenario].machine_hours
        for row in np.flatnonzero(machines.node == node).tolist():
            hours: dict[int, float] = {}
            for site in (ANY, node):  # the site's own rows win
                holds = (uses.machine == machines.machine[row]) & (uses.node == site)
                hours |= dict(zip(uses.product[holds].tolist(), uses.hours[holds].tolist(), strict=True))
            stated = self._found.hours[block.period, block.scenario][row]
            terms = [(column, hours.get(product, 0.0)) for product, column in columns.items()]
            self._add_row(terms, now[row], stated, stated, _FIGURE)

    def _add_expected_throughputs(self) -> None:
        chances = self._network.horizon.probability.tolist()
        for (period, node), terms in self._expected.items():
            if (stated := self._stated(period, node, "throughput")) is not None:
                blocks = zip(chances, self._checked.blocks[period], strict=True)
                now = sum(chance * x.throughput[node - self._network.first_site] for chance, x in blocks)
                self._add_row(terms, now, stated, stated, _FIGURE)

    def _handling(self, cell: _Cell) -> Handling:
        handlings = self._checked.blocks[cell[0]][cell[1]].handlings
        assert handlings
        return handlings[cell[2:]]

    def _stated(self, period: int, node: int, name: str) -> float | None:
        network = self._network
        key = network.horizon.periods[period], network.node_types[node], network.node_ids[node]
        return self._sites.get(key, {}).get(name)

    def _add_column(self, least: float, most: float, cost: float = 0.0) -> int:
        self._highs.addCol(cost, least, most, 0, np.zeros(0, np.int32), np.zeros(0))
        return int(self._highs.getNumCol()) - 1

    def _add_row(self, terms: _Terms, now: float, least: float, most: float, penalty: float) -> None:
        """least ≤ now + terms ≤ most, which may be missed at a penalty for each unit of the largest term."""
        if not (size := max((abs(value) for _, value in terms), default=0.0)):
            return
        misses = [(self._add_column(0.0, inf, penalty), sign * size) for sign in (1, -1)]
        columns, values = zip(*terms, *misses, strict=True)
        self._highs.addRow(
            least - now, most - now, len(columns), np.array(columns, np.int32), np.array(values)
        )
