"""How much of each product can ever be needed. Every big-M rests on this; `analyse_structure` guards it."""

from graphlib import CycleError, TopologicalSorter

import numpy as np

from gsc_hpc.compile.presolve import starts_pair
from gsc_hpc.compile.problem import NO_PRODUCT, Activities, Decisions, Inputs, Resources
from gsc_hpc.model.limit_rows import THROUGHPUT, LimitRows
from gsc_hpc.model.optional import Bom
from gsc_hpc.util.arrays import Floats, Index, Ints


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


def max_circulation(
    decisions: Decisions, resources: Resources, limits: LimitRows, lanes: tuple[Index, Index, Floats]
) -> float:
    """The weight that some optimal plan sends round circles at most.

    No charge is negative, so each circle of a least such plan passes a lower bound that is tight.
    `lanes` are the origin, destination and least flow of those that end at a site.
    """
    origin, destination, min_flow = lanes
    is_option = decisions.option[resources.choice] >= 0  # nothing comes back to a supplier
    least = np.zeros(len(decisions.start) - 1)
    np.maximum.at(least, decisions.site[resources.choice[is_option]], resources.minimum[is_option])
    quotas = np.maximum(-limits.bound[limits.metric == THROUGHPUT], 0.0)
    total = float(least.sum() + min_flow.sum() + quotas.sum())
    return total if total and has_circle(origin, destination) else 0.0
