"""The hours that goods and runs take on each site's machines."""

import numpy as np

from gsc_hpc.compile.problem import Operation, ProblemData
from gsc_hpc.compile.recipes import matches
from gsc_hpc.model.network import Network
from gsc_hpc.model.operations import ANY
from gsc_hpc.util.arrays import Floats, Index


def hours_taken(network: Network) -> tuple[Floats, Floats]:
    """For each row of `machines`: (rows, products) by a unit handled, and (rows, recipes) by a run."""
    machines = network.machines
    uses = network.machine_hours
    n_products = len(network.products.ids)
    hours = np.zeros((len(machines.node), n_products + len(network.recipes.ids)))
    column = np.where(uses.recipe == ANY, np.maximum(uses.product, 0), n_products + uses.recipe)
    machine, use = matches(uses.machine, machines.machine)
    for holds in (uses.node[use] == ANY, uses.node[use] == machines.node[machine]):  # the second wins
        hours[machine[holds], column[use[holds]]] = uses.hours[use[holds]]
    return hours[:, :n_products], hours[:, n_products:]


def machine_use(problem: ProblemData) -> tuple[Index, Index, Floats]:
    """Entries of the hours used: a row of `machines`, an activity's side-row column, and a unit's hours."""
    network = problem.network
    assert problem.products
    by_product, by_recipe = hours_taken(network)
    site, product = np.nonzero(problem.products.role)
    machine, handling = matches(site, network.machines.node)
    parts = [(machine, problem.handling.column[handling], by_product[machine, product[handling]])]
    if flows := problem.operation_flows:
        machine, run = matches(network.site_recipes.node, network.machines.node)
        columns = problem.operations.column[flows.of_kind(Operation.RUN)]
        parts.append((machine, columns[run], by_recipe[machine, network.site_recipes.recipe[run]]))
    machine, column, hours = map(np.concatenate, zip(*parts, strict=True))
    return machine[hours > 0], column[hours > 0], hours[hours > 0]
