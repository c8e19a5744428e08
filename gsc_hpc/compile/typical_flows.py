"""What recipes, returns and tariffs are likely to add to a plan. The surrogate is built on these guesses."""

from dataclasses import replace

import numpy as np

from gsc_hpc.compile.problem import Operation, OperationFlows, ProblemData, ProductFlows
from gsc_hpc.util.arrays import Floats

MOST_PASSES = 50  # round a circle of recipes, a load may fall for ever


def loads_from_new(problem: ProblemData, flows: OperationFlows) -> Floats:
    """(echelons, nodes) the least weight that a unit takes through each, with no help from returns or stock.

    Each output of a run bears all of its load. The load is inf where only returns or stock can bring a unit.
    """
    balances = problem.balances
    starts = balances.layer_start[1:-1]
    handling = problem.handling
    inputs = problem.inputs
    uses = problem.operations.take(flows.of_kind(Operation.USE))
    run, node, amount = flows.inputs
    takes = amount > 0
    gives = amount < 0
    loads = np.full((len(starts) - 1, len(balances.demand)), np.inf)
    for echelon, load in enumerate(loads):
        load[balances.out_node] = load[balances.super_source] = 0.0
        load[balances.out_node[starts[echelon] : starts[echelon + 1]]] = 1.0
        for _ in range(MOST_PASSES):
            before = load.copy()
            further = np.bincount(inputs.activity, inputs.amount * load[inputs.node], len(handling.tail))
            np.minimum.at(load, handling.head, load[handling.tail] + further)
            of_run = np.bincount(run[takes], amount[takes] * load[node[takes]], len(flows.kind))
            np.minimum.at(load, node[gives], of_run[run[gives]] / -amount[gives])
            for table in (problem.transport, uses):
                np.minimum.at(load, table.head, load[table.tail])
            if np.array_equal(load, before):
                break
    return loads


def collected_weight(problem: ProblemData, products: ProductFlows, flows: OperationFlows) -> Floats:
    """(locations,) of each customer's returns. Where they may be left, halfway from the quota to all."""
    network = problem.network
    balances = problem.balances
    nodes = np.flatnonzero(flows.arising)
    weight = flows.arising[nodes] * products.weight[products.node_product[nodes]]
    collected = np.bincount(balances.location[nodes], weight, balances.n_locations).astype(float)
    quota = max((limit.min for limit in network.limits if limit.metric == "collected"), default=0.0)
    is_optional = np.isfinite(network.figure("customers.uncollected_cost"))
    collected[balances.first_customer :] *= np.where(is_optional, (1 + quota) / 2, 1.0)
    return collected


def with_mean_tariffs(problem: ProblemData) -> ProblemData:
    """Each unit of a charged amount pays the mean rate of the largest amount."""
    steps = problem.steps
    if not steps.n_amounts:
        return problem
    most = steps.amounts.upper
    rate = np.divide(steps.charges(most), most, out=np.zeros(len(most)), where=most > 0)
    charged = {}
    for name, table in problem.tables.items():
        amount, place, value = steps.amounts.entries(table.column)
        if len(amount):
            coefficients = table.coefficients.copy()
            np.add.at(coefficients[:, problem.network.unserved_metric], place, value * rate[amount])
            charged[name] = table._replace(coefficients=coefficients)
    return replace(problem, **charged)  # type: ignore[arg-type]
