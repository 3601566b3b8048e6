"""What a printed fit of lifetimes adds unasked: the mean life, comparisons, and checks."""

import contextlib
import dataclasses
import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jweibull.engine.targets import Target
from jweibull.errors import DataError, NoEstimateError
from jweibull.lifetime.contrasts import ratio
from jweibull.lifetime.data.places import setting_in_words
from jweibull.lifetime.data.regression import model_matrix
from jweibull.lifetime.data.sample import Sample
from jweibull.lifetime.data.stresses import Transform, untransformed
from jweibull.lifetime.laws.families import LOGNORMAL
from jweibull.lifetime.life_targets import quantile
from jweibull.results.answers import Test
from jweibull.results.drafting import MOST_SHOWN, Draft
from jweibull.results.report import Entry, Line

_B10 = quantile(0.1)
_OTHER_SIDE = {"lower": "upper", "upper": "lower"}


class Place(NamedTuple):
    """A group and a setting of the covariates, at which a table predicts."""

    group: Any
    covariates: Any
    suffix: str  # of the names of its lines
    words: str


def places(data: Sample, settings: dict[str, Any], groups: slice) -> list[Place]:
    found = []
    for words, row in settings.items():
        for label in (data.labels if data.groups > 1 else (None,))[groups]:
            suffix = f" [{label}]" * (data.groups > 1) + f" at {words}" * (len(settings) > 1)
            said = [f"in group {label}"] * (data.groups > 1) + [f"at {words}"] * bool(words)
            found.append(Place(label, row, suffix, " ".join(said)))
    return found


def add_all(
    draft: Draft, places: list[Place], settings: dict[str, Any], lives: dict[str, Target]
) -> None:
    data = draft.fit.data
    add_own_shapes(draft)
    for place in places if data.groups <= MOST_SHOWN else ():
        if np.isfinite(draft.fit.at(group=place.group, covariates=place.covariates).mean).all():
            draft.add(
                f"mean{place.suffix}", Target("mean"), None, place[:2], ("mean", place.words), True
            )
        _add_without_each_mode(draft, place, lives)
    _add_lognormal_terms(draft)
    if data.groups > 1:
        add_ratios(draft, settings, lives)
        _check(draft, draft.fit.test_equal_lives)
    if data.covariates is not None:
        _add_acceleration(draft, settings)


def _check(draft: Draft, test: Callable[[], Test]) -> None:
    with contextlib.suppress(DataError, NoEstimateError):  # it does not suit these data
        draft.checks.append(test())


def add_own_shapes(draft: Draft) -> None:
    """Where only groups or a factor change the shape, each one's is printed, and no log of it."""
    data, life = draft.fit.data, draft.solution.problem.life
    if not life.shape_columns or life.law.components:
        return
    terms, name = model_matrix(data)[:, life.shape_columns], life.law.sharpness
    factors = {
        factor: (levels, data._coding.terms[factor])
        for factor, levels in (data._coding.variables.items() if data._coding else ())
        if data._coding and levels and factor in data._coding.terms
    }
    coded = {data.groups + at for _, columns in factors.values() for at in columns}
    by_group = min(life.shape_columns) < data.groups
    keys = np.column_stack([terms, data.group]) if by_group else terms
    firsts = np.sort(np.unique(keys, axis=0, return_index=True)[1])
    if any(at >= data.groups and at not in coded for at in life.shape_columns):
        return
    stem = next(each for each in life.names if each.endswith("[intercept]")).partition("[")[0]
    others = [entry for entry in draft.printed if not entry.line.name.startswith(f"{stem}[")]
    draft.printed.clear()
    for row in firsts[:MOST_SHOWN]:
        group = data.labels[data.group[row]] if data.groups > 1 else None
        values = None if data.covariates is None else data.covariates[row]
        labels = [group] * by_group
        for levels, columns in factors.values():
            if data.groups + columns[0] in life.shape_columns:
                labels.append(levels[int(values[columns] @ np.arange(1, len(columns) + 1))])  # type: ignore[index]
        title = f"{name} [{', '.join(map(str, labels))}]"
        where = f"for {', '.join(map(str, labels))}"
        if life.names.index(f"{stem}[intercept]") in life.fixed and not terms[row].any():
            value = float(getattr(draft.fit.at(group=group, covariates=values), name))
            draft.put(Line(title, value, None, None, None, "fixed", None), "parameter", where)
            continue
        about = "parameter", where
        draft.add(title, Target("parameter", name), None, (group, values), about, optional=True)
    draft.printed += others


def _add_without_each_mode(draft: Draft, place: Place, lives: dict[str, Target]) -> None:
    modes, known = draft.fit.modes, {line.name: line for line in draft.lines}
    if not draft.solution.problem.law.labelled or not 2 <= len(modes) <= MOST_SHOWN:
        return
    for name, target in lives.items():
        for at, mode in enumerate(modes):
            title, about = f"{name} without {mode}{place.suffix}", ("without", place.words)
            if len(modes) == 2:  # that is the other one alone
                alone = known[f"{name} [{modes[1 - at]}]{place.suffix}"]
                draft.put(alone._replace(name=title), *about)
            else:
                without = dataclasses.replace(target, without=mode)
                draft.add(title, without, None, place[:2], about, optional=True)


