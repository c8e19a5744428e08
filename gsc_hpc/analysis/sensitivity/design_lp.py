"""Shadow prices from the LP of a plan's sites, trips, used lanes and sources, solved again for each.

Each bound in turn gives a little. Duals would overstate the gain wherever two bounds bind in a row.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gsc_hpc.analysis.capacity_use import VolumeBound
from gsc_hpc.analysis.sensitivity.rows import LimitSide
from gsc_hpc.analysis.volumes import PlanVolumes
from gsc_hpc.compile.problem import ProblemData
from gsc_hpc.compile.roles import Role
from gsc_hpc.errors import SolverError
from gsc_hpc.mip.cbc import PersistentLp
from gsc_hpc.mip.formulation import Formulation
from gsc_hpc.model.audit import audit
from gsc_hpc.model.gap import OPTIMAL_GAP
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats, Index

STEP = 1e-5  # of a bound
MOST_COLUMNS = 20_000
MOST_WORK = 1_500_000  # columns × solves
_SLACKED = {
    "capacity": -1.0,
    "suppliers.min_throughput": 1.0,
    "options.min_throughput": 1.0,
    "lanes.capacity": -1.0,
    "limit": -1.0,
}
_NONE = np.zeros(0, np.int32)


class Easing(NamedTuple):
    """What gives when a bound does."""

    row: tuple[str, int] | None = None  # its kind and its subject
    row_step: float = 0.0  # in the network's units
    activities: Index = _NONE
    upper: Floats | float = 0.0  # theirs, in the network's units


class DesignLp:
    """`is_optimal` is false if the plan's flows are not the best in this LP, and there are then no prices."""

    def __init__(self, problem: ProblemData, volumes: PlanVolumes) -> None:
        plan, allowed = volumes.plan, np.zeros(len(problem.decisions.site), bool)
        self._choices = problem.decisions.of_options(plan.design, plan.suppliers)
        allowed[self._choices] = True
        self._formulation = formulation = Formulation(problem, "flow", allowed)
        self._network, self._solves, self.is_optimal = problem.network, 0, False
        if (
            len(formulation.cost) > MOST_COLUMNS
            or (binaries := formulation.binaries_of(self._choices)) is None
        ):
            return
        lower, upper = formulation.bounds_fixing(binaries)
        self._fix_whole_numbers(volumes, lower, upper)
        self._lp = self._with_slacks()
        self._lower, self._upper = (np.pad(bound, (0, len(self._slack))) for bound in (lower, upper))
        if solved := self._lp.solve(self._lower, self._upper):
            self._x, self._duals = solved[0][: len(lower)], solved[1]
            self._value = audit(problem.network, plan).objective
            self.is_optimal = (
                abs(float(dot(formulation.cost, self._x)) - self._value) <= OPTIMAL_GAP * self._value
            )

    def limit_price(self, row: int, side: LimitSide) -> float | None:
        step = STEP * (side.size or 1.0)
        # The row of a share or a mean is in units of weight.
        scale = float(self._network.customers.demand.sum()) if side.limit.scope == "customers" else 1.0
        return self._price(Easing(("limit", row), step * scale), step)

    def volume_price(self, bound: VolumeBound) -> float | None:
        """A least flow has none."""
        table, index, column, size = bound
        step = STEP * size
        if column == "min_throughput":
            return self._price(Easing((f"{table}.{column}", index), step), step)
        easing = self._easing(table, index, size, step) if column == "capacity" else None
        return None if easing is None else self._price(easing, step)

    def _choice(self, table: str, index: int) -> int:
        """That of a supplier, or of an option's site."""
        network = self._network
        node = index if table == "suppliers" else network.first_site + network.options.site[index]
        return int(self._choices[node])

    def _easing(self, table: str, index: int, capacity: float, step: float) -> Easing | None:
        """None where the capacity also bounds a least throughput, a trip or a least flow."""
        formulation, network, products = self._formulation, self._network, self._formulation.products
        first_energy = len(formulation.lanes) + len(formulation.choices)
        if table in ("suppliers", "options"):
            least = (
                network.figure("suppliers.min_throughput")
                if table == "suppliers"
                else network.figure("options.min_throughput")
            )[index]
            return None if least > capacity else Easing(("capacity", self._choice(table, index)), step)
        if table == "energy":
            return Easing(activities=np.array([first_energy + index]), upper=capacity + step)
        if table == "site_products":
            node, product = network.site_products.node[index], network.site_products.product[index]
            before = np.count_nonzero(
                products.role.ravel()[: node * len(products.weight) + product] != Role.NONE
            )
            return Easing(
                activities=np.array([len(formulation.x) - len(products.handled) + before]),
                upper=capacity + step,
            )
        named = network.lane_products
        lane = index if table == "lanes" else int(named.lane[index])
        if products.lanes.has_trips[lane] or products.lanes.min_flow[lane] > 0:
            return None
        own, rows = np.full(len(products.weight), np.inf), np.flatnonzero(named.lane == lane)
        own[named.product[rows]] = named.capacity[rows] + step * ((rows == index) & (table != "lanes"))
        shared = network.lanes.capacity[lane] + step * (table == "lanes")
        on_lane = np.flatnonzero(products.lane[formulation.lanes] == lane)
        upper = np.minimum(own, shared / products.weight)[products.product[formulation.lanes[on_lane]]]
        if (
            table != "lanes"
            and ("lanes.capacity", lane) not in self._slack
            and len(on_lane) > 1
            and (dot(own, products.weight) > shared)
        ):
            return None  # the lane's own capacity may come to bind, and has no row
        return Easing(("lanes.capacity", lane) if table == "lanes" else None, step, on_lane, upper)

    def _price(self, easing: Easing, step: float) -> float | None:
        formulation, upper = self._formulation, self._upper.copy()
        if easing.row in self._slack:
            column, row = self._slack[easing.row]
            if not self._duals[row] and not len(easing.activities):
                return 0.0  # no dual is below the true price
            kind, subject = easing.row
            upper[column] = easing.row_step / (
                formulation.limit_units[subject] if kind == "limit" else formulation.quantity_unit
            )
        columns = formulation.x[easing.activities]
        eased = np.maximum(upper[columns], easing.upper / formulation.quantity_unit)
        upper[columns] = np.where(upper[columns] > 0, eased, 0.0)
        self._solves += 1
        solved = None
        if self._solves * len(upper) <= MOST_WORK:
            with suppress(SolverError):  # the row stands without its price
                solved = self._lp.solve(self._lower, upper)
        if not solved:
            return None
        saving = float(dot(formulation.cost, self._x - solved[0][: len(self._x)]))
        return float(f"{saving / step:.6g}") if saving > 1e-13 * self._value else 0.0

    def _fix_whole_numbers(self, volumes: PlanVolumes, lower: Floats, upper: Floats) -> None:
        formulation, products = self._formulation, self._formulation.products
        carried, load = volumes.on_lane[formulation.trip_lanes], products.lanes.load[formulation.trip_lanes]
        lower[formulation.trips] = upper[formulation.trips] = np.ceil(carried / load - 1e-6)
        lower[formulation.is_used] = upper[formulation.is_used] = (
            volumes.on_lane[formulation.min_flow_lanes] > 0
        )
        count = len(products.weight)
        keys = products.lane[formulation.lanes].astype(np.int64) * count + products.product[formulation.lanes]
        is_used = np.isin(keys, volumes.plan.lanes.astype(np.int64) * count + volumes.product)
        pair = formulation.sourcing_pair
        upper[formulation.x[: len(pair)][(pair >= 0) & ~np.isin(pair, pair[is_used])]] = 0

    def _with_slacks(self) -> PersistentLp:
        """A column for each row that may give, which is held at 0 until it does."""
        program, first, signs = self._formulation.program, 0, list[float]()
        self._slack: dict[tuple[str, int], tuple[int, int]] = {}  # its column and its row
        for kind, subjects in self._formulation.matrix.blocks:
            for row, subject in enumerate(subjects.tolist() if kind in _SLACKED else (), first):
                self._slack[kind, subject] = len(program.cost) + len(signs), row
                signs.append(_SLACKED[kind])
            first += len(subjects)
        cost, lower, upper = (np.pad(column, (0, len(signs))) for column in program[:3])
        starts = np.append(program.starts, program.starts[-1] + 1 + np.arange(len(signs))).astype(np.int32)
        rows = np.append(program.rows, [row for _, row in self._slack.values()]).astype(np.int32)
        values = np.append(program.values, signs)
        assert program.sizes is not None
        sizes = np.pad(program.sizes, (0, len(signs)))
        return PersistentLp(
            program._replace(
                cost=cost, lower=lower, upper=upper, starts=starts, rows=rows, values=values, sizes=sizes
            )
        )
