"""What a change may alter in each table, and the key columns that pick its rows."""

from typing import NamedTuple

from gsc_hpc.model.blocks import NO_METRIC
from gsc_hpc.model.figures import figures_of
from gsc_hpc.model.network import METRICS
from gsc_hpc.model.scopes import FIRST_SCOPE, SCOPE_METRICS
from gsc_hpc.tables.vocabulary.scope_schema import SPLIT_CHARGES


class Figure(NamedTuple):
    """Where a column is kept, as in `Change`."""

    path: str
    metric: int = NO_METRIC
    of_products: str = ""  # of lanes: the path for the rows that name a product, if they have this figure


def _charges(pattern: str, path: str, of_products: str = "") -> dict[str, Figure]:
    return {pattern.format(name): Figure(path, metric, of_products) for metric, name in enumerate(METRICS)}


def _own(table: str, *columns: str) -> dict[str, Figure]:
    return {name: Figure(f"optional.{table}.{name}") for name in columns}


def _figures(table: str) -> dict[str, Figure]:
    return {column.name: Figure(name) for name, column in figures_of(table).items() if column.may_change}


QUANTITY, STATUS = Figure("blocks.quantity"), Figure("sites.status")
PRICE = Figure("blocks.price")

_SITES = {
    "capacity": Figure("options.capacity"),
    **_figures("options"),
    "status": STATUS,
    **_charges("open_{}", "options.opening"),
    **_charges("fixed_{}", "options.fixed"),
    **_charges("close_{}", "options.closing"),
    **_charges("unit_{}", "options.unit"),
    **{name: Figure(f"options.{name}") for name in ("social_cost", "risk_rate", "risk_loss")},
}

CHANGEABLE = {
    "customers": {"demand": QUANTITY, "price": PRICE, **_figures("customers")},
    "suppliers": {
        "capacity": Figure("suppliers.capacity"),
        **_figures("suppliers"),
        **_charges("fixed_{}", "optional.suppliers.fixed"),
        **_charges("unit_{}", "suppliers.unit"),
    },
    "plants": _SITES,
    "dcs": _SITES,
    "energy": {
        "capacity": Figure("energy.capacity"),
        **_charges("unit_{}", "energy.unit"),
        **_figures("energy"),
    },
    "lanes": {
        "capacity": Figure("lanes.capacity", of_products="optional.lane_products.capacity"),
        **_figures("lanes"),
        "load": Figure("optional.lanes.own_load"),
        **_charges("unit_{}", "lanes.own_unit", "optional.lane_products.own_unit"),
        **_charges("trip_{}", "optional.lanes.own_trip"),
    },
    "modes": {
        "load": Figure("optional.modes.load"),
        **_charges("unit_{}", "lanes.rates.unit"),
        **_charges("{}_per_km", "lanes.rates.per_km"),
        **_charges("trip_{}", "optional.modes.trip"),
        **_charges("trip_{}_per_km", "optional.modes.trip_per_km"),
    },
    "demand": {"quantity": QUANTITY, "price": PRICE},
    "products": {"price": PRICE},
    "site_products": {
        "capacity": Figure("optional.site_products.capacity"),
        **_charges("unit_{}", "optional.site_products.unit"),
        **_figures("site_products"),
    },
    "bom": _own("bom", "quantity"),
    "recipes": _own("recipes", "input", "output"),
    "site_recipes": _own("site_recipes", "capacity") | _charges("unit_{}", "optional.site_recipes.unit"),
    "machines": _own("machines", "hours"),
    "machine_hours": _own("machine_hours", "hours"),
    "returns": _own("returns", "rate", "quantity"),
    "stock": {
        **_own("stock", "initial", "min", "max", "final", "loss"),
        **_charges("holding_{}", "optional.stock.holding"),
    },
    "tariffs": {
        "from": Figure("optional.tariffs.start"),
        **_own("tariffs", "unit_cost", "cost_per_km", "step_cost"),
    },
    "settings": {name: Figure(name) for name in ("co2_price", "water_price")},
}
for _table, _split in SPLIT_CHARGES.items():
    CHANGEABLE[_table] = CHANGEABLE[_table] | {
        f"{prefix}_{name}": Figure(path, FIRST_SCOPE + place)
        for prefix, path in _split.items()
        for place, name in enumerate(SCOPE_METRICS)
    }


def _keys(*own: str, **others: str) -> dict[str, str]:
    return {name: name for name in own} | others


# For each key column of changes, the table's own column that it is compared with.
KEYS = {
    "customers": _keys("id", customer="id"),
    "suppliers": _keys("id", "group", site="id"),
    "plants": _keys("id", "option", "group", site="id", plant="id"),
    "dcs": _keys("id", "option", "group", site="id"),
    "energy": _keys("plant", "energy", site="plant"),
    "lanes": _keys("origin", "destination", "mode", "product"),
    "modes": _keys("id", mode="id"),
    "demand": _keys("customer", "product", id="customer"),
    "site_products": _keys("site", "product", id="site"),
    "bom": _keys("product", "component"),
    "products": _keys("id", product="id"),
    "recipes": _keys("recipe", "product", id="recipe"),
    "site_recipes": _keys("site", "recipe", id="site"),
    "machines": _keys("site", "machine"),
    "machine_hours": _keys("machine", "product", "recipe", "site"),
    "returns": _keys("returned", "customer", "product"),
    "stock": _keys("site", "product", id="site"),
    "tariffs": _keys("tariff", "from", id="tariff"),
    "settings": _keys(),
}
