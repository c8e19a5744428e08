"""The analytic hierarchy process: weights and consistency from pairwise judgments."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gsc_hpc.model.scorecard import TOP, Judgment, Scorecard, linked_to
from gsc_hpc.util.arrays import Floats, Ints

ACCEPTABLE_RATIO = 0.1
_RANDOM_INDEX = (0.0, 0.0, 0.0, 0.52, 0.89, 1.11, 1.25, 1.35, 1.40, 1.45, 1.49)  # Saaty's, by size
_SUSPECTS = 45  # every pair of ten criteria; in larger groups, those furthest from the weights


class Group(NamedTuple):
    """The criteria under one parent."""

    parent: int
    members: list[int]
    judgments: list[Judgment]
    weights: Floats  # (members,) the principal eigenvector
    eigenvalue: float

    @property
    def consistency_index(self) -> float:
        size = len(self.members)
        return max(round(self.eigenvalue - size, 12), 0.0) / (size - 1) if size > 2 else 0.0

    @property
    def consistency_ratio(self) -> float:
        return self.consistency_index and self.consistency_index / random_index(len(self.members))

    @property
    def is_testable(self) -> bool:
        """Judgments can disagree only if there are more than it takes to link the members."""
        return len(self.judgments) >= len(self.members)


class Weights(NamedTuple):
    groups: list[Group]
    local: Floats  # (criteria,) among siblings
    overall: Floats  # (criteria,) global weights
    consistency_ratio: float  # of the whole hierarchy


class InconsistentJudgment(NamedTuple):
    judgment: Judgment
    fitting: float  # the importance that the other judgments imply
    ratio_after: float


def random_index(size: int) -> float:
    """The mean consistency index of random judgments, whose eigenvalue grows linearly in large groups."""
    return _RANDOM_INDEX[size] if size < len(_RANDOM_INDEX) else (1.7699 * size - 4.3513) / (size - 1)


def weigh(card: Scorecard) -> Weights:
    groups, local = [], np.ones(len(card.criteria))
    for parent in np.unique(card.parent).tolist():
        members = np.flatnonzero(card.parent == parent).tolist()
        groups.append(_group(parent, members, [j for j in card.judgments if card.parent[j.first] == parent]))
        local[members] = groups[-1].weights
    overall = _multiplied_down(card.parent, local)
    tested = [(1.0 if g.parent == TOP else overall[g.parent], g) for g in groups if g.is_testable]
    found = sum(weight * group.consistency_index for weight, group in tested)
    by_chance = sum(weight * random_index(len(group.members)) for weight, group in tested)
    return Weights(groups, local, overall, float(found / by_chance) if tested else 0.0)


def weights_among(card: Scorecard, local: Floats, leaves: Ints) -> Floats:
    """The global weights of these leaves alone. What the others held goes to their nearest siblings."""
    applies = np.isin(np.arange(len(local)), leaves)
    for criterion in reversed(range(len(local))):
        if applies[criterion] and card.parent[criterion] != TOP:
            applies[card.parent[criterion]] = True
    kept, group = local * applies, card.parent - TOP
    shares = np.divide(kept, np.bincount(group, kept)[group], out=np.zeros(len(kept)), where=kept > 0)
    return _multiplied_down(card.parent, shares)[leaves]


def worst_judgment(group: Group) -> InconsistentJudgment:
    """The judgment without which the rest agree best."""

    def log_error(judgment: Judgment) -> float:
        return round(abs(np.log(judgment.importance / _implied(group, judgment))), 9)

    def merit(candidate: InconsistentJudgment) -> tuple[float, float]:
        # Among three, changing any one would do, so the one that needs the mildest value is named.
        return round(candidate.ratio_after, 9), round(abs(np.log(candidate.fitting)), 9)

    candidates = []
    for suspect in sorted(group.judgments, key=log_error, reverse=True)[:_SUSPECTS]:
        others = [judgment for judgment in group.judgments if judgment is not suspect]
        if suspect.second in linked_to(suspect.first, others):
            rest = _group(group.parent, group.members, others)
            candidates.append(InconsistentJudgment(suspect, _implied(rest, suspect), rest.consistency_ratio))
    return min(candidates, key=merit)


def _implied(group: Group, judgment: Judgment) -> float:
    first, second = group.members.index(judgment.first), group.members.index(judgment.second)
    return float(group.weights[first] / group.weights[second])


def _group(parent: int, members: list[int], judgments: Sequence[Judgment]) -> Group:
    size = len(members)
    if not judgments:
        return Group(parent, members, [], np.full(size, 1 / size), float(size))
    place, matrix = {criterion: index for index, criterion in enumerate(members)}, np.zeros((size, size))
    for judgment in judgments:
        row, column = place[judgment.first], place[judgment.second]
        matrix[row, column], matrix[column, row] = judgment.importance, 1 / judgment.importance
    # Harker's method: a missing pair stands for the ratio of its weights, which adds 1 to the diagonal.
    np.fill_diagonal(matrix, (matrix == 0).sum(axis=1))
    values, vectors = np.linalg.eig(matrix)
    principal = values.real.argmax()
    weights = np.abs(vectors[:, principal])
    return Group(parent, members, list(judgments), weights / weights.sum(), float(values[principal].real))


def _multiplied_down(parent: Ints, local: Floats) -> Floats:
    overall = local.copy()
    for criterion in np.flatnonzero(parent != TOP):
        overall[criterion] *= overall[parent[criterion]]
    return overall
