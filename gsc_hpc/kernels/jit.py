"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from gsc_hpc.kernels.cache import KernelCache
from gsc_hpc.kernels.pipelines import InternalPipeline, KernelPipeline

# Kernels work in arrays that the caller owns. Without the runtime, Numba does not count references
# to every array of a NamedTuple on every call, which would cost more than the work itself.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INTERNAL_OPTIONS: dict[str, Any] = _OPTIONS | {
    "no_cpython_wrapper": True,
    "pipeline_class": InternalPipeline,
}

# Numba makes a float of a variable that is both signed and unsigned, and compiles a function once per type.
signed: Callable[[Any], int] = np.int64  # type: ignore[assignment]


def kernel(function: Callable[..., Any], nogil: bool = True) -> Any:
    """Compile a function that Python calls."""
    dispatcher: Any = numba.njit(nogil=nogil, pipeline_class=KernelPipeline, **_OPTIONS)(function)
    if function.__closure__ is None:  # what it closes over is compiled in, and no file's name says what
        dispatcher._cache = KernelCache(function)
    return dispatcher


def kernel_with_gil(function: Callable[..., Any]) -> Any:
    """A kernel that keeps the GIL, because winning it back would take longer than the work."""
    return kernel(function, nogil=False)


def internal(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    return numba.njit(**_INTERNAL_OPTIONS)(function)


def inline(function: Callable[..., Any]) -> Any:
    """Compile an internal function that is small enough to copy into its callers."""
    return numba.njit(forceinline=True, **_INTERNAL_OPTIONS)(function)


def vectorised(function: Callable[..., Any]) -> Any:
    """Compile an internal function whose minima may be taken in any order. It must never meet a NaN.

    Sums may not be reordered: they would round differently on another processor, and runs would differ.
    """
    return numba.njit(fastmath={"nnan", "nsz"}, **_INTERNAL_OPTIONS)(function)
