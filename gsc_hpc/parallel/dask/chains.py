"""When to cut a chain of steps, by taking its state to the driver and sending it out again.

Dask remembers every step since the last cut, and repeats them all if the chain's worker is lost.
"""

import time
import weakref
from dataclasses import dataclass

CUT_SECONDS = 30.0  # and up to twice that, so that chains take turns
LONGEST_CUT_SECONDS = 600.0
BYTES_A_SECOND = 1e6  # of all chains together; the driver moves about 100 times as much
GOLDEN_RATIO = 0.6180339887  # its multiples spread evenly over the unit interval


@dataclass(eq=False)
class Chain:
    """The steps since a cut."""

    began: float
    stretch: float
    nbytes: int  # of its latest state


class ChainCuts:
    def __init__(self) -> None:
        self._chains: weakref.WeakSet[Chain] = weakref.WeakSet()
        self._count = 0

    def begin(self, nbytes: int) -> Chain:
        self._count += 1
        chain = Chain(time.monotonic(), 1 + self._count * GOLDEN_RATIO % 1, nbytes)
        self._chains.add(chain)
        return chain

    def is_due(self, chain: Chain) -> bool:
        age = (time.monotonic() - chain.began) / chain.stretch
        if age < CUT_SECONDS:
            return False
        return age >= min(sum(each.nbytes for each in self._chains) / BYTES_A_SECOND, LONGEST_CUT_SECONDS)
