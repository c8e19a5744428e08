"""A plan's periods and scenarios, as the page's scripts want it.

The page shows one view at a time: a block, or, numbered after the blocks, a period's mean over the scenarios.
A table holds each distinct key, such as a lane, once. Its rows are sorted by view, and name keys by number.
"""

import numpy as np

from gsc_hpc.model.scopes import SCOPE_METRICS
from gsc_hpc.results.columns import OPTIONAL_TOTALS, TABLES, figures_of
from gsc_hpc.results.report import risk_wording
from gsc_hpc.results.report.blocks import PlanBlocks, key_of
from gsc_hpc.results.report.emission_wording import emissions_path
from gsc_hpc.results.report.lifting import overall
from gsc_hpc.results.report.limits import emission_series
from gsc_hpc.results.report.materials import stock_series
from gsc_hpc.results.report.outages import place_name
from gsc_hpc.results.report.packer import OPERATIONS, Packer, flow_figures
from gsc_hpc.results.report.study import Row, product_weights
from gsc_hpc.util.arrays import Mask

MOST_ROWS = 300_000  # in all the blocks of a page, at 8 to 16 bytes each
_SHOWN = ("flows", "production", "made", "unserved", "outages")
_SHORTAGES = ["quantity", "probability", "most", "worst", "worst_period"]
_FIGURES = {"outages": ["share_lost", "capacity_left", "open"], "machines": ["hours", "capacity"]}
_SITES = ("type", "id", "open", "change", "option", "capacity", "throughput")


