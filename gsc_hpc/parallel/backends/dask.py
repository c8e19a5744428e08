"""Tasks as Dask futures, on a cluster of our own, on a running scheduler, or through the caller's client."""

import asyncio
import logging
import math
import time
import uuid
import warnings
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from typing import Any, Protocol, cast

import dask.config
from distributed import Client, LocalCluster

from gsc_hpc.config.settings import Settings
from gsc_hpc.errors import InputError, SolverError
from gsc_hpc.parallel.backends.driver_worker import DriverWorker
from gsc_hpc.parallel.backends.lent_client import LENT_CLIENT
from gsc_hpc.parallel.compilation import compile_all
from gsc_hpc.parallel.context import TaskContext
from gsc_hpc.parallel.dask.calls import CallBoard, RemoteCall
from gsc_hpc.parallel.dask.chains import Chain, ChainCuts
from gsc_hpc.parallel.dask.courier import Courier
from gsc_hpc.parallel.dask.futures import DaskStep, DaskTask
from gsc_hpc.parallel.dask.on_worker import ContextName, ContextPlugin, pack_function
from gsc_hpc.parallel.dask.outside_workers import OutsideWorkers
from gsc_hpc.parallel.dask.stealing import DurationFloor
from gsc_hpc.parallel.dask_config import DASK_CONFIG
from gsc_hpc.parallel.executor import Task, pack, warm_up
from gsc_hpc.parallel.kernel_files import KernelSet
from gsc_hpc.parallel.monitor import page
from gsc_hpc.parallel.monitor.links import dashboard_links
from gsc_hpc.parallel.versions import mismatch, versions
from gsc_hpc.util.clock import Clock

LOG = logging.getLogger("gsc_hpc")
CONNECT_SECONDS = 10
REGISTER_RETRIES = 2
UNREGISTER_SECONDS = 0.5
START_SECONDS = 120  # the longest that the time limit is paused for workers to join


class WorkerProvider(Protocol):
    """Whatever launches workers that may come and go."""

    is_driver_searching: bool  # while there are none

    def start(self) -> None: ...

    def count(self) -> int: ...

    def check(self) -> None: ...

    def wait(self) -> None: ...


