"""Make designs: initial ones by roulette, and offspring by tree crossover and mutation."""

import numpy as np

from gsc_hpc.compile.covers import ProductCovers
from gsc_hpc.config.constants import INITIAL_SLACK, WEIGHT_FLOOR
from gsc_hpc.kernels.genetic.chromosome import (
    Chromosome,
    crossover,
    decompose_flow,
    empty_chromosome,
    mutate,
    region_distances,
)
from gsc_hpc.kernels.genetic.decoding import Parents, decode, repair
from gsc_hpc.kernels.genetic.generation import (
    OffspringWorkspace,
    OperatorRates,
    PopulationArrays,
    make_offspring,
)
from gsc_hpc.kernels.genetic.sampler import ChoiceSampler
from gsc_hpc.kernels.graph import Graph
from gsc_hpc.kernels.simplex.primal import SolvedFlow
from gsc_hpc.search.cover_repair import CoverRepair
from gsc_hpc.search.population import Individual
from gsc_hpc.search.sampling_bias import SamplingBias
from gsc_hpc.util.arrays import Index, Ints


def chromosome_of(graph: Graph, flow: SolvedFlow) -> Chromosome:
    chromosome = empty_chromosome(graph, len(flow.arcs))
    links = np.empty(graph.n_locations + len(flow.arcs), np.int32)
    rows = decompose_flow(graph, flow, chromosome, links, flow.quantity.copy())
    return Chromosome(chromosome.start, chromosome.paths[:rows].copy(), chromosome.quantity[:rows].copy())


def _packed(population: list[Individual]) -> PopulationArrays:
    starts, paths, quantities = zip(*(individual.chromosome for individual in population), strict=True)
    offsets = np.cumsum([0, *map(len, quantities[:-1])], dtype=np.int32)
    designs = np.array([individual.design for individual in population])
    return PopulationArrays(
        designs, np.array(starts) + offsets[:, None], *map(np.concatenate, (paths, quantities))
    )


class Operators:
    """A method that makes one design gives None where repair reached no viable one."""

    def __init__(
        self, graph: Graph, bias: SamplingBias, rng: np.random.Generator, covers: ProductCovers | None = None
    ) -> None:
        self._cover_products = CoverRepair(graph, covers, bias, rng) if covers else None
        self._graph, self._bias, self._rng = graph, bias, rng
        self._sampler = ChoiceSampler(bias.weight, bias.allowed, rng.integers(2**63, size=1, dtype=np.uint64))
        self._n_customers = graph.n_locations - graph.first_customer
        self._packed: tuple[list[Individual], PopulationArrays, OffspringWorkspace] | None = None

    def initial(self) -> Ints | None:
        """Section 4.2: partners drawn by preference, or by randomised rounding once there is a relaxation."""
        graph, bias, rng = self._graph, self._bias, self._rng
        if bias.y_frac is None:  # a site that costs less running than closed is as likely to run as not
            odds = np.where(
                graph.fixed_cost <= graph.fixed_cost[graph.choice_start[graph.choice_site]], 1.0, 1e-9
            )
        else:
            odds = bias.y_frac + WEIGHT_FLOOR
        draw = np.where(bias.allowed, rng.exponential(size=len(odds)) / odds, np.inf)
        design = np.lexsort((draw, graph.choice_site))[graph.choice_start[:-1]].astype(np.int32)
        return self.repaired(design, 1 + rng.exponential(INITIAL_SLACK) if bias.y_frac is None else 1.0)

    def repaired(self, design: Ints, margin: float) -> Ints | None:
        design = design.copy()
        return design if self.repair(design, margin) and self._bias.admissible[design].all() else None

    def repair(self, design: Ints, margin: float) -> bool:
        """In place. Returns whether the design is viable."""
        if self._cover_products:
            self._cover_products(design)
        return bool(repair(self._graph, self._sampler, design, margin))

    def child(
        self, parent1: Individual, parent2: Individual | None, crossed: float, mutated: float
    ) -> Ints | None:
        """Take the share `crossed` of the trees from the second parent, then regrow the share `mutated`."""
        graph, second = self._graph, parent2 or parent1
        child, from_second, loads = self._workspace(
            len(parent1.chromosome.paths) + len(second.chromosome.paths)
        )
        if parent2 is not None:
            from_second[self._region(parent1, parent2, max(1, round(crossed * self._n_customers)))] = True
        crossover(parent1.chromosome, second.chromosome, from_second, child)
        if mutated:
            mutate(graph, child, mutated, self._sampler)
        design, parents = (
            np.empty_like(parent1.design),
            Parents(parent1.chromosome, parent1.design, second.design),
        )
        decode(graph, child, parents, self._sampler, loads, design)
        return self.repaired(design, 1.0)

    def generation(self, population: list[Individual], rates: OperatorRates, count: int) -> Ints:
        """(at most count, sites) the designs of `count` offspring of the paper's search, less the copies."""
        if self._packed is None or self._packed[0] is not population:
            longest = max(len(individual.chromosome.paths) for individual in population)
            self._packed = population, _packed(population), self._workspace(2 * longest)
        _, arrays, workspace = self._packed
        designs = np.empty((count, len(population[0].design)), np.int32)
        return designs[: make_offspring(self._graph, arrays, rates, self._sampler, workspace, designs)]

    def _workspace(self, n_paths: int) -> OffspringWorkspace:
        marks, loads = np.zeros(self._n_customers, np.bool_), np.empty((2, len(self._graph.choice_site)))
        return OffspringWorkspace(empty_chromosome(self._graph, n_paths), marks, loads)

    def _region(self, parent1: Individual, parent2: Individual, count: int) -> Index:
        """The customers nearest to a site that only the second parent runs, or else any customers."""
        graph, distance = self._graph, self._rng.random(self._n_customers)
        novel = parent2.design[
            (parent2.design != parent1.design) & (parent2.design != graph.choice_start[:-1])
        ]
        if len(novel):
            region_distances(graph, parent2.chromosome, int(novel[self._rng.integers(len(novel))]), distance)
        return np.argsort(distance, kind="stable")[:count]
