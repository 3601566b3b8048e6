"""Pictures of simulation studies. Bars are two Monte Carlo errors each way."""

import operator
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
lazy from scipy.special import chdtr

from jweibull.errors import DataError
from jweibull.plots import common
from jweibull.studies.coverage import Coverage
from jweibull.studies.moments import Measure
from jweibull.studies.records import varied
from jweibull.studies.study import Study


def bias(studies: Study | Sequence[Study], ax: Axes | None = None) -> Axes:
    """The relative bias of each method, in one study or across the designs of several.

    Args:
        studies: A study, or several.
        ax: The matplotlib axes to draw on; by default, those of a new figure.

    Returns:
        The axes.

    >>> import jweibull as jw
    >>> study = jw.simulate(jw.design(n=10), "mle", replicates=1000)
    >>> ax = jw.plots.bias(study)
    """
    ax = common.axes(ax)
    every = [studies] if isinstance(studies, Study) else studies
    relative = all(study.truth for study in every)
    measure = operator.attrgetter("relative_bias" if relative else "bias")
    if isinstance(studies, Study):
        title, series = (
            repr(studies.design),
            {"": [measure(result) for result in studies.values()]},
        )
        _dots(ax, list(studies), series)
    else:
        title, series = (
            "",
            {name: [measure(study[name]) for study in studies] for name in studies[0]},
        )
        factors = varied(studies)
        labels = [
            ", ".join(
                f"{name} {values[at]}" for name, values in factors.items() if values[at] is not None
            )
            for at in range(len(studies))
        ]
        _dots(ax, labels, series)
    ax.axvline(0, color="0.3", linewidth=0.8)
    name = "the shape" if every[0].interest == "shape" else common.literal(every[0].interest)
    label = f"Relative bias of {name}, %" if relative else f"Bias of {name} × 100"
    return common.finish(ax, common.literal(title), f"{label} (± 2 Monte Carlo errors)", "")


def coverage(results: Sequence[Coverage] | Mapping[str, Coverage], ax: Axes | None = None) -> Axes:
    """Each tail's error, for results of `Study.coverage`.

    Args:
        results: A list of them; or a dict, by your own labels.
        ax: The matplotlib axes to draw on; by default, those of a new figure.

    Returns:
        The axes.

    >>> import jweibull as jw
    >>> study = jw.simulate(jw.design(n=10), "mle", replicates=1000)
    >>> ax = jw.plots.coverage([study.coverage(kind="wald")])
    """
    ax = common.axes(ax)
    found = list(results.values() if isinstance(results, Mapping) else results)
    labels = (
        list(results)
        if isinstance(results, Mapping)
        else [f"{each.kind}, {each.target}" for each in found]
    )
    _dots(
        ax,
        labels,
        {
            "interval too low": [each.too_low for each in found],
            "interval too high": [each.too_high for each in found],
        },
    )
    for level in sorted({each.level for each in found}):
        ax.axvline(
            50 * (1 - level), color="0.3", linewidth=0.8, label=f"promised, at {100 * level:g}%"
        )
    ax.set_xlim(left=0)
    return common.finish(ax, "", "Intervals that miss, % (± 2 Monte Carlo errors)", "")


def discrepancy(study: Study, ax: Axes | None = None) -> Axes:
    """Each likelihood ratio's quantiles against the chi-squared's (Ferrari et al., 2007).

    Args:
        study: From `simulate`.
        ax: The matplotlib axes to draw on; by default, those of a new figure.

    Returns:
        The axes.

    Raises:
        DataError: No method of the study has a likelihood.

    >>> import jweibull as jw
    >>> study = jw.simulate(jw.design(n=10), "mle", replicates=1000)
    >>> ax = jw.plots.discrepancy(study)
    """
    ax, nominal = common.axes(ax), np.linspace(0.1, 8, 80)
    tested = {name: result for name, result in study.items() if result._has_likelihood}
    if not tested:
        raise DataError("no method of this study has a likelihood-ratio test")
    for name, result in tested.items():
        value, se = result.quantile_discrepancy(chdtr(1, nominal)).scaled(100)
        (line,) = ax.plot(nominal, value, linewidth=1.3, label=common.literal(name))
        ax.fill_between(
            nominal, value - 2 * se, value + 2 * se, color=line.get_color(), alpha=0.1, linewidth=0
        )
    ax.axhline(0, color="0.3", linewidth=0.8)
    return common.finish(
        ax,
        common.literal(repr(study.design)),
        "Chi-squared quantile",
        "Relative quantile discrepancy, %",
    )


def _dots(ax: Axes, labels: list[str], series: dict[str, list[Measure]]) -> None:
    for number, (name, measures) in enumerate(series.items()):
        value, se = 100 * np.array(measures).T
        place = np.arange(len(labels)) + 0.4 * (number - (len(series) - 1) / 2) / len(series)
        ax.errorbar(
            value,
            place,
            xerr=2 * se,
            fmt="os^Dv"[number % 5],
            markersize=4,
            capsize=3,
            label=common.literal(name) or None,
        )
    ax.set_yticks(range(len(labels)), [common.literal(label) for label in labels])
    ax.set_ylim(len(labels) - 0.5, -0.5)
