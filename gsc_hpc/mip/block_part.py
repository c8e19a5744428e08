"""One block's part of the extensive form: its program without the rows that tie it to other blocks."""

import numpy as np

from gsc_hpc.compile.problem import ProblemData
from gsc_hpc.mip.formulation import Formulation, Variant
from gsc_hpc.mip.product_formulation import ProductFormulation
from gsc_hpc.mip.program import Matrix
from gsc_hpc.util.arrays import Floats, Index, Mask


class BlockPart(Formulation):
    @property
    def n_metrics(self) -> int:
        return self._n_metrics

    def figures(self, weights: Floats, scope: Floats) -> Floats:
        return self._column_figures(weights, scope)

    def _dear_to_close(self) -> Index:
        """The period charges for closing."""
        return np.arange(0)

    def _add_decisions(self, matrix: Matrix) -> None:
        """The period has these rows."""

    def _add_limits(self, matrix: Matrix) -> None:
        """The whole program has these."""


class ProductBlockPart(BlockPart, ProductFormulation):
    """The same for the form with products."""


def formulate_block(problem: ProblemData, variant: Variant, allowed: Mask) -> BlockPart:
    return (ProductBlockPart if problem.products else BlockPart)(problem, variant, allowed)
