"""A proof is made only where its premise holds."""

from dataclasses import replace

import numpy as np
import pytest

from gsc_hpc.analysis.infeasibility import premises
from gsc_hpc.analysis.infeasibility.diagnosis import diagnose
from gsc_hpc.analysis.infeasibility.quick import is_plainly_infeasible, quick_diagnosis
from gsc_hpc.compile.builder import compile_in_form
from gsc_hpc.compile.problem import Activities, new_activities
from gsc_hpc.util.clock import Clock
from tests.analysis.infeasibility.test_products_and_rules import BOM, DCS
from tests.networks import build

SHORT = DCS | {"dcs": "id,capacity\nA,5\nB,5"}
SMALL_PLANT = BOM | {"plants": "id,capacity\nP,9"}


def with_activity(problem, table, tail, head):
    own = getattr(problem, table)
    added = new_activities(tail, head, np.ones(1), np.zeros((1, own.coefficients.shape[1])), 0)
    return replace(problem, **{table: Activities.join([own, added])})


def opening_stock(problem):
    return with_activity(problem, "supply", problem.balances.super_source, problem.balances.first_customer)


def closing_stock(problem):
    return with_activity(problem, "handling", 0, problem.balances.super_source)


def better_yield(problem):
    inputs = problem.inputs
    return replace(problem, inputs=inputs._replace(amount=np.where(inputs.amount == 3, 2.5, inputs.amount)))


def second_recipe(problem):
    return with_activity(problem, "handling", problem.balances.super_source, problem.handling.head[-1])


@pytest.mark.parametrize(
    ("extended", "tables"),
    [
        (opening_stock, SHORT),
        (opening_stock, SMALL_PLANT),
        (closing_stock, SHORT),
        (better_yield, SMALL_PLANT),
        (second_recipe, SMALL_PLANT),
    ],
)
def test_a_new_kind_of_activity_turns_the_proofs_off(monkeypatch, extended, tables):
    network = build(**tables)
    assert is_plainly_infeasible(network, Clock())
    monkeypatch.setattr(premises, "compile_in_form", lambda *args: extended(compile_in_form(*args)))
    assert quick_diagnosis(network) == []


def test_no_block_is_blamed_where_blocks_do_not_stand_alone(monkeypatch):
    monkeypatch.setattr(premises, "compile_in_form", lambda *args: closing_stock(compile_in_form(*args)))
    rows, _ = diagnose(build(**SHORT, periods="id\n2030\n2031"), Clock())
    assert [row["kind"] for row in rows] == ["incomplete"]
