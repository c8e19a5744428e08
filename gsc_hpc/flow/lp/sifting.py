"""Sifting: an LP with many columns is solved on a working set of them, and the rest are priced.

The simplex gets few of the columns into each balance, so that most orders can be folded away. Reduced costs
come from the matrix, and a verdict is given only once no column is left that could change it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gsc_hpc.config import constants
from gsc_hpc.flow.lp.balancing import Offers, balancing_prices
from gsc_hpc.flow.lp.folding import FoldedLp
from gsc_hpc.kernels.work import BUDGET, SPENT
from gsc_hpc.mip.cbc import AT_LOWER, BASIC, LpInterruptedError, Statuses
from gsc_hpc.mip.certificate import proves_infeasible
from gsc_hpc.mip.program import Program
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats, Index, Longs, Mask

NO_HOME = -1
GAINS = 1e-9  # of a column's cost and worth: a reduced cost above minus this share is 0
MOST_SWEEPS = 50  # of the search for shortest hyperpaths, which a circle that gains would never end

Bounds = tuple[Floats, Floats]


class SolvedLp(NamedTuple):
    """An LP that was cut off has no `x`. The bound is inf if there is no solution."""

    bound: float
    x: Floats | None = None
    duals: Floats | None = None


class Roles(NamedTuple):
    """(columns,) what each does in the network. It guides the choice of columns, and decides nothing."""

    # The balance that an activity supplies; the row to which a carrier, such as a lane's trips or a step of
    # its tariff, gives room; or NO_HOME.
    home: Index
    site: Index  # that a lane loads, counted from 1 over all the blocks; or 0
    weight: Floats  # of a unit on a lane; or 1
    needed_by: Index  # a carrier is of use only with other columns in this row; NO_HOME for the rest

    def take(self, columns: Index) -> "Roles":
        return Roles._make(field[columns] for field in self)


class WarmStart(NamedTuple):
    """What is known from the same program under other bounds."""

    duals: Floats  # (rows,) nan for a row that no column could use
    status: Statuses  # (columns,)
    row_status: Statuses

    @property
    def is_cold(self) -> bool:
        return bool((self.status == AT_LOWER).all())

    @classmethod
    def cold(cls, program: Program) -> "WarmStart":
        n_rows = len(program.row_lower)
        status = np.full(len(program.cost), AT_LOWER, np.uint8)
        return cls(np.full(n_rows, np.nan), status, np.full(n_rows, BASIC, np.uint8))


class SiftedLp:
    """Each solve starts from the last one's basis and working set.

    Args:
        program: No column may be negative. One whose upper bound is 0 stays out for good.
        roles: Of its columns.
        start: Its basis is completed by shortest hyperpaths.
        likely: (columns,) a guess at those that a solution uses, if there is one.
        work: Once its budget is negative, a solve raises LpInterruptedError.
    """

    def __init__(
        self,
        program: Program,
        roles: Roles,
        start: WarmStart,
        likely: Mask | None,
        work: Longs,
    ) -> None:
        self._n_columns = len(program.cost)
        self._n_rows = n_rows = len(program.row_lower)
        self._usable = np.flatnonzero(program.upper > 0)
        self._pool = pool = program.with_columns(self._usable)
        self._work = work
        self._column = pool.entry_columns()
        self._roles = roles
        self._home = home = roles.home[self._usable]
        is_home_entry = pool.rows == home[self._column]
        self._yield = np.ones(len(home))  # its entry at home
        self._yield[self._column[is_home_entry]] = pool.values[is_home_entry]
        self._is_empty = np.bincount(pool.rows, minlength=n_rows) == 0

        is_equation = pool.row_lower == pool.row_upper
        is_order = is_equation & (pool.row_lower > 0)
        is_order[pool.rows[~is_home_entry | (pool.values != 1)]] = False
        self._orders = np.flatnonzero(is_order)
        self._serves = np.append(is_order, False)[home]
        self._needed_by = roles.needed_by[self._usable]
        self._is_carrier = self._needed_by != NO_HOME
        self._carriers = np.flatnonzero(self._is_carrier & (home != NO_HOME))
        self._is_inner = (home != NO_HOME) & ~self._serves & ~self._is_carrier
        self._is_cold = start.is_cold
        is_unguided = self._is_cold and likely is None
        self._is_whole = len(home) <= (
            constants.UNGUIDED_LP_COLUMNS if is_unguided else constants.WHOLE_LP_COLUMNS
        )
        self._working: FoldedLp | None = None
        self._n_rivals = int(constants.FIRST_RIVALS + constants.RIVALS_PER_ORDER * len(self._orders))
        self._start(start, np.zeros(len(home), bool) if likely is None else likely[self._usable])

    def solve(
        self, lower: Floats, upper: Floats, cutoff: float = np.inf, gap: float | None = None
    ) -> SolvedLp:
        """Within these column bounds. It may stop once its value is known to be at least `cutoff`.

        Given a relative `gap`, a solution may be that far above the bound, or further if the run is over.
        """
        self._work[SPENT] += constants.LP_WORK_PER_BOUND * len(lower)
        lower = lower[self._usable]
        upper = upper[self._usable]
        if (lower > upper).any():
            return SolvedLp(np.inf)
        if not self._is_whole:
            self._admit_bounds(lower, upper)
        latest = None
        try:
            for latest in self._rounds(lower, upper):
                assert latest.x is not None
                value = float(dot(self._pool.cost, latest.x))
                if self._working or value - latest.bound <= (gap or 0.0) * value:
                    break
                if latest.bound >= cutoff:
                    return latest._replace(x=None)
            else:
                return SolvedLp(np.inf)
        except LpInterruptedError:
            if gap is None or latest is None:
                raise
        x = np.zeros(self._n_columns)
        x[self._usable] = latest.x
        return latest._replace(x=x)

    def _rounds(self, lower: Floats, upper: Floats) -> Iterator[SolvedLp]:
        """Each working set's solution. They end if there is none; and one is optimal if its LP is kept."""
        before = np.inf
        while True:
            working = self._working or self._fold(lower, upper)
            x, duals = working.solve(lower, upper)
            if x is not None:
                value = float(dot(self._pool.cost, x))
                self._complete(working, duals, self._pool.cost, upper)
                gain = (
                    0.0
                    if self._is_whole
                    else self._price(x, duals, (lower, upper), value < before * (1 - GAINS))
                )
                before = value
                yield SolvedLp(max(value - gain, 0.0), x, duals)
            elif self._is_whole or self._stays_infeasible(working, duals, lower, upper):
                return
            if self._work[BUDGET] < 0:
                raise LpInterruptedError

    def warm_start(self, solved: SolvedLp) -> WarmStart:
        """From the last solve, which gave this."""
        assert solved.duals is not None
        self._note_basis()
        status = np.full(self._n_columns, AT_LOWER, np.uint8)
        status[self._usable] = self._status
        row_status = np.where(self._is_empty, np.uint8(BASIC), self._row_status)
        return WarmStart(np.where(self._is_empty, np.nan, solved.duals), status, row_status)

    def value(self, x: Floats) -> float:
        return float(dot(self._pool.cost, x[self._usable]))

    def reduced_costs(self, duals: Floats) -> Floats:
        """(columns,) inf for those that stay out."""
        reduced = np.full(self._n_columns, np.inf)
        reduced[self._usable] = self._reduced(self._pool.cost, duals)
        return reduced

    def _start(self, start: WarmStart, likely: Mask) -> None:
        """A node with no basic column gets its best at the known duals: for an order, a likely one."""
        home = self._home
        duals = self._hyperpath_duals(start.duals)
        reduced = self._reduced(self._pool.cost, duals)
        is_guessed = np.bincount(home[self._serves & likely], minlength=self._n_rows + 1) > 0
        may_lead = self._is_inner | (self._serves & (likely | ~is_guessed[home]))
        best = self._least_at_home(np.flatnonzero(may_lead), reduced)
        self._status = status = start.status[self._usable]
        self._row_status = start.row_status.copy()
        was_used = status != AT_LOWER
        is_supplied = np.zeros(self._n_rows + 1, bool)
        is_supplied[home[was_used]] = True
        is_supplied[:-1] |= ~np.isnan(start.duals) & (start.row_status == BASIC)
        basic = np.append(best, self._least_at_home(self._carriers, reduced))
        basic = basic[~is_supplied[home[basic]]]
        status[basic] = BASIC
        self._row_status[home[basic]] = AT_LOWER
        self._is_kept = (((home == NO_HOME) | was_used) & ~self._is_carrier) | self._is_whole | likely
        self._is_kept[best] = True
        self._has_solution = False
        if not self._is_whole:
            least = np.zeros(self._n_rows + 1)
            least[home[best]] = reduced[best]
            self._regret = np.abs(self._relative(reduced - least[home], duals))
            self._keep_rivals(self._pool.upper)

    def _hyperpath_duals(self, prices: Floats) -> Floats:
        """The prices that are known; and for each other node, the least cost of a unit there."""
        pool = self._pool
        duals = np.nan_to_num(prices)
        duals[self._orders] = 0.0
        unknown = self._carriers[np.isnan(prices)[self._home[self._carriers]]]
        self._price_carriers(unknown, pool.cost, duals, pool.upper)
        columns = np.flatnonzero(self._is_inner & np.isnan(prices)[self._home])
        home = self._home[columns]
        inner = pool.with_columns(columns)
        column = inner.entry_columns()
        duals[home] = np.inf
        drawn = np.flatnonzero((inner.values < 0) | np.isfinite(duals)[inner.rows])
        column = column[drawn]
        rows = inner.rows[drawn]
        values = inner.values[drawn]
        for _ in range(MOST_SWEEPS):
            offer = (inner.cost - np.bincount(column, values * duals[rows], len(home))) / self._yield[columns]
            if not (offer < duals[home]).any():
                break
            np.minimum.at(duals, home, offer)
        is_reached = np.isfinite(duals)
        duals[~is_reached] = 2 * np.abs(duals[is_reached]).max(initial=0.0)
        serving = np.flatnonzero(self._serves)
        reduced = self._reduced(pool.cost, duals)[serving]
        duals[self._home[serving]] = np.inf
        np.minimum.at(duals, self._home[serving], reduced)
        return duals

    def _keep_rivals(self, upper: Floats) -> None:
        """More columns into each inner node, and the lanes that come nearest to a tie for their orders."""
        for _ in range(constants.INNER_RIVALS):
            self._keep(self._least_at_home(self._left_out(self._is_inner, upper), self._regret))
        rivals = self._left_out(self._serves, upper)
        self._keep(_least(rivals, self._regret, self._n_rivals))

    def _admit_bounds(self, lower: Floats, upper: Floats) -> None:
        """Keep what the bounds force in, and enough columns to meet each order."""
        if self._working and not self._working.holds(lower, upper):
            self._drop_lp()
        self._keep(np.flatnonzero((lower > 0) & ~self._is_kept))
        while True:
            kept = np.flatnonzero(self._is_kept & self._serves)
            room = np.bincount(self._home[kept], upper[kept], self._n_rows)
            is_short = room < self._pool.row_lower
            if not is_short[self._orders].any():
                return
            helping = self._left_out(self._serves & is_short[self._home], upper)
            if not len(helping):
                return
            self._keep(self._least_at_home(helping, self._regret))

    def _fold(self, lower: Floats, upper: Floats) -> FoldedLp:
        """A carrier is kept with the columns to which it gives room."""
        if self._is_carrier.any():
            is_used = np.zeros(self._n_rows + 1, bool)
            is_used[self._pool.with_columns(np.flatnonzero(self._is_kept)).rows] = True
            is_used[self._needed_by[self._is_kept]] = True
            self._is_kept |= self._is_carrier & is_used[self._needed_by]
        order = np.where(self._serves & (not self._is_whole), self._home, -1)
        self._working = FoldedLp(self._pool, self._is_kept, order, (lower, upper), self._work)
        self._working.set_basis(self._status, self._row_status)
        return self._working

    def _complete(self, working: FoldedLp, duals: Floats, cost: Floats, upper: Floats) -> None:
        """A folded order is worth what its cheaper column costs. Room that no lane uses costs its carrier."""
        if not self._is_whole:
            offers = self._reduced_of(working.folded, cost, duals)
            duals[self._home[working.folded]] = np.inf
            np.minimum.at(duals, self._home[working.folded], offers)
            self._price_carriers(self._carriers[~self._is_kept[self._carriers]], cost, duals, upper)

    def _price_carriers(self, carriers: Index, cost: Floats, duals: Floats, upper: Floats) -> None:
        """A row's price, which is 0 so far, becomes that of its cheapest carrier that the bounds allow."""
        if not len(carriers):
            return
        home = self._home[carriers]
        price = np.maximum(self._reduced_of(carriers, cost, duals), 0.0) / self._yield[carriers]
        np.minimum.at(duals, home, price)
        is_allowed = upper[carriers] > 0
        np.maximum.at(duals, home[is_allowed], price[is_allowed])

    def _price(self, x: Floats, duals: Floats, bounds: Bounds, has_improved: bool) -> float:
        """Keep the best column that gains at each node. Returns the most that all of them could gain.

        It takes the place of an order's unused lanes, unless that could make the rounds cycle.
        """
        pool = self._pool
        home = self._home
        lower, upper = bounds
        is_first = not self._has_solution
        self._has_solution = True
        reduced = self._reduced(pool.cost, duals)
        self._regret = self._relative(reduced, duals)
        gaining = np.flatnonzero((self._regret < -GAINS) & ~self._is_kept & (upper > 0))
        if not len(gaining):
            return 0.0
        best = self._least_at_home(gaining, reduced)
        serving = best[self._serves[best]]
        others = gaining[~self._serves[gaining]]
        most = upper[others] if pool.sizes is None else np.minimum(upper[others], pool.sizes[others])
        gain = -float(dot(reduced[serving], pool.row_lower[home[serving]]) + dot(reduced[others], most))
        self._drop_lp()
        self._keep(best[~self._serves[best]])
        is_many = is_first and len(serving) > constants.BALANCED_ORDERS
        serving = self._balanced(x, reduced, upper) if is_many else serving
        if has_improved:
            is_replaced = np.bincount(home[serving], minlength=self._n_rows + 1) > 0
            self._is_kept &= ~(is_replaced[home] & (self._status == AT_LOWER) & (lower == 0))
        self._keep(serving)
        if is_many:
            self._exchange(serving)
            rivals = self._least_at_home(
                self._left_out(self._serves & ~is_replaced[home], upper), self._regret
            )
            self._keep(_least(rivals, self._regret, int(constants.RIVALS_PER_ORDER * len(self._orders))))
        return gain

    def _balanced(self, x: Floats, reduced: Floats, upper: Floats) -> Index:
        """The unused columns that are best for their orders at `balancing_prices`. It sets the regrets."""
        site = self._roles.site[self._usable]
        weight = self._roles.weight[self._usable]
        near = _least(
            np.flatnonzero(self._serves & (upper > 0)),
            self._regret,
            constants.OFFERS_PER_ORDER * len(self._orders),
        )
        near = np.union1d(near, np.flatnonzero(self._serves & (x > 0)))
        ordered = self._pool.row_lower[self._home[near]]
        offers = Offers(self._home[near], site[near], reduced[near] * ordered, weight[near] * ordered)
        prices = balancing_prices(offers, np.bincount(offers.site, x[near] * weight[near]).astype(float))
        self._work[SPENT] += constants.BALANCING_STEPS * (
            constants.CALL_WORK + constants.PRICING_WORK_PER_ENTRY * len(near)
        )
        score = np.full(len(x), np.inf)
        score[near] = reduced[near] + prices[offers.site] * weight[near]
        best = self._least_at_home(near, score)
        least = np.zeros(self._n_rows)
        least[self._home[best]] = score[best]
        self._regret = np.where(self._serves, np.inf, self._regret)
        self._regret[near] = (score[near] - least[offers.order]) / weight[near]
        return best[self._status[best] == AT_LOWER]

    def _exchange(self, entering: Index) -> None:
        """Each becomes basic in place of its order's column, where that is the only one."""
        basic = np.flatnonzero((self._status == BASIC) & self._serves)
        is_single = np.bincount(self._home[basic], minlength=self._n_rows) == 1
        entering = entering[is_single[self._home[entering]]]
        self._status[basic[np.isin(self._home[basic], self._home[entering])]] = AT_LOWER
        self._status[entering] = BASIC

    def _stays_infeasible(self, working: FoldedLp, multipliers: Floats, lower: Floats, upper: Floats) -> bool:
        """Whether the working set's certificate holds for all the columns. If not, more are kept."""
        free = np.zeros(len(lower))
        self._complete(working, multipliers, free, upper)
        helps = self._reduced(free, multipliers) < -GAINS * np.abs(multipliers).max(initial=0.0)
        if len(helping := self._left_out(helps, upper)):
            if self._is_cold:  # the prices that it started from took no capacity into account
                duals = working.last_duals()
                self._complete(working, duals, self._pool.cost, upper)
                self._regret = self._relative(self._reduced(self._pool.cost, duals), duals)
            helping = self._least_at_home(helping, self._regret)
            self._keep(helping[~self._serves[helping]])
            self._keep(_least(helping[self._serves[helping]], self._regret, self._n_rivals))
            if not self._has_solution:
                self._keep_rivals(upper)
                self._n_rivals *= 2
            return False
        if proves_infeasible(self._pool._replace(lower=lower, upper=upper), multipliers):
            return True
        self._drop_lp()
        self._is_whole = True
        self._is_kept[:] = True
        return False

    def _keep(self, columns: Index) -> None:
        if len(columns):
            self._drop_lp()
            self._is_kept[columns] = True

    def _drop_lp(self) -> None:
        self._note_basis()
        self._working = None

    def _note_basis(self) -> None:
        if self._working:
            self._working.read_basis(self._status, self._row_status)

    def _left_out(self, among: Mask, upper: Floats) -> Index:
        return np.flatnonzero(among & ~self._is_kept & (upper > 0))

    def _least_at_home(self, columns: Index, score: Floats) -> Index:
        """Of these, the one with the least score for each home."""
        home = self._home[columns]
        own = score[columns]
        least = np.full(self._n_rows, np.inf)
        np.minimum.at(least, home, own)
        is_least = own == least[home]
        first = np.full(self._n_rows, len(score))
        np.minimum.at(first, home[is_least], columns[is_least])
        return first[first < len(score)]

    def _relative(self, reduced: Floats, duals: Floats) -> Floats:
        """As a share of each column's cost and worth, so that products of any weight compare."""
        size = np.abs(self._pool.cost) + np.abs(duals[self._home] * self._yield)
        return reduced / np.maximum(size, 1e-100)

    def _reduced(self, cost: Floats, duals: Floats) -> Floats:
        pool = self._pool
        self._work[SPENT] += constants.PRICING_WORK + constants.PRICING_WORK_PER_ENTRY * len(pool.rows)
        return cost - np.bincount(self._column, pool.values * duals[pool.rows], len(cost))

    def _reduced_of(self, columns: Index, cost: Floats, duals: Floats) -> Floats:
        own = self._pool.with_columns(columns)
        return cost[columns] - np.bincount(own.entry_columns(), own.values * duals[own.rows], len(columns))


def _least(columns: Index, score: Floats, count: int) -> Index:
    """Those with the `count` least scores. Ties go to the first, on any processor."""
    if len(columns) <= count:
        return columns
    own = score[columns]
    last = np.partition(own, count)[count]
    below = columns[own < last]
    return np.append(below, columns[own == last][: count - len(below)])
