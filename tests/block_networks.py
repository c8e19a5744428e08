"""Seeded small networks that mix periods, scenarios, changes and risk with the rest, as tables of dicts."""

from itertools import product
from random import Random

from tests.block_oracle import BlockOracle
from tests.wider_networks import _TableDraw

PLAIN_FEATURES = ("status", "social", "energy", "circuity", "km", "lane capacity", "unserved", "max_km")
_CHARGES = [f"{kind}_{metric}" for kind in ("fixed", "open", "close", "unit") for metric in ("cost", "co2")]
_OF_SITES = ("capacity", "capacity", "capacity", "status", "status", "social_cost", *_CHARGES)
# By table: the keys of its rows, the columns that change, and those that do unless the network is plain.
_CHANGES = {
    "plants": (("id", "option"), _OF_SITES, ("min_throughput",)),
    "dcs": (("id", "option"), _OF_SITES, ("min_throughput",)),
    "suppliers": (("id",), ("capacity", "unit_cost", "unit_water"), ("fixed_cost", "min_throughput")),
    "energy": (("plant", "energy"), ("capacity", "unit_cost", "unit_co2"), ()),
    "lanes": (
        ("origin", "destination", "mode", "product"),
        ("capacity", "unit_cost", "unit_co2"),
        ("trip_cost",),
    ),
    "modes": (("id",), ("unit_cost", "cost_per_km", "co2_per_km"), ("trip_cost", "trip_cost_per_km")),
    "customers": (("id",), ("demand", "unserved_cost"), ()),
    "demand": (("customer", "product"), ("quantity",), ()),
    "site_products": (("site", "product"), ("capacity", "unit_cost"), ()),
    "bom": (("product",), ("quantity",), ()),
    "settings": ((), ("co2_price", "water_price"), ()),
}


def random_block_tables(seed, is_plain=None):
    """The tables, and their optimum or None. Limits are drawn near the figures of the optimum without any.

    A plain network has one product, and of the wider model at most unserved_cost and max_km. Even seeds do.
    """
    rng = Random(seed)
    while True:  # too many draws have no plan, so most of those are passed over
        draw = _BlockDraw(rng, seed % 2 == 0 if is_plain is None else is_plain)
        oracle = BlockOracle(draw.tables)
        if (optimum := oracle.optimum()) is not None or rng.random() < 0.12:
            break
    if optimum is None or rng.random() < 0.4:
        return draw.tables, optimum
    tables = draw.tables | {"limits": draw.block_limits(oracle)}
    return tables, BlockOracle(tables).optimum()


