"""Which designs of the islands' sample have been valued on all the scenarios."""

import hashlib
from dataclasses import dataclass, field

from gsc_hpc.util.arrays import Floats, Ints


@dataclass
class Candidates:
    valued: list[int] = field(default_factory=list)  # hashes
    to_improve: Ints | None = None  # by local search on all the scenarios, in the next epoch
    by_scenario: Floats | None = None  # the values of the best one


def design_hash(design: Ints) -> int:
    return int.from_bytes(hashlib.blake2b(design.tobytes(), digest_size=7).digest())
