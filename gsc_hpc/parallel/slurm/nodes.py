"""The nodes of the partition that a job will go to."""

import os
import re
from contextlib import suppress
from typing import NamedTuple

from gsc_hpc.config.slurm import SlurmOptions
from gsc_hpc.parallel.slurm.commands import SHORT_TIMEOUT_SECONDS, SlurmUnavailableError, call, cluster_option


class SlurmNode(NamedTuple):
    cpus: int
    megabytes: int


def partition_nodes(options: SlurmOptions) -> list[SlurmNode]:
    """Empty if Slurm is not here, does not answer, or has no such partition."""
    named = re.findall(r"(?<!\S)(?:--partition[= ]|-p) *[\"']?([\w.,-]+)", " ".join(options.directives))
    wanted = named[-1] if named else options.partition or os.environ.get("SBATCH_PARTITION")
    sinfo = ("sinfo", "--noheader", "--all", "--Node", "--format=%N %P %c %m")
    listing = ""
    with suppress(SlurmUnavailableError):
        listing = call(*sinfo, *cluster_option(options.directives), seconds=SHORT_TIMEOUT_SECONDS).stdout
    rows = re.findall(r"^(\S+) ([^\s*]+)(\*?) (\d+)\+? (\d+)\+?\s*$", listing, re.MULTILINE)
    nodes = {
        name: SlurmNode(int(cpus), int(memory))
        for name, partition, default_mark, cpus, memory in rows
        if (partition in wanted.split(",") if wanted else default_mark)
    }
    return list(nodes.values())
