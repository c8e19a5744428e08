"""Listing the few elements that pass a test: a mask for each 64 is built with vectors and no branch."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from gsc_hpc.kernels.jit import inline
from gsc_hpc.util.arrays import Offsets

MASK_BITS = np.uint64(64)


@inline
def list_bits(mask: int, start: int, listed: Offsets, count: int) -> int:
    """Append `start` + the position of each set bit, and return the new count. All three are unsigned."""
    while mask:
        listed[count] = start + trailing_zeros(mask)  # type: ignore[call-arg]
        count, mask = count + np.uint64(1), mask & (mask - np.uint64(1))
    return count
