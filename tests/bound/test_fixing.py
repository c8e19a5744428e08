"""Reduced-cost fixing in the path relaxation, design by design against an independent MILP."""

from functools import cache

import numpy as np
import pytest

from gsc_hpc.bound.blocks.function import BlockFunction
from gsc_hpc.bound.path_function import PathFunction
from gsc_hpc.compile.flow_bounds import has_circle
from tests.block_networks import random_block_tables
from tests.bound_checks import check_bounds
from tests.design_values import ValuedDesigns
from tests.wider_networks import network_of, random_tables

pytest.importorskip("highspy")

SEEDS = {"one block": (10, 16, 19, 24, 27, 30, 31, 33, 39), "blocks": (3, 5, 9, 11, 16)}


def features(tables):
    network = network_of(tables)
    terms = network.optional
    cells = {name for rows in tables.values() for row in rows for name in row}
    lanes = network.lanes
    is_inner = lanes.destination < network.first_customer
    found = {
        "products": terms and len(terms.products.ids) > 1,
        "bom": tables["bom"],
        "circles": has_circle(lanes.origin[is_inner], lanes.destination[is_inner]),
        "other lanes": tables["plants"]
        and tables["suppliers"]
        and (lanes.origin[~is_inner] < network.first_site).any(),
        "single sources": any(row.get("single_source", "no") != "no" for row in tables["customers"]),
        "trips": "trip_cost" in cells,
        "least throughputs": "min_throughput" in cells,
        "limits": tables.get("limits"),
    }
    return {name for name, is_there in found.items() if is_there}


@cache
def tables_of(kind, seed):
    return (random_tables(seed) if kind == "one block" else random_block_tables(seed, is_plain=False))[0]


@cache
def valued(kind, seed):
    return ValuedDesigns(tables_of(kind, seed), np.random.default_rng(seed), most=16)


def count_fixed(kind):
    n_fixed = 0
    for seed in SEEDS[kind]:
        case = valued(kind, seed)
        assert not case.problem.structure.lagrangian_bound
        assert case.values.min() == pytest.approx(case.optimum, rel=1e-6)
        n_fixed += check_bounds(case.problem, case.designs, case.values, np.random.default_rng(seed))
    return n_fixed


@pytest.mark.slow
@pytest.mark.parametrize("kind", SEEDS)
def test_the_networks_have_every_feature(kind):
    assert len(set().union(*(features(tables_of(kind, seed)) for seed in SEEDS[kind]))) == 8


@pytest.mark.slow
@pytest.mark.parametrize("kind", SEEDS)
def test_no_choice_is_bounded_above_a_design_that_makes_it(kind):
    assert count_fixed(kind) > 10


@pytest.mark.parametrize("kind", SEEDS)
def test_reduced_costs_that_are_too_high_are_caught(monkeypatch, kind):
    function = PathFunction if kind == "one block" else BlockFunction

    def inflated(self, state, evaluate=function.evaluate):
        found = evaluate(self, state)
        self.knapsack.reduced_cost[:] *= 1.1
        return found

    monkeypatch.setattr(function, "evaluate", inflated)
    with pytest.raises(AssertionError, match="false bound"):
        count_fixed(kind)
