"""What each column of a flow program does in the network, for sifting.

Most goods are pulled: a node needs some, and its best column is the cheapest that brings them. Returns and
by-products are pushed: a node has some, and its best column is the cheapest that takes them away. With the
signs of its row turned, such a node is like any other, and a customer's returns are like an order.
"""

import numpy as np

from gsc_hpc.compile.problem import NO_PRODUCT, Operation, OperationFlows, ProblemData
from gsc_hpc.compile.roles import Role
from gsc_hpc.flow.lp.sifting import NO_HOME, Roles
from gsc_hpc.mip.formulation import Formulation
from gsc_hpc.mip.horizon import HorizonFormulation
from gsc_hpc.mip.program import Program
from gsc_hpc.util.arrays import Floats, Index, Mask

_SET_BY_A_ROW = Operation.FROM_STOCK, Operation.FROM_WAIT, Operation.FORGONE


def roles_of(form: HorizonFormulation) -> tuple[Roles, Floats]:
    """And the sign of each row, for `with_signs`."""
    n_columns = len(form.cost)
    home = np.full(n_columns, NO_HOME, np.int32)
    roles = Roles(home, np.zeros(n_columns, np.int32), np.ones(n_columns), home.copy())
    sign = np.ones(len(form.program.row_lower))
    for number, (_, _, own, columns, rows) in enumerate(form.parts):
        balances = own.problem.balances
        row_of = np.where(own.balance_rows < 0, NO_HOME, rows[own.balance_rows])
        node: Index = own.activities.head
        site = own.origin
        if flows := own.problem.operation_flows:
            is_pushed = _pushed_nodes(own.problem, flows)
            sign[row_of[is_pushed & (row_of != NO_HOME)]] = -1
            node = _home_nodes(own, flows, is_pushed)
            destination = balances.location[own.activities.head[: len(site)]]
            site = np.where(site < balances.first_customer, site, destination)
        home[columns[own.x]] = row_of[node]
        if flows:
            _house_in_other_rows(
                form.program, columns[own.operations[flows.of_kind(*_SET_BY_A_ROW)]], row_of, home
            )
        roles.site[columns[own.transport]] = 1 + site + number * balances.first_customer
        if own.problem.products:
            roles.weight[columns[own.transport]] = own.lane_weight
        _put_carriers(roles, own, columns, rows)
    return roles, sign


def with_signs(program: Program, sign: Floats) -> Program:
    """Only equations are turned."""
    if (sign > 0).all():
        return program
    return program._replace(
        row_lower=program.row_lower * sign,
        row_upper=program.row_upper * sign,
        values=program.values * sign[program.rows],
    )


def _put_carriers(roles: Roles, own: Formulation, columns: Index, rows: Index) -> None:
    carriers = np.append(own.trips, own.is_used)
    entries = own.program.with_columns(carriers)
    gives_room = (entries.values < 0) & (entries.row_upper[entries.rows] == 0)
    giving = columns[carriers[entries.entry_columns()[gives_room]]]
    roles.home[giving] = roles.needed_by[giving] = rows[entries.rows[gives_room]]
    if own.steps.n_amounts:
        steps = own.step_columns
        amount_row = rows[own.amount_rows]
        roles.needed_by[columns[steps.pairs]] = amount_row[own.steps.amount]
        roles.home[columns[steps.pairs]] = np.where(steps.added() > 0, amount_row[own.steps.amount], NO_HOME)
        roles.needed_by[columns[steps.total]] = amount_row
        roles.home[columns[steps.total]] = rows[own.program.with_columns(steps.total).rows]


def _pushed_nodes(problem: ProblemData, flows: OperationFlows) -> Mask:
    """(nodes,) where returns arise, and those of products that nobody orders or sets out to make."""
    products = problem.products
    assert products
    product = products.node_product
    is_made = np.isin(products.role, (Role.ORIGINATES, Role.MAKES)).any(axis=0)
    is_pulled = np.append(is_made, True)  # the last is for NO_PRODUCT
    is_pulled[products.order_product] = True
    inputs = flows.inputs
    main = _main_outputs(problem, flows)
    while True:
        is_driven = np.zeros(len(main), bool)
        is_driven[inputs.activity[(inputs.amount > 0) & ~is_pulled[product[inputs.node]]]] = True
        if is_pulled[made := product[main[~is_driven]]].all():
            break
        is_pulled[made] = True
    is_pushed: Mask = ~is_pulled[product]
    balances = problem.balances
    tails = np.append(problem.transport.tail, problem.operations.tail)
    is_pushed[tails[balances.location[tails] >= balances.first_customer]] = True
    return is_pushed


def _main_outputs(problem: ProblemData, flows: OperationFlows) -> Index:
    """(operations,) the node of each one's heaviest output, or the super-source."""
    assert problem.products
    inputs = flows.inputs
    product = problem.products.node_product[inputs.node]
    given = np.flatnonzero((inputs.amount < 0) & (product != NO_PRODUCT))
    weight = -inputs.amount[given] * problem.products.weight[product[given]]
    given = given[np.argsort(-weight, kind="stable")]
    main = np.full(len(flows.kind), problem.balances.super_source)
    operations, first = np.unique(inputs.activity[given], return_index=True)
    main[operations] = inputs.node[given[first]]
    return main


def _home_nodes(own: Formulation, flows: OperationFlows, is_pushed: Mask) -> Index:
    """(activities,) a pushed node that each takes from, or else a pulled one that it gives to."""
    activities = own.activities
    outside = own.problem.balances.super_source
    node = np.where(is_pushed[activities.head], outside, activities.head)
    node = np.where(is_pushed[activities.tail], activities.tail, node)
    of_operations = node[len(node) - len(flows.kind) :]
    is_run = flows.kind == Operation.RUN
    main = _main_outputs(own.problem, flows)
    of_operations[is_run] = np.where(is_pushed[main], outside, main)[is_run]
    inputs = flows.inputs
    taken = np.flatnonzero((inputs.amount > 0) & is_pushed[inputs.node])
    runs, first = np.unique(inputs.activity[taken], return_index=True)
    of_operations[runs] = inputs.node[taken[first]]
    of_operations[flows.of_kind(Operation.STOCK, Operation.WAIT, *_SET_BY_A_ROW)] = outside
    return node


def _house_in_other_rows(program: Program, columns: Index, balance_rows: Index, home: Index) -> None:
    """Each in the equation that sets it, such as that which carries stock over."""
    entries = program.with_columns(columns)
    sets = (entries.row_lower[entries.rows] == entries.row_upper[entries.rows]) & (entries.values > 0)
    sets &= ~np.isin(entries.rows, balance_rows)
    home[columns[entries.entry_columns()[sets]]] = entries.rows[sets]
