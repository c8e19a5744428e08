"""What a method hands back, from which the result is made."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gsc_hpc.model.audit import Audit
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.util.arrays import Floats


class Progress(NamedTuple):
    """One row of history.csv."""

    seconds: float
    generation: int
    objective: float | None
    lower_bound: float | None


Watcher = Callable[[Progress], None]


@dataclass
class SolverOutput:
    plan: BlockPlan | None = None
    lower_bound: float | None = None
    infeasible: bool = False  # only when proven
    interrupted: bool = False
    generations: int = 0
    evaluations: int = 0
    history: list[Progress] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)  # added to `run` in solution.json
    limit_prices: Floats | None = None  # (limit rows,) those at which the plan was found
    audited: tuple[BlockPlan, Audit] | None = None  # the last plan that the method audited and kept

    @property
    def known_audit(self) -> Audit | None:
        """Of `plan`, unless another has taken its place since."""
        return self.audited[1] if self.audited and self.audited[0] is self.plan else None
