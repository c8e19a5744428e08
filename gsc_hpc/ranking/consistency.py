"""Tells the user where judgments are missing or contradict each other."""

import logging

from gsc_hpc.model.scorecard import TOP, Scorecard
from gsc_hpc.ranking.ahp import ACCEPTABLE_RATIO, Group, Weights, worst_judgment

LOG = logging.getLogger("gsc_hpc")


def report_consistency(card: Scorecard, weights: Weights) -> None:
    for group in weights.groups:
        if len(group.members) > 1 and not group.judgments:
            LOG.info("The criteria %s have no judgments, so they weigh the same.", _place(card, group))
        elif group.consistency_ratio > ACCEPTABLE_RATIO:
            LOG.warning("%s", _inconsistency(card, group))


def _place(card: Scorecard, group: Group) -> str:
    return "at the top" if group.parent == TOP else f"under {card.criteria[group.parent]!r}"


def _inconsistency(card: Scorecard, group: Group) -> str:
    judgment, fitting, ratio_after = worst_judgment(group)
    pair = f"{card.criteria[judgment.first]!r} versus {card.criteria[judgment.second]!r}"
    is_one_loop = len(group.judgments) == len(group.members)
    return (
        f"{judgment.where}: the judgments {_place(card, group)} have a consistency ratio of "
        f"{group.consistency_ratio:.3f}, above {ACCEPTABLE_RATIO}. The most inconsistent is {pair}, at "
        f"{_as_judged(judgment.importance)}; {_as_judged(fitting)} would fit the others and bring the "
        f"ratio to {ratio_after:.3f}."
    ) + (" They form one loop, so the fault may lie with any judgment on it." if is_one_loop else "")


def _as_judged(importance: float) -> str:
    return f"{importance:.3g}" if importance > 0.999 else f"1/{1 / importance:.3g}"
