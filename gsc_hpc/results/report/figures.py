"""Figures as they stand in a sentence."""

import math

from gsc_hpc.results.report.study import Row, unit_of

WORDS = {"cost": "cost", "co2": "CO₂", "water": "water"}
_SCALES = ((1e12, " trillion"), (1e9, " billion"), (1e6, " million"))


def amount(document: Row, name: str, value: float) -> str:
    scale, word = next((step for step in _SCALES if abs(value) >= step[0]), (1, ""))
    return f"{_rounded(value / scale, 3)}{word} {unit_of(document, name)}".strip()


def percent(fraction: float) -> str:
    share = 100 * fraction
    return f"{_rounded(share, 3 if share >= 10 else 2)}\xa0%"


def size_of_change(document: Row, name: str, change: float, base: float) -> str:
    return percent(abs(change / base)) if base else amount(document, name, abs(change))


def _rounded(value: float, digits: int) -> str:
    """To so many significant digits, but never coarser than whole numbers and never with an exponent."""
    if not value or not math.isfinite(value):
        return f"{value:g}"
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def shortened(text: str, most: int = 40) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"
