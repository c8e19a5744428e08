"""The front as users get it: each point an audited result, with what the step to it costs."""

from typing import Any, NamedTuple

import numpy as np

from gsc_hpc.analysis.idle_sites import settled_output
from gsc_hpc.config.settings import Settings
from gsc_hpc.model.blocks import POOLED
from gsc_hpc.model.derived import capped
from gsc_hpc.model.gap import Interval, checked_bound, ends
from gsc_hpc.model.income import has_income_or_trading, is_soft
from gsc_hpc.model.network import METRICS, Network
from gsc_hpc.model.solver_output import SolverOutput
from gsc_hpc.results.report.differences import (
    AS_IS,
    KEY_OF_BASE,
    TODAY,
    extra_cost,
    optimum_today,
    unserved_share,
)
from gsc_hpc.results.result import Result, build_result
from gsc_hpc.results.rows import Row
from gsc_hpc.solver.postprocess import with_analysis, with_as_is
from gsc_hpc.studies.front.front import Point, front_of, is_within, knee, least_cost, marginal_costs
from gsc_hpc.studies.front.point import EpsilonResult, Figures
from gsc_hpc.studies.front.settling import settled
from gsc_hpc.studies.front.tracing import EpsilonConstraintMethod
from gsc_hpc.util.arrays import Floats
from gsc_hpc.util.clock import Clock

FORMAT_VERSION = 1


class Front(NamedTuple):
    document: dict[str, Any]  # front.json
    results: list[Result]  # for each of its points


def build_front(
    network: Network, settings: Settings, method: EpsilonConstraintMethod, clock: Clock, run: Row
) -> Front:
    """`run` is added to the record of the run."""
    metrics, has_kernels = method.request.metrics, settings.method != "exact"
    points = front_of(
        [settled(network, found, has_kernels) for found in method.solved], metrics, method.offset
    )
    if failures := [found.plan_failure for found in method.solved if found.plan_failure]:
        run = run | {"plan_failure": failures[0]}
    if (period := method.request.period) is not None:
        run = run | {"caps_period": period}
    results = [_result(network, settings, point, method, clock, run) for point in points]
    marginal = {f"marginal_cost_{name}": marginal_costs(points, metrics, name) for name in metrics}
    bend, width = knee(points, metrics), max(len(str(len(points))), 2)
    rows = [
        {"point": place + 1}
        | _totals(network, vars(result))
        | {name: getattr(result, name) for name in ("lower_bound", "gap", "status")}
        | {name: (price := prices[place]) and price.value for name, prices in marginal.items()}
        | {"knee": place == bend, "sites_open": _sites_open(result)}
        | {"folder": f"points/{place + 1:0{width}}"}
        | {"unserved_share": unserved_share(vars(result))}
        for place, result in enumerate(results)
    ]
    for name, prices in marginal.items():
        for row, price in zip(rows, prices, strict=True):
            row |= ends(name, price)
    work = "generations", "evaluations"
    bases: Row = {
        "today": _today(network, results[0]),
        **({"as_is": _as_is(network, results[0])} if network.baseline else {}),
        "least_cost": least_cost(points[0], {}, method.solved).as_row(),
    }
    if base := method.cut_base:
        bases[KEY_OF_BASE[base.name]] |= base.totals
    document = {
        "format_version": FORMAT_VERSION,
        "against": list(metrics),
        **_axes(network),
        **({} if period is None else {"period": period}),
        "seconds": clock.elapsed,
        "warnings": list(dict.fromkeys(warning for result in results for warning in result.warnings)),
        "network": results[0].network,
        **bases,
        "cuts": [
            _target_row(percent, caps, method, points, bases)
            for percent, caps in method.target_caps().items()
        ],
        "points": rows,
        "run": {name: value for name, value in results[0].run.items() if not name.startswith("caps")}
        | {name: sum(getattr(found, name) for found in method.solved) for name in work}
        | {"points": method.request.points},
    }
    return Front(document, results)


def _today(network: Network, cheapest: Result) -> Row | None:
    today = cheapest.today
    if not (today and today["serves_demand"]):
        return today and {"serves_demand": False}
    return {
        "serves_demand": True,
        **_totals(network, today),
        "least_cost": optimum_today(vars(cheapest)).as_row(),
        "unserved_share": unserved_share(vars(cheapest), today),
    }


def _as_is(network: Network, cheapest: Result) -> Row:
    as_is = cheapest.as_is
    if not (as_is and as_is["serves_demand"]):
        return {"serves_demand": False}
    return {
        "serves_demand": True,
        **_totals(network, as_is),
        "least_cost": Interval.exact(as_is["objective"]).as_row(),
        "unserved_share": unserved_share(vars(cheapest), as_is),
    }


