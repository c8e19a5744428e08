"""A limit against its figure, in one block or pooled over several."""

from collections.abc import Iterator, Mapping
from math import fsum, inf
from typing import NamedTuple

from gsc_hpc.model.audit.names import scope_name
from gsc_hpc.model.blocks import EACH, POOLED, Blocks
from gsc_hpc.model.network import Limit, Network
from gsc_hpc.util.formatting import apart_from

_ON_LIMIT = 1e-10  # relative; rounding must not pay a fine, which may be very high


class BlockFigure(NamedTuple):
    figure: float
    slack: float  # how far rounding may have moved it
    whole: float  # the weight that a share or a mean is taken of: what is ordered, or what is returned


class LimitFigure(NamedTuple):
    """One of the constraints that a row of `limits` stands for."""

    limit: int  # its number in `network.limits`
    period: int  # a number or POOLED
    scenario: int  # a number or POOLED
    figure: float
    slack: float


class Trade(NamedTuple):
    """What a soft limit comes to."""

    excess: float  # above its max or below its min
    surplus: float  # below its max
    cost: float  # negative where it earns


def trade(limit: Limit, figure: float) -> Trade:
    """A max with a surplus_value and no excess_cost may not be passed, so it has no excess."""
    excess = max(figure - limit.max, 0.0) + max(limit.min - figure, 0.0)
    if limit.excess_cost == inf or excess <= _ON_LIMIT * abs(figure):
        excess = 0.0
    surplus = max(limit.max - figure, 0.0) if limit.max < inf else 0.0
    fine = excess * limit.excess_cost if excess else 0.0
    return Trade(excess, surplus, fine - surplus * limit.surplus_value)


def limit_violations(network: Network, limit: Limit, figure: float, slack: float) -> list[str]:
    if limit.excess_cost < inf:
        return []
    if figure > limit.max + slack:
        fault = f"above the limit of {limit.max:,.10g}"
    elif figure < limit.min - slack:
        fault = f"below the limit of {limit.min:.10g}"
    else:
        return []
    if limit.scope == "customers":
        return [_missed_by_customers(limit, figure)]
    return [f"{limit.metric} of {scope_name(network, limit)} is {figure:,.10g}, {fault}."]


def _missed_by_customers(limit: Limit, figure: float) -> str:
    whose = f" of group {limit.group}" if limit.group else ""
    if limit.metric == "mean_km":
        km = apart_from(figure, limit.max)
        return f"The mean distance to customers{whose} is {km} km; the limit is {limit.max:,.10g} km."
    what = f"returns{whose} are collected"
    if limit.metric == "service":
        what = f"demand{whose} is served" + f" within {limit.km:,.10g} km" * (limit.km < inf)
    return f"{apart_from(100 * figure, 100 * limit.min)} % of {what}; the limit is {100 * limit.min:.10g} %."


def limit_figures(
    blocks: Blocks, number: int, limit: Limit, figures: Mapping[tuple[int, int], BlockFigure]
) -> Iterator[LimitFigure]:
    """Each period counts 1 and each scenario its probability. Shares and means are of the pooled weight."""
    periods = _groups(limit.period, [1.0] * len(blocks.periods))
    scenarios = _groups(limit.scenario, blocks.probability.tolist())
    for period, by_period in periods.items():
        for scenario, by_scenario in scenarios.items():
            parts = [(a * b, figures[t, s]) for t, a in by_period for s, b in by_scenario]
            if limit.scope == "customers":
                whole = fsum(weight * part.whole for weight, part in parts)
                if not whole:
                    yield LimitFigure(number, period, scenario, 0.0, inf)
                    continue
                parts = [(weight * part.whole / whole, part) for weight, part in parts]
            figure = fsum(weight * part.figure for weight, part in parts)
            slack = fsum(weight * part.slack for weight, part in parts if weight)
            if scenario == POOLED:  # the probabilities are rounded too
                slack += 1e-9 * figure
            yield LimitFigure(number, period, scenario, figure, slack)


def _groups(which: int, weights: list[float]) -> dict[int, list[tuple[int, float]]]:
    """The periods or scenarios of each constraint, with their weights."""
    if which == POOLED:
        return {POOLED: list(enumerate(weights))}
    return {each: [(each, 1.0)] for each in (range(len(weights)) if which == EACH else [which])}
