"""comparison.json, from what has been found."""

import math
from collections import defaultdict

import numpy as np

from gsc_hpc.analysis.design_flows import has_whole_lanes
from gsc_hpc.model.audit.risk import expectation
from gsc_hpc.model.gap import Interval, ends
from gsc_hpc.model.network import METRICS, Network
from gsc_hpc.model.plan import CLOSED
from gsc_hpc.results.report.basis import MoneyBasis
from gsc_hpc.results.rows import Row
from gsc_hpc.studies.comparison.candidates import Candidate, candidates_of
from gsc_hpc.studies.comparison.state import State
from gsc_hpc.studies.comparison.what_ifs import HEDGED, MEAN
from gsc_hpc.studies.comparison.worth import best_hedge, least_values, standing_of, with_best_flows, worth
from gsc_hpc.studies.designs import Design
from gsc_hpc.studies.recourse import Outcome, outcome_row
from gsc_hpc.studies.scenario_networks import has_expected_limits

FORMAT_VERSION = 1


def findings(network: Network, state: State) -> Row:
    """Designs are numbered from 1."""
    blocks, candidates = network.horizon, candidates_of(network, state)
    numbers = {problem: number for number, x in enumerate(candidates, 1) for problem in x.problems}
    best, least = best_hedge(network, candidates), least_values(network, state, candidates)
    optima = [
        Interval.of_optimum(value, own.bound, own.offset)
        if value is not None and (own := state.solved.get(s))
        else None
        for s, value in enumerate(least)
    ]
    regrets = [_regrets(network, x, optima) for x in candidates]
    what_ifs = [
        {"scenario": name, "probability": float(blocks.probability[s]), "design": numbers.get(s)}
        | standing_of(state.solved.get(s))
        | _own_totals(state, s)
        for s, name in enumerate(blocks.scenarios)
    ]
    values = worth(network, state, candidates)
    values["hedged"]["design"] = next((n for n, x in enumerate(candidates, 1) if x is best), None)
    values["hedged"]["search_design"] = numbers.get(HEDGED)  # another may have beaten it
    values["mean"]["design"] = numbers.get(MEAN)
    return values | {
        "risk": {"weight": blocks.risk_weight, "level": blocks.risk_level},
        "basis": MoneyBasis.of_network(network)._asdict(),
        "has_expected_limits": has_expected_limits(network),
        "what_ifs_share_limits": len(set(filter(None, state.allowances))) > 1,
        "flows_are_optimal": not has_whole_lanes(network),
        "periods": list(blocks.periods) if blocks.has_periods else [],
        "what_ifs": what_ifs,
        "sites": _site_rows(network, candidates, best, all(x["status"] == "optimal" for x in what_ifs)),
        "designs": [_design_row(network, n, x, regrets[n - 1]) for n, x in enumerate(candidates, 1)],
        "design_sites": [
            {"design": number, **_place(network, period, node), "option": option}
            for number, x in enumerate(candidates, 1)
            for (period, node), option in _running(network, x.design).items()
        ],
        "outcomes": [
            {"design": number, "scenario": blocks.scenarios[s]}
            | _outcome_row(own, regrets[number - 1].get(s))
            for number, x in enumerate(candidates, 1)
            for s, own in sorted(x.outcomes.items())
        ],
    }


def _own_totals(state: State, scenario: int) -> Row:
    recourse = scenario in state.solved and state.solved[scenario].recourse
    if not recourse:
        return dict.fromkeys((*METRICS, "unserved_share"))
    outcome = recourse.outcomes[0]
    return {name: getattr(outcome, name) for name in METRICS} | {
        "unserved_share": _unserved_share([outcome], [1.0])
    }


def _unserved_share(outcomes: list[Outcome], probability: list[float]) -> float:
    ordered = expectation([x.demand for x in outcomes], probability)
    return expectation([x.unserved for x in outcomes], probability) / ordered if ordered else 0.0


def _regrets(network: Network, candidate: Candidate, optima: list[Interval | None]) -> dict[int, Interval]:
    """By scenario, for those that it serves and whose what-if was solved."""
    regrets = {}
    for scenario, outcome in candidate.outcomes.items():
        if (best := optima[scenario]) and not outcome.shortfalls and outcome.value is not None:
            regret = with_best_flows(network, outcome.value).minus(best)
            regrets[scenario] = regret if has_expected_limits(network) else regret.not_negative()
    return regrets


