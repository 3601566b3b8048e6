"""Aligning a warranty table's returns by age, whether its columns are ages or calendar periods.

`cells` has a row for each shipment, with NaN for a blank. `turns` has the index of each shipment's
own period, or is None if only the order of the rows is known.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jweibull.columns import Codes, Flags, Floats
from jweibull.errors import DataError

LAYOUTS = {"age": "by age", "calendar": "by the calendar"}
MIN_NOTED_STEPS = 6  # without a fall, from which the reading mentions cumulative returns
_MIN_EXPECTED_RETURNS = 5  # in a set of cells, for their being all 0 or blank to be significant


class AmbiguousLayoutError(DataError):
    """The table is valid both by age and by the calendar."""


class AlignedReturns(NamedTuple):
    rows: list[Floats]  # each shipment's returns, from its first period to its latest
    layout: str
    notes: tuple[str, ...] = ()


def align_returns(
    cells: Floats,
    sizes: Floats,
    names: Sequence[Any],
    *,
    layout: str | None = None,
    turns: Codes | None = None,
    warranty_periods: float | None = None,
    has_numeric_headers: bool = False,
) -> AlignedReturns:
    """Infer `layout` if it is None, and remove the cells outside each shipment's service."""
    order = np.arange(len(cells)) if turns is None else turns
    first = None if layout == "age" else _find_first_columns(cells, turns, has_numeric_headers)
    if layout == "calendar":
        first = skip_blank_diagonals(cells, order) if first is None else first
    elif first is not None and not _is_calendar(cells, sizes, first, warranty_periods):
        first = None
    if first is not None:
        return align_calendar(
            cells, first, names, [f"period {at + 1}" for at in range(cells.shape[1])]
        )
    is_padding = _find_zero_padding(cells, sizes, order)
    cells = np.where(is_padding, np.nan, cells)
    lengths = _count_periods_in_service(cells, names, turns)
    notes = ("the zeros at ages that a shipment has not reached are read as blanks",)
    rows = [row[:length] for row, length in zip(cells, lengths, strict=True)]
    return AlignedReturns(rows, "age", notes * bool(is_padding.any()))


def align_calendar(
    cells: Floats, first: Codes, names: Sequence[Any], headers: Sequence[str]
) -> AlignedReturns:
    """`first` has the column of each shipment's first period of service."""
    if (early := np.argwhere(_find_early_returns(cells, first))).size:
        row, column = early[0].tolist()
        raise DataError(
            f"shipment {names[row]} has returns in {headers[column]}, before it was shipped"
        )
    return AlignedReturns([row[at:] for at, row in zip(first, cells, strict=True)], "calendar")


def skip_blank_diagonals(cells: Floats, first: Codes, starts_late: bool = False) -> Codes:
    """A shipment's own period is its first, unless the table leaves every one of those blank.

    `starts_late` is whether the columns already start after the first shipment's period.
    """
    column = np.arange(cells.shape[1])
    for _ in range(len(column) if (cells == 0).any() else not starts_late):
        if np.isnan(cells[column <= first[:, None]]).all():
            first = first + 1
    return first


def compute_increments(rows: list[Floats], names: Sequence[Any]) -> list[Floats]:
    """The returns in each period, from running totals. A blank stays blank."""
    increments = [row.copy() for row in rows]
    for name, row in zip(names, increments, strict=True):
        is_filled = ~np.isnan(row)
        row[is_filled] = np.diff(row[is_filled], prepend=0.0)
        if (row < 0).any():
            raise DataError(
                f"the returns of shipment {name} fall in its period {np.argmax(row < 0) + 1}, "
                "which cumulative returns cannot do"
            )
    return increments


def count_nondecreasing_steps(rows: list[Floats]) -> int:
    """The number of successive pairs of cells, if none falls and most rise; otherwise 0."""
    steps = np.concatenate([np.diff(row[row > 0]) for row in rows])
    has_fall = any((np.diff(row[~np.isnan(row)]) < 0).any() for row in rows)
    return 0 if has_fall or 2 * (steps > 0).sum() < len(steps) else len(steps)


def find_expiry(rows: list[Floats]) -> int | None:
    """The age beyond which all is blank, if returns at its own rate would have filled some."""
    ends = [np.flatnonzero(~np.isnan(row)) for row in rows]
    age = max((int(filled[-1]) + 1 for filled in ends if filled.size), default=0)
    blank_count = sum(max(len(row) - age, 0) for row in rows)
    if not (age and blank_count):
        return None
    rate = np.nan_to_num([row[age - 1] for row in rows if len(row) >= age]).mean()
    has_zeros = any((row == 0).any() for row in rows)
    is_significant = blank_count * rate >= _MIN_EXPECTED_RETURNS or (has_zeros and blank_count > 1)
    return age if is_significant else None


