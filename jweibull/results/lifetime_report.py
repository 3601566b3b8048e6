"""The printed fit of lifetimes."""

import dataclasses
import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from jweibull.engine.targets import Target
from jweibull.errors import DataError, suppress_accuracy_warnings
from jweibull.lifetime import life_targets as targets
from jweibull.lifetime.data.steps import one_schedule
from jweibull.lifetime.data.stresses import untransformed
from jweibull.results import decisions
from jweibull.results.drafting import MOST_SHOWN, Draft
from jweibull.results.report import Line, Report
from jweibull.runtime.kernels import on_host

MAX_GROUPS_WITH_LIMITS = 5000  # each interval takes time in proportion to them all


class Predictions(NamedTuple):
    """Those that are asked of a table, as `LifetimeFit.summary` takes them."""

    covariates: Any = None
    quantiles: Sequence[float] = (0.1,)
    times: Sequence[float] = ()
    age: float | None = None

    def settings(self, fit: Any) -> dict[str, Any]:
        """Each row of covariates, by its words. Without covariates there is one, which is None."""
        data, terms = fit.data, fit._solution.problem.terms
        if self.covariates is None:
            if data.covariates is not None and (
                len(self.times) or len(self.quantiles) > 1 or self.age
            ):
                raise DataError(
                    "this is a regression: say where to predict, with covariates= or --at"
                )
            return {"": None} if data.covariates is None else {}
        given = self.covariates
        several = isinstance(given, list | tuple) and all(isinstance(at, Mapping) for at in given)
        found = {}
        for each in given if several else [given]:
            if one_schedule(each) is not None:
                raise DataError(
                    "a table is for constant stresses: for a schedule, use fit.interval"
                )
            rows = terms.values(each).reshape(-1, len(terms.covariates))
            for at, row in enumerate(rows):
                if data._coding is not None and isinstance(each, Mapping):
                    values = {name: np.resize(value, len(rows))[at] for name, value in each.items()}
                else:
                    pairs = zip(map(untransformed, terms.covariates), row, strict=True)
                    values = {name: restore(value) for (name, restore), value in pairs}
                shown = (
                    f"{name} = {v if isinstance(v, str) else f'{v:.6g}'}"
                    for name, v in values.items()
                )
                found[", ".join(shown)] = row
        return found

    def lives(self) -> dict[str, Target]:
        age = self.age
        found = {f"B{100 * p:g}": targets.quantile(p, age=age) for p in self.quantiles}
        found |= {f"R({time:g})": targets.reliability(time, age=age) for time in self.times}
        return {name + (f" after {age:g}" if age else ""): each for name, each in found.items()}


def add_estimates(draft: Draft, asked: Predictions) -> list[decisions.Place]:
    """The parameters, and the predictions at each place that there is room for."""
    fit, problem = draft.fit, draft.solution.problem
    draft.notes += _remarks(fit)
    settings = asked.settings(fit)
    for row in settings.values():
        if row is not None and (why := problem.terms.extrapolation(row)):
            draft.notes.append(why.partition(". ")[0])
    if not _is_usual(fit):
        draft.add_interest()
    _add_parameters(draft, slice(2 * MOST_SHOWN))
    places = decisions.places(fit.data, settings, slice(MOST_SHOWN))
    _add_predictions(draft, asked, places)
    return places


def of_lifetimes(draft: Draft, asked: Predictions) -> Report:
    fit = draft.fit
    settings = asked.settings(fit)
    with suppress_accuracy_warnings():  # once for each setting is enough
        places = add_estimates(draft, asked)
        decisions.add_all(draft, places, settings, asked.lives())
    heading = build_heading(fit) + [f"Predictions at {words}" for words in settings if words]
    further = functools.partial(_unprinted, draft, asked)
    return draft.report(collect_facts(fit), heading, further)


def collect_facts(fit: Any) -> dict[str, Any]:
    data, coefficients = fit.data, np.transpose(getattr(fit, "coefficients", []))
    return {
        "units": data.units,
        "failures": data.failures,
        "scheme": data.scheme,
        "model": fit.model,
        "family": fit.family,
        "shape": getattr(fit, "shape", None),
        "scale": getattr(fit, "scale", None),
        "common_shape": not fit._problem.life.shape_columns,
        "groups": [str(label) for label in data.labels],
        "modes": [str(label) for label in data.modes],
        "coefficients": dict(zip(fit.coefficient_names, coefficients, strict=False)),
        "read": data.reading,
        "time_name": data.time_name,
    }


def describe_truncation(group_count: int) -> str:
    return f"the first {MOST_SHOWN} of {group_count} groups are shown: --csv and --json hold all"


def _unprinted(printed: Draft, asked: Predictions) -> list[Line]:
    fit = printed.fit
    draft = Draft(fit, printed.kind, printed.level, printed.side)
    draft.groups_without_limits = printed.groups_without_limits
    with suppress_accuracy_warnings():
        _add_parameters(draft, slice(2 * MOST_SHOWN, None))
        places = decisions.places(fit.data, asked.settings(fit), slice(MOST_SHOWN, None))
        if fit.data.groups <= MAX_GROUPS_WITH_LIMITS:
            _add_predictions(draft, asked, places)
            return draft.lines
        for place in places:
            there = fit.at(group=place.group, covariates=place.covariates)
            draft.put(Line(f"scale{place.suffix}", there.scale, *[None] * 5))
            for name, target in asked.lives().items():
                value = getattr(there, target.kind)(target.at, age=target.age)
                draft.put(Line(name + place.suffix, value, *[None] * 5))
    return draft.lines


