"""What the rows about stock have in common."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from gsc_hpc.compile.problem import Decisions, Operation, ProblemData
from gsc_hpc.compile.recipes import matches
from gsc_hpc.model.network import Network
from gsc_hpc.model.operations import ANY
from gsc_hpc.util.arrays import Floats, Index, Ints

NOT_KEPT = -1

Put = Callable[[ArrayLike, ArrayLike, ArrayLike], None]


def stock_table_rows(network: Network) -> Ints:
    """(suppliers and sites, products) the row of `network.stock` that holds for each, or NOT_KEPT."""
    stock = network.stock
    row = np.full((network.first_customer, len(network.products.ids)), NOT_KEPT, np.int32)
    blank = np.flatnonzero(stock.product == ANY)
    row[stock.node[blank]] = blank[:, None]
    named = np.flatnonzero(stock.product != ANY)
    row[stock.node[named], stock.product[named]] = named
    return row


def stock_units(network: Network, amounts: Floats) -> Floats:
    """(suppliers and sites, products) a column of `stock` in units. A row with no product gives weight."""
    row = stock_table_rows(network)
    is_weight = np.append(network.stock.product == ANY, False)[row]
    return np.asarray(np.append(amounts, 0.0)[row] / np.where(is_weight, network.products.weight, 1.0))


def least_stock(network: Network, is_last: bool) -> Floats:
    """(suppliers and sites, products) where the site runs, and goes on running."""
    stock = network.stock
    return stock_units(network, np.maximum(stock.min, stock.final) if is_last else stock.min)


class Shelves:
    """Each site and product that may be kept, in the order of the STOCKs. Some have a WAIT too."""

    def __init__(self, problem: ProblemData) -> None:
        flows = problem.operation_flows
        assert flows
        self.first = flows.of_kind(Operation.STOCK)
        self.site = flows.place[self.first]
        self.product = flows.product[self.first]
        self.kept = flows.kept[self.first]
        self.least = least_stock(problem.network, flows.period.is_last)[self.site, self.product]

        number = np.zeros(flows.use.shape, np.int32)
        number[self.site, self.product] = np.arange(len(self.first))
        operations = flows.of_kind(Operation.STOCK, Operation.WAIT)
        self._shelf = number[flows.place[operations], flows.product[operations]]
        self._columns = problem.operations.column[operations]
        self.has_waiting = np.bincount(self._shelf, minlength=len(self.first)) > 1
        self.most = flows.most[self.first]  # of both together

    def put(self, put: Put, rows: Index, shelves: Index, values: ArrayLike = 1) -> None:
        """Enter all the stock of each of these shelves in its row."""
        row = np.full(len(self.first), -1)
        row[shelves] = rows
        value = np.zeros(len(self.first))
        value[shelves] = values
        put(row[self._shelf], self._columns, value[self._shelf])


def put_running(put: Put, decisions: Decisions, rows: Index, sites: Index, values: ArrayLike) -> None:
    """Enter "the site runs", which is the sum of its open choices, in each row."""
    choices = np.flatnonzero(decisions.is_open)
    which, own = matches(decisions.site[choices], sites)
    put(rows[which], choices[own], np.broadcast_to(values, len(sites))[which])
