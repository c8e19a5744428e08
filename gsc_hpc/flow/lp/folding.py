"""An LP on some of a program's columns, without the rows of the orders that have only one or two.

An order's cheaper column is its lead, and carries all that its rival does not: x_lead = d − x_rival. Putting
that into the other rows leaves a rival with the bounds [0, d], and an order without one with no column. The
LP is then about as large as the sites make it, however many orders there are.
"""

import numpy as np

from gsc_hpc.config import constants
from gsc_hpc.kernels.work import BUDGET, SPENT
from gsc_hpc.mip.cbc import AT_LOWER, AT_UPPER, BASIC, PersistentLp, Statuses
from gsc_hpc.mip.program import Program
from gsc_hpc.util.arrays import Floats, Index, Longs, Mask


class FoldedLp:
    """Its arguments and results are numbered as in the whole program.

    Args:
        program: The whole.
        is_kept: (columns,) the others are 0.
        order: (columns,) the equation that each serves with the entry 1, or -1. Only those are folded.
        bounds: Of the columns. An order is folded only if each of its columns may carry all of it or none.
        work: Once its budget is negative, a solve raises LpInterruptedError.
    """

    def __init__(
        self, program: Program, is_kept: Mask, order: Index, bounds: tuple[Floats, Floats], work: Longs
    ) -> None:
        self._work = work
        self._n_columns = len(program.cost)
        self._n_rows = n_rows = len(program.row_lower)
        serving = np.flatnonzero(is_kept & (order >= 0))
        row = order[serving]
        is_bounded = (bounds[0][serving] > 0) | (bounds[1][serving] < program.row_lower[row])
        serving = serving[np.bincount(row, 1 + 2 * is_bounded, n_rows)[row] <= 2]
        self.folded = serving = serving[np.lexsort((program.cost[serving], order[serving]))]
        self._orders = order[serving]
        self._amounts = program.row_lower[self._orders]
        is_rival = np.diff(self._orders, prepend=-1) == 0
        self._is_lead = ~is_rival
        self._rivals = np.flatnonzero(is_rival)  # among `folded`; each comes just after its lead
        is_plain = is_kept.copy()
        is_plain[serving] = False
        self._plain = np.flatnonzero(is_plain)

        folded = self._folded(program)
        is_row = (folded.row_lower > 0) | (folded.row_upper < 0)
        is_row[folded.rows] = True
        is_row[self._orders] = False
        is_row[0] |= not is_row.any()  # Clp gives no duals without a row
        self._rows = np.flatnonzero(is_row)
        self._size = len(folded.cost) + len(self._rows)
        self._lp = PersistentLp(folded.with_rows(is_row), lambda: work[BUDGET] < 0)
        work[SPENT] += constants.LP_LOADING_WORK + constants.LP_LOADING_WORK_PER_COLUMN * self._size

    def holds(self, lower: Floats, upper: Floats) -> bool:
        """Whether it can be solved within these bounds."""
        return not ((lower[self.folded] > 0) | (upper[self.folded] < self._amounts)).any()

    def solve(self, lower: Floats, upper: Floats) -> tuple[Floats | None, Floats]:
        """The solution and the duals; or None and Farkas's multipliers. Those of folded orders are left 0."""
        rivals = self._rivals
        own_lower = np.append(lower[self._plain], np.zeros(len(rivals)))
        solved = self._lp.solve(own_lower, np.append(upper[self._plain], self._amounts[rivals]))
        per_iteration = constants.ITERATION_WORK + constants.ITERATION_WORK_PER_VARIABLE * self._size
        self._work[SPENT] += constants.LP_WORK + constants.LP_WORK_PER_VARIABLE * self._size
        self._work[SPENT] += per_iteration * self._lp.iterations
        duals = np.zeros(self._n_rows)
        duals[self._rows] = self._lp.certificate if solved is None else solved[1]
        if solved is None:
            return None, duals
        x = np.zeros(self._n_columns)
        x[self._plain], moved = np.split(solved[0], [len(self._plain)])
        x[self.folded] = self._amounts
        x[self.folded[rivals]] = moved
        x[self.folded[rivals - 1]] -= moved
        return x, duals

    def last_duals(self) -> Floats:
        """Where the simplex stopped, even if it found no solution."""
        duals = np.zeros(self._n_rows)
        duals[self._rows] = self._lp.last_duals()
        return duals

    def set_basis(self, status: Statuses, row_status: Statuses) -> None:
        is_used = status[self.folded] != AT_LOWER
        moved = np.where(is_used[self._rivals - 1], BASIC, AT_UPPER)
        of_rivals = np.where(is_used[self._rivals], moved, AT_LOWER).astype(np.uint8)
        self._lp.set_statuses(np.concatenate([status[self._plain], of_rivals, row_status[self._rows]]))

    def read_basis(self, status: Statuses, row_status: Statuses) -> None:
        """Into these."""
        ends = len(self._plain), len(self._plain) + len(self._rivals)
        status[self._plain], of_rivals, row_status[self._rows] = np.split(self._lp.statuses(), ends)
        status[self.folded] = BASIC
        status[self.folded[self._rivals[of_rivals == AT_LOWER]]] = AT_LOWER
        status[self.folded[self._rivals[of_rivals == AT_UPPER] - 1]] = AT_LOWER
        row_status[self._orders] = AT_LOWER

    def _folded(self, program: Program) -> Program:
        """The plain columns, and then each rival less its lead. The rows' bounds are less the leads."""
        plain = program.with_columns(self._plain)
        if not len(self.folded):
            return plain
        n_rows = self._n_rows
        leads = program.with_columns(self.folded[self._is_lead])
        carried = self._amounts[self._is_lead][leads.entry_columns()]
        taken = np.bincount(leads.rows, leads.values * carried, n_rows)
        pairs = program.with_columns(self.folded[np.column_stack([self._rivals - 1, self._rivals]).ravel()])
        pair, is_rival = np.divmod(pairs.entry_columns(), 2)
        keys, entry = np.unique(pair * n_rows + pairs.rows, return_inverse=True)
        values = np.bincount(entry, np.where(is_rival, pairs.values, -pairs.values), len(keys))
        pair, rows = np.divmod(keys[values != 0], n_rows)
        amounts = self._amounts[self._rivals]
        ends = plain.starts[-1] + np.cumsum(np.bincount(pair, minlength=len(amounts)))
        return plain._replace(
            cost=np.append(plain.cost, pairs.cost[1::2] - pairs.cost[::2]),
            lower=np.append(plain.lower, np.zeros(len(amounts))),
            upper=np.append(plain.upper, amounts),
            row_lower=plain.row_lower - taken,
            row_upper=plain.row_upper - taken,
            starts=np.append(plain.starts, ends).astype(np.int32),
            rows=np.append(plain.rows, rows).astype(np.int32),
            values=np.append(plain.values, values[values != 0]),
            sizes=None if plain.sizes is None else np.append(plain.sizes, amounts),
        )
