"""What the audit finds for one period and one scenario."""

from dataclasses import dataclass, field
from math import fsum, nan

from gsc_hpc.model.audit.checker import PlanChecker
from gsc_hpc.model.audit.product_checker import ProductChecker
from gsc_hpc.model.audit.tariffs import Tariffs
from gsc_hpc.model.network import METRICS, Network
from gsc_hpc.model.plan import Plan


@dataclass(frozen=True)
class Audit:
    violations: tuple[str, ...]
    objective: float = nan
    cost: float = nan
    co2: float = nan
    water: float = nan
    throughput: tuple[float, ...] = ()  # for each site
    supplied: tuple[float, ...] = ()  # the throughput of each supplier
    trips: dict[int, int] = field(default_factory=dict)  # by lane in use, with terms
    demand: float = nan  # the weight ordered
    unserved: float = nan  # by weight
    co2_price: float = nan
    water_price: float = nan


def checker_of(network: Network, plan: Plan, tariffs: Tariffs) -> PlanChecker:
    """With every rule checked but the limits."""
    terms = network.terms
    checker = ProductChecker(network, terms, plan, tariffs) if terms else PlanChecker(network, plan, tariffs)
    checker.check()
    return checker


def totals_of(checker: PlanChecker) -> Audit:
    network = checker.network
    cost, co2, water = (checker.total(metric, checker.charges) for metric in METRICS)
    objective = fsum([cost, network.co2_price * co2, network.water_price * water])
    handled, first = tuple(map(checker.throughput, range(network.first_customer))), network.first_site
    return Audit(
        tuple(checker.violations),
        *(objective, cost, co2, water),
        throughput=handled[first:],
        supplied=handled[:first],
        trips=checker.trips,
        demand=checker.ordered,
        unserved=fsum(checker.unserved),
        co2_price=network.co2_price,
        water_price=network.water_price,
    )
