"""Writes cells and tables with XlsxWriter, within Excel's limits and with text kept as text."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

MOST_ROWS = 1_048_575  # under the header
MOST_CHARACTERS = 32_767
_SAMPLE, _WIDEST = 200, 70
_PORTRAIT = 100  # the widest table, in characters, that is printed upright
_LINE, _TALLEST = 15, 405  # in points; Excel allows a row 409
# Both keep clear of the filter's button and of the next column. LibreOffice drops the indent of some numbers.
_RIGHT, _PAD = {"align": "right", "indent": 2}, "_W_)"
_HEADER = {"bold": True, "font_color": "white", "bg_color": "#17324D"}
_STYLES: dict[str, dict[str, Any]] = {
    "text": {},
    "right": _RIGHT,
    "whole": {"num_format": "#,##0" + _PAD},
    "decimal": {"num_format": "#,##0.00" + _PAD},
    "fine": {"num_format": "#,##0.0000" + _PAD},
    "tiny": {"num_format": "0.00E+00" + _PAD},
    "share": {"num_format": "0.0%" + _PAD},
    "gap": {"num_format": "0.0000%" + _PAD},
    "left": {"align": "left"},
    "prose": {"text_wrap": True},
    "warning": {"text_wrap": True, "bg_color": "#FDF4E3"},
    "title": {"bold": True, "font_size": 14, "text_wrap": True},
    "label": {"bold": True},
    "header": _HEADER,
    "header_right": _HEADER | _RIGHT,
}


class SheetColumn(NamedTuple):
    title: str
    values: Sequence[Any]
    style: str | None = None  # by default, one that suits the values
    note: str = ""  # on its header


class Book:
    def __init__(self, workbook: Workbook) -> None:
        self.workbook = workbook
        self.styles = {
            name: workbook.add_format(style | {"valign": "top"}) for name, style in _STYLES.items()
        }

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

    def table(self, name: str, columns: Sequence[SheetColumn]) -> Worksheet | None:
        """Gives its first sheet, if it has rows. Those past Excel's last go on in `name 2`, and so on."""
        sheets = []
        for part, start in enumerate(range(0, len(columns[0].values), MOST_ROWS), 1):
            sheets.append(sheet := self.workbook.add_worksheet(name if part == 1 else f"{name} {part}"))
            width = 0
            for place, column in enumerate(columns):
                values = column.values[start : start + MOST_ROWS]
                width += self._column(sheet, place, column._replace(values=values))
            if width > _PORTRAIT:
                sheet.set_landscape()
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, min(len(columns[0].values) - start, MOST_ROWS), len(columns) - 1)
            sheet.repeat_rows(0)
            sheet.fit_to_pages(1, 0)
        return sheets[0] if sheets else None

    def _column(self, sheet: Worksheet, place: int, column: SheetColumn) -> int:
        """Gives its width."""
        sample = column.values[:: len(column.values) // _SAMPLE + 1]
        style = column.style or style_for(sample)
        is_right = "num_format" in _STYLES[style]
        margin = 5 if is_right else 2
        width = min(max(len(column.title) + 5, *(_width(value) + margin for value in sample)), _WIDEST)
        sheet.set_column(place, place, width, self.styles[style])
        self.put(sheet, 0, place, column.title, "header_right" if is_right else "header")
        if column.note:
            sheet.write_comment(0, place, column.note, {"x_scale": 2})
        for row, value in enumerate(column.values, 1):
            self.put(sheet, row, place, value)
            if style == "prose":  # LibreOffice does not fit a row to text that its column's format wraps
                lines = len(textwrap.wrap(str(value), width - margin)) or 1
                sheet.set_row(row, min(_LINE * lines, _TALLEST))
        return width


def style_for(values: Sequence[Any]) -> str:
    """Enough decimals for the typical figure, since the units are the user's own."""
    sizes = sorted(abs(value) for value in values if isinstance(value, float) and value)
    if not sizes:
        return "whole" if any(type(value) in (int, float) for value in values) else "text"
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
