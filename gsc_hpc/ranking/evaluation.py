"""Every finding of a partner evaluation, as the rows of four tables."""

import logging
from typing import Any, NamedTuple

import numpy as np

from gsc_hpc.compile.builder import compile_problem
from gsc_hpc.model.network import METRICS, Network
from gsc_hpc.model.scorecard import TOP, Scorecard
from gsc_hpc.ranking.ahp import Weights, random_index
from gsc_hpc.ranking.dea import EFFICIENT
from gsc_hpc.ranking.own_figures import OwnFigures, own_figures
from gsc_hpc.ranking.scores import Scores, checked_weights, score_tier, tier_nodes
from gsc_hpc.util.arrays import Floats

LOG = logging.getLogger("gsc_hpc")
TIER_NAMES = {"supplier": "suppliers", "plant": "plants", "dc": "DCs"}
UNIT_FIGURES = tuple(f"unit_{metric}" for metric in METRICS)
COLUMNS = {
    "ranking": ("type", "rank", "id", "name", "preference", "efficiency", "basis", "option", *UNIT_FIGURES),
    "weights": ("type", "indicator", "better", "alpha", "beta", "psi", "lambda"),
    "priorities": ("criterion", "parent", "level", "local_weight", "global_weight"),
    "consistency": (
        *("scope", "parent", "criteria", "judgments"),
        *("eigenvalue", "consistency_index", "random_index", "consistency_ratio"),
    ),
}
_CROWDED = 0.75  # with this share of a tier efficient, efficiency says little

Row = dict[str, Any]


class Evaluation(NamedTuple):
    ranking: list[Row]
    weights: list[Row]
    priorities: list[Row]
    consistency: list[Row]


def evaluate(network: Network) -> Evaluation:
    card, tiers = network.scorecard, tier_nodes(network)
    found, own = Evaluation([], [], [], []), None
    scores: dict[str, Scores | None] = {}
    if card is not None:
        weights = checked_weights(card)
        found = Evaluation([], [], _priorities(card, weights), _consistency(card, weights))
        scores = {kind: score_tier(card, weights, nodes) for kind, nodes in tiers.items()}
    for kind, nodes in tiers.items():
        if card is not None and (scored := scores[kind]) is not None:
            details = [
                {"basis": "median" if np.isnan(value) else "indicators"} for value in scored.efficiency
            ]
            found.ranking.extend(_ranking(network, nodes, scored.preference, scored.efficiency, details))
            found.weights.extend(_weights(card, kind, scored))
            _note_crowded_frontier(kind, scored)
        else:
            own = own or own_figures(compile_problem(network))
            found.ranking.extend(_ranking_by_own_figures(network, nodes, own))
    return found


def _ranking_by_own_figures(network: Network, nodes: slice, own: OwnFigures) -> list[Row]:
    details = [
        {"basis": "network", "option": option} | dict(zip(UNIT_FIGURES, map(_known, unit), strict=True))
        for option, unit in zip(own.options[nodes], own.unit[nodes], strict=True)
    ]
    preference = own.preference[nodes] / own.preference[nodes].max()
    return _ranking(network, nodes, preference.round(12), own.efficiency(nodes), details)


def _ranking(
    network: Network, nodes: slice, preference: Floats, efficiency: Floats, details: list[Row]
) -> list[Row]:
    ids, names = network.node_ids[nodes], (network.suppliers.names + network.sites.names)[nodes]
    ranks = 1 + np.searchsorted(np.sort(-preference), -preference)
    rows = [
        dict.fromkeys(COLUMNS["ranking"])
        | {"type": network.node_types[nodes.start], "rank": int(ranks[i]), "id": ids[i], "name": names[i]}
        | {"preference": float(preference[i]), "efficiency": _known(efficiency[i])}
        | details[i]
        for i in range(len(ids))
    ]
    return sorted(rows, key=lambda row: (row["rank"], row["id"]))


def _weights(card: Scorecard, kind: str, scores: Scores) -> list[Row]:
    return [
        _row("weights", kind, card.criteria[leaf], card.better[leaf], alpha, beta, psi, card.ahp_share)
        for leaf, alpha, beta, psi in zip(
            scores.indicators, scores.alpha, scores.beta, scores.psi, strict=True
        )
    ]


def _priorities(card: Scorecard, weights: Weights) -> list[Row]:
    rows: list[Row] = []
    for name, parent, local, overall in zip(
        card.criteria, card.parent, weights.local, weights.overall, strict=True
    ):
        level = 1 if parent == TOP else rows[parent]["level"] + 1
        rows.append(_row("priorities", name, _name(card, parent), level, local, overall))
    return rows


def _consistency(card: Scorecard, weights: Weights) -> list[Row]:
    rows = []
    for group in weights.groups:
        if (size := len(group.members)) > 1:
            figures = group.eigenvalue, group.consistency_index, random_index(size), group.consistency_ratio
            counts = "group", _name(card, group.parent), size, len(group.judgments)
            rows.append(_row("consistency", *counts, *(figures if group.judgments else [None] * 4)))
    ratio = weights.consistency_ratio if card.judgments else None
    whole = "hierarchy", "", len(card.criteria), len(card.judgments), None, None, None, ratio
    return [*rows, _row("consistency", *whole)]


def _note_crowded_frontier(kind: str, scores: Scores) -> None:
    rated, efficient = (~np.isnan(scores.efficiency)).sum(), (scores.efficiency >= EFFICIENT).sum()
    if rated > 1 and efficient >= _CROWDED * rated and rated < 3 * len(scores.indicators):
        LOG.info(
            "DEA rates %d of %d %s efficient, as it does with few partners for %d indicators. "
            "Go by preference.",
            *(efficient, rated, TIER_NAMES[kind], len(scores.indicators)),
        )


def _row(table: str, *cells: Any) -> Row:
    tidy = (round(float(cell), 12) if isinstance(cell, float) else cell for cell in cells)
    return dict(zip(COLUMNS[table], tidy, strict=True))


def _name(card: Scorecard, parent: int) -> str:
    return "" if parent == TOP else card.criteria[parent]


def _known(value: float) -> float | None:
    return None if np.isnan(value) else float(value)