class _BlockDraw(_TableDraw):
    def __init__(self, rng, is_plain):
        self.is_plain = is_plain
        super().__init__(rng)
        shapes = [(0, 2), (0, 3), (0, 4), (2, 0), (3, 0), (2, 2), (2, 2), (1, 2), (2, 1)]
        self._add_blocks(*rng.choice(shapes + [(3, 2), (2, 3), (3, 3), (4, 0), (0, 7)] * is_plain))
        self._add_site_terms()
        self._spread_demand()
        drawn = (self._change() for _ in range(rng.choice([0, 2, 4, 8])))
        self.tables["changes"] = [change for change in drawn if change]

    def has(self, feature, share=1.0):
        return (not self.is_plain or feature in PLAIN_FEATURES) and super().has(feature, share)

    def _add_orders(self):
        if self.is_plain:
            self.goods, self.tables["products"] = [], []
        super()._add_orders()

    def _add_blocks(self, n_periods, n_scenarios):
        rng, tables = self.rng, self.tables
        self.periods = [str(2030 + n) for n in range(n_periods)]
        self.scenarios = [f"s{n + 1}" for n in range(n_scenarios)]

        def sometimes(share, **cells):
            return cells if rng.random() < share else {}

        tables["periods"] = [
            {"id": key}
            | sometimes(0.7, demand_factor=rng.choice([0.3, 0.6, 1, 1.3]))
            | sometimes(0.4, co2_price=rng.choice([0, 0.5, 3]))
            for key in self.periods
        ]
        weights = [rng.choice([0, 1, 1, 2, 5]) if n else 1 for n in range(n_scenarios)]
        rng.shuffle(weights)
        are_given = rng.random() < 0.7
        tables["scenarios"] = [
            {"id": key}
            | sometimes(are_given, probability=weight / sum(weights))
            | sometimes(0.6, demand_factor=rng.choice([0.5, 0.8, 1.2, 1.4]))
            for key, weight in zip(self.scenarios, weights, strict=True)
        ]
        settings = sometimes(0.6 * bool(n_periods), discount_rate=rng.choice([0.05, 0.3]))
        if n_scenarios and rng.random() < 0.5:
            settings |= {"risk_weight": rng.choice([0.2, 0.5, 0.9])}
            settings |= sometimes(0.8, risk_level=rng.choice([0.3, 0.5, 0.75]))
        tables["settings"] += [{"key": key, "value": value} for key, value in settings.items()]

    def _add_site_terms(self):
        """Any row may come to close, and a plain network may have lanes from plants to customers."""
        rng, tables = self.rng, self.tables
        for row in tables["plants"] + tables["dcs"]:
            row |= self.charges("close_{}", 40) if not row["existing"] and rng.random() < 0.7 else {}
            row |= self.maybe("social", 0.3, risk_rate=0.25, risk_loss=self.number(0, 40))
        if self.is_plain and self.ids["dcs"] and tables.get("lanes") and rng.random() < 0.3:
            for origin, destination in product(self.ids["plants"], self.ids["customers"][::2]):
                tables["lanes"] += self._lane({"origin": origin, "destination": destination, "mode": "road"})

    def _when(self, periods=(), scenarios=()):
        period = self.rng.choice([None, *self.periods, *periods]) if self.periods else None
        scenario = self.rng.choice([None, *self.scenarios, *scenarios]) if self.scenarios else None
        return {name: key for name, key in (("period", period), ("scenario", scenario)) if key}

    def _spread_demand(self):
        """Rows that name a period, a scenario or both; some orders are in no other block."""
        rng, tables = self.rng, self.tables
        if rng.random() < 0.4:
            return
        orders = tables["demand"] or [
            {"customer": row["id"], "quantity": row.pop("demand")} for row in tables["customers"]
        ]
        tables["demand"] = []
        for number, order in enumerate(orders):
            named = {tuple(when.items()) for _ in range(rng.randint(0, 4)) if (when := self._when())}
            rows = [order | dict(when) | {"quantity": self.number(0, 11)} for when in sorted(named)]
            tables["demand"] += rows + [order] * (not (number and rows) or rng.random() < 0.85)
        rng.shuffle(tables["demand"])

    def _change(self):
        rng, tables = self.rng, self.tables
        table = rng.choice(
            [name for name in (*_CHANGES, "plants", "dcs", "plants", "dcs") if tables.get(name)]
        )
        keys, columns, wider = _CHANGES[table]
        column, row = rng.choice(columns + wider * (not self.is_plain)), rng.choice(tables[table])
        change = {"table": table, "column": column} | self._when()
        change |= {key: row[key] for key in keys if key in row and rng.random() < 0.75}
        if column == "status":
            change.pop("scenario", None)
            is_named = "period" in change and "id" in change
            return change | {"value": rng.choice(["open", "closed"])} if is_named else None
        if column == "demand" and column not in row:
            return None
        if table == "lanes" and column == "trip_cost" and any("product" in lane for lane in tables[table]):
            return None
        if table == "bom":
            return change | {"factor": rng.choice([0.5, 1.25])}
        if rng.random() < 0.6:
            return change | {
                "factor": rng.choice([0, 0.5, 0.5, 0.8, 1.5] if column == "capacity" else [0, 0.5, 1.5, 2])
            }
        high = {"capacity": 1.5 * self.total, "min_throughput": 0.6 * self.total, "unserved_cost": 70}.get(
            column, 9
        )
        if column.endswith(("_per_km", "_price")):
            return change | {"value": round(rng.uniform(0, 2 if table == "settings" else 0.1), 3)}
        return change | {
            "value": self.number(1, 60 if column.startswith(("fixed", "open", "close")) else high)
        }

    def block_limits(self, oracle):
        """Each is drawn as for one block, about the largest or least of the figures that it is to bound."""
        draw, placed = self, {}

        class Figures:
            def value(self, limit):
                limit |= draw._when(["all", "all"], ["expected", "expected"])
                values = oracle.values(limit)
                return min(values) if limit["metric"] in ("service", "throughput") else max(values)

        while not placed:
            for limit in self.limits(Figures()):
                is_wider = limit["metric"] in ("throughput", "service", "mean_km")
                if not (self.is_plain and is_wider):
                    if limit["metric"] == "throughput" and "max" in limit:
                        limit["max"] = round(max(*oracle.values(limit), 0) * self.rng.uniform(0.85, 1), 2)
                    placed[limit["scope"], limit["metric"]] = limit
        return list(placed.values())
