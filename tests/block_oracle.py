"""The optimum of a small network with periods and scenarios, by a MILP in HiGHS written from its tables.

It imports nothing from gsc_hpc. Tables are as in `wider_oracle`, which gives the rows of each block.
Ids of periods and scenarios are text; without its table, there is one, of id None.
"""

import csv
from collections import defaultdict
from copy import deepcopy
from itertools import pairwise, product
from math import inf

from tests.wider_oracle import CHOSEN_BY, WiderOracle, minimum, new_highs

KEYS = ("id", "option", "plant", "energy", "origin", "destination", "mode", "customer", "site", "product")
KEYS += ("recipe", "machine", "tariff", "from", "returned")
_TEXT = {*KEYS, "period", "scenario", "component", "scope", "group", "name", "stage"} - {"from"}


def read_tables(folder):
    def cell(name, text):
        try:
            return text if name in _TEXT else float(text)
        except ValueError:
            return text

    return {
        path.stem: [
            {name: cell(name, text) for name, text in row.items() if text}
            for row in csv.DictReader(path.read_text().splitlines())
        ]
        for path in folder.glob("*.csv")
    }


def block_tables(tables, period, scenario):
    """The tables as the block of these rows of `periods` and `scenarios` sees them. It has no limits."""
    own = ("periods", "scenarios", "changes", "limits")
    seen = defaultdict(list, deepcopy({name: rows for name, rows in tables.items() if name not in own}))
    settings = {row["key"]: row["value"] for row in seen["settings"]}
    settings |= {"co2_price": period["co2_price"]} if "co2_price" in period else {}

    def applies(row):
        return row.get("period") in (None, period["id"]) and row.get("scenario") in (None, scenario["id"])

    for change in filter(applies, tables.get("changes", ())):
        column, rows = (
            change["column"],
            [settings] if change["table"] == "settings" else seen[change["table"]],
        )
        picked = [row for row in rows if all(row.get(key) == change[key] for key in KEYS if key in change)]
        assert picked, change
        if column == "status":  # on any row it holds for the whole site
            picked = [row for row in rows if row["id"] in {other["id"] for other in picked}]
        for row in picked:
            if "value" in change:
                row[column] = change["value"]
            elif column in row:
                row[column] *= change["factor"]

    factor, orders = period.get("demand_factor", 1) * scenario.get("demand_factor", 1), {}
    for row in sorted(filter(applies, seen["demand"]), key=lambda row: ("scenario" in row, "period" in row)):
        orders[row["customer"], row.get("product")] = row | {"quantity": row["quantity"] * factor}
    for row in seen["customers"]:
        if "demand" in row:
            row["demand"] *= factor
    return seen | {
        "demand": list(orders.values()),
        "settings": [{"key": key, "value": value} for key, value in settings.items()],
    }


