"""The answer, in a few plain sentences."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from jweibull import tables
from jweibull.results import nesting
from jweibull.results.answers import SHAPE_SIGNIFICANCE, SIGNIFICANCE, Test
from jweibull.results.forecasts.forecast import Forecast
from jweibull.results.parts import Parts
from jweibull.results.repairs_fit import UNTESTED_FIT_NOTE
from jweibull.results.replacement import Replacement, classify_trend
from jweibull.results.report import Entry, Report

_MOST = 4  # sentences on one topic
_HAZARD_TRENDS = {
    1: "the failure rate rises with age: the units wear out",
    0: "the data cannot show whether the failure rate rises or falls with age",
    -1: "the failure rate falls with age: failures come early",
}
_REPAIR_TRENDS = {
    1: "repairs come ever more often",
    0: "the data cannot show a trend in the rate of repairs",
    -1: "repairs come ever less often",
}


class _Speaker:
    """It says figures with their limits and units."""

    def __init__(self, level: float, side: str, time_name: str) -> None:
        self.level, self.side = f"{100 * level:g}%", side
        bracketed = re.search(r"[(\[](.+)[)\]]$", time_name)
        unit = bracketed[1] if bracketed else time_name
        unit = unit.lower() if unit.istitle() and len(unit) > 3 else unit
        self.unit = "" if unit.lower() in ("", "t", "time", "life", "age") else f" {unit}"

    def figure(self, estimate: float, low: Any, high: Any, unit: str = "") -> str:
        value, least, most = map(_grouped, tables.rounded_together(estimate, low, high))
        if low is None or (low in (0, -np.inf) and high == np.inf):
            return value + unit
        if self.side == "lower":
            return f"{value}{unit} (at least {least}, with {self.level} confidence)"
        if self.side == "upper":
            return f"{value}{unit} (at most {most}, with {self.level} confidence)"
        reach = "upwards" if high == np.inf else f"to {most}"
        return f"{value}{unit} ({self.level} limits {least} {reach})"

    def of(self, entry: Entry, unit: str = "") -> str:
        return self.figure(entry.line.estimate, entry.line.low, entry.line.high, unit)


def _grouped(number: str) -> str:
    return f"{int(number):,}" if number.isdecimal() else number


def _have(count: int) -> str:
    return {0: "none has", 1: "1 has"}.get(count, f"{count:,} have")


def _sentence(*parts: str) -> str:
    text = ", ".join(filter(None, parts))
    return f"{text[0].upper()}{text[1:]}."


def of_fit(
    fit: Any,
    summary: Report,
    forecast: Forecast | None,
    plans: Sequence[Replacement],
    checks: Sequence[Test],
) -> Iterator[str]:
    """The answer for `summary`. `fit` supplies only the sample, the family and any prior."""
    data, say = fit.data, _Speaker(summary._level, summary._side, fit.data.time_name)

    def on(topic: str) -> list[Entry]:
        return [entry for entry in summary._printed if entry.topic == topic]

    yield f"Of {data.units:,} units, {_have(data.failures)} failed."
    if summary._selection.has_own_shapes:
        yield (
            f"The groups differ in shape: equal shapes is rejected at {SHAPE_SIGNIFICANCE:.0%} "
            f"(p = {summary._selection.test.pvalue:.2g}). So each group has its own shape, and "
            "their order may depend on the quantile."
        )
    for entry in _select_entries(on("quantile")):
        yield _sentence(entry.where, _life(entry, say))
    for entry in on("reliability")[:_MOST]:
        time, *age = re.findall(r"R\((.*?)\)(?: after (\S+))?", entry.line.name)[0]
        span = f"{time}{say.unit}" + f" more, from the age of {age[0]}," * bool(age[0])
        yield _sentence(entry.where, f"the share that survives {span} is {say.of(entry)}")
    if data.covariates is not None and not on("quantile"):
        yield "Life depends on the covariates, and no setting was named at which to predict it."
    yield from _of_the_shape(fit, on("parameter"), say)
    for entry in on("ratio")[:_MOST]:
        first, second = entry.where.split("\n", 1)
        if np.isfinite(entry.line.estimate):
            yield f"The life of {first} over that of {second} is {say.of(entry)}."
    for entry in _select_entries(on("quantile ratio")):
        (first, second), name = entry.where.split("\n", 1), entry.line.name.partition(" ratio")[0]
        if np.isfinite(entry.line.estimate):
            yield f"{name} of {first} over that of {second} is {say.of(entry)}."
    for test in (each for each in checks if each.hypothesis == nesting.EQUAL_LIVES):
        differ = test.pvalue < 1 - summary._level
        verdict = "The groups differ" if differ else "The data cannot show that the groups differ"
        yield f"{verdict} (p = {test.pvalue:.2g})."
    for entry in on("energy"):
        yield f"The activation energy is {say.of(entry, ' eV')}."
    for entry in on("acceleration")[-1:]:
        use, test_at = entry.where.split("\n", 1)
        yield f"The acceleration factor from {use} to {test_at} is {say.of(entry)}."
    for entry in [each for each in on("without") if each.line.name.startswith("B")][:_MOST]:
        name, _, mode = entry.line.name.partition(" without ")
        yield f"Without {mode}, {name} would be {say.of(entry, say.unit)}."
    if forecast is not None:
        yield _of_the_forecast(forecast, say)
    for plan in plans[:_MOST]:
        yield from _of_the_plan(plan, say)
    yield from list_cautions(fit, summary, checks)


def list_cautions(fit: Any, summary: Report, checks: Sequence[Test]) -> Iterator[str]:
    """The warnings that are serious enough for the answer."""
    data, say = fit.data, _Speaker(summary._level, summary._side, fit.data.time_name)
    selection = summary._selection
    if selection.test is not None and not selection.has_own_shapes:
        yield from (f"Take care: {note}." for note in selection.notes)
    has_common_shape = not (selection.has_own_shapes or fit._problem.life.shape_columns)
    for test in checks:
        if not test.pvalue < SIGNIFICANCE or test is selection.test:
            continue
        pvalue = f"(p = {test.pvalue:.2g})."
        if test._is_goodness_of_fit:
            yield f"Take care: the data do not seem to follow this model {pvalue}"
        elif test._is_lack_of_fit:
            yield f"Take care: life does not seem to follow the model's relation to stress {pvalue}"
        elif test._is_of_shapes and has_common_shape:
            yield f"Take care: the shapes do not seem to be equal, as the model assumes {pvalue}"
    if any("far outside" in note for note in summary._notes):
        yield "Take care: the setting is far outside those that were tested."
    longest = data.time[data.count > 0].max()
    if data.covariates is None and any(
        entry.topic == "quantile" and longest < entry.line.estimate < np.inf
        for entry in summary._printed
    ):
        seen = _grouped(f"{longest:.6g}")
        yield f"No unit was seen beyond {seen}{say.unit}, so longer lives rest on the model alone."
    if prior := fit._solution.method.prior:
        conflicts = any("conflict" in note for note in summary._notes)
        yield f"These figures rest on {prior}{', with which the data conflict' * conflicts}."
    elif not selection.has_own_shapes and fit._solution.problem.caveat():
        yield "With so few failures, these limits are approximate."


def _select_entries(entries: list[Entry]) -> list[Entry]:
    """Return at most `_MOST` entries; if some must go, prefer one quantile across all groups."""
    if len(entries) <= _MOST:
        return entries
    names = [entry.line.name.partition(" ")[0] for entry in entries]
    order = sorted(range(len(entries)), key=lambda index: names.index(names[index]))
    return [entries[index] for index in order[:_MOST]]


def _life(entry: Entry, say: _Speaker) -> str:
    line = entry.line
    name, share, age = re.findall(r"(B([\d.e-]+))(?: after (\S+))?", line.name)[0]
    if line.estimate == np.inf and line.low:
        least = _grouped(tables.rounded(line.low))
        return f"{name} has no estimate, but its lower {say.level} limit is {least}{say.unit}"
    if age:
        return f"{share}% of those that reach {age} fail within a further {say.of(entry, say.unit)}"
    return f"{share}% fail by {say.of(entry, say.unit)}"


def _of_the_shape(fit: Any, parameters: list[Entry], say: _Speaker) -> Iterator[str]:
    shapes = [entry for entry in parameters if re.match(r"shape($| \[)", entry.line.name)]
    for entry in shapes[:_MOST] if fit._solution.problem.law.is_weibull else ():
        if entry.line.interval == "fixed":
            yield _sentence(entry.where, f"the shape was taken to be {entry.line.estimate:g}")
        elif entry.shape_limits:
            yield _describe_trend(entry, entry.shape_limits, say, _HAZARD_TRENDS)


def _describe_trend(
    entry: Entry, limits: tuple[float, float], say: _Speaker, meanings: dict[int, str]
) -> str:
    """State a shape, and the trend that follows from its two-sided `limits`."""
    text = f"the shape is {say.of(entry)}"
    if say.side != "two-sided":
        _, low, high = tables.rounded_together(entry.line.estimate, *limits)
        text += f". Its two-sided {say.level} limits are {low} to {high}"
    return _sentence(entry.where, text, f"so {meanings[classify_trend(*limits)]}")


def _of_the_forecast(forecast: Forecast, say: _Speaker) -> str:
    total = forecast.cumulative
    end, expected, low, high = (
        np.ravel(each)[-1] for each in (total.end, total.expected, total.low, total.high)
    )
    when = f"by the end of {total.names[-1]}" if total.names else f"in the next {end:g}{say.unit}"
    what = "will fail" if total._words[0] == "failures" else "repairs are to come"
    return (
        f"Of {total._fleet}, about {_grouped(tables.rounded(expected, digits=2))} "
        f"{what} {when} ({100 * total.level:g}% limits {low:,} to {high:,})."
    )


def _of_the_plan(plan: Replacement, say: _Speaker) -> Iterator[str]:
    if plan.age < np.inf:
        age, saving = say.figure(plan.age, *plan.interval, say.unit), f"{100 * plan.saving:.2g}%"
        yield _sentence(
            plan._where, f"replacing at {age} costs least: {saving} less than running to failure"
        )
    elif plan.interval.low:
        age = _grouped(tables.rounded(plan.interval.low)) + say.unit
        confidence = f"its lower {100 * plan.interval.level:g}% limit"
        yield _sentence(plan._where, f"the best age to replace is at least {age} ({confidence})")
    if "failure" in (note := plan.note.partition("; ")[0]).split():
        yield _sentence(plan._where, note)


def of_repairs(fit: Any, summary: Report, forecast: Forecast | None) -> Iterator[str]:
    say = _Speaker(summary._level, summary._side, fit.data.time_name)
    yield f"The data are {fit.data!r}."
    for entry in summary._printed:
        if entry.topic == "mtbf":
            age = f"{_grouped(entry.where)}{say.unit}"
            yield f"At {age}, the mean time between failures is {say.of(entry, say.unit)}."
        elif entry.shape_limits:
            yield _describe_trend(entry, entry.shape_limits, say, _REPAIR_TRENDS)
    if forecast is not None:
        yield _of_the_forecast(forecast, say)
    if UNTESTED_FIT_NOTE in summary._notes:
        yield "These figures assume the power law, whose fit to the data was not tested."


def of_parts(parts: Parts) -> Iterator[str]:
    say, ranked = _Speaker(parts.level, parts.side, parts.data.time_name), parts._ranked()
    lost = sum(part.fit is None for part in ranked)
    yield (
        f"Each of {len(parts):,} parts was fitted by itself. In all, {parts.data.failures:,} of "
        f"{parts.data.units:,} units have failed."
    )
    lives = [(part, life) for part in ranked if (life := part.life)]
    for word, (part, life) in zip(("shortest", "next", "next"), lives, strict=False):
        yield f"The {word} life is that of {part.label}: {_life(life, say)}."
    if len(lives) > 3:
        yield f"The longest is that of {lives[-1][0].label}: {_life(lives[-1][1], say)}."
    if lost:
        yield f"Of the parts, {_have(lost)} no estimate; the notes say why."
    if len(lives) > 1:
        yield "Where the limits of two parts overlap widely, their order may be chance."
