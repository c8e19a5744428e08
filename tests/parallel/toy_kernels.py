"""Sets of kernels that compile at once. Each call leaves a line in the file that CALLS names."""

import os
import time
from pathlib import Path

from gsc_hpc.kernels.jit import internal, kernel
from gsc_hpc.parallel.kernel_files import KernelSet

SHORT, LONG, MIDDLE, STUCK, ALSO_STUCK, FATAL = (
    KernelSet(f"the {name} set", name, f"tests.parallel.toy_kernels:call_{name}", seconds)
    for name, seconds in dict(short=1, long=3, middle=2, stuck=9, also_stuck=9, fatal=9).items()
)


@internal
def _added(first, second):
    return first + second


@kernel
def doubled(number):
    return _added(number, number)


def _note(name):
    with Path(os.environ["CALLS"]).open("a") as file:
        file.write(f"{name} {os.getpid()}\n")


def call_short():
    _note("short")
    assert doubled(21) == 42


def call_long():
    _note("long")
    assert doubled(0.25) == 0.5


def call_middle():
    _note("middle")


def call_stuck():
    _note("stuck")
    time.sleep(600)


call_also_stuck = call_stuck


def call_fatal():
    """Kills a compiler's process, and no other."""
    if os.getsid(0) == os.getpid():
        os._exit(9)
    _note("fatal")
