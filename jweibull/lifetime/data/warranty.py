"""Warranty tables: the units shipped in each period, and those returned in each."""

import dataclasses
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from jweibull import columns
from jweibull.columns import Codes, Floats
from jweibull.errors import DataError
from jweibull.lifetime.data import warranty_layout
from jweibull.lifetime.data.calendars import following
from jweibull.lifetime.data.sample import Sample, Service, interval_sample


def warranty(
    shipped: Any,
    returns: Any,
    *,
    period: float = 1.0,
    names: Sequence[Any] | None = None,
    length: float | None = None,
    layout: str | None = None,
    cumulative: bool = False,
) -> Sample:
    """A sample from a warranty (Nevada) table.

    Args:
        shipped: The units that went into service in each period, the earliest first.
        returns: A row for each shipment, with its returns in each period of its service so far.
            A row may be short, or have None or NaN before or after those periods; within them,
            a blank is 0. A shipment with no period yet enters service in its turn.
        period: The length of a period, in the unit of time that the fit is to have.
        names: What errors call the shipments; by default, their numbers.
        length: The length of the warranty, in the same unit. At that age units leave the table, and
            any forecast.
        layout: "age" if the columns are periods since shipment, or "calendar" if they are the same
            periods for every shipment. It is required only if the table could be either.
        cumulative: Each cell is the shipment's total returns up to that period.

    Returns:
        A return is a failure within its period, and the rest of each shipment are survivors. The
        sample's `reading` says which layout was used.

    Raises:
        DataError: A cell is not a count, a shipment has more returns than units, or the
            layout is ambiguous.

    >>> import jweibull as jw
    >>> jw.warranty([100, 140, 150], [[3, 3, 5], [None, 2, 4], [None, None, 4]])
    390 units, 21 failures, interval-censored
    """
    sizes = columns.numeric("shipped", shipped)
    names = list(range(1, len(sizes) + 1) if names is None else names)
    if len(names) != len(sizes):
        raise DataError(f"names needs one for each of the {len(sizes)} shipments")
    period = columns.bounded_number("period", period, 0, np.inf)
    covered = None if length is None else _periods_covered(length, period)
    rows, layout, notes = _align_rows(returns, sizes, names, layout, covered)
    if length is None and (expiry := warranty_layout.find_expiry(rows)):
        rows = [row[:expiry] for row in rows]
        notes += (f"all is blank after period {expiry}: if the warranty ends there, give length=",)
    headers = list(map(str, getattr(returns, "columns", ())))
    if cumulative:
        rows = warranty_layout.compute_increments(rows, names)
    elif headers and all(re.search(r"(?i)\bcum", header) for header in headers):
        raise DataError("the columns of returns are named as cumulative: give cumulative=True")
    elif warranty_layout.count_nondecreasing_steps(rows) >= warranty_layout.MIN_NOTED_STEPS:
        notes += ("no shipment's returns fall: if they are running totals, give cumulative=True",)
    notes += ("an empty cell within a shipment's periods is 0",) * any(
        np.isnan(row[:covered]).any() for row in rows
    )
    data = of_shipments(sizes, list(map(np.nan_to_num, rows)), period, names, length)
    summary = f"returns: {warranty_layout.LAYOUTS[layout]}" + ", cumulative" * bool(cumulative)
    return dataclasses.replace(data, reading=(*data.reading, summary, *notes))


