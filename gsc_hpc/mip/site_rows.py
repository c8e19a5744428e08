"""The rows about sites: their choices, capacities and covers."""

import numpy as np

from gsc_hpc.mip.columns import Columns
from gsc_hpc.mip.program import INTEGER_TOLERANCE, Matrix
from gsc_hpc.util.arrays import Floats, Ints


def add_decisions(matrix: Matrix, columns: Columns) -> None:
    rows = np.full(len(columns.has_several), -1)
    rows[columns.has_several] = matrix.add_rows("one_option", np.flatnonzero(columns.has_several), 0, 0)
    matrix.put(rows[columns.site], columns.y, 1)
    matrix.put(rows, columns.site_y, -1)
    without_choice = np.flatnonzero(~columns.may_close & (columns.site_y < 0))
    matrix.put(matrix.add_rows("must_run", without_choice, upper=0), 0, 1)
    if len(columns.idle):
        rows = matrix.add_rows("idle", columns.idle_sites, 1, 1)
        matrix.put(rows, [columns.idle, columns.site_y[columns.idle_sites]], 1)


def add_capacities(matrix: Matrix, columns: Columns, most: Floats) -> tuple[Ints, Floats]:
    """Σ x ≤ U y for each resource. Returns the rows, and the U of each allowed option.

    U is cut to `most` at its location. Each further activity that shares it may take `max_weight` on top.
    """
    problem = columns.problem
    resources = problem.resources
    kept = np.flatnonzero(columns.allowed[resources.choice])
    choice = resources.choice[kept]
    users = np.bincount(columns.activities.resource + 1, minlength=len(resources.choice) + 1)[kept + 1]
    usable = most[problem.throughput.account[choice]] + (users - 1) * problem.max_weight
    capacity = np.minimum(resources.capacity[kept], usable) / columns.quantity_unit
    rows = np.full(len(resources.choice) + 1, -1, np.int32)  # the last is for NO_RESOURCE
    rows[kept] = matrix.add_rows("capacity", choice, upper=0)
    matrix.put(rows[columns.activities.resource], columns.x, 1)
    matrix.put(rows[kept], columns.y[np.searchsorted(columns.choices, choice)], -capacity)
    return rows[kept], np.bincount(choice, capacity, len(columns.allowed))[columns.choices].astype(float)


def add_covers(matrix: Matrix, columns: Columns, capacity: Floats, requirements: Floats) -> None:
    """Σ min(U_c, R_e) y_c ≥ R_e over each echelon e, where R_e is the weight that cannot bypass it."""
    problem = columns.problem
    at = problem.throughput.account[columns.choices]
    echelon_of = np.searchsorted(problem.balances.layer_start[2:], at, side="right")
    for echelon, required in enumerate(requirements / columns.quantity_unit):
        if required > 0 and (within := echelon_of == echelon).any():
            row = matrix.add_rows("cover", np.array([echelon]), lower=required)
            matrix.put(row, columns.y[within], np.minimum(capacity[within], required))


def add_handling_links(matrix: Matrix, columns: Columns) -> None:
    """A product's capacity at a site needs the site.

    So does a product so slight that it could pass through a closed site within the integer tolerance.
    """
    handling = columns.problem.handling
    products = columns.products
    runs = columns.site_y[handling.account]
    weight = products.max_flow[handling.head] * products.weight[products.handled]
    is_slight = (weight > 0) & (weight < 10 * INTEGER_TOLERANCE * products.max_weight)
    capped = np.flatnonzero((np.isfinite(handling.upper) | is_slight) & (runs >= 0))
    rows = matrix.add_rows("product_capacity", capped, upper=0)
    matrix.put(rows, columns.handling[capped], 1)
    most = np.minimum(handling.upper, products.max_flow[handling.head])[capped]
    matrix.put(rows, runs[capped], -most / columns.quantity_unit)
