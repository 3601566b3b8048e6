"""Profile and adjusted likelihoods."""

from collections.abc import Sequence
from statistics import NormalDist
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from jweibull.engine.methods import MethodLike
from jweibull.errors import DataError
from jweibull.numerics.loops import hosted
from jweibull.plots import common
from jweibull.results.fitted import Fit
from jweibull.runtime.waiting import waiting


@waiting("drawing the likelihood")
def likelihood(
    fit: Fit, ax: Axes | None = None, *, level: float = 0.95, methods: Sequence[MethodLike] = ()
) -> Axes:
    """The interest parameter's profile, the fit's adjusted one and any others, with intervals.

    Args:
        fit: From `fit`.
        ax: The matplotlib axes to draw on; by default, those of a new figure.
        level: The confidence level.
        methods: More methods, whose likelihoods are drawn too.

    Returns:
        The axes.

    Raises:
        DataError: The fit has no interest parameter.

    >>> import jweibull as jw
    >>> fit = jw.fit(jw.dataset("aircraft-components"))
    >>> ax = jw.plots.likelihood(fit)
    """
    if fit.interest is None:
        raise DataError("this fit has no interest parameter to draw: give jw.fit interest=")
    every = {each.method: each for each in [fit.mle, fit, *map(fit._refit, methods)]}
    fits = [each for each in every.values() if each._solution.method.has_likelihood]
    ax, focus = common.axes(ax), fit._solution.interest.focus
    limits = np.array([each.interval(None, level, "lr") for each in fits])
    grid, drop = _grid(fit.mle, limits), NormalDist().inv_cdf((1 + level) / 2) ** 2 / 2
    for number, (each, (low, high)) in enumerate(zip(fits, limits, strict=True)):
        colour, label = f"C{number}", f"{each.method}: {each.estimate:.4g} ({low:.4g}, {high:.4g})"
        curve = each.profile(grid) - each.profile(each.estimate)
        ax.plot(grid, curve, color=colour, label=common.literal(label))
        ax.plot(each.estimate, 0, "o", color=colour, markersize=4)
        ends = [end for end in (low, high) if end not in focus.range]
        ax.vlines(ends, -2 * drop, -drop, colors=colour, linestyles=":")
    for number, each in enumerate((each for each in every.values() if each not in fits), len(fits)):
        label = common.literal(f"{each.method}: {each.estimate:.4g}")
        ax.axvline(each.estimate, color=f"C{number}", linewidth=1, label=label)
    label = f"{100 * level:g}% likelihood-ratio limits"
    ax.axhline(-drop, color="0.4", linewidth=0.8, linestyle="--", label=label)
    positive = focus.range == (0, np.inf)
    ax.set(xscale="log" if positive else "linear", xlim=grid[[0, -1]], ylim=(-2 * drop, 0.1 * drop))
    if positive:
        common.log_ticks(ax.xaxis)
    name = common.literal(fit.interest)
    title, xlabel = ("the shape", "Shape") if name == "shape" else (name, name)
    return common.finish(
        ax, f"Likelihood of {title}", xlabel, "Log-likelihood, less its maximum", "lower center"
    )


def _grid(mle: Fit, limits: Any) -> Any:
    """Even in the position, a little beyond the limits; an unbounded one is cut short."""
    focus = mle._solution.interest.focus
    wald = np.array(mle.interval(None, 0.95, "wald"))
    with hosted():
        centre, width = focus.position(mle.estimate), np.ptp(focus.position(wald))
        width = min(width, 5) if np.isfinite(focus.range).any() else width
        shown = focus.position(limits).clip(centre - 2 * width, centre + 2 * width)
        reach = 0.18 * np.ptp(shown)
        grid = np.sort(focus.natural(np.linspace(shown.min() - reach, shown.max() + reach, 128)))
    return grid[(grid > focus.range[0]) & (grid < focus.range[1])]
