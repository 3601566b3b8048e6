"""Reading warranty returns that have one row for each shipment and period."""

import re
from typing import NamedTuple

import numpy as np

from jweibull.columns import Codes, Flags, Floats
from jweibull.errors import DataError
from jweibull.files import periods
from jweibull.files.column import Column
from jweibull.files.observing import measuring
from jweibull.files.table import Table, labels
from jweibull.files.values import words
from jweibull.lifetime.data.warranty_layout import AlignedReturns, align_returns

RETURNS_HEADER = re.compile(r"(?i)return|claim|fail|defect|repair|replace")
_MAX_PERIODS = 10_000
_PERIOD = re.compile(r"(?i)month|period|date|week|year|quarter|day|time|when")


class LongColumns(NamedTuple):
    shipment: Column
    size: Column
    period: Column
    returns: Column


class LongReturns(NamedTuple):
    sizes: Floats
    names: list[str]
    turns: Codes | None
    aligned: AlignedReturns
    period: int  # its length, in the unit of the ages
    calendar: list[str]


def find_long_columns(columns: list[Column], size: Column) -> LongColumns | None:
    """The columns of a long table; None if `columns` are those of a wide one."""
    others = [column for column in columns if column is not size and column.trial]
    timed = [
        column
        for column in others
        if column.dated or _PERIOD.search(column.name) or periods.is_age_header(column.name)
    ]
    counts = [column for column in others if column.numeric and column not in timed]
    named = [
        each
        for each in counts
        if RETURNS_HEADER.search(each.name) and not re.search(r"\d", each.name)
    ]
    keys = [
        column
        for column in others
        if not (RETURNS_HEADER.search(column.name) or periods.is_age_header(column.name))
    ]
    if not keys:
        return None
    shipment = next((column for column in keys if _determines_size(column, size)), keys[0])
    codes = _fill_down(shipment.factors[1], shipment.filled)
    repeats = 3 * len(set(codes)) <= 2 * len(size) and _determines_size(shipment, size)
    candidates = [
        each for each in timed if each is not shipment and not re.search(r"\d", each.name)
    ]
    if len(named) != 1 or not candidates:
        rest = [column for column in others if column is not shipment]
        if not repeats:
            return None
        if len(rest) != 2:
            raise DataError(
                f"the shipments in column {shipment} repeat, as in a table with a row for each "
                "shipment and period. Use --ignore to leave only the shipment, its size, the "
                "period and the returns"
            )
        named = (
            named
            if len(named) == 1
            else [each for each in rest if each not in timed][-1:] or rest[-1:]
        )
        candidates = [column for column in rest if column is not named[0]]
    # A column that is constant within each shipment describes it, and is not the period.
    varying = [
        each
        for each in candidates
        if len(set(zip(codes, each.factors[1], strict=True))) > len(set(codes))
    ]
    ages = [column for column in varying if periods.is_age_header(column.name)]
    if not varying and len(counts) > 1:
        return None
    period = (ages or varying or candidates)[0]
    dates = [
        each for each in timed if each not in varying and each is not period and not each.numeric
    ]
    if not (period.numeric or shipment.dated) and dates and shipment not in timed:
        shipment = dates[0]
    return LongColumns(shipment, size, period, named[0])


