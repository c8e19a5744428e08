"""Last year's flows: completed, priced and carried forward."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from pytest import approx

import gsc_hpc
from gsc_hpc.analysis.as_is.comparison import as_is_comparison
from gsc_hpc.analysis.as_is.networks import unchanged
from gsc_hpc.analysis.as_is.pricing import legs_of, solve_as_is
from gsc_hpc.analysis.baseline import FIGURES, solve_baseline
from gsc_hpc.model.audit import audit
from gsc_hpc.model.block_networks import with_default_parts
from gsc_hpc.model.derived import priced as priced_at
from gsc_hpc.model.derived import with_figures
from gsc_hpc.model.recorded_flows import RecordedFlows
from tests import last_year
from tests.block_networks import random_block_tables
from tests.circular_networks import random_circular_tables
from tests.last_year import TABLES, YEARS
from tests.networks import build
from tests.report import loop
from tests.wider_networks import network_of, random_tables

FLOWS = "origin,destination,quantity\n"
PRODUCTS = {
    "products": "id,weight\nbig,2\nsmall,0.5",
    "customers": "id\nA\nB",
    "demand": "customer,product,quantity\nA,big,20\nA,small,40\nB,big,20",
}


def priced(network=None, **changed):
    as_is = solve_as_is(network or last_year.network(**changed), None)
    return as_is_comparison(as_is, dict.fromkeys(FIGURES, 0.0), None)


def weights(as_is):
    return {(row["origin"], row["destination"]): row["weight"] for row in as_is["lanes"]}


def test_the_saving_is_split_into_rerouting_and_redesign():
    result = last_year.solved()
    as_is = result.as_is
    assert (as_is["cost"], result.today["cost"], result.cost) == approx((640, 240, 220))
    assert [as_is[step]["cost"] for step in ("saving", "rerouting", "redesign")] == approx([420, 400, 20])
    assert [as_is[step]["co2"] for step in ("saving", "rerouting", "redesign")] == approx([250, 200, 50])
    assert result.today["saving"]["cost"] == approx(20)
    assert as_is["breaks"] == []
    assert as_is["filled_in"] == [
        {"origin_type": "plant", "destination_type": "dc", "flows": 2, "weight": 100}
    ]
    assert as_is["freight"] == approx(
        {"lanes": 2, "paid": 520, "modelled": 500, "difference": -20, "absolute_difference": 40}
    )
    assert {row["destination"]: row["difference"] for row in as_is["lanes"] if row["paid"]} == approx(
        {"A": -30, "B": 10}
    )


def test_a_current_source_is_a_short_form_and_the_rest_is_filled_in():
    as_is = priced(baseline=None, customers="id,demand,Current source\nA,60,South\nB,40,")
    assert as_is["cost"] == approx(40 + 100 + 300 + 40)
    assert [row["source"] for row in as_is["lanes"] if row["destination_type"] == "customer"] == [
        "current_source",
        "filled in",
    ]


def test_repeated_rows_add_up_and_a_split_is_kept():
    as_is = priced(baseline=FLOWS + "South,A,10\nNorth,A,45\nSouth,A,5\nHub,A,0")
    assert as_is["cost"] == approx(40 + 100 + 15 * 5 + 45 + 40)


def test_a_weight_covers_all_products_and_a_product_only_itself():
    assert priced(**PRODUCTS)["cost"] == approx(640)
    by_product = "origin,destination,product,quantity\nSouth,A,small,40"
    assert priced(**PRODUCTS, baseline=by_product)["cost"] == approx(40 + 100 + 20 * 5 + 40 + 40)


def test_a_mode_is_kept_where_it_is_named_and_else_is_the_cheapest():
    lanes = "origin,destination,mode,unit_cost\nWorks,A,air,9\nWorks,A,sea,2\nWorks,B,air,9\nWorks,B,sea,2"
    as_is = priced(
        dcs=None, lanes=lanes, baseline="origin,destination,mode,quantity\nWorks,A,air,60\nWorks,B,,40"
    )
    assert as_is["cost"] == approx(60 * 9 + 40 * 2)
    assert [row["mode"] for row in as_is["lanes"]] == ["air", "sea"]


def test_rounded_figures_are_priced_as_the_orders():
    as_is = priced(customers="id,demand\nA,60.04\nB,39.9", baseline=FLOWS + "South,A,60.0\nNorth,B,39.9")
    assert as_is["cost"] == approx(40 + 99.94 * 6)
    assert as_is["breaks"] == []
    assert as_is["rounding"] == approx({"lanes": 1, "largest": 0.04})


def test_other_deliveries_are_last_years_and_the_comparison_is_on_the_orders():
    as_is = priced(baseline=FLOWS + "South,A,30\nNorth,B,40")
    assert as_is["last_year"]["cost"] == approx(40 + 70 * 6)
    assert as_is["cost"] == approx(640)
    assert as_is["breaks"] == ["customer A received 30, for a demand of 60."]


def test_many_such_deliveries_are_one_break():
    as_is = priced(
        dcs=None,
        customers="id,demand\nA,10\nB,10\nC,10\nD,10\nE,10",
        lanes="origin,destination,unit_cost\n" + "\n".join(f"Works,{shop},1" for shop in "ABCDE"),
        baseline=FLOWS + "Works,A,11\nWorks,B,7\nWorks,C,12\nWorks,D,11\nWorks,E,10",
    )
    assert as_is["breaks"] == [
        "The deliveries to 4 customers differ from the orders: 41 in all, for 40. "
        "Furthest off, customer B received 7, for a demand of 10."
    ]


def test_a_delivery_that_nobody_orders_now_is_last_years_alone():
    as_is = priced(**PRODUCTS | {"demand": "customer,product,quantity\nA,big,20\nA,small,40"})
    assert (as_is["last_year"]["cost"], as_is["cost"]) == approx((640, 400))


def test_a_customer_that_may_go_unserved_keeps_its_share():
    as_is = priced(
        customers="id,demand,unserved_cost\nA,60,2\nB,40,2", baseline=FLOWS + "South,A,30\nNorth,B,40"
    )
    assert as_is["cost"] == approx(40 + 70 * 6 + 30 * 2)
    assert as_is["breaks"] == []


def test_a_capacity_is_passed_only_where_the_baseline_forces_it():
    as_is = priced(
        dcs="id,existing,capacity\nNorth,1,100\nSouth,1,50\nHub,0,",
        baseline=FLOWS + "South,A,60",
        limits="scope,metric,max\ntotal,co2,200",
    )
    assert weights(as_is)["North", "B"] == approx(40)
    assert as_is["breaks"] == [
        "dc South handles 60, above its capacity of 50.",
        "co2 of total is 300, above the limit of 200.",
    ]


def test_a_single_source_is_broken_and_not_mended():
    as_is = priced(
        customers="id,demand,single_source\nA,60,yes\nB,40,", baseline=FLOWS + "South,A,20\nNorth,A,40"
    )
    assert as_is["breaks"] == ["customer A must have a single source, but has dc North and dc South."]


def test_the_intake_of_the_depots_settles_their_deliveries_in_every_year():
    as_is = priced(**YEARS, baseline=FLOWS + "Works,North,20\nWorks,South,80")
    assert weights(as_is)["South", "A"] == approx(40)
    assert [row["co2"] for row in as_is["periods"]] == approx([180, 270])
    assert as_is["breaks"] == ["dc South handles 120, above its capacity of 100, in 2031."]


def test_flows_that_do_not_balance_keep_their_shares():
    as_is = priced(baseline=FLOWS + "South,A,60\nNorth,B,40\nWorks,South,75")
    assert as_is["cost"] == approx(640)
    assert as_is["breaks"] == [
        "The flows do not balance with 75 from plant Works to dc South, which is priced as 60."
    ]


def test_transfers_both_ways_are_kept():
    as_is = priced(
        dcs="id,existing\nNorth,1\nSouth,1\nHub,0",
        lanes=TABLES["lanes"] + "\nNorth,South,1,0\nSouth,North,1,0",
        baseline=FLOWS
        + "South,A,60\nNorth,B,40\nWorks,South,55\nWorks,North,45\nNorth,South,15\nSouth,North,10",
        **YEARS,
    )
    assert [row["cost"] for row in as_is["periods"]] == approx([625, 625 * 1.5])


def test_a_lane_that_the_tables_lack_costs_what_was_paid_and_later_changes_keep_their_lanes():
    as_is = priced(
        baseline="origin,destination,quantity,paid\nWorks,A,60,420\nNorth,B,40,",
        changes="table,column,origin,destination,period,value\nlanes,unit_cost,North,B,2031,10",
        **YEARS,
    )
    assert [row["cost"] for row in as_is["periods"]] == approx([40 + 420 + 240, 40 + 630 + 60 * 11])
    assert as_is["breaks"][0].startswith(
        "The tables have no lane from plant Works to customer A. It is charged what"
    )


def test_a_lane_that_the_tables_lack_pays_its_modes_rates():
    as_is = priced(
        plants="id,existing,x (km),y (km)\nWorks,1,0,0",
        dcs="id,existing,x (km),y (km)\nNorth,1,0,100",
        customers="id,demand,x (km),y (km)\nA,10,30,40",
        lanes=None,
        modes="id,cost_per_km,co2_per_km,circuity\nroad,1,0.1,1.2",
        baseline=FLOWS + "Works,A,10",
    )
    assert (as_is["cost"], as_is["co2"]) == approx((600, 60))


def test_last_year_is_on_the_unchanged_tables_and_only_the_outage_breaks_a_capacity():
    as_is = priced(
        periods="id,demand_factor\n2030,1.25\n2031,1.5",
        scenarios="id\ncalm\nflood",
        changes="table,column,id,period,scenario,value\ndcs,capacity,South,2031,flood,10",
    )
    assert as_is["last_year"] == approx({"cost": 640, "co2": 300, "water": 0})
    assert as_is["co2"] == approx(300 * 2.75)
    assert as_is["breaks"] == ["dc South handles 90, above its capacity of 10, in 2031, in scenario flood."]


def test_returns_are_collected_in_last_years_share():
    as_is = priced(build(**loop.TABLES | {"baseline": FLOWS + "Old,C,10\nC,Old,3"}))
    assert weights(as_is)["C", "Old"] == approx(3)
    assert as_is["breaks"] == ["60 % of returns are collected; the limit is 80 %."]


def test_a_source_that_cannot_be_supplied_is_explained_and_today_stands():
    result = last_year.solved(plants="id,existing\nWorks,0")
    assert result.cost == approx(220)
    assert not result.as_is["serves_demand"]
    assert "marked as existing" in result.as_is["reason"]


def recorded(network, plan):
    legs, _ = legs_of(network, plan)
    modes = tuple(network.lanes.mode_names[mode] for mode in legs.mode)
    none = np.full(len(network.customers), -1, np.int32)
    return RecordedFlows(*legs[:2], modes, legs.product, plan.quantity, np.full(len(modes), np.nan), none)


DRAWS = {
    "wider": random_tables,
    "blocks": random_block_tables,
    "circular": random_circular_tables,
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", DRAWS)
def test_the_flows_of_a_dear_plan_come_back_unchanged(kind):
    compared = 0
    for seed in range(12):
        network = with_default_parts(network_of(DRAWS[kind](seed)[0]))
        first = np.diff(network.options.site, prepend=-1) > 0
        network = replace(network, options=replace(network.options, existing=first), limits=())
        runs = np.minimum(network.site_recipes.capacity, 1e3)
        network = with_figures(network, {"site_recipes.capacity": runs})
        year = unchanged(network)
        dear = solve_baseline(priced_at(year, 1e3, 1e3), has_kernels=False)
        if dear is None or dear.plan is None or not len(dear.plan.plans[0][0].lanes):
            continue
        as_is = solve_as_is(replace(network, baseline=recorded(year, dear.plan.plans[0][0])), None)
        lanes = [
            row
            for row in as_is_comparison(as_is, dict.fromkeys(FIGURES, 0.0), None)["lanes"]
            if row["recorded"]
        ]
        assert lanes, seed
        assert [row["weight"] for row in lanes] == approx([row["recorded"] for row in lanes], rel=1e-5), seed
        assert as_is.last_year.priced.checked.objective <= audit(year, dear.plan).objective + 1e-4, seed
        compared += 1
    assert compared >= 4


@pytest.mark.slow
def test_a_clients_flows_in_rounded_tonnes_cost_what_its_own_lanes_do(shared):
    study = shared / "client-study"
    flows = gsc_hpc.solve(gsc_hpc.read(study / "as-is"), method="exact", workers=1).table("flows")
    tonnes = flows.group_by("origin", "destination", "mode").agg(quantity=pl.col("weight").sum().round(1))
    as_is = priced(gsc_hpc.read(study / "one-year").with_tables(baseline=tonnes))
    assert (as_is["cost"], as_is["co2"]) == approx((470_263_187.92, 122_085.00), abs=0.005, rel=0)
    assert as_is["breaks"] == []
