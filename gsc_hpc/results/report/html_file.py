"""Puts report.html together: the template, with its styles, scripts and data inside it."""

import html
import json
import re
from importlib.util import find_spec
from pathlib import Path

from gsc_hpc.errors import SolverError
from gsc_hpc.results.report.payload import payload
from gsc_hpc.results.report.study import Study
from gsc_hpc.results.report.wording import warnings_heading

HERE = Path(__file__).parent
WARNINGS_UNFOLDED = 5
SCRIPTS = (
    *("data", "format", "dom", "table", "charts", "answer", "front", "projection", "marks", "hover", "map"),
    *("tiers", "stages", "network", "finder", "breakdown", "capacity", "customers", "products", "service"),
    *("trips", "convergence", "settings", "blocks", "picker", "timeline", "emissions", "outcomes"),
    *("outages", "limits", "profit", "materials", "operations", "stock", "as_is", "main"),
)


def report_html(study: Study) -> bytes:
    data, page = payload(study), HERE / "page"
    has_charts = study.plans[0]["objective"] is not None
    has_map = has_charts and any(lat is not None for lat in data["places"]["lat"])
    parts = {
        b"name": _text(study.name),
        b"headline": _text(data["answer"]["headline"]),
        b"warnings": _warnings(study.warnings),
        b"style": (page / "report.css").read_bytes(),
        b"data": _json(data),
        b"outlines": (HERE / "outlines" / "world.json").read_bytes() if has_map else b"null",
        b"plotly": _plotly() if has_charts else b"",
        b"scripts": b"\n".join((page / f"{name}.js").read_bytes() for name in SCRIPTS),
    }
    # In one pass, so that a name that looks like a slot is not filled in.
    return re.sub(rb"\{\{(\w+)\}\}", lambda slot: parts[slot[1]], (page / "report.html").read_bytes())


def _warnings(warnings: list[str]) -> bytes:
    """In the page itself, so that a viewer that runs no scripts shows them with the headline."""
    if not warnings:
        return b""
    items = [b"<li>%s</li>" % _text(warning) for warning in warnings]
    body, rest = b"<ul>%s</ul>" % b"".join(items[:WARNINGS_UNFOLDED]), items[WARNINGS_UNFOLDED:]
    if rest:
        body += b"<details><summary>%d more</summary><ul>%s</ul></details>" % (len(rest), b"".join(rest))
    heading = _text(warnings_heading(warnings))
    return b'<aside id="warnings" class="warning"><h2>%s</h2>%s</aside>' % (heading, body)


def _text(text: str) -> bytes:
    return html.escape(text).encode(errors="replace")


def _json(data: object) -> bytes:
    """With no `<`, nothing in it can end its script element or open a comment."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False, default=lambda value: value.tolist())
    return text.replace("<", "\\u003c").encode()


def _plotly() -> bytes:
    """Found without importing the package, which is slow."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise SolverError("The report needs the package plotly, which is not installed.")
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_bytes()
