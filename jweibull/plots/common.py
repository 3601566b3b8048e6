"""What the pictures share: axes, labels, and the populations of a fit."""

import dataclasses
import io
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
lazy from matplotlib import pyplot

from jweibull import tables
from jweibull.errors import DataError, suppress_accuracy_warnings
from jweibull.lifetime.data.places import covariates_of, row_in_words, setting_in_words
from jweibull.lifetime.data.regression import model_matrix, step_matrix
from jweibull.lifetime.data.sample import Sample
from jweibull.lifetime.data.steps import one_schedule, time_in_steps
from jweibull.lifetime.data.subsets import subset
from jweibull.results.answers import Interval
from jweibull.results.fitted import Fit
from jweibull.results.lifetime_fit import LifetimeFit

MOST_POPULATIONS = 10  # as many as there are colours
CORNERS = 16  # on probability paper a band is nearly straight, so these make it look smooth


class Population(NamedTuple):
    """A group, or a level of a regression: its units, and how to ask the fit about it."""

    label: str
    data: Sample | None
    where: dict[str, Any]


def axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    return pyplot.subplots(layout="constrained")[1]


def picture(form: str, draw: Callable[..., Axes], *arguments: Any, **options: Any) -> bytes:
    """A file's content, drawn on a figure of its own, so that no window or display is needed."""
    figure, content = Figure(figsize=(7, 5.25), layout="constrained"), io.BytesIO()
    draw(*arguments, ax=figure.subplots(), **options)
    figure.savefig(content, format=form, dpi=130)
    return content.getvalue()


def literal(text: object) -> str:
    """Text that matplotlib shows as it is: no mathematics, and not hidden from a legend."""
    shown = tables.printable(str(text)).replace("$", r"\$")
    return " " * shown.startswith("_") + shown


def time_label(fit: Fit) -> str:
    return literal(fit.data.time_name or "Time")


def estimates(fit: LifetimeFit, *left_out: str) -> str:
    """The parameters that are single numbers, or one for each mode, and the method."""
    shown = []
    for name, value in fit.params.items():
        by_mode = np.shape(value) == (len(fit.modes),)
        if name not in left_out and "coefficients" not in name and (by_mode or not np.ndim(value)):
            shown.append(f"{name} {' and '.join(map(tables.rounded, np.ravel(value)))}")
    method = "unbiased for the shape" if fit.method == "unbiased" else fit.method
    return f"{', '.join(shown)} ({method})" if shown else f"method {method}"


def modes(fit: LifetimeFit) -> tuple[Any, ...]:
    """Its modes or components, if it has several."""
    found = fit.modes
    return found if len(found) > 1 else ()


def mode_label(fit: LifetimeFit, mode: Any) -> str:
    if fit._problem.law.labelled:
        return literal(mode)
    return f"{'mode' if fit._problem.law.takes_modes else 'component'} {mode}"


def log_ticks(axis: Axis) -> None:
    """Plain numbers at 1, 2 and 5 where there is room, on a log axis whose limits are set."""
    decades = abs(np.diff(np.log10(axis.get_view_interval()))[0])
    if decades < 0.9:
        room = 7 if max(axis.get_view_interval()) < 1e4 else 4  # long numbers crowd at the end
        axis.set_major_locator(ticker.MaxNLocator(room, steps=[1, 2, 5, 10]))
        axis.set_minor_locator(ticker.NullLocator())
    elif decades < 3.2:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        axis.set_minor_locator(ticker.LogLocator(subs=range(1, 10)))
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:,.7g}"))
    axis.set_minor_formatter(ticker.NullFormatter())


def finish(ax: Axes, title: str, xlabel: str, ylabel: str, legend: str = "best") -> Axes:
    ax.set_title(title, fontsize="medium")
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.grid(which="major", color="0.85", linewidth=0.7)
    ax.grid(which="minor", color="0.94", linewidth=0.5)
    ax.set_axisbelow(True)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc=legend, fontsize="small")  # type: ignore[call-overload]
    return ax


def band(fit: Fit, target: Any, level: float, kind: str, **where: Any) -> Interval:
    """The picture says when the level is approximate, so a warning need not."""
    with suppress_accuracy_warnings():
        return fit.interval(target, level, kind, **where)


def corners(size: int) -> Any:
    """The places, of so many on a curve, at which its band is found. Each costs an interval."""
    return np.unique(np.linspace(0, size - 1, CORNERS).round().astype(int))


def band_label(found: Interval) -> str:
    approximate = ", approximate" * ("approximate" in found.note)
    what = "band" if found.side == "two-sided" else f"{found.side} bound"
    return f"{100 * found.level:g}% pointwise {what} ({found.kind}{approximate})"


def populations(fit: LifetimeFit, covariates: Any = None) -> list[Population] | None:
    """None for a regression with too many levels to draw one by one."""
    data = fit.data
    groups = list(data.labels) if data.groups > 1 else [None]
    if len(groups) > MOST_POPULATIONS:
        raise DataError(
            f"a picture shows at most {MOST_POPULATIONS} groups, and there are {len(groups)}"
        )
    if covariates is not None:
        if one_schedule(covariates) is not None:
            labels = (literal(f"{group}, " * (group is not None) + "schedule") for group in groups)
            wheres = ({"group": group, "covariates": covariates} for group in groups)
            return [Population(label, None, at) for label, at in zip(labels, wheres, strict=True)]
        rows = np.atleast_2d(fit._problem.terms.values(covariates))
        return [_in_use(data, group, row) for row in rows for group in groups]
    strata = np.unique(data._strata[data.count > 0])
    if len(strata) > MOST_POPULATIONS:
        return None
    found = []
    for stratum in strata:
        members = np.flatnonzero((data._strata == stratum) & (data.count > 0))
        group = groups[0 if data.group is None else data.group[members[0]]]
        label, row = literal(row_in_words(data, members[0])), covariates_of(data, members[0])
        found.append(Population(label, subset(data, members), {"group": group, "covariates": row}))
    return found


def _in_use(data: Sample, group: Any, row: Any) -> Population:
    parts = [str(group)] * (group is not None) + [setting_in_words(data, row)]
    return Population(literal(", ".join(parts)), None, {"group": group, "covariates": row})


def at_constant_stress(fit: LifetimeFit) -> Sample:
    """The sample; or under steps, each unit's fitted equivalent had it run at its last stress."""
    data = fit.data
    if data._step_ends is None:
        return data
    scheme = "interval" if data.scheme == "interval" else "multiple"
    unstepped: Any = {"_step_ends": None, "_step_values": None, "scheme": scheme}
    last = dataclasses.replace(data, covariates=data._last_covariates, **unstepped)
    paces = np.exp((model_matrix(last)[:, None] - step_matrix(data)) @ fit.coefficients)

    def aged(times: Any) -> Any:
        spent = time_in_steps(data._step_ends, times)
        return np.where(times < np.inf, (paces * spent).sum(axis=1), np.inf)

    times = {name: getattr(data, name) for name in ("lower", "upper", "entry")}
    moved: Any = {name: aged(each) for name, each in times.items() if each is not None}
    return dataclasses.replace(last, **moved)
