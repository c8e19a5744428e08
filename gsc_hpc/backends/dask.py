"""Tasks as Dask futures, on a cluster of our own or on a scheduler that is already running."""

import copy
import logging
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from distributed import Client, Future, KilledWorker, LocalCluster, Worker, WorkerPlugin, get_worker

from gsc_hpc.errors import InputError, SolverError
from gsc_hpc.evolve.compilation import ensure_compiled
from gsc_hpc.flow.worksite import Worksite
from gsc_hpc.settings import Settings

LOG = logging.getLogger("gsc_hpc")
CONNECT_SECONDS = 10


class WorksitePlugin(WorkerPlugin):
    """Unlike scattered data, a plugin reaches late workers too, and outlives the loss of any."""

    def __init__(self, worksite: Worksite) -> None:
        self.worksite = worksite

    def teardown(self, worker: Worker) -> None:
        self.worksite.cancelled.set()


def _run(plugin: str, function: Callable[..., Any], arguments: "_Parcel") -> Any:
    ensure_compiled()
    worksite = get_worker().plugins[plugin].worksite  # type: ignore[attr-defined]
    # Arrays that came over the wire may be read-only or unaligned, which kernels take for new types.
    return function(worksite, *copy.deepcopy(arguments.content))


class _Parcel:
    """Hides arguments from Dask, which would search them for futures and rebuild their tuples."""

    def __init__(self, content: tuple[Any, ...]) -> None:
        self.content = content


class DaskTask:
    def __init__(self, future: Future[Any]) -> None:
        self._future = future

    def done(self) -> bool:
        return self._future.done()

    def result(self, timeout: float | None = None) -> Any:
        try:
            return self._future.result(timeout)
        except KilledWorker as error:
            raise SolverError(
                f"A task brought down several workers in a row; are they short of memory? {error}"
            ) from error


class DaskWorkers:
    def __init__(self, client: Client) -> None:
        self._client, self._run = client, uuid.uuid4().hex[:8]
        self._plugin: str | None = None
        self._count = 0

    def compile(self) -> None:
        ensure_compiled()
        client = self._client
        if client.cluster is None:  # workers of our own share this machine's cache
            options = {"pure": False, "allow_other_workers": True}
            client.gather([client.submit(ensure_compiled, workers=[w], **options) for w in client.nthreads()])

    def share(self, worksite: Worksite) -> None:
        self._plugin = f"gsc-network-{self._run}"
        self._client.register_plugin(WorksitePlugin(worksite), name=self._plugin)

    def submit(self, name: str, function: Callable[..., Any], *arguments: Any) -> DaskTask:
        self._count += 1
        key = f"{name}-{self._run}{self._count:x}"
        return DaskTask(self._client.submit(_run, self._plugin, function, _Parcel(arguments), key=key))

    def close(self) -> None:
        if self._plugin:
            with suppress(OSError):  # the scheduler may be gone
                self._client.unregister_worker_plugin(self._plugin)


def _local_cluster(settings: Settings) -> LocalCluster:
    place = {"interface": settings.interface} if settings.interface else {"host": "127.0.0.1"}
    try:
        cluster = LocalCluster(
            n_workers=0,
            threads_per_worker=1,
            memory_limit=0,
            dashboard_address="127.0.0.1:0",
            silence_logs=logging.CRITICAL,
            **place,
        )
    except RuntimeError as error:
        raise InputError(str(error)) from error
    cluster.scale(settings.cores)  # returns at once, so the workers start while the network is compiled
    return cluster


@contextmanager
def open_dask(settings: Settings) -> Iterator[DaskWorkers]:
    with ExitStack() as stack:
        address = settings.scheduler or stack.enter_context(_local_cluster(settings))
        try:
            client = stack.enter_context(Client(address, timeout=CONNECT_SECONDS, set_as_default=False))
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at {address}: {error}") from error
        LOG.info("Dask dashboard: %s", client.dashboard_link)
        workers = DaskWorkers(client)
        stack.callback(workers.close)
        yield workers
