"""A preload for the workers of test_several_hosts.

The early host waits in mid-run for the late one. That takes over a state from it, and then cuts it off.
"""

import os
import subprocess
import time
from pathlib import Path

from distributed import WorkerPlugin

from gsc_hpc.parallel.dask.on_worker import HeldState

STEPS = 30
EVENTS, NAMESPACE = Path(os.environ["EVENTS"]), os.environ["NAMESPACE"]


class EarlyHost(WorkerPlugin):
    def setup(self, worker):
        self.worker, self.steps = worker, 0

    def transition(self, key, start, finish, **details):
        if finish == "memory" and isinstance(self.worker.data.get(key), HeldState):
            self.steps += 1
            if self.steps >= STEPS:
                (EVENTS / "under-way").touch()
                while not (EVENTS / "joined").exists():
                    time.sleep(0.05)
                time.sleep(0.2)  # so that it cannot outrun the other


class LateHost(WorkerPlugin):
    def setup(self, worker):
        self.worker, self.has_fetched = worker, False
        (EVENTS / "joined").touch()

    def transition(self, key, start, finish, **details):
        if finish == "memory" and isinstance(self.worker.data.get(key), HeldState):
            self.has_fetched |= start == "flight"
            if self.has_fetched and start == "executing" and not (EVENTS / "cut").exists():
                early = NAMESPACE.removesuffix("late") + "early"
                subprocess.run(["ip", "-n", early, "link", "set", "eth0", "down"], check=True)
                (EVENTS / "cut").touch()


async def dask_setup(worker):
    await worker.plugin_add(LateHost() if NAMESPACE.endswith("late") else EarlyHost(), catch_errors=False)
