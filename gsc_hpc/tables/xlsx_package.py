"""The parts of an .xlsx file, streamed within the size limits.

No one library gives saved values, formulas, number formats and merged ranges in one pass of bounded memory.
"""

import posixpath
from collections.abc import Callable
from typing import NamedTuple
from xml.parsers import expat
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

from openpyxl.styles.numbers import BUILTIN_FORMATS
from openpyxl.utils.escape import unescape

from gsc_hpc.tables import sizes
from gsc_hpc.tables.sizes import Unreadable

Attributes = dict[str, str]
TRUE = ("1", "true")

_CHUNK = 1 << 20
_SMALL_PART = 10**7  # harmless however tightly it is packed


class Sheet(NamedTuple):
    title: str
    part: str
    is_hidden: bool


class Package:
    def __init__(self, archive: ZipFile) -> None:
        _check_sizes(archive)
        self._archive = archive
        book = next(part for kind, part in self._links("").values() if kind == "officeDocument")
        links = self._links(book)
        self._parts = dict(links.values())
        self.sheets: list[Sheet] = []
        self.counts_from_1904 = self.was_never_calculated = False

        def start(tag: str, attributes: Attributes) -> None:
            tag = local(tag)
            if tag == "sheet":
                link = next((value for name, value in attributes.items() if name.endswith(":id")), "")
                kind, part = links.get(link, ("", ""))
                if kind == "worksheet":
                    is_hidden = attributes.get("state", "visible") != "visible"
                    self.sheets.append(Sheet(attributes["name"], part, is_hidden))
            elif tag == "workbookPr":
                self.counts_from_1904 |= attributes.get("date1904") in TRUE
            elif tag == "calcPr":  # libraries that write formulas without calculating them set this
                self.was_never_calculated = attributes.get("fullCalcOnLoad") in TRUE

        self.parse(book, start)
        self.formats = self._number_formats() if "styles" in self._parts else []
        self.strings = self._shared_strings() if "sharedStrings" in self._parts else []

    def parse(
        self,
        part: str,
        start: Callable[[str, Attributes], None],
        end: Callable[[str], None] | None = None,
        text: Callable[[str], None] | None = None,
    ) -> None:
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text
        parser.StartDoctypeDeclHandler = _refuse_doctype
        with self._archive.open(part) as file:  # it stops at the declared size, and then fails its checksum
            while chunk := file.read(_CHUNK):
                parser.Parse(chunk)
        parser.Parse(b"", True)

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and name of each part that this one refers to."""
        folder, name = posixpath.split(part)
        links = {}

        def start(tag: str, attributes: Attributes) -> None:
            if local(tag) == "Relationship":
                target = posixpath.normpath(posixpath.join("/", folder, attributes["Target"]))
                links[attributes["Id"]] = posixpath.basename(attributes["Type"]), target.lstrip("/")

        self.parse(posixpath.join(folder, "_rels", f"{name}.rels"), start)
        return links

    def _number_formats(self) -> list[str]:
        """The format of each cell style."""
        codes, used, section = dict(BUILTIN_FORMATS), [], ""

        def start(tag: str, attributes: Attributes) -> None:
            nonlocal section
            tag = local(tag)
            if tag in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
                section = tag
            elif (section, tag) == ("numFmts", "numFmt"):
                codes[int(attributes["numFmtId"])] = attributes["formatCode"][:255]
            elif (section, tag) == ("cellXfs", "xf"):
                used.append(int(attributes.get("numFmtId", 0)))

        self.parse(self._parts["styles"], start)
        return [codes.get(number, "General") for number in used]

    def _shared_strings(self) -> list[str]:
        part = self._parts["sharedStrings"]
        if self._archive.getinfo(part).file_size > sizes.MAX_WORKBOOK_TEXT:
            raise Unreadable(f"it holds over {sizes.MAX_WORKBOOK_TEXT // 10**6} MB of text")
        strings, collected = [], Text()

        def end(tag: str) -> None:
            if local(tag) == "si":
                strings.append(collected.take())
            else:
                collected.end(local(tag))

        self.parse(part, lambda tag, _: collected.start(local(tag)), end, collected.add)
        return strings


class Text:
    """Joins the runs of a string. One that is too long is cut past the limit, to be refused by its cell."""

    def __init__(self) -> None:
        self._text, self._is_wanted, self._is_phonetic = "", False, False

    def start(self, tag: str) -> None:
        self._is_phonetic |= tag == "rPh"  # a guide to pronouncing Japanese, which the cell does not show
        self._is_wanted = tag in ("v", "t") and not self._is_phonetic

    def end(self, tag: str) -> None:
        self._is_wanted = False
        self._is_phonetic &= tag != "rPh"

    def add(self, text: str) -> None:
        if self._is_wanted and len(self._text) <= sizes.MAX_CELL_CHARACTERS:
            self._text += text

    def take(self) -> str:
        text, self._text = self._text, ""
        return unescape(text) if "_x" in text else text


def local(tag: str) -> str:
    return tag.rpartition(":")[2] if ":" in tag else tag


def _refuse_doctype(*_: object) -> None:
    raise Unreadable("its XML declares a document type, which no spreadsheet writes")


def _check_sizes(archive: ZipFile) -> None:
    entries = archive.infolist()
    if sum(entry.file_size for entry in entries) > sizes.MAX_WORKBOOK_BYTES:
        raise Unreadable(f"it unpacks to over {sizes.MAX_WORKBOOK_BYTES // 10**6} MB")
    for entry in entries:
        if entry.compress_type not in (ZIP_STORED, ZIP_DEFLATED):  # others unpack without a bound on memory
            raise Unreadable("it is packed in a way that no spreadsheet uses")
        is_bloated = entry.file_size > max(_SMALL_PART, sizes.MAX_PACKING_RATIO * entry.compress_size)
        if is_bloated and not entry.filename.startswith("xl/media/"):
            raise Unreadable(f"a part unpacks to over {sizes.MAX_PACKING_RATIO} times its size")
