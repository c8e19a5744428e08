"""The checks that need no solver, on a network without blocks."""

from gsc_hpc.analysis.infeasibility.capacity_bounds import CapacityBounds
from gsc_hpc.analysis.infeasibility.changes import FeasibilityRepair, relaxation_rows
from gsc_hpc.analysis.infeasibility.flow_feasibility import FlowFeasibility
from gsc_hpc.analysis.infeasibility.limit_bounds import limit_rows
from gsc_hpc.analysis.infeasibility.rules import bounds_of
from gsc_hpc.analysis.infeasibility.term_checks.checks import TermChecks
from gsc_hpc.analysis.infeasibility.wording import Row
from gsc_hpc.model.network import Network


class NetworkChecks:
    """`causes` is empty unless the network is proven infeasible, and grows with `find_bottlenecks`."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self.capacities = None if network.terms else CapacityBounds(network)
        self._checks = FlowFeasibility(self.capacities) if self.capacities else TermChecks(network)
        self._limits = limit_rows(self.capacities) if self.capacities else []

    @property
    def causes(self) -> list[Row]:
        return self._checks.causes + self._limits

    def find_bottlenecks(self, deadline: float) -> None:
        self._checks.find_bottlenecks(deadline)

    def repairs(self) -> list[Row]:
        options = self._checks.capacity_repairs()
        return unchecked_rows(options) if bounds_of(self._network) else relaxation_rows(options)


def unchecked_rows(options: list[FeasibilityRepair], untried: str = "limits") -> list[Row]:
    caveat = f"Every order could then be delivered, but perhaps not within the {untried}."
    return relaxation_rows(options, "partial_relaxation", caveat)
