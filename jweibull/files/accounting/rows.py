"""Which rows are units. One is left out unasked only where it is plainly none."""

import dataclasses
import enum
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from jweibull.errors import DataError
from jweibull.files.accounting import figures
from jweibull.files.accounting.evidence import Ledger, Row
from jweibull.files.cells import Cells
from jweibull.files.column import Column, is_prose, is_value
from jweibull.files.questions import Dropping, Option, Question
from jweibull.files.table import Table
from jweibull.files.values import names, numbers, units
from jweibull.files.values.names import Role

_NO_NUMBER = "holds no number"


class _Verdict(enum.Enum):
    UNIT = enum.auto()
    NONE = enum.auto()


def account(
    table: Table, skip: frozenset[int], keep: frozenset[int], stacked: bool, named: Sequence[Any]
) -> Table:
    """The table with only its units' rows, and a note of the others. The flags are the user's.

    `named` is the time and the status, if the user has named both.
    """
    known = {*table.lines.tolist(), *table.titles} if skip | keep else ()
    if absent := (skip | keep).difference(known):
        raise DataError(f"row {min(absent)} is empty, the header, or beyond the end")
    if barred := keep & (skip | table.titles.keys()):
        raise DataError(f"row {min(barred)} cannot be kept: it is skipped, or above the header")
    ledger = Ledger(table, np.ones(len(table), bool))
    doubts, given = {}, list(map(table.find, named, ("time", "status")))
    for index in ledger.suspects(skip):
        if (line := int(table.lines[index])) in keep:
            continue
        verdict = _Verdict.NONE if line in skip else _verdict(Row(ledger, index), given)
        if verdict is not _Verdict.UNIT:
            ledger.leave_out(index)
        if isinstance(verdict, str):
            doubts[index] = verdict
    if doubts:
        raise _ask(table, doubts)
    if not ledger.units.any():
        raise DataError("there are no rows of data")
    columns, notes = table.columns, list(table.notes)
    if not ledger.units.all():
        columns = [column.take(np.flatnonzero(ledger.units)) for column in columns]
    if left_out := sorted([*table.titles, *table.lines[~ledger.units].tolist()]):
        notes.insert(0, f"skipped as titles, totals or notes: {_listed(left_out)}")
    _check_widths(table, columns, stacked)
    if len(columns) == 1 and len(ledger.gaps):
        notes.append(f"empty, so no unit: {_listed((table.lines[ledger.gaps] + 1).tolist())}")
    used = [column for column in columns if column.filled.any() or column.role]
    remarks = {
        int(table.lines[index]): " ".join(row)
        for index in np.flatnonzero(~ledger.units).tolist()
        if is_prose(row := table.row(index))
    }
    return dataclasses.replace(
        table, columns=_with_units(used), titles=table.titles | remarks, notes=notes
    )


def _verdict(row: Row, named: list[Column]) -> _Verdict | str:
    """Whether the row is a unit; or, for a doubt, its reason."""
    header = row.ledger.table.header
    if header and [cell for cell in row.cells if cell] == [name for name in header if name]:
        return _Verdict.NONE
    if named and row.reads_as_a_unit(*named):
        return _Verdict.UNIT
    if not any(map(is_value, row.cells)):
        return _of_words(row)
    if row.label:
        return _of_label(row)
    if row.has_status or row.continues_ids or row.is_open_ended:
        return _Verdict.UNIT
    if row.statistic in figures.STRONG and (verdict := _of_equal(row)):
        return verdict
    if row.in_footer and row.statistic and row.misnamed:
        return _Verdict.NONE
    if (row.in_footer and not row.looks_usual) or (row.after_gap and row.is_apart):
        return "stands apart from the table"
    return "is not named as the units above it are" if row.renamed else _Verdict.UNIT


def _of_words(row: Row) -> _Verdict | str:
    filled = [cell for cell in row.cells if cell]
    if row.has_status or (any(map(numbers.is_error, filled)) and not row.label):
        return _Verdict.UNIT  # whose bad cell will be named
    if row.label == "plain" or (row.label and row.in_footer):
        return _Verdict.NONE
    if row.continues_ids:
        return _Verdict.UNIT
    if is_prose(filled) and row.at_foot:
        # A few words where a number belongs may be all that is left of a unit.
        fits = len(row.cells) == 1 or len(filled) > 1
        short = len(filled[0].split()) < 5 and not re.search("[:=]", filled[0])
        joined = not (row.after_gap or row.in_footer)
        return "may stand for a unit" if fits and short and joined else _Verdict.NONE
    apart = row.after_gap or row.in_footer or sum(map(bool, map(names.role, filled))) > 1
    return _NO_NUMBER if apart and len(row.above) else _Verdict.UNIT


