"""Whether a row's numbers sum up the rows above it."""

import re

import numpy as np

from jweibull.columns import Codes, Floats

STRONG = ("sum", "mean")  # the others may well be a unit's own number


def summary_of(
    above: Floats, value: float, written: str, mark: str, every: bool = True
) -> str | None:
    """Which statistic of `above` the value is, to as many digits as it is `written` with.

    Unless `every`, the slower and less telling ones are not tried.
    """
    if np.isnan(above.sum()):
        above = above[~np.isnan(above)]
    if len(above) < 2 or np.isnan(value):
        return None
    decimals = re.search(rf"[{mark}](\d+)", written)
    rounding = 0.5 * 10.0 ** -len(decimals[1] if decimals else "")
    tolerance = min(rounding, 0.02 * abs(value)) + 1e-9 * abs(value)
    with np.errstate(all="ignore"):
        low, high, total = above.min(), above.max(), above.sum()
        statistics = [("sum", total if total > high else np.nan)]
        if low < high:
            statistics += [("mean", total / len(above)), ("minimum", low), ("maximum", high)]
        statistics.append(("count", len(above)))
        if every and low < high and len(above) <= 10_000:
            statistics += [("standard deviation", above.std(ddof=ddof)) for ddof in (0, 1)]
            statistics += [("median", np.median(above)), ("variance", above.var(ddof=1))]
    return next((name for name, exact in statistics if abs(value - exact) <= tolerance), None)


def running_sums(values: Floats) -> Codes:
    """The rows whose number is the sum of all above."""
    with np.errstate(all="ignore"):
        return 1 + np.flatnonzero(np.isclose(values[1:], np.nancumsum(values)[:-1], rtol=1e-6))
