"""The parameters of the evolution, for each method and preset. `config.constants` has their values."""

from dataclasses import dataclass

from gsc_hpc.config import constants
from gsc_hpc.config.settings import Settings
from gsc_hpc.search.schedule import epoch_scale, few_tasks_scale


@dataclass(frozen=True)
class SearchParams:
    fast: bool
    islands: int
    population: int  # of each island
    n_initial: int
    n_offspring: int  # in a generation
    generations: int | None
    epoch_generations: int  # the most between migrations
    crossover_rate: float
    mutation_rate: float
    strengths: tuple[float, ...]  # of each operator pair
    mutation_shares: tuple[float, ...]  # likewise, in the fast preset
    thresholds: tuple[int, ...]
    is_adaptive: bool
    local_search: bool
    flow: str
    n_reported: int  # of an island's best designs, to the driver

    @classmethod
    def of(cls, settings: Settings, is_sampled: bool = False) -> "SearchParams":
        fast, without, islands = settings.preset == "fast", settings.without, settings.island_count
        preset, strengths = constants.FAST if fast else constants.PAPER, constants.STRENGTHS
        population = (
            preset.population if fast else max(preset.population // islands, constants.MIN_POPULATION)
        )
        is_adaptive = settings.method != "ga" and "pool" not in without
        fixed = (strengths[1],) * len(strengths)
        is_open_ended = fast or settings.generations is not None or settings.time_limit is not None
        fewer = few_tasks_scale(islands) if settings.sizes_itself else 1
        return cls(
            fast=fast,
            islands=islands,
            population=population,
            n_initial=constants.FAST_INITIAL if fast else population,
            n_offspring=constants.FAST_OFFSPRING if fast else population,
            generations=settings.generations if is_open_ended else constants.PAPER_GENERATIONS,
            epoch_generations=constants.MAX_EPOCH_GENERATIONS * max(epoch_scale(islands), fewer),
            crossover_rate=0.0 if "crossover" in without else preset.crossover_rate,
            mutation_rate=preset.mutation_rate,
            strengths=strengths if is_adaptive else fixed,
            mutation_shares=constants.FAST_MUTATION_SHARES if is_adaptive else fixed,
            thresholds=settings.thresholds,
            is_adaptive=is_adaptive,
            local_search=fast and "local-search" not in without,
            flow=settings.flow,
            n_reported=population if is_sampled else constants.N_ELITE,
        )

    def admits_migrants(self, stagnation: int) -> bool:
        """In the fast preset, an island that still improves would only converge on its neighbour's best."""
        return not self.fast or stagnation >= self.thresholds[0]

    def operator(self, stagnation: int) -> int:
        """The pair for an island whose best has not improved for this many generations (section 4.3)."""
        return min(sum(stagnation >= threshold for threshold in self.thresholds), len(self.strengths) - 1)
