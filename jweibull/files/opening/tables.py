"""From a file's bytes to a table of columns."""

import dataclasses

import numpy as np

from jweibull.errors import DataError
from jweibull.files import cells, limits
from jweibull.files.cells import Cells
from jweibull.files.column import Column, is_prose, is_value
from jweibull.files.opening import header, sources, splitting, workbooks
from jweibull.files.opening.splitting import SPACES, Row, Split
from jweibull.files.request import Form
from jweibull.files.table import Table
from jweibull.files.values import names
from jweibull.files.values.names import Role

_LONG = 300_000  # letters: a shorter file is split row by row
_TOP = 20_000  # letters of a long file in which the header is looked for
_MOST_ROWS_ACROSS = 6
_MARK_OF_SEMICOLONS = {";": ","}


def open_table(name: str, content: bytes, form: Form) -> Table:
    notes: list[str] = []
    if sources.is_workbook(content):
        split = Split(workbooks.sheet_rows(content, form.sheet, notes), "\t", [])
        return _table(name, split, form, notes)
    if form.sheet is not None:
        raise DataError("it is not a workbook, so it has no sheets: leave out --sheet")
    text = sources.decode(content, form.encoding, notes)
    if len(text) > _LONG and (table := _long_table(name, text, form, list(notes))) is not None:
        return table
    return _table(name, splitting.split(text, form), form, notes)


def _long_table(name: str, text: str, form: Form, notes: list[str]) -> Table | None:
    """The top is read like any file, and the rest in bulk. None unless the rest is plain rows."""
    cut = text.find("\n", _TOP) + 1
    top, rest = text[: cut - 1].rstrip("\r"), text[cut:]
    odd = (f"\n{start}" for start in ("# ", "--", "==", "__") if start[0] in rest)
    if not cut or not rest or top.count('"') % 2 or any(start in text[cut - 1 :] for start in odd):
        return None
    split = splitting.split(top, form)
    if len(split.rows) < 50 or split.lined_up or (split.delimiter == SPACES and '"' in rest):
        return None
    table = _table(name, split, form, notes)
    width = len(table.columns)
    limits.enforce(width * rest.count("\n") if width > 10 else 0, limits.MOST_CELLS, "cells")
    above = [column.cells.texts() for column in table.columns]
    found = cells.split_in_bulk(above, rest, split.delimiter)
    if found is None:
        return None
    lines = np.concatenate([table.lines, len(split.lines) + 1 + found[1]])
    columns = [
        dataclasses.replace(column, cells=whole, lines=lines)
        for column, whole in zip(table.columns, found[0], strict=True)
    ]
    return dataclasses.replace(table, columns=columns)


def _table(name: str, split: Split, form: Form, notes: list[str]) -> Table:
    across = _across(split.rows) if form.header_row is None else []
    if across:
        notes.append("each row of the file is read as a column")
        parts = _turned(split.rows, across)
    else:
        parts = header.locate(split.rows, form.header_row, split.is_rule)
    comments = [row for row in parts.body if _is_comment(row[1])]
    body = [row for row in parts.body if not _is_comment(row[1])] if comments else parts.body
    if not body:
        raise DataError("there are no rows of data")
    top, ragged = parts.header, False
    if top and top[0][1][0] == "#" and len(top[0][1]) == len(body[0][1]) + 1:
        top = [(top[0][0], top[0][1][1:])]
    if split.delimiter == SPACES and not across:
        top, body, ragged = _aligned(split.lines, top, body)
    given = [name.removeprefix("# ") for name in _joined([row for _, row in top])]
    width = max(len(given), *(len(row) for _, row in body))
    limits.enforce(width * len(body), limits.MOST_CELLS, "cells")
    lines = np.array([line for line, _ in body])
    mark = form.decimal or _MARK_OF_SEMICOLONS.get(split.delimiter, ".")
    columns = [
        Column(
            across[place][0] if across else place + 1,
            _at(given, place),
            Cells([_at(row, place) for _, row in body]),
            lines,
            _at(parts.units, place),
            mark,
            bool(top),
            bool(across),
        )
        for place in range(width)
    ]
    if not top:
        notes.append("no header")
    titles = {line: " ".join(filter(None, row)) for line, row in parts.titles + comments}
    stated = len(given) or len(body[0][1])
    # A workbook's rows have no ends: what stands beside its table is a column without a name.
    stated = 0 if ragged else stated if split.lines else width
    return Table(name, columns, given, stated, split.delimiter, form.decimal, titles, notes)


