"""Why a network with recipes, machines, returns, stock or stages has no plan. An oracle tries each remedy."""

import pytest

import gsc_hpc
from gsc_hpc.analysis.infeasibility.diagnosis import diagnose
from gsc_hpc.analysis.infeasibility.quick import quick_diagnosis
from gsc_hpc.util.clock import Clock
from tests.analysis.infeasibility.mending import mended
from tests.circular_networks import random_circular_tables
from tests.circular_oracle import CircularOracle

ENDS = [("S", "Lodz"), ("Lodz", "C")]
PLAIN = {
    "suppliers": [{"id": "S"}],
    "plants": [{"id": "Lodz"}],
    "customers": [{"id": "C"}],
    "products": [{"id": "can"}],
    "demand": [{"customer": "C", "product": "can", "quantity": 10}],
    "lanes": [{"origin": origin, "destination": to, "unit_cost": 1} for origin, to in ENDS],
}
SEASONS = PLAIN | {"periods": [{"id": "Q1", "stage": "y"}, {"id": "Q2", "stage": "y", "demand_factor": 3}]}
PRESS = [
    {"recipe": "press", "product": "sheet", "input": 1},
    {"recipe": "press", "product": "can", "output": 1},
    {"recipe": "press", "product": "scrap", "output": 0.5},
]
SCRAP = PLAIN | {
    "products": [{"id": "can"}, {"id": "sheet"}, {"id": "scrap"}],
    "recipes": PRESS,
    "site_recipes": [{"site": "Lodz", "recipe": "press"}],
}
RETURNS = PLAIN | {
    "products": [{"id": "can"}, {"id": "empty"}],
    "returns": [{"returned": "empty", "rate": 0.5}],
    "lanes": [*PLAIN["lanes"], {"origin": "C", "destination": "Lodz", "unit_cost": 1}],
    "recipes": [{"recipe": "bury", "product": "empty", "input": 1}],
    "site_recipes": [{"site": "Lodz", "recipe": "bury", "capacity": 2}],
}
STOCK = {"site": "Lodz", "product": "can"}
CASES = {
    "scrap": (SCRAP, "Nothing can use the scrap that plant Lodz makes", "a recipe that disposes of scrap"),
    "recipe capacity": (RETURNS, "Nothing can use all of the empty", "recipe bury at plant Lodz from 2 to 5"),
    "quota": (
        RETURNS
        | {"customers": [{"id": "C", "uncollected_cost": 1}]}
        | {"limits": [{"scope": "customers", "metric": "collected", "min": 0.9}]},
        "the most that any plan reaches is 0.4",
        "share of returns collected from 0.9 to 0.4",
    ),
    "hours": (
        SEASONS
        | {"machines": [{"site": "Lodz", "machine": "oven", "hours": 80}]}
        | {"machine_hours": [{"machine": "oven", "product": "can", "hours": 2}]}
        | {"changes": [{"table": "machines", "column": "hours", "factor": 0.5, "period": "Q2"}]},
        "the hours for machine oven at plant Lodz",
        "from 40 to 60 in Q2, by a last row in changes",
    ),
    "storage": (
        SEASONS | {"plants": [{"id": "Lodz", "capacity": 20, "storage": 4}], "stock": [STOCK]},
        "the storage of 4 for plant Lodz",
        "storage of plant Lodz from 4 to 10",
    ),
    "final": (
        SEASONS | {"suppliers": [{"id": "S", "capacity": 22}], "stock": [STOCK | {"final": 9}]},
        "the final of 9 for the stock of can at plant Lodz",
        "from 9 to 4",
    ),
    "initial": (
        PLAIN | {"stock": [STOCK | {"initial": 30, "max": 15}]},
        "the can that plant Lodz starts with",
        "from 15 to 20",
    ),
    "cumulative": (
        SEASONS | {"suppliers": [{"id": "S", "capacity": 15}], "stock": [STOCK | {"initial": 4}]},
        "The orders up to the end of Q2 come to 40, but",
        "supplier S from 15 to 18",
    ),
    "budget": (
        PLAIN
        | {"plants": [{"id": "Lodz", "open_cost": 70}]}
        | {"limits": [{"scope": "total", "metric": "investment", "max": 50}]},
        "the least that any plan reaches is 70",
        "total investment from 50 to 70",
    ),
    "stage": (
        SEASONS
        | {"plants": [{"id": "Lodz", "status": "open"}]}
        | {"changes": [{"table": "plants", "column": "status", "value": "closed", "period": "Q2"}]},
        "open by status in Q1 and closed in Q2",
        "status of plant Lodz, now closed in Q2",
    ),
}
QUICK = ("scrap", "stage")


def read(tables):
    return gsc_hpc.from_tables(**{name: rows for name, rows in tables.items() if rows})


@pytest.mark.parametrize(
    "name", [x if x in QUICK else pytest.param(x, marks=pytest.mark.slow) for x in CASES]
)
def test_the_cause_is_named_and_every_remedy_works(name):
    tables, cause, remedy = CASES[name]
    assert CircularOracle(tables).optimum() is None
    rows, _ = diagnose(read(tables), Clock())
    remedies = [row for row in rows if row["kind"] == "relaxation"]
    assert any(cause in row["message"] for row in rows), rows
    assert any(remedy in row["message"] for row in remedies), rows
    for row in remedies:
        assert CircularOracle(mended(tables, row["changes"])).optimum() is not None, row


def test_returns_that_nothing_can_take_need_no_solver():
    recipes = [*RETURNS["recipes"], {"recipe": "bury", "product": "ash", "output": 1}]
    tables = RETURNS | {"recipes": recipes, "products": [*RETURNS["products"], {"id": "ash"}]}
    (row,) = quick_diagnosis(read(tables))
    assert row["message"].startswith("Nothing can take the empty that customer C returns")


@pytest.mark.parametrize(
    "tables",
    [
        SEASONS | {"suppliers": [{"id": "S", "capacity": 20}], "stock": [STOCK]},
        PLAIN | {"limits": [{"scope": "total", "metric": "cost", "max": 1, "excess_cost": 2}]},
        # A run makes its own input.
        SCRAP | {"recipes": [{"recipe": "press", "product": "can", "input": 1, "output": 2}]},
    ],
)
def test_what_stock_a_fine_or_a_circle_allows_is_not_called_infeasible(tables):
    assert CircularOracle(tables).optimum() is not None
    assert quick_diagnosis(read(tables)) == []


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_no_feasible_draw_is_called_infeasible(seed):
    tables, optimum = random_circular_tables(seed)
    assert optimum is None or quick_diagnosis(read(tables)) == []
