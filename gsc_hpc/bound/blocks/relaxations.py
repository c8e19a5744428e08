"""Each block's own relaxation, which values the choices of its period and leaves the design to the caller.

A block's multipliers are in its own money, so they do not depend on its probability or its discount.
"""

from collections.abc import Sequence
from typing import Protocol

from gsc_hpc.bound.separation import Cut
from gsc_hpc.kernels.lagrangian.cuts import Cuts
from gsc_hpc.util.arrays import Floats, Index, Ints, Longs, Mask


class Relaxations(Protocol):
    """A vector has every block's aggregated multipliers and then, if it goes on, their linking ones.

    Those of any size constraints follow, so that a stored vector without them keeps its meaning. Those of any
    cuts come last.
    """

    def can_disaggregate(self) -> bool: ...

    def initial(self) -> Floats: ...

    def layout(self, disaggregated: bool) -> tuple[Floats, Index]:
        """For each multiplier, one over the quantity in its constraint, or 0; and its block in the view."""

    def price_levels(self) -> list[tuple[Index, Floats]]:
        """The positions and weights of prices that move together, in all the blocks at once."""

    def value(self, vector: Floats, allowed: Mask, block_prices: Floats) -> tuple[Floats, Floats]:
        """(blocks,) constants, and (blocks, choices) values. `allowed` is (periods, choices)."""

    def subgradient(self, vector: Floats, design: Ints, weight: Floats, result: Floats) -> Floats:
        """Fill in `result`, each block's times its weight, and return the flows' figures in the limits."""

    def can_cut(self) -> bool: ...

    def set_cuts(self, cuts: Cuts, averages_flows: bool) -> None: ...

    def average_flows(self, alpha: float) -> None:
        """Give those of the last subgradient this weight in the mean, if one is kept."""

    def mean_flows(self) -> list[Floats]: ...

    def violated_cuts(
        self, flows: Sequence[Floats], y: Floats, weight: Floats, work: Longs, seed: int
    ) -> list[Cut]:
        """By these mean flows and (periods, choices) mean design. `weight` is as in `subgradient`."""
