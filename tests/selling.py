"""A small network with prices over three periods and two scenarios, as tables of dicts for the oracle."""

SELLING = {
    "dcs": [
        {"id": "Old", "existing": 1, "capacity": 60, "fixed_cost": 90, "close_cost": 25, "unit_co2": 3},
        {"id": "New", "capacity": 70, "fixed_cost": 40, "open_cost": 120, "close_cost": 10, "unit_co2": 1},
    ],
    "customers": [{"id": "X", "unserved_cost": 0, "price": 9}, {"id": "Y", "price": 5}],
    "demand": [
        {"customer": "X", "quantity": 50},
        {"customer": "X", "quantity": 0, "period": "2", "scenario": "low"},
        {"customer": "X", "quantity": 50, "period": "3", "scenario": "high", "price": 2},
        {"customer": "Y", "quantity": 20},
    ],
    "lanes": [
        {"origin": "Old", "destination": "X", "unit_cost": 1},
        {"origin": "Old", "destination": "Y", "unit_cost": 2},
        {"origin": "New", "destination": "X", "unit_cost": 3},
        {"origin": "New", "destination": "Y", "unit_cost": 2.5},
    ],
    "periods": [{"id": "1"}, {"id": "2", "demand_factor": 1.2}, {"id": "3", "demand_factor": 0.8}],
    "scenarios": [
        {"id": "low", "probability": 0.6, "demand_factor": 0.5},
        {"id": "high", "probability": 0.4, "demand_factor": 1.5},
    ],
    "settings": [{"key": "discount_rate", "value": 0.1}],
}
AVERSE = {"settings": [*SELLING["settings"], {"key": "risk_weight", "value": 0.6}]}
TRADED = {"scope": "total", "metric": "co2", "excess_cost": 2, "surplus_value": 0.5}
