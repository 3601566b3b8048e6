"""The probability plot."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from jweibull import columns
from jweibull.columns import Floats
from jweibull.lifetime.data.places import row_in_words
from jweibull.lifetime.data.regression import model_matrix
from jweibull.lifetime.data.sample import Sample
from jweibull.lifetime.data.subsets import of_one_mode, subset
from jweibull.lifetime.laws.families import WEIBULL, Family, evaluate
from jweibull.lifetime.life_targets import quantile, reliability
from jweibull.lifetime.weibull.classical.ranks import POSITIONS
from jweibull.plots import common, empirical
from jweibull.results.fitted_distribution import Distribution
from jweibull.results.lifetime_fit import LifetimeFit

_PERCENTS = np.array(
    [1e-4, 1e-3, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 50, 70, 90, 99, 99.9, 99.999]
)
_MARKERS = "os^Dv<>PXh"
_MOST_BANDS = 3  # more would hide each other


def probability(
    fit: LifetimeFit,
    ax: Axes | None = None,
    *,
    level: float | None = 0.95,
    kind: str = "auto",
    positions: str = "benard",
    side: str = "two-sided",
    covariates: Any = None,
) -> Axes:
    """The failures on the family's probability paper, with the fitted line and its band.

    Modes and components have a dashed line each, and ticks along the bottom mark the survivors'
    times. With no failures, the line is the bound. A regression with many levels is drawn as
    residuals.

    Args:
        fit: From `fit`.
        ax: The matplotlib axes to draw on; by default, those of a new figure.
        level: The confidence level of the band; None for no band. More than three lines have none.
        kind: The kind of interval, as in `Fit.interval`.
        positions: "benard" (median ranks), "mean", "blom" or "hazen".
        side: "lower" or "upper" for one bound on life, in place of the band.
        covariates: In a regression, the settings of use. Each has a line, and only those a band.

    Returns:
        The axes.

    Raises:
        DataError: There are more than ten groups.

    >>> import jweibull as jw
    >>> fit = jw.fit(jw.dataset("aircraft-components"))
    >>> ax = jw.plots.probability(fit)
    """
    offset = POSITIONS[columns.choice("positions", positions, POSITIONS)]
    found, in_use = common.populations(fit), []
    if covariates is not None:
        in_use = common.populations(fit, covariates) or []
    how = None if level is None else _Limits(level, kind, side)
    return _on_paper(fit, common.axes(ax), found or ([] if in_use else None), in_use, offset, how)


def residuals(fit: LifetimeFit, ax: Axes | None = None, *, positions: str = "benard") -> Axes:
    """Every unit's residual on one probability plot. If the model is right, they follow its line.

    A residual is a time over its own fitted scale. Each of a few groups or levels has its own
    marker, so that one which departs from the model shows.

    Args:
        fit: From `fit`.
        ax: The matplotlib axes to draw on; by default, those of a new figure.
        positions: As in `probability`.

    Returns:
        The axes.

    >>> import jweibull as jw
    >>> data = jw.sample([9, 14, 20, 31, 35, 52], covariates={"load": [3, 3, 2, 2, 1, 1]})
    >>> ax = jw.plots.residuals(jw.fit(data, "mle"))
    """
    offset = POSITIONS[columns.choice("positions", positions, POSITIONS)]
    return _on_paper(fit, common.axes(ax), None, [], offset, None)


class _Limits(NamedTuple):
    level: float
    kind: str
    side: str


def _on_paper(
    fit: LifetimeFit,
    ax: Axes,
    found: list[common.Population] | None,
    in_use: list[common.Population],
    offset: float,
    how: _Limits | None,
) -> Axes:
    """The populations that were `found`, or without them the residuals; and those `in_use`."""
    family = fit._problem.law.paper
    populations = _residuals(fit, family) if found is None else found
    points = [empirical.plotting_points(each.data, offset) for each in populations if each.data]
    single = found is not None and len(found) == 1
    by_mode = _mode_points(fit, populations[0], offset) if single else {}
    shares = [share for _, share in (*points, *by_mode.values())]
    _probability_axis(ax, family, *_extent(fit, np.concatenate([[], *shares])))
    lowest, highest = evaluate(family, "quantile", ax.get_ylim())
    z = np.linspace(lowest, highest, 41)
    grid = -np.expm1(evaluate(family, "log_survival", z))
    span, banded = [], found and len(populations) <= _MOST_BANDS and not in_use
    for number, (each, (times, share)) in enumerate(zip(populations, points, strict=True)):
        assert each.data is not None
        style: Any = {"color": "0.15" if single and common.modes(fit) else f"C{number}"}
        label = each.label or ("Turnbull's estimate" if each.data.scheme == "interval" else "")
        label = (label or "all " * bool(by_mode) + "failures") + " (no failures)" * (
            not each.data.failures
        )
        if fit.data.failures:
            ax.plot(times, share, _MARKERS[number], markersize=4.5, label=label, **style)
        _mark_survivors(ax, each.data, "survivors" if len(populations) == 1 else None, style)
        curve = _curve(fit, each, grid, z if found is None else None)
        span += [each.data.time, *[curve.times] * curve.straight]
        name = "system" if fit._problem.law.takes_modes else "fit"
        last = number == len(populations) - 1
        if found is None and last:
            ax.plot(*curve[:2], linewidth=1.3, label="the model", color="0.15")
        elif found and curve.times.size:
            ax.plot(*curve[:2], linewidth=1.3, label=name if len(found) == 1 else None, **style)
        if banded and how and not fit.data.failures and not curve.times.size:
            span.append(_bound(ax, fit, each, grid, how, style))
        elif banded and how:
            _band(ax, fit, each, curve, how, last, style)
    for number, each in enumerate(in_use):
        times = fit.at(**each.where).quantile(grid)
        kept = (times > 0) & np.isfinite(times)
        curve, style = _Curve(times[kept], grid[kept], True), {"color": "0.15"}
        dashes = ["-", "--", "-.", ":"][number % 4]
        ax.plot(*curve[:2], dashes, linewidth=1.6, label=f"{each.label} (predicted)", **style)
        span.append(curve.times)
        if how and len(in_use) <= _MOST_BANDS:
            _band(ax, fit, each, curve, how, number == len(in_use) - 1, style)
    bends = found and not fit._problem.law.is_straight
    everything = np.concatenate([*span, *[_window(fit.data)] * bool(bends)])
    everything = everything[(everything > 0) & (everything < np.inf)]
    margin = (everything.max() / everything.min()) ** 0.04
    ax.set(xscale="log", xlim=(everything.min() / margin, everything.max() * margin))
    common.log_ticks(ax.xaxis)
    if single:
        _draw_modes(ax, fit, populations[0], by_mode, grid)
    failed = f"{fit.data.failures:,} of {fit.data.units:,} failed"
    title = [
        f"{fit._problem.title} {'residuals' if found is None else 'probability plot'}: {failed}",
        common.estimates(fit),
    ]
    xlabel = common.time_label(fit) + " / fitted scale" * (found is None)
    return common.finish(
        ax,
        "\n".join(map(common.literal, title)),
        xlabel if found is not None or _is_a_family(fit) else "Residual",
        "Percent failed" + ", on Weibull paper" * fit._problem.law.is_written,
        "upper left",
    )


class _Curve(NamedTuple):
    times: Floats
    shares: Floats
    straight: bool  # whether it is a family's line across the whole of the paper


def _is_a_family(fit: LifetimeFit) -> bool:
    return fit._problem.law.is_straight and "shape" in fit.params


def _extent(fit: LifetimeFit, shares: Floats) -> tuple[float, float]:
    """The least and the greatest share on the axis."""
    most = fit.params.get("fraction", 1.0)
    shares = np.append(shares, np.array([0.05, 0.5]) * most)
    bottom = _PERCENTS[max(int(np.searchsorted(_PERCENTS, 70 * shares.min())) - 1, 0)] / 100
    top = min(
        (p for p in (0.7, 0.9, 0.99, 0.999) if 1 - p < 0.6 * (1 - shares.max())), default=0.99999
    )
    if most < 0.1:
        top = _PERCENTS[np.searchsorted(_PERCENTS, 300 * most)] / 100
    return min(bottom, shares.min()), top


def _window(data: Sample) -> Floats:
    """The times over which a curve that bends is drawn."""
    times = data.time[data.count > 0]
    first, last = np.min(times[data.failed[data.count > 0]], initial=times.max()), times.max()
    margin = max((last / first) ** 0.12, 1.05)
    return np.array([first / margin, last * margin])


def _curve(fit: LifetimeFit, each: common.Population, grid: Floats, z: Floats | None) -> _Curve:
    """`z` is the grid on the paper's own scale, if the units are drawn as residuals."""
    if z is not None:
        return _Curve(np.exp(z / (fit.shape if _is_a_family(fit) else 1.0)), grid, True)
    law = fit._problem.law
    if law.is_straight or (law.signed and law.part.is_straight):
        times = fit.at(**each.where).quantile(grid)
        kept = (times > 0) & np.isfinite(times)
        return _Curve(times[kept], grid[kept], law.is_straight)
    first, last = _window(fit.data)
    times = np.geomspace(first, last, 161)
    return _Curve(times, 1 - fit.at(**each.where).reliability(times), False)


