"""The workers of the user's own scheduler, which we can only count."""

import asyncio
from contextlib import suppress
from typing import Any

from distributed import Client

COUNT_SECONDS = 1.0


class OutsideWorkers:
    def __init__(self, client: Client, is_driver_searching: bool) -> None:
        self._client: Any = client
        self.is_driver_searching = is_driver_searching
        self._count = self.most_threads = 0
        self._is_closed = False

    def start(self) -> None:
        self._note(self._client.nthreads())
        asyncio.run_coroutine_threadsafe(self._keep_count(), self._client.loop.asyncio_loop)

    def count(self) -> int:
        return self._count

    def check(self) -> None: ...

    def wait(self) -> None: ...

    def close(self) -> None:
        self._is_closed = True

    def _note(self, threads: dict[str, int]) -> None:
        self._count = len(threads)
        self.most_threads = max(self.most_threads, sum(threads.values()))

    async def _keep_count(self) -> None:
        while not self._is_closed and self._client.status != "closed":
            with suppress(Exception):  # the scheduler is lost, which the tasks report
                self._note(await self._client.nthreads(asynchronous=True))
            await asyncio.sleep(COUNT_SECONDS)
