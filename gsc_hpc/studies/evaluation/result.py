"""evaluation.json and its CSV files."""

import math
from collections import defaultdict
from pathlib import Path

import numpy as np

from gsc_hpc.model.income import has_income_or_trading, is_soft
from gsc_hpc.model.network import METRICS, Network
from gsc_hpc.results.files import check_destination
from gsc_hpc.results.report.basis import MoneyBasis
from gsc_hpc.results.rows import Row
from gsc_hpc.results.texts import csv_text, json_text
from gsc_hpc.studies.evaluation.estimates import (
    has_enough_in_tail,
    proportion,
    ratio,
    risk_estimate,
    samples_for_cvar,
)
from gsc_hpc.studies.evaluation.optimism import OwnSample, optimism
from gsc_hpc.studies.evaluation.run import SampleBatch
from gsc_hpc.studies.recourse import Outcome, outcome_row
from gsc_hpc.studies.sampling.futures import sample_names
from gsc_hpc.studies.scenario_networks import has_expected_limits
from gsc_hpc.studies.shortfalls import RuleShortfall
from gsc_hpc.util.arrays import Floats, Index
from gsc_hpc.util.atomic import replace_files

FORMAT_VERSION = 1
FILES = ("estimates.csv", "samples.csv", "evaluation.json")


def findings(
    network: Network,
    batches: list[SampleBatch],
    count: int,
    confidence: float,
    in_sample: dict[str, float | None],
    own: OwnSample | None,
) -> Row:
    """`count` samples were asked for."""
    outcomes = [outcome for batch in batches for outcome in batch.recourse.outcomes]
    names = sample_names(range(len(outcomes)), count)
    batch = _batch_numbers(network, batches)
    with_flows = sum(x.value is not None for x in outcomes)
    level = network.horizon.risk_level
    failing = proportion(sum(bool(x.shortfalls) for x in outcomes), len(outcomes), confidence)
    return {
        "confidence": confidence,
        "basis": MoneyBasis.of_network(network)._asdict(),
        "samples_asked": count,
        "samples_done": len(outcomes),
        "samples_with_flows": with_flows,
        "samples_for_cvar": None if has_enough_in_tail(with_flows, level) else samples_for_cvar(level),
        "estimates": [
            {"figure": name, **estimate._asdict(), "in_sample": in_sample.get(name)}
            for name, estimate in _estimates(network, batch, outcomes, confidence).items()
        ],
        "optimism": own and _optimism(network, own, batch, outcomes, confidence),
        "cannot_serve": failing._asdict(),
        "shortfalls": _shortfall_rows(outcomes),
        "expected_limits": _expected_rows(batches, confidence),
        "samples": [{"sample": name} | outcome_row(x) for name, x in zip(names, outcomes, strict=True)],
    }


def _batch_numbers(network: Network, batches: list[SampleBatch]) -> Index:
    """For each sample. Only limits in expectation make those of a batch depend on each other."""
    sizes = [len(each.numbers) for each in batches]
    return (
        np.repeat(np.arange(len(batches)), sizes) if has_expected_limits(network) else np.arange(sum(sizes))
    )


def _optimism(
    network: Network, own: OwnSample, batch: Index, outcomes: list[Outcome], confidence: float
) -> Row | None:
    """None if some futures have no flows: those are likely the dearest, so the rest are no test."""
    values = np.array([outcome.value for outcome in outcomes], float)
    if np.isnan(values).any():
        return None
    blocks = network.horizon
    return optimism(own, values, batch, blocks.risk_weight, blocks.risk_level, confidence)


def _estimates(network: Network, batch: Index, outcomes: list[Outcome], confidence: float) -> Row:
    blocks = network.horizon

    def column(name: str) -> Floats:
        return np.array([getattr(outcome, name) for outcome in outcomes], float)

    has_flows = ~np.isnan(column("value"))
    value, demand, weight_km = column("value")[has_flows], column("demand"), column("weight_km")[has_flows]
    weights = {"objective": blocks.risk_weight, "expected_value": 0.0, "cvar": 1.0}
    least = -math.inf if has_income_or_trading(network) else 0.0
    found = {
        name: risk_estimate(value, batch[has_flows], weight, blocks.risk_level, confidence, least)
        for name, weight in weights.items()
    }
    floors = dict.fromkeys(METRICS, 0.0)
    if network.price is not None:
        floors["revenue"] = 0.0
    if any(map(is_soft, network.limits)):
        floors["trading"] = -math.inf
    for name, floor in floors.items():
        figures = column(name)[has_flows]
        found[name] = ratio(figures, np.ones(len(value)), batch[has_flows], confidence, least=floor)
    service = ratio(demand - column("unserved"), demand, batch, confidence)
    found["service"] = service._replace(high=service.high and min(service.high, 1.0))
    if len(weight_km) and not np.isnan(weight_km).any():
        found["mean_km"] = ratio(weight_km, demand[has_flows], batch[has_flows], confidence)
    return found


def _shortfall_rows(outcomes: list[Outcome]) -> list[Row]:
    """By what is not met, the commonest first."""
    amounts: dict[RuleShortfall, list[float]] = defaultdict(list)
    for shortfall in (each for outcome in outcomes for each in outcome.shortfalls):
        amounts[shortfall._replace(amount=None)].append(shortfall.amount or 0.0)
    return [
        {"rule": key.rule, "kind": key.kind, "period": key.period, "samples": len(found)}
        | {"mean": math.fsum(found) / len(found) or None, "most": max(found) or None}
        for key, found in sorted(amounts.items(), key=lambda pair: (-len(pair[1]), pair[0].rule))
    ]


def _expected_rows(batches: list[SampleBatch], confidence: float) -> list[Row]:
    judged = [batch.recourse for batch in batches if batch.recourse.expected]
    weights = np.array([sum(x.value is not None for x in each.outcomes) for each in judged], float)
    rows = []
    for limits in zip(*(each.expected for each in judged), strict=True):
        figures, first = np.array([limit.figure for limit in limits]), limits[0]
        bounds = {name: x if math.isfinite(x := getattr(first, name)) else None for name in ("min", "max")}
        rows.append(
            {"name": first.name, "period": first.period, **bounds}
            | ratio(figures * weights, weights, np.arange(len(judged)), confidence)._asdict()
            | {"batches": len(limits), "batches_beyond": sum(x.shortfall is not None for x in limits)}
        )
    return rows


def estimate_rows(document: Row) -> list[Row]:
    failing = {"figure": "cannot_serve", **document["cannot_serve"], "in_sample": None}
    return [*document["estimates"], failing]


def write_evaluation(document: Row, directory: Path) -> None:
    check_destination(directory, FILES)
    tables = estimate_rows(document), document["samples"]
    texts = [csv_text(tuple(rows[0]), rows) for rows in tables]
    replace_files(directory, dict(zip(FILES, (*texts, json_text(document)), strict=True)))
