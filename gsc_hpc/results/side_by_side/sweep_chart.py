"""The objective along a sweep of one figure, as SVG."""

import math
from collections.abc import Callable, Sequence
from html import escape

from gsc_hpc.results.report.static_map import COLOURS
from gsc_hpc.results.rows import Row
from gsc_hpc.results.side_by_side.wording import number, proof
from gsc_hpc.util.formatting import figure

WIDTH = 900
HEIGHT = 340
LEFT = 130
RIGHT = WIDTH - 30
TOP = 30
BOTTOM = HEIGHT - 50
MOST_LABELS = 12
TICKS = 6


def sweep_chart(document: Row) -> str:
    """Nothing, if no point has a plan. A whisker reaches down to the lower bound."""
    points = document["cases"][1:]
    planned = [row for row in points if row["objective"] is not None]
    if not planned:
        return ""
    heights = [row[key] for row in planned for key in ("objective", "lower_bound") if row[key] is not None]
    across = _scale([row["varied_1"] for row in points], LEFT + 20, RIGHT - 20)
    up = _scale(heights, BOTTOM - 15, TOP)
    marks = []
    for level in _ticks(min(heights), max(heights)):
        marks.append(f'<path d="M{LEFT} {up(level):.1f}H{RIGHT}" stroke="#dde3e9"/>')
        marks.append(_text(LEFT - 8, up(level) + 4, f"{level:,.12g}", "end"))
    for row in points[:: len(points) // (MOST_LABELS + 1) + 1]:
        marks.append(_text(across(row["varied_1"]), BOTTOM + 18, number(row["varied_1"])))
    marks.append(_text((LEFT + RIGHT) / 2, HEIGHT - 8, document["varied"][0]))
    for change in document["design_changes"]:
        x = across((change["low"] + change["high"]) / 2)
        marks.append(f'<path d="M{x:.1f} {TOP - 20}V{BOTTOM}" stroke="#586878" stroke-dasharray="4 4"/>')
    line = " ".join(f"{across(row['varied_1']):.1f},{up(row['objective']):.1f}" for row in planned)
    marks.append(f'<polyline points="{line}" fill="none" stroke="#bcc7d1" stroke-width="2"/>')
    for row in points:
        x = across(row["varied_1"])
        marks.append(_text(x, BOTTOM, "×") if row["objective"] is None else _point(row, x, up))
    return (
        f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="The objective at each point" '
        f'font-size="13" fill="#586878">{"".join(sorted(marks, key=lambda x: x.startswith("<g")))}</svg>'
    )


def _scale(values: Sequence[float], start: float, end: float) -> Callable[[float], float]:
    least = min(values)
    spread = max(values) - least
    return lambda value: start + (end - start) * ((value - least) / spread if spread else 0.5)


def _ticks(least: float, most: float) -> list[float]:
    """Round figures between the two."""
    if math.isclose(least, most, rel_tol=1e-9):
        return [least]
    power = 10.0 ** math.floor(math.log10((most - least) / TICKS))
    step = next(power * times for times in (1, 2, 5, 10) if (most - least) / (power * times) <= TICKS)
    return [step * count for count in range(math.ceil(least / step), math.floor(most / step) + 1)]


def _text(x: float, y: float, text: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'


def _point(row: Row, x: float, up: Callable[[float], float]) -> str:
    y = up(row["objective"])
    colour = COLOURS[(row["design"] - 1) % len(COLOURS)]
    floor = y if row["lower_bound"] is None else up(row["lower_bound"])
    title = escape(f"{row['case']}: {figure(row['objective'])}, {proof(row)}")
    return (
        f'<g fill="{colour}"><title>{title}</title><path d="M{x:.1f} {y:.1f}V{floor:.1f}" stroke="{colour}"/>'
        f'<circle cx="{x:.1f}" cy="{y:.1f}" r="6"/>{_text(x, y - 11, str(row["design"]))}</g>'
    )
