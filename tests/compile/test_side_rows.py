"""Rows of every sign, on every kind of column, which no solver knows of, against the independent MILP."""

import numpy as np
import pytest

import gsc_hpc
from gsc_hpc.bound.dual import DualWarmStart, LagrangianDual
from gsc_hpc.compile.builder import compile_problem
from gsc_hpc.compile.constraints import CONSTRAINTS, Constraint
from gsc_hpc.config.constants import FIRST_STEP, ROOT_VOLUME
from gsc_hpc.errors import SolverError
from gsc_hpc.flow.product_problem import flow_problem
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.mip import highs
from gsc_hpc.mip.formulation import Formulation
from gsc_hpc.mip.program import MipRequest
from tests.bound_checks import SLACK
from tests.networks import build
from tests.wider_networks import network_of, random_tables
from tests.wider_oracle import WiderOracle

ONE = np.zeros(1, np.int32)


def lane_weight(model):
    return model.products.weight[model.products.product]


def rail_share(model, rows):
    """Rail carries a fifth of all the weight on lanes."""
    lanes = model.network.lanes
    is_rail = np.array(lanes.mode_names)[lanes.mode[model.products.lane]] == "rail"
    rows.put(rows.add(ONE, lower=0), model.transport.column, (is_rail - 0.2) * lane_weight(model))


def least_between_dcs(model, rows):
    """Lanes between DCs carry 70, which is more than is ordered, so that some must go round."""
    network = model.network
    ends = np.array([network.lanes.origin, network.lanes.destination])[:, model.products.lane]
    is_between = ((ends >= network.first_dc) & (ends < network.first_customer)).all(axis=0)
    rows.put(rows.add(ONE, lower=70), model.transport.column, is_between * lane_weight(model))


def even_dcs(model, rows):
    """The first two DCs pass the same weight."""
    site = model.decisions.site - model.network.first_dc
    rows.put(rows.add(ONE, 0, 0), model.throughput.column, (site == 0) * 1.0 - (site == 1))


def rival_dcs(model, rows):
    """At most one of the first two DCs runs."""
    site = model.decisions.site - model.network.first_dc
    rows.put(rows.add(ONE, upper=1), np.flatnonzero(np.isin(site, [0, 1]) & model.decisions.is_open), 1)


class Oracle(WiderOracle):
    def __init__(self, tables, rule):
        self.carried = []
        super().__init__(tables)
        first, second = (
            {m: self._sum(self.figures[dc, m]) for m in ("throughput", "sites")} for dc in ("D1", "D2")
        )
        if rule is rail_share:
            self._between(
                0, self._sum(((mode == "rail") - 0.2) * x for _, _, mode, x in self.carried), np.inf
            )
        elif rule is least_between_dcs:
            between = (x for a, b, _, x in self.carried if self.tier[a] == self.tier[b] == "dcs")
            self._between(70, self._sum(between), np.inf)
        elif rule is even_dcs:
            self._between(0, first["throughput"] - second["throughput"], 0)
        else:
            self._between(-np.inf, first["sites"] + second["sites"], 1)

    def _add_lane(self, origin, destination, mode, rows):
        before = {good: len(self.outflow[origin, good]) for good in self.weight}
        super()._add_lane(origin, destination, mode, rows)
        for good, weight in self.weight.items():
            self.carried += [
                (origin, destination, mode, weight * x) for x in self.outflow[origin, good][before[good] :]
            ]


def register(monkeypatch, rule):
    """The quick checks relax a network to format 1, and a real column would be lost on the way too."""
    constraint = Constraint("trial", rule, lambda network: network.format_version > 1, False)
    monkeypatch.setitem(CONSTRAINTS, "lanes.trial", constraint)


def drawn(rule, seed):
    """A network whose optimum the rule raises, and that optimum."""
    tables, _ = random_tables(seed)
    for row in tables["plants"] + tables["dcs"]:
        row.setdefault("capacity", 300)
    optimum = Oracle(tables, rule).optimum()
    assert optimum > 1.001 * WiderOracle(tables).optimum()
    return network_of(tables), optimum


SEEDS = {rail_share: (14, 24, 29), least_between_dcs: (47, 59, 154), even_dcs: (17, 37), rival_dcs: (30, 52)}


@pytest.mark.parametrize(("rule", "seed"), [(rule, seed) for rule in SEEDS for seed in SEEDS[rule]])
def test_the_milp_has_the_optimum_and_the_bound_is_not_above_it(monkeypatch, rule, seed):
    register(monkeypatch, rule)
    network, optimum = drawn(rule, seed)
    problem = flow_problem(compile_problem(network, objective_is_final=True))
    form = Formulation(problem.full_model, "strong")
    request = MipRequest(np.inf, 0.0, 0, False, None, None, lambda x: None, lambda bound: None)
    assert form.cost @ highs.branch_and_cut(form.program, request).x == pytest.approx(optimum, rel=1e-6)

    dual = LagrangianDual(problem, work_counter())
    start = DualWarmStart(dual.function.initial_multipliers(), FIRST_STEP)
    assert (
        0.3 * optimum < dual.solve(problem.allowed, start, 2 * optimum, ROOT_VOLUME).bound < optimum * SLACK
    )


@pytest.mark.parametrize(("rule", "seed"), [(rail_share, 24), (even_dcs, 37), (rival_dcs, 30)])
def test_the_search_proves_the_optimum(monkeypatch, rule, seed):
    register(monkeypatch, rule)
    network, optimum = drawn(rule, seed)
    result = gsc_hpc.solve(network, generations=30, islands=1, workers=1)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=1e-6)


def test_a_row_that_an_endless_circle_could_meet_is_refused(monkeypatch):
    register(monkeypatch, even_dcs)
    network = build(
        suppliers="id\nS",
        dcs="id,fixed_cost\nD1,1\nD2,1",
        customers="id,demand\nC,5",
        lanes="origin,destination,unit_cost\nS,D1,1\nD1,D2,1\nD2,D1,1\nD1,C,1",
    )
    with pytest.raises(SolverError, match="trial could be met by sending goods round"):
        compile_problem(network)
