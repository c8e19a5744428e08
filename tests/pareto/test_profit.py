"""Fronts whose money is cost less revenue plus trading."""

from pathlib import Path

import numpy as np
import pytest

from gsc_hpc.mip.milp import solve_milp
from gsc_hpc.model.audit import audit
from gsc_hpc.model.derived import minimising
from tests.networks import build, write_tables
from tests.pareto.test_pareto import gsc, pareto, totals, workplace  # noqa: F401

# A unit earns 5. Dirty costs 1 and emits 2, Clean costs 3 and emits 1, and an order may be turned down.
TABLES = {
    "dcs": "id,existing,unit_cost,unit_co2\nDirty,1,1,2\nClean,0,3,1",
    "customers": "id,demand,price,unserved_cost\nX,10,5,0\nY,10,5,",
    "lanes": "origin,destination\nDirty,X\nClean,X\nDirty,Y\nClean,Y",
}
TRADED = {"limits": "scope,metric,max,excess_cost,surplus_value\ntotal,co2,30,0.5,0.1"}


@pytest.mark.parametrize("method", ["exact", pytest.param("sadea", marks=pytest.mark.slow)])
@pytest.mark.parametrize(("more", "trading"), [({}, [0, 0, 0]), (TRADED, [5, -0.5, -2])])
def test_the_front_is_of_net_cost(method, more, trading):
    write_tables(Path("net"), **TABLES | more)
    front = pareto(f"net --points 3 --cut 37.5 --method {method}")
    costs = np.add([-80, -50, -20], trading)  # each unit of CO2 avoided loses 2
    assert np.array(totals(front, "cost", "co2")) == pytest.approx(np.c_[costs, [40, 25, 10]], abs=1e-4)
    assert {point["status"] for point in front["points"]} == {"optimal"}
    assert front["today"]["cost"] == pytest.approx(costs[0])
    assert front["cuts"][0]["extra_cost_today"]["value"] == pytest.approx(costs[1] - costs[0], abs=1e-4)
    assert front["cost_axis"].startswith("net cost, which is cost less revenue")
    gsc("verify net out/points/02")


def test_recipes_stock_and_tariffs_follow_the_metrics_when_they_change_places():
    network = build(
        plants="id\nP",
        products="id,price\nmade,100",
        demand="customer,product,quantity,period\nX,made,10,2",
        customers="id\nX",
        lanes="origin,destination,mode,unit_co2,tariff\nP,X,van,2,\nP,X,bike,1,dear",
        tariffs="tariff,from,unit_cost,step_cost\ndear,0,50,50",
        periods="id\n1\n2",
        recipes="recipe,product,output\ndirty,made,1\nclean,made,1",
        site_recipes="site,recipe,capacity,unit_cost,unit_co2\nP,dirty,,1,9\nP,clean,5,40,1",
        stock="site,product,holding_cost,holding_co2\nP,made,30,2",
    )
    found = solve_milp(minimising(network, "co2"), seconds=None, solver="highs")
    least = 10 * 1 + 5 * 2 + 10 * 1
    assert (found.objective, found.lower_bound) == pytest.approx((least, least))
    assert audit(network, found.plan).co2 == pytest.approx(least)
