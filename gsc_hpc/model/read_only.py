"""A record whose arrays cannot be written to, since copies of a network share them."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class ReadOnlyArrays:
    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
