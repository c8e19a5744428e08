"""The augmented ε-constraint method, in waves, so that each point starts from the plans of those before."""

import logging
import math
import time
from collections.abc import Callable
from contextlib import suppress

from gsc_hpc.analysis.as_is.pricing import AsIs
from gsc_hpc.analysis.baseline import Baseline
from gsc_hpc.config.settings import Settings
from gsc_hpc.model.gap import gap_scale
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.parallel.executor import Executor, cores_of
from gsc_hpc.solver.task import task_settings
from gsc_hpc.studies.front.cut_base import CutBase
from gsc_hpc.studies.front.front import Point, front_of, is_within, under
from gsc_hpc.studies.front.grid import EpsilonGrid
from gsc_hpc.studies.front.point import EpsilonProblem, EpsilonResult, Figures, solve_point
from gsc_hpc.studies.front.request import Request
from gsc_hpc.util.clock import Clock
from gsc_hpc.util.formatting import figure

LOG = logging.getLogger("gsc_hpc")
AUGMENTATION = 1e-4  # of the cheapest plan's cost, for all of a metric
TRIES = 3  # problems for each point wanted, since many caps may lead to one plan
LEAST_WAVE = 4
LEAST_SECONDS = 3.0  # worth giving to a point that has been tried before


def augmentation_for(network: Network) -> float:
    """0 under CVaR, which would weigh a price on CO2 by the tail: it could not be taken off the bound."""
    blocks = network.horizon
    return 0.0 if blocks.risk_weight and len(blocks.scenarios) > 1 else AUGMENTATION


