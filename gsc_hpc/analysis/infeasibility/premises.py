"""What the proofs of infeasibility assume, as read from the compiled model. Each is left out where it fails.

The MILPs of `oracle` and `elastic` assume nothing. Nor does a proof mind a further constraint, which only
takes plans away.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gsc_hpc.compile.builder import compile_in_form
from gsc_hpc.compile.problem import NO_PRODUCT, ProblemData
from gsc_hpc.compile.roles import Role
from gsc_hpc.model.derived import has_stock_or_returns, with_lanes
from gsc_hpc.model.network import Network
from gsc_hpc.model.operations import MachineHours, Machines


class Premises(NamedTuple):
    stands_alone: bool  # no goods come from another block or are left for one, so if it has no plan, none has
    follows_bom: bool  # a product arises only at its sources or from its one bill of materials
    conserves_weight: bool  # what leaves a site weighs as much as what came in, so cuts by weight hold


def pushes_goods(network: Network) -> bool:
    """Whether recipes, returns or stock may move goods other than to an order of their own period."""
    return bool(network.recipes.ids) or has_stock_or_returns(network)


def premises_of(block: Network) -> Premises:
    """A lane takes one unit to one unit, so the lanes need not be compiled."""
    if pushes_goods(block):
        return Premises(False, False, False)
    if block.optional:  # machines only take plans away, and tariffs only add to their cost
        plain = block.optional._replace(machines=Machines(), machine_hours=MachineHours(), tariffs_named={})
        block = replace(block, optional=plain)
    problem = compile_in_form(with_lanes(block, np.zeros(0, np.int32)), block.format_version > 1)
    stands_alone = _stands_alone(problem)
    follows_bom = stands_alone and _follows_bom(problem)
    return Premises(stands_alone, follows_bom, follows_bom and not len(block.bom.product))


def _stands_alone(problem: ProblemData) -> bool:
    """Goods enter only at the sources, and leave only as orders."""
    balances = problem.balances
    if (problem.activities(slice(0)).head == balances.super_source).any() or balances.demand.min() < 0:
        return False
    if (products := problem.products) is None:
        return bool((problem.supply.head < problem.network.n_sources).all())
    after_roles = problem.handling.tail[np.count_nonzero(products.role) :]
    return not len(problem.supply.head) and balances.super_source not in after_roles


def _follows_bom(problem: ProblemData) -> bool:
    """Handling a unit takes its own weight of capacity, and either itself or just what its bill lists."""
    handling = problem.handling
    if (products := problem.products) is None:
        return not len(handling.tail)
    bom = problem.network.bom
    inputs = problem.inputs
    n_products = len(products.weight)
    takes = np.zeros((n_products, n_products + 1))
    takes[bom.product, bom.component] = bom.quantity
    takes[:, NO_PRODUCT] = products.weight
    expected = takes[products.handled[inputs.activity], products.node_product[inputs.node]]
    role = products.role[products.role != Role.NONE]
    n_components = np.bincount(bom.product, minlength=n_products)[products.handled[: len(role)]]
    n_inputs = 1 + n_components * (role == Role.MAKES)
    taken = products.node_product[handling.tail]
    return bool(
        np.array_equal(inputs.amount, expected)
        and np.array_equal(np.bincount(inputs.activity, minlength=len(role)), n_inputs)
        and ((taken == NO_PRODUCT) | (taken == products.handled)).all()
    )
