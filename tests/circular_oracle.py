"""`BlockOracle` with recipes, machines, returns, stock, prices and soft limits, and nothing from gsc_hpc.

Returns follow the deliveries themselves, and a soft limit has a surplus that earns, so the objective may be
negative. The product states both in other ways.
"""

from collections import defaultdict
from math import inf

from tests import wider_oracle
from tests.block_oracle import BlockOracle, OracleBlock
from tests.wider_oracle import TIERS

_LEVELS = ("initial", "min", "max", "final")


class CircularOracle(BlockOracle):
    def values(self, limit):
        if limit["metric"] != "collected":
            return super().values(limit)
        pairs = [map(self.highs.val, pair) for pair in self._collected_and_arising(limit)]
        return [collected / arising if arising > 1e-9 else 1 for collected, arising in pairs]

    def _new_block(self, tables, period, scenario):
        return _CircularBlock(tables, self, period, scenario)

    def _tie_periods(self, rows):
        super()._tie_periods(rows)
        for scenario in self.probability:
            blocks = [self.blocks[period, scenario] for period in self.periods]
            for number, block in enumerate(blocks):
                block.tie(blocks[:number], blocks[number + 1 :])

    def _collected_and_arising(self, limit):
        for group in self._groups(limit):
            collected = self.highs.qsum(weight * block.collected(limit["scope"]) for weight, block in group)
            left = self.highs.qsum(weight * block.left(limit["scope"]) for weight, block in group)
            yield collected, collected + left

    def _add_limit(self, limit):
        if limit["metric"] == "collected":
            for collected, arising in self._collected_and_arising(limit):
                self.highs.addConstr(collected - limit["min"] * arising >= 0)
            return
        if "excess_cost" not in limit and "surplus_value" not in limit:
            super()._add_limit(limit)
            return
        most_excess = inf if "excess_cost" in limit else 0
        for group, (figure, _) in zip(self._groups(limit), self._figures(limit), strict=True):
            above = self.highs.addVariable(0, most_excess)
            below = self.highs.addVariable(0, most_excess)
            surplus = self.highs.addVariable(0, inf if "max" in limit else 0)
            if "max" in limit:
                self.highs.addConstr(figure - above + surplus == limit["max"])
            if "min" in limit:
                self.highs.addConstr(figure + below >= limit["min"])
            paid = limit.get("excess_cost", 0) * (above + below) - limit.get("surplus_value", 0) * surplus
            last = group[-1][1].period
            for _, block in group:
                block.trading += [paid] * (block.period == last)


