"""How many cores this process may use, which on a shared machine is fewer than it can see."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

CGROUPS = Path("/sys/fs/cgroup")
MEMBERSHIP = Path("/proc/self/cgroup")


def allowed_cores() -> int:
    """The least of the CPU affinity, the cgroup quotas and Slurm's allocation on this node."""
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min([visible, *_cgroup_quotas(), *_slurm_allocation()]))


def within_allocation(threads: int) -> int:
    """More threads than cores may be asked for, but not more than Slurm has granted."""
    return min([threads, *_slurm_allocation()])


def limit_threads(workers: int | None = None) -> None:
    """Libraries size their pools from the machine, not the job, and do so when imported."""
    cores = allowed_cores()
    os.environ.setdefault("POLARS_MAX_THREADS", str(min(workers or cores, cores)))
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")  # the workers are the parallelism


def _slurm_allocation() -> list[int]:
    values = (os.environ.get(name, "") for name in ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"))
    return [int(value) for value in values if value.isdecimal()]


def _cgroup_quotas() -> Iterator[int]:
    for folder in cgroup_folders("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # version 2, version 1
            with suppress(OSError, ValueError):  # no such file, or the quota "max"
                quota, period = map(int, b" ".join((folder / name).read_bytes() for name in names).split())
                if quota > 0:
                    yield math.ceil(quota / period)


def cgroup_folders(controller: str) -> Iterator[Path]:
    """Our own groups and all above them, since a quota at any level holds."""
    groups = {Path()}
    with suppress(OSError):
        for line in os.fsdecode(MEMBERSHIP.read_bytes()).splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = Path(path.lstrip("/"))
                groups |= {group, *group.parents}
    for group in groups:
        yield CGROUPS / group
        yield CGROUPS / controller / group