class DaskExecutor:
    def __init__(
        self,
        client: Client,
        clock: Clock,
        provider: WorkerProvider | None = None,
        expected: int = 1,
        may_search_alone: Callable[[], bool] = lambda: False,
        cores: int | None = None,
        is_lent: bool = False,
    ) -> None:
        """Where there is no provider, `expected` is how many workers to wait for at the start.

        If none comes, `may_search_alone` says whether the driver does their work.
        The driver compiles on at most `cores`. A lent client's scheduler gets no page, no status and no
        events, since none could be taken off it again.
        """
        self._expected = expected
        self._cores = cores
        self._is_own = client.cluster is not None and not is_lent  # the cluster ends with the run
        self._is_lent = is_lent
        self._may_search_alone = may_search_alone
        self.kernels: list[KernelSet] = []  # those that the workers need
        self._client, self.clock, self._provider = client, clock, provider
        self._run, self._count = uuid.uuid4().hex[:6], 0
        self._plugin, self._broadcasts = f"gsc-context-{self._run}", 0
        self.board, self._cuts = CallBoard(), ChainCuts()
        self._tasks: weakref.WeakSet[DaskTask] = weakref.WeakSet()
        self._courier: Courier | None = None
        self._outside: OutsideWorkers | None = None
        self._context: TaskContext | None = None
        self._driver: DriverWorker | None = None
        self._has_page = self._is_started = False
        self.details: dict[str, Any] = {}
        with suppress(Exception):  # a scheduler of the user's own may lack this package, or bokeh
            self._has_page = not is_lent and client.run_on_scheduler(page.install)
        if self._is_own:
            client.register_plugin(DurationFloor())
        self.links = dashboard_links(client, self._has_page, self._is_own)
        LOG.info("Dask dashboard: %s", self.links["dashboard"])
        if "tunnel" in self.links:
            LOG.info("To reach it from your own computer: %s", self.links["tunnel"])

    def get_ready(self, kernels: Sequence[KernelSet] = ()) -> None:
        compile_all(kernels, self._cores)  # here first, where the user is told; the cache is often shared
        new = [each for each in kernels if each not in self.kernels]
        self.kernels += new
        if not self._is_started:
            self._is_started = True
            self._start()
        elif not new:
            return
        client = self._client
        warm = partial(warm_up, new)
        options: dict[str, Any] = {"pure": False, "allow_other_workers": True}
        warming = [client.submit(warm, workers=[address], **options) for address in client.nthreads()]
        if self._driver:
            warm()
        while not all(future.done() for future in warming) and client.nthreads():
            time.sleep(0.1)
        client.gather([future for future in warming if future.status == "error"])

    def _start(self) -> None:
        if self._provider:
            self._provider.start()
            self._provider.wait()
        else:
            self._await_workers()
            if not self._is_own:  # workers of our own share this machine's packages
                self._check_versions()
                self._provider = self._outside = OutsideWorkers(self._client, self._may_search_alone())
                self._outside.start()
        if (provider := self._provider) and provider.is_driver_searching:
            self._driver = DriverWorker(self.board, lambda: not provider.count())
        self._count_workers()

    def _await_workers(self) -> None:
        client, deadline = self._client, time.monotonic() + START_SECONDS
        if not self._is_own and not client.nthreads():
            LOG.info(
                "Waiting for the scheduler to have workers, for up to %d s. "
                "The time limit does not run meanwhile.",
                START_SECONDS,
            )
        request = client.submit(int, pure=False)  # an adaptive cluster starts workers only for a task
        while len(client.nthreads()) < self._expected and time.monotonic() < deadline:
            time.sleep(0.1)
        request.release()
        if client.nthreads():
            return
        if self._is_own:
            raise SolverError(f"No Dask worker started in {START_SECONDS} s.")
        address = client.scheduler_info()["address"]
        problem = (
            f"No worker joined the Dask scheduler at {address} in {START_SECONDS} s. "
            f"Start some with `dask worker {address}`."
        )
        if not self._may_search_alone():
            raise SolverError(problem)
        LOG.warning("%s The driver searches on its own core meanwhile.", problem)

    def _check_versions(self) -> None:
        ours = versions()
        try:
            theirs = self._client.run(versions)
        except (ImportError, AttributeError, OSError) as error:
            raise SolverError(f"The workers need this version of gsc-hpc installed: {error}") from error
        for address, found in theirs.items():
            if problem := mismatch(ours, found):
                raise SolverError(f"{address}: {problem}")

    def ensure_workers(self) -> None:
        if not (provider := self._provider):
            return
        self._count_workers()
        provider.check()
        if not (self._driver or provider.count()):
            with self.clock.paused():
                provider.wait()

    def _count_workers(self) -> None:
        if self._outside:
            self.details["workers"] = max(self._outside.most_threads, 1)
        if self._provider:
            self.details["workers_connected"] = self._provider.count()
        if self._driver:
            self.details["driver_tasks"] = self._driver.finished

    def broadcast(self, context: TaskContext) -> None:
        self._count_workers()
        self._abandon(keeping=context)
        self._context = context
        self._broadcasts += 1
        if self._driver:
            self._driver.context = context
        self._register(ContextPlugin(context, self._broadcasts, self.kernels))
        name = ContextName(self._plugin, self._broadcasts, announces=not self._is_lent)
        self._courier = Courier(self._client, self.board, name)

    def _register(self, plugin: ContextPlugin) -> None:
        """It fails if any worker is being lost, which the scheduler soon finds out for itself."""
        for _ in range(REGISTER_RETRIES):
            with suppress(OSError):
                self._client.register_plugin(plugin, name=self._plugin)
                return
            time.sleep(0.5)
        self._client.register_plugin(plugin, name=self._plugin)

    def submit(self, name: str, function: Callable[..., Any], *arguments: Any) -> DaskTask:
        task = DaskTask(RemoteCall(self._key(name), pack_function(function), pack(arguments)), self)
        self._send(task)
        return task

    def advance(self, name: str, function: Callable[..., Any], state: Any, *arguments: Any) -> DaskStep:
        source: RemoteCall | bytes
        if isinstance(state, DaskStep):
            source, chain = state.call, state.chain
        else:
            source, chain = pack(state), self._cuts.begin(state.nbytes)
        call = RemoteCall(self._key(name), pack_function(function), pack(arguments), source=source)
        step = DaskStep(call, self, chain)
        self._send(step)
        return step

    def _key(self, name: str) -> str:
        """Dask groups keys, and estimates durations, by the words before the first number."""
        self._count += 1
        return f"{name}-{self._run}.{self._count}"

    def _send(self, task: DaskTask) -> None:
        assert self._courier, "there is no context"
        self._tasks.add(task)
        self._courier.send(task.call)

    def fetch_state(self, call: RemoteCall) -> None:
        if self._courier:
            self._courier.fetch_state(call)

    def should_cut(self, chain: Chain) -> bool:
        return bool(self._driver and self._driver.is_alone) or self._cuts.is_due(chain)

    def wait_any(self, tasks: Sequence[Task], timeout: float | None) -> None:
        ours = cast(Sequence[DaskTask], tasks)
        self.wait_until(lambda: any(task.call.is_done for task in ours), timeout)

    def wait_until(self, condition: Callable[[], bool], timeout: float | None) -> None:
        clock = self.clock  # it is paused while no one can search
        deadline = math.inf if timeout is None else clock.elapsed + timeout
        while not condition():
            if self._client.status == "closed":
                raise SolverError("The Dask scheduler was lost: its client is closed.")
            self.ensure_workers()
            seconds = min(max(deadline - clock.elapsed, 0.001), 1.0)
            with self.board.changed:
                if self.board.changed.wait_for(condition, seconds):
                    return
            if clock.elapsed >= deadline:
                raise TimeoutError

    def publish(self, status: dict[str, Any]) -> None:
        """It waits for no answer, which a scheduler in trouble would never give."""

        async def send() -> None:
            await client.scheduler.log_event(topic=page.TOPIC, msg=status)

        client: Any = self._client
        self._count_workers()
        if self._has_page:
            asyncio.run_coroutine_threadsafe(send(), client.loop.asyncio_loop)

    def close(self) -> None:
        self._abandon()
        if self._driver:
            self._driver.close()
        if self._outside:
            self._outside.close()
        if self._broadcasts and not self._is_own and self._client.status == "running":
            self._unregister()

    def _unregister(self) -> None:
        """The scheduler tells all workers at once, but its answer waits for any silent one."""

        async def unregister() -> None:
            with suppress(OSError):
                await client.unregister_worker_plugin(self._plugin)

        client: Any = self._client
        with suppress(TimeoutError):
            asyncio.run_coroutine_threadsafe(unregister(), client.loop.asyncio_loop).result(
                UNREGISTER_SECONDS
            )

    def _abandon(self, keeping: TaskContext | None = None) -> None:
        """Drop the tasks and steps of the present context."""
        for task in list(self._tasks):
            self.board.fail(task.call, SolverError("A task was dropped, since its search has ended."))
        self._tasks.clear()
        if self._courier:
            self._courier.close()
            self._courier = None
        if self._driver and self._context and self._context is not keeping:
            self._context.cancelled.set()


