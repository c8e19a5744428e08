"""The settings that fix a seed's plan and may follow the cores."""

from gsc_hpc.config.settings import Settings

SEARCH_ON_ALL_WORKERS = ("solve", "compare")  # the other commands give each search one worker


def search_shape(settings: Settings) -> dict[str, int]:
    """As keys of a job file. The paper's preset takes no width, and has a shard for each island."""
    islands = {"islands": settings.island_count}
    return islands if settings.preset == "paper" else {"width": settings.width_on(settings.cores)} | islands
