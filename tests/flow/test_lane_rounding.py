"""Plans for designs with many lanes to make whole."""

import numpy as np
import pytest

from gsc_hpc.compile.model import CompiledModel
from gsc_hpc.config import constants
from gsc_hpc.flow.lp.recourse import LpRecourse
from gsc_hpc.flow.lp.rounding import round_lanes, with_fewer_trips
from gsc_hpc.flow.lp.sifting import SiftedLp, WarmStart
from gsc_hpc.flow.lp.subproblems import FlowProgram
from gsc_hpc.flow.lp.whole_lanes import Aim, Effort, whole_lanes
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.mip import cbc
from gsc_hpc.model.audit import audit
from gsc_hpc.model.plan import BlockPlan
from tests.mip.test_conditioning import deep_bom
from tests.networks import build


def quarries(**tables):
    """No quarry's output is a whole number of lorries."""
    rng = np.random.default_rng(0)
    suppliers = [
        f"Q{n},{400 * rng.integers(5, 40) + 100},{rng.integers(600)},{rng.integers(600)}" for n in range(200)
    ]
    plants = [f"K{n},435300,9e6,{x},{y}" for n, (x, y) in enumerate(rng.integers(600, size=(4, 2)))]
    return build(
        suppliers="\n".join(["id,capacity,x,y", *suppliers]),
        plants="\n".join(["id,capacity,fixed_cost,x,y", *plants]),
        customers="id,demand,x,y\nMarket,1451001,300,300",
        modes="""id,origin_type,destination_type,cost_per_km,load,trip_cost
            lorry,supplier,plant,0.4,400,900
            pipe,plant,customer,0.001,,""",
        **tables,
    )


def with_all_open(network):
    data = CompiledModel(network)
    program = FlowProgram(data, data.permitted, data.scenarios)
    (own,) = program.subproblems
    lp = SiftedLp(own.program, own.roles, WarmStart.cold(own.program), None, work_counter())
    return program.form, own.parts, lp, program.bounds(data.decisions.start[None, 1:] - 1)


@pytest.fixture
def solves(monkeypatch):
    calls = []
    solve = cbc.PersistentLp.solve
    monkeypatch.setattr(cbc.PersistentLp, "solve", lambda *given: calls.append(1) or solve(*given))
    return calls


def test_many_trip_lanes_take_few_solves_and_lose_no_more_than_rounding_up(solves):
    network = quarries()
    form, parts, lp, bounds = with_all_open(network)
    relaxed = lp.solve(*bounds)
    rounded_up = audit(network, form.plan(relaxed.x)).objective
    found = whole_lanes(
        parts,
        lp,
        bounds,
        relaxed,
        Aim(np.inf, 1e-2 * relaxed.bound, len(relaxed.x)),
        Effort(),
        work_counter(),
    )
    checked = audit(network, form.plan(found.x))
    assert (checked.violations, checked.objective) == ((), pytest.approx(form.values(found.x)[0], rel=1e-9))
    assert found.bound < found.value
    assert checked.objective <= rounded_up * (1 + 1e-12)
    assert len(solves) < 20


def test_so_do_they_over_periods_and_scenarios(solves):
    network = quarries(periods="id,demand_factor\nA,1\nB,0.9", scenarios="id,demand_factor\nlow,0.8\nhigh,1")
    data = CompiledModel(network)
    design = np.tile(data.decisions.start[1:] - 1, (2, 1))
    flows = LpRecourse(data, work_counter(), Effort(has_kernels=False)).solve(design, np.arange(2))
    checked = audit(network, BlockPlan(tuple(zip(*flows.plans, strict=True))))
    assert (checked.violations, checked.objective) == ((), pytest.approx(flows.value.mean(), rel=1e-9))
    assert len(solves) < 4 * 20 + 2 * constants.TRIP_TRIALS


def test_a_last_trip_is_dropped_where_parcels_take_its_load_for_less():
    network = build(
        plants="id,x,y\nP,0,0",
        dcs="id,x,y\nD,1,0\nE,0,1",
        customers="id,demand\nA,21\nB,28",
        lanes="""origin,destination,mode,unit_cost,load,trip_cost
            P,D,truck,0,10,10\nP,D,parcel,3,,\nP,E,truck,0,10,10\nP,E,parcel,3,,\nD,A,van,0,,\nE,B,van,0,,""",
    )
    form, parts, lp, bounds = with_all_open(network)
    rounded = round_lanes(parts, lp, bounds, lp.solve(*bounds).x)
    checked = audit(network, form.plan(with_fewer_trips(parts, lp, bounds, rounded)))
    assert form.values(rounded)[0] == pytest.approx(30 + 30)
    assert (checked.violations, checked.objective) == ((), pytest.approx(20 + 3 + 30))


def test_split_orders_are_given_one_source_even_if_their_largest_has_no_room():
    network = build(
        dcs="id,capacity\nNear,16\nFar,100",
        customers="id,demand,single_source\nA,10,yes\nB,10,yes",
        lanes="origin,destination,unit_cost\nNear,A,1\nNear,B,1\nFar,A,9\nFar,B,5",
    )
    form, parts, lp, bounds = with_all_open(network)
    x = round_lanes(parts, lp, bounds, lp.solve(*bounds).x)
    checked = audit(network, form.plan(x))
    assert (checked.violations, checked.objective) == (
        (),
        pytest.approx(10 + 90),
    )  # B takes Near, which leaves no room for A


def test_a_plan_with_products_balances_in_spite_of_the_lps_noise():
    network = deep_bom(3)
    form, _, lp, bounds = with_all_open(network)
    formulation = form.parts[0].formulation
    x = lp.solve(*bounds).x
    exact = audit(network, form.plan(x)).objective
    x[formulation.x] *= 1 + np.random.default_rng(0).uniform(-1e-4, 1e-4, len(formulation.x))
    checked = audit(network, form.plan(x))
    assert (checked.violations, checked.objective) == ((), pytest.approx(exact, rel=1e-9))
