"""Runs in this process, on a backend that stays open between them, so that start-up is not timed."""

from contextlib import ExitStack, nullcontext
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from gsc_hpc.bench.job.spec import Instance
from gsc_hpc.bench.run.solving import network_of
from gsc_hpc.bench.run.store import Run, gap_on_cost, improvements
from gsc_hpc.config.settings import Settings
from gsc_hpc.errors import SolverError
from gsc_hpc.model.network import Network
from gsc_hpc.parallel.backends import open_backend
from gsc_hpc.parallel.executor import Executor
from gsc_hpc.parallel.monitor.reporter import StatusReporter
from gsc_hpc.results.result import Result, build_result
from gsc_hpc.search.session import Session
from gsc_hpc.solver.run import run
from gsc_hpc.util.clock import Clock

_PLACEMENT = ("backend", "cores", "scheduler", "interface", "master", "dashboard", "slurm")

_read = lru_cache(maxsize=1)(network_of)


class InProcessRunner:
    """`folder` takes the logs of Slurm workers."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._stack = folder, ExitStack()
        self._open: tuple[list[object], Executor] | None = None

    def close(self) -> None:
        self._open = None
        self._stack.close()

    def solve(self, instance: Instance, settings: Settings, keeps_plan: bool = False) -> Run:
        network = _read(instance)
        try:
            if settings.method == "exact":
                result = run(network, settings, Clock(settings.time_limit))
            else:
                result = _search(network, settings, self.executor_for(instance, settings))
        except SolverError as error:
            self.close()
            return Run("crashed", remark=str(error), digest=instance.digest)
        figures = {"flow_solves": result.run["flow_solves"]} if "flow_solves" in result.run else {}
        return Run(
            result.status,
            result.seconds,
            remark=result.run.get("solver_failure", ""),
            digest=instance.digest,
            objective=result.objective,
            co2=result.co2,
            lower_bound=result.lower_bound,
            certified_gap=result.gap,
            generations=result.run["generations"],
            evaluations=result.run["evaluations"],
            history=improvements((row.seconds, row.objective) for row in _uninterrupted(result).history),
            figures=figures | gap_on_cost(network, result.objective, result.lower_bound, result.cost),
            details={"flows": result.flows, "customers": result.customers} if keeps_plan else {},
        )

    def executor_for(self, instance: Instance, settings: Settings) -> Executor:
        """A backend that has run a generation of each preset, so that its workers have loaded the kernels."""
        placement = [getattr(settings, name) for name in _PLACEMENT]
        if self._open is None or self._open[0] != placement:
            self.close()
            executor = self._stack.enter_context(open_backend(settings, Clock(), self._folder))
            brief = replace(
                settings, method="sadea", generations=1, time_limit=None, islands=2 * settings.cores
            )
            for preset in ("paper", "fast") if instance.is_plain else ("fast",):
                warm_up = replace(brief, preset=preset)
                _uninterrupted(_search(_read(instance), warm_up, executor))
            self._open = placement, executor
        return self._open[1]


def _search(network: Network, settings: Settings, executor: Executor) -> Result:
    clock = Clock(settings.time_limit)
    session = Session(network, settings, None, resume=False)
    output = session.run(nullcontext(executor), clock, lambda progress: None, StatusReporter(None))
    return build_result(network, settings, output, clock)


def _uninterrupted(result: Result) -> Result:
    """A run that Ctrl-C cut short must not be stored as a finished one."""
    if result.run["interrupted"]:
        raise KeyboardInterrupt
    return result
