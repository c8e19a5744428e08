"""The checks of one block that need no solver: each product by itself, all goods by weight, the limits."""

import time
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from gsc_hpc.analysis.infeasibility.capacity_bounds import TOLERANCE, CapacityBounds
from gsc_hpc.analysis.infeasibility.changes import FeasibilityRepair
from gsc_hpc.analysis.infeasibility.limit_bounds import least_throughputs, limit_rows, min_throughput_rows
from gsc_hpc.analysis.infeasibility.premises import Premises, premises_of
from gsc_hpc.analysis.infeasibility.product_bounds import ProductBounds, within_max_km
from gsc_hpc.analysis.infeasibility.shortages import product_rows, tier_rows, underserved_rows
from gsc_hpc.analysis.infeasibility.single_source import single_source_rows
from gsc_hpc.analysis.infeasibility.unreachable import unreachable_rows
from gsc_hpc.analysis.infeasibility.wording import Row, named
from gsc_hpc.compile.builder import needs_products
from gsc_hpc.model.derived import by_weight, with_figures, with_lanes
from gsc_hpc.model.network import Network, Status

if TYPE_CHECKING:
    from gsc_hpc.analysis.infeasibility.max_flow import MaxFlow

FLOW_SECONDS_PER_LANE = 1e-7  # the least that a maximum flow takes


class QuickChecks:
    """`causes` is empty unless the block is proven infeasible, and grows with `find_bottlenecks`."""

    def __init__(
        self,
        network: Network,
        premises: Premises | None = None,
        closed_means: str = "closed by status",
        open_means: str = "is open by status",
    ) -> None:
        self.network = network
        premises = premises or premises_of(network)
        # Limits aside, any flow by weight is then a plan. It proves repairs, and bounds the charges.
        self.flow_is_a_plan = premises.conserves_weight and not needs_products(network)
        self.capacities = CapacityBounds(_relaxed_to_weight(network, premises.conserves_weight), closed_means)
        self._flow: MaxFlow | None = None
        self._is_examined = False
        self._of_orders: list[Row] = []
        self._of_rules: list[Row] = []
        products = None
        # Where the flow is exact, a pass for the product adds only why a customer is cut off.
        if premises.follows_bom and (not self.flow_is_a_plan or self.capacities.unreachable.any()):
            products = ProductBounds(network, closed_means)
            self._of_orders = unreachable_rows(products) + product_rows(products)
            self._of_orders += single_source_rows(products)
            self._of_rules += min_throughput_rows(products, open_means)
        self._of_rules += limit_rows(network, self.capacities, products, self.flow_is_a_plan)
        self._tiers = tier_rows(self.capacities)
        self._bottlenecks = [] if self._tiers else underserved_rows(self.capacities)

    @property
    def causes(self) -> list[Row]:
        of_weight = [self._with_proviso(found) for found in self._tiers + self._bottlenecks]
        return self._of_orders + of_weight + self._of_rules

    @property
    def proves_delivery(self) -> bool:
        """Whether every order is known to be met by some plan that ignores only the limits."""
        return self.flow_is_a_plan and self._is_examined and not self._is_short

    @property
    def needs_volume(self) -> bool:
        """Whether some place must pass a least weight."""
        return bool(least_throughputs(self.network).any())

    @property
    def _is_short(self) -> bool:
        return bool(self.capacities.unreachable.any() or self._tiers or self._bottlenecks)

    def find_bottlenecks(self, deadline: float, tolerance: float = TOLERANCE) -> None:
        capacities = self.capacities
        if not capacities.structure.max_flow_proof:
            return
        if time.monotonic() + FLOW_SECONDS_PER_LANE * len(capacities.network.lanes) > deadline:
            return
        with suppress(TimeoutError):
            if not tolerance or self._is_short or not capacities.fits_in_proportion(deadline):
                self._find_minimum_cuts(deadline, tolerance)
            self._is_examined = True

    def repairs(self) -> list[FeasibilityRepair]:
        """Changes to `capacities.network` that let every order be met. A new lane might be past a max_km."""
        if not (self.flow_is_a_plan and self._is_short and self._flow and self._flow.shortfall):
            return []
        from gsc_hpc.analysis.infeasibility.capacity_repair import capacity_repairs

        network = self.network
        limited = set(
            network.first_customer + np.flatnonzero(np.isfinite(network.figure("customers.max_km")))
        )
        return [
            repair
            for repair in capacity_repairs(self._flow)
            if not any(change.new_lane and change.new_lane[1] in limited for change in repair.changes)
        ]

    def _find_minimum_cuts(self, deadline: float, tolerance: float) -> None:
        """SciPy is slow to import, so that is put off until here, and is not counted against the deadline."""
        seconds = deadline - time.monotonic()
        from gsc_hpc.analysis.infeasibility.max_flow import MaxFlow
        from gsc_hpc.analysis.infeasibility.min_cut import bottleneck_rows

        self._flow = MaxFlow(self.capacities, time.monotonic() + seconds).maximise()
        found: list[Row] = []
        for row in bottleneck_rows(self._flow, self._tiers, tolerance):
            found.append(row)
            self._bottlenecks = found

    def _with_proviso(self, found: Row) -> Row:
        """What the relaxation to weight has left out without a word."""
        network = self.network
        message = found["message"]
        limited = np.unique(network.lanes.destination[~within_max_km(network)]).tolist()
        concerned = set(found.get("customers", network.customers.ids if "beyond what" in message else ()))
        if nodes := [node for node in limited if network.node_ids[node] in concerned]:
            message += f" Other lanes are beyond the max_km of {named(network, nodes)}."
        closed = np.flatnonzero(network.supplier_rules.status == Status.CLOSED)
        if len(closed) and found.get("tier", "suppliers") == "suppliers":
            message += f" Nothing comes from {named(network, closed)}, {self.capacities.closed_means}."
        if network.has_figure("customers.unserved_cost"):
            message += " Demand that may go unserved is not counted."
        return found | {"message": message}


def _relaxed_to_weight(network: Network, is_conserved: bool) -> Network:
    """One product: the weight that must be served. Where weight is not conserved, none is asked for."""
    if is_conserved and network.format_version == 1:
        return network
    is_closed = network.supplier_rules.status == Status.CLOSED
    is_due = np.isinf(network.figure("customers.unserved_cost")) & is_conserved
    figures = {
        "suppliers.capacity": np.where(is_closed, 0.0, network.suppliers.capacity),
        "customers.demand": network.customers.demand * is_due,
    }
    relaxed = with_figures(replace(by_weight(network), limits=()), figures)
    is_kept = within_max_km(network) & is_conserved
    return relaxed if is_kept.all() else with_lanes(relaxed, np.flatnonzero(is_kept))