class _CircularBlock(OracleBlock):
    def __init__(self, tables, whole, period, scenario):
        self.period = period
        self.scenario = scenario
        self.trading = []
        self.revenue = []
        self._stock = {}  # by site and product: its row, and what is counted and what waits
        self._opening = {}  # likewise, what is there at the start
        self._left = {}  # by customer and product
        super().__init__(tables, whole, period)

    def left(self, scope):
        own = self._left.items()
        return self._sum(self.weight[good] * left for (key, good), left in own if self.covers(scope, key))

    def collected(self, scope):
        return self._sum(
            self.weight[good] * flow
            for key, good in self._left
            if self.covers(scope, key)
            for flow in self.outflow[key, good]
        )

    def objective(self):
        return super().objective() + self._sum(self.trading) - self._sum(self.revenue)

    def tie(self, earlier, later):
        arising = defaultdict(list)
        for lag, block in enumerate([self, *reversed(earlier)]):
            for place, amount in block.returns_after(lag):
                arising[place].append(amount)
        for place, left in self._left.items():
            self._between(0, self._sum(self.outflow[place]) + left - self._sum(arising[place]), 0)

        for (key, good), (row, counted, waiting) in self._stock.items():
            runs = self._is_open(key)
            goes_on = later[0]._is_open(key) if later else 1
            level = counted + waiting
            self._between(-inf, level - wider_oracle.BIG * goes_on, 0)
            self._between(0, level - row.get("min", 0) * (runs + goes_on - 1), inf)
            if not later:
                self._between(0, level - row.get("final", 0) * runs, inf)
            if earlier:
                before, *amounts = earlier[-1]._stock[key, good]
                arrives = [(1 - before.get("loss", 0)) * amount for amount in amounts]
            else:
                arrives = [row.get("initial", 0) * runs, self._sum([])]
            for opening, amount in zip(self._opening[key, good], arrives, strict=True):
                self._between(0, opening - amount, 0)

    def returns_after(self, lag):
        """What this block gives rise to, that many periods later."""
        for row in self.tables["returns"]:
            is_now = row.get("period", self.period) == self.period
            if not is_now or row.get("scenario", self.scenario) != self.scenario or row.get("lag", 0) != lag:
                continue
            for key, tier in self.tier.items():
                if tier == "customers" and row.get("customer", key) == key:
                    goods = [row["product"]] if "product" in row else self.weight
                    delivered = self._sum(flow for good in goods for flow in self.inflow[key, good])
                    yield (
                        (key, row.get("returned")),
                        row["rate"] * delivered if "rate" in row else row["quantity"],
                    )

    def _is_open(self, key):
        return self._sum(self._runs(key, None))

    def _add_customer(self, key):
        super()._add_customer(key)
        customer = self.place[key]
        for good, weight in self.weight.items():
            left = self.highs.addVariable(0, inf if "uncollected_cost" in customer else 0)
            self._left[key, good] = left
            self._charge("unserved", customer, "uncollected_{}", weight * left)
            prices = [row["price"] for row in self.tables["products"] if row["id"] == good and "price" in row]
            prices += [customer["price"] * weight] if "price" in customer else []
            prices += [
                row["price"]
                for row in self.tables["demand"]
                if (row["customer"], row.get("product")) == (key, good) and "price" in row
            ]
            self.revenue += [price * self._sum(self.inflow[key, good]) for price in prices[-1:]]

    def _add_goods(self, key):
        listed = {row["product"]: row for row in self.tables["site_products"] if row["site"] == key}
        roles = {good: self._role(key, good, listed) for good in self.weight}
        handled = {}
        for good, role in roles.items():
            row = listed.get(good, {})
            handled[good] = amount = self.highs.addVariable(0, row.get("capacity", inf) if role else 0)
            self._charge(key, row, "unit_{}", amount)
            self._charge_tariff(key, row.get("tariff"), 1 * amount)
        throughput = [self.weight[good] * amount for good, amount in handled.items()]

        taken = defaultdict(list)
        given = defaultdict(list)
        for row in self.tables["bom"]:
            if roles[row["product"]] == "makes":
                taken[row["component"]].append(row["quantity"] * handled[row["product"]])
        runs = {}
        for own in (row for row in self.tables["site_recipes"] if row["site"] == key):
            runs[own["recipe"]] = run = self.highs.addVariable(0, own.get("capacity", inf))
            self._charge(key, own, "unit_{}", run)
            self._charge_tariff(key, own.get("tariff"), 1 * run)
            rows = [row for row in self.tables["recipes"] if row["recipe"] == own["recipe"]]
            for side, amounts in (("input", taken), ("output", given)):
                for row in filter(lambda row, side=side: row.get(side), rows):
                    amounts[row["product"]].append(row[side] * run)
            outputs, inputs = (
                sum(row.get(side, 0) * self.weight[row["product"]] for row in rows)
                for side in ("output", "input")
            )
            throughput.append((outputs or inputs) * run)

        self._add_machines(key, handled, runs)
        self._add_stock(key, taken)
        for good, role in roles.items():
            self._add_balances(key, good, role == "passes", handled[good], taken[good], given[good])
        self.figures[key, "throughput"] += throughput
        return self._sum(throughput)

    def _role(self, key, good, listed):
        tier = self.tier[key]
        has_bom = any(row["product"] == good for row in self.tables["bom"])
        is_given = any(row["product"] == good and row.get("output") for row in self.tables["recipes"])
        is_given |= any(row.get("returned") == good for row in self.tables["returns"])
        if listed and good not in listed:
            return None
        if tier == "suppliers":
            return "originates" if listed or not (has_bom or is_given) else None
        if has_bom and tier == "plants":
            return "makes"
        if tier != next(name for name in TIERS.values() if self.tables[name]) or is_given:
            return "passes"
        return None if has_bom else "originates"

    def _add_balances(self, key, good, passes, handled, taken, given):
        """What has counted as throughput may leave or be used. What has not may only be used."""
        nothing = self._sum([])
        _, counted, waiting = self._stock.get((key, good), (None, nothing, nothing))
        was_counted, was_waiting = self._opening.get((key, good), (nothing, nothing))
        kept = self.highs.addVariable()
        uncounted = self._sum(self.inflow[key, good]) - (handled if passes else nothing)
        own = self._sum(given) + was_counted + (nothing if passes else handled)
        passed = handled if passes else nothing
        self._between(0, uncounted, inf)
        self._between(0, own - kept, inf)
        self._between(0, own + passed - kept - counted - self._sum(self.outflow[key, good]), 0)
        self._between(0, uncounted + kept + was_waiting - waiting - self._sum(taken), 0)

    def _add_machines(self, key, handled, runs):
        for machine in (row for row in self.tables["machines"] if row["site"] == key):
            rows = [
                row
                for row in self.tables["machine_hours"]
                if row["machine"] == machine["machine"] and row.get("site", key) == key
            ]
            rows.sort(key=lambda row: "site" in row)
            hours = {(row.get("product"), row.get("recipe")): row["hours"] for row in rows}
            used = self._sum(
                each * (runs.get(recipe, self.zero) if recipe else handled[good])
                for (good, recipe), each in hours.items()
            )
            self._between(-inf, used, machine.get("hours", inf))
            self._charge_tariff(key, machine.get("tariff"), used)

    def _add_stock(self, key, taken):
        rows = {row.get("product"): row for row in self.tables["stock"] if row["site"] == key}
        weights = []
        for good, weight in self.weight.items():
            if (row := rows.get(good, rows.get(None))) is None:
                continue
            if "product" not in row:  # its levels are weights
                row = row | {name: row[name] / weight for name in _LEVELS if name in row}
            counted = self.highs.addVariable()
            waiting = self.highs.addVariable(0, inf if taken[good] else 0)
            self._stock[key, good] = row, counted, waiting
            self._opening[key, good] = self.highs.addVariable(), self.highs.addVariable()
            level = counted + waiting
            self._between(-inf, level, row.get("max", inf))
            self._charge(key, row, "holding_{}", level * (1 if "product" in row else weight))
            weights.append(weight * level)
        if weights:
            options = [row for row in self.tables[self.tier[key]] if row["id"] == key]
            runs = zip(options, self._runs(key, options), strict=True)
            storage = self._sum(row.get("storage", wider_oracle.BIG) * run for row, run in runs)
            self._between(-inf, self._sum(weights) - storage, 0)
