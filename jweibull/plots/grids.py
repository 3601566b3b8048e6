"""Pictures of several studies at once (Rücker and Schwarzer, 2014; Morris and others, 2019)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from jweibull import columns
from jweibull.engine.targets import TargetLike
from jweibull.errors import DataError
from jweibull.plots import common
from jweibull.studies.interval_trial import Trial
from jweibull.studies.records import varied
from jweibull.studies.study import Study

_MEASURES = (
    "relative_bias",
    "bias",
    "mse",
    "rmse",
    "variance",
    "relative_efficiency",
    "rejection_rate",
)


def power(
    studies: Sequence[Study],
    ax: Axes | None = None,
    *,
    level: float = 0.05,
    kind: str | None = None,
) -> Axes:
    """Rejection rates against what varies most among the designs, with a line for each of the rest.

    Args:
        studies: From `simulate`, on a `grid`.
        ax: The matplotlib axes to draw on; by default, those of a new figure.
        level: The significance level.
        kind: The kind of test, as in `Study.power`; by default, each method's likelihood ratio.

    Returns:
        The axes.

    Raises:
        DataError: The designs do not differ in a number.

    >>> import jweibull as jw
    >>> studies = jw.simulate(jw.grid(n=[10, 20], shape=2.0), "mle", 1000, null=1.0)
    >>> ax = jw.plots.power(studies)
    """
    ax, factors = common.axes(ax), varied(studies)
    numeric = [name for name, values in factors.items() if all(map(np.isscalar, values))]
    numeric = [name for name in numeric if not any(isinstance(at, str) for at in factors[name])]
    if not numeric:
        raise DataError("a power curve needs several studies that differ in a number: see jw.grid")
    along = max(numeric, key=lambda name: len(set(factors[name])))
    curves: dict[str, list[tuple[float, float, float]]] = {}
    for at, study in enumerate(studies):
        rest = [f"{name} {values[at]}" for name, values in factors.items() if name != along]
        if kind is None:
            rates = {
                name: each.rejection_rate(level)
                for name, each in study.items()
                if each._has_likelihood
            }
        else:
            rates = {kind: study.power(kind, level)}
        for name, rate in rates.items():
            curves.setdefault(", ".join([name, *rest]), []).append((factors[along][at], *rate))
    for label, points in curves.items():
        x, rate, error = np.array(sorted(points)).T
        ax.errorbar(x, 100 * rate, 200 * error, fmt="o-", markersize=3, label=common.literal(label))
    ax.axhline(100 * level, color="0.3", linewidth=0.8, linestyle=":")
    ax.set_ylim(0, 102)
    nulls = {study.null for study in studies}
    tested = f"{studies[0].interest} = {nulls.pop():g}" if len(nulls) == 1 else "the true value"
    title = common.literal(f"Tests of {tested}, at the {100 * level:g}% level")
    return common.finish(ax, title, common.literal(along), "Rejected, % (± 2 Monte Carlo errors)")


def nested_loop(
    studies: Sequence[Study], ax: Axes | None = None, *, measure: str = "relative_bias"
) -> Axes:
    """One measure of each method over a whole grid, with the designs' arguments drawn beneath.

    Args:
        studies: From `simulate`, on a `grid`.
        ax: The matplotlib axes to draw on; by default, those of a new figure.
        measure: "relative_bias", "bias", "mse", "rmse", "variance", "relative_efficiency" or
            "rejection_rate".

    Returns:
        The axes.

    Raises:
        DataError: The studies do not differ, or the measure is unknown.

    >>> import jweibull as jw
    >>> studies = jw.simulate(jw.grid(n=[10, 20]), "mle", replicates=1000)
    >>> ax = jw.plots.nested_loop(studies)
    """
    ax, factors = common.axes(ax), varied(studies)
    columns.choice("measure", measure, _MEASURES)
    if not factors:
        raise DataError("a nested-loop plot needs several studies that differ: see jw.grid")
    levels = {name: list(dict.fromkeys(map(str, values))) for name, values in factors.items()}
    codes = np.array(
        [[levels[name].index(str(at)) for at in values] for name, values in factors.items()]
    )
    order, edges = np.lexsort(codes[::-1]), np.arange(len(studies) + 1)
    percent = measure in ("relative_bias", "rejection_rate")
    for name in studies[0]:
        if measure == "rejection_rate" and not studies[0][name]._has_likelihood:
            continue
        found = [getattr(studies[at][name], measure) for at in order.tolist()]
        value, error = (
            np.transpose([each() if callable(each) else each for each in found]) * 100**percent
        )
        steps = ax.stairs(value, edges, baseline=None, linewidth=1.4, label=common.literal(name))
        colour = steps.get_edgecolor()
        ax.stairs(
            value + 2 * error, edges, baseline=value - 2 * error, fill=True, alpha=0.2, color=colour
        )
    reference = {"relative_efficiency": 1, "rejection_rate": 5}.get(measure, 0)
    ax.axhline(reference, color="0.3", linewidth=0.8)
    bottom, top = ax.dataLim.intervaly
    bottom, top = min(bottom, reference), max(top, reference)
    band, ticks = 0.13 * (top - bottom), ax.yaxis.get_major_locator().tick_values(bottom, top)
    for row, (name, code) in enumerate(zip(factors, codes[:, order], strict=True), 1):
        floor = bottom - (row + 0.3) * band
        ax.stairs(floor + 0.4 * band * code / code.max(), edges, baseline=None, color="0.45")
        text = common.literal(f"{name}: {', '.join(levels[name])}")
        ax.text(0.1, floor + 0.48 * band, text, fontsize="small", color="0.3")
    ax.set_yticks([tick for tick in ticks if bottom - 0.3 * band <= tick <= top + band])
    ax.set(xlim=edges[[0, -1]], ylim=(bottom - (len(factors) + 0.5) * band, top + band), xticks=[])
    label = f"{measure.replace('_', ' ').capitalize()}{', %' * percent}"
    title = common.literal(f"Estimates of {studies[0].interest}, ± 2 Monte Carlo errors")
    return common.finish(ax, title, f"{len(studies)} designs", label, "upper right")


def zip_plot(
    studies: Study | Sequence[Study],
    ax: Axes | None = None,
    *,
    target: TargetLike | None = None,
    kind: str = "auto",
    level: float = 0.95,
    group: int | None = None,
    covariates: Any = None,
    replicates: int = 500,
) -> Axes:
    """The intervals of the first replicates, ranked by how far each is from the true value.

    Each study has a column, centred on its truth. The misses should begin at the dashed line.

    Args:
        studies: A study, or several.
        ax: The matplotlib axes to draw on; by default, those of a new figure.
        target: A quantity, as `Fit.interval` takes one.
        kind: The kind of interval, as in `Fit.interval`.
        level: The confidence level.
        group: The group that the target is in, numbered from 0.
        covariates: The covariates at which the quantity is taken.
        replicates: How many of each study are drawn.

    Returns:
        The axes.

    Raises:
        DataError: The kind does not apply to the design.

    >>> import jweibull as jw
    >>> study = jw.simulate(jw.design(n=10), "mle", replicates=1000)
    >>> ax = jw.plots.zip_plot(study, kind="wald")
    """
    ax, every = common.axes(ax), [studies] if isinstance(studies, Study) else list(studies)
    tail, found = (1 - columns.bounded_number("level", level, 0, 1)) / 2, []
    for study in every:
        asked = target, group, covariates
        trial = Trial(study._results.experiment, asked, kind, "mle", tail, widths=True)
        low, high, deviate = trial.intervals(min(replicates, study.replicates))
        order = np.argsort(np.abs(deviate))[: np.sum(~np.isnan(deviate))]
        ends, truth = np.array([low[order], high[order]]), trial.scope.truth
        relative = trial.scope.interest.focus.range == (0, np.inf)
        with np.errstate(divide="ignore"):
            found.append(np.log(ends / truth) if relative else ends - truth)
    reach = 2.1 * np.nanquantile(np.abs(np.hstack(found)), 0.98, method="lower")
    for place, ends in enumerate(found):
        centile = 100 * (np.arange(ends.shape[1]) + 0.5) / ends.shape[1]
        missed, x = (ends[0] > 0) | (ends[1] < 0), place + np.clip(ends / reach, -0.48, 0.48)
        for chosen, colour, name in (
            (~missed, "C0", "holds the truth"),
            (missed, "C3", "misses it"),
        ):
            label = "" if place else name
            ax.hlines(centile[chosen], *x[:, chosen], color=colour, linewidth=0.6, label=label)
        ax.text(place, 101, f"{100 * (1 - missed.mean()):.1f}%", ha="center", fontsize="small")
        ax.vlines(place, 0, 100, color="0.1", linewidth=0.8)
    ax.axhline(100 * level, color="0.1", linewidth=0.8, linestyle="--")
    factors = varied(every)
    names = [
        [common.literal(f"{name} {values[at]}") for name, values in factors.items()]
        for at in range(len(every))
    ]
    ax.set_xticks(range(len(every)), ["\n".join(name) for name in names])
    ax.set(xlim=(-0.5, len(every) - 0.5), ylim=(0, 106))
    title = common.literal(
        f"{100 * level:g}% {trial.kind} intervals for {trial.scope.interest.target!r}"
    )
    xlabel = f"Each column spans ±{reach / 2:.2g} about the true {'log' if relative else 'value'}"
    return common.finish(ax, title, xlabel, "Rank by distance from the truth, %", "lower right")
