"""What `jweibull fit` does with a sample, once it has been read."""

import contextlib
import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import click

import jweibull as jw
from jweibull import tables
from jweibull.cli import output, settings
from jweibull.errors import DataError
from jweibull.runtime import atomic
from jweibull.runtime.waiting import waiting
lazy from jweibull.pages.results import write_fit, write_parts, write_repairs
lazy from jweibull.results.decisions import places
lazy from jweibull.results.lifetime_report import Predictions
lazy from jweibull.results.repairs_fit import NO_GOODNESS_OF_FIT
lazy from jweibull.results.replacement import checked_costs

# Each picture, and the options that it takes.
PLOTS = {
    "probability": ("level", "kind", "side", "covariates"),
    "likelihood": ("level",),
    "survival": ("level", "kind", "covariates"),
    "hazard": ("covariates",),
    "life-stress": ("level", "kind", "covariates"),
    "residuals": (),
    "forecast": (),
    "replacement": (),
    "posterior": ("level",),
    "mean-cumulative": ("level", "kind"),
}
# Each test, and the method of a fit that gives it.
TESTS = {
    "equal-shapes": "test_equal_shapes",
    "equal-lives": "test_equal_lives",
    "coefficients": "test_coefficients",
    "lack-of-fit": "test_lack_of_fit",
    "fit": "goodness_of_fit",
    "plain": "test_plain",
}
_PLOTS_OF_REPAIRS = {"mean-cumulative", "likelihood", "forecast", "posterior"}
# The flags that --by, --compare and --repairs have no use for.
_OF_LIVES = ("components", "shape_covariate", "at", "quantile", "reliability", "age")
_NOT_WITH_BY = ("tests", "test_shape", "forecast", "costs", "plot_type")
_NOT_WITH_COMPARE = (
    "tests",
    "test_shape",
    "forecast",
    "costs",
    *_OF_LIVES,
    "fix",
    "report",
    "prior",
)
_NOT_WITH_REPAIRS = ("model", *_OF_LIVES, "costs", "tests")


class Asked(NamedTuple):
    """The flags that are not for reading the file."""

    method: str
    prior: tuple[str, ...]
    positions: str | None
    family: str
    model: str | None
    components: int | None
    shape_covariate: tuple[str, ...]
    common_shape: bool
    fix: tuple[str, ...]
    compare: bool
    level: float
    kind: str
    side: str
    at: tuple[str, ...]
    quantile: tuple[float, ...]
    reliability: tuple[float, ...]
    age: float | None
    forecast: float | None
    periods: int
    costs: Any
    tests: tuple[str, ...]
    test_shape: tuple[float, ...]
    as_json: bool
    csv: Path | None
    report: Path | None
    plot: tuple[Path, ...]
    plot_type: tuple[str, ...]

    def check(self, inputs: list[str]) -> None:
        """Refuse at once what could otherwise fail only after the fit."""
        atomic.check_output(self.csv, ".csv", inputs=inputs)
        atomic.check_output(self.report, ".html", ".htm", inputs=inputs)
        for path in self.plot:
            output.check_plot(path, inputs)
        if len({path.resolve() for path in self.plot}) < len(self.plot):
            raise click.UsageError("two pictures would go to one file: give each --plot its own")
        if len(self.plot_type) not in (0, 1, len(self.plot)):
            raise click.UsageError(
                "give one --plot-type for all the pictures, or one for each --plot"
            )
        if self.common_shape and self.shape_covariate:
            raise click.UsageError("give --common-shape or --shape-covariate, not both")
        if self.forecast is None and (self.periods != 1 or "forecast" in self.plot_type):
            raise click.UsageError("give --forecast T, the length of a period")
        wanted = self.costs is not None or "replacement" in self.plot_type
        if wanted and not (isinstance(self.costs, list) and len(self.costs) == 2):
            raise click.UsageError(
                "give --costs of a planned replacement and of a failure, such as --costs 100,1000"
            )

    def estimator(self) -> Any:
        if self.prior and (self.positions or self.method not in ("auto", "bayes")):
            raise click.UsageError("--prior makes the method bayes: give no other")
        if self.prior:
            return jw.method("bayes", prior=settings.prior(self.prior))
        return jw.method(self.method, positions=self.positions) if self.positions else self.method

    def model_for(self, data: Any) -> dict[str, Any]:
        """The arguments of `jw.fit`."""
        usual = "competing" if data.modes else None if data.cluster is None else "frailty"
        return {
            "method": self.estimator(),
            "family": self.family,
            "model": self.model or usual,
            "components": self.components,
            "shape_covariates": [settings.spelling(data, name) for name in self.shape_covariate],
            "fixed": settings.fixed(self.fix),
        }

    def table_for(self, data: Any) -> dict[str, Any]:
        """The arguments of `Fit.summary`."""
        return {
            "level": self.level,
            "kind": self.kind,
            "side": self.side,
            "covariates": settings.covariates(data, self.at),
            "quantiles": (0.1, *[0.5] * bool(self.age), *self.quantile),
            "age": self.age,
            "times": self.reliability,
            "common_shape": self.common_shape,
        }

    def forecast_of(self, fit: Any) -> Any:
        if self.forecast is None:
            return None
        return fit.forecast(self.forecast, self.level, periods=self.periods)

    def draw(self, fit: Any, options: dict[str, Any], plain: str, **others: Any) -> None:
        """Save each picture. `plain` is the fit's usual kind; `others` are results, by kind."""
        usual = ["forecast"] * (self.forecast is not None) + ["replacement"] * bool(self.costs)
        kinds = self.plot_type or [*usual, plain, *["posterior"] * bool(self.prior)]
        for at, path in enumerate(self.plot):
            kind = kinds[min(at, len(kinds) - 1)]
            draw = waiting("drawing")(getattr(jw.plots, kind.replace("-", "_")))
            taken = {name: options[name] for name in PLOTS[kind]}
            output.save_plot(path, draw, others.get(kind, fit), **taken)

    def refuse(self, names: tuple[str, ...], why: str) -> None:
        for name in names:
            if getattr(self, name) not in (None, ()):
                flag = "test" if name == "tests" else name.replace("_", "-")
                raise click.UsageError(f"{why}: ask for --{flag} of one")


