"""The set cover within a network: each customer needs a running site with a lane to it."""

import math
from typing import NamedTuple

import numpy as np

from gsc_hpc.compile.presolve import starts_pair
from gsc_hpc.config.constants import COVER_MAX_DENSITY, COVER_MAX_LP_ENTRIES, COVER_MAX_PRODUCT
from gsc_hpc.flow.problem import FlowProblem
from gsc_hpc.mip.program import Matrix, Program
from gsc_hpc.util.arrays import Floats, Index, Mask, Singles


class CoverEntries(NamedTuple):
    """One for each pair of a site and a customer, by site. Rows and columns are numbered from 0."""

    sites: Index  # (columns,)
    column: Index
    row: Index
    cost: Floats  # of the customer's whole demand
    is_needed: Mask  # neither its row nor its column is dominated


def cover_entries(problem: FlowProblem, max_detour: float = np.inf) -> CoverEntries | None:
    """None where most sites can serve most customers.

    Customers that a supplier or a site that must run can serve are left out, and so are the lanes that cost
    `max_detour` more than a customer's cheapest.
    """
    graph, balances, closed = problem.graph, problem.data.balances, problem.graph.choice_start[:-1]
    n_pairs = (graph.n_locations - graph.first_customer) * np.count_nonzero(
        graph.head[np.maximum(graph.out_start[graph.first_site + 1 :], 1) - 1] >= graph.first_customer
    )
    n_arcs = graph.in_start[-1] - graph.in_start[graph.first_customer]
    if n_arcs > COVER_MAX_DENSITY * n_pairs and max_detour == np.inf:
        return None
    arcs = np.flatnonzero(graph.head[: graph.first_choice_arc] >= graph.first_customer)
    customer, cost = graph.head[arcs], graph.cost[arcs] * balances.demand[graph.head[arcs]]
    site = np.maximum(balances.location[graph.tail[arcs]] - graph.first_site, -1)  # -1 for the suppliers
    counts = np.append(problem.data.decisions.may_run(problem.allowed), True)[site] & (
        graph.demand[customer] > 0
    )
    least, is_free = np.full(graph.n_locations, np.inf), np.zeros(graph.n_locations, bool)
    np.minimum.at(least, customer[counts], cost[counts])
    counts &= cost <= least[customer] + max_detour
    is_free[customer[counts & np.append(~problem.allowed[closed], True)[site]]] = True
    counts &= ~is_free[customer]
    site, customer, cost = site[counts], customer[counts], cost[counts]
    is_column, is_row = np.bincount(site) > 0, np.bincount(customer) > 0
    if not 0 < len(site) <= COVER_MAX_DENSITY * is_column.sum() * is_row.sum():
        return None
    first = np.flatnonzero(starts_pair(site, customer))
    column, row = (np.cumsum(is_column) - 1)[site[first]], (np.cumsum(is_row) - 1)[customer[first]]
    cost = np.minimum.reduceat(cost, first)
    sites, price = np.flatnonzero(is_column), np.minimum.reduceat(opening_cost(problem), closed)
    return CoverEntries(sites, column, row, cost, _needed(column, row, None if cost.any() else price[sites]))


def opening_cost(problem: FlowProblem) -> Floats:
    """(choices,) over the site's cost when closed; inf for that, and for those not allowed."""
    graph = problem.graph
    extra = np.maximum(graph.fixed_cost - graph.fixed_cost[graph.choice_start[graph.choice_site]], 0.0)
    return np.where(problem.allowed & problem.data.decisions.is_open, extra, np.inf)


def _needed(column: Index, row: Index, price: Floats | None) -> Mask:
    """The entries left without dominated rows and, given the columns' prices, without dominated columns."""
    shape = int(row.max()) + 1, int(column.max()) + 1
    if shape[0] * shape[1] * max(shape) > COVER_MAX_PRODUCT:
        return np.ones(len(row), bool)
    matrix, rows, columns = np.zeros(shape, np.float32), np.arange(shape[0]), np.arange(shape[1])
    matrix[row, column] = 1
    for _ in range(1 if price is None else 3):
        rows = rows[_minimal(matrix[rows][:, columns], np.zeros(len(rows)))]
        if price is not None:  # a column is within another just if it leaves out all that the other does
            columns = columns[_minimal(1 - matrix[rows][:, columns].T, price[columns])]
    return np.isin(row, rows) & np.isin(column, columns)


def _minimal(sets: Singles, price: Floats) -> Mask:
    """The sets, rows of 0 and 1, that contain no other which is as cheap. Of equal ones, the first stays."""
    size, is_kept = sets.sum(axis=1), np.zeros(len(sets), bool)
    for batch in np.array_split(np.lexsort((price, size)), -(-len(sets) // 256)):
        earlier = np.append(np.flatnonzero(is_kept), batch)
        # The sums are whole numbers, so they are exact in any order.
        contains = (sets[batch] @ sets[earlier].T == size[earlier]) & (price[earlier] <= price[batch, None])
        is_kept[batch] = ~np.tril(contains, len(earlier) - len(batch) - 1).any(axis=1)
    return is_kept


def _cover_rows(entries: CoverEntries, is_kept: Mask) -> Matrix:
    rows, row = np.unique(entries.row[is_kept], return_inverse=True)
    matrix = Matrix()
    matrix.put(matrix.add_rows("cover", rows, lower=1)[row], entries.column[is_kept], 1)
    return matrix


def smallest_cover(entries: CoverEntries, most: int) -> Program:
    """The program for the fewest of `entries.sites` that cover, if `most` are enough."""
    count = len(entries.sites)
    is_kept = _needed(entries.column, entries.row, np.ones(count))
    matrix = _cover_rows(entries, is_kept)
    columns = np.unique(entries.column[is_kept])
    matrix.put(matrix.add_rows("count", np.arange(1), upper=most)[0], columns, 1)
    upper = np.isin(np.arange(count), columns).astype(float)
    return matrix.program(np.ones(count), np.zeros(count), upper, np.arange(count))


def raise_fewest_sites(problem: FlowProblem) -> None:
    """No plan runs fewer sites than the LP of the set cover does, rounded up."""
    if (entries := cover_entries(problem)) is None or entries.is_needed.sum() > COVER_MAX_LP_ENTRIES:
        return
    from gsc_hpc.mip.cbc import PersistentLp

    graph = problem.graph
    count = len(entries.sites)
    matrix = _cover_rows(entries, entries.is_needed)
    bounds = np.zeros(count), np.full(count, np.inf)
    program = matrix.program(np.ones(count), *bounds, np.arange(0))
    solved = PersistentLp(program).solve(*bounds)
    assert solved, "every row has a column"
    duals = np.maximum(solved[1], 0.0)  # scaled until they are feasible, so that no tolerance matters
    most = np.bincount(program.entry_columns(), duals[program.rows]).max()
    fewest = math.ceil(duals.sum() / max(most, 1.0) - 1e-9)
    must_run, echelons = (
        ~problem.allowed[graph.choice_start[:-1]],
        np.unique(graph.site_echelon[entries.sites]),
    )
    graph.min_sites[-1] = max(graph.min_sites[-1], fewest + must_run.sum())
    if len(echelons) == 1:
        fewest += must_run[graph.site_echelon == echelons[0]].sum()
        graph.min_sites[echelons] = max(graph.min_sites[echelons[0]], fewest)
