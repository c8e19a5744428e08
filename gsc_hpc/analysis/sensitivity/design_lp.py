"""Shadow prices from the LP of a plan's sites, trips, used lanes and sources, solved again for each.

Each bound in turn gives a little. Duals would overstate the gain wherever two bounds bind in a row.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gsc_hpc.analysis.capacity_use import VolumeBound
from gsc_hpc.analysis.rule_figures import is_minimum
from gsc_hpc.analysis.sensitivity.rows import LimitSide
from gsc_hpc.analysis.volumes import PlanVolumes
from gsc_hpc.compile.builder import compile_problem
from gsc_hpc.compile.problem import ProblemData
from gsc_hpc.compile.roles import Role
from gsc_hpc.compile.side_rows import SideRows
from gsc_hpc.errors import SolverError
from gsc_hpc.mip.cbc import PersistentLp
from gsc_hpc.mip.formulation import Formulation
from gsc_hpc.model.audit import audit
from gsc_hpc.model.derived import with_figures
from gsc_hpc.model.figures import FIGURES, figures_of
from gsc_hpc.model.gap import OPTIMAL_GAP
from gsc_hpc.model.income import objective_offset
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats, Index

STEP = 1e-5  # of a bound
MOST_COLUMNS = 20_000
MOST_WORK = 1_500_000  # columns × solves
_NONE = np.zeros(0, np.int32)


class Easing(NamedTuple):
    """What gives when a bound does."""

    rows: tuple[str, int] | None = None  # their kind and their subject
    shift: Floats | float = 0.0  # of what each sums to, in the program's units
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
        n_slacks = sum(map(len, self._slack.values()))
        self._lower = np.pad(lower, (0, n_slacks))
        self._upper = np.pad(upper, (0, n_slacks))
        self._shifts: dict[str, Floats | None] = {}
        if solved := self._lp.solve(self._lower, self._upper):
            self._x, self._duals = solved[0][: len(lower)], solved[1]
            self._value = audit(problem.network, plan).objective + objective_offset(problem.network)
            self.is_optimal = (
                abs(float(dot(formulation.cost, self._x)) - self._value) <= OPTIMAL_GAP * self._value
            )

    def limit_price(self, row: int, side: LimitSide) -> float | None:
        step = STEP * (side.size or 1.0)
        # The row of a share or a mean is in units of weight.
        scale = float(self._network.customers.demand.sum()) if side.limit.scope == "customers" else 1.0
        return self._price(Easing(("limit", row), -step * scale / self._formulation.limit_units[row]), step)

    def volume_price(self, bound: VolumeBound) -> float | None:
        """A rule with no side rows has none."""
        table, index, column, size = bound
        step = STEP * (size or 1.0)
        if column == "capacity":
            easing = self._easing(table, index, size, step)
        else:
            easing = self._rule_easing(f"{table}.{column}", index)
        return None if easing is None else self._price(easing, step)

    def _rule_easing(self, figure: str, index: int) -> Easing | None:
        side = self._formulation.problem.side_rows
        if figure not in side.figures:
            return None
        if figure not in self._shifts:
            self._shifts[figure] = self._side_shifts(figure)
        if (shifts := self._shifts[figure]) is None:
            return None
        own = (side.family == side.figures.index(figure)) & (side.subject == index)
        return Easing((figure, index), shifts[own & (self._formulation.side_rows >= 0)])

    def _side_shifts(self, figure: str) -> Floats | None:
        """(side rows,) how each moves against its bound at these flows, when the figure gives by a step."""
        values = self._network.figure(figure)
        eased = values * (1 - STEP) if is_minimum(figure) else np.where(values, values * (1 + STEP), STEP)
        before = self._formulation.problem.side_rows
        after = compile_problem(with_figures(self._network, {figure: eased})).side_rows
        if not np.array_equal(before.subject, after.subject) or len(before.start) != len(after.start):
            return None
        return (self._above_bounds(after) - self._above_bounds(before)) / self._formulation.side_units

    def _above_bounds(self, side: SideRows) -> Floats:
        """(side rows,) the sum at these flows, less the bound."""
        formulation = self._formulation
        sums = -np.where(np.isfinite(side.lower), side.lower, side.upper)
        for columns, x in (
            (formulation.activities.column, self._x[formulation.x] * formulation.quantity_unit),
            (formulation.choices, self._x[formulation.y]),
        ):
            row, place, value = side.entries(columns)
            sums += np.bincount(row, value * x[place], side.n_rows)
        return sums

    def _choice(self, table: str, index: int) -> int:
        """That of a supplier, or of an option's site."""
        network = self._network
        node = index if table == "suppliers" else network.first_site + network.options.site[index]
        return int(self._choices[node])

    def _easing(self, table: str, index: int, capacity: float, step: float) -> Easing | None:
        """None where the capacity also bounds a least throughput, a trip or a least flow."""
        formulation, network, products = self._formulation, self._network, self._formulation.products
        first_energy = len(formulation.lanes) + len(formulation.choices)
        shift = -step / formulation.quantity_unit
        if table in ("suppliers", "options"):
            choice = self._choice(table, index)
            is_cut = any(
                is_minimum(figure)
                and FIGURES[figure].is_quantity
                and network.figure(figure)[index] > capacity
                for figure in figures_of(table)
            )
            return None if is_cut else Easing(("capacity", choice), shift)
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
        return Easing(("lanes.capacity", lane) if table == "lanes" else None, shift, on_lane, upper)

    def _price(self, easing: Easing, step: float) -> float | None:
        formulation = self._formulation
        lower = self._lower.copy()
        upper = self._upper.copy()
        if easing.rows in self._slack:
            slacks, rows = np.transpose(self._slack[easing.rows])
            if not self._duals[rows].any() and not len(easing.activities):
                return 0.0  # no dual is below the true price
            lower[slacks] = np.minimum(easing.shift, 0.0)
            upper[slacks] = np.maximum(easing.shift, 0.0)
        columns = formulation.x[easing.activities]
        eased = np.maximum(upper[columns], easing.upper / formulation.quantity_unit)
        upper[columns] = np.where(upper[columns] > 0, eased, 0.0)
        self._solves += 1
        solved = None
        if self._solves * len(upper) <= MOST_WORK:
            with suppress(SolverError):  # the row stands without its price
                solved = self._lp.solve(lower, upper)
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
        program = self._formulation.program
        kinds = {"capacity", "limit", *self._formulation.problem.side_rows.figures}
        self._slack: dict[tuple[str, int], list[tuple[int, int]]] = {}  # columns and their rows
        slacked: list[int] = []
        first = 0
        for kind, subjects in self._formulation.matrix.blocks:
            for row, subject in enumerate(subjects.tolist() if kind in kinds else (), first):
                self._slack.setdefault((kind, subject), []).append((len(program.cost) + len(slacked), row))
                slacked.append(row)
            first += len(subjects)
        count = len(slacked)
        cost, lower, upper = (np.pad(column, (0, count)) for column in program[:3])
        starts = np.append(program.starts, program.starts[-1] + 1 + np.arange(count)).astype(np.int32)
        rows = np.append(program.rows, slacked).astype(np.int32)
        values = np.append(program.values, np.ones(count))
        assert program.sizes is not None
        sizes = np.pad(program.sizes, (0, count))
        return PersistentLp(
            program._replace(
                cost=cost, lower=lower, upper=upper, starts=starts, rows=rows, values=values, sizes=sizes
            )
        )
