"""From a workbook to the cells of one sheet."""

import datetime
import io
import re
import struct
import zipfile
import zlib
from typing import Any
from xml.etree import ElementTree

lazy import python_calamine

from jweibull.errors import DataError
from jweibull.files import limits
from jweibull.files.column import is_value
from jweibull.files.opening import overlays
from jweibull.files.opening.splitting import Row
from jweibull.files.questions import Question
from jweibull.files.values.numbers import Exact, is_error

_DAMAGE = (
    zipfile.BadZipFile, zlib.error, ElementTree.ParseError, struct.error, EOFError, LookupError,
    OSError, OverflowError, RuntimeError, ValueError,
)  # fmt: skip


def sheet_rows(content: bytes, sheet: str | int | None, notes: list[str]) -> list[Row]:
    """The rows that hold anything."""
    try:
        found = overlays.of(content)
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = _select_sheets(book.sheets_metadata, sheet, notes)
        checked = {name: found(name) for name in names}
        sheets = {name: _rows(book, name, checked[name]) for name in names}
    except DataError:
        raise
    except python_calamine.PasswordError as error:
        raise DataError("it is locked with a password: save a copy without one") from error
    except (python_calamine.CalamineError, *_DAMAGE) as error:
        raise DataError(f"it is damaged, or not a workbook that can be opened ({error})") from error
    filled = [
        name
        for name, rows in sheets.items()
        if any(is_value(cell) or is_error(cell) for _, cells in rows for cell in cells)
    ]
    if len(filled) > 1:
        raise Question(
            f"{len(filled)} sheets hold numbers: {', '.join(filled[:50])}",
            [({"sheet": name}, "") for name in filled],
        )
    if not names:
        raise DataError("it has no visible worksheets")
    chosen = (filled or names)[0]
    notes.append(f"sheet {chosen!r}" + ", the only one with numbers" * (len(names) > 1))
    return sheets[chosen]


def _select_sheets(metadata: list[Any], sheet: str | int | None, notes: list[str]) -> list[str]:
    """The name of the worksheet `sheet`, which may be hidden; by default, of each visible one."""
    worksheets = [each for each in metadata if each.typ == python_calamine.SheetTypeEnum.WorkSheet]
    if sheet is not None:
        name = _named([each.name for each in metadata], sheet)
        if all(each.name != name for each in worksheets):
            raise DataError(f"sheet {name!r} is a chart or a macro, and has no cells")
        return [name]
    visible = python_calamine.SheetVisibleEnum.Visible
    if hidden := [repr(each.name) for each in worksheets if each.visible != visible]:
        notes.append(f"hidden, and read only with --sheet: {', '.join(hidden)}")
    return [each.name for each in worksheets if each.visible == visible]


def _named(names: list[str], sheet: str | int) -> str:
    found = [name for name in names if name.casefold() == str(sheet).casefold()]
    found = found or [name for place, name in enumerate(names, 1) if str(place) == str(sheet)]
    if not found:
        raise DataError(
            f"there is no sheet {sheet!r}: give --sheet {' or '.join(map(repr, names))}"
        )
    return found[0]


def _rows(book: Any, name: str, overlay: overlays.Overlay) -> list[Row]:
    sheet = book.get_sheet_by_name(name, load_merged_cells=overlay.merged is None)
    top, left = sheet.start or (0, 0)
    values_by_line = {
        line: values
        for line, values in enumerate(sheet.iter_rows(preserve_errors=True) if sheet.start else ())
        if line >= top and values.count("") < len(values)
    }
    if overlay.epoch_year is not None:
        _restore_durations(values_by_line, overlay.epoch_year)
    rows = {line: [""] * left + list(map(_text, values)) for line, values in values_by_line.items()}

    def put(line: int, place: int, text: str) -> None:
        cells = rows.setdefault(line, [])
        cells += [""] * (place + 1 - len(cells))
        cells[place] = text

    for (line, place), value in overlay.values.items():
        put(line, place, _text(value))
    merged = sheet.merged_cell_ranges if overlay.merged is None else overlay.merged
    bottom, right = max(rows, default=0), max(map(len, rows.values()), default=0)
    limits.enforce(len(rows) * right, limits.MOST_CELLS, "cells")
    for (first, start), (last, stop) in merged or ():
        text = next(iter(rows.get(first, [])[start:]), "")
        # Words spread across a row that holds nothing else are a title or a note.
        if not text or (not is_value(text) and sum(map(bool, rows[first])) == 1):
            continue
        # A row that the merged cell alone would fill is no unit.
        for line in filter(rows.__contains__, range(first, min(last, bottom) + 1)):
            for place in range(start, min(stop, right) + 1):
                put(line, place, text)
    return [(line + 1, cells) for line, cells in sorted(rows.items()) if any(cells)]


def _restore_durations(rows: dict[int, list[Any]], epoch_year: int) -> None:
    """Replace dates by durations in each column whose dates are all close to the epoch."""
    epoch = datetime.datetime(1904, 1, 1) if epoch_year == 1904 else datetime.datetime(1899, 12, 30)
    for index, column in enumerate(zip(*rows.values(), strict=True)):
        durations = {
            line: datetime.datetime.fromisoformat(value.isoformat()) - epoch
            for line, value in zip(rows, column, strict=True)
            if isinstance(value, datetime.date)
        }
        if not durations or max(durations.values()) >= overlays.MAX_DURATION:
            continue
        has_clock = any(isinstance(value, datetime.time | datetime.datetime) for value in column)
        if not has_clock and min(durations.values()).days > 366:
            continue
        for line, duration in durations.items():
            # Excel counts 29 February 1900, and calamine maps it and the day before to one date.
            if epoch_year == 1900 and duration.days == 60:
                raise DataError(
                    f"row {line + 1} has a duration between 1416 and 1464 hours, which is "
                    "ambiguous in an .xls file: format the column as [h]:mm, or save as .xlsx"
                )
            is_before_leap_day = epoch_year == 1900 and duration.days < 60
            rows[line][index] = duration - datetime.timedelta(days=is_before_leap_day)


def _text(value: Any) -> str:
    if isinstance(value, python_calamine.CellError):
        return value.value if is_error(value.value) else "#VALUE!"
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds()), 3), 60)
        clock = f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
        return "-" * (value < datetime.timedelta()) + re.sub(r"\.000$", "", clock)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip()
    return str(int(value)) if abs(value) < 1e15 and value == int(value) else Exact(repr(value))
