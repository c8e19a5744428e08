"""What a column of an input table is."""

from dataclasses import dataclass, replace
from enum import Enum


class Kind(Enum):
    TEXT = "text"
    NUMBER = "number"
    RATIO = "number or fraction"
    FLAG = "yes or no"
    CHOICE = "choice"


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    meaning: str
    required: bool = False
    default: float = 0.0  # what a blank number stands for
    low: float = 0.0
    high: float = 1e30  # products of two figures must stay far from overflow
    share: bool = False  # may be written as a percentage
    money: bool = False  # may be written with a currency sign
    choices: tuple[str, ...] = ()
    synonyms: tuple[str, ...] = ()
    stand_ins: tuple[str, ...] = ()  # looser synonyms, which count only where the column is otherwise absent
    blanks: tuple[str, ...] = ()  # cells that say no more than a blank, in lower case
    unset: str = ""  # what a default of nan means, if not that the figure is unknown
    is_quantity: bool = False  # a weight in each period, so its unit must be that of demand
    may_change: bool = True  # of a column in FIGURES: whether `changes` may alter it

    def or_else(self, *stand_ins: str) -> "Column":
        return replace(self, stand_ins=stand_ins)
