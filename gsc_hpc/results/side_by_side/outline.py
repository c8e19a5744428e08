"""What is kept of a result to set it beside others: its totals, its sites, and who serves whom."""

import math
from collections import defaultdict
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from gsc_hpc.results import flow_file
from gsc_hpc.results.columns import TOTALS
from gsc_hpc.results.report.basis import MoneyBasis
from gsc_hpc.results.report.lifting import lift
from gsc_hpc.results.rows import Row

Place = tuple[str, str]  # its type and id
CLOSED = "closed"
UNSERVED: Place = ("", "(unserved)")


class Outline(NamedTuple):
    name: str
    folder: str | None  # of its files, from the page's own
    totals: Row  # with the status, the bound and the gap
    sites: dict[Place, str]  # what each does, as "open", its option, or "closed, large from 2029"
    sources: dict[str, dict[Place, float]]  # by customer, the expected weight from each place
    about: Row  # the `network` of solution.json
    basis: MoneyBasis | None
    diagnosis: list[str]
    warnings: list[str]
    changes: str = ""  # what makes it differ from the first, in words
    varied: tuple[float, ...] = ()  # the figures of a sweep

    @property
    def has_plan(self) -> bool:
        return self.totals["objective"] is not None

    @property
    def is_proven(self) -> bool:
        return self.totals["status"] in ("optimal", "infeasible")

    @property
    def is_decided(self) -> bool:
        return self.has_plan or self.is_proven

    @property
    def design(self) -> frozenset[tuple[Place, str]] | None:
        running = frozenset(pair for pair in self.sites.items() if pair[1] != CLOSED)
        return running if self.has_plan else None


def unsolved(name: str) -> Outline:
    """Of a case that the run did not reach."""
    totals = dict.fromkeys((*TOTALS, "lower_bound", "gap", "revenue", "unserved"))
    return Outline(name, None, {"status": "no_solution"} | totals, {}, {}, {}, None, [], [])


def outline_of(name: str, folder: str | None, document: Row, home: Path = Path()) -> Outline:
    """From the content of a solution.json of any format. `home` has its flows_file."""
    plan = lift(document, home)
    has_plan = plan["objective"] is not None
    totals = {key: plan.get(key) for key in ("status", *TOTALS, "lower_bound", "gap", "revenue")}
    unserved = math.fsum(row.get("unserved") or 0.0 for row in plan["customers"])
    return Outline(
        name,
        folder,
        totals | {"unserved": unserved if has_plan else None},
        _sites(plan["sites"]),
        _sources(plan, home) if has_plan else {},
        plan["network"],
        MoneyBasis.of_plan(plan) if has_plan else None,
        [row["message"] for row in plan["diagnosis"]],
        plan.get("warnings") or [],
    )


def _sites(rows: list[Row]) -> dict[Place, str]:
    by_site = defaultdict(list)
    for row in rows:
        by_site[row["type"], row["id"]].append(row)
    return {
        site: timeline([(_state(row), row.get("period")) for row in own]) for site, own in by_site.items()
    }


def _state(row: Row) -> str:
    if not row["open"]:
        return CLOSED
    return f"open as {CLOSED}" if row["option"] == CLOSED else row["option"] or "open"


def timeline(states: list[tuple[str, str | None]]) -> str:
    """From what a site does in each period, with the period."""
    first, *later = (next(run) for _, run in groupby(states, key=lambda pair: pair[0]))
    return ", ".join([first[0], *(f"{state} from {period}" for state, period in later)])


def _sources(plan: Row, home: Path) -> dict[str, dict[Place, float]]:
    flows = plan["mean_flows"] or plan["flows"]
    if flows is None:
        flows = flow_file.read_flows(home / plan["flows_file"]).to_dicts()
    chances = {row["id"]: row["probability"] for row in plan["scenarios"]}
    weights = {row["id"]: row["weight"] for row in plan["products"]}
    sources: dict[str, dict[Place, float]] = defaultdict(lambda: defaultdict(float))
    for row in flows:
        weight = (
            row["quantity"] * weights.get(row.get("product"), 1.0) * chances.get(row.get("scenario"), 1.0)
        )
        if row["destination_type"] == "customer" and weight > 0:
            sources[row["destination"]][row["origin_type"], row["origin"]] += weight
    for row in plan["customers"]:
        if row.get("unserved"):
            sources[row["id"]][UNSERVED] = row["unserved"]
    return {customer: dict(own) for customer, own in sources.items()}
