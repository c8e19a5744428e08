from math import inf, nan

import pytest

from gsc_hpc.model.audit import audit
from tests import worked
from tests.worked import edited, limit


def violations(tables=None, **plan):
    return "\n".join(audit(worked.network(**tables or {}), worked.plan(**plan)).violations)


def test_totals_match_the_paper_calculation():
    checked = audit(worked.network(), worked.plan())
    assert checked.violations == ()
    assert {name: getattr(checked, name) for name in worked.TOTALS} == worked.TOTALS
    assert checked.blocks[0][0].throughput == (10, 0, 10)


@pytest.mark.parametrize(
    ("plan", "complaint"),
    [
        ({"quantity": (10, 10, 5, 5)}, "customer A receives 5 for a demand of 6"),
        ({"quantity": (10, 10, 5, 5)}, "customer B receives 5 for a demand of 4"),
        ({"quantity": (9, 10, 6, 4)}, "plant P1 receives 9 but sends 10"),
        ({"quantity": (11, 11, 6, 4)}, "dc D1 receives 11 but sends 10"),
        ({"design": (0, -1, 3)}, "plant P1 handles 10, above its capacity of 5"),
        ({"design": (1, -1, -1)}, "dc D1 does not run"),
        ({"design": (2, -1, 3)}, "not its own"),
        ({"design": (9, -1, 3)}, "not its own"),
        ({"design": (1, -1)}, "shape"),
        ({"production": (7, 3)}, "energy sun at plant P1 handles 7"),
        ({"production": (6, 3)}, "makes 9 on its energies"),
        ({"production": (-1, 11)}, "negative"),
        ({"production": (6, inf)}, "not a finite number"),
        ({"quantity": (10, nan, 6, 4)}, "not a finite number"),
        ({"quantity": (10, 10, -6, 4)}, "to customer A has the negative"),
        ({"lanes": (0, 2, 4, 6)}, "does not exist"),
        ({"lanes": (0, 2, 4, 4)}, "more than once"),
    ],
)
def test_corrupted_plan_is_caught(plan, complaint):
    assert complaint in violations(**plan)


@pytest.mark.parametrize(
    ("tables", "complaint"),
    [
        (edited("suppliers", "S,12", "S,9"), "supplier S handles 10"),
        (edited("lanes", "D1,15", "D1,9"), "lane from plant P1 to dc D1 handles 10"),
        ({"dcs": "id,status\nD1,closed"}, "dc D1 has the status closed"),
        ({"plants": "id,option,status\nP1,a,\nP1,b,\nP2,,open"}, "plant P2 has the status open"),
        (limit("plants,sites,,2"), "sites of plants is 1, below"),
    ],
)
def test_plan_that_breaks_the_tables_is_caught(tables, complaint):
    assert complaint in violations(tables)


@pytest.mark.parametrize(
    ("subject", "figure"),
    [
        ("total,co2", 55),
        ("total,sites", 2),
        ("suppliers,co2", 20),
        ("plants,cost", 102),
        ("dcs,water", 10),
        ("transport,cost", 44),
        ("P1,co2", 25),
        ("P2,cost", 7),
    ],
)
def test_limit_holds_at_its_figure_and_not_below(subject, figure):
    assert not violations(limit(f"{subject},{figure},"))
    assert "above the limit" in violations(limit(f"{subject},{figure - 1},"))


def test_tolerance_is_relative_to_the_order_not_to_the_network():
    tables = {"suppliers": "id\nS", "customers": "id,demand\nbig,1e9\nsmall,1"}
    network = worked.build(**tables, lanes="origin,destination\nS,big\nS,small")
    assert not audit(network, worked.plan((), (0, 1), (1e9 + 100, 1), ())).violations
    assert audit(network, worked.plan((), (0, 1), (1e9, 0.99), ())).violations
