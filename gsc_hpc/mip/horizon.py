"""A network's program over all its periods and scenarios.

Where the network `needs_blocks` it is the extensive form: every block's program side by side, on shared
columns. Otherwise it is that of the one block. The shared columns are a constant 1; (3, periods, choices)
for y, z and w as in `compile.model`, where the y of the choice "closed" says that the site *runs*; and, for
CVaR, η and an excess e for each scenario. After the blocks' own come the purchases for soft limits.

    z_tc ≥ y_tc − y_t−1,c      w_tc ≥ y_t−1,c − runs_t      e_s ≥ V_s − η
    min (1 − risk_weight) Σ p_s V_s + risk_weight (η + Σ p_s e_s / (1 − risk_level))

No charge is negative, and no limit on a charge or an investment has a min. So z and w are never more than
they must be where that would matter. The objective is the inner one.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gsc_hpc.compile.model import INVESTMENT, RUNNING, CompiledModel
from gsc_hpc.compile.risk import Risk
from gsc_hpc.mip import scaling
from gsc_hpc.mip.cbc import PersistentLp
from gsc_hpc.mip.columns import Variant
from gsc_hpc.mip.flow_lp import best_flow
from gsc_hpc.mip.formulation import Formulation
from gsc_hpc.mip.operation_rows import ProgramLinks, add_link_rows
from gsc_hpc.mip.program import Matrix
from gsc_hpc.mip.purchases import PurchaseColumns
from gsc_hpc.model.income import has_income_or_trading, without_income
from gsc_hpc.model.network import N_METRICS, SITE_COUNT, Limit
from gsc_hpc.model.plan import BlockPlan, as_block_plan
from gsc_hpc.util.arrays import Floats, Index, Ints, Mask

_Term = tuple[tuple[int, int, int], tuple[Index, Floats]]  # a side, period and scenario; columns and figures


class Part(NamedTuple):
    period: int
    scenario: int
    formulation: Formulation
    columns: Index  # of the whole program, for each of its own
    rows: Index


class HorizonFormulation:
    """Of all the blocks, or of those in one of `CompiledModel.independent_scenarios`.

    `allowed` is (periods, choices). A scenario by itself has the weight 1, whatever its probability.
    The worst figure of the limit `override` takes the objective's place.
    """

    def __init__(
        self,
        data: CompiledModel,
        variant: Variant,
        allowed: Mask | None = None,
        scenarios: Index | None = None,
        override: Limit | None = None,
    ) -> None:
        if override and has_income_or_trading(data.network):
            data = CompiledModel(without_income(data.network))
        self.network = network = data.network
        self.data = data
        self.allowed = data.permitted if allowed is None else data.permitted & allowed
        self.periods = np.arange(data.n_periods)
        self.scenarios = np.arange(data.n_scenarios) if scenarios is None else scenarios
        self.is_extensive = data.has_horizon
        self._override = override
        self.parts = list[Part]()
        if self.is_extensive:
            if override:
                self.data = CompiledModel(replace(network, limits=(*network.limits, override)))
            self._build_extensive_form(variant)
        else:
            own = Formulation(data.first, variant, self.allowed[0], override)
            self.parts.append(Part(0, 0, own, np.arange(own.n_columns), np.arange(own.matrix.n_rows)))
            self.n_shared = 0
            self.cost = own.cost
            self.money_unit = own.money_unit
            self.program = own.program
            self.fixed_columns: Index = np.append(np.arange(own.n_binary), own.idle)  # by a design

    def binaries(self, design: Ints, suppliers: Mask | None = None) -> Floats | None:
        """The values of the first integer columns for a plan's design, or None if it is not allowed."""
        choices = self.data.of_options(design, suppliers)
        if not self.is_extensive:
            return self.parts[0].formulation.binaries_of(choices[0])
        made = self.data.made(choices)[RUNNING]
        if (made & ~self.allowed).any() or not self.data.keeps_stages(choices):
            return None
        return (made == self.data.decisions.is_open).ravel().astype(float)

    def bounds_fixing(self, design: Ints) -> tuple[Floats, Floats] | None:
        """Column bounds for these (periods, sites) choices, or None if they are not allowed."""
        if not np.take_along_axis(self.allowed, design, axis=1).all() or not self.data.keeps_stages(design):
            return None
        is_open = self.data.decisions.is_open
        if not self.is_extensive:
            own = self.parts[0].formulation
            binaries = own.binaries_of(design[0])
            assert binaries is not None
            lower, upper = own.bounds_fixing(binaries)
            lower[own.idle] = upper[own.idle] = ~is_open[design[0, own.idle_sites]]
            return lower, upper
        made = self.data.made(design)
        made[RUNNING] = made[RUNNING] == is_open
        lower = self.program.lower.copy()
        upper = self.program.upper.copy()
        lower[self.design_columns] = made
        is_idle = self.idle_columns >= 0
        lower[self.idle_columns[is_idle]] = ~is_open[design[is_idle]]
        for part in self.parts:
            own = part.formulation
            upper[part.columns] = own.bounds_fixing(lower[part.columns[: own.n_binary]])[1]
        upper[self.fixed_columns] = lower[self.fixed_columns]
        return lower, upper

    def limit_prices(self, duals: Floats) -> Floats:
        """(limit rows,) each as if its scenario, if it has one, had the weight 1."""
        if not self.is_extensive:
            return self.parts[0].formulation.limit_prices(duals)
        limits = self.data.limits
        prices = np.zeros(len(limits.bound))
        prices[self.limit_numbers] = (
            np.maximum(-duals[self.limit_rows], 0.0) * self.money_unit / self.limit_units
        )
        if len(self.scenarios) > 1:
            within = ~limits.is_expected & (prices > 0)
            prices[within] /= self.data.risk.probability[limits.scenario_of()[within]]
        return prices

    def plan(self, x: Floats) -> BlockPlan:
        plans = [part.formulation.plan(x[part.columns]) for part in self.parts]
        width = len(self.scenarios)
        return BlockPlan(tuple(tuple(plans[first : first + width]) for first in range(0, len(plans), width)))

    def settled_plan(self, x: Floats) -> BlockPlan | None:
        """The best flows for a solution's whole numbers. A heuristic's need not be, and some may leak."""
        first = self.parts[0].formulation
        if not (self.is_extensive or first.problem.products):  # the design's own LP is smaller, and finer
            found = best_flow(first.problem, first.design(x), self._override)
            return None if found is None else as_block_plan(found.plan)
        program = self.program
        whole = np.round(x)
        lower = program.lower.copy()
        upper = program.upper.copy()
        for part in self.parts:
            own = part.formulation
            upper[part.columns] = own.bounds_fixing(whole[part.columns[: own.n_binary]])[1]
        lower[program.integers] = upper[program.integers] = whole[program.integers]
        solved = PersistentLp(program).solve(lower, upper)
        return None if solved is None else self.plan(solved[0])

    def values(self, x: Floats) -> Floats:
        """V_s for each of `scenarios`."""
        if not self.is_extensive:
            return np.array([(self.cost * x).sum()])
        scenario, columns, figures = self._values
        return np.bincount(scenario, figures * x[columns], len(self.scenarios)).astype(float)

    def _build_extensive_form(self, variant: Variant) -> None:
        risk = self.data.risk
        probability = risk.probability[self.scenarios] if len(self.scenarios) > 1 else np.ones(1)
        self.risk = Risk(probability, risk.weight, risk.level)
        self.design_columns = 1 + np.arange(3 * self.allowed.size).reshape(3, *self.allowed.shape)
        n_risk = 0 if self.risk.is_neutral else 1 + len(self.scenarios)
        self.risk_columns = 1 + self.design_columns.size + np.arange(n_risk)
        self.n_shared = self._n_columns = 1 + self.design_columns.size + n_risk

        self.matrix = Matrix()
        self._add_design_rows()
        self._add_stages()
        for period in self.periods.tolist():
            for scenario in self.scenarios.tolist():
                self._add_block(period, scenario, variant)
        self._add_link_rows()
        self._add_idle_columns()
        idle = self.idle_columns[self.idle_columns >= 0]
        self.fixed_columns = np.append(np.arange(1 + self.design_columns.size), idle)
        self._add_limits()
        override = self._override
        self.cost, self.money_unit = (
            self._worst_figure_objective(override.max) if override else self._objective()
        )

        lower, upper = self._column_bounds()
        if override:  # no figure is negative
            lower[-1] = -override.max / self.cost[-1]
            upper[-1] = np.inf
        sizes = upper.copy()
        whole = [self.design_columns[RUNNING].ravel()]
        for part in self.parts:
            own = part.formulation.program
            assert own.sizes is not None
            is_own = part.columns >= self.n_shared
            sizes[part.columns[is_own]] = own.sizes[is_own]
            whole.append(part.columns[own.integers[is_own[own.integers]]])
        sizes[self.purchases.column] = self.purchases.sizes(self._limit_entries, sizes, self.data.limits)
        if not sum(map(len, whole)):  # CBC aborts on a program with no integer; the constant will do
            whole = [np.arange(1)]
        integers = np.arange(0) if variant == "flow" else np.concatenate(whole)
        self.program = self.matrix.program(self.cost / self.money_unit, lower, upper, integers, sizes)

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

    def _add_stages(self) -> None:
        """y_tc = y_t−1,c within a stage. That of the choice "closed" follows."""
        y = self.design_columns[RUNNING]
        later = self.data.continues_stage
        is_open = self.data.decisions.is_open
        at, choice = np.nonzero((self.allowed[later] | self.allowed[later - 1]) & is_open)
        period = later[at]
        rows = self.matrix.add_rows("stage", period * len(is_open) + choice, 0, 0)
        self.matrix.put(rows, [y[period, choice], y[period - 1, choice]], [[1], [-1]])

    def _add_block(self, period: int, scenario: int, variant: Variant) -> None:
        own = Formulation(self.data.problem(period, scenario), variant, self.allowed[period], is_tied=True)
        program, y, closed = own.program, self.design_columns[RUNNING, period], self.data.decisions.start[:-1]
        shared = np.concatenate([[0], y[own.choices], y[closed[own.has_several]]])
        columns = np.append(shared, self._n_columns + np.arange(len(program.cost) - len(shared)))
        self._n_columns += len(columns) - len(shared)
        number = np.full(len(program.row_lower), len(self.parts))
        rows = self.matrix.add_rows("block", number, program.row_lower, program.row_upper)
        self.matrix.put(rows[program.rows], np.repeat(columns, np.diff(program.starts)), program.values)
        self.parts.append(Part(period, scenario, own, columns, rows))

    def _add_link_rows(self) -> None:
        """`links` has those of each of `scenarios`, unless the periods are separate."""
        self.links = list[ProgramLinks]()
        if self.parts[0].formulation.structure.separate_periods:
            return
        for number, scenario in enumerate(self.scenarios.tolist()):
            blocks = [(part.formulation, part.columns) for part in self.parts[number :: len(self.scenarios)]]
            self.links.append(add_link_rows(self.matrix, blocks, scenario))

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
        lower = np.zeros(self._n_columns)
        upper = np.ones(self._n_columns)
        is_open = self.data.decisions.is_open
        for part in self.parts:
            lower[part.columns], upper[part.columns] = part.formulation.program[1:3]
        y = self.design_columns[RUNNING]
        lower[y], upper[y] = ~is_open & ~self.allowed, ~is_open | self.allowed
        upper[self.risk_columns] = np.inf
        upper[self.purchases.column] = self.purchases.upper
        return lower, upper

    def _figures(self, part: Part, weights: Floats, scope: Floats) -> tuple[Index, Floats]:
        """The columns that add to a block's figure, and what a unit of each adds."""
        problem = part.formulation.problem
        figures = part.formulation.figures(weights, scope)
        is_own = (part.columns >= self.n_shared) & (figures != 0)
        charges = self.data.charges(problem, part.period)
        charges = (charges * self.data.charge_weights(weights)).sum(axis=2) * scope[
            problem.throughput.account
        ]
        columns, of_design = self._design_figures(part.period, charges)
        return np.append(columns, part.columns[is_own]), np.append(of_design, figures[is_own])

    def _design_figures(self, period: int, charges: Floats) -> tuple[Index, Floats]:
        """The same for (3, choices) charges, which it overwrites."""
        decisions = self.data.decisions
        closed = charges[RUNNING, decisions.start[:-1]]
        idle = self.idle_columns[period]
        when_idle = closed[idle >= 0]
        closed[idle >= 0] = 0
        charges[RUNNING, decisions.start[:-1]] = -closed
        columns = np.concatenate([[0], self.design_columns[:, period].ravel(), idle[idle >= 0]])
        figures = np.concatenate([[closed.sum()], charges.ravel(), when_idle])
        return columns[figures != 0], figures[figures != 0]

    def _add_limits(self) -> None:
        """A count of sites is on the design alone, so its rows are there whichever blocks are."""
        limits, (scopes, metrics, _), decisions = self.data.limits, self.data.sides, self.data.decisions
        entries = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
        design_metric, design_weight = self.data.design_terms()
        is_count = limits.counts_sites & (design_metric[limits.side] == SITE_COUNT)
        present = np.flatnonzero(is_count)
        for side, (scope, metric) in enumerate(zip(scopes, metrics, strict=True)):
            if is_count[limits.side == side].any():
                period_rows = limits.row[side].max(axis=1)
                period, site = np.nonzero((period_rows >= 0)[:, None] & (decisions.start[:-1] >= 0))
                counted = scope[self.data.first.throughput.account[decisions.start[site]]]
                runs = self.design_columns[RUNNING, period, decisions.start[site]]
                entries.append((period_rows[period], runs, counted))
                continue
            if design_metric[side] == INVESTMENT:
                terms = self._investments(side, design_weight[side])
            else:
                terms = self._block_figures(side, metric, scope)
            for place, (columns, figures) in terms:
                own_row = limits.row[place]
                entries.append((np.full(len(columns), own_row), columns, limits.weight[place] * figures))
                present = np.append(present, own_row)
        self._limit_entries = row, column, figure = self._summed(entries)
        self.limit_numbers = present = np.unique(present)
        by_row = np.split(figure, np.searchsorted(row, present[1:]))
        self.limit_units = np.array(
            [
                1.0 if is_count[number] else scaling.limit_unit(figures, limits.bound[number])
                for number, figures in zip(present, by_row, strict=False)
            ]
        )
        free = (limits.bound - limits.allowance)[present]
        self.limit_rows = self.matrix.add_rows("limit", present, upper=free / self.limit_units)
        at = np.searchsorted(present, row)
        self.matrix.put(self.limit_rows[at], column, figure / self.limit_units[at])
        self.purchases = bought = PurchaseColumns.of(limits, present, self.limit_units, self._n_columns)
        self._n_columns += len(bought.column)
        self.matrix.put(self.limit_rows[np.searchsorted(present, bought.row)], bought.column, -1)

    def _block_figures(self, side: int, metric: int, scope: Floats) -> Iterator[_Term]:
        for part in self.parts:
            at = side, part.period, part.scenario
            if self.data.limits.row[at] >= 0:
                yield at, self._figures(part, np.eye(part.formulation.n_metrics)[metric], scope)

    def _investments(self, side: int, weight: Floats) -> Iterator[_Term]:
        """An expected one is over all scenarios, whichever of their blocks are here."""
        data = self.data
        rows = data.limits.row[side]
        is_wanted = np.append(data.limits.is_expected, False)[rows]
        is_wanted[:, self.scenarios] = rows[:, self.scenarios] >= 0
        for period, scenario in np.argwhere(is_wanted).tolist():
            charges = data.investment(period, scenario) * weight
            yield (side, period, scenario), self._design_figures(period, charges)

    def _objective(self) -> tuple[Floats, float]:
        """The cost of each column, and the unit of money. It adds the rows of CVaR."""
        risk, entries = self.risk, []
        estimate = quantity = 0.0
        for number, part in enumerate(self.parts):
            own = part.formulation
            at = number % len(self.scenarios)
            discount = self.data.discount[part.period]
            columns, figures = self._figures(part, *own.objective_figures())
            entries.append((np.full(len(columns), at), columns, discount * figures))
            estimate += discount * risk.probability[at] * own.estimate
            quantity += own.problem.balances.total_demand / own.quantity_unit
        entries.append(self.purchases.payments(self.scenarios))
        fixed = self.data.fixed_charge[self.scenarios]
        paying = np.flatnonzero(fixed)
        entries.append((paying, np.zeros(len(paying), int), fixed[paying]))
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

    def _worst_figure_objective(self, bound: float) -> tuple[Floats, float]:
        """min bound + v, with figure_r − v ≤ bound for each row r of the last limit. It adds the column v."""
        is_own = self.data.limits.side[self.limit_numbers] == len(self.data.sides.bound) - 1
        unit = float(self.limit_units[is_own].max())
        self.matrix.put(self.limit_rows[is_own], self._n_columns, -unit / self.limit_units[is_own])
        self._n_columns += 1
        cost = np.zeros(self._n_columns)
        cost[[0, -1]] = bound, unit
        return cost, scaling.power_of_two(unit / 100)

    def _summed(self, entries: list[tuple[Index, Index, Floats]]) -> tuple[Index, Index, Floats]:
        """By row and then column, with one entry for each."""
        row, column, figure = map(np.concatenate, zip(*entries, strict=True))
        keys, entry = np.unique(row.astype(np.int64) * self._n_columns + column, return_inverse=True)
        return (
            keys // self._n_columns,
            keys % self._n_columns,
            np.bincount(entry, figure, len(keys)).astype(float),
        )