def of_shipments(
    sizes: Floats,
    rows: list[Floats],
    period: Any,
    names: Sequence[Any] | None,
    length: Any,
    turns: Codes | None = None,
    calendar: Sequence[str] = (),
) -> Sample:
    """`turns` number the shipments' periods, if any are missing. `calendar` names the past."""
    columns.require("shipped", sizes, (sizes >= 0) & (sizes % 1 == 0), "it must be a count")
    period, names = (
        columns.bounded_number("period", period, 0, np.inf),
        names or range(1, len(sizes) + 1),
    )
    covered = None if length is None else _periods_covered(length, period)
    delays, parts = period * _delays(np.array(list(map(len, rows))), turns), []
    late = sum(row[covered:].sum() for row in rows) if covered else 0
    for name, size, row in zip(names, sizes, (row[:covered] for row in rows), strict=True):
        if not ((row >= 0) & (row % 1 == 0)).all():
            wrong = row[~((row >= 0) & (row % 1 == 0))][0]
            raise DataError(f"shipment {name} has {wrong:g} returns, and each must be a count")
        if row.sum() > size:
            raise DataError(
                f"shipment {name} has {row.sum():g} returns, which is more than the {size:g} units "
                "that were shipped"
            )
        ages = period * np.arange(len(row) + 1)
        parts.append([ages, np.append(ages[1:], np.inf), np.append(row, size - row.sum())])
    lower, upper, count = np.hstack(parts)
    made = interval_sample(lower, upper, count=count, scheme="interval")
    shipment = np.repeat(np.arange(len(parts)), [len(part[0]) for part in parts])
    by_row = delays[shipment], tuple(str(names[at]) for at in shipment.tolist())
    return dataclasses.replace(
        made,
        time_name="periods in service" if period == 1 else "",
        reading=(f"left out: {late:g} returns after the warranty had ended",) * bool(late),
        _service=Service(
            np.inf if covered is None else covered * period,
            *by_row,
            period,
            following(list(calendar)),
        ),
    )


def _periods_covered(length: Any, period: float) -> int:
    periods = columns.bounded_number("the warranty's length", length, 0, np.inf) / period
    if not np.isclose(periods, round(periods), 1e-9, 0):
        raise DataError(
            f"a warranty of {length:g} is {periods:.4g} periods of {period:g}: give a whole number "
            "of periods, in the same unit of time"
        )
    return round(periods)


def _delays(ages: Codes, turns: Codes | None) -> Codes:
    """The periods from now until each shipment is in service. `ages` are those that it has had."""
    if turns is None:
        turns = np.arange(len(ages))[:: -1 if ages[0] < ages[-1] else 1]
    now = np.max(turns + ages, initial=0, where=ages > 0)
    return np.maximum(turns - now, 0) * (ages == 0)


def _align_rows(
    returns: Any, sizes: Floats, names: Sequence[Any], layout: str | None, covered: int | None
) -> warranty_layout.AlignedReturns:
    """Each shipment's returns, from its first period to its latest."""
    if layout is not None:
        columns.choice("layout", layout, warranty_layout.LAYOUTS)
    table = returns.to_numpy() if hasattr(returns, "to_numpy") else returns
    if not hasattr(table, "__len__") or len(table) != len(sizes):
        raise DataError(f"returns needs a row for each of the {len(sizes)} shipments")
    rows = [columns.as_floats("returns", columns.as_array("returns", row)) for row in table]
    if any(np.isinf(row).any() for row in rows):
        raise DataError("returns has an infinite cell, and each must be a count")
    width = max(map(len, rows))
    is_ragged = any(len(row) < width for row in rows)
    has_leading_blanks = any(np.isnan(row[:1]).any() for row in rows)
    if not width or (is_ragged and not has_leading_blanks):
        # Each row lists exactly its own periods, which are the same in both layouts.
        return warranty_layout.AlignedReturns(rows, layout or "age")
    cells = np.array([np.pad(row, (0, width - len(row)), constant_values=np.nan) for row in rows])
    try:
        aligned = warranty_layout.align_returns(
            cells, sizes, names, layout=layout, warranty_periods=covered
        )
    except warranty_layout.AmbiguousLayoutError as error:
        raise DataError(f"{error}: give layout='calendar' or layout='age'") from None
    filled_columns = np.flatnonzero(~np.isnan(cells).all(axis=0))
    if not len(filled_columns) or filled_columns[-1] == width - 1:
        return aligned
    if covered is not None and covered <= filled_columns[-1] + 1:  # the warranties have ended
        return aligned
    # The last columns are entirely blank, so they are periods still to come.
    cells = cells[:, : filled_columns[-1] + 1]
    return warranty_layout.align_returns(cells, sizes, names, layout=aligned.layout)
