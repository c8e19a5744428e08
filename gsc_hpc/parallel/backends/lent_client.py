"""A Dask client of the caller's. It cannot be one of the settings, which are stored and sent to workers."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from gsc_hpc.errors import InputError

LENT_CLIENT: ContextVar[Any] = ContextVar("lent_client", default=None)


def scheduler_of(client: Any) -> str:
    """Its address, if the client is one that a run can use."""
    from distributed import Client

    if not isinstance(client, Client):
        raise TypeError(f"client takes a distributed.Client, not {type(client).__name__}")
    if client.asynchronous:
        raise InputError("client is asynchronous. Make one without asynchronous=True.")
    if client.status != "running" or client.scheduler is None:
        raise InputError(f"client is {client.status}. Give one that is connected to its scheduler.")
    return client.scheduler.address


@contextmanager
def lending(client: Any) -> Iterator[None]:
    """The Dask backend uses this client, for the runs that this thread starts meanwhile."""
    token = LENT_CLIENT.set(client)
    try:
        yield
    finally:
        LENT_CLIENT.reset(token)
