"""Records that are much alike hold each of their equal arrays once."""

from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")
SMALLEST_BYTES = 512  # of an array that is worth comparing


def sharing_arrays(record: T, other: T) -> T:
    """The record, with the other's array wherever that has the same bits. Neither may be written to later.

    It looks within named tuples and dataclasses.
    """
    own: Any = record
    if record is other or type(record) is not type(other):
        return record
    if isinstance(record, np.ndarray):
        return other if _is_worth_sharing(record, other) else record
    if isinstance(record, tuple) and hasattr(record, "_make"):
        own = own._make(map(sharing_arrays, record, other))  # type: ignore[call-overload]
    elif is_dataclass(record):
        names = [field.name for field in fields(own)]
        own = replace(own, **{x: sharing_arrays(getattr(own, x), getattr(other, x)) for x in names})
    return own  # type: ignore[no-any-return]


def _is_worth_sharing(array: np.ndarray, other: Any) -> bool:
    is_alike = (array.shape, array.strides, array.dtype) == (other.shape, other.strides, other.dtype)
    return is_alike and array.nbytes >= SMALLEST_BYTES and array.tobytes() == other.tobytes()
