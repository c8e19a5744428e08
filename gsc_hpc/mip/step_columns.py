"""The columns of a block's tariffs, in either of two forms that relax to the convex envelope of each charge.

The MILP has the multiple-choice form. A step is taken, z, and the amount lies d above its start:

    amount = Σ_k (start_k z_k + d_k)      d_k ≤ (end_k − start_k) z_k      Σ_k z_k ≤ y

A design's LP has weights λ on both ends of each step, which need no row of their own. It takes a step by
bounds: no other step has any weight, and u is 1.

    amount = Σ_k (start_k λ_k + end_k λ'_k)      Σ_k (λ_k + λ'_k) = u ≤ 1
"""

import copy
from collections.abc import Callable, Sequence

import numpy as np

from gsc_hpc.compile.problem import Activities
from gsc_hpc.compile.steps import NO_STEP, NO_STEPS, Steps
from gsc_hpc.util.arrays import Floats, Index, Ints

NOISE = 1e-7  # in the units of an amount's row


class StepColumns:
    """For the amounts that some of `activities` add to.

    Args:
        steps: Of the block.
        activities: Those that the program has.
        x: Their columns.
        quantity_unit: Of those.
        by_weights: Whether it has the form for a design's LP.
        new_columns: Numbers so many more.
    """

    def __init__(
        self,
        steps: Steps,
        activities: Activities,
        x: Ints,
        quantity_unit: float,
        by_weights: bool,
        new_columns: Callable[[int], Ints],
    ) -> None:
        self.by_weights = by_weights
        row, place, value = steps.amounts.entries(activities.column)
        present, self.entry_amount = np.unique(row, return_inverse=True)
        self.steps = steps = (
            steps.take(np.isin(np.arange(steps.n_amounts), present)) if len(row) else NO_STEPS
        )
        self.entry_column = x[place]
        self._entry_value = value * quantity_unit
        largest = np.zeros(steps.n_amounts)
        np.maximum.at(largest, self.entry_amount, self._entry_value)
        self.unit = _powers_of_two(largest)  # (amounts,) of its row, and of d
        self.is_stepped = ~steps.is_convex  # (amounts,) it needs a whole number
        self.pairs = new_columns(2 * len(steps.amount)).reshape(2, -1)  # z and d; or λ and λ'
        self.total = new_columns(steps.n_amounts if by_weights else 0)  # u
        # The value of z, λ or u that stands for 1. Weights are as large as their amounts, and so as precise.
        self.one = _powers_of_two(steps.amounts.upper / self.unit) if by_weights else np.ones(steps.n_amounts)

    @staticmethod
    def join(parts: Sequence[tuple["StepColumns", Index]]) -> "StepColumns":
        """Of several blocks in one program, each with that program's column for every one of its own."""
        blocks = [own for own, _ in parts]
        joined = copy.copy(blocks[0])
        joined.steps = Steps.join([own.steps for own in blocks])
        before = np.cumsum([0, *(own.steps.n_amounts for own in blocks)])
        joined.entry_amount = np.concatenate([own.entry_amount + before[n] for n, own in enumerate(blocks)])
        for name in ("entry_column", "pairs", "total"):
            setattr(joined, name, np.hstack([columns[getattr(own, name)] for own, columns in parts]))
        for name in ("_entry_value", "unit", "is_stepped", "one"):
            setattr(joined, name, np.concatenate([getattr(own, name) for own in blocks]))
        return joined

    @property
    def integers(self) -> Index:
        return self.pairs[0, self.is_stepped[self.steps.amount] & (not self.by_weights)]

    @property
    def entry_value(self) -> Floats:
        """In the units of the amount's row."""
        return self._entry_value / self.unit[self.entry_amount]

    def added(self) -> Floats:
        """(2, steps) to the amount by a unit of each of `pairs`, in the units of its row."""
        steps = self.steps
        unit = self.unit[steps.amount]
        if self.by_weights:
            return np.array([steps.start, steps.end]) / (unit * self.one[steps.amount])
        return np.array([steps.start / unit, np.ones(len(unit))])

    def charged(self) -> Floats:
        """(2, steps) for a unit of each of `pairs`."""
        steps = self.steps
        if self.by_weights:
            return np.array([steps.base, steps.top]) / self.one[steps.amount]
        return np.array([steps.base, steps.rate * self.unit[steps.amount]])

    def put_upper_bounds(self, upper: Floats) -> None:
        steps = self.steps
        upper[self.pairs] = self.one[steps.amount]
        if self.by_weights:
            upper[self.total] = self.one
        else:
            upper[self.pairs[1]] = (steps.end - steps.start) / self.unit[steps.amount]

    def amounts(self, x: Floats) -> Floats:
        """(amounts,) in the tables' units."""
        terms = self._entry_value * x[self.entry_column]
        return np.bincount(self.entry_amount, terms, self.steps.n_amounts).astype(float)

    def step_of(self, x: Floats) -> Index:
        """(amounts,) the cheapest that each lies in, or NO_STEP."""
        return self.steps.step_of(self.amounts(x), NOISE * self.unit)

    def idle(self, upper: Floats) -> Index:
        """The columns of the amounts that these bounds leave at 0."""
        is_idle = np.bincount(self.entry_amount, upper[self.entry_column] > 0, self.steps.n_amounts) == 0
        pairs = self.pairs[:, is_idle[self.steps.amount]].ravel()
        return np.append(pairs, self.total[is_idle]) if self.by_weights else pairs

    def put_solution(self, x: Floats, step: Index) -> None:
        """Fill in the columns for the activities in `x`, with each amount in this step or NO_STEP."""
        steps = self.steps
        taken = np.flatnonzero(step != NO_STEP)
        own = step[taken]
        width = (steps.end - steps.start)[own]
        above = np.clip(self.amounts(x)[taken] - steps.start[own], 0.0, width)
        x[self.pairs] = x[self.total] = 0.0
        if self.by_weights:
            share = np.divide(above, width, out=np.zeros(len(own)), where=width > 0)
            x[self.pairs[:, own]] = np.array([1 - share, share]) * self.one[taken]
            x[self.total[taken]] = self.one[taken]
        else:
            x[self.pairs[0, own]] = 1.0
            x[self.pairs[1, own]] = above / self.unit[taken]


def _powers_of_two(values: Floats) -> Floats:
    """The next above each."""
    return np.ldexp(1.0, np.frexp(values)[1])
