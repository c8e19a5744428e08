"""What recipes, returns and tariffs are likely to add to a plan. The surrogate is built on these guesses."""

from dataclasses import replace

import numpy as np

from gsc_hpc.compile.problem import NO_PRODUCT, Operation, OperationFlows, ProblemData, ProductFlows
from gsc_hpc.util.arrays import Floats

MOST_PASSES = 50  # round a circle of recipes, a load may fall for ever
RECOVERY_STEPS = 4  # recipes in a row, such as sorting, stripping and remaking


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


def collected_units(problem: ProblemData, flows: OperationFlows) -> Floats:
    """(nodes,) of the returns at each. Where they may be left, halfway from the quota to all."""
    network = problem.network
    quota = np.zeros(len(network.customers))
    for limit in network.limits:
        if limit.metric == "collected":
            quota = np.maximum(quota, limit.min * network.customers_in(limit.group))
    is_optional = np.isfinite(network.figure("customers.uncollected_cost"))
    nodes = np.flatnonzero(flows.arising)
    collected = flows.arising.copy()
    share = np.where(is_optional, (1 + quota) / 2, 1.0)
    collected[nodes] *= share[problem.balances.location[nodes] - network.first_customer]
    return collected


def saved_loads(problem: ProblemData, products: ProductFlows, flows: OperationFlows, loads: Floats) -> Floats:
    """(echelons, products) the load that a returned unit saves, as a mean over the runs that recover it.

    `loads` are `loads_from_new`. What is recovered saves the least load of a new unit, if anything needs it.
    """
    run, node, amount = flows.inputs
    product = products.node_product[node]
    is_new = np.isfinite(loads[0])
    is_input = (product != NO_PRODUCT) & (amount > 0)
    n_runs = len(flows.kind)
    needs_returns = np.bincount(run, is_input & ~is_new[node], n_runs) > 0
    makes_new = (np.bincount(run, amount < 0, n_runs) > 0) & ~needs_returns
    needed = [products.order_product, problem.network.bom.component, product[is_input & makes_new[run]]]
    of_new = np.full((len(products.weight), len(loads)), np.inf)
    nodes = np.flatnonzero(is_new & np.isin(products.node_product, np.concatenate(needed)))
    np.minimum.at(of_new, products.node_product[nodes], loads[:, nodes].T)
    is_recovered = np.isinf(of_new).any(axis=1)
    saved = np.where(is_recovered[:, None], 0.0, of_new)

    # A run's own weight is a load on its echelon, unless its site has nothing else to do.
    starts = problem.balances.layer_start[1:-1]
    is_weight = (product == NO_PRODUCT) & is_new[flows.departure[flows.place[run]]].any(axis=1)
    own = np.zeros((n_runs, len(loads)))
    own[run[is_weight], np.searchsorted(starts, flows.place[run[is_weight]], "right") - 1] = amount[is_weight]
    entries = np.flatnonzero(is_input & is_recovered[product])
    is_other = product != NO_PRODUCT
    is_other[entries] = False
    for _ in range(RECOVERY_STEPS):
        of_run = -own
        np.subtract.at(of_run, run[is_other], amount[is_other, None] * saved[product[is_other]])
        of_unit = np.maximum(of_run[run[entries]], 0.0) / amount[entries, None]
        total = np.zeros(saved.shape)
        np.add.at(total, product[entries], of_unit)
        n_uses = np.bincount(product[entries], of_unit.any(axis=1), len(saved))
        saved[is_recovered] = (total / np.maximum(n_uses, 1)[:, None])[is_recovered]
    return saved.T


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