def _bound(
    ax: Axes, fit: LifetimeFit, each: common.Population, grid: Floats, how: _Limits, style: Any
) -> Floats:
    """With no failures: the lower limit that the printed table has. Its times are returned."""
    level, kind, side = how
    bound = common.band(fit, quantile(grid), level, kind, side=side, **each.where).low
    name = f"{100 * level:g}% lower bound" if side == "lower" else f"lower {100 * level:g}% limit"
    ax.plot(bound, grid, "--", label=f"{name} on life", **style)
    return bound


def _band(
    ax: Axes,
    fit: LifetimeFit,
    each: common.Population,
    curve: _Curve,
    how: _Limits,
    last: bool,
    style: dict[str, Any],
) -> None:
    """Of the quantiles where they have a closed form, and otherwise of the share failed."""
    style = style | {"alpha": 0.15, "linewidth": 0}
    if not curve.times.size:
        return
    if len(curve.times) <= 41:
        at = common.corners(len(curve.times)) if curve.straight else slice(None)
        times, shares = curve.times[at], curve.shares[at]
        limits = common.band(fit, quantile(shares), *how[:2], side=how.side, **each.where)
        low, high = np.clip(limits, times / 1e6, times * 1e6)
        low, high = (
            (times if how.side == "upper" else low),
            (times if how.side == "lower" else high),
        )
        label = common.band_label(limits) if last else ""
        ax.fill_betweenx(shares, low, high, label=label, **style)
        return
    shown = (curve.shares > ax.get_ylim()[0] / 100) & (curve.shares < 1 - 1e-9)
    times = curve.times[shown][::8]
    limits = common.band(fit, reliability(times), *how[:2], side=how.side, **each.where)
    low, high = np.clip(1 - np.array(limits), 1e-12, 1 - 1e-12)
    shares = curve.shares[shown][::8]
    low, high = (shares if how.side == "upper" else low), (shares if how.side == "lower" else high)
    ax.fill_between(times, low, high, label=common.band_label(limits) if last else "", **style)


