"""The rule that nothing is dropped, for one product. A recipe that disposes of the product lifts it."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from gsc_hpc.analysis.infeasibility.wording import Row, goods, named
from gsc_hpc.compile.roles import ever_has
from gsc_hpc.model.network import Network
from gsc_hpc.model.operations import ANY, NO_TARIFF, Recipes, SiteRecipes
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.model.scopes import with_scope_rows
from gsc_hpc.util.arrays import Index
from gsc_hpc.util.wording import agreeing

ROOM = 1000  # times all that is ordered or given
_VERBS = {
    "makes": ("makes", "make"),
    "returns": ("returns", "return"),
    "initial": ("starts with", "start with"),
}


@dataclass(frozen=True)
class NoDisposal:
    product: int
    sites: tuple[int, ...]  # the nodes at which it could be disposed of
    origin: str  # a key of _VERBS

    def subject(self, network: Network) -> str:
        """Such as "the scrap that plant Lodz makes"."""
        if self.origin == "returns":
            return f"the {_noun(network, self.product)} that customers return"
        return unused_words(network, self.product, self.sites, self.origin)

    def words(self, network: Network) -> str:
        return f"dropping none of {self.subject(network)}"

    def fields(self, network: Network) -> Row:
        return {"table": "recipes", "product": network.products.ids[self.product] or None, "column": None}

    def used_at(self, network: Network, extended: Network, plan: BlockPlan) -> list[int]:
        """Where this plan for `extended` needs the new recipe, if only to let goods wait for it."""
        table = extended.site_recipes
        recipes = extended.recipes
        added = recipes.recipe[
            (recipes.recipe >= len(network.recipes.ids)) & (recipes.product == self.product)
        ]
        rows = np.flatnonzero(np.isin(table.recipe, added))
        amounts = np.zeros(len(rows))
        for own in (own for plans in plan.plans for own in plans):
            if own.runs is not None:
                amounts += own.runs[rows]
            if own.waiting is not None:
                amounts += own.waiting[table.node[rows] - network.first_site, self.product]
        return [int(node) for node in table.node[rows[amounts > 0]] if node in self.sites]


def _noun(network: Network, product: int) -> str:
    return goods(network, product).removeprefix("the ")


def unused_words(network: Network, product: int, nodes: Collection[int] | Index, origin: str) -> str:
    verb = agreeing(len(nodes), *_VERBS[origin])
    return f"the {_noun(network, product)} that {named(network, nodes)} {verb}"


def disposal_rules(network: Network) -> Iterator[NoDisposal]:
    """For the goods that appear unasked: returns, one of several outputs, and initial stock."""
    if not network.has_products:  # a recipe must name its input
        return
    recipes = network.recipes
    table = network.site_recipes
    stock = network.stock
    is_output = ever_has(network, "output")
    is_joint = is_output & (np.bincount(recipes.recipe, is_output)[recipes.recipe] > 1)
    for product in range(len(network.products.ids)):
        sites: dict[str, Index] = {
            "makes": table.node[
                np.isin(table.recipe, recipes.recipe[is_joint & (recipes.product == product)])
            ],
            "initial": stock.node[np.isin(stock.product, (product, ANY)) & (stock.initial > 0)],
            "returns": np.arange(network.first_site, network.first_customer),
        }
        if product not in network.returns.returned:
            del sites["returns"]
        for origin, nodes in sites.items():
            if len(nodes):
                yield NoDisposal(product, tuple(np.unique(nodes).tolist()), origin)


def ample_capacity(network: Network, beyond: float = 0.0) -> float:
    """For one that is lifted. With no bound at all, a circle of recipes could not be compiled."""
    stock = network.stock
    given = network.returns.quantity.sum() * len(network.customers)
    given += (stock.initial + stock.min + stock.final).sum()
    units = network.horizon.quantity.sum(axis=(0, 2)).max() + given
    return ROOM * float(max(units * max(network.products.weight.max(), 1), beyond, 1))


def with_disposal(network: Network, places: Iterable[tuple[int, int]]) -> Network:
    """With a free and ample recipe that takes each of these products at its node."""
    if not (pairs := sorted(set(places))):
        return network
    assert network.optional
    node, product = np.array(pairs, np.int32).T
    products, number = np.unique(product, return_inverse=True)
    old = network.recipes
    first = len(old.ids)
    recipes = Recipes(
        (*old.ids, *(f"dispose of {network.products.ids[each]}" for each in products)),
        np.append(old.recipe, first + np.arange(len(products), dtype=np.int32)),
        np.append(old.product, products),
        np.append(old.input, np.ones(len(products))),
        np.append(old.output, np.zeros(len(products))),
    )
    table = network.site_recipes
    at = np.searchsorted(table.node, node, side="right")
    site_recipes = SiteRecipes(
        np.insert(table.node, at, node),
        np.insert(table.recipe, at, first + number),
        np.insert(table.capacity, at, ample_capacity(network)),
        np.insert(table.unit, at, 0.0, axis=0),
    )
    tariffs = {
        name: np.insert(rows, at, NO_TARIFF) if name == "site_recipes" else rows
        for name, rows in network.tariffs_named.items()
    }
    optional = network.optional._replace(recipes=recipes, site_recipes=site_recipes, tariffs_named=tariffs)
    blocks = network.blocks and network.blocks.with_changes(
        change._replace(rows=change.rows + np.searchsorted(at, change.rows, side="right").astype(np.int32))
        if change.figure.startswith("optional.site_recipes.")
        else change
        for change in network.blocks.changes
    )
    # The new rows have no CO2, so any shares will do for them.
    scopes = with_scope_rows(network.scopes, "site_recipes", np.insert(np.arange(len(table.node)), at, 0))
    return replace(network, optional=optional, blocks=blocks, scopes=scopes)
