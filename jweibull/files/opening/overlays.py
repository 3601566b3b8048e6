"""What a workbook holds that calamine does not show, and whether it is too large to open.

Calamine gives an empty cell for a formula without a saved value and for an error in an open
document, and a date for a long duration. It lays a sheet out in full, however far apart its cells
are.
"""

import dataclasses
import datetime
import html
import io
import itertools
import posixpath
import re
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import IO, Any
from xml.etree import ElementTree

import numpy as np

from jweibull.errors import DataError
from jweibull.files import limits
from jweibull.files.opening import sources
from jweibull.files.values.numbers import FORMULA, is_error

Place = tuple[int, int]  # row and column, from 0

# The attributes and the content of a cell that has content.
_CELL = re.compile(rb"<(?:\w+:)?c(\s[^>]*|)(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL)
_REFERENCE = re.compile(rb"""\sr=["']([A-Z]{1,3})(\d+)""")
_VALUE = re.compile(rb"<(?:\w+:)?(?:v|t)(?:\s[^>]*)?(?<!/)>([^<]+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f(?:\s[^>]*)?/?>([^<]*)")
_SUSPECT = re.compile(rb"[<:]f[ />]")
_FAR_RIGHT = re.compile(rb"""r=["']([A-Z]{2,3})\d+["'][^>]*(?<!/)>(?!</)""")
_STYLE = re.compile(rb"""\ss=["'](\d+)""")
_BUILT_IN_CLOCK_FORMATS = ("18", "19", "20", "21", "45", "47")
_DATE_MODE_1904 = b"\x22\x00\x02\x00\x01\x00"  # the BIFF record: type, length, value
_ALPHABET = 26
# A larger value in a clock format is a timestamp from 1930 on, with its date hidden.
MAX_DURATION = datetime.timedelta(days=10_959)


@dataclasses.dataclass
class Overlay:
    values: dict[Place, str | datetime.timedelta] = dataclasses.field(default_factory=dict)
    merged: Any = None  # the corners of an open document's merged cells; calamine gives any other's
    epoch_year: int | None = None  # of an .xls, whose number formats are not available


def of(content: bytes) -> Callable[[str], Overlay]:
    """Each sheet's overlay, by its name. Call it before the sheet is opened."""
    if content.startswith(sources.OLD_EXCEL):
        uses_1904 = _DATE_MODE_1904 in content
        return lambda name: Overlay(epoch_year=1904 if uses_1904 else 1900)
    archive = zipfile.ZipFile(io.BytesIO(content))
    size = sum(member.file_size for member in archive.infolist())
    limits.enforce(size, limits.MOST_BYTES, "bytes unpacked")
    members = archive.namelist()
    if "content.xml" in members:
        with archive.open("content.xml") as file:
            return _of_ods(file).__getitem__
    if "xl/workbook.bin" in members:
        return lambda name: Overlay()
    paths, clock_styles = _sheet_paths(archive), _find_clock_styles(archive)
    return lambda name: _of_xlsx(archive, paths[name], clock_styles)


def _find_clock_styles(archive: zipfile.ZipFile) -> set[bytes]:
    """The indices of the cell styles whose number format shows a time and no date."""
    if "xl/styles.xml" not in archive.namelist():
        return set()
    root = ElementTree.fromstring(archive.read("xl/styles.xml"))
    format_ids = set(_BUILT_IN_CLOCK_FORMATS)
    for element in root.iterfind("{*}numFmts/{*}numFmt"):
        code = re.sub(r'"[^"]*"|\[[^]]*]|\\.', "", element.get("formatCode", "")).lower()
        if re.search("[hs]", code) and not re.search("[dy]", code):
            format_ids.add(element.get("numFmtId", ""))
    styles = enumerate(root.iterfind("{*}cellXfs/{*}xf"))
    return {b"%d" % index for index, style in styles if style.get("numFmtId") in format_ids}


def _sheet_paths(archive: zipfile.ZipFile) -> dict[str, str]:
    members = {name.lower().replace("\\", "/"): name for name in archive.namelist()}

    def elements(path: str) -> Iterator[dict[str, str]]:
        return map(_attributes, ElementTree.fromstring(archive.read(members[path])).iter())

    targets = {
        each.get("Id"): each.get("Target", "") for each in elements("xl/_rels/workbook.xml.rels")
    }
    return {
        each["name"]: members[posixpath.join("/xl", targets[each["id"]]).lstrip("/").lower()]
        for each in elements("xl/workbook.xml")
        if "sheetId" in each and "name" in each
    }


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.attrib.items()}


