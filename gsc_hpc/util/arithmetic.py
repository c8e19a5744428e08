"""Sums of products that round alike on every processor."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def dot(left: ArrayLike, right: ArrayLike) -> Any:
    """As `left @ right`, for a `right` of one or two axes. BLAS orders its sums by the processor."""
    subscripts = "...i,i->..." if np.ndim(right) == 1 else "...i,ij->...j"
    return np.einsum(subscripts, np.asarray(left), np.asarray(right), optimize=False)
