"""Hands calls to the Dask client and collects their answers, on the client's own event loop.

So no other thread ever waits for a scheduler or worker that may be gone.
"""

import asyncio
from collections import deque
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any, cast

from dask.task_spec import Task, TaskRef
from dask.utils import key_split
from distributed import Client, Future

from gsc_hpc.parallel.dask.calls import CallBoard, RemoteCall
from gsc_hpc.parallel.dask.on_worker import (
    TOPIC,
    Answer,
    ContextName,
    answer_of,
    do_step,
    do_task,
    held_answer,
    run_on_worker,
)

BATCH_SECONDS = 0.005  # the least between two graphs; the scheduler's cost is mostly by the graph
RELEASE_SECONDS = 0.1
CLOSE_SECONDS = 5
ANCHOR_LENGTH = 5  # Dask's rootish-taskgroup-dependencies


class Courier:
    """For the calls of one context."""

    def __init__(self, client: Client, board: CallBoard, name: ContextName) -> None:
        self._client: Any = client
        self._board, self._name = board, name
        self._loop: asyncio.AbstractEventLoop = cast(Any, client.loop).asyncio_loop
        self._unsent: deque[tuple[RemoteCall, RemoteCall | bytes | None]] = deque()
        self._futures: dict[str, Future[Any]] = {}
        self._summaries: dict[str, Future[Any]] = {}
        self._fetches: set[asyncio.Task[None]] = set()
        self._anchors: dict[str, Future[Any]] = {}
        self._is_flush_due = self._is_closed = False
        self._next_flush = 0.0
        if name.announces:
            client.subscribe_topic(TOPIC, self._hear)
        self._loop.call_soon_threadsafe(self._tick)

    def send(self, call: RemoteCall) -> None:
        self._unsent.append((call, call.source))
        self._board.add(call)
        if not self._is_flush_due:
            self._is_flush_due = True
            self._loop.call_soon_threadsafe(lambda: self._loop.call_at(self._next_flush, self._flush))

    def fetch_state(self, call: RemoteCall) -> None:
        def begin() -> None:
            self._flush()
            if call.key in self._futures:
                self._start(self._fetch(call, self._futures[call.key]))

        if self._board.want_state(call):
            self._loop.call_soon_threadsafe(begin)

    def close(self) -> None:
        """Release every future, and so the scheduler forgets the tasks."""

        async def release() -> None:
            if self._name.announces:
                self._client.unsubscribe_topic(TOPIC)
            self._futures |= {str(anchor.key): anchor for anchor in self._anchors.values()}
            keys = list(self._futures)
            for key in keys:
                self._release(key)
            # A scheduler that is behind would log an error for each task, if the client closed first.
            while any((await self._client.scheduler.get_task_status(keys=keys)).values()):
                await asyncio.sleep(BATCH_SECONDS)

        self._is_closed = True
        if self._client.status == "running":
            with suppress(Exception):  # the scheduler may be gone
                self._client.sync(release, callback_timeout=CLOSE_SECONDS)

    def _tick(self) -> None:
        if not self._is_closed:
            self._flush()
            self._loop.call_later(RELEASE_SECONDS, self._tick)

    def _flush(self) -> None:
        """A future is released only after the steps that follow it have been sent."""
        if self._is_closed:
            return
        self._is_flush_due = False
        needless = [self._board.needless.popleft() for _ in range(len(self._board.needless))]
        if batch := [self._unsent.popleft() for _ in range(len(self._unsent))]:
            self._next_flush = self._loop.time() + BATCH_SECONDS
            try:
                self._submit(batch)
            except Exception as error:
                for call, _ in batch:
                    self._board.fail(call, error)
        for key in needless:
            self._release(key)

    def _submit(self, batch: list[tuple[RemoteCall, RemoteCall | bytes | None]]) -> None:
        """Steps that follow others go as one graph. The rest may be large, and are to keep their order."""
        followers: dict[str, Task] = {}
        for call, source in batch:
            if call.is_step or self._anchors:
                self._keep_out_of_queue(key_split(call.key))
            if not isinstance(source, RemoteCall):
                self._submit_graph({call.key: self._task(call, source)})
            elif source.key in self._futures or source.key in followers:
                followers[call.key] = self._task(call, TaskRef(source.key))
            elif source.state is not None:
                self._submit_graph({call.key: self._task(call, source.state)})
            else:
                self._board.fail(call, source.error or LookupError(source.key))
        if followers:
            self._submit_graph(followers)
        for call, _ in batch:
            if call.key in self._futures:
                self._start(self._await_answer(call, self._futures[call.key]))

    def _task(self, call: RemoteCall, before: TaskRef | bytes | None) -> Task:
        if call.is_step:
            return Task(call.key, run_on_worker, self._name, do_step, call.function, call.arguments, before)
        return Task(call.key, run_on_worker, self._name, do_task, call.function, call.arguments)

    def _submit_graph(self, graph: dict[str, Task]) -> None:
        futures = self._client.get(graph, list(graph), sync=False, fifo_timeout=0)
        self._futures.update(zip(graph, futures, strict=True))

    def _keep_out_of_queue(self, group: str) -> None:
        """Dask queues what it takes for root tasks until a worker has room, and chains never leave any.

        It judges by the group, and one that holds a short chain of empty tasks does not pass for roots.
        """
        if group in self._anchors:
            return
        keys = [f"{group}-0.{self._name.plugin}.{self._name.number}.{i}" for i in range(ANCHOR_LENGTH)]
        graph = {key: Task(key, bool, TaskRef(keys[i - 1]) if i else None) for i, key in enumerate(keys)}
        self._anchors[group] = self._client.get(graph, keys[-1], sync=False)

    def _start(self, fetch: Coroutine[Any, Any, None]) -> None:
        task = self._loop.create_task(fetch)
        self._fetches.add(task)
        task.add_done_callback(self._fetches.discard)

    def _release(self, key: str) -> None:
        """It also ends whatever waits for the future."""
        for futures in (self._summaries, self._futures):
            if (future := futures.pop(key, None)) is not None:
                future.release()

    def _hear(self, event: tuple[float, tuple[str, bytes, int]]) -> None:
        key, packed, state_bytes = event[1]
        if call := self._board.awaited.get(key):  # not if it is another run's, or was computed again
            self._board.settle(call, Answer(packed, state_bytes))

    async def _await_answer(self, call: RemoteCall, future: Future[Any]) -> None:
        """An answer that is sent as an event comes before word that its task has finished."""
        if self._name.announces:
            with suppress(Exception):  # the fetch reports it
                await future.exception(asynchronous=True)
            if call.is_step and not call.is_done and future.status == "finished":
                with suppress(Exception):  # its worker is lost, and a task will wait for the next
                    await self._read_summary(call)
        if call.is_done or call.key not in self._futures:
            return
        if call.is_step and future.status not in ("error", "cancelled"):
            future = self._client.submit(answer_of, future, key=f"summary-of-{call.key}", priority=1)
            self._summaries[call.key] = future
        await self._fetch(call, future)
        if self._summaries.pop(call.key, None) is not None:
            future.release()

    async def _read_summary(self, call: RemoteCall) -> None:
        """One too large for an event. A task would wait behind the step that its worker has begun since."""
        worker, *_ = (await self._client.scheduler.who_has(keys=[call.key]))[call.key]
        answers = await self._client.run(held_answer, call.key, workers=[worker], asynchronous=True)
        self._board.settle(call, answers[worker])

    async def _fetch(self, call: RemoteCall, future: Future[Any]) -> None:
        try:
            self._board.settle(call, await self._client.gather(future, asynchronous=True))
        except Exception as error:
            if call.key in self._futures:
                self._board.fail(call, error)
