"""The one interface through which the tree uses a relaxation."""

from collections.abc import Sequence
from typing import Any, Protocol

from gsc_hpc.bound.multipliers import Multipliers
from gsc_hpc.bound.separation import Cut
from gsc_hpc.config import constants
from gsc_hpc.config.constants import VolumeParams
from gsc_hpc.flow.design_space import Features
from gsc_hpc.kernels.lagrangian.cuts import Cuts
from gsc_hpc.kernels.lagrangian.knapsack_lp import CoveringKnapsack
from gsc_hpc.kernels.lagrangian.volume import Round, VolumeState
from gsc_hpc.util.arrays import Floats, Index, Longs, Mask


class LagrangianFunction(Protocol):
    """A relaxation is a subclass, listed in `selection.RELAXATIONS`.

    A vector of multipliers has those of the limits after the first `graph.n_locations`. A disaggregated one
    goes on with those of the linking constraints for each order. Those of any cuts come last.
    """

    allowed: Mask  # (choices,) read by each evaluation
    knapsack: CoveringKnapsack  # left with its design and reduced costs

    @staticmethod
    def supports(features: Features) -> bool:
        """Whether its values are lower bounds for such a model."""

    @staticmethod
    def least_work_share(gap: float) -> float:
        """The share of an epoch that the tree needs with it, at this relative gap."""

    def starts_far(self) -> bool:
        """Whether `initial_multipliers` are far from the best."""

    def linking_starts_far(self) -> bool:
        """Likewise for the best multipliers without the linking constraints, once those are added."""
        return False

    def can_disaggregate(self) -> bool: ...

    def initial_multipliers(self) -> Multipliers: ...

    def step_scaling(self, disaggregated: bool) -> Floats: ...

    def views(self, vector: Floats) -> Any: ...

    def price_levels(self) -> list[tuple[Index, Floats]]:
        """Directions in which prices move together: the positions in a vector, and their weights."""

    def evaluate(self, state: VolumeState) -> tuple[float, float]:
        """At the trial multipliers: the value, less any rounding; and the integrality gain."""

    def iterate(self, state: VolumeState, goal: Round) -> None: ...

    def root_volume(self) -> VolumeParams:
        return constants.ROOT_VOLUME

    def last_root_volume(self) -> VolumeParams | None:
        """For a last solve of the root, if that pays."""
        return None

    def is_quick(self) -> bool:
        """Whether the root can afford to solve it many times."""
        return False

    def can_cut(self) -> bool:
        """Only then are the next four called."""
        return False

    def least_cut_gain(self) -> float:
        """The share of the root's gap that cuts must close to be kept."""
        return constants.CUTS_MIN_GAIN

    def set_cuts(self, cuts: Cuts, averages_flows: bool) -> None:
        """With `averages_flows`, the next solve keeps `mean_flows`."""
        raise TypeError("This relaxation takes no cuts.")

    def mean_flows(self) -> list[Floats]:
        """For each subproblem, the array in which its relaxed flows are averaged. It may be written to."""
        return []

    def violated_cuts(self, flows: Sequence[Floats], y_frac: Floats, work: Longs, seed: int) -> list[Cut]:
        """`flows` are like `mean_flows`. A subproblem for which they are empty is passed over."""
        return []
