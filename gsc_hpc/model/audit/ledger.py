"""What one period of one scenario is charged, and the rules that it breaks."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from math import fsum

from gsc_hpc.model.audit.tariffs import TOLERANCE
from gsc_hpc.model.network import METRICS, Network

DUST = 1e-12  # of total demand
TRANSPORT = -1  # the account of lanes; suppliers and sites have theirs under their node number
UNSERVED = -2


class Ledger:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.violations: list[str] = []
        self.charges: dict[int, list[tuple[float, float, float]]] = defaultdict(list)
        self.ordered = fsum(network.customers.demand.tolist())
        self.dust = DUST * self.ordered

    def charge(self, account: int, rates: Sequence[float], times: float = 1.0) -> None:
        cost, co2, water = rates
        self.charges[account].append((cost * times, co2 * times, water * times))

    def total(self, metric: str, accounts: Iterable[int]) -> float:
        column = METRICS.index(metric)
        return fsum([entry[column] for account in accounts for entry in self.charges[account]])

    def report(self, node: int, fault: str) -> None:
        self.violations.append(f"{self.network.node_name(node)} {fault}.")

    def differ(self, one: float, other: float) -> bool:
        return one != other and abs(one - other) > TOLERANCE * max(abs(one), abs(other)) + self.dust

    def check_quantity(self, name: str, quantity: float, capacity: float) -> None:
        if quantity < -self.dust:
            self.violations.append(f"{name} has the negative quantity {quantity:.10g}.")
        if quantity > capacity and self.differ(quantity, capacity):
            self.violations.append(f"{name} handles {quantity:.10g}, above its capacity of {capacity:.10g}.")
