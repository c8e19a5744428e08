"""Which algorithms, cuts and proofs are valid for a compiled model. Each asks here, and assumes no more."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.compile.flow_bounds import bill_of_materials
from gsc_hpc.compile.layers import lanes_by_layer
from gsc_hpc.compile.problem import NO_PRODUCT, NO_RESOURCE, ProblemData, ProductFlows
from gsc_hpc.compile.roles import Role
from gsc_hpc.errors import SolverError
from gsc_hpc.model.network import Network


class Structure(NamedTuple):
    min_cost_flow: bool  # the network simplex and residual-graph sensitivity are exact, limits aside
    lagrangian_bound: bool  # the relaxation in `kernels.lagrangian` is one
    cover_rows: bool  # each echelon must run `required_capacity`
    max_flow_proof: bool  # a shortfall in a maximum flow through every site at its largest is infeasibility
    layer_proofs: bool  # so are shortfalls in sums taken layer by layer
    path_bound: bool  # the relaxation in `kernels.lagrangian.paths` is one
    max_path_length: int  # in activities, from the super-source to a customer
    only_for_orders: bool = True  # no recipe, return or stock: goods move only to meet orders or rows
    separate_periods: bool = True  # no link rows; with them, a block by itself is only a relaxation


def analyse_structure(problem: ProblemData) -> Structure:
    """The assumptions, and what rests on each:

    1. No coefficient is negative. Everything: 0 is a bound, the big-M costs are high enough, and some optimal
       flow has no cycle, so nothing carries more than the total demand. A model that breaks it is refused.
    2. A choice only gives capacity, and an activity turns one unit into one unit. This fails in a model that
       is split by product, which has its own relaxation and cover rows; everything else here is off for it.
       Its bounds on flows hold for known kinds of activity only, and a model with any other is refused.
       Its relaxation also needs each product to have one bill of materials, wherever it is made.
       With recipes, returns or stock, goods are also pushed; `volumes` and `covers` allow for that.
    3. No resource is shared. The simplex and sensitivity are exact; the Lagrangian subproblems.
    4. Goods arise in the first layer only, so that all demand must be carried from there. Cover rows, the
       proofs, and the Lagrangian subproblems.
    5. Every lane leads to a later layer. Sums in layer order, and the Lagrangian subproblems.
    6. There are two echelons, and suppliers' lanes all end in the next layer that has any locations. The
       Lagrangian subproblems, in which a site of the second echelon buys only from the first. With no sites
       at all, the root of the tree is a leaf and the relaxation is never solved.
    """
    # Unpacked in full, so that a new field fails here until its effect on the list above is settled.
    _, balances, *tables, _, resources, decisions, _, weights, products, _, _, operations, flows = vars(
        problem
    ).values()
    transport, _, energy, supply, _, _ = tables
    _, capacity = resources
    figures = [
        decisions.coefficients,
        weights,
        operations.coefficients,
        *(table.coefficients for table in tables),
    ]
    figures += [products.lanes.trip] if products else []
    if any(figure.min(initial=0.0) < 0 for figure in figures):
        raise SolverError("A charge or a price is negative, which no bound or proof here allows for.")
    if unknown := _unknown_activities(problem):
        raise SolverError(f"The model has {unknown}, which the bounds on its flows do not allow for.")
    if products:
        return Structure(
            min_cost_flow=False,
            lagrangian_bound=False,
            cover_rows=True,
            max_flow_proof=False,
            layer_proofs=False,
            path_bound=_has_one_bill_each(problem, products),
            max_path_length=balances.super_source,
            only_for_orders=flows is None,
            separate_periods=flows is None or not _links_periods(problem.network),
        )

    used = np.concatenate([table.resource[table.resource != NO_RESOURCE] for table in tables])
    is_unshared = np.bincount(used, minlength=len(capacity)).max(initial=0) <= 1

    starts = balances.layer_start
    first_end, second_end = np.append(np.unique(starts[1:][np.diff(starts) > 0]), [starts[-1]])[:2]
    has_one_source_layer = np.array_equal(supply.head, np.arange(first_end))

    heads = [transport.head[lanes] for lanes in lanes_by_layer(balances, transport.tail)]
    is_layered = all(head.min(initial=end) >= end for head, end in zip(heads, starts[1:], strict=False))
    n_echelons = len(starts) - 3
    is_two_echelon = n_echelons == 2 and heads[0].max(initial=0) < second_end

    powered_layers = np.unique(np.searchsorted(starts, energy.tail, side="right"))
    layered_path = 2 * (n_echelons + 1) + max(len(powered_layers), 1)
    return Structure(
        min_cost_flow=bool(is_unshared),
        lagrangian_bound=bool(is_unshared and has_one_source_layer and is_layered and is_two_echelon),
        cover_rows=has_one_source_layer,
        max_flow_proof=has_one_source_layer,
        layer_proofs=has_one_source_layer and is_layered,
        path_bound=False,
        max_path_length=layered_path if is_layered else balances.super_source,
    )


def _links_periods(network: Network) -> bool:
    return bool(len(network.stock.node) or network.returns.lag.any())


def _unknown_activities(problem: ProblemData) -> str | None:
    """What would make `max_flow`, the big-Ms or the cover rows false.

    They take it that goods move only to meet orders or rows, by one activity for each role.
    """
    handling = problem.handling
    if (products := problem.products) is None:
        has_more = len(handling.tail) or len(problem.unserved.tail) or problem.side_rows.n_rows
        return "handling, unserved demand or side rows, but no products" if has_more else None
    if problem.inputs.amount.min(initial=0.0) < 0:
        return "an activity with a further output"
    if len(problem.supply.tail):
        return "goods that arise without being handled"
    others = problem.transport, problem.energy, problem.unserved, handling
    if any(table.resource.max(initial=NO_RESOURCE) != NO_RESOURCE for table in others):
        return "a resource that activities share"
    taken = products.node_product[handling.tail]
    if ((taken != NO_PRODUCT) & (taken != products.node_product[handling.head])).any():
        return "an activity that turns one product into another without a bill of materials"
    n_roles = np.count_nonzero(products.role)
    # Those after the roles only keep a component on site, which takes it from a departure to an arrival node.
    if (handling.tail[n_roles:] <= handling.head[n_roles:]).any() or (taken[n_roles:] == NO_PRODUCT).any():
        return "a second way to handle a product at a site"
    return None


def _has_one_bill_each(problem: ProblemData, products: ProductFlows) -> bool:
    """Whether each activity that makes a product takes the same components, and no other takes any."""
    inputs = problem.inputs
    is_component = products.node_product[inputs.node] != NO_PRODUCT
    if not is_component.any():
        return True
    bom = bill_of_materials(problem.handling, inputs, products.node_product)
    making = np.flatnonzero(products.role[products.role != Role.NONE] == Role.MAKES)
    # The bill has the largest amount of each component, so an activity's sum is the bill's only if each is.
    taken = np.bincount(inputs.activity[is_component], inputs.amount[is_component], len(products.handled))
    billed = np.zeros(len(taken))
    billed[making] = np.bincount(bom.product, bom.quantity, len(products.weight))[products.handled[making]]
    return np.array_equal(taken, billed)
