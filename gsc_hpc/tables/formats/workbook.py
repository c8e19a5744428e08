"""The sheets of an .xlsx workbook as grids, read by openpyxl.

Its readers are called one by one. `load_workbook` either holds every cell of every sheet as an object or
drops merged cells and hidden rows, and it cannot tell a formula with no saved value from a blank.
"""

import posixpath
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import IO, Any
from urllib.parse import unquote
from xml.etree.ElementTree import Element
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

from openpyxl.packaging.relationship import get_dependents
from openpyxl.reader.workbook import WorkbookParser
from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format
from openpyxl.utils.escape import unescape
from openpyxl.worksheet._reader import FORMULA_TAG, INLINE_STRING, ROW_TAG, VALUE_TAG, WorkSheetParser
from openpyxl.xml.constants import ARC_ROOT_RELS, ARC_SHARED_STRINGS, ARC_STYLE, REL_NS, SHEET_MAIN_NS
from openpyxl.xml.functions import fromstring, iterparse

from gsc_hpc.errors import InputError
from gsc_hpc.tables import sizes
from gsc_hpc.tables.formats.sheet_grid import SheetGrid
from gsc_hpc.tables.grid import UNSAVED_FORMULA, Grid, Source
from gsc_hpc.tables.sizes import Unreadable

_TRUE = ("1", "true")
_MERGED_TAG = f"{{{SHEET_MAIN_NS}}}mergeCell"
_STRING_TAG = f"{{{SHEET_MAIN_NS}}}si"
_TEXT_TAG = f"{{{SHEET_MAIN_NS}}}t"
_RUN_TAG = f"{{{SHEET_MAIN_NS}}}r"
_STRICT = b"http://purl.oclc.org/ooxml/"
_SMALL_PART = 10**7  # bytes, harmless however tightly they are packed
# Built-in dates and times whose form depends on the language: East Asian, then Thai. Any date's code will do.
_LOCAL_DATES = dict.fromkeys([*range(27, 37), *range(50, 59), *range(71, 82)], "yyyy-mm-dd")


def workbook_sources(path: Path, stack: ExitStack) -> list[Source]:
    try:
        with _damage_explained(path.name):
            book = _Workbook(stack.enter_context(_Archive(path)))
    except Unreadable as error:
        raise InputError(f"{path.name}: cannot be read: {error}. Use a folder of CSV files.") from None

    def load(title: str, part: str, table: str | None) -> Grid:
        source = f"{path.name}, sheet {title}"
        with _damage_explained(source):
            return book.cells(part).grid(source)

    return [
        Source(path.name, title, title, partial(load, title, part), is_hidden)
        for title, part, is_hidden in book.sheets
    ]


class _Archive(ZipFile):
    """Gives openpyxl a part however its name is spelt, and in the usual namespaces if saved as Strict."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._is_strict = False
        self._check_unpacked_size()
        self._is_strict = _STRICT in self.read(ARC_ROOT_RELS)

    def spellings(self, part: str) -> list[str]:
        return [name for name in self.namelist() if _part_key(name) == _part_key(part)]

    def open(self, name: Any, *_: Any, **__: Any) -> IO[bytes]:
        found = [name] if name in self.namelist() else self.spellings(name)
        if len(found) != 1:
            raise ValueError(f"its part {name} is {'there more than once' if found else 'missing'}")
        file = super().open(found[0])
        if not self._is_strict:
            return file
        with file:
            xml = file.read().replace(_STRICT + b"spreadsheetml/main", SHEET_MAIN_NS.encode())
        return BytesIO(xml.replace(_STRICT + b"officeDocument/relationships", REL_NS.encode()))

    def _check_unpacked_size(self) -> None:
        if sum(entry.file_size for entry in self.infolist()) > sizes.MAX_WORKBOOK_BYTES:
            raise Unreadable(f"it unpacks to over {sizes.MAX_WORKBOOK_BYTES // 10**6} MB")
        for entry in self.infolist():
            if entry.compress_type not in (ZIP_STORED, ZIP_DEFLATED):  # others may pass their declared size
                raise Unreadable("it is packed in a way that no spreadsheet uses")
            is_bloated = entry.file_size > max(_SMALL_PART, sizes.MAX_PACKING_RATIO * entry.compress_size)
            if is_bloated and not _part_key(entry.filename).startswith("xl/media/"):
                raise Unreadable(f"a part unpacks to over {sizes.MAX_PACKING_RATIO} times its size")


class _SheetParser(WorkSheetParser):
    def parse_cell(self, element: Element) -> Any:
        """Leaves inline text unread, as openpyxl's objects for it take longer than all the rest."""
        if element.get("t") == "inlineStr":
            element = Element(element.tag, element.attrib)
        return super().parse_cell(element)


