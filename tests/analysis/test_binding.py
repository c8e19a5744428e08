from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import gsc_hpc
from gsc_hpc.compile.builder import compile_problem
from gsc_hpc.mip.flow_lp import best_flow
from gsc_hpc.model.network import METRICS
from tests import worked
from tests.analysis.one_block import binding_of, breakdown
from tests.enumeration import feasible_solutions
from tests.networks import build, random_network

STEP = 1e-3


def test_sun_is_worth_what_it_saves_in_coal():
    assert binding_of(worked.network(), worked.plan()) == [
        {"kind": "energy", "name": "sun at P1", "metric": "capacity", "bound": 6, "shadow_price": 7.5 - 1}
    ]


def test_two_capacities_in_a_row_are_each_worth_nothing_alone():
    tables = {
        "suppliers": "id,capacity\nS,5\nT,",
        "customers": "id,demand\nC,8",
        "lanes": "origin,destination,unit_cost\nS,D,1\nT,E,4\nD,C,\nE,C,",
    }
    for capacity, prices in (("5", [("S", 0), ("D", 0)]), ("6", [("S", 3)])):
        rows = gsc_hpc.solve(build(**tables, dcs=f"id,capacity\nD,{capacity}\nE,")).binding
        assert [(row["name"], row["shadow_price"]) for row in rows] == prices


@pytest.mark.parametrize("method", ["sadea", "exact"])
def test_a_limit_is_worth_the_dearer_way_that_it_forces(method):
    network = build(
        dcs="id\nD",
        customers="id,demand\nC,10",
        lanes="origin,destination,mode,unit_cost,unit_co2\nD,C,air,1,5\nD,C,sea,7,1",
        limits="scope,metric,max,min\ntotal,co2,30,\ntotal,cost,1000,\ndcs,sites,,1",
    )
    rows = gsc_hpc.solve(network, method=method).binding
    assert [(row["name"], row["metric"], row["shadow_price"]) for row in rows] == [
        ("total", "co2", pytest.approx((7 - 1) / (5 - 1))),
        ("dcs (min)", "sites", None),
    ]


def test_flows_that_are_not_the_cheapest_get_no_prices():
    network = build(
        dcs="id,capacity\nD,5\nE,",
        customers="id,demand\nC,8",
        lanes="origin,destination,unit_cost\nD,C,9\nE,C,1",
    )
    (row,) = binding_of(network, worked.plan((0, 1), (0, 1), (5, 3), ()))
    assert (row["name"], row["shadow_price"]) == ("D", None)


def widened(network, design):
    """Each capacity and limit by its name, with the network in which it is a step larger."""

    def grown(table, row):
        part = getattr(network, table)
        return replace(
            network, **{table: replace(part, capacity=part.capacity + STEP * (np.arange(len(part)) == row))}
        )

    ids, lanes = network.node_ids, network.lanes
    found = {ids[row]: grown("suppliers", row) for row in range(network.first_site)}
    found |= {network.sites.ids[site]: grown("options", row) for site, row in enumerate(design)}
    for row, (site, name) in enumerate(zip(network.energy.site, network.energy.names, strict=True)):
        found[f"{name} at {network.sites.ids[site]}"] = grown("energy", row)
    for row in np.flatnonzero(np.isfinite(lanes.capacity)):
        mode = lanes.mode_names[lanes.mode[row]]
        name = f"{ids[lanes.origin[row]]} to {ids[lanes.destination[row]]} by {mode}"
        found[name.removesuffix(" by ")] = grown("lanes", row)
    return found


def test_shadow_prices_are_what_solving_again_with_more_room_saves():
    priced = Counter()
    for seed in range(120):
        network = random_network(seed, limits=seed % 2 == 1)
        for best in feasible_solutions(network)[:1]:
            rows, networks = binding_of(network, best.plan), widened(network, best.plan.design)
            for row in (row for row in rows if row["metric"] != "sites"):
                wider = networks.get(row["name"]) or replace(
                    network,
                    limits=tuple(
                        replace(x, max=x.max + STEP * (x.max == row["bound"])) for x in network.limits
                    ),
                )
                saving = (
                    best.objective - best_flow(compile_problem(wider), best.plan.design).objective
                ) / STEP
                assert (seed, row["shadow_price"]) == (seed, pytest.approx(saving, abs=1e-3)), row
                priced[row["kind"]] += saving > 0.01
    assert all(priced[kind] >= 3 for kind in ("limit", "supplier", "plant", "dc", "energy", "lane"))


def test_the_breakdown_is_the_one_worked_out_by_hand():
    rows = {
        (row["by"], row["name"]): [row[name] for name in METRICS]
        for row in breakdown(worked.network(), worked.plan())
    }
    assert rows == {
        ("tier", "suppliers"): [10, 20, 0],
        ("tier", "plants"): [77 + 18 + 7, 25, 4],
        ("tier", "dcs"): [10, 0, 10],
        ("tier", "transport"): [44, 10, 0],
        ("mode", None): [44, 10, 0],
        ("energy", "sun"): [6, 0, 0],
        ("energy", "coal"): [12, 20, 4],
        ("scope", "scope 1"): [0, 5, 0],
        ("scope", "scope 2"): [0, 20, 0],
        ("scope", "scope 3"): [0, 30, 0],
    }