def _axes(network: Network) -> Row:
    if not _has_own_axis(network):
        return {}
    return {"cost_axis": _cost_axis(network)} | ({"is_one_block": True} if network.format_version < 3 else {})


def _has_own_axis(network: Network) -> bool:
    return network.format_version == 3 or has_income_or_trading(network)


def _totals(network: Network, figures: Row) -> Row:
    """The front's cost is what is minimised: a plan's objective at no prices."""
    totals = {name: figures[name] for name in METRICS}
    if network.traded_period != POOLED:
        totals |= {name: figures["periods"][network.traded_period][name] for name in METRICS[1:]}
    if not _has_own_axis(network):
        return totals
    return totals | {"cost": figures["objective"], "expected_cost": figures["cost"]}


def _cost_axis(network: Network) -> str:
    blocks = network.horizon
    money = "net cost" if has_income_or_trading(network) else "cost"
    words = f"expected {money}" if blocks.has_scenarios else money
    if blocks.risk_weight and blocks.has_scenarios:
        weight, tail = 100 * blocks.risk_weight, 100 * (1 - blocks.risk_level)
        words = (
            f"{100 - weight:g} % of the {words} plus {weight:g} % of the mean {money} in the worst {tail:g} %"
        )
    if len(blocks.periods) > 1:
        rate = 100 * blocks.discount_rate
        words += ", over all periods" + (f" and discounted at {rate:g} % each" if rate else "")
    if has_income_or_trading(network):
        terms = " less revenue" * (network.price is not None) + " plus trading" * any(
            map(is_soft, network.limits)
        )
        words += f", which is cost{terms}, so that a profit is negative"
    return words


def _sites_open(result: Result) -> int:
    """In the last period."""
    last = result.sites[-1].get("period") if result.sites else None
    return sum(site["open"] for site in result.sites if site.get("period") == last)


def _result(
    network: Network,
    settings: Settings,
    point: Point,
    method: EpsilonConstraintMethod,
    clock: Clock,
    run: Row,
) -> Result:
    found, own = point.result, capped(network, point.caps)
    output = SolverOutput(
        found.plan,
        point.true_bound,
        generations=found.generations,
        evaluations=found.evaluations,
        details=run | {"caps": point.caps, "input_hash": network.digest},
        limit_prices=_limit_prices(found, point) if network.format_version < 3 else None,
    )
    output = settled_output(own, output)
    result = with_analysis(build_result(own, settings, output, clock), own, output, method.baseline)
    return with_as_is(result, method.as_is, at_no_prices=True)


def _limit_prices(found: EpsilonResult, point: Point) -> Floats | None:
    """The search's, with 0 for a cap that did not bind it."""
    minimised, asked, augmentation, _ = found.problem
    if minimised != "cost" or found.limit_prices is None:
        return None
    own, of_caps = np.split(found.limit_prices, [len(found.limit_prices) - len(asked)])
    prices = {name: price + augmentation[name] for name, price in zip(asked, of_caps, strict=True) if price}
    return np.append(own, [prices.get(name, 0.0) for name in point.caps])


def _bound_on(found: EpsilonResult, points: list[Point]) -> float:
    """An end's bound on its own metric, checked against every plan; else 0."""
    if found.problem.minimised == "cost":
        return 0.0
    best = min(point.result.totals[found.problem.minimised] for point in points)
    return checked_bound(found.bound, best) or 0.0


def _target_row(
    percent: float, caps: Figures, method: EpsilonConstraintMethod, points: list[Point], bases: Row
) -> Row:
    """`bases` has the front's `today` and `least_cost`."""
    meeting = (place for place, point in enumerate(points, 1) if is_within(point.result.totals, caps))
    is_impossible = any(
        (found.infeasible and is_within(caps, found.problem.caps, 0.0))
        or _bound_on(found, points) > caps.get(found.problem.minimised, float("inf"))
        for found in method.solved
    )
    below = method.cut_base.name if method.cut_base else "the cheapest plan"
    has_today = bool(bases["today"] and bases["today"]["serves_demand"])
    number = next(meeting, None)
    cost = least_cost(points[number - 1], caps, method.solved) if number else None
    return {
        "percent": percent,
        "below": below,
        "caps": caps,
        "point": number,
        "impossible": is_impossible,
        "least_cost": cost and cost.as_row(),
        "extra_cost": cost and extra_cost(bases, cost, "the cheapest plan").as_row(),
        "extra_cost_today": extra_cost(bases, cost, TODAY).as_row() if cost and has_today else None,
    } | ({"extra_cost_as_is": cost and extra_cost(bases, cost, AS_IS).as_row()} if below == AS_IS else {})