def _of_label(row: Row) -> _Verdict | str:
    """A label such as "Total" is enough alone; one such as "Beta" or "Max" is not."""
    plain, confirmed = row.label == "plain", row.statistic in figures.STRONG
    if row.has_status and not (plain and confirmed and (row.has_blanks or row.misnamed)):
        return (
            Dropping("has a summary's label") if plain and not row.label_recurs else _Verdict.UNIT
        )
    alone = plain and row.label_leads and not row.label_recurs
    if (alone and (row.at_foot or confirmed)) or (plain and row.statistic == "sum"):
        return _Verdict.NONE
    if row.at_foot and (row.in_footer or (row.after_gap and row.misnamed)):
        return _Verdict.NONE
    if row.statistic and (row.misnamed or row.has_blanks):
        return _Verdict.NONE
    doubtful = confirmed or row.misnamed or row.has_blanks or row.after_gap
    doubtful = doubtful or (row.at_foot and row.label_leads and " " in row.cells[0])
    return "has a summary's label" if alone or doubtful else _Verdict.UNIT


def _of_equal(row: Row) -> _Verdict | str | None:
    """A row with no summary's label, which is the sum or the mean of those above."""
    marked = row.misnamed or row.after_gap or row.in_footer
    # Of three numbers, 100, 200, 300 and 100, 300, 200 are too common to be asked about.
    steps = any(column.evenly_spaced for column in row.ledger.table.columns)
    if len(row.above) < 3 and not marked and (steps or row.statistic == "mean"):
        return None
    if row.unnumbered and row.at_foot:
        return _Verdict.NONE
    everywhere = all(each in figures.STRONG for each in row.statistics.values())
    last = row.index + 1 == len(row.ledger.table)
    telling = everywhere and (last or row.next_is_statistic or row.is_long_sum)
    telling = telling and not row.is_common
    if not (marked or row.has_blanks or telling):
        return None
    by_chance = row.statistic == "mean" and not (marked or row.has_blanks)
    return (Dropping if by_chance else str)(f"is the {row.statistic} of the rows above")


def _listed(lines: list[int]) -> str:
    more = f" and {len(lines) - 8} more" * (len(lines) > 8)
    return f"row{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:8]))}{more}"


def _shown(table: Table, index: int) -> str:
    return repr(", ".join(filter(None, table.row(index)))[:60])


def _ask(table: Table, doubts: dict[int, str]) -> Question:
    index, reason = next(iter(doubts.items()))
    lines = table.lines[list(doubts)].tolist()
    leaving = Dropping if Dropping in map(type, doubts.values()) else str
    options: list[Option] = [({"skip_row": lines}, leaving(f"leave out {_listed(lines)}"))]
    if reason == _NO_NUMBER and any(map(names.role, table.row(index))):
        options.append(({"header_row": lines[0]}, "it is the header, and all above it is left out"))
    headings = table.lines[[index for index in doubts if doubts[index] == _NO_NUMBER]].tolist()
    if rest := [line for line in lines if headings and line not in headings]:
        options.append(({"skip_row": headings, "keep_row": rest}, f"leave out {_listed(headings)}"))
    options.append(({"keep_row": lines}, "each is a unit" if lines[1:] else "it is a unit"))
    for cut in range(1, min(len(lines), 4)):
        flags = {"keep_row": lines[:cut], "skip_row": lines[cut:]}
        options.append((flags, leaving(f"leave out {_listed(lines[cut:])}")))
    also = f", and {_listed(lines[1:])} may be no unit either" * (len(lines) > 1)
    return Question(f"row {lines[0]} ({_shown(table, index)}) {reason}{also}", options)


def _check_widths(table: Table, columns: list[Column], stacked: bool) -> None:
    """A row with more cells than the table has columns is one that was split wrongly."""
    beyond = [column.filled for column in columns[table.width :]]
    if not np.any(beyond) or (stacked and not table.header):
        return
    index = int(np.argmax(np.any(beyond, axis=0)))
    size = max(place + 1 for place, column in enumerate(columns) if column.filled[index])
    problem = (
        f"row {columns[0].lines[index]} has {size} cells, but the table has {table.width} columns"
    )
    if not table.header and all(column.numeric or not column.trial for column in columns[1:]):
        problem = problem if table.width else "its rows have different numbers of cells"
        raise Question(problem, [({"stacked": True}, "every number is a unit's time")])
    raise DataError(
        problem + "; a number with a comma in it needs quotes" * (table.delimiter == ",")
    )


def _with_units(columns: list[Column]) -> list[Column]:
    """Where a column holds the unit of each number to its left, the numbers take their units."""
    joined = list(columns)
    for place, column in enumerate(columns[1:]):
        left = columns[place]
        free = column.role in (None, Role.ID, Role.MAYBE_COUNT, Role.TIME)
        if not (column.gives_units and left.numeric and free) or names.unit_in(left.title):
            continue
        if len({units.named(cell) for cell in column.distinct}) > 1:
            pairs = zip(left.cells.texts(), column.cells.texts(), strict=True)
            cells = [f"{number} {unit}".strip() if number else "" for number, unit in pairs]
            joined[place] = dataclasses.replace(left, cells=Cells(cells))
        else:
            joined[place] = dataclasses.replace(left, unit=column.trial[0])
    return joined
