"""The workbook's tables for a plan with periods or scenarios, cut to what can be written quickly."""

from typing import NamedTuple

from gsc_hpc.results.report.block_limits import limit_summaries
from gsc_hpc.results.report.block_result import BlockResult
from gsc_hpc.results.report.block_wording import coverage
from gsc_hpc.results.report.study import Row, rows_of

# XlsxWriter takes about a second for 100,000 cells, and the time limit counts it.
MOST_FLOWS, MOST_ROWS = 5000, 2000
_TOTALS = ("cost", "co2", "water")
_DEMAND = ("demand", "unserved")
BLOCK_COLUMNS = {  # of the tables that other plans lack
    "timeline": ("period", "id", "name", "type", "change", "option_before", "option", "capacity"),
    "periods": ("id", *_TOTALS, "objective", *_DEMAND, "discount"),
    "scenarios": ("id", "probability", "value", "tail_share", *_TOTALS, *_DEMAND),
    "totals": (*_TOTALS, "objective", *_DEMAND, "co2_price", "water_price"),
    "limits": (
        *("name", "metric", "period", "scenario", "min", "max", "closest"),
        *("closest_period", "closest_scenario", "binds", "probability"),
    ),
    "outage_effects": (
        *("outage", "effect", "margin", "method", "probability", "scenarios", "share_lost"),
        *("value_difference", "demand_difference", "unserved", "tail_share", "worst_scenario"),
    ),
    "outages": ("id", "type", "open", "capacity", "capacity_left", "share_lost"),
    "shortages": ("customer", "product", "quantity", "probability", "most", "worst_scenario"),
    "mean_flows": (
        *("origin", "origin_type", "destination", "destination_type", "mode"),
        *("product", "quantity", "probability"),
    ),
}
_BY_BLOCK = ("totals", "outages", "flows", "made", "production", "unserved")
FIRST_TABLES = (
    *("timeline", "periods", "scenarios", "totals", "limits", "outage_effects", "outages", "shortages"),
    *("sites", "mean_flows"),
)


class BlockSheets(NamedTuple):
    rows: dict[str, list[Row]]  # the tables that come first, and then any of the usual ones that are cut
    left_out: dict[str, str]  # what is said of each that is cut


def block_tables(blocks: BlockResult, sharers: int) -> BlockSheets:
    """`sharers` is the number of plans in the workbook."""
    plan, most, is_uncertain = blocks.plan, MOST_ROWS // sharers, len(blocks.scenarios) > 1
    named = {"outage_effects": blocks.outages, "shortages": blocks.shortages if is_uncertain else []}
    lists = {
        "timeline": [site for site in blocks.site_changes if site.get("period")],
        "periods": plan["periods"],
        "scenarios": sorted(plan["scenarios"], key=lambda row: -row["value"]),
        "limits": [row | {"closest": row["value"]} for row in limit_summaries(blocks)],
        "sites": plan["sites"],
        "mean_flows": rows_of(plan, "mean_flows") if is_uncertain else [],
        "binding": plan["binding"],
    } | {
        table: [row | {"worst_scenario": blocks.scenarios[row["worst"]]} for row in rows]
        for table, rows in named.items()
    }
    tables = BlockSheets({table: [] for table in FIRST_TABLES}, {})
    for table, rows in lists.items():
        if table == "sites" and len(rows) > most:
            tables.rows[table] = [site for site in rows if site["change"] != "unused"]
            tables.left_out[table] = "no rows for unused sites; all are in sites.csv"
            continue
        room = MOST_FLOWS // sharers if table == "mean_flows" else most
        tables.rows[table] = rows if table in ("timeline", "periods", "limits") else rows[:room]
        if len(tables.rows[table]) < len(rows):
            source = "report.html" if table in named else "solution.json"
            tables.left_out[table] = f"the first {room:,} of {len(rows):,} rows; all are in {source}"
    for table in _BY_BLOCK:
        chosen = blocks.blocks_within([table], MOST_FLOWS // sharers if table == "flows" else most)
        tables.rows[table] = blocks.rows(table, chosen)[0]
        if len(tables.rows[table]) < len(blocks.numbers(table)):
            tables.left_out[table] = f"{coverage(blocks, chosen)}; all are in {_file_of(plan, table)}"
    if blocks.flow_file and blocks.flow_file.problem:
        tables.left_out["flows"] = f"no rows, since {blocks.flow_file.problem}"
    return tables


def _file_of(plan: Row, table: str) -> str:
    if table == "flows" and plan.get("flows_file"):
        return plan["flows_file"]
    return "solution.json" if table == "production" else f"{table}.csv"


def block_columns(table: str, names: tuple[str, ...], rows: list[Row]) -> tuple[str, ...]:
    """With the period and the scenario in front, and without what no row has."""
    further = {"sites": ("option_before", "peak_throughput"), "binding": ("probability",)}
    names = tuple(dict.fromkeys(("period", "scenario", *names, *further.get(table, ()))))
    if table == "limits":
        names = BLOCK_COLUMNS[table]
    optional = ("period", "scenario", "closest_period", "closest_scenario", "probability", "product", "min")
    return tuple(
        name for name in names if name not in optional or any(row.get(name) is not None for row in rows)
    )
