"""What the names of a warranty table's shipments and columns say about its periods."""

import re

import numpy as np

from jweibull.columns import Codes, Floats
from jweibull.files.values import dates
from jweibull.files.values.words import plain, tokens
from jweibull.lifetime.data import warranty_layout

_MONTH = re.compile(r"([a-z]{3,})\.?[ '/-]*(\d\d)?")
_UNEVENNESS = 0.15  # of periods, such as months of 28 and 31 days
_AGE_HEADER = re.compile(
    r"\b(?:mis|wis|tis|age|in service|in (?:the )?field|since|after|elapsed)\b"
)
YEAR_MONTH = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])")
_QUARTER = re.compile(r"(?=.*q ?([1-4])(?!\d))(?=.*(\d{4}))[q\d /-]+")


def is_age_header(header: str) -> bool:
    return _AGE_HEADER.search(" ".join(tokens(header))) is not None


def align_by_headers(
    cells: Floats,
    sizes: Floats,
    names: list[str],
    headers: list[str],
    layout: str | None,
    warranty_periods: float | None,
) -> warranty_layout.AlignedReturns:
    """As `align_returns`, with whatever `names` and `headers` say of the layout."""
    turns = number_periods(names)
    lag = None if turns is None or layout == "age" else _lag(turns, names, headers)
    if turns is not None and lag is not None:
        first = warranty_layout.skip_blank_diagonals(cells, turns + max(lag, 0), lag < 0)
        return warranty_layout.align_calendar(cells, first, names, headers)
    if layout is None and number_periods(headers) is not None:
        layout = "calendar"
    elif layout is None and is_age_header(headers[0]):
        layout = "age"
    return warranty_layout.align_returns(
        cells,
        sizes,
        names,
        layout=layout,
        turns=turns,
        warranty_periods=warranty_periods,
        has_numeric_headers=all(map(str.isdecimal, headers)),
    )


def _lag(shipped: Codes, names: list[str], headers: list[str]) -> int | None:
    """The column of the first shipment's own period, if the headers are of the same calendar."""
    for lag in range(-1, len(headers)):
        pairs = zip(names, shipped + lag, strict=True)
        same = [n.casefold() == headers[at].casefold() for n, at in pairs if 0 <= at < len(headers)]
        if same and all(same):
            return lag
    return None


def number_periods(names: list[str], require_regular: bool = False) -> Codes | None:
    """The periods from the earliest of `names` to each, if they are months, quarters or dates.

    Irregular dates are numbered by rank, or give None if `require_regular` is set.
    """
    counted = []
    candidates = (
        _months(names),
        _parse_quarters(names),
        *(_days(names, order) for order in dates.ORDERS),
    )
    for moments in candidates:
        if moments is not None and len(set(moments)) == len(moments):
            indices = _counted(moments)
            if indices is not None or not require_regular:
                counted.append(np.argsort(moments).argsort() if indices is None else indices)
    # Where day and month could be swapped, the order that leaves the fewest periods without one.
    return min(counted, key=np.max, default=None)


def _parse_quarters(names: list[str]) -> Floats | None:
    matches = [match for name in names if (match := _QUARTER.fullmatch(plain(name)))]
    quarters = [4 * int(match[2]) + int(match[1]) for match in matches]
    return np.array(quarters, float) if len(matches) == len(names) else None


def _days(names: list[str], order: str) -> Floats | None:
    days = [dates.parse(name, order) if dates.is_date(name) else None for name in names]
    return None if None in days else np.array(days, float)


def _months(names: list[str]) -> Floats | None:
    """Of names such as "Jan" or "Jan-24", which are no dates."""
    found = [match for name in names if (match := _MONTH.fullmatch(plain(name)))]
    months = np.array([dates.month_number(match[1]) for match in found], float)
    if len(found) < len(names) or not months.all():
        return None
    years = np.array([int(match[2] or 0) for match in found])
    if years.any():
        return 12 * years + months
    # With no years, the list runs one way: that in which it spans the fewer months.
    forwards, backwards = np.diff(months) % 12, -(-np.diff(months) % 12)
    return np.append(0, min(forwards, backwards, key=lambda steps: abs(steps.sum())).cumsum())


def _counted(moments: Floats) -> Codes | None:
    """In the usual gap between them; or None, if the gaps are no multiples of it."""
    gaps, ranks = np.diff(np.sort(moments)), np.argsort(moments).argsort()
    if not gaps.size:
        return ranks
    steps = gaps / gaps[gaps < (1 + _UNEVENNESS) * gaps.min()].mean()
    if (np.abs(steps - steps.round()) > _UNEVENNESS).any():
        return None
    return np.append(0, steps.round().cumsum()).astype(int)[ranks]
