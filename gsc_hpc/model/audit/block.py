"""The audit of one period in one scenario."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import fsum, inf, isnan
from typing import NamedTuple

from gsc_hpc.model.audit.balance import Handling
from gsc_hpc.model.audit.customers import check_orders, check_single_sources, enter_revenue
from gsc_hpc.model.audit.lane_rates import LaneRates
from gsc_hpc.model.audit.lanes import KM_ROUNDING, LaneChecker
from gsc_hpc.model.audit.ledger import CUSTOMERS, DUST, REVENUE, TOLERANCE, TRANSPORT, Ledger
from gsc_hpc.model.audit.limits import BlockFigure
from gsc_hpc.model.audit.machines import check_machines
from gsc_hpc.model.audit.places import PlaceChecker
from gsc_hpc.model.audit.recipes import RecipeChecker
from gsc_hpc.model.audit.returns import Due, add_returns, check_returns
from gsc_hpc.model.audit.rules import CHECKS, AuditedBlock, RuleReading
from gsc_hpc.model.audit.scopes import co2_in_scope
from gsc_hpc.model.audit.stock import Levels, StockChecker
from gsc_hpc.model.audit.tariffs import TariffCharger
from gsc_hpc.model.network import Limit, Network
from gsc_hpc.model.operations import Recipes
from gsc_hpc.model.plan import Plan
from gsc_hpc.model.scopes import SCOPE_METRICS
from gsc_hpc.util.arrays import Ints

_TIER_OF_SCOPE = {"suppliers": "supplier", "plants": "plant", "dcs": "dc"}


class GroupWeights(NamedTuple):
    demand: float
    returned: float
    collected: float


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
    revenue: float = 0.0
    trading: float = 0.0  # of the soft limits whose sums fall here; it is in `objective`
    returned: float = 0.0  # the weight of the returns that arise
    collected: float = 0.0  # by weight
    machine_hours: tuple[float, ...] = ()  # for each of `network.machines`
    tariff_amounts: Mapping[tuple[str, int], float] = {}  # those charged, by table and row
    tariff_charges: Mapping[tuple[str, int], float] = {}  # and what each comes to
    group_weights: Mapping[str, GroupWeights] = {}  # for each group of customers that a limit names
    # By a site's node and a product. None unless the network has recipes, returns or stock.
    handlings: dict[tuple[int, int], Handling] | None = None


@dataclass
class Course:
    """How far one scenario has come, and what its earlier periods hand on."""

    scenario: int
    usual_weight: float  # as in `Ledger`
    widest_recipes: Recipes
    period: int = 0
    stock: Levels | None = None
    returns: Due = field(default_factory=dict)


class BlockChecker:
    """Making one checks every rule but the limits, and takes `course` on to the next period."""

    def __init__(
        self, network: Network, plan: Plan, rates: LaneRates, course: Course, next_design: Ints | None
    ) -> None:
        self._network = network
        self._rates = rates
        self._ledger = ledger = Ledger(network, course.usual_weight)
        self._tariffs = tariffs = TariffCharger(ledger)
        self._lanes = lanes = LaneChecker(ledger, plan, rates)
        tariffs.charge_lanes(lanes.weights, rates.km)
        recipes = RecipeChecker(ledger, plan, tariffs, course.widest_recipes)
        stock = StockChecker(ledger, plan, course.stock, next_design)
        self._places = PlaceChecker(ledger, plan, lanes, recipes, stock, tariffs)
        self._machine_hours = check_machines(ledger, self._places.handled, recipes, tariffs)
        self._unserved = check_orders(ledger, plan, lanes)
        check_single_sources(ledger, lanes)
        enter_revenue(ledger, lanes)
        add_returns(course.returns, network, lanes, course.period, course.scenario)
        self._collections = check_returns(ledger, plan, lanes, course.returns.pop(course.period, {}))
        course.stock = stock.carried
        course.period += 1
        self._readings: list[RuleReading] = []
        for name, check in CHECKS.items():
            changed = rates.network if name.startswith("lanes.") else network
            if changed.has_figure(name):
                check(AuditedBlock(name, changed, plan, self._places, lanes, stock, ledger, self._readings))

    def totals(self) -> BlockTotals:
        network = self._network
        ledger = self._ledger
        cost, co2, water = ledger.totals()
        revenue = ledger.money(["revenue"], [REVENUE])
        of_all = self._weights_of("")
        return BlockTotals(
            violations=tuple(ledger.violations),
            objective=fsum([cost, -revenue, network.co2_price * co2, network.water_price * water]),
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
            revenue=revenue,
            returned=of_all.returned,
            collected=of_all.collected,
            group_weights={group: self._weights_of(group) for group in network.limited_groups},
            machine_hours=self._machine_hours,
            tariff_amounts=self._tariffs.amounts,
            tariff_charges=self._tariffs.charges,
            handlings=self._places.handlings,
        )

    def limited_figure(self, limit: Limit) -> BlockFigure:
        if limit.metric == "collected":
            return self._share_collected(limit)
        if limit.scope == "customers":
            return self._distance(limit)
        if limit.metric == "sites":
            figure = self._site_count(limit)
            slack = 0.0
        elif limit.metric == "throughput":
            handled = enumerate(self._places.throughput)
            figure = fsum(weight for node, weight in handled if self._is_in_scope(node, limit))
            slack = TOLERANCE * abs(figure) + self._ledger.dust
        elif limit.metric == "investment":
            in_scope = (x for x in self._ledger.accounts if x >= 0 and self._is_in_scope(x, limit))
            figure = self._ledger.money(["opening", "closing"], in_scope)
            slack = TOLERANCE * figure
        elif limit.metric in SCOPE_METRICS:
            accounts = self._ledger.accounts
            counted = [x for x in accounts if self._is_in_scope(x, limit)]
            figure, whole = co2_in_scope(self._ledger, SCOPE_METRICS.index(limit.metric), counted)
            slack = TOLERANCE * abs(figure) + DUST * whole
        else:
            accounts = self._ledger.accounts
            figure = self._ledger.total(limit.metric, (x for x in accounts if self._is_in_scope(x, limit)))
            # Rounding on the lanes and sites in use must not break a limit of zero.
            slack = TOLERANCE * abs(figure) + DUST * self._ledger.total(limit.metric, accounts)
        return BlockFigure(figure, slack, self._ledger.ordered)

    def _weights_of(self, group: str) -> GroupWeights:
        """Of all the customers, if the group is blank."""
        ordered = self._ledger.ordered
        own = self._collections
        if group:
            is_member = self._network.customers_in(group)
            ordered = fsum(self._network.customers.demand[is_member].tolist())
            own = [x for x in own if is_member[x.customer]]
        return GroupWeights(ordered, fsum(x.returned for x in own), fsum(x.collected for x in own))

    def _share_collected(self, limit: Limit) -> BlockFigure:
        """With no returns, any quota holds."""
        _, returned, collected = self._weights_of(limit.group)
        if returned <= self._ledger.dust:
            return BlockFigure(0.0, inf, 0.0)
        return BlockFigure(collected / returned, TOLERANCE + self._ledger.dust / returned, returned)

    def _site_count(self, limit: Limit) -> float:
        """Suppliers count in every scope but the total."""
        first = self._network.first_site if limit.scope == "total" else 0
        return float(sum(node >= first and self._is_in_scope(node, limit) for node in self._places.running))

    def _distance(self, limit: Limit) -> BlockFigure:
        """A share of the weight ordered or a mean over it. With no orders, any limit holds."""
        network = self._network
        ordered = self._weights_of(limit.group).demand
        is_member = network.customers_in(limit.group)
        legs = [
            (self._rates.km(lane), weight)
            for lane, weight in self._lanes.last_lanes
            if is_member[network.lanes.destination[lane] - network.first_customer]
        ]
        if any(isnan(km) for km, _ in legs):
            fault = f"The limit on {limit.metric} needs the km of a lane that has none."
            self._ledger.violations.append(fault)
        if not ordered:
            return BlockFigure(0.0, inf, 0.0)
        if limit.metric == "service":
            near = fsum(weight for km, weight in legs if km <= limit.km * (1 + KM_ROUNDING))
            return BlockFigure(near / ordered, TOLERANCE, ordered)
        figure = fsum(km * weight for km, weight in legs) / ordered
        return BlockFigure(figure, TOLERANCE * figure, ordered)

    def _is_in_scope(self, account: int, limit: Limit) -> bool:
        if limit.scope == "total":
            return True
        if account in (TRANSPORT, CUSTOMERS):
            return account == TRANSPORT and limit.scope == "transport"
        if limit.scope == "node":
            return account == limit.node
        if limit.scope == "group":
            return self._network.groups[account] == limit.group
        return self._network.node_types[account] == _TIER_OF_SCOPE.get(limit.scope)