def _most_regret(regrets: dict[int, Interval], scenarios: int) -> Interval:
    most = Interval(*map(max, zip(*regrets.values(), strict=True)))
    return most if len(regrets) == scenarios else most._replace(high=math.inf)


def _outcome_row(outcome: Outcome, regret: Interval | None) -> Row:
    return (
        {"regret": regret and regret.value}
        | outcome_row(outcome)
        | {"unserved_share": _unserved_share([outcome], [1.0])}
        | ends("regret", regret)
    )


def _design_row(network: Network, number: int, candidate: Candidate, regrets: dict[int, Interval]) -> Row:
    blocks, outcomes = network.horizon, candidate.outcomes
    failing = [scenario for scenario, outcome in outcomes.items() if outcome.shortfalls]
    is_whole = len(outcomes) == len(blocks.scenarios)
    serves_all = is_whole and not failing
    most = _most_regret(regrets, len(outcomes)) if serves_all and regrets else None
    chances = blocks.probability[list(outcomes)].tolist()
    return {
        "design": number,
        "wanted_by": sum(problem >= 0 for problem in candidate.problems),
        "probability": min(candidate.probability, 1.0),
        "scenarios_tried": len(outcomes),
        "scenarios_failed": len(failing),
        "probability_failed": math.fsum(blocks.probability[failing]) if is_whole else None,
        "objective": candidate.objective(blocks),
        **{
            name: math.fsum(blocks.probability[s] * getattr(x, name) for s, x in outcomes.items())
            if serves_all
            else None
            for name in METRICS
        },
        "most_regret": most and most.value,
        "shortfalls": "; ".join(str(x.shortfall) for x in candidate.expected if x.shortfall) or None,
        "unserved_share": _unserved_share(list(outcomes.values()), chances) if is_whole else None,
        **ends("most_regret", most),
    }


def _running(network: Network, design: Design) -> dict[tuple[int, int], str | None]:
    """By period and node, the option of each site that runs. Chosen suppliers are among them."""
    running: dict[tuple[int, int], str | None] = {}
    for period, rows in enumerate(design.options):
        if design.suppliers is not None:
            chosen = np.flatnonzero(design.suppliers[period] & network.supplier_rules.is_chosen)
            running |= {(period, node): None for node in chosen.tolist()}
        for site in np.flatnonzero(rows != CLOSED).tolist():
            running[period, network.first_site + site] = network.options.names[rows[site]] or None
    return running


def _place(network: Network, period: int, node: int) -> Row:
    when = network.horizon.periods[period] or None
    return {"id": network.node_ids[node], "type": network.node_types[node], "period": when}


def _site_rows(
    network: Network, candidates: list[Candidate], hedged: Candidate | None, is_proven: bool
) -> list[Row]:
    """Over the what-ifs that have a plan."""
    counts: dict[tuple[int, int], int] = defaultdict(int)
    chances: dict[tuple[int, int], dict[str | None, float]] = defaultdict(lambda: defaultdict(float))
    solved, total = 0, math.fsum(x.probability for x in candidates) or 1.0
    for candidate in candidates:
        solved += (count := sum(problem >= 0 for problem in candidate.problems))
        for key, option in _running(network, candidate.design).items() if count else ():
            counts[key] += count
            chances[key][option] += candidate.probability / total
    mean = next((x for x in candidates if MEAN in x.problems), None)
    others = {
        name: _running(network, x.design) if x else None for name, x in (("hedged", hedged), ("mean", mean))
    }
    is_chosen = network.supplier_rules.is_chosen
    rows = []
    for node in (*np.flatnonzero(is_chosen).tolist(), *range(network.first_site, network.first_customer)):
        for period in range(len(network.horizon.periods)):
            key = period, node
            count, options = counts[key], chances[key]
            wanted = None if not solved else "all" if count == solved else "some" if count else "none"
            row = _place(network, period, node) | {"wanted": wanted, "what_ifs": count}
            row["probability"] = 1.0 if wanted == "all" else math.fsum(options.values())
            if wanted in ("all", "none") and solved < len(network.horizon.scenarios):
                row["wanted"] = f"{wanted} solved"
            row["likeliest_option"] = max(options, key=options.__getitem__, default=None)
            for name, running in others.items():
                row[f"{name}_open"] = None if running is None else key in running
                row[f"{name}_option"] = running.get(key) if running else None
            rows.append(row | {"proven": is_proven})
    return rows
