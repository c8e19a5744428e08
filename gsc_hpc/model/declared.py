"""What a network remembers of its tables, so that it can give them back as they were written."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gsc_hpc.model.optional import Sourcing
from gsc_hpc.util.arrays import Floats

SOURCING_WORDS = {"no": Sourcing.SPLIT, "yes": Sourcing.CUSTOMER, "product": Sourcing.PRODUCT}


class DeclaredPrices(NamedTuple):
    """As the tables give them, before any change. A blank is nan."""

    customers: Floats  # (customers,) for a unit of weight
    products: Floats  # (products,)
    orders: Floats  # (orders,) of a network without blocks; one with them has `BlockTables.demand`


class Declared(NamedTuple):
    """What the tables say that `OptionalParts` may not keep, and that matters once another table changes."""

    groups: tuple[str, ...]  # (suppliers and sites,) also where no limit names one
    single_source: tuple[str, ...]  # (customers,) one of SOURCING_WORDS, or "" for the setting
    single_source_setting: str
    block_settings: tuple[
        tuple[str, float], ...
    ] = ()  # discount_rate and those of risk, where not the default
    prices: DeclaredPrices | None = None  # None unless a table or a change gives any

    @property
    def sourcing(self) -> NDArray[np.int8]:
        rules = {"": SOURCING_WORDS[self.single_source_setting or "no"], **SOURCING_WORDS}
        return np.array([rules[word] for word in self.single_source], np.int8)
