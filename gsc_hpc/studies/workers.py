"""A study's tasks on any backend."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from gsc_hpc.config.settings import Settings
from gsc_hpc.model.network import Network
from gsc_hpc.model.solver_output import SolverOutput
from gsc_hpc.parallel.backends import open_backend
from gsc_hpc.parallel.clean_up import CleanUp
from gsc_hpc.parallel.executor import Executor
from gsc_hpc.parallel.failures import FAILURES, survive
from gsc_hpc.parallel.kernel_files import KernelSet
from gsc_hpc.parallel.monitor.reporter import StatusReporter
from gsc_hpc.results.report.study import failure_warnings
from gsc_hpc.results.result import Result, run_record
from gsc_hpc.results.rows import Row
from gsc_hpc.util.clock import Clock


class StudyRun:
    """Keeps the backend open until the study's files are written. `record` is for the record of the run."""

    def __init__(
        self, settings: Settings, clock: Clock, folder: Path, reporter: StatusReporter | None = None
    ) -> None:
        self.settings, self.clock, self.folder = settings, clock, folder
        self.reporter = reporter or StatusReporter(folder)
        self.clean_up = CleanUp(clock)
        self.record: Row = {"interrupted": False}
        self.plans: dict[str, Result] = {}  # by the subfolder that each belongs in

    @contextmanager
    def running(self) -> Iterator[None]:
        with self.reporter.keeping(), self.clean_up:
            yield

    def on_workers(
        self,
        work: Callable[[Executor], None],
        kernels: Sequence[KernelSet],
        has_results: Callable[[], bool],
        kept: str,
    ) -> None:
        """However it ends, the results so far are kept. With no `kernels`, the work needs none at all."""
        settings, clock = self.settings, self.clock
        workers: Executor | None = None
        backend = partial(
            open_backend, settings, clock, self.folder, has_whole_searches=True, meter=self.reporter.meter
        )
        try:
            with self.clean_up.open(backend) as workers:
                self.reporter.relay = workers.publish
                self.reporter.post("starting", **workers.links)
                if kernels or settings.backend != "local":
                    with clock.paused():
                        workers.get_ready(kernels)
                work(workers)
        except KeyboardInterrupt:
            self.record["interrupted"] = True
        except FAILURES as error:
            self.record |= survive(error, clock, has_results(), workers is not None, kept)
        self.record |= workers.details if workers else {}

    def tell(self, message: str) -> None:
        if self.reporter.is_due:
            self.reporter.post("running", message=message)

    def document(self, version: int, network: Network, findings: Row, warnings: Sequence[str] = ()) -> Row:
        """The findings, with what every result file says of its run."""
        details = self.record | {"usage": self.reporter.meter.usage()}
        run = run_record(network, self.settings, SolverOutput(details=details))
        return {
            "format_version": version,
            "seconds": self.clock.elapsed,
            "warnings": [*failure_warnings(run), *warnings, *network.warnings],
            "network": {"name": network.name} | network.labels,
            "run": {name: value for name, value in run.items() if name not in ("generations", "evaluations")},
            **findings,
        }

    def finish(self, message: str) -> None:
        self.reporter.post("interrupted" if self.record["interrupted"] else "finished", message=message)
