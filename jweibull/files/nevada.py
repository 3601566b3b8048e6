"""Reading a warranty table: its shipments, and their returns in each period."""

import contextlib
import itertools
import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jweibull.columns import Codes, Flags, Floats
from jweibull.errors import DataError
from jweibull.files import long_returns, periods
from jweibull.files.cells import Cells
from jweibull.files.column import Column
from jweibull.files.observing import measuring
from jweibull.files.questions import Option, Question
from jweibull.files.request import Form, Request, whole_number
from jweibull.files.table import Table
from jweibull.files.values import words
from jweibull.files.values.names import is_cumulative
from jweibull.files.values.numbers import is_number
from jweibull.lifetime.data import warranty_layout

_HEADER_WITHIN = 8  # rows
_EVIDENCE = 3  # rows or columns that must agree, before a pattern is more than chance
_MIN_ASKED_STEPS = 15  # without a fall, from which unlabelled returns may well be cumulative
_UNIT = re.compile(r"(?i)\b(month|week|quarter|year|day)(?=s?\b)")
_SHIPPED = re.compile(r"(?i)ship|sales|sold|quantit|qty|units|produc|volume|built|install|size")
_PERIOD = re.compile(r"(?i)month|period|date|week|year|quarter|day|lot|batch|cohort")


class Chart(NamedTuple):
    """As `jw.warranty` takes it."""

    shipped: Floats
    returns: list[Floats]  # by age; NaN for a blank
    names: list[str]
    said: list[str]
    labelled: bool  # whether its header speaks of shipments
    turns: Codes | None  # the number of each shipment's period
    calendar: list[str]  # the names of the periods, if the columns are those
    unit: str  # of time, such as "month"
    is_cumulative: bool  # by the flag or the headers
    period: int = 1  # its length, in `unit`

    @property
    def is_plainly_one(self) -> bool:
        """Whether the rows make steps, and hold counts of which few come back."""
        returns = [np.where(np.isnan(row), 0.0, row) for row in self.returns]
        counts = np.concatenate([self.shipped, *returns])
        totals = [row.max(initial=0) if self.is_cumulative else row.sum() for row in returns]
        few = (np.array(totals) <= self.shipped / 2).all()
        stepped = len(set(map(len, returns))) >= _EVIDENCE
        return self.labelled and stepped and bool(few and (counts == np.abs(counts.round())).all())


def read_chart(opened: Callable[[Form], Table], request: Request) -> Chart:
    """The table as it is written, wide or long. `resolve_returns` interprets its counts."""
    table = _with_header(opened, request.form)
    ignored = [table.find(name, "ignore") for name in request.columns["ignore"]]
    free = [each for each in table.columns if each not in ignored and (each.name or each.trial)]
    shipped = _shipped(table, free, request)
    if long_columns := long_returns.find_long_columns(free, shipped):
        chart, used = _read_long_chart(table, long_columns, request), list(long_columns)
    else:
        chart, used = _read_wide_chart(table, free, shipped, request)
    unused = [f"ignored: column {each}" for each in (*free, *ignored) if each not in used]
    return chart._replace(said=chart.said + unused)


