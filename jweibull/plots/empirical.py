"""What the data say with no model: the points that a fitted curve is judged against."""

import numpy as np

from jweibull.columns import Floats
from jweibull.lifetime.data.sample import Sample

_MOST_POINTS = 2000
_MOST_CELLS = 20_000_000  # rows × intervals, in Turnbull's estimate


def kaplan_meier(data: Sample) -> tuple[Floats, Floats]:
    """The times at which the survival curve drops, and its value after each."""
    if data.scheme == "interval":
        return _turnbull(data)
    times, failures, at_risk = _risk_table(data)
    return times, np.cumprod(1 - failures / at_risk, dtype=np.float64)


def plotting_points(data: Sample, offset: float) -> tuple[Floats, Floats]:
    """Each failure's time and probability, from Johnson's rank as (rank − a)/(n + 1 − 2a).

    Ranks mean nothing for truncated or interval data, which get the middle of each step of the
    Kaplan–Meier curve, and Turnbull's estimate at the end of each interval.
    """
    if data.scheme == "interval" or data.entry is not None:
        times, survival = kaplan_meier(data)
        if data.scheme != "interval":
            survival = (survival + np.append(1, survival[:-1])) / 2
        shown = (survival > 1e-9) & (survival < 1)
        return times[shown], 1 - survival[shown]
    times, failures, at_risk = _risk_table(data)
    left = np.cumprod(np.append(1, 1 - failures / (at_risk + 1)))[:-1]
    total, ends = int(failures.sum()), np.cumsum(failures)
    order = np.arange(1, total + 1) if total <= _MOST_POINTS else _thinned(total)
    place = np.searchsorted(ends, order)
    within = order - (ends - failures)[place]
    rank = (data.started + 1) * (1 - left[place] * (1 - within / (at_risk[place] + 1)))
    return times[place], (rank - offset) / (data.started + 1 - 2 * offset)


def _thinned(total: int) -> Floats:
    """Every failure in the tails, and fewer in the middle, where they would overlap."""
    half = np.geomspace(1, total / 2, _MOST_POINTS // 2).round()
    return np.unique(np.concatenate([half, total + 1 - half]))


def _risk_table(data: Sample) -> tuple[Floats, Floats, Floats]:
    failed = data.failed & (data.count > 0)
    times, which = np.unique(data.time[failed], return_inverse=True)

    def before(values: Floats) -> Floats:
        order = np.argsort(values)
        return np.append(0, np.cumsum(data.count[order]))[np.searchsorted(values[order], times)]

    entered = data.started if data.entry is None else before(data.entry)
    failures = np.bincount(which, data.count[failed], len(times)).astype(np.float64)
    return times, failures, entered - before(data.time)


def _turnbull(data: Sample) -> tuple[Floats, Floats]:
    """Turnbull's (1976) self-consistent estimate, with mass at the ends of the intervals."""
    ends = np.unique(np.append(data.upper, np.inf))
    first = np.searchsorted(ends, data.lower, side="right") - (data.lower == data.upper)
    last = np.searchsorted(ends, data.upper, side="right")
    missed = (
        np.zeros(len(first), int)
        if data.entry is None
        else np.searchsorted(ends, data.entry, side="right")
    )
    mass = np.full(len(ends), 1 / len(ends))
    for _ in range(int(np.clip(_MOST_CELLS // len(first), 20, 5000))):
        cumulative = np.append(0, np.cumsum(mass))
        seen = data.count / np.maximum(cumulative[last] - cumulative[first], 1e-300)
        ghosts = data.count / np.maximum(1 - cumulative[missed], 1e-300)
        size = len(ends) + 1
        changes = (
            np.bincount(first, seen, size)
            - np.bincount(last, seen, size)
            - np.bincount(missed, ghosts, size)
        )
        updated = mass * np.maximum(np.cumsum(changes)[:-1] + ghosts.sum(), 0)
        mass, previous = updated / updated.sum(), mass
        if np.abs(mass - previous).max() < 1e-10:
            break
    real = mass[:-1] > 1e-6
    return ends[:-1][real], (1 - np.cumsum(mass))[:-1][real].clip(0)
