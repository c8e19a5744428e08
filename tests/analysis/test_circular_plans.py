"""Cost to serve, the breakdown and what binds, with recipes, machines, returns, stock and tariffs."""

import pytest

from gsc_hpc.analysis.sensitivity.binding import binding
from gsc_hpc.model.audit import audit
from gsc_hpc.results.plan_tables import PlanTables
from tests.analysis.infeasibility.test_circular import PLAIN, PRESS, RETURNS, SEASONS, STOCK, read
from tests.circular_networks import random_circular_tables
from tests.oracle_plans import optimal_plan

FREE_LANES = [
    {"origin": origin, "destination": to, "unit_cost": 0}
    for origin, to in [("S", "Lodz"), ("Lodz", "C"), ("Lodz", "K")]
]
TWO = PLAIN | {"customers": [{"id": "C"}, {"id": "K"}], "lanes": FREE_LANES}


def solved(tables):
    network = read(tables)
    _, plan = optimal_plan(tables, network)
    return network, plan, audit(network, plan)


def by_customer(tables, column="cost"):
    return list(PlanTables(*solved(tables)).tables()["customers"][column])


def orders(**of_k):
    return [*PLAIN["demand"], {"customer": "K", "product": "can", "quantity": 10} | of_k]


def test_outputs_share_a_run_by_weight_and_bear_its_waste():
    lids = [
        {"recipe": "press", "product": "lid", "output": 1},
        {"recipe": "dump", "product": "scrap", "input": 1},
    ]
    tables = TWO | {
        "products": [{"id": "can", "weight": 3}, {"id": "lid"}, {"id": "sheet"}, {"id": "scrap"}],
        "demand": orders(product="lid"),
        "suppliers": [{"id": "S", "unit_cost": 2}],
        "recipes": PRESS + lids,
        "site_recipes": [{"site": "Lodz", "recipe": name, "unit_cost": 4} for name in ("press", "dump")],
    }
    assert by_customer(tables) == pytest.approx([60, 20])  # 20 of sheet, 40 of runs and 20 of dumping


def test_returns_are_charged_to_the_customer_that_gives_them():
    tables = RETURNS | TWO | {"products": RETURNS["products"], "demand": orders()}
    tables["lanes"] = [*FREE_LANES, {"origin": "K", "destination": "Lodz", "unit_cost": 1}]
    tables["returns"] = [{"returned": "empty", "rate": 0.5, "customer": "K", "lag": 1}]
    tables["site_recipes"] = [{"site": "Lodz", "recipe": "bury", "unit_cost": 3}]
    tables["periods"] = [{"id": "1"}, {"id": "2"}]
    assert by_customer(tables) == pytest.approx([0, 20])


def test_stock_is_charged_to_the_deliveries_that_it_serves():
    tables = TWO | {
        "periods": [{"id": "1"}, {"id": "2"}],
        "demand": [PLAIN["demand"][0] | {"period": "1"}, orders(period="2")[1]],
        "suppliers": [{"id": "S", "unit_cost": 1, "capacity": 30}],
        "changes": [{"table": "suppliers", "column": "capacity", "value": 0, "period": "2"}],
        "stock": [STOCK | {"holding_cost": 2, "loss": 0.5}],
        "products": [{"id": "can", "price": 5}],
    }
    assert by_customer(tables) == pytest.approx([10, 60])
    assert by_customer(tables, "margin") == pytest.approx([40, -10])


def test_a_machine_is_charged_by_the_hour_and_a_lane_by_its_own_tariff():
    tables = TWO | {
        "products": [{"id": "can"}, {"id": "lid"}],
        "demand": orders(product="lid"),
        "machines": [{"site": "Lodz", "machine": "oven", "tariff": "shift"}],
        "machine_hours": [{"machine": "oven", "product": x, "hours": n} for x, n in (("can", 3), ("lid", 1))],
        "lanes": [*FREE_LANES[:2], FREE_LANES[2] | {"tariff": "shift"}],
        "tariffs": [{"tariff": "shift", "from": 0, "step_cost": 100}],
    }
    assert by_customer(tables) == pytest.approx([75, 125])


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 5, 6])
def test_the_parts_add_up_to_the_totals(seed):
    network, plan, checked = solved(random_circular_tables(seed)[0])
    tables = PlanTables(network, plan, checked)
    customers = tables.tables()["customers"]
    tiers = [row for row in tables.breakdown.rows() if row["by"] == "tier"]
    assert sum(customers["objective"]) == pytest.approx(checked.objective)
    for metric in ("cost", "co2", "water"):
        assert sum(customers[metric]) == pytest.approx(getattr(checked, metric))
        assert sum(row[metric] for row in tiers) == pytest.approx(getattr(checked, metric))


def prices(tables):
    rows = binding(*solved(tables))
    return {(row["name"], row["metric"], row.get("period")): row["shadow_price"] for row in rows}


def test_storage_stock_and_hours_have_shadow_prices():
    tables = SEASONS | {
        "customers": [{"id": "C", "unserved_cost": 12}],
        "machines": [{"site": "Lodz", "machine": "oven", "hours": 40}],
        "machine_hours": [{"machine": "oven", "product": "can", "hours": 2}],
        "stock": [STOCK | {"holding_cost": 3, "max": 4, "final": 1}],
    }
    expected = {
        ("can at Lodz", "max", "Q1"): 7,
        ("oven at Lodz", "hours", "Q2"): 5,
        ("can at Lodz", "final", "Q2"): 14,
    }
    assert prices(tables) == pytest.approx(expected, rel=1e-4)
    tables |= {"stock": [STOCK | {"holding_cost": 3}], "plants": [{"id": "Lodz", "storage": 4}]}
    assert prices(tables)["Lodz", "storage", "Q1"] == pytest.approx(7, rel=1e-4)


def test_a_recipe_and_a_quota_have_shadow_prices():
    dear = RETURNS | {"customers": [{"id": "C", "uncollected_cost": 4}]}
    assert prices(dear) == pytest.approx({("bury at Lodz", "capacity", None): 3}, rel=1e-4)
    quota = [{"scope": "customers", "metric": "collected", "min": 0.2}]
    free = RETURNS | {"customers": [{"id": "C", "uncollected_cost": 0}], "limits": quota}
    assert prices(free) == pytest.approx({("customers (min)", "collected", None): 5}, rel=1e-4)
