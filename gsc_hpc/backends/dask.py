"""Tasks as Dask futures, on a cluster of our own or on a scheduler that is already running."""

import asyncio
import concurrent.futures
import logging
import math
import pickle
import uuid
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, Protocol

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

from gsc_hpc.clock import Clock
from gsc_hpc.cluster.versions import mismatch, versions
from gsc_hpc.errors import InputError, SolverError
from gsc_hpc.evolve.compilation import ensure_compiled
from gsc_hpc.evolve.workers import pack
from gsc_hpc.flow.worksite import Worksite
from gsc_hpc.monitor import page
from gsc_hpc.monitor.links import dashboard_links
from gsc_hpc.settings import Settings

LOG = logging.getLogger("gsc_hpc")
CONNECT_SECONDS = 10
_CONFIG = {
    "distributed.scheduler.allowed-failures": 20,  # workers that reach their wall time are no fault of a task
    "distributed.scheduler.worker-ttl": "90s",
    "distributed.admin.tick.interval": "500ms",  # these two poll, on cores that the search could use
    "distributed.admin.system-monitor.interval": "2s",
    "distributed.worker.profile.enabled": False,  # it takes the GIL often, and cannot see into kernels
}


class Supply(Protocol):
    """Whatever launches workers that may come and go."""

    def tend(self) -> bool: ...

    def wait(self) -> None: ...


class WorksitePlugin(WorkerPlugin):
    """Unlike scattered data, a plugin reaches late workers too, and outlives the loss of any."""

    def __init__(self, worksite: Worksite) -> None:
        self.worksite = worksite

    def teardown(self, worker: Worker) -> None:
        self.worksite.cancelled.set()


def _run(plugin: str, function: Callable[..., Any], arguments: bytes) -> bytes:
    """As bytes, arguments pass the scheduler unopened, and Dask does not search them for futures."""
    ensure_compiled()
    worksite = get_worker().plugins[plugin].worksite  # type: ignore[attr-defined]
    result = function(worksite, *pickle.loads(arguments))
    if worksite.cancelled.is_set():  # a closing worker cut the task short
        raise Reschedule
    return pack(result)


class DaskTask:
    def __init__(self, future: Future[bytes], workers: "DaskWorkers") -> None:
        # Future.result times only the wait for the task. If its worker were lost before the transfer, it
        # would block until others came, and it is we who must launch them. So the fetch runs by itself.
        async def fetch() -> bytes:
            return await future.client.gather(future, asynchronous=True)

        self._workers = workers
        self._fetched = asyncio.run_coroutine_threadsafe(fetch(), future.client.loop.asyncio_loop)

    def done(self) -> bool:
        return self._fetched.done()

    def result(self, timeout: float | None = None) -> Any:
        clock = self._workers.clock  # it stands still while Slurm keeps us waiting
        give_up = math.inf if timeout is None else clock.elapsed + timeout
        while True:
            self._workers.keep_supplied()
            try:
                return pickle.loads(self._fetched.result(min(max(give_up - clock.elapsed, 0.05), 1.0)))
            except TimeoutError:
                if clock.elapsed >= give_up:
                    raise
            except KilledWorker as error:
                raise SolverError(
                    f"A task brought down many workers; are they short of memory? {error}"
                ) from error
            except concurrent.futures.CancelledError as error:
                raise SolverError(f"The Dask scheduler was lost: {error}") from error


class DaskWorkers:
    def __init__(self, client: Client, clock: Clock, supply: Supply | None = None) -> None:
        self._client, self.clock, self._supply = client, clock, supply
        self._run, self._count = uuid.uuid4().hex[:6], 0
        self._plugin: str | None = None
        self._has_page = False
        self.details: dict[str, Any] = {}
        with suppress(Exception):  # a scheduler of the user's own may lack this package, or bokeh
            self._has_page = client.run_on_scheduler(page.install)
        self.links = dashboard_links(client, self._has_page)
        LOG.info("Dask dashboard: %s", self.links["dashboard"])
        if "tunnel" in self.links:
            LOG.info("To reach it from your own computer: %s", self.links["tunnel"])

    def get_ready(self) -> None:
        ensure_compiled()
        client = self._client
        if self._supply:
            self._supply.wait()
        elif client.cluster is None:  # workers of our own share this machine's packages and cache
            self._check_versions()
            options: dict[str, Any] = {"pure": False, "allow_other_workers": True}
            client.gather([client.submit(ensure_compiled, workers=[w], **options) for w in client.nthreads()])

    def _check_versions(self) -> None:
        ours = versions()
        try:
            theirs = self._client.run(versions)
        except (ImportError, AttributeError, OSError) as error:
            raise SolverError(f"The workers need this version of gsc-hpc installed: {error}") from error
        for address, found in theirs.items():
            if problem := mismatch(ours, found):
                raise SolverError(f"{address}: {problem}")

    def keep_supplied(self) -> None:
        if self._supply and not self._supply.tend():
            with self.clock.paused():
                self._supply.wait()

    def share(self, worksite: Worksite) -> None:
        self._plugin = f"gsc-network-{self._run}"
        self._client.register_plugin(WorksitePlugin(worksite), name=self._plugin)

    def submit(self, name: str, function: Callable[..., Any], *arguments: Any) -> DaskTask:
        self._count += 1
        key = f"{name}-{self._run}.{self._count}"
        return DaskTask(self._client.submit(_run, self._plugin, function, pack(arguments), key=key), self)

    def publish(self, status: dict[str, Any]) -> None:
        if self._has_page:
            self._client.log_event(page.TOPIC, status)

    def close(self) -> None:
        if self._plugin and self._client.cluster is None:
            with suppress(OSError):  # the scheduler may be gone
                self._client.unregister_worker_plugin(self._plugin)


def scheduler_options(dashboard: str | None, interface: str | None) -> dict[str, Any]:
    return {"dashboard_address": dashboard or "127.0.0.1:8787", "interface": interface}


@contextmanager
def own_cluster(kind: Callable[..., Any], **options: Any) -> Iterator[Any]:
    with dask.config.set(_CONFIG):
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Port .* is already in use")  # the link names the one taken
                cluster = kind(silence_logs=logging.CRITICAL, **options)
        except RuntimeError as error:
            raise InputError(str(error)) from error
        with cluster:
            yield cluster


@contextmanager
def open_dask(settings: Settings, clock: Clock) -> Iterator[DaskWorkers]:
    with ExitStack() as stack:
        address: Any = settings.scheduler
        if address is None:
            options = scheduler_options(settings.dashboard, settings.interface)
            options |= {"host": None if settings.interface else "127.0.0.1", "worker_dashboard_address": None}
            options |= {"n_workers": 0, "threads_per_worker": 1, "memory_limit": 0, "security": True}
            address = stack.enter_context(own_cluster(LocalCluster, **options))
            address.scale(settings.cores)  # returns at once, so workers start while the network is compiled
        try:
            client = stack.enter_context(Client(address, timeout=CONNECT_SECONDS, set_as_default=False))
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at {address}: {error}") from error
        workers = DaskWorkers(client, clock)
        stack.callback(workers.close)
        yield workers
