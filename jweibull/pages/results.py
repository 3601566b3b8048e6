"""What goes on the page of a fit, or of many parts."""

import base64
import dataclasses
import importlib.util
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np

import jweibull as jw
from jweibull.errors import DataError, NoEstimateError, suppress_accuracy_warnings
from jweibull.lifetime.data.sample import Sample
from jweibull.lifetime.data.stresses import untransformed
from jweibull.pages import sentences
from jweibull.results.answers import Test
from jweibull.results.drafting import MOST_SHOWN
from jweibull.results.forecasts.forecast import Forecast
from jweibull.results.group_shapes import ShapeSelection
from jweibull.results.parts import Parts
from jweibull.results.replacement import Replacement
from jweibull.results.report import Report
from jweibull.runtime import atomic
from jweibull.runtime.waiting import waiting
from jweibull.tables import Table, printable
lazy from jweibull.plots.common import picture

_MOST_ROWS = 20_000  # of the data
_MOST_SIMULATED = 20_000  # units, for the test of fit
_NO_PLOTS = "There are no plots, since matplotlib is not installed: it comes with the extra 'plot'."
_CAPTIONS = {
    "probability": "Points near their line say that the model fits. Shading shows the limits.",
    "survival": "The fitted share that survives, over the steps that the data give with no model.",
    "hazard": "The fitted failure rate among the survivors.",
    "life_stress": "Life against stress. Shading shows the limits of B10.",
    "residuals": "With the effect of stress taken out, all the points should follow the one line.",
    "forecast": "The failures to come, with the limits of each count.",
    "replacement": "The cost in the long run, for each age of replacement.",
    "posterior": "What was believed before the data, and after them. Shading shows the limits.",
    "mean_cumulative": "A straight line is a steady rate of repairs. Shading shows the limits.",
    "ranking": "Each part's estimate and limits.",
}


class Section(NamedTuple):
    title: str
    lines: Sequence[str] = ()
    tables: Sequence[Table] = ()
    pictures: Sequence[tuple[str, str]] = ()  # each one's SVG in base 64, and its caption
    folded: bool = False  # whether its tables are so long that they open on a click


@waiting("writing the report")
def write_fit(
    fit: Any,
    path: str | os.PathLike[str],
    options: dict[str, Any],
    forecast: Forecast | None,
    plans: list[Replacement],
    tests: list[Test],
    title: str | None = None,
    summary: Report | None = None,
    command: str | None = None,
) -> None:
    """`options` are those of `summary`. Without a `command`, the Python calls are given."""
    data, path = fit.data, _checked(path, fit.data)
    if summary is None:
        summary = fit.summary(**options)
        if summary._selection.has_own_shapes:
            forecast, plans = _recompute_predictions(summary._selection, forecast, plans)
    with suppress_accuracy_warnings():  # the page says the same
        checks, fit_notes = _with_test_of_fit(summary._selection, [*summary._checks, *tests])
        try:
            plotted_fit = summary._selection.fit
            plots = _drawn(
                "Plots", *_plots_that_suit(plotted_fit, summary, options.get("covariates"))
            )
        except (DataError, NoEstimateError) as error:
            plots = Section("Plots", [f"There are no plots: {error}"])
    cautions = [*sentences.list_cautions(fit, summary, checks), *fit_notes]
    for plan in plans:
        prefix = " ".join(filter(None, ["replacement", plan._where]))
        cautions += [f"{prefix}: {note}" for note in plan._list_warnings()]
    sections = _of_any_fit(data, summary, plots, checks, forecast, cautions)
    if plans:
        drawn = _drawn("Replacement", ("replacement", plans, {}))
        sections.append(drawn._replace(tables=[plan._table() for plan in plans]))
    answer = sentences.of_fit(fit, summary, forecast, plans, checks)
    title = title or f"{fit._solution.problem.title} analysis{_of_the_file(data)}"
    _write(path, title, answer, [*sections, _rows(data)], command or _calls(fit, options, path))


def _recompute_predictions(
    selection: ShapeSelection, forecast: Forecast | None, plans: list[Replacement]
) -> tuple[Forecast | None, list[Replacement]]:
    """Repeat the caller's predictions, which assume a common shape, with a shape per group."""
    with suppress_accuracy_warnings():
        if forecast is not None:
            kind = "plug-in" if forecast.kind == "plug-in" else "auto"
            forecast = selection.fit.forecast(
                forecast.end, forecast.level, kind, side=forecast.side
            )
        new_plans = []
        for plan in plans:
            (kind, group, covariates), interval = plan._arguments, plan.interval
            costs = plan.planned, plan.failure
            if group is None:  # the plan is from another fit
                new_plans.append(plan)
            elif new_plan := selection.plan_replacement(
                costs, interval.level, kind, interval.side, group, covariates
            ):
                new_plans.append(dataclasses.replace(new_plan, _where=f"in group {group}"))
    return forecast, new_plans


