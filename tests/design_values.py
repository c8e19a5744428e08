"""Designs of a small network, each valued by the independent oracle from the same tables."""

from itertools import product
from math import inf, prod

import numpy as np

from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.model.income import objective_offset
from tests.circular_oracle import CircularOracle
from tests.wider_networks import network_of


class ValuedDesigns:
    """`designs` has a row of choices for each: all that are allowed, or up to `most` around the optimum.

    `values` and `optimum` include the offset, as the algorithms' own do.
    """

    def __init__(self, tables, rng, most):
        self.network = network_of(tables)
        self.problem = WorkerContext(self.network).problem
        self._oracle = CircularOracle(tables)
        self._first_choice = self.problem.graph.choice_start[:-1]
        offset = objective_offset(self.network)
        self.optimum = self._oracle.optimum() + offset
        by_site = np.split(self._node_of(most, rng), self._first_choice[1:])
        choices = (
            first + np.flatnonzero(own) for first, own in zip(self._first_choice, by_site, strict=True)
        )
        self.designs = np.array(list(product(*choices)), np.int32)
        self.values = np.array([self._value(design) for design in self.designs]) + offset

    def _binaries(self):
        """The oracle's, for each site in each period. Where suppliers are sites, they come first."""
        periods = self._oracle.periods
        last = self.network.first_customer
        ids = self.network.node_ids[last - len(self._first_choice) // len(periods) : last]
        return [self._oracle.runs[place] for place in product(periods, ids)]

    def _node_of(self, most, rng):
        site_of = self.problem.graph.choice_site
        rows = [[round(self._oracle.highs.val(run)) for run in runs] for runs in self._binaries()]
        best = self._first_choice + [row.index(1) + 1 if any(row) else 0 for row in rows]
        node = self.problem.allowed.copy()
        for choice in rng.permutation(np.setdiff1d(np.flatnonzero(node), best)):
            if prod(np.bincount(site_of[node]).tolist()) > most:
                node[choice] = False
        return node

    def _value(self, design):
        for runs, number in zip(self._binaries(), design - self._first_choice, strict=True):
            for row, run in enumerate(runs, 1):
                self._oracle.highs.changeColBounds(run.index, int(row == number), int(row == number))
        self._oracle.highs.run()
        status = self._oracle.highs.getModelStatus().name
        assert status in ("kOptimal", "kInfeasible"), status
        return self._oracle.highs.getObjectiveValue() if status == "kOptimal" else inf
