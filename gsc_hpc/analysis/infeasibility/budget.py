"""The time for all the MILPs of an explanation, and whatever ended them early."""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from gsc_hpc.errors import SolverError
from gsc_hpc.mip.milp import MilpResult, solve_milp
from gsc_hpc.model.network import Network

LOG = logging.getLogger("gsc_hpc")

GAP = 1e-6
MOST_LANES = 2_000_000  # beyond this a MILP would only fill the memory
MOST_LANES_IF_STRONG = 6_000
LEAST_SECONDS = 2.0  # for a MILP, while there is that much left


class Budget:
    def __init__(self, seconds: float, solver: str) -> None:
        self.deadline = time.monotonic() + seconds
        self.solver = solver
        self.interrupted = False
        self.failure: str | None = None
        self.ran_out = False
        self.was_too_large = False
        self._unannounced: float | None = self.deadline

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted or self.failure else self.deadline - time.monotonic()

    @contextmanager
    def share(self, share: float) -> Iterator[None]:
        """Meanwhile, only this share of the time that is left can be spent."""
        deadline = self.deadline
        self.deadline -= (1 - share) * max(self.remaining, 0.0)
        try:
            yield
        finally:
            self.deadline = deadline

    def first_plan(self, network: Network, share: float) -> MilpResult:
        has_plan = threading.Event()

        def note(progress: MilpResult) -> None:
            if progress.plan:
                has_plan.set()

        return self.solve(network, share, note, cancel=has_plan)

    def solve(
        self,
        network: Network,
        share: float,
        on_progress: Callable[[MilpResult], None] = lambda progress: None,
        cancel: threading.Event | None = None,
        **options: Any,
    ) -> MilpResult:
        """`solve_milp` in this share of the time that is left. However it ends, it gives what was found."""
        result = MilpResult()
        n_lanes = len(network.lanes) * math.prod(network.horizon.shape)
        if n_lanes > MOST_LANES:
            self.was_too_large = True
            return result
        if (remaining := self.remaining) <= 0:
            self.ran_out = True
            return result

        def note(progress: MilpResult) -> None:
            nonlocal result
            on_progress(result := progress)

        self._announce()
        try:
            result = solve_milp(
                network,
                seconds=min(remaining, max(share * remaining, LEAST_SECONDS)),
                solver=self.solver,
                strong=n_lanes < MOST_LANES_IF_STRONG,
                gap=GAP,
                cancel=cancel,
                on_progress=note,
                **options,
            )
        except KeyboardInterrupt:
            self.interrupted = True
        except (SolverError, OSError, MemoryError) as error:
            self.failure = str(error) or "there is not enough memory"
        if result.failure and result.plan is None:
            self.failure = result.failure
        self.ran_out |= not (result.finished or (cancel and cancel.is_set()))
        return result

    def _announce(self) -> None:
        if self._unannounced is not None:
            message = "Infeasible. Finding what would work takes up to %.0f s; Ctrl-C cuts it short."
            LOG.info(message, max(self._unannounced - time.monotonic(), 1))
        self._unannounced = None
