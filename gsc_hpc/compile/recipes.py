"""Recipes as each site runs them."""

import numpy as np

from gsc_hpc.model.network import Network
from gsc_hpc.util.arrays import Floats, Index


def matches(keys: Index, wanted: Index) -> tuple[Index, Index]:
    """Every pair of a place in `wanted` and a place in `keys` that hold the same number."""
    order = np.argsort(keys, kind="stable")
    first = np.searchsorted(keys[order], wanted)
    counts = np.searchsorted(keys[order], wanted, side="right") - first
    which = np.repeat(np.arange(len(wanted)), counts)
    within = np.arange(len(which)) - (np.cumsum(counts) - counts)[which]
    return which, order[first[which] + within]


def run_entries(network: Network) -> tuple[Index, Index]:
    """Each row of `site_recipes` with each row of its recipe."""
    return matches(network.recipes.recipe, network.site_recipes.recipe)


def run_weights(network: Network) -> Floats:
    """(recipes,) the throughput of a run: the weight of its outputs, or of its inputs if it has none."""
    recipes = network.recipes
    weight = network.products.weight[recipes.product]
    given = np.bincount(recipes.recipe, recipes.output * weight, len(recipes.ids))
    taken = np.bincount(recipes.recipe, recipes.input * weight, len(recipes.ids))
    return np.where(given > 0, given, taken).astype(float)