@waiting("writing the report")
def write_repairs(
    fit: Any,
    path: str | os.PathLike[str],
    summary: Report,
    forecast: Forecast | None,
    title: str | None = None,
    command: str | None = None,
) -> None:
    data, path, level = fit.data, _checked(path, fit.data), {"level": summary._level}
    names = ["mean_cumulative", *["posterior"] * bool(fit._solution.method.prior)]
    plots = _drawn("Plots", *((name, fit, level) for name in names))
    sections = _of_any_fit(data, summary, plots, summary._checks, forecast)
    counts = np.ones(len(data.time)) if data.count is None else data.count
    rows = [
        [str(data.labels[at]), f"{time:.10g}", f"{size:g}", f"{data.end[at]:.10g}"]
        for at, time, size in list(zip(data.system, data.time, counts, strict=True))[:_MOST_ROWS]
    ]
    notes = [f"These are the first {_MOST_ROWS:,} rows."] * (len(counts) > _MOST_ROWS)
    table = Table([], ["system", data.time_name or "time", "repairs", "watched to"], rows, notes)
    sections.append(Section("The data", tables=[table], folded=len(rows) > 300))
    command = command or f"jw.fit(data, {fit.method!r}).report({path.name!r})"
    answer = sentences.of_repairs(fit, summary, forecast)
    _write(path, title or f"Repairs{_of_the_file(data)}", answer, sections, command)


def _of_any_fit(
    data: Any,
    summary: Report,
    plots: Section,
    checks: list[Test],
    forecast: Forecast | None,
    cautions: Sequence[str] = (),
) -> list[Section]:
    """`cautions` are the warnings that are not among the notes of `summary` or `forecast`."""
    table, (height, *notes) = summary._table(), summary._notes
    warnings = [*notes, *(each for each in cautions if not any(note in each for note in notes))]
    if forecast is not None and forecast.note:
        warnings.append(f"forecast: {forecast.note}")
    heading = [line for line in table.heading[len(data.reading) :] if line]
    table = table._replace(heading=heading, notes=[height, *summary._glossary()])
    sections = [
        _reading(data),
        Section("Estimates", tables=[table]),
        plots,
        Section(
            "Checks and warnings",
            warnings or ["There are no warnings."],
            _of_checks(checks, summary._level),
        ),
    ]
    if forecast is not None:
        drawn = _drawn("Forecast", ("forecast", forecast, {}))
        sections.append(drawn._replace(tables=[forecast._table()]))
    return sections


@waiting("writing the report")
def write_parts(
    parts: Parts, path: str | os.PathLike[str], title: str | None = None, command: str | None = None
) -> None:
    data, path = parts.data, _checked(path, parts.data)
    table = parts._table(ranked := parts._ranked())
    rows = [
        [str(rank) if part.life else "", *row]
        for rank, (part, row) in enumerate(zip(ranked, table.rows, strict=True), 1)
    ]
    heading = [line for line in table.heading[len(data.reading) :] if line]
    shown = Table(heading, ["rank", "part", *table.header[1:]], rows, labels=2)
    sections = [
        _reading(data),
        _drawn("Plots", ("ranking", parts, {})),
        Section("Parts, from the shortest life", tables=[shown]),
        Section("Checks and warnings", [*table.notes, "the fit of each part was not tested"]),
        _rows(data, parts._labels),
    ]
    title = title or f"Lives of {len(parts):,} parts{_of_the_file(data)}"
    command = command or f"jw.fit_each(data, by=labels, level={parts.level}).report({path.name!r})"
    _write(path, title, sentences.of_parts(parts), sections, command)


def _checked(path: str | os.PathLike[str], data: Sample) -> Path:
    atomic.check_output(Path(path), ".html", ".htm", inputs=data._files)
    return Path(path)


