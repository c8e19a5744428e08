"""What hedging is worth. ρ is the objective's own measure over the scenarios: the mean, or with CVaR.

    RP   = the least ρ of any one design           VSS  = EEV − RP
    EEV  = ρ of the design for the mean            EVPI = RP − WS
    WS   = ρ of the scenarios' own optima

Each difference is of the best figures found, and lies between `low` and `high` whatever the optima are.
"""

import math

from gsc_hpc.analysis.design_flows import has_whole_lanes
from gsc_hpc.model.gap import OPTIMAL_GAP, Interval, checked_bound, is_below, relative_gap
from gsc_hpc.model.income import has_income_or_trading, objective_offset
from gsc_hpc.model.network import Network
from gsc_hpc.results.report.differences import optimum_of
from gsc_hpc.results.rows import Row
from gsc_hpc.studies.comparison.candidates import Candidate, risk_measure
from gsc_hpc.studies.comparison.state import State
from gsc_hpc.studies.comparison.what_ifs import HEDGED, MEAN, Solved
from gsc_hpc.studies.scenario_networks import has_expected_limits


def standing(
    objective: float | None, bound: float | None, is_infeasible: bool = False, offset: float = 0.0
) -> Row:
    if objective is None:
        status = "infeasible" if is_infeasible else "no_solution"
        return {"status": status, "objective": None, "lower_bound": None, "gap": None}
    bound = checked_bound(bound, objective, offset)
    gap = relative_gap(objective, bound, offset)
    status = "optimal" if gap is not None and gap <= OPTIMAL_GAP else "feasible"
    return {"status": status, "objective": objective, "lower_bound": bound, "gap": gap}


def standing_of(solved: Solved | None) -> Row:
    return (
        standing(solved.objective, solved.bound, solved.infeasible, solved.offset)
        if solved
        else standing(None, None)
    )


def least_values(network: Network, state: State, candidates: list[Candidate]) -> list[float | None]:
    """The best known for each scenario: its what-if's, unless that was cut short and another design beats it.

    Under limits in expectation other designs have other allowances, and so do not count.
    """
    rivals = [] if has_expected_limits(network) else candidates
    least = []
    for scenario in range(len(network.horizon.scenarios)):
        outcomes = (x.outcomes[scenario] for x in rivals if scenario in x.outcomes)
        values = [x.value for x in outcomes if not x.shortfalls]
        values += [state.solved[scenario].objective] if scenario in state.solved else []
        least.append(min((value for value in values if value is not None), default=None))
    return least


def best_hedge(network: Network, candidates: list[Candidate]) -> Candidate | None:
    """The hedged design, unless its search was cut short and another beats it."""
    known = [(value, x) for x in candidates if (value := x.objective(network.horizon)) is not None]
    least = min((value for value, _ in known), default=0.0)
    return next((x for value, x in known if not is_below(least, value)), None)


def worth(network: Network, state: State, candidates: list[Candidate]) -> Row:
    blocks, is_tied = network.horizon, has_expected_limits(network)
    offset = objective_offset(network)
    best, own = best_hedge(network, candidates), state.solved.get(HEDGED)
    what_ifs = [state.solved.get(scenario) for scenario in range(len(blocks.scenarios))]
    least = least_values(network, state, candidates)
    is_known = all(x is not None or not chance for x, chance in zip(least, blocks.probability, strict=True))
    is_known &= any(x and x.design for x in what_ifs)
    bounds = [(x and x.bound) or 0.0 for x in what_ifs]
    is_bounded = not is_tied and all(x and x.bound is not None for x in what_ifs)
    floor = risk_measure(blocks, bounds) if is_bounded else None
    foresight = standing(
        risk_measure(blocks, [x or 0.0 for x in least]) if is_known else None, floor, offset=offset
    )
    bound = max((x for x in (own and own.bound, floor) if x is not None), default=None)  # as WS ≤ RP
    is_infeasible = bool(own and own.infeasible) or (
        not is_tied and any(x and x.infeasible for x in what_ifs)
    )
    hedged = standing(best.objective(blocks) if best else None, bound, is_infeasible, offset)
    mean = next((x for x in candidates if MEAN in x.problems), None)
    of_mean = standing_of(state.solved.get(MEAN))
    vss = evpi = None
    if hedged["objective"] is not None:
        least_hedged = 0.0 - offset if hedged["lower_bound"] is None else hedged["lower_bound"]
        rp = Interval.of_optimum(hedged["objective"], least_hedged, offset)
        if mean and (eev := mean.objective(blocks)) is not None:
            vss = _vss(with_best_flows(network, eev).minus(rp).not_negative(), of_mean["status"] == "optimal")
        if foresight["objective"] is not None:
            evpi = rp.minus(optimum_of(foresight)).not_negative().as_row()
    return {"hedged": hedged, "mean": of_mean, "foresight": foresight, "vss": vss, "evpi": evpi}


def with_best_flows(network: Network, value: float) -> Interval:
    """A design's value. Flows that take branching are the best found, and have no bound."""
    is_known = not has_whole_lanes(network) or (value == 0 and not has_income_or_trading(network))
    return Interval(value, value if is_known else -math.inf, value)


def _vss(against_found: Interval, is_mean_proven: bool) -> Row:
    """A design that is only a little better for the mean may do far better or worse in the scenarios."""
    known = against_found if is_mean_proven else Interval(against_found.value, 0.0, math.inf)
    return known.as_row() | {"against_design_found": against_found.as_row()}
