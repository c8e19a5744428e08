"""Tasks as Dask futures, on a cluster of our own, on a running scheduler, or through the caller's client."""

import asyncio
import concurrent.futures
import logging
import math
import pickle
import time
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from typing import Any, Protocol, cast

import dask.config
from distributed import (
    Client,
    Future,
    KilledWorker,
    LocalCluster,
    Reschedule,
    Worker,
    WorkerPlugin,
    get_worker,
)

from gsc_hpc.config.settings import Settings
from gsc_hpc.errors import InputError, SolverError
from gsc_hpc.parallel.backends.driver_worker import DriverWorker
from gsc_hpc.parallel.backends.lent_client import LENT_CLIENT
from gsc_hpc.parallel.compilation import compile_all
from gsc_hpc.parallel.context import TaskContext
from gsc_hpc.parallel.dask_config import DASK_CONFIG
from gsc_hpc.parallel.executor import pack, warm_up
from gsc_hpc.parallel.kernel_files import KernelSet
from gsc_hpc.parallel.monitor import page
from gsc_hpc.parallel.monitor.links import dashboard_links
from gsc_hpc.parallel.shipping import ShippingExecutor
from gsc_hpc.parallel.versions import mismatch, versions
from gsc_hpc.util.clock import Clock

LOG = logging.getLogger("gsc_hpc")
CONNECT_SECONDS = 10
START_SECONDS = 120  # the longest that the time limit is paused for workers to join


class WorkerProvider(Protocol):
    """Whatever launches workers that may come and go."""

    is_driver_searching: bool  # while there are none

    def start(self) -> None: ...

    def count(self) -> int: ...

    def check(self) -> None: ...

    def wait(self) -> None: ...


class OutsideWorkers:
    """Those of the user's own scheduler, which we can only count."""

    is_driver_searching = True

    def __init__(self, client: Client) -> None:
        self._client = client

    def start(self) -> None: ...

    def count(self) -> int:
        try:
            return len(self._client.nthreads())
        except Exception:  # the scheduler is lost, which the tasks report
            return 0

    def check(self) -> None: ...

    def wait(self) -> None: ...


class ContextPlugin(WorkerPlugin):
    """Unlike scattered data, a plugin reaches late workers too, and outlives the loss of any."""

    def __init__(self, context: TaskContext, kernels: Sequence[KernelSet]) -> None:
        self.context = context
        self.kernels = kernels

    def teardown(self, worker: Worker) -> None:
        self.context.cancelled.set()


def _run(plugin: str, function: Callable[..., Any], arguments: bytes) -> bytes:
    """As bytes, arguments pass the scheduler unopened, and Dask does not search them for futures."""
    shared = cast(ContextPlugin, get_worker().plugins[plugin])
    compile_all(shared.kernels, cores=1)  # a worker that came late has not been warmed up
    context = shared.context
    result = function(context, *pickle.loads(arguments))
    if context.cancelled.is_set():  # a closing worker cut the task short
        raise Reschedule
    return pack(result)


def _run_here(context: TaskContext, function: Callable[..., Any], arguments: bytes) -> bytes:
    return pack(function(context, *pickle.loads(arguments)))


class DaskTask:
    def __init__(self, future: Future[bytes], executor: "DaskExecutor") -> None:
        # Future.result times only the wait for the task. If its worker were lost before the transfer, it
        # would block until others came, and it is we who must launch them. So the fetch runs by itself.
        async def fetch() -> None:
            try:
                settle = partial(output.set_result, await future.client.gather(future, asynchronous=True))
            except Exception as error:
                settle = partial(output.set_exception, error)
            with suppress(concurrent.futures.InvalidStateError):  # the driver was first
                settle()

        output: concurrent.futures.Future[bytes] = concurrent.futures.Future()
        self._executor, self.output = executor, output
        fetching = asyncio.run_coroutine_threadsafe(fetch(), future.client.loop.asyncio_loop)
        fetching.add_done_callback(lambda _: output.cancel())  # it has no effect once there is a result
        output.add_done_callback(lambda _: output.cancelled() and fetching.cancel())
        output.add_done_callback(lambda _: future.release())  # and so the scheduler forgets the task

    def done(self) -> bool:
        return self.output.done()

    def result(self, timeout: float | None = None) -> Any:
        self._executor.wait_any([self], timeout)
        try:
            return pickle.loads(self.output.result())
        except KilledWorker as error:
            raise SolverError(
                f"A task brought down many workers; are they short of memory? {error}"
            ) from error
        except concurrent.futures.CancelledError as error:
            raise SolverError(f"The Dask scheduler was lost: {error}") from error