def _mark_survivors(ax: Axes, data: Sample, label: str | None, style: dict[str, Any]) -> None:
    times = np.unique(data.time[~data.failed])
    times = times[:: len(times) // 500 + 1]
    if len(times):
        height = np.full(len(times), 0.015)
        ax.plot(times, height, "|", transform=ax.get_xaxis_transform(), label=label, **style)


def _mode_points(
    fit: LifetimeFit, each: common.Population, offset: float
) -> dict[Any, tuple[Floats, Floats]]:
    """Each labelled mode's failures, ranked with the others' as survivals."""
    if each.data is None or not fit._problem.law.labelled or len(fit.modes) < 2:
        return {}
    return {
        label: empirical.plotting_points(of_one_mode(each.data, code), offset)
        for code, label in enumerate(fit.data.modes)
    }


def _draw_modes(
    ax: Axes, fit: Any, each: common.Population, points: dict[Any, Any], grid: Floats
) -> None:
    for number, mode in enumerate(common.modes(fit)):
        line = fit.at(**each.where, mode=mode).quantile(grid)
        style: Any = {"color": f"C{number}", "marker": _MARKERS[number + 1] if points else None}
        ax.plot(
            line,
            grid,
            "--",
            linewidth=1.1,
            markevery=[],
            markersize=4.5,
            label=common.mode_label(fit, mode),
            **style,
        )
        if points:
            ax.plot(*points[mode], linestyle="", markersize=4.5, **style)


def _residuals(fit: LifetimeFit, family: Family) -> list[common.Population]:
    """Times over their fitted scales; or for another model, exp(z) at each fitted share."""
    data = common.at_constant_stress(fit)
    by_row = Distribution._of(
        fit._problem.life, fit._solution.numbers, lambda each: model_matrix(data) @ each
    )

    def residual(times: Any) -> Any:
        if times is None:
            return None
        if _is_a_family(fit):
            return times / by_row.scale
        survival = np.exp(-by_row._paired("reliability", times))
        inside = (times > 0) & (times < np.inf)
        z = evaluate(family, "from_hazard", -np.log(survival.clip(1e-300, 1 - 1e-16)))
        return np.where(inside, np.exp(z), times)

    ends = {name: residual(getattr(data, name)) for name in ("lower", "upper", "entry")}
    whole, seen = dataclasses.replace(data, **ends), data.failed & (data.count > 0)
    strata = np.unique(data._strata[seen])
    if not 1 < len(strata) <= common.MOST_POPULATIONS or fit._problem.terms.stepped:
        usable = (
            np.flatnonzero(np.isin(data.group, data.group[seen]))  # type: ignore[index, arg-type]
            if data.groups > 1
            else slice(None)
        )
        return [common.Population("", subset(whole, usable), {})]
    members = [np.flatnonzero((data._strata == at) & (data.count > 0)) for at in strata]
    return [
        common.Population(common.literal(row_in_words(data, rows[0])), subset(whole, rows), {})
        for rows in members
    ]


def _probability_axis(ax: Axes, family: Family, bottom: float, top: float) -> None:
    """A scale on which the family's CDF is straight. Users plot probabilities on it as they are."""

    def forward(share: Any) -> Floats:
        return evaluate(family, "quantile", np.clip(share, 1e-15, 1 - 1e-15))

    def inverse(z: Any) -> Floats:
        return -np.expm1(evaluate(family, "log_survival", z))

    ax.set_yscale("function", functions=(forward, inverse))
    ax.set_ylim(bottom, top)
    percents = _PERCENTS[(100 * bottom * 0.999 <= _PERCENTS) & (100 * top * 1.000001 >= _PERCENTS)]
    if family is WEIBULL:  # the line crosses this level at the scale
        percents = np.where(percents == 70, 63.2, percents)
        ax.axhline(0.632, color="0.5", linewidth=0.7, linestyle=":")
    ax.yaxis.set_major_locator(ticker.FixedLocator((percents / 100).tolist()))
    ax.yaxis.set_major_formatter(ticker.FuncFormatter(lambda share, _: f"{100 * share:g}"))
