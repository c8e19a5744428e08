"""The extensive form: every block's program side by side, on shared columns for the design.

Shared columns: a constant 1; then (3, periods, choices) for y, z and w as in `compile.blocks.data`, where
the y of the choice "closed" says that the site *runs*; then, for CVaR, η and an excess e for each scenario.

    z_tc ≥ y_tc − y_t−1,c      w_tc ≥ y_t−1,c − runs_t      e_s ≥ V_s − η
    min (1 − risk_weight) Σ p_s V_s + risk_weight (η + Σ p_s e_s / (1 − risk_level))

No charge is negative, so z and w are never more than they must be where that would matter.
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.compile.blocks.data import RUNNING, BlockData
from gsc_hpc.compile.blocks.risk import Risk
from gsc_hpc.mip import scaling
from gsc_hpc.mip.block_part import BlockPart, formulate_block
from gsc_hpc.mip.formulation import Variant
from gsc_hpc.mip.program import Matrix
from gsc_hpc.model.network import N_METRICS
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.util.arrays import Floats, Index, Ints, Mask


class Part(NamedTuple):
    period: int
    scenario: int
    formulation: BlockPart
    columns: Index  # of the whole program, for each of its own
    rows: Index


class BlockFormulation:
    """Of all the blocks, or of some periods in one of `BlockData.independent_scenarios`.

    `allowed` is (periods, choices). A scenario by itself has the weight 1, whatever its probability.
    """

    def __init__(
        self,
        data: BlockData,
        variant: Variant,
        allowed: Mask | None = None,
        periods: Index | None = None,
        scenarios: Index | None = None,
    ) -> None:
        self.data, self.network = data, data.network
        self.allowed = data.permitted if allowed is None else data.permitted & allowed
        self.periods = np.arange(data.n_periods) if periods is None else periods
        self.scenarios = np.arange(data.n_scenarios) if scenarios is None else scenarios
        probability = data.risk.probability[self.scenarios] if len(self.scenarios) > 1 else np.ones(1)
        self.risk = Risk(probability, data.risk.weight, data.risk.level)
        self.design_columns = 1 + np.arange(3 * self.allowed.size).reshape(3, *self.allowed.shape)
        n_risk = 0 if self.risk.is_neutral else 1 + len(self.scenarios)
        self.risk_columns = 1 + self.design_columns.size + np.arange(n_risk)
        self.n_shared = 1 + self.design_columns.size + n_risk

        self.matrix, self.parts, self._n_columns = Matrix(), list[Part](), self.n_shared
        self._add_design_rows()
        for period in self.periods.tolist():
            for scenario in self.scenarios.tolist():
                self._add_block(period, scenario, variant)
        self._add_idle_columns()
        self._add_limits()
        self.cost, self.money_unit = self._objective()

        lower, upper = self._column_bounds()
        whole = [self.design_columns[RUNNING].ravel()]
        for part in self.parts:
            own = part.columns[part.formulation.program.integers]
            whole.append(own[own >= self.n_shared])
        if not sum(map(len, whole)):  # CBC aborts on a program with no integer; the constant will do
            whole = [np.arange(1)]
        integers = np.arange(0) if variant == "flow" else np.concatenate(whole)
        sizes = upper.copy()
        for part in self.parts:
            is_own = part.columns >= self.n_shared
            assert part.formulation.program.sizes is not None
            sizes[part.columns[is_own]] = part.formulation.program.sizes[is_own]
        self.program = self.matrix.program(self.cost / self.money_unit, lower, upper, integers, sizes)

    def design(self, x: Floats) -> Ints:
        """(periods, sites) choices."""
        decisions, chosen = self.data.decisions, x[self.design_columns[RUNNING]] > 0.5
        numbers = np.where(decisions.is_open & ~chosen, 0, np.arange(len(decisions.site)))
        return np.maximum.reduceat(numbers, decisions.start[:-1], axis=1).astype(np.int32)

    def binaries(self, design: Ints, suppliers: Mask | None = None) -> Floats | None:
        """The values of the first integer columns for a plan's design, or None if it is not allowed."""
        made = self.data.made(self.data.of_options(design, suppliers))[RUNNING]
        return (
            (made == self.data.decisions.is_open).ravel().astype(float)
            if (made <= self.allowed).all()
            else None
        )

    def plan(self, x: Floats) -> BlockPlan:
        plans, width = [part.formulation.plan(x[part.columns]) for part in self.parts], len(self.scenarios)
        return BlockPlan(tuple(tuple(plans[first : first + width]) for first in range(0, len(plans), width)))

    def values(self, x: Floats) -> Floats:
        """V_s for each of `scenarios`, over `periods`."""
        scenario, columns, figures = self._values
        return np.bincount(scenario, figures * x[columns], len(self.scenarios)).astype(float)

    def _add_design_rows(self) -> None:
        matrix, decisions, (y, z, w) = self.matrix, self.data.decisions, self.design_columns
        runs = y[:, decisions.start[:-1]]
        rows = matrix.add_rows("one_option", np.arange(runs.size), 0, 0).reshape(runs.shape)
        matrix.put(rows[:, decisions.site], y, np.where(decisions.is_open, 1, -1))
        is_option = decisions.option >= 0
        period, choice = np.nonzero(self.allowed[1:] & is_option)
        rows = matrix.add_rows("opening", (period + 1) * len(is_option) + choice, lower=0)
        matrix.put(rows, [z[period + 1, choice], y[period + 1, choice], y[period, choice]], [[1], [-1], [1]])
        period, choice = np.nonzero(self.allowed[:-1] & is_option)
        rows = matrix.add_rows("closing", (period + 1) * len(is_option) + choice, lower=0)
        ends = [w[period + 1, choice], y[period, choice], runs[period + 1, decisions.site[choice]]]
        matrix.put(rows, ends, [[1], [-1], [1]])

    def _add_block(self, period: int, scenario: int, variant: Variant) -> None:
        own = formulate_block(self.data.problem(period, scenario), variant, self.allowed[period])
        program, y, closed = own.program, self.design_columns[RUNNING, period], self.data.decisions.start[:-1]
        shared = np.concatenate([[0], y[own.choices], y[closed[own.has_several]]])
        columns = np.append(shared, self._n_columns + np.arange(len(program.cost) - len(shared)))
        self._n_columns += len(columns) - len(shared)
        number = np.full(len(program.row_lower), len(self.parts))
        rows = self.matrix.add_rows("block", number, program.row_lower, program.row_upper)
        self.matrix.put(rows[program.rows], np.repeat(columns, np.diff(program.starts)), program.values)
        self.parts.append(Part(period, scenario, own, columns, rows))

    def _add_idle_columns(self) -> None:
        """1 − runs, for each period and site whose closing charge is too large for the constant."""
        closed = self.data.decisions.start[:-1]
        is_dwarfing = np.zeros((self.data.n_periods, len(closed)), bool)
        for part in self.parts:
            own = part.formulation
            charges = self.data.charges(own.problem, part.period)[RUNNING]
            if charges[closed, :N_METRICS].any():
                flows = own.activities.coefficients * own.problem.balances.total_demand
                is_dwarfing[part.period] |= scaling.is_dwarfing(charges[closed], charges, flows)
        self.idle_columns = np.full(is_dwarfing.shape, -1)
        if count := int(is_dwarfing.sum()):
            self.idle_columns[is_dwarfing] = self._n_columns + np.arange(count)
            self._n_columns += count
            rows = self.matrix.add_rows("idle", np.flatnonzero(is_dwarfing), 1, 1)
            runs = self.design_columns[RUNNING][:, closed]
            self.matrix.put(rows, [self.idle_columns[is_dwarfing], runs[is_dwarfing]], 1)

    def _column_bounds(self) -> tuple[Floats, Floats]:
        lower, upper, is_open = (
            np.zeros(self._n_columns),
            np.ones(self._n_columns),
            self.data.decisions.is_open,
        )
        for part in self.parts:
            lower[part.columns], upper[part.columns] = part.formulation.program[1:3]
        y = self.design_columns[RUNNING]
        lower[y], upper[y] = ~is_open & ~self.allowed, ~is_open | self.allowed
        upper[self.risk_columns] = np.inf
        return lower, upper

    def _figures(self, part: Part, weights: Floats, scope: Floats) -> tuple[Index, Floats]:
        """The columns that add to a block's figure, and what a unit of each adds."""
        problem, decisions = part.formulation.problem, self.data.decisions
        figures = part.formulation.figures(weights, scope)
        is_own = part.columns >= self.n_shared
        charges = (self.data.charges(problem, part.period) * weights[: N_METRICS + 1]).sum(axis=2)
        charges *= scope[problem.throughput.account]
        closed = charges[RUNNING, decisions.start[:-1]]
        idle = self.idle_columns[part.period]
        when_idle = closed[idle >= 0]
        closed[idle >= 0] = 0
        charges[RUNNING, decisions.start[:-1]] = -closed
        columns = np.concatenate(
            [[0], self.design_columns[:, part.period].ravel(), part.columns[is_own], idle[idle >= 0]]
        )
        figures = np.concatenate([[closed.sum()], charges.ravel(), figures[is_own], when_idle])
        return columns[figures != 0], figures[figures != 0]

    def _add_limits(self) -> None:
        """A count of sites is on the design alone, so its rows are there whichever blocks are."""
        limits, (scopes, metrics, _), decisions = self.data.limits, self.data.sides, self.data.decisions
        entries = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
        present = np.flatnonzero(limits.counts_sites)
        for side, (scope, metric) in enumerate(zip(scopes, metrics, strict=True)):
            if limits.counts_sites[limits.side == side].any():
                period_rows = limits.row[side].max(axis=1)
                period, site = np.nonzero((period_rows >= 0)[:, None] & (decisions.start[:-1] >= 0))
                counted = scope[self.data.first.throughput.account[decisions.start[site]]]
                runs = self.design_columns[RUNNING, period, decisions.start[site]]
                entries.append((period_rows[period], runs, counted))
                continue
            for part in self.parts:
                if (row := limits.row[side, part.period, part.scenario]) >= 0:
                    weights = np.eye(part.formulation.n_metrics)[metric]
                    columns, figures = self._figures(part, weights, scope)
                    weight = limits.weight[side, part.period, part.scenario]
                    entries.append((np.full(len(columns), row), columns, weight * figures))
                    present = np.append(present, row)
        row, column, figure = self._summed(entries)
        self.limit_numbers = present = np.unique(present)
        by_row = np.split(figure, np.searchsorted(row, present[1:]))
        self.limit_units = np.array(
            [
                1.0 if limits.counts_sites[number] else scaling.limit_unit(figures, limits.bound[number])
                for number, figures in zip(present, by_row, strict=False)
            ]
        )
        self.limit_rows = self.matrix.add_rows(
            "limit", present, upper=limits.bound[present] / self.limit_units
        )
        at = np.searchsorted(present, row)
        self.matrix.put(self.limit_rows[at], column, figure / self.limit_units[at])

    def _objective(self) -> tuple[Floats, float]:
        """The cost of each column, and the unit of money. It adds the rows of CVaR."""
        risk, entries = self.risk, []
        estimate = quantity = 0.0
        for number, part in enumerate(self.parts):
            own, at, discount = (
                part.formulation,
                number % len(self.scenarios),
                self.data.discount[part.period],
            )
            weights = np.pad(own.problem.objective_weights, (0, own.n_metrics - N_METRICS))
            columns, figures = self._figures(part, weights, np.ones(self.data.sides.scope.shape[1]))
            entries.append((np.full(len(columns), at), columns, discount * figures))
            estimate += discount * risk.probability[at] * own.estimate
            quantity += own.problem.balances.total_demand / own.quantity_unit
        self._values = scenario, column, figure = self._summed(entries)
        expected = risk.probability if risk.is_neutral else (1 - risk.weight) * risk.probability
        cost = np.bincount(column, expected[scenario] * figure, self._n_columns).astype(float)
        if not risk.is_neutral:
            unit = scaling.limit_unit(figure, estimate)
            rows = self.matrix.add_rows("tail", self.scenarios, upper=0)
            self.matrix.put(rows[scenario], column, figure / unit)
            self.matrix.put(rows, self.risk_columns[0], -1)
            self.matrix.put(rows, self.risk_columns[1:], -1)
            # No tail weight exceeds 1, as they sum to 1. A level near 1 would else give huge costs.
            cost[self.risk_columns] = risk.weight * unit * np.append(1.0, np.minimum(risk.max_tail, 1.0))
        # From the whole objective: a block with little demand has a coarse unit, which must not set the rest.
        return cost, scaling.money_unit(cost, estimate, quantity)

    def _summed(self, entries: list[tuple[Index, Index, Floats]]) -> tuple[Index, Index, Floats]:
        """By row and then column, with one entry for each."""
        row, column, figure = map(np.concatenate, zip(*entries, strict=True))
        keys, entry = np.unique(row.astype(np.int64) * self._n_columns + column, return_inverse=True)
        return (
            keys // self._n_columns,
            keys % self._n_columns,
            np.bincount(entry, figure, len(keys)).astype(float),
        )