def _is_usual(fit: Any) -> bool:
    return fit.interest in (repr(fit._solution.problem.default_target), None)


def build_heading(fit: Any, method_text: str = "") -> list[str]:
    data, method, problem = fit.data, fit._solution.method, fit._solution.problem
    law, predictors = problem.law, []
    if data.covariates is not None:
        linear = "log({})" if law.parameters[law.acts_on].is_log_linear else "{}"
        predictors.append(f"{linear.format(law.acts_on)} = intercept + coefficients . covariates")
    if problem.life.shape_columns:
        names = ", ".join(problem.life.shape_names[1:])
        predictors.append(f"log({law.sharpness}) = intercept + coefficients . ({names})")
    scope = f", for {fit.interest}" * (not _is_usual(fit))
    if method.name == "unbiased":
        scope = ", for the shape alone; the other estimates are the likeliest at that shape"
    return [
        *data.reading,
        *[""] * bool(data.reading),
        f"{problem.title} fit: {data!r}",
        *[f"Time: {data.time_name}"] * (data.time_name.casefold() not in ("", "t", "time")),
        f"Method: {method_text or f'{method.name} ({method.description}){scope}'}",
        f"Model: {law.formula}",
        *(f"       {each}" for each in predictors),
    ]


def _add_parameters(draft: Draft, part: slice) -> None:
    """A plain family has all its coefficients in the first part, and its scales in none."""
    problem = draft.solution.problem
    every, shown = list(enumerate(problem.parameter_names)), []
    chosen = (every if part.start is None else []) if problem.scales_by_place else every[part]
    for at, name in chosen:
        block = problem.parameters.block_of(at)
        if block.name == "coefficients" and len(block.shape) == 1:
            shown.append((at, targets.coefficient(at - block.numbers.start), f"coef {name}"))
        elif not (problem.scales_by_place and block.name == "scale"):
            shown.append(
                (at, problem.target(name), "coef " * (block.name == "coefficients") + name)
            )
    if shown:
        draft.add_parameters(*map(list, zip(*shown, strict=True)))
    if len(every) > len(chosen):
        draft.notes.append(f"the first {len(chosen)} of {len(every)} parameters are shown")


def _add_predictions(draft: Draft, asked: Predictions, places: list[decisions.Place]) -> None:
    fit, problem, lives = draft.fit, draft.solution.problem, asked.lives()
    by_mode = {
        f"{name} [{mode}]": dataclasses.replace(target, mode=mode)
        for name, target in lives.items()
        for mode in fit.modes[: MOST_SHOWN * problem.law.labelled]
    }
    has_errors = problem.scales_by_place and draft.has_errors and fit.data.covariates is None
    errors = np.ravel(fit.scale_se) if has_errors and places else None
    for place in places:
        if problem.scales_by_place:
            error = None if errors is None else float(errors[problem.terms.which(place.group)])
            scale = Target("parameter", "scale")
            draft.add(f"scale{place.suffix}", scale, error, place[:2], ("scale", place.words))
        for name, target in (lives | by_mode).items():
            topic = target.kind if name in lives else "mode"
            draft.add(name + place.suffix, target, None, place[:2], (topic, place.words))


@on_host()
def _handicap(likelihood: Any, theta: Any) -> Any:
    return likelihood.handicap(theta)


def _remarks(fit: Any) -> Iterator[str]:
    data, solution = fit.data, fit._solution
    law = solution.problem.law
    if data.unstarted:
        yield f"survivors at time 0: {data.unstarted}, counted among the units but adding nothing"
    if law.labelled:
        counts = np.bincount(data.mode + 1, data.count * data.failed).astype(int)
        shown = [f"{label} {size}" for label, size in zip(data.modes, counts[1:], strict=True)]
        shown += [f"not known {counts[0]}"] * bool(counts[0])
        yield f"failures by mode: {', '.join(shown)}"
        yield "the modes are taken to be independent, which these data cannot test"
    if law.components > 1:
        whole = "system" if law.takes_modes else "whole population"
        yield f"predictions are for the {whole}" + ", or a mode acting alone" * law.labelled
    if law.components > 1 and _handicap(solution.likelihood.bare(), solution.own.theta):
        yield "one component is narrow and rests on few failures, which may lie close by chance"
    if len(data.modes) > 1 and not law.labelled:
        yield "the failure modes are not used: see model='competing'"
    if law.clustered:
        yield "predictions are for a unit of a new cluster"
    elif data.cluster is not None:
        yield "the clusters are not used: see model='frailty'"
    if data._step_ends is not None:
        yield "by cumulative exposure: in each step a unit ages at the pace of that step's scale"
    if law.signed and fit.threshold < 0:
        yield "the threshold is negative, so the model has some units failed at time 0"
    if solution.problem.life.shape_columns:
        yield "where the shape varies, quantile curves can cross: take care in extrapolating"
    if data.groups == 1 or data.covariates is not None:
        return
    for limit, what in ((np.inf, "no failures"), (0.0, "only left-censored units")):
        at_limit = np.flatnonzero(np.equal(fit.params.get("scale", 1.0), limit))
        if labels := [str(data.labels[index % data.groups]) for index in at_limit]:
            more = f" and {len(labels) - MOST_SHOWN} more" * (len(labels) > MOST_SHOWN)
            listed = ", ".join(labels[:MOST_SHOWN]) + more
            yield f"{what} in group {listed}: no finite scale, and no say in the shape"
    if data.groups > MOST_SHOWN:
        yield describe_truncation(data.groups)
