"""Shadow prices against the audited flows of the same design, in a network that has one figure eased."""

from dataclasses import replace

import numpy as np
import pytest

from gsc_hpc.analysis.capacity_use import tight_bounds
from gsc_hpc.analysis.per_block import each_block, with_later_changes
from gsc_hpc.analysis.sensitivity.design_lp import FOR_A_NETWORK, design_lp
from gsc_hpc.analysis.sensitivity.rows import LimitSide, tight_sides
from gsc_hpc.analysis.volumes import PlanVolumes
from gsc_hpc.flow.design_flows import best_flows
from gsc_hpc.model.audit import audit
from gsc_hpc.model.blocks import EACH, NO_METRIC, Change
from gsc_hpc.model.limit_rows import is_on_design, limit_sides
from tests.analysis.infeasibility.test_circular import PLAIN, SEASONS, STOCK
from tests.analysis.test_circular_plans import FREE_LANES, prices, solved
from tests.circular_networks import random_circular_tables

STEP = 1e-4


def eased_cells(network, plan, checked, lp):
    for period, scenario, block, own in each_block(network, plan):
        totals = checked.blocks[period][scenario]
        is_last = period + 1 == len(plan.plans)
        for bound in tight_bounds(PlanVolumes(block, own, totals), totals.readings, is_last):
            step = STEP * (bound.size or 1)
            size = bound.size + (-step if bound.is_min else step)
            rows = np.array([bound.row], np.int32)
            change = Change(bound.path, NO_METRIC, rows, size, np.nan, period, scenario)
            price = lp.volume_price(bound, period, [scenario])
            yield bound.path, price, with_later_changes(network, [change]), step


def eased_limits(network, plan, checked, lp):
    sides = [
        (x.limit, x.sign < 0 or x.limit.metric in ("service", "collected")) for x in limit_sides(network)
    ]
    for number, period, _, figure, slack in checked.limits:
        limit = network.limits[number]
        for is_min in tight_sides(limit, figure) if np.isfinite(slack) and not is_on_design(limit) else ():
            side = LimitSide(number, limit, is_min)
            step = STEP * (side.size or 1)
            eased = replace(limit, min=limit.min - step) if is_min else replace(limit, max=limit.max + step)
            limits = [*network.limits[:number], *network.limits[number + 1 :], replace(eased, period=period)]
            if limit.period == EACH:
                limits += [
                    replace(limit, period=other) for other in range(len(plan.plans)) if other != period
                ]
            price = lp.limit_price(sides.index((limit, is_min)), side, period)
            yield limit.metric, price, replace(network, limits=tuple(limits)), step


def prices_and_savings(network, plan, checked):
    lp = design_lp(network, plan, checked, FOR_A_NETWORK)
    for find in (eased_limits, eased_cells):
        for name, price, eased, step in find(network, plan, checked, lp):
            flows = best_flows(eased, plan.design, plan.suppliers, has_kernels=False).plan
            yield name, price, (checked.objective - audit(eased, flows).objective) / step


STEPS = [{"tariff": "bulk", "from": 0, "unit_cost": 3}, {"tariff": "bulk", "from": 4, "unit_cost": 1}]
SHORT = PLAIN | {"customers": [{"id": "C", "unserved_cost": 50}], "lanes": FREE_LANES[:2]}


@pytest.mark.parametrize("seed", [2, 3, 8])
def test_a_price_is_what_solving_again_saves(seed):
    found = list(prices_and_savings(*solved(random_circular_tables(seed)[0])))
    assert any(price for _, price, _ in found)
    for name, price, saving in found:
        assert price == pytest.approx(saving, rel=1e-3, abs=1e-2), name


@pytest.mark.parametrize(("kind", "capacity"), [("incremental", 6), ("all_units", 6), ("all_units", 4)])
def test_one_more_unit_pays_the_rate_of_its_step(kind, capacity):
    tables = SHORT | {
        "suppliers": [{"id": "S", "capacity": capacity, "tariff": "bulk"}],
        "tariffs": [step | {"kind": kind} for step in STEPS],
    }
    assert prices(tables) == pytest.approx({("S", "capacity", None): 50 - 1})


@pytest.mark.parametrize(("fine", "expected"), [(4, {("S", "capacity", None): 50 - 2 * 4}), (40, None)])
def test_a_soft_limit_binds_only_if_it_is_not_passed(fine, expected):
    tables = SHORT | {
        "suppliers": [{"id": "S", "capacity": 6, "unit_co2": 2}],
        "limits": [{"scope": "total", "metric": "co2", "max": 8, "excess_cost": fine}],
    }
    assert prices(tables) == pytest.approx(expected or {("total", "co2", None): 50 / 2})


def test_stock_on_its_least_or_most_is_priced_across_periods():
    tables = SEASONS | {"customers": [{"id": "C", "unserved_cost": 12}]}
    tables["suppliers"] = [{"id": "S", "capacity": 20}]
    names = set()
    for rule in ({"holding_cost": 30, "min": 2}, {"holding_cost": 1, "max": 4, "loss": 0.1}):
        for name, price, saving in prices_and_savings(*solved(tables | {"stock": [STOCK | rule]})):
            assert price == pytest.approx(saving, rel=1e-3, abs=1e-4), name
            names |= {name} if price else set()
    assert names >= {"optional.stock.min", "optional.stock.max"}