def packed_blocks(packer: Packer, plan: Row, sharers: int) -> Row:
    """`sharers` is the number of plans on the page."""
    blocks: PlanBlocks = plan["blocks"]
    room = MOST_ROWS // sharers
    shown = [*_SHOWN, *(table for table in ("uncollected", *OPERATIONS) if plan[table])]
    chosen = blocks.blocks_within(shown, room)
    if blocks.flow_file and blocks.flow_file.problem:
        chosen[:] = False
    averaged = blocks.periods_within(room // 2)
    whole = overall(plan) | {"flows": blocks.expected_sums("flows"), "made": [], "production": []}
    whole |= {table: [] for table in ("uncollected", *OPERATIONS)}
    whole["materials"] = blocks.expected_sums("materials")
    totals = figures_of("totals") + [name for name in OPTIONAL_TOTALS if name in plan["totals"][0]]
    totals += sorted({row["metric"] for row in plan["limits"]}.intersection(SCOPE_METRICS))
    # Today's figures by scenario go in a column, and a front would repeat them for each point.
    today = plan["today"] and {key: part for key, part in plan["today"].items() if "scenarios" not in key}
    return packer.plan(whole | {"today": today}) | {
        "blocks": {
            "periods": plan["periods"],
            "scenarios": _scenarios(packer, blocks),
            "risk": plan["risk"],
            "notable": blocks.notable,
            "totals": {name: packer.compact(blocks.totals(name).ravel()) for name in totals},
            "sites": _sites(packer, blocks),
            "stock": stock_series(blocks) if plan["stock"] else None,
            "emissions": emission_series(blocks),
            "outages": blocks.outages,
            "idle_outages": _idle_outages(plan),
            "shortages": packer.keys("unserved", blocks.shortages)
            | packer.figures(blocks.shortages, _SHORTAGES),
            "has_rows": packer.compact(
                np.r_[chosen, [key in averaged for key in blocks.periods]].astype(int)
            ),
            "tables": {table: _table(packer, blocks, table, chosen, averaged) for table in shown},
            "heaviest": _heaviest(blocks),
            "words": {
                "emissions": " ".join(emissions_path(plan)),
                "outages": risk_wording.outage_verdict(blocks),
                "shortages": " ".join(risk_wording.shortage_risk(plan)),
                "left_out": _left_out(blocks, chosen, averaged),
            },
        },
    }


def _scenarios(packer: Packer, blocks: PlanBlocks) -> Row:
    rows = blocks.plan["scenarios"]
    today = {row["id"]: row["value"] for row in (blocks.plan["today"] or {}).get("scenarios") or ()}
    names = {(place["type"], place["id"]): place["name"] for place in blocks.plan["places"]}
    struck: dict[str | None, dict[tuple[str, str], None]] = {}
    for row in blocks.plan["outages"]:
        if row["open"]:
            struck.setdefault(row.get("scenario"), {})[row["type"], row["id"]] = None
    places = [list(struck.get(row["id"], ())) for row in rows]
    return {
        "ids": [row["id"] for row in rows],
        "outages": [
            ", ".join([place_name(place, names) for place in some[:8]] + ["…"] * (len(some) > 8))
            for some in places
        ],
        "figures": packer.figures(
            rows, figures_of("scenarios") + [x for x in ("revenue", "trading") if rows and x in rows[0]]
        )
        | packer.figures([{"today": today.get(row["id"])} for row in rows], ["today"]),
    }


def _idle_outages(plan: Row) -> int:
    """How many places lose capacity only while the plan does not run them."""
    rows = plan["outages"]
    idle, running = (
        {(row["type"], row["id"]) for row in rows if row["open"] == runs} for runs in (False, True)
    )
    return len(idle - running)


def _sites(packer: Packer, blocks: PlanBlocks) -> list[list[Row]]:
    """By period, without those that are unused then."""
    periods: dict[str | None, list[Row]] = {period: [] for period in blocks.periods}
    for site in blocks.plan["sites"]:
        if site["change"] != "unused":
            about = {"place": packer.place(site["type"], site["id"]), "option_today": site["option_before"]}
            periods[site.get("period")].append({name: site[name] for name in _SITES} | about)
    return list(periods.values())


def _table(packer: Packer, blocks: PlanBlocks, table: str, chosen: Mask, averaged: list[str | None]) -> Row:
    rows, views = blocks.rows(table, chosen)
    has_means = table != "outages" and averaged
    means = [row for row in blocks.means(table) if row.get("period") in averaged] if has_means else []
    # Parquet has every column, and JSON only those that apply, so each list has its own way to its keys.
    keys: dict[tuple[str | None, ...], int] = {}
    numbers = [
        keys.setdefault(key, len(keys)) for part in (rows, means) for key in map(key_of(table, part), part)
    ]
    first = {period: blocks.count + at for at, period in enumerate(blocks.periods)}
    views = np.concatenate([views, np.array([first[row.get("period")] for row in means], int)])
    order, rows = np.argsort(views, kind="stable"), rows + means
    fields = _FIGURES.get(table) or flow_figures(rows)
    columns = {name: np.array([row.get(name) for row in rows], float) for name in fields}
    distinct = [dict(zip(TABLES[table].keys, key, strict=False)) for key in keys]
    return {
        "keys": distinct if table in ("production", "outages", *OPERATIONS) else packer.keys(table, distinct),
        "starts": packer.compact(np.searchsorted(views[order], np.arange(blocks.count + len(first) + 1))),
        "rows": {
            name: packer.compact(column[order])
            for name, column in (columns | {"key": np.array(numbers, int)}).items()
        },
    }


def _heaviest(blocks: PlanBlocks) -> float:
    """Of the expected flows of any period, so that the map has one scale for all."""
    weights = product_weights(blocks.plan)
    return max(
        (row["quantity"] * weights.get(row.get("product", ""), 1) for row in blocks.means("flows")), default=0
    )


def _left_out(blocks: PlanBlocks, chosen: Mask, averaged: list[str | None]) -> str:
    if blocks.flow_file and blocks.flow_file.problem:
        return f"{blocks.flow_file.problem}, so its flows are left out."
    parts = [] if chosen.all() else [f"the flows of {blocks.coverage(chosen)}"]
    if 0 < len(averaged) < len(blocks.periods):
        parts.append(f"the expected flows of {len(averaged):,} of {len(blocks.periods):,} periods")
    if not parts:
        return ""
    return (
        f"To stay small, this page has {', and '.join(parts)}. "
        f"All flows are in {blocks.plan.get('flows_file') or 'flows.csv'}, and the totals count them all."
    )
