"""The optimum of a small network of the wider model, by a MILP in HiGHS written straight from its tables.

It imports nothing from gsc_hpc. Tables are lists of dicts, in which a blank cell is an absent key, and
ids are unique across tables. There is no presolve, cut or tightening: one big M bounds everything.
"""

from collections import defaultdict
from itertools import pairwise, product
from math import asin, cos, inf, radians, sin, sqrt

BIG = 4000  # above any weight that these networks move
METRICS = ("cost", "co2", "water")
CHOSEN_BY = ("fixed_cost", "fixed_co2", "fixed_water", "min_throughput", "status")  # of a supplier
TIERS = {"supplier": "suppliers", "plant": "plants", "dc": "dcs", "customer": "customers"}


def new_highs():
    import highspy

    highs = highspy.Highs()
    highs.silent()
    for name, value in (("mip_rel_gap", 0.0), ("mip_feasibility_tolerance", 1e-8)):
        highs.setOptionValue(name, value)
    return highs


def minimum(highs, objective):
    """None if there is no plan."""
    highs.minimize(objective)
    status = highs.getModelStatus().name
    assert status in ("kOptimal", "kInfeasible"), status
    return highs.getObjectiveValue() if status == "kOptimal" else None


class WiderOracle:
    def __init__(self, tables, highs=None):
        self.highs = highs or new_highs()
        self.tables = tables = defaultdict(list, tables)
        self.settings = {row["key"]: row["value"] for row in tables["settings"]}
        self.tier = {row["id"]: tier for tier in TIERS.values() for row in tables[tier]}
        self.place = {row["id"]: row for tier in TIERS.values() for row in reversed(tables[tier])}
        self.weight = {row["id"]: row.get("weight", 1) for row in tables["products"]} or {None: 1}
        self.orders = {(row["customer"], row.get("product")): row["quantity"] for row in tables["demand"]}
        self.orders |= {(row["id"], None): row["demand"] for row in tables["customers"] if "demand" in row}
        self.zero = self.highs.addVariable(0, 0)
        self.figures = defaultdict(list)  # by account and metric
        self.inflow, self.outflow = defaultdict(list), defaultdict(list)  # by place and product
        self.deliveries = []  # (customer, product, origin, km, flow)
        for (origin, destination, mode), rows in self._lanes().items():
            self._add_lane(origin, destination, mode, rows)
        for key, tier in self.tier.items():
            if tier == "customers":
                self._add_customer(key)
            else:
                self._add_choices(key, self._add_goods(key))
        for limit in tables["limits"]:
            self._between(limit.get("min", -inf), self._figure(limit), limit.get("max", inf))

    def optimum(self):
        """None if there is no plan."""
        return minimum(self.highs, self.objective())

    def objective(self):
        prices = {"cost": 1} | {name: self.settings.get(f"{name}_price", 0) for name in METRICS[1:]}
        return self._sum(prices[m] * self._figure({"scope": "total", "metric": m}) for m in METRICS)

    def value(self, limit):
        """What the limit is about, at the optimum."""
        return self.highs.val(self._figure(limit))

    def _sum(self, terms):
        return self.highs.qsum([1 * self.zero, *terms])

    def _between(self, least, expression, most):
        if least > -inf:
            self.highs.addConstr(expression >= least)
        if most < inf:
            self.highs.addConstr(expression <= most)

    def _charge(self, account, row, pattern, times):
        for metric in METRICS:
            self.figures[account, metric].append(row.get(pattern.format(metric), 0) * times)

    def _charge_tariff(self, account, name, amount, km=0):
        """One binary for each step. On a break either step will do, and with none the amount is 0."""
        rows = [row for row in self.tables["tariffs"] if row["tariff"] == name]
        if not rows:
            return
        is_all_units = any(row.get("kind") == "all_units" for row in rows)
        ends = [row["from"] for row in rows[1:]] + [max(BIG, rows[-1]["from"])]
        chosen, parts, below = [], [], 0
        for row, end in zip(rows, ends, strict=True):
            is_in = self.highs.addBinary()
            part = self.highs.addVariable()
            self._between(0, part - row["from"] * is_in, inf)
            self._between(-inf, part - end * is_in, 0)
            rate = row.get("unit_cost", 0) + km * row.get("cost_per_km", 0)
            once = row.get("step_cost", 0) + (0 if is_all_units else below - rate * row["from"])
            self.figures[account, "cost"].append(rate * part + once * is_in)
            below += rate * (end - row["from"])
            chosen.append(is_in)
            parts.append(part)
        self._between(-inf, self._sum(chosen), 1)
        self._between(0, self._sum(parts) - amount, 0)

    def _lanes(self):
        """Each lane's rows, by the product named."""
        lanes = defaultdict(dict)
        for row in self.tables["lanes"]:
            lanes[row["origin"], row["destination"], row.get("mode")][row.get("product")] = row
        present = [tier for tier in TIERS.values() if self.tables[tier]]
        for mode, origin, destination in product([] if lanes else self.tables["modes"], self.tier, self.tier):
            named = (
                [(TIERS[mode["origin_type"]], TIERS[mode["destination_type"]])]
                if "origin_type" in mode
                else []
            )
            if origin != destination and (self.tier[origin], self.tier[destination]) in (
                named or pairwise(present)
            ):
                km = self._great_circle(origin, destination) * mode.get("circuity", 1)
                if mode.get("min_km", 0) <= km <= mode.get("max_km", inf):
                    lanes[origin, destination, mode["id"]][None] = {}
        return lanes

    def _great_circle(self, *ends):
        (a, b), (c, d) = ([radians(self.place[end][name]) for name in ("lat", "lon")] for end in ends)
        return 2 * 6371.0088 * asin(sqrt(sin((c - a) / 2) ** 2 + cos(a) * cos(c) * sin((d - b) / 2) ** 2))

    def _add_lane(self, origin, destination, mode_name, rows):
        mode = next((row for row in self.tables["modes"] if row["id"] == mode_name), {})
        km = next((row["km"] for row in rows.values() if "km" in row), None)
        if km is None:
            is_known = "lat" in self.place[origin]
            km = self._great_circle(origin, destination) * mode.get("circuity", 1) if is_known else 0
        if km > self.place[destination].get("max_km", inf):
            return
        common, weights = rows.get(None, {}), []
        for good, weight in self.weight.items():
            own = rows.get(good) if good else None
            if own is None and None not in rows:
                continue
            flow = self.highs.addVariable(0, own.get("capacity", inf) if own else inf)
            self._charge("transport", own or common, "unit_{}", flow * (1 if own else weight))
            self.outflow[origin, good].append(flow)
            self.inflow[destination, good].append(flow)
            weights.append(weight * flow)
            if self.tier[destination] == "customers":
                self.deliveries.append((destination, good, origin, km, flow))
        carried = self._sum(weights)
        self._between(-inf, carried, common.get("capacity", inf))
        for pattern, times in (("unit_{}", carried), ("{}_per_km", km * carried)):
            self._charge("transport", mode, pattern, times)
        self._charge_tariff("transport", common.get("tariff", mode.get("tariff")), carried, km)
        if any(name.startswith("trip_") for name in common | mode):
            trips = self.highs.addIntegral(0, BIG)
            self._between(-inf, carried - common.get("load", mode.get("load", BIG)) * trips, 0)
            self._charge("transport", common, "trip_{}", trips)
            for pattern, times in (("trip_{}", trips), ("trip_{}_per_km", km * trips)):
                self._charge("transport", mode, pattern, times)
        if "min_flow" in common:
            is_used = self.highs.addBinary()
            self._between(0, carried - common["min_flow"] * is_used, inf)
            self._between(-inf, carried - BIG * is_used, 0)

    def _add_goods(self, key):
        """The balances of a supplier, plant or DC. Returns its throughput."""
        tier, bom = self.tier[key], self.tables["bom"]
        is_first = tier == next(name for name in TIERS.values() if self.tables[name])
        listed = {row["product"]: row for row in self.tables["site_products"] if row["site"] == key}
        handled = {
            good: self.highs.addVariable(0, listed.get(good, {}).get("capacity", inf)) for good in self.weight
        }
        for good, amount in handled.items():
            has_bom = any(row["product"] == good for row in bom)
            received, sent = self._sum(self.inflow[key, good]), self._sum(self.outflow[key, good])
            parents = [row for row in bom if row["component"] == good and tier == "plants"]
            used = self._sum(row["quantity"] * handled[row["product"]] for row in parents)
            is_offered = not has_bom or tier == "plants" or (tier == "suppliers" and listed) or not is_first
            if not is_offered or (listed and good not in listed):
                self._between(0, 1 * amount, 0)
            if is_first or (has_bom and tier == "plants"):
                self._between(0, received + amount - sent - used, 0)
                self._between(0, amount - sent, inf)
            else:
                self._between(0, received - sent - used, 0)
                self._between(0, amount - sent, 0)
            self._charge(key, listed.get(good, {}), "unit_{}", amount)
        throughput = self._sum(self.weight[good] * amount for good, amount in handled.items())
        self.figures[key, "throughput"].append(throughput)
        return throughput

    def _runs(self, key, rows):
        return [self.highs.addBinary() for _ in rows]

    def _is_chosen(self, key):
        return self.tier[key] != "suppliers" or any(name in self.place[key] for name in CHOSEN_BY)

    def _charge_transitions(self, key, rows, runs):
        for row, run in zip(rows, runs, strict=True):
            charged = ("close_{}", 1 - self._sum(runs)) if row.get("existing") else ("open_{}", run)
            self._charge(key, row, *charged)

    def _add_choices(self, key, throughput):
        rows = [row for row in self.tables[self.tier[key]] if row["id"] == key]
        runs, shares = self._runs(key, rows), [self.highs.addVariable() for _ in rows]
        is_open, status = self._sum(runs), next((row["status"] for row in rows if "status" in row), None)
        is_chosen = self._is_chosen(key)
        self._between(int(status == "open" or not is_chosen), is_open, int(status != "closed"))
        self.figures[key, "sites"].append(int(is_chosen) * is_open)
        self._between(0, self._sum(shares) - throughput, 0)
        for row, run, share in zip(rows, runs, shares, strict=True):
            capacity = row.get("capacity", BIG)
            self._between(-inf, share - capacity * run, 0)
            self._between(0, share - min(row.get("min_throughput", 0), capacity) * run, inf)
            self._charge(key, row, "unit_{}", share)
            self._charge_tariff(key, row.get("tariff"), 1 * share)
            self._charge(key, row, "fixed_{}", run)
            self._charge(key, row, "social_{}", run)
            self.figures[key, "cost"].append(row.get("risk_rate", 0) * row.get("risk_loss", 0) * run)
        self._charge_transitions(key, rows, runs)
        sources = [row for row in self.tables["energy"] if row["plant"] == key]
        drawn = [self.highs.addVariable(0, row.get("capacity", inf)) for row in sources]
        for row, amount in zip(sources, drawn, strict=True):
            self._charge(key, row, "unit_{}", amount)
        if sources:
            self._between(0, self._sum(drawn) - throughput, 0)

    def _add_customer(self, key):
        row = self.place[key]
        for good, weight in self.weight.items():
            short = self.highs.addVariable(0, inf if "unserved_cost" in row else 0)
            self._charge("unserved", row, "unserved_{}", weight * short)
            quantity = self.orders.get((key, good), 0)
            self._between(quantity, self._sum(self.inflow[key, good]) + short, quantity)
        rule, sources = row.get("single_source", self.settings.get("single_source", "no")), defaultdict(dict)
        for customer, good, origin, _, flow in self.deliveries:
            if customer == key and rule != "no":
                chosen = sources[good if rule == "product" else None]
                if origin not in chosen:
                    chosen[origin] = self.highs.addBinary()
                self._between(-inf, flow - (self.orders.get((key, good), 0) + 1) * chosen[origin], 0)
        for chosen in sources.values():
            self._between(-inf, self._sum(chosen.values()), 1)

    def covers(self, scope, customer):
        row = self.place[customer]
        return scope in ("customers", row.get("group"), row.get("country"))

    def ordered_by(self, scope):
        orders = self.orders.items()
        return sum(amount * self.weight[good] for (key, good), amount in orders if self.covers(scope, key))

    def _divisor(self, scope):
        return self.ordered_by(scope)

    def _figure(self, limit):
        scope, metric = limit["scope"], limit["metric"]
        if metric in ("service", "mean_km"):
            return self._sum(
                (float(km <= limit["km"]) if metric == "service" else km)
                * self.weight[good]
                / self._divisor(scope)
                * flow
                for customer, good, _, km, flow in self.deliveries
                if self.covers(scope, customer)
            )
        accounts = [
            key
            for key in (*self.tier, "transport", "unserved")
            if scope in ("total", key, self.tier.get(key), self.place.get(key, {}).get("group"))
            and (scope, metric, self.tier.get(key)) != ("total", "sites", "suppliers")
        ]
        return self._sum(term for account in accounts for term in self.figures[account, metric])
