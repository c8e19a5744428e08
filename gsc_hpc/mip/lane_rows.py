"""The rows about lanes. With W_l = Σ weight × x over the products on lane l:

W_l ≤ load_l n_l,  n_l whole                      trips; a lane with no load has one at most
min_flow_l u_l ≤ W_l ≤ M_l u_l,  u_l ∈ {0, 1}     least flows
x ≤ demand × s_gi,  Σ_i s_gi ≤ 1,  s binary       single sourcing of group g from origin i
x_ij ≤ M_ij y_i                                   links, in the strong variant
"""

import numpy as np

from gsc_hpc.compile.presolve import starts_pair
from gsc_hpc.compile.problem import Activities
from gsc_hpc.mip.columns import Columns
from gsc_hpc.mip.program import Matrix
from gsc_hpc.util.arrays import Floats, Index, Mask


class LanePairs:
    """Parallel transport activities as one, with the sum of their capacities."""

    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        lanes = columns.activities.take(slice(len(columns.lanes)))
        starts = starts_pair(lanes.tail, lanes.head)
        self._pair = np.cumsum(starts) - 1
        self.first = np.flatnonzero(starts)  # the first of `columns.lanes` in each
        upper = np.bincount(self._pair, lanes.upper).astype(float)
        self.activities: Activities = lanes.take(self.first)._replace(upper=upper)

    def add_bounds(self, matrix: Matrix, kind: str, wanted: Mask, most: Floats, binary: Index) -> None:
        """Σ x ≤ most × binary for each wanted pair. `binary` has a column for each of those."""
        columns = self._columns
        rows = np.full(len(self.first), -1)
        rows[wanted] = matrix.add_rows(kind, columns.lanes[self.first[wanted]], upper=0)
        matrix.put(rows[self._pair], columns.transport, 1)
        matrix.put(rows[wanted], binary, -most[wanted] / columns.quantity_unit)


def add_trips(matrix: Matrix, columns: Columns) -> None:
    rows = _weight_rows(matrix, columns, "load", columns.trip_lanes, upper=0)
    matrix.put(rows, columns.trips, -columns.products.lanes.load[columns.trip_lanes] / columns.quantity_unit)


def add_min_flows(matrix: Matrix, columns: Columns) -> None:
    lanes = columns.products.lanes
    held = columns.min_flow_lanes
    rows = _weight_rows(matrix, columns, "min_flow", held, lower=0)
    matrix.put(rows, columns.is_used, -lanes.min_flow[held] / columns.quantity_unit)
    rows = _weight_rows(matrix, columns, "lane_use", held, upper=0)
    matrix.put(rows, columns.is_used, -lanes.max_weight[held] / columns.quantity_unit)


def add_cut_sets(matrix: Matrix, columns: Columns) -> None:
    """Mixed-integer rounding of each customer's demand D for its largest load L, with r = D mod L:

    r × trips + the weight that comes in any other way ≥ r ⌈D / L⌉
    """
    products = columns.products
    balances = columns.problem.balances
    ordered_by = balances.location[products.order_node]
    order_weight = products.weight[products.order_product]
    demand = np.bincount(
        ordered_by, balances.demand[products.order_node] * order_weight, balances.n_locations
    )
    arrives_at = balances.location[columns.activities.head[: len(columns.lanes)]]
    destination = np.zeros(len(products.lanes.load), np.int32)
    destination[columns.network_lane] = arrives_at
    trips_to = destination[columns.trip_lanes]
    load = np.zeros(len(demand))
    np.maximum.at(load, trips_to, products.lanes.load[columns.trip_lanes])

    customers = np.flatnonzero((load > 0) & (demand > load))
    trips = np.ceil(demand[customers] / load[customers] - 1e-6)
    last_load = np.minimum(demand[customers] - (trips - 1) * load[customers], load[customers])
    remainder = np.zeros(len(load))
    remainder[customers] = last_load / columns.quantity_unit
    rows = np.full(len(load), -1)
    rows[customers] = matrix.add_rows("cut_set", customers, lower=remainder[customers] * trips)
    matrix.put(rows[trips_to], columns.trips, remainder[trips_to])
    has_trips = products.lanes.has_trips[columns.network_lane]
    matrix.put(rows[arrives_at], columns.transport, columns.lane_weight * ~has_trips)
    optional = np.searchsorted(products.order_node, columns.problem.unserved.head)
    matrix.put(rows[ordered_by[optional]], columns.unserved, order_weight[optional])


def add_single_sources(matrix: Matrix, columns: Columns, pairs: LanePairs) -> None:
    groups, group = np.unique(columns.pair_group, return_inverse=True)
    matrix.put(matrix.add_rows("one_source", groups, upper=1)[group], columns.is_source, 1)
    source = columns.sourcing_pair[pairs.first]
    demand = columns.problem.balances.demand[pairs.activities.head]
    pairs.add_bounds(matrix, "source", source >= 0, demand, columns.is_source[source[source >= 0]])


def add_links(matrix: Matrix, columns: Columns, pairs: LanePairs, most: Floats) -> None:
    """`most` is what each location can pass on. A pair with a single source is linked through that."""
    balances = columns.problem.balances
    origin = balances.location[pairs.activities.tail]
    if columns.problem.products:  # each order
        on_pair = balances.demand[pairs.activities.head]
        wanted = (on_pair > 0) & (columns.sourcing_pair[pairs.first] < 0)
    else:  # each lane that can take less than its origin can send
        on_pair = np.minimum(pairs.activities.upper, most[pairs.activities.head])
        wanted = (origin >= balances.first_site) & (on_pair < most[origin])
    pairs.add_bounds(matrix, "link", wanted, on_pair, columns.site_y[origin[wanted] - balances.first_site])
    if len(columns.is_source):
        rows = matrix.add_rows("source_runs", np.arange(len(columns.is_source)), upper=0)
        matrix.put(rows, columns.is_source, 1)
        matrix.put(rows, columns.site_y[columns.pair_origin - balances.first_site], -1)


def _weight_rows(
    matrix: Matrix, columns: Columns, kind: str, lanes: Index, **bounds: Floats | float
) -> Index:
    """A row of W_l for each of these lanes."""
    rows = np.full(len(columns.products.lanes.load), -1)
    rows[lanes] = matrix.add_rows(kind, lanes, **bounds)
    matrix.put(rows[columns.network_lane], columns.transport, columns.lane_weight)
    return rows[lanes]
