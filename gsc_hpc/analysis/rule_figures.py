"""The columns that state a rule, such as "suppliers.min_throughput". The analysis treats them all alike.

A blank is the loosest value, so a column whose default is 0 is a minimum. What a plan reaches in each cell
is one of the audit's readings.
"""

from gsc_hpc.compile.constraints import CONSTRAINTS
from gsc_hpc.model.audit.rules import RuleReading
from gsc_hpc.model.figures import FIGURES
from gsc_hpc.model.network import Network


def given_constraints(network: Network) -> list[str]:
    """The figures that have side rows in some block. Capacities are not rules, and are left out."""
    changed = {change.figure for change in network.horizon.changes}
    return [x for x in CONSTRAINTS if x in FIGURES and (x in changed or network.has_figure(x))]


def columns_of(figures: list[str]) -> list[str]:
    """Their headings, each once."""
    return list(dict.fromkeys(FIGURES[figure].name for figure in figures))


def is_minimum(figure: str) -> bool:
    return FIGURES[figure].default == 0


def excess_of(reading: RuleReading) -> float:
    """How far the plan goes against the cell; negative if there is room."""
    beyond = reading.reached - reading.value
    return -beyond if is_minimum(reading.figure) else beyond
