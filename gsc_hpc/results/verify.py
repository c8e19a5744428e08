"""Checks a solution.json against the tables, trusting none of its figures."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from gsc_hpc.model.audit import DUST, TOLERANCE, Audit, audit
from gsc_hpc.model.audit.names import lane_name, said_of
from gsc_hpc.model.derived import capped, with_traded_period
from gsc_hpc.model.gap import OPTIMAL_GAP, relative_gap
from gsc_hpc.model.income import objective_offset
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.results.audited_tables import audited_tables, optional_totals, risk_summary
from gsc_hpc.results.columns import OPTIONAL_TOTALS, TABLES, TOTALS, TRADE
from gsc_hpc.results.formats import Format
from gsc_hpc.results.plan_lookup import Document, find_plan
from gsc_hpc.results.rows import Row
from gsc_hpc.util.arrays import Floats

_WHEN = ("period", "scenario")
_THROUGHPUTS = ("throughput", "peak_throughput")
_NEED_NOT_BE_STATED = ("returned", "collected", "excess", "surplus")
_CANCELLING = 1e-9  # of the sums whose difference a figure is


def verify(network: Network, solution: Document) -> tuple[Audit, list[str]]:
    """The recomputed plan, and all that is wrong with it or with what `solution` states about it."""
    if caps := solution.get("run", {}).get("caps"):  # a point of a front
        network = capped(with_traded_period(network, solution["run"].get("caps_period")), caps)
    if (network.format_version == 3) != (solution.get("format_version") == 3):
        one, other = ("network", "plan") if network.format_version == 3 else ("plan", "network")
        fault = f"The {one} has periods, scenarios or changes, and the {other} has none."
        return Audit((fault,)), [fault]
    found = find_plan(network, solution)
    checked = audit(network, found.plan)
    if checked.blocks and checked.blocks[0][0].handlings and solution.get("passed") is None:
        from gsc_hpc.results.counted_goods import with_counted_goods  # it loads HiGHS

        unsplit = found._replace(plan=_with_nothing_waiting(found.plan))
        found = found._replace(
            plan=with_counted_goods(network, unsplit, audit(network, unsplit.plan), solution)
        )
        checked = audit(network, found.plan)
    faults = [*found.faults, *checked.violations]
    if not math.isnan(checked.objective):
        faults += _misstated_totals(network, solution, checked)
        faults += _misstated_tables(network, solution, found.plan, checked)
        faults += _misstated_trips(network, found.trips, checked)
        faults += _misstated_hours(network, found.hours, checked)
    return checked, faults


def _with_nothing_waiting(plan: BlockPlan) -> BlockPlan:
    return BlockPlan(tuple(tuple(replace(own, waiting=None) for own in row) for row in plan.plans))


def _misstated_totals(network: Network, solution: Document, checked: Audit) -> Iterator[str]:
    needed = {*TOTALS, *optional_totals(network)}.difference(_NEED_NOT_BE_STATED)
    for name in (*TOTALS, *OPTIONAL_TOTALS):
        stated = solution.get(name)
        actual = getattr(checked, name)
        is_checked = name in needed or stated is not None
        if is_checked and not _is_close(stated, actual, _rounding(name, vars(checked))):
            yield f"{name} is {actual:.10g}, not {stated}."
    bound = solution.get("lower_bound")
    offset = objective_offset(network)
    if bound is not None and not bound + offset <= (checked.objective + offset) * (1 + TOLERANCE):
        yield f"lower_bound {bound} is above the plan's objective."
    stated = solution.get("gap")
    gap = relative_gap(checked.objective, bound, offset)
    if gap != stated and (gap is None or stated is None or not abs(gap - stated) <= TOLERANCE):
        yield f"gap is {gap}, not {stated}."
    if solution["status"] == "optimal" and (gap is None or gap > OPTIMAL_GAP * (1 + TOLERANCE)):
        yield "status is optimal, but the lower bound does not prove it."


def _misstated_tables(network: Network, solution: Document, plan: BlockPlan, checked: Audit) -> Iterator[str]:
    stored = Format(network)
    actual = stored.rows(audited_tables(network, plan, checked))
    dust = DUST * checked.demand
    if risk := stored.risk(risk_summary(network, checked)):
        yield from _differences("risk", solution.get("risk") or {}, risk, dust)
    sites = actual.pop("sites")
    limits = actual.pop("limits")
    for table in actual:
        rows = solution.get(table) or []
        if len(rows) != len(actual[table]):
            yield f"{table} has {len(rows):,} rows, where the network has {len(actual[table]):,}."
        stated = {_key(table, row): row for row in rows}
        for row in actual[table]:
            if (given := stated.get(_key(table, row))) is not None:
                yield from _differences(_subject(table, row), given, row, dust)
            else:
                yield f"{_subject(table, row)} is missing."
    yield from _misstated_throughputs(solution["sites"], sites, dust)
    yield from _misstated_limits(solution.get("limits") or [], limits)


def _misstated_throughputs(rows: list[Row], actual: list[Row], dust: float) -> Iterator[str]:
    """The lookup has told of any site that is missing."""
    stated = {_key("sites", row): row for row in rows}
    for row in actual:
        if (given := stated.get(_key("sites", row))) is None:
            continue
        figures = {name: row[name] for name in _THROUGHPUTS if name in row}
        if len(figures) > 1:
            yield from _differences(_subject("sites", row), given, figures, dust)
        elif not _is_close(throughput := given.get("throughput"), row["throughput"], dust):
            yield f"{row['type']} {row['id']} has a throughput of {row['throughput']:.10g}, not {throughput}."


def _misstated_limits(rows: list[Row], actual: list[Row]) -> Iterator[str]:
    """A plan may be verified against other limits than it was solved for, so a row need not be there.

    What is traded is compared for the row of the same number.
    """
    values = {_key("limits", row): row["value"] for row in actual}
    trades = {(row["limit"], _key("limits", row)): row for row in actual if row.get("trading") is not None}
    for row in rows:
        if (value := values.get(_key("limits", row))) is None:
            continue
        subject = ", ".join(["limits", *_when(row), f"{row['metric']} of {row['name']}"])
        yield from _differences(subject, row, {"value": value}, 0.0)
        number = row.get("limit")
        traded = trades.get((number, _key("limits", row))) if isinstance(number, float | int) else None
        for name in TRADE:
            if traded and name in row and not _is_close(row[name], traded[name], _CANCELLING * abs(value)):
                yield f"{subject}: {name} is {traded[name]:.10g}, not {row[name]}."


def _misstated_hours(network: Network, hours: dict[tuple[int, int], Floats], checked: Audit) -> Iterator[str]:
    machines = network.machines
    for (period, scenario), stated in hours.items():
        for row, actual in enumerate(checked.blocks[period][scenario].machine_hours):
            if not _is_close(stated.item(row), actual, DUST * checked.demand):
                site = network.node_name(machines.node[row])
                name = f"machine {machines.ids[machines.machine[row]]} at {site}"
                fault = f"{name} works {actual:.10g} hours, not {stated[row]:.10g}."
                yield said_of(network.horizon.name(period, scenario), fault)


def _misstated_trips(
    network: Network, trips: dict[tuple[int, int], Counter[int]], checked: Audit
) -> Iterator[str]:
    for (period, scenario), by_lane in trips.items():
        for lane, stated in by_lane.items():
            if stated != (actual := checked.blocks[period][scenario].trips.get(lane, 0)):
                fault = f"{lane_name(network, lane)} takes {actual} trips, not {stated:g}."
                yield said_of(network.horizon.name(period, scenario), fault)


def _key(table: str, row: Row) -> tuple[str, ...]:
    return tuple(str(row.get(name) or "") for name in (*TABLES[table].keys, *_WHEN))


def _when(row: Row) -> list[str]:
    return [f"{name} {row[name]}" for name in _WHEN if row.get(name)]


def _subject(table: str, row: Row) -> str:
    place = " ".join(str(row[name]) for name in TABLES[table].keys if row.get(name))
    return ", ".join(filter(None, [table, place, *_when(row)]))


def _differences(subject: str, stated: Row, actual: Row, dust: float) -> Iterator[str]:
    for name, value in actual.items():
        # Scenarios of equal value may share the tail in any way.
        if not isinstance(value, float | int) or name == "tail_share":
            continue
        if name in _NEED_NOT_BE_STATED and name not in stated:
            continue
        is_weight = name in (*_THROUGHPUTS, "unserved", "returned", "collected")
        if not _is_close(stated.get(name), value, dust if is_weight else _rounding(name, actual)):
            yield f"{subject}: {name} is {value:.10g}, not {stated.get(name)}."


def _rounding(name: str, totals: Row) -> float:
    """With income, a sum of money may be near 0 though its terms are not."""
    has_income = totals.get("revenue") or totals.get("trading")
    if not has_income or name not in ("objective", "value", "trading"):
        return 0.0
    return _CANCELLING * float(totals["cost"] + totals.get("revenue", 0.0))


def _is_close(stated: object, actual: float, dust: float) -> bool:
    return isinstance(stated, float | int) and math.isclose(stated, actual, rel_tol=TOLERANCE, abs_tol=dust)
