"""A preload by which the first worker to finish some steps is killed, with the states that it holds."""

import os
import signal
from contextlib import suppress
from pathlib import Path

from distributed import WorkerPlugin

from gsc_hpc.parallel.dask.on_worker import HeldState

STEPS = 20


class SuddenDeath(WorkerPlugin):
    def setup(self, worker):
        self.worker, self.steps = worker, 0

    def transition(self, key, start, finish, **details):
        self.steps += finish == "memory" and isinstance(self.worker.data.get(key), HeldState)
        if self.steps == STEPS:
            with suppress(FileExistsError):
                Path(os.environ["KILLED"]).touch(exist_ok=False)
                os.kill(os.getpid(), signal.SIGKILL)


async def dask_setup(worker):
    await worker.plugin_add(SuddenDeath(), catch_errors=False)
