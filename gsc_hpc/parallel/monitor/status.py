"""status.json, which a run keeps up to date in its folder, and how it is put into words."""

import json
import os
import socket
import time
from pathlib import Path
from typing import Any

from gsc_hpc.errors import InputError
from gsc_hpc.parallel.monitor.usage import Usage, describe_usage
from gsc_hpc.util.atomic import replace_files
from gsc_hpc.util.formatting import figure, percent

FILE = "status.json"
FORMAT_VERSION = 1
SILENCE_SECONDS = 120

Status = dict[str, Any]


def write_status(folder: Path, status: Status) -> None:
    stamp = {"updated": time.time(), "host": socket.gethostname(), "job": os.environ.get("SLURM_JOB_ID")}
    stamp["pid"] = os.getpid()
    replace_files(folder, {FILE: json.dumps({"format_version": FORMAT_VERSION} | stamp | status, indent=1)})


def read_status(folder: Path) -> Status:
    try:
        status = json.loads((folder / FILE).read_bytes())
    except OSError as error:
        raise InputError(f"{folder}: no run has left a {FILE} there: {error.strerror}.") from error
    except ValueError as error:
        raise InputError(f"{folder / FILE}: is not JSON: {error}.") from error
    if not isinstance(status, dict) or status.get("format_version") != FORMAT_VERSION:
        raise InputError(f"{folder / FILE}: is not a status with format_version {FORMAT_VERSION}.")
    return status


def stored_usage(folder: Path) -> Usage | None:
    """What the last run in the folder had used, if its status says."""
    try:
        return read_status(folder).get("usage")
    except InputError:
        return None


def headline(status: Status) -> str:
    best, bound = figure(status.get("best")), figure(status.get("bound"))
    gap, seconds = percent(status.get("gap")), status.get("seconds", 0)
    return f"best {best}  ·  bound {bound}  ·  gap {gap}  ·  {seconds:.0f} s"


def tree_line(status: Status) -> list[str]:
    counts = {"width": "width {:,}", "nodes": "{:,} nodes searched", "open_nodes": "{:,} open"}
    known = [words.format(status[name]) for name, words in counts.items() if status.get(name) is not None]
    return ["  ·  ".join(known)] if known else []


def island_rows(status: Status) -> list[dict[str, str]]:
    return [
        {
            "island": str(number),
            "generation": str(island["generation"]),
            "best": figure(island["best"]),
            "stall": str(island["stall"]),
            "operator": f"pair {island['operator']}: {island['share']:.0%} of subtrees",
        }
        for number, island in enumerate(status.get("islands", ()))
    ]


def describe_status(status: Status, folder: Path) -> str:
    from gsc_hpc.parallel.monitor.liveness import find_liveness

    found, age = find_liveness(status, folder), time.time() - status["updated"]
    is_live, job = found.state in ("starting", "running"), f"Slurm job {found.job}, " if found.job else ""
    lines = [f"{found.state} ({job}written {age:.0f} s ago on {status['host']})"]
    lines += [found.note] if found.note else []
    if is_live and not found.is_known and age > SILENCE_SECONDS:
        lines.append(
            "The run has been silent for a while, and from here there is no telling if it was killed."
        )
    lines += [status["message"]] if status.get("message") else []
    lines += [f"{status['doing']}."] if status.get("doing") else []
    lines += [headline(status)] if "best" in status else []
    lines += tree_line(status)
    lines += describe_usage(status["usage"]) if status.get("usage") else []
    if rows := island_rows(status):
        rows = [{name: name for name in rows[0]}, *rows]
        widths = {name: max(len(row[name]) for row in rows) for name in rows[0]}
        lines += [
            "  ".join(row[name].ljust(width) for name, width in widths.items()).rstrip() for row in rows
        ]
    lines += [f"{name}: {status[name]}" for name in ("dashboard", "tunnel") if is_live and name in status]
    return "\n".join(lines)
