"""The `Task` and `Step` of the Dask backend. Dropping one releases its future."""

import pickle
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any, NoReturn, Protocol

from distributed import KilledWorker

from gsc_hpc.errors import SolverError
from gsc_hpc.parallel.dask.calls import CallBoard, RemoteCall
from gsc_hpc.parallel.dask.chains import Chain


class CallOwner(Protocol):
    board: CallBoard

    def wait_until(self, condition: Callable[[], bool], timeout: float | None) -> None: ...

    def fetch_state(self, call: RemoteCall) -> None: ...

    def should_cut(self, chain: Chain) -> bool: ...


class DaskTask:
    def __init__(self, call: RemoteCall, owner: CallOwner) -> None:
        self.call, self._owner = call, owner

    def __del__(self) -> None:
        self._owner.board.drop(self.call)

    def done(self) -> bool:
        return self.call.is_done

    def result(self, timeout: float | None = None) -> Any:
        self._owner.wait_until(self.done, timeout)
        if self.call.answer is None:
            self._raise()
        return pickle.loads(self.call.answer.packed)

    def _raise(self) -> NoReturn:
        error = self.call.error
        assert error is not None
        if isinstance(error, KilledWorker):
            raise SolverError(
                f"A task brought down many workers; are they short of memory? {error}"
            ) from error
        if isinstance(error, CancelledError):
            raise SolverError(f"The Dask scheduler was lost: {error}") from error
        raise error


class DaskStep(DaskTask):
    def __init__(self, call: RemoteCall, owner: CallOwner, chain: Chain) -> None:
        super().__init__(call, owner)
        self.chain = chain

    def result(self, timeout: float | None = None) -> Any:
        summary = super().result(timeout)
        if self.call.answer:
            self.chain.nbytes = self.call.answer.state_bytes
        return summary

    def state(self, timeout: float | None = None) -> Any:
        call = self.call
        self._owner.fetch_state(call)
        self._owner.wait_until(lambda: call.state is not None or call.error is not None, timeout)
        if call.state is None:
            self._raise()
        return pickle.loads(call.state)

    def can_be_followed(self) -> bool:
        """Once the driver has the state, half the price of a cut has been paid."""
        return self.call.state is None and not self._owner.should_cut(self.chain)
