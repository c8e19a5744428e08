"""Where each product can come from and where it can go, with recipes, returns and stock.

Capacities, statuses and the order of the periods are ignored, so each answer errs on the side of feasibility.
A circle of recipes can run from nothing, so every recipe is taken to run until it is shown that it cannot.
"""

import numpy as np

from gsc_hpc.compile.roles import Role, ever_has, roles
from gsc_hpc.model.network import Network
from gsc_hpc.model.operations import ANY
from gsc_hpc.util.arrays import Index, Mask


def is_changed(network: Network, path: str, count: int) -> Mask:
    """(count,) the rows of this figure that any change picks."""
    changed = np.zeros(count, bool)
    for change in network.horizon.changes:
        if change.figure == path:
            changed[change.rows] = True
    return changed


class GoodsRoutes:
    """`available` and `usable` are (nodes, products). At a customer they are of its orders and its returns.

    `runs` is for each row of `site_recipes`. With `may_drop`, an output need not be used.
    """

    def __init__(self, network: Network, may_drop: bool = False) -> None:
        self._network = network
        self._role = roles(network)
        self._shape = network.n_nodes, len(network.products.ids)
        recipes = network.recipes
        table = network.site_recipes
        # Pairs of a row of `site_recipes` and a row of its recipe.
        job, row = np.nonzero(table.recipe[:, None] == recipes.recipe)
        self._job = job
        self._place = table.node[job], recipes.product[row]
        self._may_take, self._may_give = (ever_has(network, side)[row] for side in ("input", "output"))
        takes, self._gives = (
            (
                (getattr(recipes, side) > 0)
                & ~is_changed(network, f"optional.recipes.{side}", len(recipes.input))
            )[row]
            for side in ("input", "output")
        )
        self.runs = np.ones(len(table.node), bool)
        self._makes = self._role == Role.MAKES
        bom = network.bom
        is_needed = ~is_changed(network, "optional.bom.quantity", len(bom.product))
        while True:
            self.available = self._available()
            self.usable = self._usable()
            is_stuck = takes & ~self.available[self._place]
            is_stuck |= self._gives & ~self.usable[self._place] & (not may_drop)
            site, part = np.nonzero(is_needed & ~self.available[: network.first_customer, bom.component])
            if not (self.runs[job[is_stuck]].any() or self._makes[site, bom.product[part]].any()):
                break
            self._makes[site, bom.product[part]] = False
            self.runs[job[is_stuck]] = False

    def unusable_outputs(self, runs: Mask) -> tuple[Index, Index]:
        """The sites and the products, among those of these rows of `site_recipes`."""
        is_stuck = runs[self._job] & self._gives & ~self.usable[self._place]
        return self._place[0][is_stuck], self._place[1][is_stuck]

    def _available(self) -> Mask:
        network = self._network
        stock = network.stock
        has = np.zeros(self._shape, bool)
        has[: network.first_customer] = self._makes | (self._role == Role.ORIGINATES)
        has[network.first_customer :, network.returns.returned] = True
        self._mark_stock(
            has, (stock.initial > 0) | is_changed(network, "optional.stock.initial", len(stock.node))
        )
        self._mark_recipes(has, self._may_give)
        return self._spread(has, network.lanes.origin, network.lanes.destination, self._role == Role.PASSES)

    def _usable(self) -> Mask:
        network = self._network
        takes = np.zeros(self._shape, bool)
        takes[network.first_customer + network.orders.customer, network.orders.product] = True
        takes[network.first_site : network.first_dc, network.bom.component] = True
        self._mark_stock(takes, np.ones(len(network.stock.node), bool))
        self._mark_recipes(takes, self._may_take)
        anywhere = np.ones(self._role.shape, bool)
        return self._spread(takes, network.lanes.destination, network.lanes.origin, anywhere)

    def _mark_stock(self, marks: Mask, rows: Mask) -> None:
        stock = self._network.stock
        is_named = stock.product != ANY
        marks[stock.node[rows & ~is_named]] = True
        marks[stock.node[rows & is_named], stock.product[rows & is_named]] = True

    def _mark_recipes(self, marks: Mask, pairs: Mask) -> None:
        live = pairs & self.runs[self._job]
        marks[self._place[0][live], self._place[1][live]] = True

    def _spread(self, marks: Mask, tail: Index, head: Index, passes: Mask) -> Mask:
        """Along the lanes, and on from the places that pass it. A customer's own mark is only a start."""
        network = self._network
        end = network.first_customer
        named = network.lane_products
        reached = marks.copy()
        reached[end:] = False
        for product in range(self._shape[1]):
            carries = network.lane_rules.carries_all.copy()
            carries[named.lane[named.product == product]] = True
            sends = marks[:, product].copy()
            while (found := carries & sends[tail] & ~reached[head, product]).any():
                reached[head[found], product] = True
                sends[:end] |= reached[:end, product] & passes[:, product]
        return reached
