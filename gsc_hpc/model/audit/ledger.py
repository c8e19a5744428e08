"""What one period of one scenario is charged and earns, and the rules that it breaks."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain
from math import fsum
from operator import itemgetter
from typing import Literal

from gsc_hpc.model.network import METRICS, Network

TOLERANCE = 1e-6  # of the figure concerned
DUST = 1e-12  # of total demand

# The accounts by which limits pick charges. Suppliers and sites have theirs under their node number.
TRANSPORT = -1
CUSTOMERS = -2
REVENUE = -3  # no part of any total of cost

LaneKind = Literal["carriage", "trips", "lane tariff"]
CustomerKind = Literal["unserved", "uncollected", "revenue"]
StandingKind = Literal["opening", "fixed", "closing", "social", "risk"]
Kind = LaneKind | CustomerKind | StandingKind | Literal["handling", "energy", "recipe", "holding", "tariff"]

_ACCOUNTS: dict[Kind, int] = {
    "carriage": TRANSPORT,
    "trips": TRANSPORT,
    "lane tariff": TRANSPORT,
    "unserved": CUSTOMERS,
    "uncollected": CUSTOMERS,
    "revenue": REVENUE,
}

# Cost, CO2, water; then the kind, the place, and the product if it concerns only one; and the row that
# gives its CO2, unless that is a lane's.
Entry = tuple[float, float, float, Kind, int, int | None, int]
ByPlace = dict[int, dict[int, float]]  # quantities by node and product


class Ledger:
    def __init__(self, network: Network, usual_weight: float = 0.0) -> None:
        """`usual_weight` sizes the rounding where goods may move in a block that has no orders."""
        self.network = network
        self.violations: list[str] = []
        self.entries: dict[int, list[Entry]] = defaultdict(list)  # by account
        self.ordered = fsum(network.customers.demand.tolist())
        self.scale = max(self.ordered, usual_weight)
        self.dust = DUST * self.scale

    def charge(
        self,
        kind: Kind,
        place: int,
        rates: Sequence[float],
        times: float = 1.0,
        product: int | None = None,
        row: int = 0,
    ) -> None:
        """Every charge comes through here. Its place is a node, or a lane for a `LaneKind`."""
        cost, co2, water = rates
        entry = (cost * times, co2 * times, water * times, kind, place, product, row)
        self.entries[_ACCOUNTS.get(kind, place)].append(entry)

    def charge_money(self, kind: Kind, place: int, amount: float, product: int | None = None) -> None:
        """A sum that the tables give only as a cost, even where the metrics have changed places."""
        rates = [0.0] * len(METRICS)
        rates[self.network.unserved_metric] = amount
        self.charge(kind, place, rates, product=product)

    @property
    def accounts(self) -> list[int]:
        """Those that are charged."""
        return [account for account in self.entries if account != REVENUE]

    def total(self, metric: str, accounts: Iterable[int]) -> float:
        column = METRICS.index(metric)
        return fsum([entry[column] for account in accounts for entry in self.entries[account]])  # type: ignore[misc]

    def totals(self) -> list[float]:
        """For each metric, over all accounts."""
        entries = list(chain.from_iterable(self.entries[account] for account in self.accounts))
        return [fsum(map(itemgetter(column), entries)) for column in range(len(METRICS))]

    def money(self, kinds: Sequence[Kind], accounts: Iterable[int]) -> float:
        column = self.network.unserved_metric
        entries = (entry for account in accounts for entry in self.entries.get(account, ()))
        return fsum([entry[column] for entry in entries if entry[3] in kinds])  # type: ignore[misc]

    def report(self, node: int, fault: str) -> None:
        self.violations.append(f"{self.network.node_name(node)} {fault}.")

    def differ(self, one: float, other: float) -> bool:
        return one != other and abs(one - other) > TOLERANCE * max(abs(one), abs(other)) + self.dust

    def exceeds(self, one: float, other: float, weight: float = 1.0) -> bool:
        """By more than rounding. Both are quantities of which a unit has this weight."""
        return one > other and self.differ(one * weight, other * weight)

    def check_quantity(self, name: str, quantity: float, capacity: float) -> None:
        if quantity < -self.dust:
            self.violations.append(f"{name} has the negative quantity {quantity:.10g}.")
        if self.exceeds(quantity, capacity):
            self.violations.append(f"{name} handles {quantity:.10g}, above its capacity of {capacity:.10g}.")
