"""A process that compiles kernels into the cache. Numba's one lock keeps threads from sharing the work.

It is not started by multiprocessing, which would run the user's script again, and which Dask's workers
may not use.
"""

import gc
import json
import os
import queue
import subprocess
import sys
import threading
from contextlib import suppress

from gsc_hpc.parallel.kernel_files import KernelSet
from gsc_hpc.util.processes import detached

COMMAND = [sys.executable, "-P", "-c", "from gsc_hpc.parallel.compiler_process import main; main()"]


class CompilerProcess:
    def __init__(self) -> None:
        self._child = subprocess.Popen(
            COMMAND,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # what fails there is done again here, where the error is seen
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
            bufsize=0,
            **detached(),
        )

    def compile(self, kernels: KernelSet) -> None:
        """Returns once that is done, or the process has ended."""
        assert self._child.stdin and self._child.stdout
        with suppress(OSError):
            self._child.stdin.write(f"{json.dumps(kernels)}\n".encode())
            self._child.stdout.read(1)

    def kill(self) -> None:
        self._child.kill()
        self._child.wait()

    def close(self) -> None:
        with self._child:  # which closes the pipes
            self.kill()


def _listen(pipe: int, requests: queue.SimpleQueue[bytes]) -> None:
    """The parent holds the pipe open for as long as it lives."""
    with open(pipe, "rb") as lines:
        for line in lines:
            requests.put(line)
    os._exit(1)


def main() -> None:
    gc.set_threshold(100_000)  # the compiler makes many objects, and keeps most
    pipe = os.dup(0)
    answers = os.dup(1)
    # On Windows, a library that looks at standard input as it loads hangs while a thread reads from it.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(pipe, requests), daemon=True).start()
    while True:
        KernelSet(*json.loads(requests.get())).compile()
        os.write(answers, b".")
