"""Constraints that only this file declares, each as a column, its rows and its check."""

from math import inf

import numpy as np
import pytest

from gsc_hpc.analysis.baseline import solve_baseline
from gsc_hpc.analysis.design_flows import best_flows
from gsc_hpc.analysis.idle_sites import settle_idle_sites
from gsc_hpc.analysis.infeasibility.diagnosis import diagnose
from gsc_hpc.compile.constraints import CONSTRAINTS, Constraint
from gsc_hpc.compile.problem import SUPPLIES
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.model.audit import audit
from gsc_hpc.model.audit.rules import CHECKS
from gsc_hpc.model.column import Column, Kind
from gsc_hpc.model.derived import with_figures
from gsc_hpc.model.figures import FIGURES
from gsc_hpc.model.plan import CLOSED
from gsc_hpc.studies.designs import Design
from gsc_hpc.studies.recourse import serve
from gsc_hpc.util.clock import Clock
from tests.analysis.infeasibility.test_products_and_rules import in_process  # noqa: F401
from tests.analysis.one_block import binding_of
from tests.networks import build

SHARE = "suppliers.max_share"
SPARE = "options.min_spare"
TABLES = {
    "suppliers": "id,unit_cost,capacity\nCheap,1,\nDear,4,3",
    "dcs": "id,existing\nD,yes",
    "customers": "id,demand\nC,10",
    "lanes": "origin,destination\nCheap,D\nDear,D\nD,C",
}
RUNNING = np.zeros((1, 1), np.int32)


def share_rows(model, rows):
    """x_s ≤ share_s × Σ x"""
    share = model.network.figure(SHARE)
    bought = model.throughput.column[model.decisions.option == SUPPLIES]
    for supplier in np.flatnonzero(np.isfinite(share)):
        is_own = np.arange(len(share)) == supplier
        rows.put(rows.add(np.array([supplier]), upper=0), bought, is_own - share[supplier])


def share_check(block):
    bought = block.places.throughput[: block.network.first_site]
    for supplier, weight in enumerate(bought):
        block.at_most(supplier, "supplies a share of", weight, per=sum(bought))


def spare_rows(model, rows):
    """capacity × y − x ≥ spare, so that the option must run."""
    spare = model.network.figure(SPARE)
    held = np.flatnonzero(spare)
    choices = np.flatnonzero(model.decisions.option >= 0)[held]
    row = rows.add(held, lower=spare[held])
    rows.put(row, choices, model.network.options.capacity[held])
    rows.put(row, model.throughput.column[choices], -1)


def spare_check(block):
    options = block.network.options
    for option, site in enumerate(options.site.tolist()):
        capacity = options.capacity[option] if block.plan.design[site] == option else 0.0
        block.at_least(option, "spares", capacity - block.places.throughput[block.network.first_site + site])


@pytest.fixture
def ruled(monkeypatch):
    """The reader's schema is fixed on import, so the column is declared after the tables are read."""

    def declare(figure, values, **tables):
        monkeypatch.delitem(FIGURES, figure, raising=False)
        network = build(**TABLES | tables)
        name = figure.partition(".")[2]
        blank, rows, check = {SHARE: (inf, share_rows, share_check), SPARE: (0.0, spare_rows, spare_check)}[
            figure
        ]
        monkeypatch.setitem(FIGURES, figure, Column(name, Kind.NUMBER, "", default=blank))
        monkeypatch.setitem(CONSTRAINTS, figure, Constraint(name, rows, lambda x: x.has_figure(figure), True))
        monkeypatch.setitem(CHECKS, figure, check)
        return with_figures(network, {figure: np.array(values)})

    return declare


@pytest.mark.usefixtures("in_process")
def test_the_diagnosis_names_the_cell_and_a_value_that_would_do(ruled):
    cause, remedy = diagnose(ruled(SHARE, [0.5, inf]), Clock(3000))[0]
    assert (
        cause["message"] == "This rule cannot hold, even by itself: the max_share of 0.5 for supplier Cheap."
    )
    assert remedy["changes"] == [
        {"table": "suppliers", "id": "Cheap", "column": "max_share", "value": 0.5, "to": 0.7}
    ]
    assert remedy["smallest"]


@pytest.mark.usefixtures("in_process")
def test_two_cells_may_be_in_conflict(ruled):
    cause, *remedies = diagnose(ruled(SHARE, [0.5, 0.4], suppliers="id\nCheap\nDear"), Clock(3000))[0]
    assert (cause["kind"], len(cause["rules"]), cause["irreducible"]) == ("conflict", 2, True)
    assert [remedy["changes"][0]["to"] for remedy in remedies] == [0.6, 0.5]


def test_a_cell_that_binds_has_its_price(ruled):
    network = ruled(SHARE, [0.8, 0.5])
    (row,) = binding_of(network, best_flows(network, RUNNING, has_kernels=False).plan)
    assert row == {
        "kind": "supplier",
        "name": "Cheap",
        "metric": "max_share",
        "bound": 0.8,
        "shadow_price": pytest.approx(10 * (4 - 1)),
    }


@pytest.mark.usefixtures("in_process")
def test_today_keeps_to_it(ruled):
    assert solve_baseline(ruled(SHARE, [0.8, inf]), False).checked.cost == pytest.approx(8 + 2 * 4)
    assert solve_baseline(ruled(SHARE, [0.5, inf]), False).reason.endswith("such as max_share.")


def test_a_study_says_by_how_much_a_scenario_breaks_it(ruled):
    network = ruled(SHARE, [0.8, inf], scenarios="id,demand_factor\ncalm,1\nboom,3")
    calm, boom = serve(network, Design(RUNNING, None), False, work_counter()).outcomes
    assert not calm.shortfalls
    assert [(x.rule, x.amount) for x in boom.shortfalls] == [
        ("supplier Cheap above its max_share", pytest.approx(0.2))
    ]


def test_an_idle_site_that_it_needs_stays_open(ruled):
    network = ruled(SPARE, [0.0, 5.0, 0.0], dcs="id,capacity\nD,20\nE,5\nF,5")
    plan = best_flows(network, np.arange(3, dtype=np.int32)[None], has_kernels=False).plan
    settled = settle_idle_sites(network, plan)
    assert settled.design.tolist() == [[0, 1, CLOSED]]
    assert not audit(network, settled).violations