def _at(row: list[str], place: int) -> str:
    return row[place] if place < len(row) else ""


def _joined(rows: list[list[str]]) -> list[str]:
    width = max(map(len, rows), default=0)
    return [" ".join(filter(None, (_at(row, place) for row in rows))) for place in range(width)]


def _is_comment(row: list[str]) -> bool:
    return row[0] == "#" or row[0].startswith("# ")


def _across(rows: list[Row]) -> list[Row]:
    """The rows of a table that lies on its side, each with its name first; or none."""
    if len(rows) > 3 * _MOST_ROWS_ACROSS:
        return []
    found: list[Row] = []
    for line, row in rows:
        row = row[next(place for place, cell in enumerate(row) if cell) : header.width_of(row)]
        if ends := [place for place, cell in enumerate(row[:6], 1) if cell.endswith(":")]:
            row = [" ".join(row[: ends[0]]), *row[ends[0] :]]
        name, colon, first = row[0].partition(": ")
        row = (
            [name, first, *row[1:]] if colon and is_value(first) else [row[0].rstrip(":"), *row[1:]]
        )
        if found or len(row) > 2 or (len(row) == 2 and names.role(row[0]) in names.STATUSES):
            found.append((line, row))
    lives = (*names.TIMES, Role.MEASURE, Role.FAILED)
    named = any(
        names.role(row[0]) in lives and len(row) > 3 and 2 * sum(map(is_value, row)) > len(row)
        for _, row in found
    )
    labelled = not any(is_value(row[0]) for _, row in found)
    return found if named and labelled and len(found) <= _MOST_ROWS_ACROSS else []


def _turned(rows: list[Row], across: list[Row]) -> header.Parts:
    length = max(len(row) for _, row in across)
    turned = [(place + 1, [_at(row, place) for _, row in across]) for place in range(length)]
    body = [(place, row) for place, row in turned[1:] if any(row)]
    return header.Parts([row for row in rows if row[0] < across[0][0]], turned[:1], [], body)


def _aligned(
    lines: list[str], top: list[Row], body: list[Row]
) -> tuple[list[Row], list[Row], bool]:
    """The rows of text with spaces for delimiters, and whether they are too ragged for columns."""
    notes: list[Row] = []
    while len(body) > 1 and is_prose(body[-1][1]):
        notes.insert(0, (body[-1][0], [" ".join(body[-1][1])]))
        body = body[:-1]
    widths = {len(row) for _, row in body}
    # R and pandas leave their row numbers unnamed.
    if len(top) == 1 and widths == {len(top[0][1]) + 1} and _are_numbered(body):
        return [(top[0][0], ["", *top[0][1]])], body + notes, False
    if len(widths | {len(row) for _, row in top}) == 1:
        return top, body + notes, False
    rows = splitting.by_position(lines, top + body, len(top))
    for line, row in rows:
        if len(row) != len(rows[0][1]):
            if not top and all(is_value(cell) for _, each in body for cell in each[1:]):
                return top, body + notes, True
            raise DataError(
                f"row {line} has {len(row)} cells, but row {rows[0][0]} has {len(rows[0][1])}, "
                "and the columns are not aligned: fill the gaps with NA, or save the file as CSV"
            )
    return rows[: len(top)], rows[len(top) :] + notes, False


def _are_numbered(rows: list[Row]) -> bool:
    first = int(rows[0][1][0] == "1")
    return all(row[0] == str(number) for number, (_, row) in enumerate(rows, first))