class DaskExecutor(ShippingExecutor):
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
        The driver compiles on at most `cores`. A lent client's scheduler gets no page and no status,
        since neither could be taken off it again.
        """
        self._expected = expected
        self._cores = cores
        self._is_own = client.cluster is not None and not is_lent  # the cluster ends with the run
        self._unfinished: set[concurrent.futures.Future[bytes]] = set()
        self._may_search_alone = may_search_alone
        self.kernels: list[KernelSet] = []  # those that the workers need
        self._client, self.clock, self._provider = client, clock, provider
        self._run, self._count = uuid.uuid4().hex[:6], 0
        self._plugin: str | None = None
        self._context: TaskContext | None = None
        self._driver: DriverWorker | None = None
        self._has_page = self._is_started = False
        self.details: dict[str, Any] = {}
        with suppress(Exception):  # a scheduler of the user's own may lack this package, or bokeh
            self._has_page = not is_lent and client.run_on_scheduler(page.install)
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
        client = self._client
        if self._provider:
            self._provider.start()
            self._provider.wait()
        else:
            self._await_workers()
            if not self._is_own:  # workers of our own share this machine's packages
                self._check_versions()
                self.details["workers"] = max(sum(client.nthreads().values()), 1)
        if (provider := self._provider) and provider.is_driver_searching:
            self._driver = DriverWorker(lambda: not provider.count())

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
        self._provider = OutsideWorkers(client)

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
        if self._provider and self._driver:
            self.details |= {
                "workers_connected": self._provider.count(),
                "driver_tasks": self._driver.finished,
            }

    def broadcast(self, context: TaskContext) -> None:
        self._count_workers()
        self._plugin, self._context = f"gsc-context-{self._run}", context
        self._client.register_plugin(ContextPlugin(context, self.kernels), name=self._plugin)

    def submit(self, name: str, function: Callable[..., Any], *arguments: Any) -> DaskTask:
        self._count += 1
        key = f"{name}-{self._run}.{self._count}"
        packed = pack(arguments)
        task = DaskTask(self._client.submit(_run, self._plugin, function, packed, key=key), self)
        self._unfinished.add(task.output)
        task.output.add_done_callback(self._unfinished.discard)
        if self._driver and self._context:
            self._driver.offer(partial(_run_here, self._context, function, packed), task.output)
        return task

    def _wait_any(self, tasks: list[Any], timeout: float | None) -> None:
        clock = self.clock  # it is paused while no one can search
        deadline = math.inf if timeout is None else clock.elapsed + timeout
        outputs = [task.output for task in tasks]
        while not any(output.done() for output in outputs):
            self.ensure_workers()
            seconds = min(max(deadline - clock.elapsed, 0.05), 1.0)
            done = concurrent.futures.wait(outputs, seconds, concurrent.futures.FIRST_COMPLETED).done
            if not done and clock.elapsed >= deadline:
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
        if self._driver:
            if self._context:
                self._context.cancelled.set()
            self._driver.close()
        if self._plugin and not self._is_own:
            for output in self._unfinished.copy():
                output.cancel()
            with suppress(OSError):  # the scheduler may be gone
                self._client.unregister_worker_plugin(self._plugin)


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
