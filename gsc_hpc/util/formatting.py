"""Figures and tables as people read them."""

import math
from collections.abc import Collection, Iterable, Sequence


def figure(value: float | None) -> str:
    if value is None or not math.isfinite(value):
        return "-"
    return f"{value:,.2f}" if abs(value) >= 100 else f"{value:.6g}"


def percent(fraction: float | None) -> str:
    return "-" if fraction is None else f"{100 * fraction:.4f} %"


def share(fraction: float | None) -> str:
    """In per cent, to three digits."""
    return "-" if fraction is None else f"{100 * fraction:.3g} %"


def gigabytes(size: float) -> str:
    return f"{size / 1e9:,.{1 if size >= 1e9 else 2}f} GB"


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:,.1f} h"


def apart_from(value: float, other: float) -> str:
    """To three digits, or as many as it takes to stay on its own side of `other`."""
    for digits in range(3, 16):
        rounded = float(f"{value:.{max(digits, len(f'{abs(value):.0f}'))}g}")
        if (rounded - other) * (value - other) > 0 and not math.isclose(rounded, other, rel_tol=1e-14):
            break
    return f"{rounded:,.15g}"


def columns(table: Sequence[Sequence[str]], left: Collection[int] = ()) -> list[str]:
    """Lines of cells that are aligned to the right, but for those of the columns `left`."""
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    cells = (
        [f"{cell:{'<' if n in left else '>'}{widths[n]}}" for n, cell in enumerate(row)] for row in table
    )
    return ["  ".join(row).rstrip() for row in cells]


def markdown_table(header: Sequence[str], rows: Iterable[Iterable[str]]) -> str:
    """The cells are Markdown already."""
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (header, ["---"] * len(header), *rows))
