"""The audit of one period in one scenario."""

from math import fsum, inf, isnan
from typing import NamedTuple

from gsc_hpc.model.audit.customers import check_orders, check_single_sources
from gsc_hpc.model.audit.lanes import KM_ROUNDING, LaneChecker
from gsc_hpc.model.audit.ledger import DUST, TRANSPORT, UNSERVED, Ledger
from gsc_hpc.model.audit.limits import BlockFigure
from gsc_hpc.model.audit.places import PlaceChecker
from gsc_hpc.model.audit.rules import CHECKS, AuditedBlock, RuleReading
from gsc_hpc.model.audit.tariffs import TOLERANCE, Tariffs
from gsc_hpc.model.network import METRICS, Limit, Network
from gsc_hpc.model.plan import Plan

_TIER_OF_SCOPE = {"suppliers": "supplier", "plants": "plant", "dcs": "dc"}


class BlockTotals(NamedTuple):
    violations: tuple[str, ...]  # of all but the limits
    objective: float
    cost: float
    co2: float
    water: float
    throughput: tuple[float, ...]  # for each site
    supplied: tuple[float, ...]  # the throughput of each supplier
    trips: dict[int, int]  # by lane in use
    demand: float  # the weight ordered
    unserved: float  # by weight
    co2_price: float
    water_price: float
    readings: tuple[RuleReading, ...] = ()


class BlockChecker:
    """Making one checks every rule but the limits."""

    def __init__(self, network: Network, plan: Plan, tariffs: Tariffs) -> None:
        self._network = network
        self._tariffs = tariffs
        self._ledger = Ledger(network)
        self._lanes = LaneChecker(self._ledger, plan, tariffs)
        self._places = PlaceChecker(self._ledger, plan, self._lanes)
        self._unserved = check_orders(self._ledger, plan, self._lanes)
        check_single_sources(self._ledger, self._lanes)
        self._readings: list[RuleReading] = []
        for name, check in CHECKS.items():
            changed = tariffs.network if name.startswith("lanes.") else network
            if changed.has_figure(name):
                check(
                    AuditedBlock(name, changed, plan, self._places, self._lanes, self._ledger, self._readings)
                )

    def totals(self) -> BlockTotals:
        network = self._network
        ledger = self._ledger
        cost, co2, water = (ledger.total(metric, ledger.charges) for metric in METRICS)
        return BlockTotals(
            violations=tuple(ledger.violations),
            objective=fsum([cost, network.co2_price * co2, network.water_price * water]),
            cost=cost,
            co2=co2,
            water=water,
            throughput=tuple(self._places.throughput[network.first_site :]),
            supplied=tuple(self._places.throughput[: network.first_site]),
            trips=self._lanes.trips,
            demand=ledger.ordered,
            unserved=self._unserved,
            co2_price=network.co2_price,
            water_price=network.water_price,
            readings=tuple(self._readings),
        )

    def limited_figure(self, limit: Limit) -> BlockFigure:
        if limit.scope == "customers":
            figure, slack = self._distance(limit)
        elif limit.metric == "sites":
            figure = self._site_count(limit)
            slack = 0.0
        elif limit.metric == "throughput":
            handled = enumerate(self._places.throughput)
            figure = fsum(weight for node, weight in handled if self._is_in_scope(node, limit))
            slack = TOLERANCE * abs(figure) + self._ledger.dust
        else:
            accounts = list(self._ledger.charges)
            figure = self._ledger.total(limit.metric, (x for x in accounts if self._is_in_scope(x, limit)))
            # Rounding on the lanes and sites in use must not break a limit of zero.
            slack = TOLERANCE * abs(figure) + DUST * self._ledger.total(limit.metric, accounts)
        return BlockFigure(figure, slack, self._ledger.ordered)

    def _site_count(self, limit: Limit) -> float:
        """Suppliers count in every scope but the total."""
        first = self._network.first_site if limit.scope == "total" else 0
        return float(sum(node >= first and self._is_in_scope(node, limit) for node in self._places.running))

    def _distance(self, limit: Limit) -> tuple[float, float]:
        """A share of the weight ordered or a mean over it, and its slack. With no orders, any limit holds."""
        ordered = self._ledger.ordered
        legs = [(self._tariffs.km(lane), weight) for lane, weight in self._lanes.last_lanes]
        if any(isnan(km) for km, _ in legs):
            fault = f"The limit on {limit.metric} needs the km of a lane that has none."
            self._ledger.violations.append(fault)
        if not ordered:
            return 0.0, inf
        if limit.metric == "service":
            return fsum(w for km, w in legs if km <= limit.km * (1 + KM_ROUNDING)) / ordered, TOLERANCE
        figure = fsum(km * weight for km, weight in legs) / ordered
        return figure, TOLERANCE * figure

    def _is_in_scope(self, account: int, limit: Limit) -> bool:
        if limit.scope == "total":
            return True
        if account in (TRANSPORT, UNSERVED):
            return account == TRANSPORT and limit.scope == "transport"
        if limit.scope == "node":
            return account == limit.node
        if limit.scope == "group":
            return self._network.groups[account] == limit.group
        return self._network.node_types[account] == _TIER_OF_SCOPE.get(limit.scope)
