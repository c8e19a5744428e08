"""How many cores a network is worth."""

from dataclasses import replace

from gsc_hpc.config.search_shape import SEARCH_ON_ALL_WORKERS, search_shape
from gsc_hpc.config.settings import Settings
from gsc_hpc.model.network import Network
from gsc_hpc.solver.block_sizes import flow_count, is_small, n_sites
from gsc_hpc.util.wording import counted

FEW, SOME, MANY, MOST = 4, 16, 32, 64
MILP_CORES = 8
LARGE_SITES = 120
LARGE_FLOWS = 1e6
SHORT_SECONDS = 60  # a shorter run is over before many cores have work
LONG_SECONDS = 600


def cores_worth_having(
    network: Network, settings: Settings, command: str, problems: int | None
) -> tuple[int, str]:
    """With the reason. `problems` is how many a study solves side by side, or None for one search."""
    cores, why = _by_size(network, settings.time_limit)
    if problems is not None and problems < cores:
        cores, why = problems, f"the study has {counted(problems, 'problem')} to solve side by side"
    if settings.method == "exact":
        is_capped = problems is None and cores > MILP_CORES
        return (MILP_CORES, "a MILP solver gains little from more") if is_capped else (cores, why)
    width = settings.width_on(settings.cores)
    if problems is None and settings.preset == "paper":
        cores, why = width, "the paper's preset uses one for each island"
    elif problems is None and (settings.width or (not settings.fills_cores and width < cores)):
        cores, why = width, f"the search has a width of {width}"
    if settings.generations is None or command not in SEARCH_ON_ALL_WORKERS:
        return cores, why
    while cores > 1 and search_shape(replace(settings, workers=cores)) != search_shape(settings):
        cores, why = cores - 1, "more would change the plan that the seed gives"
    return cores, why


def _by_size(network: Network, time_limit: float | None) -> tuple[int, str]:
    sites, flows = n_sites(network), flow_count(network)
    size = f"{counted(sites, 'site')} and about {float(f'{flows:.2g}'):,.0f} possible flows"
    if is_small(network):
        return FEW, f"the network is small, with {size}"
    if sites < LARGE_SITES and flows < LARGE_FLOWS:
        return SOME, f"the network is of medium size, with {size}"
    large = f"the network is large, with {size}"
    if time_limit is not None and time_limit < SHORT_SECONDS:
        return SOME, f"{large}, but the run is short"
    if time_limit is not None and time_limit >= LONG_SECONDS:
        return MOST, f"{large}, and the run is long"
    return MANY, large