def _of_xlsx(archive: zipfile.ZipFile, path: str, clock_styles: set[bytes]) -> Overlay:
    height, width = 0, _ALPHABET
    for chunk in _whole_rows(archive.open(path)):
        width = _widest(chunk, width)
        # The last cell that has content is the lowest.
        end = max(chunk.rfind(b"c>"), 0)
        if reference := _REFERENCE.match(chunk, max(chunk.rfind(b" r=", 0, end), 0)):
            height = max(height, int(reference[2]))
        limits.enforce(height * width, limits.MOST_CELLS, "cells")
    overlay = Overlay()
    for chunk in _whole_rows(archive.open(path)):
        if clock_styles or _SUSPECT.search(chunk):
            overlay.values.update(_find_xlsx_values(chunk, clock_styles))
    return overlay


def _widest(chunk: bytes, width: int) -> int:
    """The last column that has content, if that is beyond `width`, which is at least Z."""
    capital = np.frombuffer(chunk, np.uint8) - np.uint8(ord("A")) < _ALPHABET
    if not (capital[:-1] & capital[1:]).any():
        return width
    return max([width, *map(_column_number, set(_FAR_RIGHT.findall(chunk)))])


def _whole_rows(file: IO[bytes]) -> Iterator[bytes]:
    pieces: list[bytes] = []
    while chunk := file.read(limits.CHUNK):
        rows, end, rest = chunk.rpartition(b"row>")
        if end:
            yield b"".join([*pieces, rows, end])
            pieces = []
        pieces.append(rest)
    yield b"".join(pieces)


def _find_xlsx_values(
    chunk: bytes, clock_styles: set[bytes]
) -> Iterator[tuple[Place, str | datetime.timedelta]]:
    """The formulas that have no saved value, and the durations in a clock format."""
    for attributes, content in _CELL.findall(chunk):
        value, formula = _VALUE.search(content), _FORMULA.search(content)
        type_match = re.search(rb"""\st=["'](\w+)""", attributes)
        cell_type, style = type_match[1] if type_match else b"n", _STYLE.search(attributes)
        reference = _REFERENCE.search(attributes)
        place = reference and (int(reference[2]) - 1, _column_number(reference[1]) - 1)
        if value and cell_type == b"n" and style and style[1] in clock_styles:
            if place and abs(days := float(value[1])) < MAX_DURATION.days:
                yield place, datetime.timedelta(days)
        elif formula and not value and not (cell_type == b"str" and b"v" in _tags(content)):
            text = FORMULA + html.unescape(formula[1].decode(errors="replace"))
            if not place:
                raise DataError(f"one of its cells holds {text[:60]!r} in place of a value")
            yield place, text


def _tags(content: bytes) -> list[bytes]:
    return re.findall(rb"<(?:\w+:)?(\w+)", content)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * _ALPHABET**place for place, letter in enumerate(reversed(letters)))


def _of_ods(file: IO[bytes]) -> dict[str, Overlay]:
    found: dict[str, Overlay] = defaultdict(lambda: Overlay(merged=[]))
    overlay, line, width = Overlay(merged=[]), 0, 0
    for _, element in ElementTree.iterparse(file):
        tag = element.tag.rpartition("}")[2]
        if tag == "table":
            found[_attributes(element).get("name", "")] = overlay
            overlay, line, width = Overlay(merged=[]), 0, 0
        elif tag == "table-row":
            rows, place = _times(element, "rows-repeated"), 0
            for cell in element:
                repeats = _times(cell, "columns-repeated")
                if len(cell) or {"formula", "value-type"} & _attributes(cell).keys():
                    width = max(width, place + repeats)
                    limits.enforce(line + rows, limits.MOST_ROWS, "rows")
                    limits.enforce((line + rows) * width, limits.MOST_CELLS, "cells")
                    if text := _ods_error(cell):
                        places = itertools.product(range(rows), range(repeats))
                        overlay.values |= {(line + down, place + on): text for down, on in places}
                    down, on = _times(cell, "rows-spanned"), _times(cell, "columns-spanned")
                    if down * on > 1:
                        overlay.merged.append(((line, place), (line + down - 1, place + on - 1)))
                place += repeats
            line += rows
            element.clear()
    return found


def _times(element: ElementTree.Element, what: str) -> int:
    text = element.get(f"{{urn:oasis:names:tc:opendocument:xmlns:table:1.0}}number-{what}", "1")
    return int(text) if text.isdecimal() else 1


def _ods_error(cell: ElementTree.Element) -> str | None:
    kinds = [value for name, value in cell.attrib.items() if name.endswith("}value-type")]
    formula, shown = _attributes(cell).get("formula"), "".join(cell.itertext()).strip()
    if "error" in kinds or (formula and is_error(shown)):
        return shown if is_error(shown) else "#VALUE!"
    return FORMULA + formula.partition("=")[2] if formula and not kinds and not len(cell) else None