def read_long_returns(
    table: Table, columns: LongColumns, kept: Flags, layout: str | None, is_cumulative: bool
) -> LongReturns:
    """`kept` marks the rows to read. A period that has no row has no returns."""
    shipment, size, period, returns = (column.take(np.flatnonzero(kept)) for column in columns)
    notes: list[str] = []
    shipment.require(np.logical_or.accumulate(shipment.filled), "name the shipment")
    row_names = _fill_down(labels(shipment, notes), shipment.filled).tolist()
    indices = {name: index for index, name in enumerate(dict.fromkeys(row_names))}
    names, codes = list(indices), np.array([indices[name] for name in row_names])
    row_sizes, sizes = measuring.plain_numbers(table, size, notes), np.full(len(names), np.nan)
    np.fmax.at(sizes, codes, row_sizes)
    size.require(np.isfinite(sizes[codes]), "give the number shipped")
    size.require(~(row_sizes < sizes[codes]), "another row of that shipment has a larger size")
    counts = measuring.plain_numbers(table, returns, notes)
    period.require(period.filled | ~(counts > 0), "give the period of these returns")
    returns.require(~(counts < 0), "it must be a count")
    rows = np.flatnonzero(period.filled)
    period, codes, counts = period.take(rows), codes[rows], counts[rows]
    if not len(rows):
        raise DataError(f"column {period} is empty")

    if layout is None:
        layout = "age" if _holds_ages(period, names, codes) else "calendar"
    length, calendar = 1, list[str]()
    if layout == "age":
        turns = periods.number_periods(names)
        ages = measuring.plain_numbers(table, period, notes)
        period.require((ages >= 0) & (ages % 1 == 0), "an age must be a whole number of periods")
        length = int(np.gcd.reduce(ages.astype(int))) if len(set(ages)) > 2 else 1
        counts_from_zero = bool((counts[ages == 0] > 0).any())
        notes += ["the age 0 is the first period of service"] * counts_from_zero
        offsets = ages.astype(int) // length - (not counts_from_zero)
        lengths = np.full(len(names), offsets.max() + 1)
    else:
        turns, moments = _number_calendar(names, period)
        period.require(moments >= turns[codes], "that is before its shipment")
        lag = int(not (counts[moments == turns[codes]] >= 0).any())
        offsets = moments - turns[codes] - lag
        lengths = np.maximum(moments.max() - turns - lag + 1, 0)
        by_moment = dict(zip(moments.tolist(), period.cells.texts(), strict=True))
        calendar = [by_moment[moment] for moment in sorted(by_moment)]
    period.require(offsets < _MAX_PERIODS, f"a shipment can have at most {_MAX_PERIODS:,} periods")
    cells = np.full((len(names), max(lengths.max(), 1)), np.nan)
    is_used = (offsets >= 0) & ~np.isnan(counts)
    positions = codes[is_used], offsets[is_used]
    if len(set(zip(*positions, strict=True))) < is_used.sum():
        if is_cumulative:
            raise DataError("a shipment has two cumulative counts for one period")
        notes.append("rows of the same shipment and period are added")
    cells[positions] = 0.0
    np.add.at(cells, positions, counts[is_used])
    if is_cumulative and np.isnan(cells).all(axis=0).any():
        raise DataError(
            f"the periods in column {period} of cumulative returns must be evenly spaced"
        )
    if layout == "age":
        aligned = align_returns(cells, sizes, names, layout="age", turns=turns)
    else:
        aligned = AlignedReturns([row[:at] for row, at in zip(cells, lengths, strict=True)], layout)
    return LongReturns(
        sizes, names, turns, aligned._replace(notes=(*aligned.notes, *notes)), length, calendar
    )


def _determines_size(key: Column, size: Column) -> bool:
    """Whether all rows with the same `key` have the same `size`."""
    codes, sizes = _fill_down(key.factors[1], key.filled), _fill_down(size.rough, size.stated)
    return len(set(zip(codes, sizes, strict=True))) == len(set(codes))


def _fill_down(values: np.ndarray, is_filled: Flags) -> np.ndarray:
    return values[np.maximum.accumulate(np.arange(len(values)) * is_filled)]


def _holds_ages(period: Column, names: list[str], codes: Codes) -> bool:
    """Numbers are ages, unless they are on the same scale as the shipments' own numbers."""
    if periods.is_age_header(period.name) or not period.numeric:
        return period.numeric
    if not all(map(str.isdecimal, names)):
        return True
    return bool((period.rough < np.array(names, float)[codes]).any())


def _number_calendar(names: list[str], period: Column) -> tuple[Codes, Codes]:
    """The index of each shipment's period, and of each row's, in one calendar."""
    texts = names + period.distinct
    distinct = list({words.key(text): text for text in texts}.values())
    if all(map(str.isdecimal, distinct)):
        numbers: Codes | None = np.array(distinct, int)
        if all(map(periods.YEAR_MONTH.fullmatch, distinct)):
            numbers = np.array([12 * int(text[:4]) + int(text[4:]) for text in distinct])
    else:
        numbers = periods.number_periods(distinct, require_regular=True)
    if numbers is None:
        raise DataError(
            f"the shipments and the periods in column {period} are not in one regular calendar: "
            "write both as months, such as 2026-01, or give each row's age in periods"
        )
    by_key = dict(zip(map(words.key, distinct), numbers - numbers.min(), strict=True))
    indices = np.array([by_key[words.key(text)] for text in texts])
    return indices[: len(names)], indices[len(names) :][period.factors[1]]
