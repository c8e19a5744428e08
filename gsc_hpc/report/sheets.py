"""Writes cells and tables with XlsxWriter, within Excel's limits and with text kept as text."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

MOST_ROWS = 1_048_575  # under the header
MOST_CHARACTERS = 32_767
_SAMPLE, _WIDEST = 200, 70
_HEADER = {"bold": True, "font_color": "white", "bg_color": "#17324D"}
_STYLES: dict[str, dict[str, Any]] = {
    "text": {},
    "whole": {"num_format": "#,##0"},
    "decimal": {"num_format": "#,##0.00"},
    "fine": {"num_format": "#,##0.0000"},
    "tiny": {"num_format": "0.00E+00"},
    "share": {"num_format": "0.0%"},
    "gap": {"num_format": "0.0000%"},
    "left": {"align": "left"},
    "prose": {"text_wrap": True, "valign": "top"},
    "title": {"bold": True, "font_size": 14, "text_wrap": True, "valign": "top"},
    "label": {"bold": True, "valign": "top"},
    "header": _HEADER,
    "header_right": _HEADER | {"align": "right"},
}


class Column(NamedTuple):
    title: str
    values: Sequence[Any]
    style: str | None = None  # by default, one that suits the values


class Book:
    def __init__(self, workbook: Workbook) -> None:
        self.workbook = workbook
        self.styles = {name: workbook.add_format(style) for name, style in _STYLES.items()}

    def put(self, sheet: Worksheet, row: int, column: int, value: Any, style: str | None = None) -> None:
        """Never `sheet.write`, which takes some text for a formula or a link."""
        look = self.styles[style] if style else None
        if isinstance(value, bool):
            sheet.write_string(row, column, "yes" if value else "no", look)
        elif isinstance(value, float | int):
            sheet.write_number(row, column, value, look)
        elif value is not None and (text := _fitted(str(value))):
            if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would pass it on as XML
                sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], *filter(None, [look]))
            else:
                sheet.write_string(row, column, text, look)

    def table(self, name: str, columns: Sequence[Column]) -> Worksheet | None:
        """Gives its first sheet, if it has rows. Those past Excel's last go on in `name 2`, and so on."""
        sheets = []
        for part, start in enumerate(range(0, len(columns[0].values), MOST_ROWS), 1):
            sheets.append(sheet := self.workbook.add_worksheet(name if part == 1 else f"{name} {part}"))
            for place, (title, values, style) in enumerate(columns):
                self._column(sheet, place, Column(title, values[start : start + MOST_ROWS], style))
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, min(len(columns[0].values) - start, MOST_ROWS), len(columns) - 1)
            sheet.repeat_rows(0)
            sheet.fit_to_pages(1, 0)
        return sheets[0] if sheets else None

    def _column(self, sheet: Worksheet, place: int, column: Column) -> None:
        sample = column.values[:: len(column.values) // _SAMPLE + 1]
        style = column.style or style_for(sample)
        width = max(len(column.title) + 4, *(_width(value) + 2 for value in sample))  # 4 for the filter
        sheet.set_column(place, place, min(width, _WIDEST), self.styles[style])
        self.put(sheet, 0, place, column.title, "header")
        for row, value in enumerate(column.values, 1):
            self.put(sheet, row, place, value)


def style_for(values: Sequence[Any]) -> str:
    """Enough decimals for the typical figure, since the units are the user's own."""
    sizes = sorted(abs(value) for value in values if isinstance(value, float) and value)
    if not sizes:
        return "text"
    typical = sizes[len(sizes) // 2]
    if typical >= 1000 or all(size.is_integer() for size in sizes):
        return "whole"
    return "decimal" if typical >= 1 else "fine" if typical >= 0.001 else "tiny"


def _width(value: Any) -> int:
    return len(f"{value:,.4f}" if isinstance(value, float) and math.isfinite(value) else str(value))


def _fitted(text: str) -> str:
    """Excel counts UTF-16 units, and XML cannot hold the half characters of an undecodable file name."""
    if text.isascii() and len(text) <= MOST_CHARACTERS:
        return text
    units = text.encode("utf-16-le", "replace")
    if len(units) <= 2 * MOST_CHARACTERS:
        return units.decode("utf-16-le")
    return units[: 2 * (MOST_CHARACTERS - 1)].decode("utf-16-le", "ignore") + "…"
