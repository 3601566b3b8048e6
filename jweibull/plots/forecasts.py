"""Forecasts."""

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from jweibull.plots import common
from jweibull.results.forecasts.forecast import Forecast


def forecast(result: Forecast, ax: Axes | None = None, *, cumulative: bool = False) -> Axes:
    """The failures expected in each period, or from now on, with their prediction limits.

    Args:
        result: From `Fit.forecast`.
        ax: The matplotlib axes to draw on; by default, those of a new figure.
        cumulative: Draw the failures from now on, and not those of each period.

    Returns:
        The axes.

    >>> import jweibull as jw
    >>> fit = jw.fit(jw.dataset("aircraft-components"))
    >>> ax = jw.plots.forecast(fit.forecast(0.5, kind="plug-in", periods=4))
    """
    ax, shown = common.axes(ax), result.cumulative if cumulative else result
    end, expected, low, high = map(
        np.atleast_1d, (shown.end, shown.expected, shown.low, shown.high)
    )
    label = f"{100 * shown.level:g}% prediction limits ({shown.kind})"
    if cumulative:
        end, expected, low, high = (np.append(0, part) for part in (end, expected, low, high))
        ax.plot(end, expected, "o-", markersize=4, label="expected")
        ax.fill_between(end, low, high, alpha=0.15, linewidth=0, label=label)
    else:
        length = np.diff(end, prepend=0)
        ax.bar(end - length / 2, expected, 0.85 * length, alpha=0.45, label="expected")
        middle, half = (high + low) / 2, (high - low) / 2
        ax.errorbar(end - length / 2, middle, half, fmt="none", capsize=4, color="0.2", label=label)
    if shown.names:
        middles, step = np.atleast_1d(shown.end), -(-len(shown.names) // 8)
        middles = middles if cumulative else middles - np.diff(middles, prepend=0) / 2
        ax.set_xticks(middles[::step], list(map(common.literal, shown.names[::step])))
    elif len(end) <= 13:
        ax.set_xticks(np.union1d(0, end))
    ax.set(xlim=(0, end[-1]), ylim=(0, 1.25 * max(high.max(), expected.max(), 1)))
    ax.yaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    return common.finish(
        ax,
        f"Forecast for {shown._fleet}",
        "" if shown.names else common.literal(f"Further {shown.time_name or 'time'}"),
        shown._words[0].title() + (" from now on" if cumulative else " in each period"),
        "upper left",
    )
