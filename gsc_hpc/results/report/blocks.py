"""A stored plan, by block. Blocks are numbered period × scenarios + scenario."""

from collections import Counter
from collections.abc import Callable
from functools import cached_property
from operator import itemgetter
from pathlib import Path

import numpy as np

from gsc_hpc.results.columns import TABLES
from gsc_hpc.results.report.flow_source import FlowFile
from gsc_hpc.results.report.outages import outage_effects
from gsc_hpc.results.report.study import Row
from gsc_hpc.util.arrays import Floats, Index, Mask
from gsc_hpc.util.wording import counted

_OUTAGES_FOLLOWED = 10


def key_of(table: str, rows: list[Row]) -> Callable[[Row], tuple[str | None, ...]]:
    """Only the last field, the product, may be absent, and it then is from every row."""
    names = [name for name in TABLES[table].keys if not rows or name in rows[0]]
    return itemgetter(*names) if len(names) > 1 else lambda row: (row[names[0]],)


def amount_column(table: str) -> str:
    """That which says how large a row is."""
    return {"machines": "hours", "outages": "share_lost"}.get(table, "quantity")


class PlanBlocks:
    def __init__(self, plan: Row, folder: Path) -> None:
        self.plan = plan
        self.folder = folder
        self.periods: list[str | None] = [row["id"] for row in plan["periods"]] or [None]
        self.scenarios: list[str | None] = [row["id"] for row in plan["scenarios"]] or [None]
        self.shape = len(self.periods), len(self.scenarios)
        self.count = len(self.periods) * len(self.scenarios)
        self.probability = np.array([row["probability"] for row in plan["scenarios"]] or [1.0], float)
        self._numbers: dict[str, Index] = {}

    @cached_property
    def _index(self) -> dict[tuple[str | None, str | None], int]:
        pairs = ((period, scenario) for period in self.periods for scenario in self.scenarios)
        return {pair: number for number, pair in enumerate(pairs)}

    def numbers_of(self, rows: list[Row]) -> Index:
        index = self._index
        return np.array([index[row.get("period"), row.get("scenario")] for row in rows], np.int64)

    def numbers(self, table: str) -> Index:
        """The block of each of its rows."""
        if table == "flows" and self.flow_file:
            return self.flow_file.numbers
        if table not in self._numbers:
            self._numbers[table] = self.numbers_of(self.plan[table])
        return self._numbers[table]

    @cached_property
    def flow_file(self) -> FlowFile | None:
        name = self.plan.get("flows_file")
        return FlowFile(self.folder / name, self.periods, self.scenarios) if name else None

    def rows(self, table: str, blocks: Mask) -> tuple[list[Row], Index]:
        """Its rows in those blocks, and the block of each."""
        numbers = self.numbers(table)
        wanted = blocks[numbers]
        return self.rows_where(table, wanted), numbers[wanted]

    def rows_where(self, table: str, wanted: Mask) -> list[Row]:
        if table == "flows" and self.flow_file:
            return self.flow_file.rows(wanted)
        rows = self.plan[table]
        return rows if wanted.all() else [rows[at] for at in np.flatnonzero(wanted)]

    def totals(self, name: str) -> Floats:
        """(periods, scenarios)"""
        figures = np.zeros(self.count)
        figures[self.numbers("totals")] = [row[name] for row in self.plan["totals"]]
        return figures.reshape(self.shape)

    @cached_property
    def outages(self) -> list[Row]:
        if len(self.scenarios) == 1:
            return []
        figures = np.array([self.totals(name) for name in ("demand", "co2_price", "water_price")])
        return outage_effects(self.plan, self.numbers("outages"), figures)

    @cached_property
    def _worst_first(self) -> Index:
        return np.argsort([-row["value"] for row in self.plan["scenarios"]] or [0], kind="stable")

    @cached_property
    def notable(self) -> dict[str, int]:
        """The worst, median and best scenarios, of those that may happen."""
        order = self._worst_first[self.probability[self._worst_first] > 0]
        if not len(order):
            return {}
        middle = np.searchsorted(np.cumsum(self.probability[order]), 0.5 * self.probability.sum())
        return {"worst": int(order[0]), "median": int(order[middle]), "best": int(order[-1])}

    @cached_property
    def priority(self) -> Index:
        """The scenarios in the order in which they get room, where there is too little for all."""
        struck = [outage["worst"] for outage in self.outages[:_OUTAGES_FOLLOWED]]
        stress_tests = np.flatnonzero(self.probability == 0).tolist()
        order = [*self.notable.values(), *struck, *stress_tests, *self._worst_first.tolist()]
        return np.array(list(dict.fromkeys(order)))

    def blocks_within(self, tables: list[str], most: int) -> Mask:
        """Those whose rows together fit: whole scenarios if one does, and at least one block."""
        periods, scenarios = self.shape
        counts = sum(np.bincount(self.numbers(table), minlength=self.count) for table in tables)
        order = (self.priority[:, None] + scenarios * np.arange(periods)).ravel()
        fitting = max(int(np.searchsorted(np.cumsum(np.asarray(counts)[order]), most, "right")), 1)
        chosen = np.zeros(self.count, bool)
        chosen[order[: fitting - fitting % periods or fitting]] = True
        return chosen

    def coverage(self, chosen: Mask) -> str:
        """Those of `blocks_within` in words, such as "12 of 1,000 scenarios"."""
        periods, scenarios = self.shape
        count = int(chosen.sum())
        if count >= periods:
            return self.scenario_coverage(count // periods)
        whose = " of the worst scenario" if scenarios > 1 else ""
        return f"the first {count:,} of {counted(periods, 'period')}{whose}"

    def scenario_coverage(self, count: int) -> str:
        """The first so many of `priority`, in words."""
        which = "the worst" if count == 1 else "the worst ones, the median and the best first"
        return f"{count:,} of {counted(self.shape[1], 'scenario')} ({which})"

    def periods_within(self, most: int) -> list[str | None]:
        """The first whose expected flows together fit, and at least one. None with a single scenario."""
        counts = Counter(row.get("period") for row in self.plan["mean_flows"])
        fitting = np.searchsorted(np.cumsum([counts[period] for period in self.periods]), most, "right")
        return self.periods[: max(int(fitting), 1)] if len(self.scenarios) > 1 else []

    def means(self, table: str) -> list[Row]:
        """Its expected rows in each period."""
        if table == "flows":
            return self.plan["mean_flows"] or self.plan["flows"]
        rows, means = self.plan[table], {}
        key, chances = key_of(table, rows), self.probability[self.numbers(table) % self.shape[1]].tolist()
        figure = amount_column(table)
        for row, chance in zip(rows, chances, strict=True):
            if chance:
                if (name := (row.get("period"), key(row))) not in means:
                    means[name] = row | {figure: 0.0}
                means[name][figure] += chance * row[figure]
                if row.get("capacity") != means[name].get("capacity"):  # it depends on the scenario
                    means[name]["capacity"] = None
        return list(means.values())

    def expected_sums(self, table: str) -> list[Row]:
        """Over all periods, the largest first."""
        rows, sums = self.means(table), {}
        key = key_of(table, rows)
        for row in rows:
            if (name := key(row)) not in sums:
                sums[name] = {field: row.get(field) for field in TABLES[table].keys} | {"quantity": 0.0}
            sums[name]["quantity"] += row["quantity"]
        return sorted(sums.values(), key=lambda row: -row["quantity"])

    @cached_property
    def shortages(self) -> list[Row]:
        """Each order that is ever short: how much is expected, its chance, and its worst scenario."""
        rows = self.plan["unserved"]
        chances = self.probability.tolist()
        orders: dict[tuple[str, str | None], dict[int, float]] = {}
        first_periods: dict[tuple[tuple[str, str | None], int], int] = {}
        for row, block in zip(rows, self.numbers("unserved").tolist(), strict=True):
            (period, scenario), order = divmod(block, self.shape[1]), (row["customer"], row.get("product"))
            short = orders.setdefault(order, {})
            short[scenario] = short.get(scenario, 0.0) + row["quantity"]
            first_periods.setdefault((order, scenario), period)
        return [
            {
                "customer": order[0],
                "product": order[1],
                "quantity": sum(chances[scenario] * quantity for scenario, quantity in short.items()),
                "probability": sum(chances[scenario] for scenario in short),
                "most": max(short.values()),
                "worst": (worst := max(short, key=short.__getitem__)),
                "worst_period": first_periods[order, worst],
            }
            for order, short in orders.items()
        ]

    @cached_property
    def site_changes(self) -> list[Row]:
        """Each opening, closing and conversion in order of time, and one row for each site that has none."""
        sites = self.plan["sites"]
        changes = [site for site in sites if site["change"] in ("opened", "closed", "converted")]
        changed = {(site["type"], site["id"]) for site in changes}
        steady = {}  # a supplier has no `change`, and counts as chosen if it is in any period
        for site in sites:
            if (key := (site["type"], site["id"])) not in changed and (key not in steady or site["open"]):
                steady[key] = site | {"period": None}
        return [*(site | {"option_today": site["option_before"]} for site in changes), *steady.values()]
