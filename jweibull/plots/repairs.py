"""The repairs of a system or a fleet."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from jweibull.engine.targets import Target
from jweibull.errors import DataError
from jweibull.plots import common
from jweibull.results.repairs_fit import RepairsFit

_MOST_MARKED = 60


def mean_cumulative(
    fit: RepairsFit, ax: Axes | None = None, *, level: float | None = 0.95, kind: str = "auto"
) -> Axes:
    """The mean count of repairs by each age: as fitted, over Nelson's estimate with no model.

    Args:
        fit: From `fit`, of `repairs`.
        ax: The matplotlib axes to draw on; by default, those of a new figure.
        level: The confidence level of the band; None for no band.
        kind: The kind of interval, as in `Fit.interval`.

    Returns:
        The axes.

    Raises:
        DataError: The fit is not of repairs.

    >>> import jweibull as jw
    >>> ax = jw.plots.mean_cumulative(jw.fit(jw.repairs([12, 45, 110, 270, 480, 790])))
    """
    if not isinstance(fit, RepairsFit):
        raise DataError("the mean cumulative count is of repairs: fit jw.repairs, or use --repairs")
    ax, data = common.axes(ax), fit.data
    times, rows = np.unique(data.time, return_inverse=True)
    started, ended = (np.searchsorted(np.sort(ages), times) for ages in (data.start, data.end))
    # Repairs before the earliest start are unobserved, so the estimate begins on the fitted curve.
    earliest, latest = data.start.min(), data.end.max()
    initial_count = (earliest / fit.scale) ** fit.shape
    counts = initial_count + np.cumsum(np.bincount(rows, data.count) / (started - ended))
    style: Any = {"color": "0.15", "markersize": 4, "linewidth": 1}
    if data.count is None:
        steps = np.r_[earliest, times, latest], np.r_[initial_count, counts, counts[-1]]
        ax.step(*steps, where="post", label="the data", **style)
    if data.count is not None or len(times) <= _MOST_MARKED:
        ax.plot(times, counts, "o", label=None if data.count is None else "the data", **style)
    ages = latest * np.linspace(0.03, 1, 121) ** 2
    ax.plot(ages, (ages / fit.scale) ** fit.shape, color="C0", label="fit")
    if level is not None:
        ages = ages[common.corners(len(ages))]
        limits = common.band(fit, Target("mean_count", ages), level, kind)
        ax.fill_between(ages, *limits, alpha=0.15, linewidth=0, label=common.band_label(limits))
    ax.set(xlim=(0, 1.02 * latest), ylim=(0, None))
    title = f"{data!r}\nshape {fit.shape:.3g}, scale {fit.scale:.3g} ({common.literal(fit.method)})"
    ylabel = "Repairs" if data.systems == 1 else "Mean repairs of a system"
    return common.finish(ax, title, common.time_label(fit), ylabel, "upper left")
