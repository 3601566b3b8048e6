"""Survival and hazard curves."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from jweibull.columns import Floats
from jweibull.errors import DataError
from jweibull.lifetime.life_targets import reliability
from jweibull.plots import common, empirical
from jweibull.results.lifetime_fit import LifetimeFit


def _lines(fit: LifetimeFit, covariates: Any) -> tuple[list[common.Population], Floats]:
    found = common.populations(fit, covariates)
    if found is None:
        raise DataError(
            "this regression has many levels: say where to draw it, with covariates= or --at"
        )
    end = 1.1 * fit.data.time[fit.data.count > 0].max()
    if covariates is not None:
        lives = np.array([fit.at(**each.where).quantile(0.95) for each in found])
        end = lives.max() if np.isfinite(lives).all() else end
    return found, end * np.linspace(0.03, 1, 64) ** 1.5


def survival(
    fit: LifetimeFit,
    ax: Axes | None = None,
    *,
    level: float | None = 0.95,
    kind: str = "auto",
    covariates: Any = None,
) -> Axes:
    """The fitted reliability and its band, over the Kaplan–Meier (or Turnbull) steps.

    Args:
        fit: From `fit`.
        ax: The matplotlib axes to draw on; by default, those of a new figure.
        level: The confidence level of the band; None for no band.
        kind: The kind of interval, as in `Fit.interval`.
        covariates: In a regression, the rows of covariates to draw it at.

    Returns:
        The axes.

    Raises:
        DataError: There are too many groups or levels to draw.

    >>> import jweibull as jw
    >>> fit = jw.fit(jw.dataset("aircraft-components"))
    >>> ax = jw.plots.survival(fit, level=None)
    """
    ax = common.axes(ax)
    found, times = _lines(fit, covariates)
    for number, each in enumerate(found):
        colour, last = f"C{number}", number == len(found) - 1
        curve = fit.at(**each.where).reliability(np.append(0, times))
        ax.plot(np.append(0, times), curve, color=colour, label=each.label or "fit")
        if each.data is not None:
            drops, levels = empirical.kaplan_meier(each.data)
            levels = np.append(1, levels)
            x, y = (
                np.concatenate([[0], drops, [each.data.time.max()]]),
                np.append(levels, levels[-1]),
            )
            name = "Turnbull" if fit.data.scheme == "interval" else "Kaplan–Meier"
            ax.step(
                x,
                y,
                where="post",
                color=colour,
                linewidth=0.9,
                linestyle="--",
                label=name if last else None,
            )
        estimable = np.isfinite(getattr(fit.at(**each.where), "scale", 1.0)).all()
        if level is not None and len(found) <= 3 and estimable:
            limits, label = _band(fit, times, curve[1:], level, kind, each.where)
            style: Any = {"color": colour, "alpha": 0.15, "linewidth": 0}
            ax.fill_between(times, *limits, label=label if last else None, **style)
    ax.set_xlim(0, times[-1])
    ax.set_ylim(max(ax.get_ylim()[0], 0), 1 + 0.02 * (1 - ax.get_ylim()[0]))
    return common.finish(ax, _title(fit, "reliability"), common.time_label(fit), "Share surviving")


def _band(
    fit: LifetimeFit, times: Floats, curve: Floats, level: float, kind: str, where: dict[str, Any]
) -> tuple[Any, str]:
    """The limits, and their label. They are filled in between corners in log cumulative hazard."""
    with np.errstate(divide="ignore"):
        z = np.log(-np.log(curve))
        if (
            fit._problem.law.part is fit._problem.law
            and np.isfinite(z).all()
            and (np.diff(z) > 1e-3).all()
        ):
            angles = np.arccos(np.sqrt(curve))  # corners go where the curve is seen to move
            marks = np.linspace(angles[0], angles[-1], common.CORNERS)
            at = np.unique(np.abs(angles - marks[:, None]).argmin(axis=1))
            found = common.band(fit, reliability(times[at]), level, kind, **where)
            known = np.log(-np.log(np.clip(found, 1e-300, 1 - 1e-16)))
            limits = [np.exp(-np.exp(np.interp(z, z[at], each))) for each in known]
            return limits, common.band_label(found)
    found = common.band(fit, reliability(times), level, kind, **where)
    return found, common.band_label(found)


def hazard(fit: LifetimeFit, ax: Axes | None = None, *, covariates: Any = None) -> Axes:
    """The fitted failure rate.

    Args:
        fit: From `fit`.
        ax: The matplotlib axes to draw on; by default, those of a new figure.
        covariates: In a regression, the rows of covariates to draw it at.

    Returns:
        The axes.

    Raises:
        DataError: There are too many groups or levels to draw.

    >>> import jweibull as jw
    >>> fit = jw.fit(jw.dataset("aircraft-components"))
    >>> ax = jw.plots.hazard(fit)
    """
    ax = common.axes(ax)
    found, times = _lines(fit, covariates)
    for each in found:
        whole = each.label or ("system" if fit._problem.law.takes_modes else None)
        ax.plot(
            times,
            fit.at(**each.where).hazard(times),
            label=whole,
            color=None if len(found) > 1 or not common.modes(fit) else "0.15",
        )
    for mode in common.modes(fit) if len(found) == 1 and fit._problem.law.takes_modes else ():
        rate = fit.at(**found[0].where, mode=mode).hazard(times)
        ax.plot(times, rate, linestyle="--", linewidth=1, label=common.mode_label(fit, mode))
    ax.set(xlim=(0, times[-1]), ylim=(0, None))
    return common.finish(
        ax,
        _title(fit, "hazard"),
        common.time_label(fit),
        "Failures per unit of time, among survivors",
    )


def _title(fit: LifetimeFit, what: str) -> str:
    return common.literal(f"{fit._problem.title} {what}: {common.estimates(fit, 'scale')}")
