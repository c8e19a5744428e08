"""What a solution of format 3 states of its periods, scenarios, risk and limits, against the audit."""

import math
from collections.abc import Iterator

from gsc_hpc.model.audit import DUST, TOLERANCE, Audit
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.results.blocks.summary_rows import (
    limit_rows,
    period_rows,
    risk_summary,
    scenario_rows,
    site_rows_by_period,
    total_rows,
)
from gsc_hpc.results.plan_lookup import Document
from gsc_hpc.results.rows import Row

_NAMES = ("type", "id", "period", "scenario")  # the keys that tell the rows of a table apart
_BY_WEIGHT = ("throughput", "peak_throughput", "unserved")


def misstated_figures(network: Network, solution: Document, plan: BlockPlan, checked: Audit) -> Iterator[str]:
    assert network.blocks
    blocks, dust = network.blocks, DUST * checked.demand
    if risk := risk_summary(blocks, checked):
        yield from _differences("risk", solution.get("risk") or {}, risk, dust)
    sites = [
        {name: row[name] for name in (*_NAMES, "throughput", "peak_throughput") if name in row}
        for row in site_rows_by_period(network, plan, checked)
    ]
    tables = {
        "periods": period_rows(blocks, checked),
        "scenarios": scenario_rows(blocks, checked),
        "totals": total_rows(blocks, checked),
        "sites": sites,
    }
    for table, rows in tables.items():
        stated = {_key(row): row for row in solution.get(table) or []}
        if table != "sites" and len(solution.get(table) or []) != len(rows):
            yield f"{table} has {len(solution.get(table) or []):,} rows, where the network has {len(rows):,}."
        for row in rows:
            if _key(row) in stated:
                yield from _differences(_subject(table, row), stated[_key(row)], row, dust)
            elif table != "sites":  # the lookup has told of those
                yield f"{_subject(table, row)} is missing."
    yield from _misstated_limits(network, solution, checked)


def _misstated_limits(network: Network, solution: Document, checked: Audit) -> Iterator[str]:
    """Only their values: a plan may be verified against other limits than it was solved for."""

    def key(row: Row) -> tuple[str, ...]:
        return tuple(str(row.get(name)) for name in ("name", "metric", "period", "scenario"))

    actual = {key(row): row["value"] for row in limit_rows(network, checked)}
    for row in solution.get("limits") or []:
        if (value := actual.get(key(row))) is not None:
            subject = f"{_subject('limits', row)}, {row['metric']} of {row['name']}"
            yield from _differences(subject, row, {"value": value}, 0.0)


def _key(row: Row) -> tuple[str, ...]:
    return tuple(str(row.get(name) or "") for name in _NAMES)


def _subject(table: str, row: Row) -> str:
    place = [" ".join(str(row[name]) for name in ("type", "id") if row.get(name))]
    when = [f"{name} {row[name]}" for name in ("period", "scenario") if row.get(name)]
    return ", ".join(filter(None, [table, *place, *when]))


def _differences(subject: str, stated: Row, actual: Row, dust: float) -> Iterator[str]:
    for name, value in actual.items():
        if name in _NAMES or name == "tail_share":  # scenarios of equal value may share the tail in any way
            continue
        given, least = stated.get(name), dust if name in _BY_WEIGHT else 0.0
        if not (
            isinstance(given, float | int) and math.isclose(given, value, rel_tol=TOLERANCE, abs_tol=least)
        ):
            yield f"{subject}: {name} is {value:.10g}, not {given}."
