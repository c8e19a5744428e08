"""A design's LP with returns, recipes, stock, tariffs and income, against independent formulations."""

import numpy as np
import pytest

from gsc_hpc.compile.model import CompiledModel
from gsc_hpc.config import constants
from gsc_hpc.flow.design_flows import best_flows
from gsc_hpc.flow.lp.recourse import LpRecourse
from gsc_hpc.flow.lp.whole_lanes import Effort
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.mip import cbc
from gsc_hpc.model.audit import audit
from gsc_hpc.model.plan import BlockPlan
from tests.circular_networks import random_circular_tables
from tests.flow.test_lp_recourse import WAYS
from tests.networks import build
from tests.oracle_plans import optimal_plan
from tests.wider_networks import network_of


def largest_design(data):
    return np.tile(data.decisions.start[1:] - 1, (data.n_periods, 1))


@pytest.mark.parametrize(
    "seed", [1, 2, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 15))]
)
def test_kept_and_sifted_lps_give_the_optimum_and_heed_a_cutoff(monkeypatch, seed):
    tables = next(tables for tables, best in map(random_circular_tables, range(99 * seed, 9999)) if best)
    network = network_of(tables)
    optimum, plan = optimal_plan(tables, network)
    data = CompiledModel(network)
    design = data.of_options(plan.design, plan.suppliers)
    inner = optimum + data.offset
    for keeps_programs, settings in WAYS:
        for name, setting in settings.items():
            monkeypatch.setattr(constants, name, setting)
        recourse = LpRecourse(
            data, work_counter(), Effort(has_kernels=False), data if keeps_programs else None
        )
        recourse.relaxed(largest_design(data))  # for a basis to start from
        cut = recourse.solve(design, data.scenarios, cutoff=0.9 * inner)
        assert 0.9 * inner * (1 - 1e-6) <= data.risk.objective(cut.bound) <= inner * (1 + 1e-6)
        flows = recourse.solve(design, data.scenarios, cutoff=1.001 * inner)
        found = data.risk.objective(flows.value), data.risk.objective(flows.bound)
        assert found == pytest.approx((inner, inner), rel=2e-6)
        checked = audit(network, BlockPlan(tuple(zip(*flows.plans, strict=True))))
        assert (checked.violations, checked.objective + data.offset) == (
            (),
            pytest.approx(found[0], rel=1e-7),
        )


def test_set_ups_over_many_periods_are_those_of_wagner_and_whitin():
    demand = np.random.default_rng(1).integers(20, 200, 24)
    least = [0.0]  # for the first so many periods
    for end in range(1, len(demand) + 1):
        held = [(demand[start:end] * np.arange(end - start)).sum() for start in range(end)]
        least.append(min(before + 700 + holding for before, holding in zip(least, held, strict=True)))
    network = build(
        plants="id,status,tariff\nP,open,set-up",
        tariffs="tariff,from,step_cost\nset-up,0,700",
        customers="id,demand\nC,1",
        lanes="origin,destination\nP,C",
        stock="site,holding_cost\nP,1",
        periods="id,demand_factor\n" + "\n".join(f"{n},{each}" for n, each in enumerate(demand)),
    )
    flows = best_flows(network, np.zeros((len(demand), 1), np.int32), has_kernels=False)
    found = flows.value, flows.lower_bound, audit(network, flows.plan).objective
    assert found == pytest.approx([least[-1]] * 3, rel=1e-6)


def places(prefix, count, figure):
    points = np.random.default_rng(count).random((count, 2)) * 99
    return "\n".join(f"{prefix}{n},{figure},{x},{y}" for n, (x, y) in enumerate(points))


def rows_when_sifted(monkeypatch):
    """Of each LP that the simplex gets from now on."""
    rows = []
    load = cbc.PersistentLp.__init__

    def load_and_count(lp, program, *others):
        rows.append(len(program.row_lower))
        load(lp, program, *others)

    monkeypatch.setattr(cbc.PersistentLp, "__init__", load_and_count)
    monkeypatch.setattr(constants, "UNGUIDED_LP_COLUMNS", 0)
    monkeypatch.setattr(constants, "PERSISTENT_LP_COLUMNS", 0)
    return rows


def test_returns_leave_few_rows_in_a_sifted_lp(monkeypatch):
    network = build(
        products="id\nnew\nused",
        dcs="id,capacity,x,y\n" + places("D", 6, 140),
        customers="id,demand,x,y\n" + places("C", 500, 1),
        demand="customer,product,quantity\n" + "\n".join(f"C{n},new,1" for n in range(500)),
        modes="id,origin_type,destination_type,cost_per_km\nout,dc,customer,1\nback,customer,dc,2",
        returns="returned,rate\nused,0.5",
        recipes="recipe,product,input\nbury,used,1",
        site_recipes="site,recipe\nD0,bury\nD1,bury\nD2,bury",
    )
    data = CompiledModel(network)
    whole = LpRecourse(data, work_counter()).relaxed(largest_design(data))
    rows = rows_when_sifted(monkeypatch)
    assert LpRecourse(data, work_counter()).relaxed(largest_design(data)) == pytest.approx(whole, rel=1e-9)
    assert whole[0] < np.inf
    assert max(rows) < 500


def test_the_steps_of_unused_lanes_stay_out_of_a_sifted_lp(monkeypatch):
    network = build(
        dcs="id,capacity,x,y\n" + places("D", 20, 85),
        customers="id,demand,x,y\n" + places("C", 150, 10),
        modes="id,cost_per_km,tariff\nroad,1,drop",
        tariffs="tariff,from,step_cost\ndrop,0,90",
    )
    data = CompiledModel(network)
    whole = LpRecourse(data, work_counter()).relaxed(largest_design(data))
    rows = rows_when_sifted(monkeypatch)
    flows = LpRecourse(data, work_counter()).solve_tied(largest_design(data), data.scenarios)
    checked = audit(network, flows.make_plan())
    assert (checked.violations, checked.objective) == ((), pytest.approx(flows.value[0], rel=1e-9))
    assert flows.bound == pytest.approx(whole, rel=1e-9)
    assert max(rows) < len(network.lanes)  # the whole LP has two for each lane
