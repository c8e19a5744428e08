"""The audit applies the user's changes and demand itself, so a mistake in the solvers' blocks shows."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest

from gsc_hpc import from_tables
from gsc_hpc.model import block_networks
from gsc_hpc.model.audit import audit
from gsc_hpc.model.audit.block_tables import ChangedTables
from gsc_hpc.model.block_networks import BlockNetworks
from gsc_hpc.model.plan import BlockPlan, Plan
from tests.block_networks import _BlockDraw
from tests.two_depots import plan_of, two_depots


def spoiled(network, **parts):
    return replace(network, blocks=network.blocks._replace(**parts))


def test_a_change_that_the_reader_dropped_still_counts():
    flows = [[(10, 0), (10, 0), (12, 0)], [(12, 8), (12, 8), (12, 12)]]
    assert audit(spoiled(two_depots(), changes=()), plan_of(flows=flows)).violations == (
        "dc A handles 12, above its capacity of 6, in 2031, in scenario flood.",
    )


def test_a_change_matched_to_the_wrong_lane_is_priced_on_the_right_one():
    network = two_depots(changes="scenario,table,origin,column,factor\nflood,lanes,B,unit_cost,3")
    (change,) = network.blocks.changes
    mismatched = spoiled(network, changes=(change._replace(rows=1 - change.rows),))
    # B sends 14 in the flood of 2031, at 2 a unit before the change.
    unchanged = audit(two_depots(changes="table,column,factor\nlanes,unit_cost,1"), plan_of())
    assert audit(mismatched, plan_of()).blocks[1][1].cost == unchanged.blocks[1][1].cost + 4 * 14


def test_demand_comes_from_the_rows_and_factors():
    network = two_depots()
    checked = audit(spoiled(network, quantity=network.blocks.quantity * 2), plan_of())
    assert (checked.violations, checked.demand) == ((), pytest.approx(30))


def test_the_solvers_blocks_are_never_built(monkeypatch):
    network = two_depots()
    monkeypatch.delattr(block_networks.BlockNetworks, "block")
    assert audit(network, plan_of()).objective == pytest.approx(74.6)


def figures(record, path=""):
    """Every array and price, by its path."""
    parts = record._asdict() if hasattr(record, "_asdict") else getattr(record, "__dataclass_fields__", ())
    if isinstance(record, np.ndarray | float):
        yield path, record
    for name in parts:
        yield from figures(getattr(record, name), f"{path}{name}.")


def test_it_agrees_with_the_solvers_blocks_on_random_tables():
    for seed in range(40):
        network = from_tables(
            **{name: rows for name, rows in _BlockDraw(Random(seed), seed % 3 == 0).tables.items() if rows}
        )
        every_lane = Plan(
            np.zeros(0), np.arange(len(network.lanes)), np.ones(len(network.lanes)), np.zeros(0)
        )
        ours = ChangedTables(network, BlockPlan(((every_lane,),)))
        theirs = BlockNetworks(network)
        for period, scenario in np.ndindex(network.blocks.shape):
            block, rates_used = ours.block(period, scenario, None)
            expected = theirs.block(period, scenario)
            found = dict(figures(block))
            for path, values in figures(expected):
                if not path.startswith(("lanes.", "optional.lane", "optional.modes.")):
                    np.testing.assert_allclose(found[path], values, rtol=1e-12, err_msg=f"{seed} {path}")
            assert_same_lanes(rates_used, expected)


def assert_same_lanes(rates_used, expected):
    by_lane = rates_used.of(range(len(expected.lanes)))
    lanes = [by_lane[lane] for lane in range(len(expected.lanes))]
    np.testing.assert_allclose([lane.capacity for lane in lanes], expected.lanes.capacity)
    np.testing.assert_allclose([lane.unit for lane in lanes], expected.lanes.unit)
    np.testing.assert_allclose([lane.trip for lane in lanes], expected.lane_rules.trip)
    np.testing.assert_allclose([lane.load for lane in lanes], expected.lane_rules.load)
    named = [[capacity, *rates] for lane in lanes for capacity, rates in lane.named.values()]
    wanted = np.column_stack([expected.lane_products.capacity, expected.lane_products.unit])
    np.testing.assert_allclose(np.reshape(named, wanted.shape), wanted)
