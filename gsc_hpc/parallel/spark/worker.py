"""What runs in the executors' Python workers, which Spark keeps from one task to the next."""

import pickle
import socket
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from pyspark import Broadcast

from gsc_hpc.errors import InputError, SolverError
from gsc_hpc.parallel.compilation import compile_all
from gsc_hpc.parallel.context import TaskContext
from gsc_hpc.parallel.executor import pack
from gsc_hpc.parallel.kernel_files import KernelSet
from gsc_hpc.parallel.versions import mismatch, versions

_own_versions = cache(versions)


def make_probe() -> Callable[[], tuple[str, dict[str, str] | str]]:
    """A task that names its Python, and gives the versions there or why it cannot.

    An inner function travels as code, not as a name to import, so it runs where this package is absent.
    """

    def probe() -> tuple[str, dict[str, str] | str]:
        import importlib
        import platform
        import sys

        python = f"{sys.executable} on {platform.node()}"
        try:
            return python, importlib.import_module("gsc_hpc.parallel.versions").versions()
        except Exception as error:
            return python, str(error)

    return probe


def run_task(
    expected: dict[str, str],
    kernels: Sequence[KernelSet],
    context: "Broadcast[TaskContext]",
    function: Callable[..., Any],
    arguments: bytes,
) -> bytes:
    """Gives (result, error). Our own errors are handed back, since Spark would only try again."""
    # An executor that came late has been neither checked nor warmed up.
    if problem := mismatch(expected, _own_versions()):
        return pack((None, SolverError(f"{socket.gethostname()}: {problem}")))
    compile_all(kernels, cores=1)
    try:
        # The worker keeps a broadcast's value, and with it whatever earlier tasks have left there.
        return pack((function(context.value, *pickle.loads(arguments)), None))
    except (InputError, SolverError) as error:
        return pack((None, error))
