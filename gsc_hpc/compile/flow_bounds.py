"""How much of each product can ever be needed. Every big-M rests on this; `analyse_structure` guards it.

With recipes, returns or stock, `volumes` takes its place.
"""

from graphlib import CycleError, TopologicalSorter

import numpy as np

from gsc_hpc.compile.forced import forced_by_tariffs, least_by_limits
from gsc_hpc.compile.presolve import starts_pair
from gsc_hpc.compile.problem import NO_PRODUCT, Activities, Inputs, ProblemData
from gsc_hpc.errors import SolverError
from gsc_hpc.model.network import Network
from gsc_hpc.model.optional import Bom
from gsc_hpc.util.arrays import Floats, Index, Ints, Mask


def bill_of_materials(handling: Activities, inputs: Inputs, node_product: Ints) -> Bom:
    """The most of each component that any activity takes for a unit of each product."""
    rows = np.flatnonzero(node_product[inputs.node] != NO_PRODUCT)
    product = node_product[handling.head[inputs.activity[rows]]]
    component = node_product[inputs.node[rows]]
    order = np.lexsort((-inputs.amount[rows], component, product))
    largest = order[starts_pair(product[order], component[order])]
    return Bom(product[largest], component[largest], inputs.amount[rows[largest]])


def components_first(bom: Bom, n_products: int) -> Ints:
    """The products, each after all its components."""
    sorter = TopologicalSorter[int](dict.fromkeys(range(n_products), ()))
    for product, component in zip(bom.product.tolist(), bom.component.tolist(), strict=True):
        sorter.add(product, component)
    return np.array(list(sorter.static_order()), np.int32)


def total_requirements(bom: Bom, n_products: int) -> Floats:
    """(products, products) the units of the second that go into one of the first, itself included."""
    needs = np.eye(n_products)
    for product in components_first(bom, n_products):
        rows = bom.product == product
        needs[product] += (bom.quantity[rows, None] * needs[bom.component[rows]]).sum(axis=0)
    return needs


def units_needed(bom: Bom, ordered: Floats) -> Floats:
    """(products,) to meet these orders, as they are or as components."""
    needed: Floats = (ordered[:, None] * total_requirements(bom, len(ordered))).sum(axis=0)
    return needed


def has_circle(origin: Index, destination: Index) -> bool:
    if (origin < destination).all():
        return False
    sorter = TopologicalSorter[int]()
    for tail, head in np.unique(np.column_stack([origin, destination]), axis=0).tolist():
        sorter.add(head, tail)
    try:
        sorter.prepare()
    except CycleError:
        return True
    return False


def has_inner_circle(network: Network) -> bool:
    """Of lanes between sites."""
    lanes = network.lanes
    inner = np.maximum(lanes.origin, lanes.destination) < network.first_customer
    return has_circle(lanes.origin[inner], lanes.destination[inner])


def max_circulation(model: ProblemData) -> float:
    """The weight that some optimal plan sends round circles at most, given that the lanes have some.

    No charge is negative, so each circle of a least such plan passes a lower bound that is tight,
    which may be the break of a tariff.
    """
    network = model.network
    least, is_least = model.side_rows.variable_lower_bounds(model.throughput.column)
    is_option = model.decisions.option >= 0  # nothing comes back to a supplier
    by_site = np.maximum.reduceat(least * is_option, model.decisions.start[:-1])
    min_flow = network.figure("lanes.min_flow")[network.lanes.destination < network.first_customer]
    breaks = forced_by_tariffs(network)
    by_tariffs = breaks.at_sites + breaks.on_lanes + (breaks.units * network.products.weight).sum()
    by_tables = by_site.sum() + min_flow.sum() + least_by_limits(network) + by_tariffs
    return float(by_tables) + _forced_by_side_rows(model, ~is_least)


def _forced_by_side_rows(model: ProblemData, is_counted: Mask) -> float:
    """A tight row Σ e x + Σ h y ≥ b with every e > 0 holds (b + Σ max(−h, 0)) / min e at most.

    Any other row that a circle can help to meet may fill the sites.
    """
    rows = model.side_rows
    if (products := model.products) is None:
        return 0.0
    balances = model.balances
    activities = model.activities(slice(None))
    row, place, value = rows.entries(activities.column)
    product = products.node_product[activities.head[place]]
    per_weight = value / np.append(products.weight, 1.0)[product]
    ends = balances.location[[activities.tail[place], activities.head[place]]]
    is_at_site = (model.network.first_site <= ends) & (ends < balances.first_customer)
    may_circle = is_at_site[1] & (is_at_site[0] | (ends[0] < 0))
    choices = rows.entries(np.arange(len(model.decisions.site)))
    total = 0.0
    for sign, bound in ((1, rows.lower), (-1, -rows.upper)):
        helps = may_circle & (sign * value > 0) & np.isfinite(bound[row]) & is_counted[row]
        forcing = np.unique(row[helps])
        if len(relative := np.intersect1d(forcing, row[sign * value < 0])):
            return _all_capacity(model, rows.figures[rows.family[relative[0]]])
        asked = bound + np.bincount(choices.row, np.maximum(-sign * choices.value, 0), rows.n_rows)
        slightest = np.full(rows.n_rows, np.inf)
        np.minimum.at(slightest, row[helps], sign * per_weight[helps])
        total += float((np.maximum(asked[forcing], 0) / slightest[forcing]).sum())
    return total


def _all_capacity(model: ProblemData, figure: str) -> float:
    capacity = np.maximum.reduceat(model.capacity(model.throughput), model.decisions.start[:-1])
    total = float(capacity[model.network.first_site :].sum())
    if np.isinf(total):
        raise SolverError(
            f"{figure.partition('.')[2]} could be met by sending goods round a circle of lanes without end. "
            "Give every plant and DC a capacity."
        )
    return total
