"""The settings of a run."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    time_limit: float | None = None
    generations: int | None = None
    seed: int = 0
    gap: float = 1e-6
    method: str = "sadea"  # sadea, saea, ga, exact
    preset: str = "fast"  # fast, paper
    flow: str = "auto"  # auto, cbc
    islands: int | None = None
    backend: str = "local"  # local, dask
    workers: int | None = None
    scheduler: str | None = None
    interface: str | None = None
    solver: str = "cbc"  # for the exact method: cbc, highs
    formulation: str = "auto"  # for the exact method: auto, weak, strong
    without: tuple[str, ...] = ()  # for ablation: crossover, pool, islands, local-search, core, branching

    @property
    def cores(self) -> int:
        """Workers asked for, or else every core that this process may use."""
        from gsc_hpc.cores import allowed_cores

        return self.workers or allowed_cores()
