"""Cooperative cancellation of long loops, such as those over blocks, whose callers can do without them."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
_CONDITIONS: ContextVar[tuple[Callable[[], bool], ...]] = ContextVar("conditions", default=())


class OutOfTimeError(TimeoutError):
    """A loop was left unfinished."""


@contextmanager
def stopping_when(is_over: Callable[[], bool]) -> Iterator[None]:
    """Within this, and in this thread, `stop_if_due` raises once this or an enclosing condition holds."""
    token = _CONDITIONS.set((*_CONDITIONS.get(), is_over))
    try:
        yield
    finally:
        _CONDITIONS.reset(token)


def stop_if_due() -> None:
    if any(is_over() for is_over in _CONDITIONS.get()):
        raise OutOfTimeError("The time ran out.")


def stoppable(steps: Iterable[T]) -> Iterator[T]:
    for step in steps:
        stop_if_due()
        yield step
