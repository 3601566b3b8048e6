"""Life against stress."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from jweibull import columns
from jweibull.errors import DataError
from jweibull.lifetime.data.stresses import untransformed
from jweibull.lifetime.life_targets import quantile
from jweibull.plots import common
from jweibull.results.lifetime_fit import LifetimeFit


def life_stress(
    fit: LifetimeFit,
    ax: Axes | None = None,
    *,
    covariate: str | None = None,
    probabilities: Sequence[float] = (0.1, 0.5, 0.9),
    level: float | None = 0.95,
    kind: str = "auto",
    covariates: Any = None,
    group: Any = None,
) -> Axes:
    """Quantiles of life along one covariate, with a band on the first, over the data.

    A covariate that `read` transformed is labelled in the file's units.

    Args:
        fit: From `fit`.
        ax: The matplotlib axes to draw on; by default, those of a new figure.
        covariate: Its name; by default, the first.
        probabilities: The probabilities of the quantiles that are drawn.
        level: The confidence level of the band; None for no band.
        kind: The kind of interval, as in `Fit.interval`.
        covariates: Where the lines reach out to, such as the conditions of use. The other
            covariates are held there, or else at their means.
        group: The group to draw.

    Returns:
        The axes.

    Raises:
        DataError: The fit is not a regression, or has groups and none is chosen.

    >>> import jweibull as jw
    >>> data = jw.sample([9, 14, 20, 31, 35, 52], covariates={"load": [3, 3, 2, 2, 1, 1]})
    >>> ax = jw.plots.life_stress(jw.fit(data, "mle"), level=None)
    """
    ax, data = common.axes(ax), common.at_constant_stress(fit)
    if data.covariates is None or (data.groups > 1 and group is None):
        raise DataError("life against stress needs a regression, and group= if it has groups")
    names = data.covariate_names
    place = names.index(columns.choice("covariate", covariate or names[0], names))
    held = np.average(data.covariates, axis=0, weights=data.count)
    uses = (
        held[None] if covariates is None else np.atleast_2d(fit._problem.terms.values(covariates))
    )
    held, uses = uses[0], uses[:, place]
    shown = (data.count > 0) & (group is None or data.group == fit._problem.terms.which(group))
    x = data.covariates[:, place]
    ends = min(x[shown].min(), uses.min()), max(x[shown].max(), uses.max())
    rows = np.tile(held, (32, 1))
    rows[:, place] = grid = np.linspace(-0.05, 1.05, 32) * (ends[1] - ends[0]) + ends[0]
    for number, probability in enumerate(probabilities):
        line = fit.at(group=group, covariates=rows).quantile(probability)
        ax.plot(
            grid,
            line,
            color="C0",
            linestyle=["-", "--", ":", "-."][number % 4],
            label=f"B{100 * probability:g}",
        )
    if level is not None:
        at, first = common.corners(len(grid)), quantile(probabilities[0])
        limits = common.band(fit, first, level, kind, group=group, covariates=rows[at])
        label = common.band_label(limits)
        ax.fill_between(grid[at], *limits, color="C0", alpha=0.15, linewidth=0, label=label)
    for chosen, marker, label in (
        (data.lower == data.upper, "x", "failed"),
        (data.failed & (data.lower < data.upper), "v", "failed by then"),
        (~data.failed, "^", "still running"),
    ):
        if (chosen & shown).any():
            colour = "C2" if marker == "^" else "C3"
            ax.plot(
                x[chosen & shown],
                data.time[chosen & shown],
                marker,
                color=colour,
                markersize=5,
                label=label,
            )
    for use in uses if covariates is not None else ():
        ax.axvline(use, color="0.4", linewidth=0.8)
    plain, restore = untransformed(names[place])
    ax.set(yscale="log", xlim=sorted(grid[[0, -1]], key=restore))
    if plain != names[place]:
        levels = np.unique(np.append(x[shown], ends if covariates is None else uses))
        if len(levels) <= common.MOST_POPULATIONS:
            ax.set_xticks(levels)
        ax.xaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{restore(value):.4g}"))
        plain += " (Arrhenius scale)" if names[place].startswith("arrhenius") else " (log scale)"
    common.log_ticks(ax.yaxis)
    title = f"{fit._problem.title} life against stress: {common.estimates(fit, 'scale')}"
    ylabel = common.time_label(fit) + ", as if all at the last stress" * fit._problem.terms.stepped
    return common.finish(ax, common.literal(title), common.literal(plain), ylabel)
