"""The LP recourse against an independent MILP, and the LPs into which it splits a network."""

import numpy as np
import pytest

from gsc_hpc.compile.model import CompiledModel
from gsc_hpc.config import constants
from gsc_hpc.flow.lp.recourse import LpRecourse
from gsc_hpc.flow.lp.subproblems import FlowProgram
from gsc_hpc.flow.lp.whole_lanes import Effort
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.model.audit import audit
from gsc_hpc.model.plan import BlockPlan
from tests.networks import build
from tests.wider_networks import network_of, random_tables

SIFTED = dict.fromkeys(
    ("PERSISTENT_LP_COLUMNS", "UNGUIDED_LP_COLUMNS", "INNER_RIVALS", "RIVALS_PER_ORDER", "BALANCED_ORDERS"), 0
) | {"FIRST_RIVALS": 1, "WHOLE_LP_COLUMNS": 0}
WAYS = ((True, {}), (False, {}), (True, {"PERSISTENT_LP_COLUMNS": 0}), (True, SIFTED))


@pytest.mark.parametrize("has_blocks", [False, True])
@pytest.mark.parametrize(
    "seed", [*range(3), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 25))]
)
def test_kept_and_sifted_lps_give_each_designs_value(monkeypatch, seed, has_blocks):
    from tests.block_networks import random_block_tables
    from tests.design_values import ValuedDesigns

    draws = map(random_block_tables if has_blocks else random_tables, range(1000 * seed, 1000 * seed + 99))
    tables = next(tables for tables, optimum in draws if optimum and len(network_of(tables).sites))
    case = ValuedDesigns(tables, np.random.default_rng(seed), most=6)
    data = CompiledModel(case.network)
    n_choices = len(case.problem.allowed) // data.n_periods
    n_sites = len(case.network.sites)
    for keeps_programs, settings in WAYS:
        for name, setting in settings.items():
            monkeypatch.setattr(constants, name, setting)
        recourse = LpRecourse(
            data, work_counter(), Effort(has_kernels=False), case if keeps_programs else None
        )
        for flat, value in zip(case.designs, case.values, strict=True):
            design = flat.reshape(data.n_periods, -1) % n_choices
            if n_choices != len(data.decisions.site):  # here the suppliers are sites too
                design = data.of_options(case.problem.data.decisions.option[design[:, -n_sites:]])
            flows = recourse.solve(design, data.scenarios)
            found = data.risk.objective(flows.value)
            assert (found, data.risk.objective(flows.bound)) == pytest.approx((value, value), rel=2e-5)
            if found < np.inf:
                checked = audit(case.network, BlockPlan(tuple(zip(*flows.plans, strict=True))))
                assert (checked.violations, checked.objective) == ((), pytest.approx(found, rel=1e-7))


@pytest.mark.parametrize(
    ("limit", "expected"),
    [("total,co2,50,", 3), ("total,co2,50,all", 1), ("total,co2,1e9,all", 3), ("dcs,sites,4,all", 3)],
)
def test_periods_are_one_lp_only_where_a_row_on_their_flows_can_bind(limit, expected):
    data = CompiledModel(
        build(
            dcs="id\nD\nE",
            customers="id,demand\nC,10",
            lanes="origin,destination,unit_cost,unit_co2\nD,C,1,3\nE,C,2,1",
            periods="id\n1\n2\n3",
            limits=f"scope,metric,max,period\n{limit}",
        )
    )
    assert len(FlowProgram(data, data.permitted, data.scenarios).subproblems) == expected
