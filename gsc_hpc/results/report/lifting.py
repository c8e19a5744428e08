"""Lifts a document of any format into the one shape, which has every list, and blocks even if only one."""

from pathlib import Path

from gsc_hpc.results.columns import TABLES
from gsc_hpc.results.report.blocks import PlanBlocks
from gsc_hpc.results.report.study import Row, Study, unserved_weight


def lift_study(study: Study, directory: Path) -> Study:
    folders = [directory / point["folder"] for point in study.front["points"]] if study.front else [directory]
    return study._replace(plans=list(map(lift, study.plans, folders)))


def lift(document: Row, folder: Path = Path()) -> Row:
    """It gains the key `blocks`, which works nothing out until it is asked. `folder` has its flows_file."""
    if "blocks" in document:
        return document
    plan: Row = {table: [] for table in TABLES} | dict.fromkeys(("service", "risk", "flows_file")) | document
    if plan["format_version"] < 3 and plan["objective"] is not None:
        plan["sites"] = [site | {"option_before": site["option_today"]} for site in plan["sites"]]
        plan["totals"] = [_only_block(plan)]
    return plan | {"blocks": PlanBlocks(plan, folder)}


def _only_block(plan: Row) -> Row:
    return {
        **{name: plan[name] for name in ("cost", "co2", "water", "objective")},
        "demand": sum(row["demand"] for row in plan["customers"]),
        "unserved": unserved_weight(plan),
        **{name: plan["network"].get(name) or 0.0 for name in ("co2_price", "water_price")},
    }


def overall(document: Row) -> Row:
    """With its blocks taken together: each change of a site once, and the shortages that are expected."""
    plan = lift(document)
    blocks = plan["blocks"]
    return plan | {"sites": blocks.site_changes, "unserved": [x for x in blocks.shortages if x["quantity"]]}
