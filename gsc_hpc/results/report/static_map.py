"""Maps as SVG, for pages and notebooks that run no scripts. The globe is in Mercator's projection."""

import json
from collections.abc import Iterable
from functools import cache
from html import escape
from pathlib import Path

import numpy as np

from gsc_hpc.util.arrays import Floats

WIDTH = 900
LEAST_HEIGHT = 320
MOST_HEIGHT = 640
MARGIN = 1.14
LEAST_SPAN = 4  # degrees
MOST_LATITUDE = 84
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b4c9a", "#7f7f00")


class StaticMap:
    """A view that holds these places: a lat and lon for each, or on a plane an x and y."""

    def __init__(self, places: Floats, is_plane: bool) -> None:
        self._is_plane = is_plane
        self._middle = 0.0 if is_plane else _middle_longitude(places[:, 1])
        flat = self._flat(places)
        self._centre = (flat.min(axis=0) + flat.max(axis=0)) / 2
        across, up = MARGIN * np.maximum(np.ptp(flat, axis=0), 1e-9 if is_plane else LEAST_SPAN)
        self.height = int(np.clip(WIDTH * up / across, LEAST_HEIGHT, MOST_HEIGHT))
        self._scale = min(WIDTH / across, self.height / up)

    def pixels(self, places: Floats) -> Floats:
        return self._on_screen(self._flat(places))

    def svg(self, marks: Iterable[str], label: str) -> str:
        """The marks are SVG in pixels, and are drawn over the land."""
        ground = "#f4f6f8" if self._is_plane else "#dfeaf2"
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {self.height}" role="img" '
            f'aria-label="{escape(label)}" style="display:block;width:100%;background:{ground}" '
            f'font-family="sans-serif" font-size="13">{self._land()}{"".join(marks)}</svg>'
        )

    def _flat(self, places: Floats) -> Floats:
        if self._is_plane:
            return places
        return np.column_stack([(places[:, 1] - self._middle + 180) % 360 - 180, _northing(places[:, 0])])

    def _on_screen(self, flat: Floats) -> Floats:
        return (flat - self._centre) * (self._scale, -self._scale) + (WIDTH / 2, self.height / 2)

    def _land(self) -> str:
        if self._is_plane:
            return ""
        coasts, borders = _outlines()
        return (
            f'<path d="{self._path(coasts)}" fill="#fafaf7" fill-rule="evenodd" stroke="#bcc7d1"/>'
            f'<path d="{self._path(borders)}" fill="none" stroke="#d5dbe1"/>'
        )

    def _path(self, lines: list[Floats]) -> str:
        """Points beyond the view are drawn on its edge, where those along a straight stretch are left out."""
        parts = []
        corner = np.array([WIDTH + 2, self.height + 2])
        for line in lines:
            for turn in (-360, 0, 360):
                points = np.clip(
                    self._on_screen(line + np.array([turn - self._middle, 0])), -2, corner
                ).round()
                if not np.ptp(points, axis=0).all():
                    continue
                points = points[np.append(True, np.diff(points, axis=0).any(axis=1))].astype(int)
                is_straight = ((points[:-2] == points[1:-1]) & (points[1:-1] == points[2:])).any(axis=1)
                kept = points[np.concatenate([[True], ~is_straight, [True]])]
                parts.append("M" + " ".join(map(str, kept.ravel().tolist())))
        return "".join(parts)


def dot_mark(pixel: Floats, radius: float, colour: str, title: str = "") -> str:
    x, y = pixel
    shape = f'<circle cx="{x:.0f}" cy="{y:.0f}" r="{radius:.1f}" fill="{colour}" fill-opacity="0.75"'
    return f"{shape}><title>{escape(title)}</title></circle>" if title else f"{shape}/>"


def line_marks(starts: Floats, ends: Floats, colour: str, width: float = 1.0) -> str:
    lines = "".join(f"M{a:.0f} {b:.0f} {c:.0f} {d:.0f}" for a, b, c, d in np.hstack([starts, ends]).tolist())
    return f'<path d="{lines}" stroke="{colour}" stroke-width="{width:.1f}" stroke-opacity="0.4"/>'


def site_mark(pixel: Floats, colour: str, title: str, label: str = "") -> str:
    x, y = pixel
    mark = (
        f'<rect x="{x - 6:.0f}" y="{y - 6:.0f}" width="12" height="12" fill="{colour}" stroke="#17293b" '
        f'stroke-width="2"><title>{escape(title)}</title></rect>'
    )
    if not label:
        return mark
    side = -1 if x > 0.8 * WIDTH else 1
    return (
        f'{mark}<text x="{x + 10 * side:.0f}" y="{y - 8:.0f}" text-anchor="{"start" if side > 0 else "end"}" '
        f'font-weight="600" fill="#17293b" stroke="white" stroke-width="3" paint-order="stroke">'
        f"{escape(label)}</text>"
    )


def _middle_longitude(longitudes: Floats) -> float:
    """Opposite the widest stretch with no place, so that a Pacific network is not torn at the date line."""
    ordered = np.unique(longitudes % 360)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    return float((ordered[gaps.argmax()] + gaps.max() / 2) % 360 - 180)


def _northing(latitudes: Floats) -> Floats:
    return np.degrees(np.arcsinh(np.tan(np.radians(np.clip(latitudes, -MOST_LATITUDE, MOST_LATITUDE)))))


@cache
def _outlines() -> tuple[list[Floats], list[Floats]]:
    """The coasts and the borders, as a longitude and a northing for each point."""
    topology = json.loads((Path(__file__).parent / "outlines" / "world.json").read_bytes())
    arcs = [np.cumsum(arc, axis=0) * topology["transform"]["scale"] for arc in topology["arcs"]]

    def line(numbers: list[int]) -> Floats:
        points = np.vstack([arcs[number] if number >= 0 else arcs[~number][::-1] for number in numbers])
        return np.column_stack([np.unwrap(points[:, 0], period=360), _northing(points[:, 1])])

    objects = topology["objects"]
    coasts = [line(ring) for polygon in objects["land"]["arcs"] for ring in polygon]
    return coasts, [line(border) for border in objects["countries"]["arcs"]]