def scheduler_options(dashboard: str | None, interface: str | None) -> dict[str, Any]:
    return {"dashboard_address": dashboard or "127.0.0.1:8787", "interface": interface}


@contextmanager
def own_cluster(kind: Callable[..., Any], **options: Any) -> Iterator[Any]:
    with dask.config.set(DASK_CONFIG):
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Port .* is already in use")  # the link names the one taken
                cluster = kind(silence_logs=logging.CRITICAL, **options)
        except RuntimeError as error:
            raise InputError(str(error)) from error
        with cluster:
            yield cluster


@contextmanager
def open_dask(settings: Settings, clock: Clock) -> Iterator[DaskExecutor]:
    options: dict[str, Any] = {
        "may_search_alone": lambda: settings.slurm_options.driver_searches,
        "cores": settings.cores,
    }
    if (lent := LENT_CLIENT.get()) is not None:
        with closing(DaskExecutor(lent, clock, is_lent=True, **options)) as executor:
            yield executor
        return
    with ExitStack() as stack:
        address: Any = settings.scheduler
        if address is None:
            local = scheduler_options(settings.dashboard, settings.interface)
            local |= {"host": None if settings.interface else "127.0.0.1", "worker_dashboard_address": None}
            local |= {"n_workers": 0, "threads_per_worker": 1, "memory_limit": 0, "security": True}
            address = stack.enter_context(own_cluster(LocalCluster, **local))
            address.scale(settings.cores)
        try:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at {address}: {error}") from error
        stack.callback(client.close)  # `with` would tie it to this thread
        executor = DaskExecutor(
            client, clock, expected=1 if settings.scheduler else settings.cores, **options
        )
        stack.callback(executor.close)
        yield executor