def resolve_returns(chart: Chart, request: Request) -> Chart:
    """Convert the cells to returns in each period, with 0 for a blank."""
    rows, said, length = chart.returns, list(chart.said), warranty_length(request)
    step_count = warranty_layout.count_nondecreasing_steps(rows)
    if chart.is_cumulative:
        rows = warranty_layout.compute_increments(rows, chart.names)
        said.append("the returns are cumulative")
    elif request.given["cumulative"] is None and step_count >= _MIN_ASKED_STEPS:
        options: list[Option] = [
            ({"cumulative": True}, "each cell is a running total"),
            ({"cumulative": False}, "each cell is the returns of one period"),
        ]
        raise Question("no shipment's returns ever fall, so they may be cumulative", options)
    elif request.given["cumulative"] is None and step_count >= warranty_layout.MIN_NOTED_STEPS:
        said.append("no shipment's returns fall: if they are running totals, give --cumulative")
    if request.given["warranty"] is None and (expiry := warranty_layout.find_expiry(rows)):
        expiry *= chart.period
        options = [
            ({"warranty": expiry}, "units leave the table at that age"),
            ({"warranty": "none"}, "the blanks are periods without returns"),
        ]
        raise Question(f"all is blank after the age of {expiry}, as if a warranty ended", options)
    covered = None if length is None else int(length // chart.period)
    if any(np.isnan(row[:covered]).any() for row in rows):
        said.append("an empty cell within a shipment's periods is 0")
    longest = max(map(len, rows))
    if length is not None:
        said.append(f"warranty: units leave the table at the age of {length:g}")
    elif request.given["warranty"] is None and sum(len(row) == longest for row in rows) > 1:
        said.append(
            f"none is followed past the age of {longest * chart.period}: if a warranty ends "
            "there, give --warranty"
        )
    return chart._replace(returns=list(map(np.nan_to_num, rows)), said=said)


def _read_long_chart(table: Table, columns: long_returns.LongColumns, request: Request) -> Chart:
    shipment, size, period, returns = columns
    kept = ~np.isin(size.lines, list(request.skip_rows))
    kept &= ~shipment.each(_sums_up) & ~period.each(_sums_up)
    requested = request.given["cumulative"]
    are_totals = is_cumulative(returns.title) if requested is None else bool(requested)
    found = long_returns.read_long_returns(
        table, columns, kept, request.given["layout"], are_totals
    )
    said = [
        f"shipments: column {size}, for each {shipment}",
        f"returns: column {returns}, with a row for each {period}, "
        f"{warranty_layout.LAYOUTS[found.aligned.layout]}",
        *(f"left out: row {line}" for line in size.lines[~kept]),
        *found.aligned.notes,
    ]
    return Chart(
        shipped=found.sizes,
        returns=found.aligned.rows,
        names=found.names,
        said=said,
        labelled=bool(_SHIPPED.search(size.name)),
        turns=found.turns,
        calendar=found.calendar,
        unit=_find_unit([period.name, shipment.name]),
        is_cumulative=are_totals,
        period=found.period,
    )


def _read_wide_chart(
    table: Table, free: list[Column], shipped: Column, request: Request
) -> tuple[Chart, list[Column]]:
    """The chart, and the columns that it uses."""
    before = [column for column in free if column.number < shipped.number]
    after = _find_return_columns([each for each in free if each.number > shipped.number])
    if not after:
        raise DataError(f"no column of returns follows the shipments in column {shipped}")
    labels = before[0].cells.texts() if before else [""] * len(shipped)
    names = [label or f"in row {line}" for label, line in zip(labels, shipped.lines, strict=True)]
    notes: list[str] = []
    numbers = np.transpose([measuring.plain_numbers(table, c, notes) for c in (shipped, *after)])
    summed = np.array([_sums_up(name) for name in names])
    kept = ~summed & ~np.isin(shipped.lines, list(request.skip_rows))
    kept[kept] = ~_is_sum(numbers[kept].T)
    sizes, cells = numbers[kept, 0], numbers[kept, 1:]
    shipped.require(np.isfinite(numbers[:, 0]) | ~kept, "give the number shipped")
    is_period = ~_is_sum(cells) & ~_is_remainder(cells, sizes)
    after, cells = list(itertools.compress(after, is_period)), cells[:, is_period]
    names = list(itertools.compress(names, kept))
    if len(after) > 1 and np.isnan(cells[:, -1]).all() and request.given["warranty"] is None:
        raise DataError(
            f"column {after[-1]} is empty. If that period is still to come, leave it out with "
            f"--ignore {after[-1].number}; if it had no returns, write 0; and if the "
            "warranties had ended, give --warranty"
        )
    headers = [each.name for each in after]
    # In a header of two rows, the upper one names all the columns of returns.
    heading = "" if shipped.across else " ".join(table.header[after[0].number - 1 :][:1])
    layout = request.given["layout"]
    if layout is None and periods.is_age_header(heading) and heading != headers[0]:
        layout = "age"
    try:
        aligned = periods.align_by_headers(
            cells, sizes, names, headers, layout, warranty_length(request)
        )
    except warranty_layout.AmbiguousLayoutError as error:
        options: list[Option] = [
            ({"layout": "calendar"}, "the columns are calendar periods"),
            ({"layout": "age"}, "the columns are ages"),
        ]
        raise Question(str(error), options) from None
    are_totals = request.given["cumulative"]
    if are_totals is None:
        is_titled = is_cumulative(" ".join([*table.titles.values(), table.name]))
        are_totals = is_cumulative(f"{heading} {after[0].title}") or (
            is_titled and warranty_layout.count_nondecreasing_steps(aligned.rows) > 0
        )
    said = [
        f"shipments: column {shipped}",
        f"returns: columns {after[0]} to {after[-1]}, {warranty_layout.LAYOUTS[aligned.layout]}",
        *(f"left out: row {line}" for line in shipped.lines[~kept]),
        *aligned.notes,
        *notes,
    ]
    chart = Chart(
        shipped=sizes,
        returns=aligned.rows,
        names=names,
        said=said,
        labelled=bool(_SHIPPED.search(shipped.name)),
        turns=periods.number_periods(names),
        calendar=headers * (aligned.layout == "calendar"),
        unit=_find_unit([*(each.name for each in before), *headers]),
        is_cumulative=bool(are_totals),
    )
    return chart, [*before[:1], shipped, *after]


def _find_unit(headers: list[str]) -> str:
    match = _UNIT.search(" ".join(headers))
    return match[0].lower() if match else "period"


def is_shipment_header(header: str) -> bool:
    return _SHIPPED.search(header) is not None


def warranty_length(request: Request) -> float | None:
    given = request.given["warranty"]
    if given is None or str(given).lower() in ("none", "inf"):
        return None
    return whole_number("--warranty", given, 1)


def _find_return_columns(columns: list[Column]) -> list[Column]:
    """All but remarks, totals and shares. One with a bad cell is kept, to have that named."""

    def is_remark(column: Column) -> bool:
        return any(map(str.isalpha, "".join(column.trial))) and bool(np.isnan(column.rough).all())

    counts = [column for column in columns if not (is_remark(column) or "%" in column.name)]
    selected = [column for column in counts if not _sums_up(column.name)]
    selected = selected or counts * (len(counts) > 1)
    # A single cumulative column after the periods is their total.
    totals = [column for column in selected if is_cumulative(column.name)]
    return selected[:-1] if len(selected) > 1 and totals == selected[-1:] else selected


def _sums_up(label: str) -> bool:
    """True of "Total 2024" or "Mean". "Feb total" is a period, and "SD" may be a lot."""
    first, *rest = words.tokens(words.plain(label).removeprefix("grand ")) or [""]
    spelled_out = not rest and len(first) > 3 and first in words.SUMMARIES
    return spelled_out or first == "all" or first in words.TOTALS


def _is_sum(table: Floats) -> Flags:
    """The columns that are the sum of all the others, too often for chance."""
    values = np.nan_to_num(table, posinf=0.0)
    equal = (2 * values == values.sum(axis=1, keepdims=True)).all(axis=0)
    return equal & ((values > 0).sum(axis=0) >= _EVIDENCE) & (values.shape[1] > 2)


def _is_remainder(cells: Floats, sizes: Floats) -> Flags:
    """The column of the units not returned, with which each row adds up to its shipment."""
    values = np.nan_to_num(cells, posinf=0.0)
    adds_up = (values.sum(axis=1) == sizes).all() and (sizes > 0).sum() >= _EVIDENCE
    return adds_up & (2 * values.sum(axis=0) > sizes.sum()) & (values.shape[1] > 1)


def _with_header(opened: Callable[[Form], Table], form: Form) -> Table:
    """The table. A header of dates or numbers looks like data, so look for a word like "Sales"."""
    with contextlib.suppress(DataError):
        if turned := _upright(opened(form)):
            return turned
    for row in range(1, _HEADER_WITHIN + 1) if form.header_row is None else ():
        with contextlib.suppress(DataError):
            table = opened(form._replace(header_row=row))
            names = [column.name for column in table.columns]
            shipped = [each for each in table.columns[:4] if _SHIPPED.search(each.name)]
            if shipped and not any(each.cells[0] for each in table.columns[: shipped[-1].number]):
                rest = np.arange(1, len(table))  # the periods are named in a second row
                found = [replace(c.take(rest), name=c.cells[0] or c.name) for c in table.columns]
                return replace(table, columns=found)
            if shipped and sum(map(bool, names)) > 2:
                return table
    return opened(form)


def _upright(table: Table) -> Table | None:
    """With a row for each shipment, if it has a column for each and their sizes at the top."""
    sold = [each for each in table.columns if each.numeric and is_number(each.cells[0])]
    tops, below = [each.rough[0] for each in sold], [each.rough[1:] for each in sold]
    if len(sold) < 2 or len(table) < 2 or min(tops) <= 2 * np.nan_to_num(below).max():
        return None
    labels = [""] * len(table) if table.columns[0] in sold else table.columns[0].cells.texts()
    names = ["", "Shipped", *(label or str(age) for age, label in enumerate(labels[1:], 1))]
    rows = zip(*([each.name, *each.cells.texts()] for each in sold), strict=True)
    places, lines = np.array([each.number for each in sold]), [0, *table.lines]
    found = [
        replace(sold[0], number=line, name=name, cells=Cells(list(row)), lines=places, across=True)
        for line, name, row in zip(lines, names, rows, strict=True)
    ]
    return replace(table, columns=found)


def _shipped(table: Table, free: list[Column], request: Request) -> Column:
    if request.columns["count"]:
        return table.find(request.columns["count"][0], "count")
    leading = free[:4] + [each for each in free[4:] if _SHIPPED.search(each.name)]
    counts = [each for each in leading if each.trial and each.numeric and not each.dated]
    counts = [each for each in counts if not all(map(periods.YEAR_MONTH.fullmatch, each.trial))]
    named = [each for each in counts if _SHIPPED.search(each.name) and not each.counts_rows]
    named = [each for each in named if not _PERIOD.search(each.name)] or named
    named = [each for each in named if not long_returns.RETURNS_HEADER.search(each.name)] or named
    unnamed = [each for each in counts if not (each.counts_rows or _PERIOD.search(each.name))]
    if not (named or unnamed):
        raise DataError("no column holds the units shipped: name it with --count")
    return (named or unnamed)[0]