def run(data: Any, asked: Asked, scheme: str | None, command: str) -> None:
    if hasattr(data, "systems"):
        _fit_repairs(data, asked, command)
    elif data._by is not None:
        _fit_parts(data, asked, scheme, command)
    elif asked.compare:
        _compare(data, asked)
    else:
        _fit(data, asked, command)


def _fit_parts(data: Any, asked: Asked, scheme: str | None, command: str) -> None:
    if asked.compare:
        raise click.UsageError("--by makes many fits: ask for --compare of one")
    asked.refuse(_NOT_WITH_BY, "--by makes many fits")
    parts = jw.fit_each(data, scheme=scheme, **asked.model_for(data), **asked.table_for(data))
    for path in asked.plot:
        output.save_plot(path, jw.plots.ranking, parts)
    if asked.report:
        write_parts(parts, asked.report, command=command)
    about = {"level": parts.level, "side": parts.side, "read": data.reading}
    rows = parts.table()
    _finish(asked, rows, about | {"time_name": data.time_name, "parts": rows}, parts)


def _fit_repairs(data: Any, asked: Asked, command: str) -> None:
    if "fit" in asked.tests:
        raise click.UsageError(NO_GOODNESS_OF_FIT)
    asked.refuse(_NOT_WITH_REPAIRS, "these are repairs, and no sample of lives")
    if asked.compare or set(asked.plot_type) - _PLOTS_OF_REPAIRS:
        raise click.UsageError("these are repairs: that is for a sample of lives")
    fit = jw.fit(data, asked.estimator(), asked.family, fixed=settings.fixed(asked.fix))
    summary = fit.summary(asked.level, asked.kind, side=asked.side)
    tests = [fit.test("shape", value, kind="auto") for value in asked.test_shape]
    summary = dataclasses.replace(summary, _checks=summary._checks + tests)
    forecast = asked.forecast_of(fit)
    asked.draw(
        fit, {"level": asked.level, "kind": asked.kind}, "mean-cumulative", forecast=forecast
    )
    if asked.report:
        write_repairs(fit, asked.report, summary, forecast, None, command)
    found = summary.to_dict() | ({"forecast": forecast.to_dict()} if forecast else {})
    text = "\n\n".join(map(str, filter(None, [summary, forecast])))
    _finish(asked, [line._asdict() for line in summary._lines], found, text)


def _compare(data: Any, asked: Asked) -> None:
    why = "--compare ranks plain maximum likelihood fits"
    if asked.method not in ("auto", "mle"):
        raise click.UsageError(f"{why}: ask for --method of one")
    asked.refuse(_NOT_WITH_COMPARE, why)
    families = None if asked.family == "weibull" else [asked.family]
    ranked = jw.compare(data, asked.model and ["plain", asked.model], families)
    if asked.plot:
        asked.draw(ranked.best, asked.table_for(data), "probability")
    _finish(asked, ranked.table(), {"models": ranked.table()}, ranked)