class EpsilonConstraintMethod:
    """`solved` can always be made into a front, so that an interruption loses only the points under way."""

    def __init__(
        self,
        request: Request,
        settings: Settings,
        clock: Clock,
        solved: list[EpsilonResult],
        on_result: Callable[[], None],
        augmentation: float = AUGMENTATION,
        offset: float = 0.0,
    ) -> None:
        self.offset = offset
        self._augmentation = augmentation
        self.request, self.solved = request, solved
        self.baseline: Baseline | None = None
        self.as_is: AsIs | None = None
        self.cut_base: CutBase | None = None
        self._settings, self._clock, self._on_result = settings, clock, on_result

    @property
    def front(self) -> list[Point]:
        return front_of(self.solved, self.request.metrics, self.offset)

    @property
    def is_infeasible(self) -> bool:
        return any(found.infeasible and not found.problem.caps for found in self.solved)

    def target_caps(self) -> dict[float, Figures]:
        """Below `cut_base` or, where there is none, the cheapest plan."""
        base = self.cut_base.totals if self.cut_base else self._ends()["cost"].totals
        metrics = self.request.metrics
        has_any_to_cut = any(base[name] for name in metrics)
        targets = self.request.targets if has_any_to_cut else ()
        return {percent: {name: base[name] * (1 - percent / 100) for name in metrics} for percent in targets}

    def trace(self, workers: Executor) -> None:
        """Raises TimeoutError if a worker is not back soon after the time limit."""
        if not self._find_ends(workers):
            return
        while self._clock.remaining > 0 and (wave := self._next_wave()):
            self._solve_cheapest(workers, wave, max(self.request.points - len(self.front) - len(wave), 0) + 1)
        is_timed = self._clock.limit < math.inf and self._settings.generations is None
        while is_timed and (wave := self._unproven()):
            self._solve_cheapest(workers, wave, 0)

    def _grid(self, front: list[Point]) -> EpsilonGrid:
        return EpsilonGrid(list(self._ends().values()), front, self.request.metrics)

    def _ends(self) -> dict[str, EpsilonResult]:
        """The first plan for the least of each metric. Where there is none yet, any plan stands in."""
        found = [found for found in self.solved if found.plan and not found.problem.augmentation]
        ends = {end.problem.minimised: end for end in reversed(found)}
        return {"cost": found[0]} | ends if found else {}

    def _find_ends(self, workers: Executor) -> bool:
        baseline = self.baseline and (self.baseline.rerouted or self.baseline)
        starts: list[BlockPlan] = [baseline.plan] if baseline and baseline.plan else []
        # The ends get twice the time of other points, and then more if that gave no plan.
        for later in (self.request.points // 2, self.request.points // 8, 0):
            have = {end.problem.minimised for end in self._ends().values()}
            missing = [name for name in ("cost", *self.request.metrics) if name not in have]
            if not missing or self.is_infeasible or self._clock.remaining <= 0:
                break
            starts += [end.plan for end in self._ends().values() if end.plan]
            self._solve_wave(workers, [(EpsilonProblem(name, {}, {}), starts) for name in missing], later)
        return bool(self._ends())

    def _next_wave(self) -> list[Figures]:
        points, front = self.request.points, self.front
        grid = self._grid(front)
        asked = [found.problem.caps for found in self.solved if found.problem.augmentation]
        # The least total of one period comes with no bound, so only a cut's own problem can rule it out.
        targets = [
            x for x in self.target_caps().values() if grid.reaches(x) or self.request.period is not None
        ]
        wave = [caps for caps in (*grid.corners(), *targets) if caps not in asked]
        missing = min(
            points - len(front) - sum(caps in targets for caps in wave), TRIES * points - len(asked)
        )
        count = min(missing, max(LEAST_WAVE, missing // 2))
        return wave + grid.next_caps(self.solved, front, wave, points, count)

    def _unproven(self) -> list[Figures]:
        """The caps with the widest gaps, as many as the time left is worth sharing among."""
        wanted = self._settings.gap * (1 + 3 * AUGMENTATION)  # a search's own gap is of the augmented cost
        front = self.front
        gaps = [gap for place, point in enumerate(front) for gap in self._gaps(point, front[:place])]
        unproven = [caps for gap, caps in sorted(gaps, key=lambda pair: -pair[0]) if gap > wanted]
        rounds = max(math.ceil((self._clock.remaining - 0.2) / LEAST_SECONDS), 0)
        return unproven[: rounds * self._settings.cores]

    def _gaps(self, point: Point, cheaper: list[Point]) -> list[tuple[float, Figures]]:
        """The cheapest plan and a cut's are judged by the caps that were asked for, which are looser."""
        gaps = []
        for caps in ({}, *self.target_caps().values()):
            if is_within(point.result.totals, caps) and not any(
                is_within(x.result.totals, caps) for x in cheaper
            ):
                gaps.append((under(point, caps, self.solved).gap, caps))
        return gaps or [(point.gap, point.caps)]

    def _solve_cheapest(self, workers: Executor, wave: list[Figures], later: int) -> None:
        front = self.front
        grid = self._grid(front)
        scale = self._augmentation * (gap_scale(front[0].result.totals["cost"], self.offset) or 1.0)
        augmentation = {
            name: scale / (high or 1.0) for name, high in zip(grid.metrics, grid.high.tolist(), strict=True)
        }
        # With no cap, an augmentation cannot be taken off the bound, so the last attempts go without.
        problems = [
            EpsilonProblem("cost", caps, augmentation if caps or later else {}, is_thorough=not later)
            for caps in wave
        ]
        self._solve_wave(workers, [(asked, grid.neighbours(asked.caps, front)) for asked in problems], later)

    def _solve_wave(
        self, workers: Executor, problems: list[tuple[EpsilonProblem, list[BlockPlan]]], later: int
    ) -> None:
        """The time left is shared between these and the `later` problems that are expected to follow."""
        clock, cores = self._clock, cores_of(workers, self._settings)
        rounds = math.ceil(len(problems) / cores) + max(math.ceil(later / cores), min(later, 2))
        seconds = None if clock.limit == math.inf else max(clock.remaining / rounds, 1e-3)
        deadline, first = time.time() + clock.remaining, len(self.solved)
        tasks = [
            workers.submit(
                f"point-{number}",
                solve_point,
                problem,
                starts,
                task_settings(self._settings, number, seconds),
                deadline,
            )
            for number, (problem, starts) in enumerate(problems, first)
        ]
        for place, task in enumerate(tasks, 1):
            try:
                self.solved.append(found := task.result(clock.patience))
            except Exception:
                for finished in (other for other in tasks[place:] if other.done()):
                    with suppress(Exception):
                        self.solved.append(finished.result(0))
                raise
            LOG.info("%6.1f s  %s", clock.elapsed, _describe(found, self.offset))
            self._on_result()


def _describe(found: EpsilonResult, offset: float) -> str:
    minimised, caps, augmentation, _ = found.problem
    subject = " and ".join(f"{name} ≤ {figure(cap)}" for name, cap in caps.items())
    subject = subject or ("no cap" if augmentation else f"least {minimised}")
    shown = {name: total - offset if name == "cost" else total for name, total in found.totals.items()}
    totals = ", ".join(f"{name} {figure(total)}" for name, total in shown.items())
    return f"{subject}: {totals or ('infeasible' if found.infeasible else 'no plan in the time')}"
