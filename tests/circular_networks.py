"""Seeded small networks that mix the circular model with all the rest, as tables of dicts."""

from itertools import product
from random import Random

from tests.block_networks import _BlockDraw
from tests.circular_oracle import CircularOracle

FEATURES = ("recipes", "machines", "returns", "stock", "tariffs", "prices", "stages", "soft limits")
_CHANGES = {
    "recipes": (("recipe", "product"), ("input", "output")),
    "site_recipes": (("site", "recipe"), ("capacity", "unit_cost")),
    "machines": (("site", "machine"), ("hours",)),
    "machine_hours": (("machine",), ("hours",)),
    "returns": (("returned",), ("rate", "quantity")),
    "stock": (("site",), ("holding_cost", "loss")),
    "tariffs": (("tariff", "from"), ("unit_cost", "step_cost")),
    "products": (("id",), ("price",)),
    "customers": (("id",), ("price", "uncollected_cost")),
    "dcs": (("id",), ("storage",)),
}


def random_circular_tables(seed, features=None):
    """The tables, and their optimum or None. By default the seed also picks among FEATURES."""
    rng = Random(seed)
    if features is None:
        features = rng.sample(FEATURES, rng.choice([1, 2, 3, 3, 5, len(FEATURES)]))
    while True:  # too many draws have no plan, so most of those are passed over
        draw = _CircularDraw(rng, features)
        oracle = CircularOracle(draw.tables)
        if (optimum := oracle.optimum()) is not None or rng.random() < 0.05:
            break
    if optimum is None or not (limits := draw.circular_limits(oracle)):
        return draw.tables, optimum
    tables = draw.tables | {"limits": limits}
    return tables, CircularOracle(tables).optimum()


