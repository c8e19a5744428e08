"""The text of a folder's CSV files, in the encoding that chardet finds or the user states."""

import codecs
import re

from gsc_hpc.tables.sizes import Unreadable
from gsc_hpc.tables.validation import ValidationErrors
from gsc_hpc.util.wording import quoted_list

_UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be")
# Big5 and the Baltic and Vietnamese pages are left to the setting, as Western names are often taken for them.
_CODE_PAGES = (*(f"cp{number}" for number in (*range(1250, 1257), 874, 932, 949)), "gb18030")
_AS_ON_WINDOWS = {"shift_jis": "cp932", "gb2312": "gbk", "euc_kr": "cp949"}
_HOW_TO_STATE = "or give its code page as the setting encoding"


def detected_encoding(data: bytes) -> str | None:
    """None if the bytes do not look like text."""
    import chardet  # slow to load, and only CSV files need it

    return chardet.detect(
        data,
        max_bytes=len(data) + 1,
        include_encodings=("ascii", *_UNICODE, *_CODE_PAGES),
        compat_names=False,
    )["encoding"]


class Decoder:
    """One code page serves every file that is not Unicode, so that an id is spelt alike in all of them."""

    def __init__(self, stated: str | None, problems: ValidationErrors) -> None:
        self._page = stated
        self._is_stated = stated is not None
        self._problems = problems

    def decode(self, data: bytes, source: str) -> str:
        if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise Unreadable("it is a workbook under a CSV name. Save it as CSV UTF-8")
        found = detected_encoding(data) or self._page or "utf-8"
        if found == "ascii" or found in _UNICODE:
            return _text(data, found)
        if data.startswith(codecs.BOM_UTF8):  # so it is damaged, and the error says where
            return _text(data, "utf-8")
        self._page = self._page or found
        text = _text(data, self._page)
        if not self._is_stated:
            self._announce_guess(data, source, self._page)
        return text

    def _announce_guess(self, data: bytes, source: str, page: str) -> None:
        """By the first row that UTF-8 cannot spell, with the cells whose reading depends on the guess."""
        for row, line in enumerate(data.splitlines(), 1):
            if "\ufffd" in line.decode(errors="replace"):
                cells = [cell for cell in re.split(r'[,;\t|"]', line.decode(page)) if not cell.isascii()]
                self._problems.warn(
                    f"{source}, row {row}",
                    f"not UTF-8, so it is read as {page}, which gives {quoted_list(cells)}. "
                    f"If that is wrong, save it as CSV UTF-8, {_HOW_TO_STATE}.",
                )
                return


def _text(data: bytes, encoding: str) -> str:
    try:
        text = data.decode(encoding)
    except UnicodeError as error:
        before = error.object[: error.start] if isinstance(error, UnicodeDecodeError) else b""
        row = before.decode(encoding, errors="replace").count("\n") + 1
        raise Unreadable(
            f"row {row} is in an unknown encoding, not {encoding}. Save it as CSV UTF-8, {_HOW_TO_STATE}"
        ) from None
    if "\0" in text:
        row = text.count("\n", 0, text.index("\0")) + 1
        raise Unreadable(f"row {row} holds a NUL character, so it is damaged or is not text")
    return text


def code_page(typed: str) -> str | None:
    """Python's name for an encoding that a user states: 1251, Windows-1251, Shift-JIS."""
    name = re.sub(r"^(windows|cp)?[\s_-]*(?=\d+$)", "cp", typed.strip().lower())
    try:
        b"id".decode(name)  # refuses codecs that are not for text, such as zip
        found = codecs.lookup(name).name
    except (LookupError, ValueError):
        return None
    return _AS_ON_WINDOWS.get(found, found)