def _add_lognormal_terms(draft: Draft) -> None:
    """μ is the log of each scale, and σ is 1 over each shape."""
    law = draft.solution.problem.law.part
    if getattr(law, "family", None) is not LOGNORMAL:
        return
    for line, *_ in list(draft.printed):
        stem, rest = line.name[:5], line.name[5:]
        if stem not in ("scale", "shape"):
            continue
        limits = line.low, line.high
        if stem == "shape" and draft.side != "two-sided" and line.low is not None:
            if line.name not in draft.fit.parameter_names:
                continue
            target = draft.solution.problem.target(line.name)
            limits = draft.limits(line.name, target, side=_OTHER_SIDE[draft.side])[:2]
        change = np.log if stem == "scale" else np.reciprocal
        with np.errstate(divide="ignore"):
            estimate, mle, *ends = (
                None if each is None else float(change(each))
                for each in (line.estimate, line.mle, *limits)
            )
        error = line.se and line.se / line.estimate ** (1 if stem == "scale" else 2)
        name, (low, high) = ("mu", ends) if stem == "scale" else ("sigma", ends[::-1])
        draft.put(Line(name + rest, estimate, error, low, high, line.interval, mle), "mu")  # type: ignore[arg-type]


def _life(draft: Draft) -> tuple[str, Target]:
    """What stands for life in a ratio: the scale, if every quantile has the ratio that it has."""
    life = draft.solution.problem.life
    law = life.law
    if law.acts_on == "scale" and not (law.components or law.signed or life.shape_columns):
        return "life", Target("parameter", "scale")
    return "B10", _B10


def add_ratios(draft: Draft, settings: dict[str, Any], lives: dict[str, Target]) -> None:
    """Add each group's life over the first's: at each quantile in `lives`, if the ratio varies."""
    data, (name, life) = draft.fit.data, _life(draft)
    targets, topic = {name: life}, "ratio"
    if name != "life":
        quantiles = {name: each for name, each in lives.items() if each.kind == "quantile"}
        targets, topic = quantiles or targets, "quantile ratio"
    elif data.covariates is not None:
        settings = {"": data.covariates[0]}
    labels = [label for label in data.labels if label not in draft.groups_without_limits]
    first, *others = labels if data.groups <= MOST_SHOWN else labels[:1]
    for (words, row), label, name in itertools.product(settings.items(), others, targets):
        target = ratio(targets[name], group=(label, first), covariates=(row, row))
        suffix = f" at {words}" * (len(settings) > 1)
        about = topic, f"{label}\n{first}{suffix}"
        with contextlib.suppress(DataError):  # as where both scales are fixed
            draft.add(f"{name} ratio [{label}/{first}]{suffix}", target, about=about, optional=True)


def _add_acceleration(draft: Draft, settings: dict[str, Any]) -> None:
    """For an accelerated test: one with a transformed stress, or few levels and a place of use."""
    fit, data, (name, life) = draft.fit, draft.fit.data, _life(draft)
    stresses = np.array([untransformed(each)[0] != each for each in data.covariate_names])
    for entry in draft.printed[:]:
        if Transform.parse(entry.line.name.removeprefix("coef ")).kind == "arrhenius":
            _name_the_energy(draft, entry)
    tested = np.unique(data._settings_seen, axis=0)
    shape_columns = draft.solution.problem.life.shape_columns
    if not stresses.any() and (data._coding is not None or not settings):
        # The levels of a factor are groups by another name, so their common shape is tested.
        has_factors_only = data._coding is not None and all(data._coding.variables.values())
        if has_factors_only and len(tested) <= MOST_SHOWN and not shape_columns:
            _check(draft, fit.test_equal_shapes)
        return
    if len(tested) <= MOST_SHOWN:
        if all(column >= data.groups for column in shape_columns):  # the groups share a shape
            _check(draft, fit.test_equal_shapes)
        _check(draft, fit.test_lack_of_fit)
    elif not stresses.any():
        return
    group = data.labels[0] if data.groups > 1 else None
    tested = tested[
        np.argsort(-fit.at(group=group, covariates=tested).quantile(0.1), kind="stable")
    ]
    uses = settings or {setting_in_words(data, tested[0]): tested[0]}
    for words, use in uses.items():
        for level in tested if settings and len(tested) <= MOST_SHOWN else tested[-1:]:
            if not np.allclose(level, use, 1e-9, 0):
                pair = words.replace(" = ", " "), setting_in_words(data, level)
                title = f"acceleration factor{' of B10' * (name != 'life')} [{_briefly(*pair)}]"
                target = ratio(life, group=group, covariates=(use, level))
                with contextlib.suppress(DataError):  # as where the slope is fixed
                    draft.add(title, target, about=("acceleration", "\n".join(pair)), optional=True)


def _briefly(use: str, test: str) -> str:
    """As "volts 10 / 40", where one name serves for both."""
    name = use.rpartition(" ")[0]
    return f"{use} / {test.removeprefix(f'{name} ') if ',' not in use else test}"


def _name_the_energy(draft: Draft, entry: Entry) -> None:
    """It is the coefficient, if that is of the log of a time."""
    if draft.solution.problem.law.acts_on == "scale":
        draft.put(entry.line._replace(name="activation energy (eV)"), "energy")
