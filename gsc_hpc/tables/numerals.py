"""Numbers as people write them: 1234.5, 1,234.5, 1.234,5, 1 234,5 and 1'234.5."""

from collections.abc import Iterable

import polars as pl

_EXPONENT = r"([eE][+-]?\d+)?"
_LEAD = r"[1-9]\d{0,2}"
_WITH_POINT = rf"^[+-]?(\d*|{_LEAD}([,'’\s]\d{{3}})+|[1-9]\d?(,\d\d)+,\d{{3}})(\.\d*)?{_EXPONENT}$"
_WITH_COMMA = rf"^[+-]?(\d*|{_LEAD}([.'’\s]\d{{3}})+)(,\d*)?{_EXPONENT}$"
_EITHER = rf"^[+-]?{_LEAD}[.,]\d{{3}}$"


def decimal_mark(columns: Iterable[pl.Series], point_by_default: bool) -> str | None:
    """The mark that a table's unambiguous numbers use, or None if they use neither or both."""
    point = comma = False
    for text in columns:
        marked = text.filter(text.str.contains("[.,]") & ~text.str.contains(_EITHER))
        point = point or marked.str.contains(_WITH_POINT).any()
        comma = comma or marked.str.contains(_WITH_COMMA).any()
    if point != comma:
        return "." if point else ","
    return "" if point_by_default and not comma else None


def parse(text: pl.Series, mark: str | None, below_thousand: bool = False) -> tuple[pl.Series, pl.Series]:
    """The values, null where blank or unreadable, and which cells have two readings.

    A `mark` of "" means that 1.234 is a fraction, but that nothing shows what 1,234 is.
    """
    ambiguous = pl.repeat(False, len(text), eager=True)
    plain = text.cast(pl.Float64, strict=False)
    if mark in (".", "") and plain.null_count() == text.null_count():
        return plain, ambiguous
    cell = pl.col("cell").str.replace("−", "-", literal=True)
    with_point = cell.str.replace_all(r"[,'’\s]", "").cast(pl.Float64, strict=False)
    with_comma = cell.str.replace_all(r"[.'’\s]", "").str.replace(",", ".").cast(pl.Float64, strict=False)
    either, has_comma = cell.str.contains(_EITHER), cell.str.contains(",")
    if below_thousand:
        comma_wins, undecided = has_comma, pl.lit(False)
    else:
        comma_wins, undecided = pl.lit(mark == ","), has_comma if mark == "" else pl.lit(mark is None)
    value = (
        pl.when(either & undecided)
        .then(None)
        .when(either & comma_wins)
        .then(with_comma)
        .when(cell.str.contains(_WITH_POINT))
        .then(with_point)
        .when(cell.str.contains(_WITH_COMMA))
        .then(with_comma)
    )
    parsed = text.to_frame("cell").select(value=value, ambiguous=(either & undecided).fill_null(False))
    return parsed["value"], parsed["ambiguous"]
