"""How much memory this process may use, which in a container or a Slurm job is less than the machine has."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from gsc_hpc.errors import InputError
from gsc_hpc.util.cores import cgroup_folders

OVERRIDE = "GSC_MEMORY_GB"


class Memory(NamedTuple):
    bytes: float
    source: str  # as "this machine has"


def allowed_memory() -> Memory:
    """The least of all the limits, unless the user states it. What other programs hold now plays no part."""
    if stated := os.environ.get(OVERRIDE):
        with suppress(ValueError):
            if 0 < float(stated) <= math.inf:
                return Memory(float(stated) * 1e9, f"{OVERRIDE} allows")
        raise InputError(f"{OVERRIDE} must be a number of gigabytes, such as 256, not {stated!r}.")
    import psutil

    machine = Memory(psutil.virtual_memory().total, "this machine has")
    return min([machine, *_slurm_allocation(), *_cgroup_limits(), *_address_space()], key=lambda x: x.bytes)


def _slurm_allocation() -> Iterator[Memory]:
    """Slurm states it in MiB, and 0 is all that the node has."""
    per_node, per_cpu, cpus = (
        int(value) if (value := os.environ.get(name, "")).isdecimal() else 0
        for name in ("SLURM_MEM_PER_NODE", "SLURM_MEM_PER_CPU", "SLURM_CPUS_ON_NODE")
    )
    if granted := per_node or per_cpu * cpus:
        yield Memory(granted * 2**20, "this Slurm job has")


def _cgroup_limits() -> Iterator[Memory]:
    for folder in cgroup_folders("memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):  # version 2, version 1
            with suppress(OSError, ValueError):  # no such file, or the limit "max"
                yield Memory(int((folder / name).read_bytes()), "this process's cgroup allows")


def _address_space() -> Iterator[Memory]:
    if sys.platform != "win32":
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            yield Memory(limit, "ulimit -v allows")
