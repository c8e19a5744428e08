"""The map of a plan in a notebook. A large network is drawn by its heaviest lanes and customers."""

from collections import defaultdict
from collections.abc import Iterator
from heapq import nlargest

import numpy as np

from gsc_hpc.results.report.static_map import COLOURS, StaticMap, dot_mark, line_marks, site_mark
from gsc_hpc.results.rows import Row
from gsc_hpc.util.arrays import Floats

MOST_LANES = 1500
MOST_DOTS = 1500  # of customers, and of suppliers
MOST_SITES = 200
MOST_LABELS = 15
MOST_IN_LABEL = 30  # characters
LABEL_ROOM = (90, 15)  # pixels across and up
WIDTHS = 4  # classes of lane
_COLOUR = {"dc": COLOURS[0], "plant": COLOURS[1], "supplier": COLOURS[2], "customer": "#55626e"}
_KEY = {"supplier": "● suppliers", "plant": "■ plants", "dc": "■ DCs", "customer": "● customers"}

Place = tuple[str, str]  # a type and an id


def plan_map(plan: Row, running: list[Row], period: str | None) -> str:
    """Empty if no place has coordinates. With scenarios, the flows are the expected ones."""
    located = [row for row in plan["places"] if row["lat"] is not None and row["lon"] is not None]
    if not located:
        return ""
    points = np.array([(row["lat"], row["lon"]) for row in located])
    # Suppliers overseas would shrink the rest to a corner, so their lanes may run off the edge.
    is_framed = np.array([row["type"] != "supplier" for row in located])
    chart = StaticMap(points[is_framed] if is_framed.sum() > 1 else points, is_plane=False)
    pixels = dict(zip(((row["type"], row["id"]) for row in located), chart.pixels(points), strict=True))
    lanes = _lane_weights(plan, period, pixels)
    handled: dict[Place, float] = defaultdict(float)
    for ends, weight in lanes.items():
        for place in ends:
            handled[place] += weight
    sites = [(row["type"], row["id"]) for row in running if row["type"] != "supplier"]
    groups = {
        "customer": [place for place in pixels if place[0] == "customer"],
        "supplier": [place for place in handled if place[0] == "supplier"],
        "site": [place for place in sites if place in pixels],
    }
    marks = list(_lane_marks(lanes, pixels))
    for kind in ("customer", "supplier"):
        drawn = nlargest(MOST_DOTS, groups[kind], key=handled.__getitem__)
        marks += [dot_mark(pixels[x], 2.5 if kind == "customer" else 5, _COLOUR[kind]) for x in drawn]
    marks += _site_marks(nlargest(MOST_SITES, groups["site"], key=handled.__getitem__), pixels)
    kinds = {place[0] for group in groups.values() for place in group}
    key = [f'<span style="color:{_COLOUR[x]}">{_KEY[x][0]}</span>{_KEY[x][1:]}' for x in _KEY if x in kinds]
    most = {"customer": MOST_DOTS, "supplier": MOST_DOTS, "site": MOST_SITES}
    if len(lanes) > MOST_LANES or any(len(groups[kind]) > most[kind] for kind in most):
        key.append("Only the heaviest lanes and places are drawn.")
    if unplaced := len(plan["places"]) - len(located):
        key.append(f"Places with no coordinates: {unplaced:,}.")
    return chart.svg(marks, "Map of the plan") + f"<p>{' &emsp; '.join(key)}</p>"


def _site_marks(heaviest: list[Place], pixels: dict[Place, Floats]) -> list[str]:
    """A site has no label where that of a heavier one is in the way. The heaviest lie on top."""
    labelled: list[Floats] = []
    marks = []
    for place in heaviest:
        pixel = pixels[place]
        name = place[1][:MOST_IN_LABEL]
        has_room = len(labelled) < MOST_LABELS and all((abs(pixel - x) > LABEL_ROOM).any() for x in labelled)
        labelled += [pixel] * has_room
        marks.append(site_mark(pixel, _COLOUR[place[0]], name, name if has_room else ""))
    return marks[::-1]


def _lane_weights(
    plan: Row, period: str | None, pixels: dict[Place, Floats]
) -> dict[tuple[Place, Place], float]:
    weights: dict[tuple[Place, Place], float] = defaultdict(float)
    for row in plan.get("mean_flows") or plan["flows"] or []:
        origin = row["origin_type"], row["origin"]
        destination = row["destination_type"], row["destination"]
        if row.get("period") in (None, period) and origin in pixels and destination in pixels:
            weights[origin, destination] += row.get("weight") or row["quantity"]
    return {ends: weight for ends, weight in weights.items() if weight > 0}


def _lane_marks(lanes: dict[tuple[Place, Place], float], pixels: dict[Place, Floats]) -> Iterator[str]:
    """One path for each width and each tier of origin. The width goes by the root of the weight."""
    heaviest = nlargest(MOST_LANES, lanes, key=lanes.__getitem__)
    paths = defaultdict(list)
    for origin, destination in heaviest:
        width = 1 + int((WIDTHS - 1) * (lanes[origin, destination] / lanes[heaviest[0]]) ** 0.5)
        paths[origin[0], width].append((pixels[origin], pixels[destination]))
    for (kind, width), lines in paths.items():
        ends = np.array(lines)
        yield line_marks(ends[:, 0], ends[:, 1], _COLOUR[kind], width)