class BlockOracle:
    def __init__(self, tables, served=None):
        """`served` keeps only these pairs of ids (period, scenario), and no limit that pools blocks."""
        self.highs, self.settings = (
            new_highs(),
            {row["key"]: row["value"] for row in tables.get("settings", ())},
        )
        self.highs.setOptionValue("small_matrix_value", 1e-12)  # a tiny probability times a rate
        periods, scenarios = (tables.get(name) or [{"id": None}] for name in ("periods", "scenarios"))
        self.periods = [row["id"] for row in periods]
        self.years = [row.get("years", 1) for row in periods]
        self.probability = {row["id"]: row.get("probability", 1 / len(scenarios)) for row in scenarios}
        seen = {(t["id"], s["id"]): block_tables(tables, t, s) for t, s in product(periods, scenarios)}
        suppliers = [row for block in seen.values() for row in block["suppliers"]]
        self.chosen = {row["id"] for row in suppliers if any(name in row for name in CHOSEN_BY)}
        self.runs, self._transitions = {}, {}  # by period and place, for each of its rows
        for (period, _), block in seen.items():
            self._add_design(period, block)
        self.blocks = {
            when: self._new_block(block, *when)
            for when, block in seen.items()
            if served is None or when in served
        }
        self._tie_periods(periods)
        for limit in tables.get("limits", ()):
            is_pooled = (limit.get("period") == "all" and len(periods) > 1) or (
                limit.get("scenario") == "expected" and len(scenarios) > 1
            )
            if served is None or not is_pooled:
                self._add_limit(limit)

    def optimum(self):
        """None if there is no plan."""
        highs, rate = self.highs, self.settings.get("discount_rate", 0)
        weight, level = self.settings.get("risk_weight", 0), self.settings.get("risk_level", 0.9)
        threshold, terms = highs.addVariable(-1e9, inf), []  # Rockafellar and Uryasev
        for scenario, probability in self.probability.items():
            value, excess = highs.addVariable(-inf, inf), highs.addVariable()
            discounted = [
                block.objective() * (1 + rate) ** -sum(self.years[: self.periods.index(period)])
                for (period, own), block in self.blocks.items()
                if own == scenario
            ]
            highs.addConstr(highs.qsum([-1 * value, *discounted]) == 0)
            highs.addConstr(excess + threshold - value >= 0)
            terms += [(1 - weight) * probability * value, weight * probability / (1 - level) * excess]
        return minimum(highs, highs.qsum([weight * threshold, *terms]))

    def fix(self, design):
        """`design` gives, for each (period, site), the number of the row among the site's own, or None."""
        for place, number in design.items():
            for row, run in enumerate(self.runs[place]):
                self.highs.addConstr(run == int(row == number))
        return self

    def values(self, limit):
        """At the last optimum, what the limit is about, in each place where it holds."""
        return [self.highs.val(figure) / (scale or 1) for figure, scale in self._figures(limit)]

    def best(self, limit):
        """The strictest that a further max, or else min, could be. None if there is no plan."""
        sign, worst = (1 if "max" in limit else -1), self.highs.addVariable(-1e9, inf)
        for figure, scale in self._figures(limit):
            self.highs.addConstr(sign * figure - scale * worst <= 0)
        found = minimum(self.highs, 1 * worst)
        return None if found is None else sign * found

    def _new_block(self, tables, period, scenario):
        return OracleBlock(tables, self, period)

    def _tie_periods(self, rows):
        for before, row in pairwise(rows):
            if "stage" in row and row["stage"] == before.get("stage"):
                for key in [key for period, key in self.runs if period == row["id"]]:
                    for run, ran in zip(self.runs[row["id"], key], self.runs[before["id"], key], strict=True):
                        self.highs.addConstr(run - ran == 0)

    def _add_design(self, period, tables):
        highs, number = self.highs, self.periods.index(period)
        for tier in ("suppliers", "plants", "dcs"):
            for key in dict.fromkeys(
                row["id"] for row in tables[tier] if (period, row["id"]) not in self.runs
            ):
                rows = [row for row in tables[tier] if row["id"] == key]
                self.runs[period, key] = runs = [highs.addBinary() for _ in rows]
                is_open, status = highs.qsum(runs), next((x["status"] for x in rows if "status" in x), None)
                highs.addConstr(int(status == "open") <= is_open <= int(status != "closed"))
                existing = [highs.addVariable(*[row.get("existing", 0)] * 2) for row in rows]
                before = self.runs[self.periods[number - 1], key] if number else existing
                self._transitions[period, key] = [
                    (self._but_not(run, ran), self._but_not(ran, is_open))
                    for run, ran in zip(runs, before, strict=True)
                ]

    def _but_not(self, first, second):
        both = self.highs.addVariable(0, 1)
        for slack in (both - first + second, first - both, 1 - second - both):
            self.highs.addConstr(slack >= 0)
        return both

    def _figures(self, limit):
        """For each place where the limit holds, a sum and what it is to be divided by."""
        for group in self._groups(limit):
            ordered = sum(weight * block.ordered_by(limit["scope"]) for weight, block in group)
            figure = self.highs.qsum(weight * block._figure(limit) for weight, block in group)
            yield figure, ordered if limit["metric"] in ("service", "mean_km") else 1

    def _groups(self, limit):
        """For each place where the limit holds, its blocks and their weights."""
        period, scenario = limit.get("period"), limit.get("scenario")
        groups = defaultdict(list)
        for (t, s), block in self.blocks.items():
            if period in (None, "all", t) and scenario in (None, "expected", s):
                weight = self.probability[s] if scenario == "expected" else 1
                groups[period or t, scenario or s].append((weight, block))
        return groups.values()

    def _add_limit(self, limit):
        for figure, scale in self._figures(limit):
            if "min" in limit:
                self.highs.addConstr(figure >= limit["min"] * scale)
            if "max" in limit:
                self.highs.addConstr(figure <= limit["max"] * scale)


class OracleBlock(WiderOracle):
    def __init__(self, tables, whole, period):
        self._whole, self._period = whole, period
        super().__init__(tables, whole.highs)

    def _divisor(self, scope):
        return 1  # shares are divided after they are pooled

    def _runs(self, key, rows):
        return self._whole.runs[self._period, key]

    def _is_chosen(self, key):
        return self.tier[key] != "suppliers" or key in self._whole.chosen

    def _charge_transitions(self, key, rows, runs):
        for row, (opens, closes) in zip(rows, self._whole._transitions[self._period, key], strict=True):
            self._charge(key, row, "open_{}", opens)
            self._charge(key, row, "close_{}", closes)
            spent = row.get("open_cost", 0) * opens + row.get("close_cost", 0) * closes
            self.figures[key, "investment"].append(spent)