def _fit(data: Any, asked: Asked, command: str) -> None:
    costs = asked.costs and checked_costs(*asked.costs)
    fit, options = jw.fit(data, **asked.model_for(data)), asked.table_for(data)
    summary = fit.summary(**options)
    selection = summary._selection
    tests = list(_tests(selection, asked))
    answered = {test.hypothesis for test in summary._checks}
    latest = {test.hypothesis: test for test in tests}
    further = [test for hypothesis, test in latest.items() if hypothesis not in answered]
    forecast = None if asked.forecast is None else asked.forecast_of(selection.fit)
    plans = _replacements(selection, costs, options) if costs else []
    if asked.plot:
        has_bands = "likelihood" in asked.plot_type or not selection.has_fixed_shapes
        plot_options = options if has_bands else options | {"level": None}
        asked.draw(selection.fit, plot_options, "probability", forecast=forecast, replacement=plans)
    if asked.report:
        write_fit(fit, asked.report, options, forecast, plans, further, None, summary, command)
    found: dict[str, Any] = {}
    if asked.as_json or asked.csv:
        found = summary.to_dict() | {"tests": [vars(test) for test in tests]}
        found |= {"forecast": forecast.to_dict()} if forecast else {}
        records = [plan.to_dict() for plan in plans]
        found |= {"replacement": records if len(plans) > 1 else records[0]} if plans else {}
    shown = dataclasses.replace(summary, _checks=summary._checks + further)
    text = "\n\n".join(map(str, filter(None, [shown, forecast, *plans])))
    rows = [line._asdict() for line in summary._every_line] if asked.csv else []
    _finish(asked, rows, found, text)


def _finish(asked: Asked, rows: list[dict[str, Any]], found: dict[str, Any], text: object) -> None:
    if asked.csv:
        atomic.save(asked.csv, tables.to_csv(rows))
    output.show(output.as_json(found) if asked.as_json else text)


def _tests(selection: Any, asked: Asked) -> Iterator[Any]:
    """The tests asked for. Of two for one hypothesis the table has the second, and JSON both."""
    common_fit, data = selection.common_fit, selection.common_fit.data
    for value in asked.test_shape:
        yield from _test_shapes(selection, value)
    for name in (name for name in TESTS if name in asked.tests):
        if name == "equal-shapes" and data.covariates is None and selection.test is not None:
            with contextlib.suppress(DataError):  # it needs a separate fit of every group
                yield common_fit.test_equal_shapes("mle", kind="lr")
            yield selection.test
        elif name == "equal-shapes":
            yield common_fit.test_equal_shapes()
        elif name == "equal-lives" and selection.has_fixed_shapes:
            indices = selection.is_own_shape.nonzero()[0].tolist()
            test = selection.fit_subset(indices).test_equal_lives()
            yield dataclasses.replace(test, note="of the groups that have their own shape")
        elif name in ("lack-of-fit", "plain") and selection.has_own_shapes:
            test = getattr(common_fit, TESTS[name])()
            note = "; ".join(filter(None, [test.note, "assumes a common shape"]))
            yield dataclasses.replace(test, note=note)
        elif name == "coefficients" and (names := data.covariate_names):
            if data._coding is not None:  # a factor's columns are tested together
                within = {names[at] for places in data._coding.terms.values() for at in places}
                names = (*(name for name in names if name not in within), *data._coding.terms)
            yield from map(selection.fit.test_coefficients, names)
        else:
            yield getattr(selection.fit, TESTS[name])()


def _test_shapes(selection: Any, value: float) -> Iterator[Any]:
    """Test that the common shape is `value`, or that each group's own shape is."""
    data = selection.common_fit.data
    if not selection.has_own_shapes:
        yield selection.fit.test(shape=value)
        return
    for index in selection.is_own_shape.nonzero()[0].tolist():
        label = data.labels[index]
        if selection.has_separate_fits:
            test = selection.fit_group(index).test(shape=value)
        else:
            covariates = None if data.covariates is None else data.covariates[0]
            test = selection.fit.test("shape", value, group=label, covariates=covariates)
        yield dataclasses.replace(test, hypothesis=f"shape [{label}] = {value:g}")


def _replacements(selection: Any, costs: tuple[float, float], options: dict[str, Any]) -> list[Any]:
    """One for each group and setting."""
    fit = selection.common_fit
    settings = Predictions(options["covariates"]).settings(fit)
    if not settings:
        raise click.UsageError("this is a regression: say where --costs apply, with --at")
    how = options["level"], options["kind"], options["side"]
    return [
        dataclasses.replace(plan, _where=place.words)
        for place in places(fit.data, settings, slice(None))
        if (plan := selection.plan_replacement(costs, *how, place.group, place.covariates))
    ]
