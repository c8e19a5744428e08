"""The text of a folder's CSV files, whatever their encoding."""

import codecs
import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

from gsc_hpc.tables.sizes import Unreadable
from gsc_hpc.tables.validation import ValidationErrors
from gsc_hpc.util.wording import quoted_list

_UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be")
# The Baltic and Vietnamese pages are left to the setting, as a few Western names are easily taken for them.
_CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp874",
    "cp932",
    "cp949",
    "gb18030",
    "big5",
)
_AS_ON_WINDOWS = {"shift_jis": "cp932", "gb2312": "gbk", "euc_kr": "cp949"}
_SAMPLE_BYTES = 1 << 20
_CELL_BREAK = re.compile(rb'[,;\t\r\n"]')  # no code page above uses these inside a character
_HOW_TO_STATE = "or give its code page as the setting encoding"


class Decoder:
    """One code page serves every file that is not Unicode, so that an id is spelt alike in all of them."""

    def __init__(self, files: Sequence[Path], problems: ValidationErrors) -> None:
        self.stated: str | None = None
        self._files = files
        self._problems = problems

    def decode(self, data: bytes, source: str) -> str:
        if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise Unreadable("it is a workbook under a CSV name. Save it as CSV UTF-8")
        marked = unicode_form(data)
        try:
            text = data.decode(marked or "utf-8")
        except UnicodeDecodeError as error:
            row = error.object[: error.start].decode(marked or "utf-8", errors="replace").count("\n") + 1
            if marked:
                raise Unreadable(
                    f"row {row} is in an unknown encoding, unlike others. Save it as CSV UTF-8"
                ) from None
            text = self._from_code_page(data, f"{source}, row {row}", error.start)
        if "\0" in text:
            row = text.count("\n", 0, text.index("\0")) + 1
            raise Unreadable(f"row {row} holds a NUL character, so it is damaged or is not text")
        return text

    def _from_code_page(self, data: bytes, where: str, start: int) -> str:
        line_start = max(data.rfind(b"\n", 0, start), data.rfind(b"\r", 0, start)) + 1
        own = _foreign_cells(data[line_start : line_start + _SAMPLE_BYTES])
        page = self.stated or _detected(b"\n".join([*(self._cells or own), b""]), _CODE_PAGES)
        try:
            text = data.decode(page)
        except UnicodeError as error:
            row = data.count(b"\n", 0, getattr(error, "start", start)) + 1
            raise Unreadable(
                f"row {row} is neither UTF-8 nor {page}. Save it as CSV UTF-8, {_HOW_TO_STATE}"
            ) from None
        if not self.stated:
            shown = quoted_list([cell.decode(page, "replace") for cell in own])
            self._problems.warn(
                where,
                f"not UTF-8, so it is read as {page}, which gives {shown}. "
                f"If that is wrong, save it as CSV UTF-8, {_HOW_TO_STATE}.",
            )
        return text

    @cached_property
    def _cells(self) -> list[bytes]:
        """The folder's evidence. chardet weighs only the first 16 kB, which numbers would fill."""
        cells: list[bytes] = []
        for path in self._files:
            with path.open("rb") as file:
                head = file.read(_SAMPLE_BYTES) + file.readline(_SAMPLE_BYTES)
            if not unicode_form(head) and not _is_utf8(head):
                cells += _foreign_cells(head)
        return list(dict.fromkeys(cells))


def _detected(data: bytes, candidates: Sequence[str]) -> str:
    import chardet  # slow to load, and not needed for UTF-8

    found = chardet.detect(
        data, include_encodings=candidates, no_match_encoding=candidates[0], compat_names=False
    )
    return found["encoding"] or candidates[0]


def unicode_form(data: bytes) -> str | None:
    """Of a file that can be in no code page, as it has UTF-8's mark or the zero bytes of UTF-16 or UTF-32."""
    if data.startswith(codecs.BOM_UTF8):
        return "utf-8"
    return _detected(data, _UNICODE) if b"\0" in data else None


def code_page(typed: str) -> str | None:
    """Python's name for an encoding that a user states: 1251, Windows-1251, Shift-JIS."""
    name = re.sub(r"^(windows|cp)?[\s_-]*(?=\d+$)", "cp", typed.strip().lower())
    try:
        b"id".decode(name)  # refuses codecs that are not for text, such as zip
        found = codecs.lookup(name).name
    except (LookupError, ValueError):
        return None
    return _AS_ON_WINDOWS.get(found, found)


def _foreign_cells(data: bytes) -> list[bytes]:
    return [cell for cell in dict.fromkeys(_CELL_BREAK.split(data)) if not cell.isascii()]


def _is_utf8(data: bytes) -> bool:
    return len(data.decode(errors="ignore").encode()) == len(data)
