"""The checks of the rules in FIGURES. Each measures what a block's plan reaches."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from gsc_hpc.model.audit.lanes import LaneChecker
from gsc_hpc.model.audit.ledger import Ledger
from gsc_hpc.model.audit.names import row_name
from gsc_hpc.model.audit.places import PlaceChecker
from gsc_hpc.model.audit.stock import StockChecker
from gsc_hpc.model.figures import FIGURES
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import CLOSED, Plan


class RuleReading(NamedTuple):
    """A cell that applies to a plan, whether it is met or not."""

    figure: str
    row: int
    value: float  # the bound that is enforced
    reached: float


@dataclass
class AuditedBlock:
    """One of FIGURES in one period of one scenario, with the totals of its plan."""

    name: str
    network: Network  # with this figure after the block's changes; of the lanes, those in use
    plan: Plan
    places: PlaceChecker  # has `throughput` by node, and `running`
    lanes: LaneChecker  # has `weights` by lane in use, and `sent` and `received` by node and product
    stock: StockChecker
    ledger: Ledger
    readings: list[RuleReading]

    def at_least(self, row: int, verb: str, amount: float, per: float = 1.0, cap: float = inf) -> None:
        """amount ≥ min(the row's figure, cap) × per. A fault reads: row, verb, amount / per."""
        self._compare(row, verb, amount, per, cap, "below")

    def at_most(self, row: int, verb: str, amount: float, per: float = 1.0) -> None:
        """amount ≤ the row's figure × per."""
        self._compare(row, verb, amount, per, inf, "above")

    def _compare(self, row: int, verb: str, amount: float, per: float, cap: float, fault: str) -> None:
        value = self.network.figure(self.name).item(row)
        if value == FIGURES[self.name].default or not per:
            return
        value = min(value, cap)
        self.readings.append(RuleReading(self.name, row, value, amount / per))
        is_beyond = amount < value * per if fault == "below" else amount > value * per
        if is_beyond and self.ledger.differ(amount, value * per):
            table, column = self.name.split(".")
            reached = f"{row_name(self.network, table, row)} {verb} {amount / per:.10g}"
            self.ledger.violations.append(f"{reached}, {fault} its {column} of {value:.10g}.")


Check = Callable[[AuditedBlock], None]
CHECKS: dict[str, Check] = {}


def checks(name: str) -> Callable[[Check], Check]:
    """The function is called for each block in which some row gives this figure."""
    return lambda check: CHECKS.setdefault(name, check)


@checks("suppliers.min_throughput")
def _least_bought(block: AuditedBlock) -> None:
    for node, capacity in enumerate(block.network.suppliers.capacity.tolist()):
        if node in block.places.running:
            block.at_least(node, "handles", block.places.throughput[node], cap=capacity)


@checks("options.min_throughput")
def _least_handled(block: AuditedBlock) -> None:
    capacity = block.network.options.capacity
    for node, option in enumerate(block.plan.design.tolist(), block.network.first_site):
        if option != CLOSED:
            block.at_least(option, "handles", block.places.throughput[node], cap=capacity.item(option))


@checks("options.storage")
def _most_kept(block: AuditedBlock) -> None:
    for node, option in enumerate(block.plan.design.tolist(), block.network.first_site):
        if option != CLOSED:
            block.at_most(option, "keeps", block.stock.weight(node))


@checks("lanes.min_flow")
def _least_carried(block: AuditedBlock) -> None:
    for lane, weight in block.lanes.weights.items():
        block.at_least(lane, "carries", weight)
