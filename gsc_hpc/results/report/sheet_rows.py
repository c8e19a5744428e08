"""The rows of each sheet of the workbook. Those of many blocks are cut to what can be written quickly."""

from typing import NamedTuple

from gsc_hpc.results.columns import BY_BLOCK, CSV_FILES, TABLES
from gsc_hpc.results.report.blocks import PlanBlocks
from gsc_hpc.results.report.cutting import cut_blocks, cut_periods
from gsc_hpc.results.report.limits import limit_summaries
from gsc_hpc.results.report.study import Row, is_told_by_block

# XlsxWriter takes about a second for 100,000 cells, and the time limit counts it.
MOST_FLOWS = 5000
MOST_ROWS = 2000
_ORDER = ("opened", "closed", "converted", "kept", None, "unused")


class SheetRows(NamedTuple):
    rows: dict[str, list[Row]]  # by table; one that is absent has no sheet
    left_out: dict[str, str]  # what is said of each that is cut


def sheet_rows(plan: Row, sharers: int) -> SheetRows:
    """`sharers` is the number of plans in the workbook."""
    service = plan["service"] or {}
    rows = {table: plan[table] for table in TABLES if table not in ("periods", "scenarios", "totals")} | {
        "sites": sorted(plan["sites"], key=lambda site: _ORDER.index(site["change"])),
        "limits": [row | {"closest": row["value"]} for row in limit_summaries(plan["blocks"])],
        "service": service.get("by_distance", []),
        "service_limits": service.get("limits", []),
        "breakdown": _beside_today(plan) if (plan["today"] or {}).get("breakdown") else plan["breakdown"],
    }
    tables = SheetRows(rows, {})
    if is_told_by_block(plan):
        _add_horizon(tables, plan["blocks"], sharers)
    return tables


def _beside_today(plan: Row) -> list[Row]:
    figures = ("quantity", "cost", "co2", "water")
    nothing = dict.fromkeys([*figures, *(f"{name}_today" for name in figures)], 0.0)
    rows = {(row["by"], row["name"]): nothing | row for row in plan["breakdown"]}
    for row in plan["today"]["breakdown"]:
        merged = rows.setdefault((row["by"], row["name"]), row | nothing)
        merged |= {f"{name}_today": row[name] for name in figures}
    groups = list(dict.fromkeys(by for by, _ in rows))
    return sorted(rows.values(), key=lambda row: groups.index(row["by"]))


def _add_horizon(tables: SheetRows, blocks: PlanBlocks, sharers: int) -> None:
    """The sheets on time and risk, and in order of time those that have rows for each block."""
    plan = blocks.plan
    most = MOST_ROWS // sharers
    is_uncertain = len(blocks.scenarios) > 1
    named = {"outage_effects": blocks.outages, "shortages": blocks.shortages if is_uncertain else []}
    lists = {
        "timeline": [site for site in blocks.site_changes if site.get("period")],
        "periods": plan["periods"],
        "scenarios": sorted(plan["scenarios"], key=lambda row: -row["value"]),
        "sites": plan["sites"],
    } | {
        table: [row | {"worst_scenario": blocks.scenarios[row["worst"]]} for row in rows]
        for table, rows in named.items()
    }
    for table, rows in lists.items():
        if table == "sites" and len(rows) > most:
            tables.rows[table] = [site for site in rows if site["change"] != "unused"]
            tables.left_out[table] = "no rows for unused sites; all are in sites.csv"
            continue
        tables.rows[table] = rows if table in ("timeline", "periods") else rows[:most]
        if len(tables.rows[table]) < len(rows):
            source = "report.html" if table in named else "solution.json"
            tables.left_out[table] = f"the first {most:,} of {len(rows):,} rows; all are in {source}"
    most_flows = MOST_FLOWS // sharers
    cuts = {
        "mean_flows": cut_periods(blocks, plan["mean_flows"] if is_uncertain else [], "quantity", most_flows),
        "binding": cut_periods(blocks, plan["binding"], "shadow_price", most),
    } | {table: cut_blocks(blocks, table, most_flows if table == "flows" else most) for table in BY_BLOCK}
    for table, cut in cuts.items():
        tables.rows[table] = cut.rows
        if cut.note:
            tables.left_out[table] = f"{cut.note}; all are in {_file_of(plan, table)}"
    if blocks.flow_file and blocks.flow_file.problem:
        tables.left_out["flows"] = f"no rows, since {blocks.flow_file.problem}"


def _file_of(plan: Row, table: str) -> str:
    if table == "flows" and plan.get("flows_file"):
        return plan["flows_file"]
    return CSV_FILES.get(table, "solution.json")