def _write(
    path: Path, title: str, answer: Iterator[str], sections: list[Section], command: str
) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("jweibull.pages", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_printable,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("page.html").render(
        title=title, answer=list(answer), sections=sections, command=command, version=jw.__version__
    )
    atomic.save(path, page)


def _printable(value: Any) -> Any:
    """The template's own markup stays as it is."""
    return value if hasattr(value, "__html__") else printable(str(value))


def _of_the_file(data: Sample) -> str:
    return f": {os.path.basename(data._files[0])}" if data._files else ""


def _calls(fit: Any, options: dict[str, Any], path: Path) -> str:
    model = {"model": fit.model if fit.model != "plain" else None, "fixed": fit.fixed or None}
    given = [
        "".join(f", {name}={value!r}" for name, value in each.items() if value is not None)
        for each in (model, options)
    ]
    return f"jw.fit(data, {fit.method!r}, {fit.family!r}{given[0]}).report({path.name!r}{given[1]})"


def _reading(data: Sample) -> Section:
    lines = [line.strip() for line in data.reading] or ["The sample was not read from a file."]
    return Section("How the data were read", [*lines, repr(data)])


def _with_test_of_fit(
    selection: ShapeSelection, checks: list[Test]
) -> tuple[list[Test], list[str]]:
    """Return `checks` with a goodness-of-fit test; or without one, and a note that says why."""
    if any(test._is_goodness_of_fit for test in checks):
        return checks, []
    data, law = selection.common_fit.data, selection.common_fit._problem.law
    has_many_shapes = selection.has_own_shapes and data.groups > MOST_SHOWN
    reason = "that is slow for this model or sample size; run --test fit, or fit.goodness_of_fit()"
    if law.part is law and data.units <= _MOST_SIMULATED and not has_many_shapes:
        try:
            return [*checks, selection.fit.goodness_of_fit(draws=999)], []
        except (DataError, NoEstimateError) as error:
            reason = str(error)
    return checks, [f"the fit of the model was not tested: {reason}"]


def _of_checks(checks: list[Test], level: float) -> list[Table]:
    rows = [
        [
            test._get_title()[0],
            test._format_conclusion(level),
            test.kind,
            f"{test.statistic:.3g}",
            str(test.df or ""),
            f"{test.pvalue:.2g}",
        ]
        for test in checks
    ]
    notes = [f"{test._get_title()[0]}: {test.note}" for test in checks if test.note]
    notes.append("A hypothesis that is not rejected is not thereby proved.")
    header = ["test", "conclusion", "kind", "statistic", "df", "p-value"]
    return [Table([], header, rows, notes, labels=3)] if rows else []


def _plots_that_suit(fit: Any, summary: Report, covariates: Any) -> Iterator[tuple[str, Any, Any]]:
    if fit._solution.method.prior:
        yield "posterior", fit, {"level": summary._level}
    data, kinds = (
        fit.data,
        [entry.line.interval for entry in summary._printed if entry.topic == "quantile"],
    )
    level = None if summary._selection.has_fixed_shapes else summary._level
    how = {"level": level, "kind": "wald" if kinds[:1] == ["wald"] else "auto"}
    if isinstance(covariates, list) and covariates and isinstance(covariates[0], dict):
        covariates = {name: [each[name] for each in covariates] for name in covariates[0]}
    if data.groups > 10:
        yield "residuals", fit, {}
        return
    yield "probability", fit, how | {"side": summary._side, "covariates": covariates}
    if data.covariates is not None:
        if data.groups == 1 and not (data._coding and any(data._coding.variables.values())):
            yield "life_stress", fit, how | {"covariates": covariates}
        yield "residuals", fit, {}
    elif len(fit.modes) > 1:
        yield "hazard", fit, {}
    elif data.failures:
        yield "survival", fit, how


def _drawn(title: str, *wanted: tuple[str, Any, dict[str, Any]]) -> Section:
    """Each is the name of a plot, its result and its options. One that fails says why."""
    if importlib.util.find_spec("matplotlib") is None:
        return Section(title, [_NO_PLOTS])
    pictures, lines = [], []
    for name, result, options in wanted:
        try:
            content = picture("svg", getattr(jw.plots, name), result, **options)
            pictures.append((base64.b64encode(content).decode(), _CAPTIONS[name]))
        except (DataError, NoEstimateError) as error:
            lines.append(f"There is no {name.replace('_', '-')} plot: {error}")
    return Section(title, lines, pictures=pictures)


def _rows(data: Sample, parts: Any = None) -> Section:
    count = data.count + (0 if data._waiting is None else data._waiting)
    kept = np.flatnonzero(count)
    shown, name = kept[:_MOST_ROWS], data.time_name or "time"
    labels: dict[str, Any] = {} if parts is None else {"part": parts[shown]}
    if data._service is not None:
        labels["shipment"] = np.array(data._service.shipments)[shown]
    if data.groups > 1:
        labels["group"] = [data.labels[at] for at in data.group[shown]]  # type: ignore[index]
    if data.cluster is not None:
        labels["cluster"] = data.cluster[shown] + 1
    labels["status"] = np.where(data.failed[shown], "failed", "survived")
    if data.modes:
        labels["mode"] = [(*data.modes, "")[at] for at in data.mode[shown]]  # type: ignore[index]
    numbers = {name: data.time}
    if data.scheme == "interval":
        numbers = {"last seen working": data.lower, "found failed": data.upper}
    numbers |= {} if data.entry is None else {"entry": data.entry}
    numbers |= {} if (count[kept] == 1).all() else {"units": count}
    for at, covariate in enumerate(data.covariate_names):
        plain, restore = untransformed(covariate)
        numbers[plain] = restore(data._last_covariates[:, at])  # type: ignore[index]
    cells = [list(map(str, each)) for each in labels.values()]
    cells += [
        ["" if x == np.inf else f"{x:.10g}" for x in each[shown]] for each in numbers.values()
    ]
    notes = [f"These are the first {len(shown):,} of {len(kept):,} rows."] * (
        len(kept) > len(shown)
    )
    rows = list(zip(*cells, strict=True))
    table = Table([], [*labels, *numbers], rows, notes, len(labels))
    return Section("The data", tables=[table], folded=len(rows) > 300)
