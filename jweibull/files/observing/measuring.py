"""From a column's cells to its numbers: all in one unit."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from jweibull.columns import Codes, Floats
from jweibull.files.column import Column
from jweibull.files.table import Table
from jweibull.files.values import names, numbers, quantities, units
from jweibull.files.values.quantities import Quantity
from jweibull.files.values.units import Unit
from jweibull.files.values.words import State

_MARKED = {"": State.UNSTATED, ">": State.CENSORED, "<": State.LEFT}


class Measured(NamedTuple):
    value: Floats  # NaN where missing
    state: np.ndarray  # as the cells' own marks give it
    end: Floats  # of the bins, whose `value` is their start
    unit: Unit | None = None


def measured(table: Table, column: Column, notes: list[str]) -> Measured:
    decimal = table.decimal_of(column, notes)
    value = column.plain if decimal == column.mark else column.cells.plain(decimal)
    state, heading = np.zeros(len(column), np.int8), names.unit_in(column.title)
    rows = np.flatnonzero(np.isnan(value) & column.filled)
    if not len(rows):
        return Measured(value, state, value, heading)
    distinct, codes = column.cells.take(rows).factors()
    found = [_quantity(cell, decimal) for cell in distinct]
    if None in found:
        index = int(rows[np.argmax(codes == found.index(None))])
        hint = f" with the decimal mark {decimal!r}" * numbers.is_number(column.cells[index])
        raise column.unreadable(index, f"a number{hint}")
    read = [_clocked(each, column, notes) for each in found if each]
    unit, scale = _common_unit(column, read, rows, codes, bare=int(np.isfinite(value).sum()))
    value, end = value.copy(), value.copy()
    value[rows] = (scale * [each.value for each in read])[codes]
    end[rows] = (scale * [each.value if each.end is None else each.end for each in read])[codes]
    marks = [State.INTERVAL if each.end is not None else _MARKED[each.mark] for each in read]
    state[rows] = np.array(marks, np.int8)[codes]
    return Measured(value, state, end, unit)


def plain_numbers(table: Table, column: Column, notes: list[str]) -> Floats:
    return unmarked(column, measured(table, column, notes)).value


def unmarked(column: Column, found: Measured) -> Measured:
    if found.state.any():
        raise column.unreadable(int(np.argmax(found.state > 0)), "a number")
    return found


def _quantity(cell: str, decimal: str) -> Quantity | None:
    word = cell.casefold()
    if word in numbers.MISSING or word in numbers.INFINITE:
        return Quantity(np.nan if word in numbers.MISSING else np.inf)
    return quantities.parse(cell, decimal)


def _clocked(found: Quantity, column: Column, notes: list[str]) -> Quantity:
    if found.unit is not quantities.TWO_FIELDS:
        return found
    minutes = re.search(r"(?i)\bmin|mm?:ss|\bsec", column.title)
    fields = "minutes and seconds" if minutes else "hours and minutes"
    note = f"a time such as 1:30 in column {column} is in {fields}"
    if note not in notes:
        notes.append(note)
    return found._replace(unit=units.MINUTES if minutes else units.HOURS)


def _common_unit(
    column: Column, read: list[Quantity], rows: Codes, codes: Codes, bare: int
) -> tuple[Unit | None, Floats]:
    """The column's unit, and each quantity's factor. A bare number is in the header's unit."""
    heading, tally = names.unit_in(column.title), Counter[Unit | None]()
    for each, size in zip(read, np.bincount(codes).tolist(), strict=True):
        tally[each.unit] += size * int(np.isfinite(each.value))
    bare += tally.pop(None, 0)
    if not tally:
        return heading, np.ones(len(read))
    usual, most = tally.most_common(1)[0]
    assert usual is not None
    unit = heading if heading and units.ratio(usual, heading) else usual
    # Where most cells have no unit, or they differ, a bare number's unit is anyone's guess.
    unsure = bare and unit is not heading and (most <= bare or len(tally) > 1)
    ratios = [units.ratio(each.unit, unit) if each.unit else 1.0 for each in read]
    for place, (each, ratio) in enumerate(zip(read, ratios, strict=True)):
        if ratio is None or (unsure and each.unit):
            index = rows[np.argmax(codes == place)]
            others = "numbers without a unit" if unsure else unit.name
            raise column.error(
                index, f"is {column.cells[index]!r}, among {others}: give them all one unit"
            )
    return unit, np.array(ratios)
