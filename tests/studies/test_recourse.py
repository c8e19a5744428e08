"""A fixed design in each scenario, against the figures of `tests.two_futures`."""

import numpy as np
import pytest

from gsc_hpc.kernels.work import work_counter
from gsc_hpc.model.block_networks import BlockNetworks
from gsc_hpc.studies.designs import Design
from gsc_hpc.studies.recourse import serve
from gsc_hpc.studies.scenario_networks import mean_network
from tests.networks import build
from tests.two_futures import NO_LOST_SALES, TABLES

A, BOTH = [0, -1], [0, 1]


def served(*design, **tables):
    network = build(**(TABLES | NO_LOST_SALES | tables))
    return serve(network, Design(np.array(design, np.int32), None), False, work_counter())


def shortfalls(outcome):
    return {each.rule: each.amount for each in outcome.shortfalls}


def test_the_least_weight_unserved_is_given_for_each_period():
    low, high = served(A, BOTH, A, periods="id,demand_factor\n1,1\n2,1\n3,2").outcomes
    assert (low.value, low.co2, low.shortfalls) == (pytest.approx(140 + 290 + 180), pytest.approx(320), ())
    assert shortfalls(high) == pytest.approx({"demand unserved in 1": 90, "demand unserved in 3": 280})
    assert (high.value, high.demand, high.unserved) == (None, 760, pytest.approx(370))


@pytest.mark.parametrize("scope", ["total", "transport"])
def test_the_excess_over_a_limit_is_the_least_there_can_be(scope):
    """The cheapest flows give 290. With B full they give 100 + 2 × 90, and cost 10 more."""
    low, high = served(BOTH, limits=f"scope,metric,max\n{scope},co2,250").outcomes
    assert not low.shortfalls
    assert shortfalls(high) == pytest.approx({f"co2 of {scope} above its max": 30}, rel=2e-3)
    assert high.value == pytest.approx(540, abs=0.1)


def test_a_limit_that_can_be_met_is_not_blamed():
    limits = "scope,metric,max,min\ntotal,co2,285,\nA,throughput,,120\ndcs,sites,1,"
    high = served(BOTH, limits=limits).outcomes[1]
    wanted = {"throughput of dc A below its min": 25, "sites of dcs above its max": 1}  # CO2 holds A to 95
    assert shortfalls(high) == pytest.approx(wanted, rel=2e-3)


def test_too_little_demand_for_a_least_throughput():
    low, high = served(BOTH, dcs="id,capacity,min_throughput\nA,100,70\nB,100,").outcomes
    assert shortfalls(low) == pytest.approx({"dc A below its min_throughput": 30}) and not high.shortfalls


@pytest.mark.parametrize(("cap", "co2", "excess"), [(140, 140, None), (130, 136, 6)])
def test_a_limit_in_expectation_is_shared_and_fails_no_one_scenario(cap, co2, excess):
    """The cheapest flows give 164, each unit less costs 1, and the least is 0.6 × 40 + 0.4 × 280."""
    (low, high), (limit,) = served(BOTH, limits=f"scope,metric,max,scenario\ntotal,co2,{cap},expected")
    assert not (low.shortfalls or high.shortfalls)
    assert 0.6 * low.value + 0.4 * high.value == pytest.approx(386 + 164 - co2, abs=0.02)
    assert (limit.figure, limit.shortfall and limit.shortfall.amount) == pytest.approx(
        (co2, excess), abs=0.02
    )


def test_scenarios_without_flows_are_left_out_of_an_expectation():
    (low, high), (limit,) = served(A, limits="scope,metric,max,scenario\ntotal,co2,90,expected")
    assert (low.value, limit.figure, limit.shortfall) == (pytest.approx(140), pytest.approx(80), None)
    assert shortfalls(high) == pytest.approx({"demand unserved": 90})


def test_the_mean_scenario_has_the_mean_of_every_figure():
    changes = """
        scenario,period,table,column,id,origin,factor,value
        high,,dcs,capacity,A,,,0
        high,2,lanes,unit_cost,,B,3,
        ,2,lanes,unit_cost,,,2,
        low,,settings,co2_price,,,,5"""
    networks = BlockNetworks(mean_network(build(**TABLES, periods="id\n1\n2", changes=changes)))
    first, second = networks.block(0, 0), networks.block(1, 0)
    assert [*first.customers.demand, *first.options.capacity, first.co2_price] == pytest.approx(
        [100, 60, 100, 3]
    )
    assert [*first.lanes.unit[:, 0], *second.lanes.unit[:, 0]] == pytest.approx([1, 2, 2, 0.6 * 4 + 0.4 * 12])
