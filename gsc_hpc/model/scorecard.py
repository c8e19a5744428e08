"""The criteria, judgments and indicators by which partners are ranked."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from gsc_hpc.model.read_only import ReadOnlyArrays
from gsc_hpc.util.arrays import Floats, Ints

TOP = -1  # the parent of a criterion that has none


@dataclass(frozen=True)
class Judgment:
    """The criterion `first` matters `importance` times as much as its sibling `second`."""

    first: int
    second: int
    importance: float
    where: str = field(default="", repr=False, compare=False)  # its cell; no part of the digest


def linked_to(criterion: int, judgments: Sequence[Judgment]) -> set[int]:
    """The criteria that a chain of judgments joins to this one."""
    linked, pairs = {criterion}, [{judgment.first, judgment.second} for judgment in judgments]
    while crossing := [pair for pair in pairs if len(pair & linked) == 1]:
        linked.update(*crossing)
    return linked


@dataclass(frozen=True, eq=False)
class Scorecard(ReadOnlyArrays):
    """What partners are evaluated on. Each criterion comes before those under it; leaves are indicators."""

    criteria: tuple[str, ...]
    parent: Ints  # (criteria,) or TOP
    better: tuple[str, ...]  # "more", "less" or ""
    judgments: tuple[Judgment, ...]  # at most one for a pair
    values: Floats  # (suppliers + sites, criteria)
    ahp_share: float  # λ
