"""The charges and rules of every network, and the flows of one with a single product."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from math import fsum

from gsc_hpc.model.audit.names import energy_name, lane_name
from gsc_hpc.model.audit.tariffs import TOLERANCE, Charge, Tariffs
from gsc_hpc.model.network import METRICS, Limit, Network, Status
from gsc_hpc.model.plan import CLOSED, Plan

DUST = 1e-12  # of total demand
TRANSPORT = -1  # the account of lanes; suppliers and sites have theirs under their node number

_TIER_OF_SCOPE = {"suppliers": "supplier", "plants": "plant", "dcs": "dc"}


class PlanChecker:
    def __init__(self, network: Network, plan: Plan, tariffs: Tariffs) -> None:
        self.network, self.plan, self.tariffs = network, plan, tariffs
        self._first_site, self._first_customer = network.first_site, network.first_customer
        self._n_sources = network.n_sources
        self.violations: list[str] = []
        self.charges: dict[int, list[tuple[float, float, float]]] = defaultdict(list)
        self.trips: dict[int, int] = {}
        self.ordered = fsum(network.customers.demand.tolist())
        self.unserved: list[float] = []  # weights
        self._running: set[int] = set()
        self._arrivals: dict[int, list[float]] = defaultdict(list)
        self._departures: dict[int, list[float]] = defaultdict(list)
        self._dust = DUST * self.ordered

    def check(self) -> None:
        self.enter_flows()
        self.enter_suppliers()
        self.enter_sites()
        self.enter_energy()
        self.check_demand()

    def throughput(self, node: int) -> float:
        return self.sent(node)

    def sent(self, node: int) -> float:
        return fsum(self._departures[node])

    def received(self, node: int) -> float:
        return fsum(self._arrivals[node])

    def total(self, metric: str, accounts: Iterable[int]) -> float:
        column = METRICS.index(metric)
        return fsum([entry[column] for account in accounts for entry in self.charges[account]])

    def enter_flows(self) -> None:
        for lane, quantity in zip(self.plan.lanes.tolist(), self.plan.quantity.tolist(), strict=True):
            origin, destination, capacity, unit = self.tariffs.lane(lane)
            self._departures[origin].append(quantity)
            self._arrivals[destination].append(quantity)
            self._charge_lane(unit, quantity)
            if not 0 <= quantity <= capacity:
                self._check_quantity(lane_name(self.network, lane), quantity, capacity)

    def enter_suppliers(self) -> None:
        suppliers = self.network.suppliers
        for node, capacity in enumerate(suppliers.capacity.tolist()):
            self._charge(node, suppliers.unit[node].tolist(), self.throughput(node))
            self._check_quantity(self.network.node_name(node), self.throughput(node), capacity)

    def enter_sites(self) -> None:
        network, options = self.network, self.network.options
        today = dict(
            zip(options.site[options.existing].tolist(), options.existing.nonzero()[0].tolist(), strict=True)
        )
        for site, (option, status) in enumerate(
            zip(self.plan.design.tolist(), network.sites.status.tolist(), strict=True)
        ):
            node = self._first_site + site
            self.check_balance(node)
            self._check_status(node, status, runs=option != CLOSED)
            if option == CLOSED:
                if site in today:
                    self._charge(node, options.closing[today[site]].tolist())
                continue
            self._running.add(node)
            if today.get(site) != option:
                self._charge(node, options.opening[option].tolist())
            self._charge(node, options.fixed[option].tolist())
            self._charge(node, options.unit[option].tolist(), handled := self.throughput(node))
            self._charge(node, [float(options.social_cost[option]), 0, 0])
            self._charge(node, [float(options.risk_loss[option]), 0, 0], float(options.risk_rate[option]))
            self._check_quantity(network.node_name(node), handled, float(options.capacity[option]))

    def check_balance(self, node: int) -> None:
        sent, received = self.sent(node), self.received(node)
        if node >= self._n_sources and self._differ(received, sent):
            self._report(node, f"receives {received:.10g} but sends {sent:.10g}")

    def enter_energy(self) -> None:
        network, energy = self.network, self.network.energy
        made = defaultdict(list)
        for row, quantity in enumerate(self.plan.production.tolist()):
            node = self._first_site + int(energy.site[row])
            made[node].append(quantity)
            self._charge(node, energy.unit[row].tolist(), quantity)
            capacity = float(energy.capacity[row])
            if not 0 <= quantity <= capacity:
                self._check_quantity(energy_name(network, row), quantity, capacity)
        for node, quantities in made.items():
            if self._differ(fsum(quantities), handled := self.throughput(node)):
                verb = "handles" if network.terms else "sends"
                self._report(node, f"makes {fsum(quantities):.10g} on its energies but {verb} {handled:.10g}")

    def check_demand(self) -> None:
        for node, demand in enumerate(self.network.customers.demand.tolist(), self.network.first_customer):
            if self._differ(self.received(node), demand):
                self._report(node, f"receives {self.received(node):.10g} for a demand of {demand:.10g}")

    def limited_figure(self, limit: Limit) -> tuple[float, float]:
        """The figure, and how far rounding may have moved it."""
        accounts = [account for account in self.charges if self._in_scope(account, limit)]
        if limit.metric == "sites":
            return float(len(self._running.intersection(accounts))), 0.0
        figure = self.total(limit.metric, accounts)
        # Rounding on the lanes and sites in use must not break a limit of zero.
        return figure, TOLERANCE * abs(figure) + DUST * self.total(limit.metric, list(self.charges))

    def _in_scope(self, account: int, limit: Limit) -> bool:
        if account == TRANSPORT:
            return limit.scope in ("total", "transport")
        if limit.scope == "node":
            return account == limit.node
        return limit.scope == "total" or self.network.node_types[account] == _TIER_OF_SCOPE.get(limit.scope)

    def _charge(self, account: int, rates: Sequence[float], times: float = 1.0) -> None:
        cost, co2, water = rates
        self.charges[account].append((cost * times, co2 * times, water * times))

    def _charge_lane(self, charge: Charge, times: float) -> None:
        self._charge(TRANSPORT, charge.rates, times)
        self.violations += charge.faults

    def _check_status(self, node: int, status: int, runs: bool) -> None:
        if status and status == (Status.CLOSED if runs else Status.OPEN):
            self._report(node, f"has the status {Status(status).name.lower()}, and the plan goes against it")
        if not runs and self._differ(handled := max(self.throughput(node), self.received(node)), 0):
            self._report(node, f"does not run but handles {handled:.10g}")

    def _report(self, node: int, fault: str) -> None:
        self.violations.append(f"{self.network.node_name(node)} {fault}.")

    def _differ(self, one: float, other: float) -> bool:
        return one != other and abs(one - other) > TOLERANCE * max(abs(one), abs(other)) + self._dust

    def _check_quantity(self, name: str, quantity: float, capacity: float) -> None:
        if quantity < -self._dust:
            self.violations.append(f"{name} has the negative quantity {quantity:.10g}.")
        if quantity > capacity and self._differ(quantity, capacity):
            self.violations.append(f"{name} handles {quantity:.10g}, above its capacity of {capacity:.10g}.")
