"""The flows of a given design, in every kind of network, against an independent MILP."""

import numpy as np
import pytest

from gsc_hpc.flow.design_flows import best_flows
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.model.audit import audit
from gsc_hpc.model.plan import CLOSED
from tests.design_values import ValuedDesigns
from tests.networks import build

DCS = [
    {"id": name, "capacity": 25, "fixed_cost": cost} for name, cost in zip("XYZ", (50, 55, 70), strict=True)
]
LANES = [
    {"origin": dc, "destination": customer, "unit_cost": cost, "unit_co2": 8 - cost}
    for dc, costs in zip("XYZ", ((1, 6), (3, 3), (7, 1)), strict=True)
    for customer, cost in zip("AB", costs, strict=True)
]
CUSTOMERS = [{"id": "A", "demand": 18}, {"id": "B", "demand": 12}]
PLAIN = {"dcs": DCS, "customers": CUSTOMERS, "lanes": LANES}
CAP = {"limits": [{"scope": "total", "metric": "co2", "max": 140}]}
SINGLE_SOURCE = {"customers": [row | {"single_source": "yes"} for row in CUSTOMERS]}
SCENARIOS = {"scenarios": [{"id": "low", "demand_factor": 0.5}, {"id": "high", "demand_factor": 1.2}]}
KINDS = {
    "plain": PLAIN,
    "a limit": PLAIN | CAP,
    "a count of sites": PLAIN | {"limits": [{"scope": "dcs", "metric": "sites", "max": 2}]},
    "single sources": PLAIN | SINGLE_SOURCE,
    "scenarios": PLAIN | SCENARIOS,
    "scenarios and a limit": PLAIN | SCENARIOS | CAP,
    "scenarios and single sources": PLAIN | SCENARIOS | SINGLE_SOURCE,
}


@pytest.mark.parametrize("has_kernels", [True, False])
@pytest.mark.parametrize("kind", KINDS)
def test_every_design_gets_its_value_or_a_proof_that_it_has_no_flows(kind, has_kernels):
    case = ValuedDesigns(KINDS[kind], np.random.default_rng(0), most=8)
    assert np.isinf(case.values).any() and np.isfinite(case.values).any()
    for design, value in zip(case.designs, case.values, strict=True):
        options = case.problem.data.decisions.option[design][None]
        found = best_flows(case.network, options, has_kernels=has_kernels)
        assert (found.value, found.lower_bound) == pytest.approx((value, value), rel=1e-6)
        assert (found.plan is None) == np.isinf(value)
        if found.plan:
            checked = audit(case.network, found.plan)
            assert (checked.violations, checked.objective) == ((), pytest.approx(value))


def one_dc(status="", single_source=""):
    return build(
        dcs=f"id,status\nX,{status}\nY,",
        customers=f"id,demand,single_source\nA,1,{single_source}",
        lanes="origin,destination,unit_cost\nX,A,1\nY,A,2",
    )


@pytest.mark.parametrize("has_kernels", [True, False])
def test_a_design_that_breaks_a_status_has_no_flows(has_kernels):
    found = best_flows(one_dc(status="closed"), np.array([[0, CLOSED]]), has_kernels=has_kernels)
    assert found == ([None], np.inf, np.inf)


def test_a_solve_that_is_stopped_proves_nothing():
    found = best_flows(one_dc(single_source="yes"), np.array([[0, CLOSED]]), work=work_counter(-1))
    assert found == ([None], np.inf, 0.0)