class _Workbook:
    def __init__(self, archive: _Archive) -> None:
        self._archive = archive
        main = next(get_dependents(archive, ARC_ROOT_RELS).find(f"{REL_NS}/officeDocument"))
        part = main.target.replace("\\", "/")
        parser = WorkbookParser(archive, part, keep_links=False)
        parser.parse()
        self.sheets = [
            (_unescaped(sheet.name), link.target, sheet.state in ("hidden", "veryHidden"))
            for sheet, link in parser.find_sheets()
            if link.Type.endswith("/worksheet")
        ]
        self._epoch = parser.wb.epoch
        # Programs that write formulas without calculating them set this. openpyxl takes it as set if absent.
        calculation = fromstring(archive.read(part)).iterfind("{*}calcPr")
        self._was_never_calculated = any(node.get("fullCalcOnLoad") in _TRUE for node in calculation)
        links = {posixpath.basename(link.Type): link.target for link in parser.rels.values()}
        has_styles = "styles" in links or archive.spellings(ARC_STYLE)
        self._formats = self._number_formats(links.get("styles", ARC_STYLE)) if has_styles else {}
        self._percent_styles = {
            style for style, code in self._formats.items() if "0%" in code.replace(" ", "")
        }
        strings = links.get("sharedStrings", ARC_SHARED_STRINGS)
        self._strings = list(self._shared_strings(strings)) if archive.spellings(strings) else []

    def cells(self, part: str) -> SheetGrid:
        dates = {style for style, code in self._formats.items() if is_date_format(code)}
        parser = _SheetParser(None, self._strings, data_only=True, epoch=self._epoch, date_formats=dates)
        grid = SheetGrid()
        with self._archive.open(part) as file:
            for _, node in iterparse(file):
                if node.tag == ROW_TAG:
                    self._add_row(node, parser, grid)
                    node.clear()
                elif node.tag == _MERGED_TAG:
                    grid.merged += node.get("ref", "").split()
        return grid

    def _add_row(self, row: Element, parser: WorkSheetParser, grid: SheetGrid) -> None:
        try:
            _, cells = parser.parse_row(row)
        except (ValueError, IndexError) as error:
            raise ValueError(f"row {parser.row_counter}: {error}") from None
        parser.row_dimensions.clear()  # or it would keep the height and style of every row
        is_hidden = row.get("hidden") in _TRUE
        for node, cell in zip(row, cells, strict=True):
            shown, number = self._content(node, cell["value"], cell["style_id"])
            if shown:
                grid.put(cell["row"], cell["column"], shown, number)
                if number is not None and cell["style_id"] in self._percent_styles:
                    grid.percent_cells.add((cell["row"] - 1, cell["column"] - 1))
                if is_hidden:
                    grid.hidden_rows.add(cell["row"] - 1)

    def _content(self, node: Element, value: Any, style: int) -> tuple[str, float | None]:
        """The text that a cell shows, and the number that it stores."""
        if isinstance(value, str):
            return _unescaped(value), None
        if not value and node.find(FORMULA_TAG) is not None and node.find(INLINE_STRING) is None:
            is_unsaved = node.get("t") != "str" if value is None else self._was_never_calculated
            if is_unsaved:  # the type str marks a saved result of ""
                return UNSAVED_FORMULA, None
        if value is None:  # inline text, or text that is not where the cell's type says
            inline = node.find(INLINE_STRING)
            text = node.findtext(VALUE_TAG, "") if inline is None else _plain_text(inline)
            return _unescaped(text), None
        if type(value) not in (int, float):
            return str(value), None
        if value % 1:
            return repr(value), value
        code = self._formats.get(style, "General")
        digits = str(int(value))
        return digits if code.strip("0") else digits.zfill(len(code)), float(value)  # 000 shows 7 as 007

    def _number_formats(self, part: str) -> dict[int, str]:
        """By cell style. openpyxl's `Stylesheet` refuses the fonts and fills of several other programs."""
        styles = fromstring(self._archive.read(part))
        codes = BUILTIN_FORMATS | _LOCAL_DATES
        for own in styles.iterfind("{*}numFmts/{*}numFmt"):
            if own.get("formatCode"):
                codes[int(own.get("numFmtId"))] = own.get("formatCode")[:255]
        used = (int(style.get("numFmtId") or 0) for style in styles.iterfind("{*}cellXfs/{*}xf"))
        return {style: codes.get(number, "General") for style, number in enumerate(used)}

    def _shared_strings(self, part: str) -> Iterator[str]:
        """Still escaped, which those of openpyxl's `read_string_table` are only in part."""
        with self._archive.open(part) as file:
            for _, node in iterparse(file):
                if node.tag == _STRING_TAG:
                    yield _plain_text(node)
                    node.clear()


def _plain_text(string: Element) -> str:
    """Its own text and that of its formatted runs, without the phonetic guides."""
    return "".join([part.findtext(_TEXT_TAG, "") for part in (string, *string.findall(_RUN_TAG))])


def _unescaped(text: str) -> str:
    """_xHHHH_ stands for a UTF-16 unit, so two may make one character. Half of one becomes U+FFFD."""
    if "_x" not in text:
        return text
    return unescape(text).encode("utf-16-le", "surrogatepass").decode("utf-16-le", "replace")


def _part_key(name: str) -> str:
    return posixpath.normpath(unquote(name).replace("\\", "/")).lstrip("/").lower()


@contextmanager
def _damage_explained(source: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # what matters is reported by its cell
            yield
    except (Unreadable, OSError, MemoryError):
        raise
    except Exception as error:  # a damaged file fails in zipfile, zlib or XML, with no common type
        raise InputError(
            f"{source}: cannot be read as a workbook ({error}). "
            "Open it in a spreadsheet and save it as .xlsx, without a password."
        ) from None
