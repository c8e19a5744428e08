"""The driver's own core, which takes tasks while no worker is there to."""

import threading
from collections.abc import Callable

from gsc_hpc.parallel.context import TaskContext
from gsc_hpc.parallel.dask.calls import CallBoard, RemoteCall
from gsc_hpc.parallel.dask.on_worker import do_step, do_task

POLL_SECONDS = 0.1


class DriverWorker:
    """Dask has the same calls, so workers that come take over at once."""

    def __init__(self, board: CallBoard, is_needed: Callable[[], bool]) -> None:
        self._board, self._is_needed = board, is_needed
        self.context: TaskContext | None = None
        self.is_alone = is_needed()
        self.finished = 0
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._work, name="gsc-driver", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closed.set()
        self._thread.join()

    def _work(self) -> None:
        board = self._board
        while not self._closed.is_set():
            self.is_alone = self._is_needed()
            if not self.is_alone:
                self._closed.wait(POLL_SECONDS)
                continue
            with board.changed:
                board.changed.wait_for(lambda: board.awaited, POLL_SECONDS)
                context, call = self.context, next(iter(board.awaited.copy().values()), None)
            if context and call:
                self._run(context, call)

    def _run(self, context: TaskContext, call: RemoteCall) -> None:
        """One task or step. Where states went with their worker, it makes the first of them again."""
        try:
            if not call.is_step:
                self._board.settle(call, do_task(context, call.function, call.arguments))
            for step in call.unknown_steps()[:1] if call.is_step else ():
                if step.error:
                    raise step.error
                source = step.source
                before = source.state if isinstance(source, RemoteCall) else source
                if before is not None:  # or a worker has just sent this step's state
                    self._board.settle(step, do_step(context, step.function, step.arguments, before))
        except Exception as error:
            self._board.fail(call, error)
        else:
            self.finished += 1
