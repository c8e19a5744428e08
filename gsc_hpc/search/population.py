"""Individuals, and survivor selection."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.config.constants import N_CLOSE, N_ELITE
from gsc_hpc.kernels.genetic.chromosome import Chromosome
from gsc_hpc.util.arrays import Ints


class Individual(NamedTuple):
    value: float
    design: Ints  # (sites,) choices
    chromosome: Chromosome


class SeenDesigns:
    def __init__(self) -> None:
        self._seen = set[bytes]()

    def add(self, design: Ints) -> bool:
        """Returns whether it is new."""
        before = len(self._seen)
        self._seen.add(design.tobytes())
        return len(self._seen) > before


def select_survivors(candidates: list[Individual], size: int, with_diversity: bool) -> list[Individual]:
    """The fittest distinct designs, best first.

    With diversity, the worst by Vidal's biased fitness goes, one at a time: rank by value
    + (1 − N_ELITE / n) × rank by Hamming distance to the nearest others. The best always stays.
    """
    distinct: dict[bytes, Individual] = {}
    for individual in sorted(candidates, key=lambda individual: individual.value):
        distinct.setdefault(individual.design.tobytes(), individual)
    ranked = list(distinct.values())
    if not with_diversity or len(ranked) <= size:
        return ranked[:size]
    designs = np.stack([individual.design for individual in ranked])
    distance = (designs[:, None] != designs[None]).sum(axis=2)
    alive = list(range(len(ranked)))
    while len(alive) > size:
        diversity = np.sort(distance[alive][:, alive], axis=1)[:, 1 : N_CLOSE + 1].sum(axis=1)
        diversity_rank = np.argsort(np.argsort(-diversity, kind="stable"))
        biased_fitness = np.arange(len(alive)) + (1 - N_ELITE / len(alive)) * diversity_rank
        del alive[1 + int(biased_fitness[1:].argmax())]
    return [ranked[index] for index in alive]
