"""The names by which a limit can cover some of the customers."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.util.arrays import Ints, Mask

GROUP_COLUMNS = ("group", "country")


class CustomerGroups(NamedTuple):
    """A customer belongs to each group that one of its cells names."""

    names: tuple[str, ...]
    number: Ints  # (GROUP_COLUMNS, customers) in `names`, or -1 for a blank

    def members(self, name: str) -> Mask:
        """(customers,)"""
        return np.asarray((self.number == self.names.index(name)).any(axis=0))

    def first(self, count: int) -> "CustomerGroups":
        return self._replace(number=self.number[:, :count])
