"""The cores and the memory that `gsc submit` asks for where the job does not say."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple

from gsc_hpc.config.settings import Settings
from gsc_hpc.config.slurm import (
    JAVA_MB,
    LEAST_MB,
    MEMORY_STEP_MB,
    SPARK_MB_PER_CPU,
    SlurmOptions,
    megabytes,
    memory_text,
    rounded_up,
    says_cores,
    says_memory,
)
from gsc_hpc.model.network import Network
from gsc_hpc.parallel.slurm.nodes import SlurmNode
from gsc_hpc.solver.core_estimate import cores_worth_having
from gsc_hpc.solver.memory_estimate import MEBIBYTE, PeakEstimate
from gsc_hpc.util.wording import counted

CORES_OF_WORKER_JOB = 8  # small jobs start sooner, but sites limit how many a user may have


class JobLayout(Enum):
    ONE_NODE = auto()
    WORKER_JOBS = auto()  # which a driver's job submits
    ALLOCATION = auto()
    SPARK_ALLOCATION = auto()
    DRIVER_ALONE = auto()  # its workers are those of a scheduler or a master elsewhere


class JobSize(NamedTuple):
    options: SlurmOptions
    arguments: list[str]  # that tell the job, which reads its file again, what was chosen for its workers
    reasons: list[str]


@dataclass(frozen=True)
class _JobRequest:
    layout: JobLayout
    cores: int  # beside the driver's, unless all are on one node
    job_cores: int  # of a worker job
    memory: int  # megabytes of the job on one node, or else of each core
    driver_memory: int  # of a driver's job

    @property
    def is_on_one_node(self) -> bool:
        return self.layout in (JobLayout.ONE_NODE, JobLayout.DRIVER_ALONE)

    def slots(self, node: SlurmNode) -> int:
        return min(node.cpus, node.megabytes // self.memory)

    def is_allowed(self, nodes: Sequence[SlurmNode]) -> bool:
        """Whether each of its jobs could run, if the nodes were free."""
        if self.is_on_one_node:
            return any(self.cores <= node.cpus and self.memory <= node.megabytes for node in nodes)
        if self.layout is JobLayout.WORKER_JOBS:
            return any(self.job_cores <= self.slots(node) for node in nodes)
        return self.cores < sum(map(self.slots, nodes))

    def runs_at_once(self, nodes: Sequence[SlurmNode]) -> bool:
        if self.layout is not JobLayout.WORKER_JOBS:
            return self.is_allowed(nodes)
        has_memory = self.driver_memory + self.cores * self.memory <= sum(node.megabytes for node in nodes)
        has_cores = self.cores <= sum(map(self.slots, nodes)) and self.cores < sum(x.cpus for x in nodes)
        return has_memory and has_cores and self.is_allowed(nodes)


class JobSizer:
    """`problems` is how many whole problems a study solves side by side, or None for one search."""

    def __init__(
        self,
        network: Network,
        settings: Settings,
        command: str,
        problems: int | None,
        layout: JobLayout,
        nodes: Sequence[SlurmNode],
    ) -> None:
        self._network = network
        self._settings = settings
        self._command = command
        self._problems = problems
        self._layout = layout
        self._given = given = settings.slurm_options
        self._peaks = PeakEstimate(network, settings, has_whole_searches=problems is not None)
        self._has_java = settings.backend == "spark" and self._peaks.has_workers
        # Where Slurm does not manage memory, its nodes have a nominal megabyte.
        knows_memory = not nodes or any(node.megabytes >= LEAST_MB for node in nodes)
        self._nodes = nodes if knows_memory else [SlurmNode(node.cpus, 2**40) for node in nodes]
        self._chooses_cores = not (settings.workers or says_cores(settings.slurm, given))
        self._chooses_memory = knows_memory and not says_memory(given)

    def size(self, options: SlurmOptions) -> JobSize:
        """`options` with whatever the job leaves open filled in."""
        arguments: list[str] = []
        reasons: list[str] = []
        request = self._request(options.workers, options.cores)
        is_driver = self._layout is JobLayout.WORKER_JOBS
        if self._chooses_cores:
            request, why = self._choose_cores()
            options = replace(options, workers=request.cores, cores=request.job_cores)
            arguments += ["--workers", str(request.cores), "--cores", str(request.job_cores)] * is_driver
            reasons.append(f"Chose {counted(request.cores, 'core')}: {why}. Set workers to overrule that.")
        if self._chooses_memory:
            granted = self._within_the_nodes(request)
            options = self._with_memory(options, granted)
            arguments += ["--memory-per-cpu", memory_text(granted.memory)] * is_driver
            reasons.append(self._explain_memory(options, granted))
            if granted != request:
                reasons.append("The partition's nodes have less memory than that estimate calls for.")
        return JobSize(options, arguments, reasons)

    def _choose_cores(self) -> tuple[_JobRequest, str]:
        if self._layout is JobLayout.DRIVER_ALONE:
            return self._request(1, 1), "only the driver runs in the job"
        wanted, why = cores_worth_having(self._network, self._settings, self._command, self._problems)
        for cores in range(wanted, 0, -1):
            request = self._request(cores)
            if not self._is_within_given_memory(request):
                limit = "the job's memory has room for no more"
            elif self._nodes and not request.runs_at_once(self._nodes):
                limit = "the partition has room for no more"
            else:
                break
        return request, why if cores == wanted else f"{why}, which is worth {wanted}, but {limit}"

    def _request(self, cores: int, job_cores: int | None = None) -> _JobRequest:
        """With the memory that the job gives, or else with the estimate."""
        given, layout = self._given, self._layout
        driver, worker = self._estimate(cores)
        match layout:
            case JobLayout.ONE_NODE | JobLayout.DRIVER_ALONE if self._has_java:
                memory = cores * rounded_up(max(driver, worker))
            case JobLayout.ONE_NODE:
                memory = rounded_up(max(driver + cores * worker, 2 * LEAST_MB))
            case JobLayout.DRIVER_ALONE:
                memory = rounded_up(max(driver, 2 * LEAST_MB))
            case JobLayout.WORKER_JOBS:
                memory = rounded_up(worker)
            case _:  # the driver may have a node to itself
                memory = rounded_up(max(driver, worker))
        driver_memory = rounded_up(max(driver, 2 * LEAST_MB))
        if given.driver_memory:
            driver_memory = megabytes(given.driver_memory)
        request = _JobRequest(layout, cores, job_cores or min(cores, given.cores), memory, driver_memory)
        if given.memory_per_cpu:
            each = max(megabytes(given.memory_per_cpu), 1)
            request = replace(request, memory=each * cores if request.is_on_one_node else each)
        elif not self._chooses_memory:  # no number of cores changes what it asks for
            return replace(request, memory=1)
        if job_cores is None:
            room = max(map(request.slots, self._nodes), default=cores)
            request = replace(request, job_cores=max(min(cores, CORES_OF_WORKER_JOB, room), 1))
        return request

    def _estimate(self, cores: int) -> tuple[float, float]:
        """The megabytes of the driver, and of each worker."""
        driver = self._peaks.driver(cores) / MEBIBYTE
        worker = self._peaks.worker(cores) / MEBIBYTE
        if self._has_java:
            return max(driver + JAVA_MB, SPARK_MB_PER_CPU), max(worker + JAVA_MB, SPARK_MB_PER_CPU)
        return driver, worker

    def _is_within_given_memory(self, request: _JobRequest) -> bool:
        """A job's `memory` was meant for the default cores, and takes more only where they fit in it."""
        given = self._given
        if not given.memory or self._layout is JobLayout.WORKER_JOBS or request.cores <= given.workers:
            return True
        driver, worker = self._estimate(request.cores)
        return driver + request.cores * worker <= megabytes(given.memory)

    def _within_the_nodes(self, request: _JobRequest) -> _JobRequest:
        if not self._nodes:
            return request
        if self._layout is JobLayout.WORKER_JOBS and not self._given.driver_memory:
            largest = max(node.megabytes for node in self._nodes)
            request = replace(request, driver_memory=min(request.driver_memory, largest))
        smaller = (replace(request, memory=memory) for memory in range(request.memory, 0, -MEMORY_STEP_MB))
        return next((each for each in smaller if each.is_allowed(self._nodes)), request)

    def _with_memory(self, options: SlurmOptions, request: _JobRequest) -> SlurmOptions:
        amount = memory_text(request.memory)
        if request.is_on_one_node and self._has_java:
            return replace(options, memory_per_cpu=memory_text(request.memory // request.cores))
        if request.is_on_one_node:
            return replace(options, memory=amount)
        if self._layout is JobLayout.WORKER_JOBS:
            options = replace(options, driver_memory=memory_text(request.driver_memory))
        return replace(options, memory_per_cpu=amount)

    def _explain_memory(self, options: SlurmOptions, request: _JobRequest) -> str:
        chosen = f"{options.memory} of memory" if options.memory else f"{options.memory_per_cpu} a core"
        if self._layout is JobLayout.WORKER_JOBS and not self._given.driver_memory:
            chosen += f", and {options.driver_memory} for the driver"
        driver, worker = self._estimate(request.cores)
        estimate = f"{driver / 1024:.1f}G"
        if worker and self._layout is not JobLayout.DRIVER_ALONE:
            estimate += f" in the driver and {worker / 1024:.1f}G for each core"
        return f"Chose {chosen}: the run may take {estimate}. Set memory or memory_per_cpu to overrule that."