def _find_early_returns(cells: Floats, first: Codes) -> Flags:
    return (np.nan_to_num(cells) != 0) & (np.arange(cells.shape[1]) < first[:, None])


def _find_first_columns(
    cells: Floats, turns: Codes | None, has_numeric_headers: bool
) -> Codes | None:
    """Each shipment's first column, if the cells form the triangle of a calendar."""
    filled = ~np.isnan(cells)
    starts = np.where(filled.any(axis=1), filled.argmax(axis=1), cells.shape[1])
    is_ordered = (np.diff(starts) >= 0).all() or (np.diff(starts) <= 0).all()
    is_triangular = is_ordered and starts.any() and filled[filled.any(axis=1), -1].all()
    if is_triangular and turns is None and (cells == 0).any():  # then a blank is not a 0
        return starts
    indices = np.arange(len(cells))
    orders = [indices, *[indices[::-1]] * (not has_numeric_headers)] if turns is None else [turns]
    for order in orders:
        first, oldest = skip_blank_diagonals(cells, order), order.argmin()
        reaches_end = np.delete(filled[:, -1], oldest).any() or not (
            has_numeric_headers or filled[oldest, -1]
        )
        if not _find_early_returns(cells, first).any() and (len(cells) == 1 or reaches_end):
            return first
    return starts if is_triangular else None


def _estimate_returns(cells: Floats, sizes: Floats, selected: Flags) -> float:
    """The returns expected in the `selected` cells, at the rate of the rest of each column."""
    if np.isinf(cells).any() or not np.isfinite(sizes).all():  # these are rejected later
        return 0.0
    exposure = sizes @ (~selected & ~np.isnan(cells))
    rates = np.nansum(cells * ~selected, axis=0) / np.maximum(exposure, 1)
    return float(sizes @ selected @ rates)


def _is_calendar(
    cells: Floats, sizes: Floats, first: Codes, warranty_periods: float | None
) -> bool:
    """Whether the cells before `first` precede shipment, and are not ages without returns."""
    row_count, column_count = cells.shape
    is_before = np.arange(column_count) < first[:, None]
    if not is_before.any() or np.isnan(cells[is_before]).any():
        return True
    if _estimate_returns(cells, sizes, is_before) >= _MIN_EXPECTED_RETURNS:
        return True
    if np.isnan(cells[:, -1]).any() or warranty_periods == column_count != row_count:
        return False
    if column_count > warranty_periods if warranty_periods else row_count == column_count:
        return True
    raise AmbiguousLayoutError(
        "the zeros below the diagonal could be periods before shipment, or ages without returns"
    )


def _find_zero_padding(cells: Floats, sizes: Floats, order: Codes) -> Flags:
    """The triangle of zeros at the future ages of a full table by age, if it is significant."""
    ages = np.arange(cells.shape[1])
    last_returns = np.where(cells > 0, ages + 1, 0).max(axis=1)
    now = np.max(order + last_returns, initial=len(ages), where=last_returns > 0)
    is_future = ages >= (now - order)[:, None]
    is_significant = _estimate_returns(cells, sizes, is_future) >= _MIN_EXPECTED_RETURNS
    return is_future & (is_significant and not np.isnan(cells).any())


def _count_periods_in_service(cells: Floats, names: Sequence[Any], turns: Codes | None) -> Codes:
    lengths = np.where(np.isnan(cells), 0, np.arange(cells.shape[1]) + 1).max(axis=1)
    order = np.arange(len(names)) if turns is None else turns
    if turns is None and lengths[0] < lengths[-1] == lengths.max():
        order = order[::-1]
    if not (cells == 0).any():  # then a last period may be blank for lack of returns
        now = np.max(order + lengths, initial=cells.shape[1], where=lengths > 0)
        return np.clip(now - order, 0, cells.shape[1])
    oldest_first = order.argsort()
    if (longer := np.flatnonzero(np.diff(lengths[oldest_first]) > 0)).size:
        raise DataError(
            f"shipment {names[oldest_first[longer[0] + 1]]} has more periods than the one before "
            "it. List shipments in order, and write 0 for a period with no returns"
        )
    return lengths