class _CircularDraw(_BlockDraw):
    def __init__(self, rng, features):
        self.features = features
        self._share_of_rest = rng.choice([0, 0.3, 0.7])
        self._uses_rest = {}
        super().__init__(rng, is_plain=False)
        self.sites = self.ids["plants"] + self.ids["dcs"]
        for name in ("recipes", "site_recipes", "machines", "machine_hours", "returns", "stock", "tariffs"):
            self.tables[name] = []
        for feature in FEATURES[:4] * bool(self.sites) + FEATURES[4:-1]:
            if feature in features:
                getattr(self, f"_add_{feature}")()
        self._add_changes()

    def has(self, feature, share=1.0):
        is_used = self._uses_rest.setdefault(feature, self.rng.random() < self._share_of_rest)
        return is_used and super().has(feature, share)

    def sometimes(self, share, **cells):
        return cells if self.rng.random() < share else {}

    def _add_orders(self):
        if not self.goods and {"recipes", "returns", "machines"} & set(self.features):
            self._add_product("G1")
            self.goods = ["G1"]
        self.goods = self.goods[:3]
        self.tables["products"] = self.tables["products"][:3]
        super()._add_orders()

    def _add_blocks(self, *_):
        over_time = [(2, 0), (3, 0), (3, 0), (4, 0), (2, 2)]
        needs_time = {"stock", "stages"} & set(self.features)
        others = [(0, 0)] if needs_time else [(0, 0)] * 5 + [(0, 2), (0, 3)]
        super()._add_blocks(*self.rng.choice(over_time + others))

    def _add_product(self, key):
        if all(row["id"] != key for row in self.tables["products"]):
            self.tables["products"].append({"id": key, "weight": self.rng.choice([0.5, 1, 1, 2])})

    def _add_recipe(self, name, inputs, outputs, share=0.6):
        """Some site can always run it."""
        rng = self.rng
        for good in dict.fromkeys([*inputs, *outputs]):
            self._add_product(good)
            row = {"recipe": name, "product": good}
            row |= {"input": inputs[good]} if good in inputs else {}
            self.tables["recipes"].append(row | ({"output": outputs[good]} if good in outputs else {}))
        sure = rng.choice(self.sites)
        self.tables["site_recipes"] += [
            {"site": site, "recipe": name} | self.charges("unit_{}", 5) | self._capacity(0.4, 0.5)
            for site in self.sites
            if site == sure or rng.random() < share
        ]

    def _add_recipes(self):
        rng = self.rng
        for number in range(rng.randint(1, 3)):
            made = rng.choice(self.goods)
            self._add_product("raw")
            sources = [good for good in [*self.goods, "raw", "raw"] if good != made]
            inputs = {
                rng.choice(sources): rng.choice([0.5, 1, 1.5]) for _ in range(rng.choice([0, 1, 1, 1, 2]))
            }
            further = {rng.choice([*self.goods, "scrap", "scrap"]): rng.choice([0.1, 0.5])}
            outputs = self.sometimes(0.6, **further) | {made: rng.choice([0.8, 1, 2])}
            self._add_recipe(f"make{number}", inputs, outputs)
        if any(row["id"] == "scrap" for row in self.tables["products"]):
            if rng.random() < 0.8:
                self._add_recipe("dump", {"scrap": 1}, {})
            if rng.random() < 0.5:
                self._add_recipe("melt", {"scrap": 1}, {rng.choice(self.goods): rng.choice([0.4, 1])})

    def _add_machines(self):
        rng, tables = self.rng, self.tables
        recipes = sorted({row["recipe"] for row in tables["recipes"]})
        uses = [{"product": good} for good in self.goods] + [{"recipe": name} for name in recipes]
        for machine in ("press", "oven")[: rng.randint(1, 2)]:
            sites = rng.sample(self.sites, rng.randint(1, len(self.sites)))
            tables["machines"] += [
                {"site": site, "machine": machine}
                | self.sometimes(0.85, hours=self.number(0.3 * self.total, 1.2 * self.total))
                for site in sites
            ]
            for use in rng.sample(uses, rng.randint(1, len(uses))):
                rows = [{}] + [{"site": sites[0]}] * (rng.random() < 0.3)
                tables["machine_hours"] += [
                    {"machine": machine, "hours": rng.choice([0.25, 0.5, 1, 1.5])} | use | row for row in rows
                ]

    def _add_returns(self):
        rng, tables = self.rng, self.tables
        returned = rng.choice(["used", "used", "used", rng.choice(self.goods)])
        self._add_product(returned)
        for _ in range(rng.randint(1, 3)):
            row = {"returned": returned} | self.sometimes(0.3, customer=rng.choice(self.ids["customers"]))
            row |= self._when() if rng.random() < 0.3 else {}
            if rng.random() < 0.25:
                row["quantity"] = self.number(1, 3)
            else:
                row |= {"rate": rng.choice([0.1, 0.3, 0.5])} | self.sometimes(
                    0.5, product=rng.choice(self.goods)
                )
                row |= self.sometimes(0.6 * bool(self.periods), lag=rng.choice([1, 1, 2]))
            tables["returns"].append(row)
        for row in tables["customers"]:
            row |= self.sometimes(0.6, uncollected_cost=self.number(0, 25))
        if returned == "used" and rng.random() < 0.7:
            self._add_recipe("remake", {"used": 1}, {rng.choice(self.goods): rng.choice([0.5, 0.9])})
        if returned != "used" or rng.random() < 0.9:
            self._add_recipe("bury", {returned: 1}, {})
        self._add_return_lanes()

    def _add_return_lanes(self):
        rng, tables = self.rng, self.tables
        backward = [("customer", "dc"), ("customer", "plant"), ("dc", "plant")]
        backward = [ends for ends in backward if all(self.ids[f"{end}s"] for end in ends)]
        if not tables.get("lanes"):
            built = {(row.get("origin_type"), row.get("destination_type")) for row in tables["modes"]}
            tables["modes"] += [
                tables["modes"][0] | {"id": f"{a}-{b}", "origin_type": a, "destination_type": b}
                for a, b in backward
                if (a, b) not in built
            ]
            return
        listed = {(row["origin"], row["destination"]) for row in tables["lanes"]}
        takers = {row["site"] for row in tables["site_recipes"] if row["recipe"] in ("bury", "remake")}
        for a, b in backward:
            for origin, destination in product(self.ids[f"{a}s"], self.ids[f"{b}s"]):
                if (origin, destination) not in listed and (destination in takers or rng.random() < 0.6):
                    lane = {"origin": origin, "destination": destination, "mode": "road"}
                    tables["lanes"] += [row for row in self._lane(dict(lane)) if "product" not in row] or [
                        lane
                    ]

    def _add_stock(self):
        rng, tables = self.rng, self.tables
        goods = [row["id"] for row in tables["products"]]
        for site in rng.sample(self.sites, rng.randint(1, len(self.sites))):
            named = [{"product": good} for good in goods if rng.random() < 0.4]
            for own in named + [{}] * (not named or rng.random() < 0.5):
                row = {"site": site} | own | self.charges("holding_{}", 2)
                row |= self.sometimes(0.4, loss=rng.choice([0.05, 0.25, 0.5]))
                if own or len(goods) < 2:
                    row |= self.sometimes(0.3, initial=self.number(0, 4)) | self.sometimes(
                        0.25, min=self.number(0, 2)
                    )
                    row |= self.sometimes(0.4, max=self.number(4, 12)) | self.sometimes(
                        0.25, final=self.number(0, 4)
                    )
                tables["stock"].append(row)
        for row in tables["plants"] + tables["dcs"]:
            row |= self.sometimes(0.4, storage=self.number(1, self.total))

    def _add_tariffs(self):
        rng, tables = self.rng, self.tables
        names = ("suppliers", "plants", "dcs", "site_products", "site_recipes", "machines", "lanes", "modes")
        for number, name in enumerate(rng.sample([x for x in names if tables.get(x)], 2)):
            rows = [row for row in tables[name] if name != "lanes" or "product" not in row]
            for row in rng.sample(rows, min(len(rows), rng.randint(1, 3 if name != "modes" else 1))):
                row["tariff"] = f"t{number}"
            starts = sorted({0, *(self.number(1, self.total) for _ in range(rng.randint(0, 2)))})
            kind = self.sometimes(0.5, kind="all_units")
            tables["tariffs"] += [
                {"tariff": f"t{number}", "from": start, "unit_cost": self.number(0, 12)}
                | kind
                | self.sometimes(0.4, step_cost=self.number(0, 30))
                | self.sometimes(0.4 * (name in ("lanes", "modes")), cost_per_km=0.03)
                for start in starts * bool(rows)
            ]

    def _add_prices(self):
        rng, tables = self.rng, self.tables
        high = rng.choice([30, 90, 200])
        for row in tables["products"]:
            row |= self.sometimes(0.7 * (row["id"] in self.goods), price=self.number(0, high))
        for row in tables["customers"]:
            row |= self.sometimes(0.4 if self.goods else 0.8, price=self.number(0, high))
            row |= self.sometimes(0.5, unserved_cost=rng.choice([0, 0, 9]))
        prices = {}
        for row in tables["demand"]:
            own = self.sometimes(0.3, price=self.number(0, high))
            row |= prices.setdefault((row["customer"], row.get("product")), own)

    def _add_stages(self):
        rng = self.rng
        stage = 0
        for row in self.tables["periods"]:
            stage += rng.random() < 0.4
            row |= {"stage": f"y{stage}"} | self.sometimes(0.6, years=rng.choice([0.25, 0.5, 3]))

    def _add_changes(self):
        rng, tables = self.rng, self.tables
        for _ in range(rng.choice([0, 2, 4]) * bool(self.periods or self.scenarios)):
            table = rng.choice([name for name in _CHANGES if tables.get(name)])
            keys, columns = _CHANGES[table]
            row = rng.choice(tables[table])
            column = rng.choice(columns)
            if column in row:
                change = {"table": table, "column": column, "factor": rng.choice([0.5, 1.5])}
                tables["changes"].append(change | {key: row[key] for key in keys} | self._when())
        for row in tables["stock"]:  # no factor takes a loss past 1
            row |= {"loss": min(row["loss"], 0.19)} if "loss" in row and tables["changes"] else {}

    def circular_limits(self, oracle):
        rng = self.rng
        is_soft = "soft limits" in self.features
        limits = self.block_limits(oracle) if is_soft or rng.random() < 0.25 else []
        pooled = ["all"], ["expected"]
        if is_soft and self.sites and rng.random() < 0.5:
            budget = {"scope": rng.choice(["total", rng.choice(self.sites)]), "metric": "investment"}
            budget |= self._when(*pooled)
            limits.append(budget | {"max": round(max(*oracle.values(budget), 0) * rng.uniform(0.5, 1.1), 2)})
        for limit in limits:
            if is_soft and limit["scope"] != "customers" and rng.random() < 0.8:
                excess = rng.choice([0.5, 3, 40])
                limit |= self.sometimes(0.85, excess_cost=excess)
                limit |= self.sometimes(
                    0.6 * ("min" not in limit), surplus_value=excess * rng.choice([0.3, 1])
                )
        if self.tables["returns"] and rng.random() < 0.6:
            quota = {"scope": "customers", "metric": "collected"} | self._when(*pooled)
            limits.append(
                quota | {"min": min(round(min(oracle.values(quota)) + rng.uniform(0.05, 0.4), 2), 1)}
            )
        return limits
