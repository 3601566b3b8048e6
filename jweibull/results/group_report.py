"""The printed fit of groups that share no parameter: each group's lines come from its own fit."""

import contextlib
import functools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from jweibull.errors import DataError, NoEstimateError, suppress_accuracy_warnings
from jweibull.results import decisions, lifetime_report
from jweibull.results.drafting import MOST_SHOWN, Draft
from jweibull.results.group_shapes import FIXED_SHAPE_NOTE, ShapeSelection, format_labels
from jweibull.results.lifetime_report import Predictions
from jweibull.results.report import Entry, Line, Report


def build_group_report(
    selection: ShapeSelection, asked: Predictions, kind: str, level: float, side: str
) -> Report:
    fit, data = selection.common_fit, selection.common_fit.data
    asked.settings(fit)  # raises if covariates are given
    shown_indices = range(min(data.groups, MOST_SHOWN))
    with suppress_accuracy_warnings():
        entries, notes = _build_entries(selection, shown_indices, asked, kind, level, side)
        for draft in _draft_ratios(selection, asked, kind, level, side):
            entries += draft.printed
            notes += [f"ratios: {note}" for note in draft.notes]
    group_fits = list(filter(None, map(selection.fit_group, shown_indices)))
    log_likelihood = f"log-likelihood {sum(each.log_likelihood for each in group_fits):.2f}"
    if data.groups > MOST_SHOWN:
        log_likelihood += ", of the groups shown"
        notes.append(lifetime_report.describe_truncation(data.groups))
    heading = lifetime_report.build_heading(fit, "mle (maximum likelihood), for each group alone")
    return Report(
        functools.partial(_collect_facts, selection),
        heading,
        [entry.line for entry in entries],
        entries,
        [log_likelihood, *dict.fromkeys(notes)],
        level,
        side,
        [],
        functools.partial(_build_unprinted_lines, selection, asked, kind, level, side),
    )


def _build_entries(
    selection: ShapeSelection,
    indices: Iterable[int],
    asked: Predictions,
    kind: str,
    level: float,
    side: str,
) -> tuple[list[Entry], list[str]]:
    """Return the table entries of the groups at `indices`, and their notes."""
    labels, entries = selection.common_fit.data.labels, []
    is_brief = len(labels) > MOST_SHOWN
    labels_by_note: dict[str, list[Any]] = {}
    for index in indices:
        label, fit = labels[index], selection.fit_group(index)
        group_entries: list[Entry] = []
        if fit is None:
            notes = ["there is no estimate"]
        elif not selection.has_own_shape(index):
            draft = _draft_group(Draft(fit, "auto", level, side), asked, is_brief)
            group_entries, notes = list(map(_remove_limits, draft.printed)), [FIXED_SHAPE_NOTE]
        else:
            try:
                draft = _draft_group(Draft(fit, kind, level, side), asked, is_brief)
            except DataError:  # `kind` applies to the common fit only
                draft = _draft_group(Draft(fit, "auto", level, side), asked, is_brief)
            group_entries, notes = draft.printed, draft.notes
        for entry in group_entries:
            line = entry.line._replace(name=f"{entry.line.name} [{label}]")
            entries.append(entry._replace(line=line, where=f"in group {label}"))
        for note in dict.fromkeys(notes):
            labels_by_note.setdefault(note, []).append(label)
    return entries, [
        f"group{'s' * (len(group_labels) > 1)} {format_labels(group_labels)}: {note}"
        for note, group_labels in labels_by_note.items()
    ]


def _draft_group(draft: Draft, asked: Predictions, is_brief: bool) -> Draft:
    """Fill `draft`. If `is_brief`, omit the lines that were not asked for, such as the mean."""
    places = lifetime_report.add_estimates(draft, asked)
    if not is_brief:
        decisions.add_all(draft, places, asked.settings(draft.fit), asked.lives())
    return draft


def _remove_limits(entry: Entry) -> Entry:
    if entry.line.interval == "fixed":
        return entry
    return entry._replace(line=entry.line._replace(se=None, low=None, high=None, interval=None))


def _draft_ratios(
    selection: ShapeSelection, asked: Predictions, kind: str, level: float, side: str
) -> Iterator[Draft]:
    """Compare each group with the first, among those that have their own shape."""
    group_count = selection.common_fit.data.groups
    indices = range(group_count if group_count <= MOST_SHOWN else 0)
    indices_with_shape = list(filter(selection.has_own_shape, indices))
    for index in indices_with_shape[1:]:
        with contextlib.suppress(DataError, NoEstimateError):  # as for a bounded parameter
            draft = Draft(selection.fit_subset([indices_with_shape[0], index]), kind, level, side)
            decisions.add_ratios(draft, {"": None}, asked.lives())
            yield draft


def _build_unprinted_lines(
    selection: ShapeSelection, asked: Predictions, kind: str, level: float, side: str
) -> list[Line]:
    data = selection.common_fit.data
    indices = range(MOST_SHOWN, data.groups)
    with suppress_accuracy_warnings():
        if data.groups <= lifetime_report.MAX_GROUPS_WITH_LIMITS:
            entries, _ = _build_entries(selection, indices, asked, kind, level, side)
            return [entry.line for entry in entries]
        lines = []
        for index in indices:
            if (fit := selection.fit_group(index)) is None:
                continue
            values = dict(zip(fit.parameter_names, fit._solution.numbers.tolist(), strict=True))
            for name, target in asked.lives().items():
                values[name] = getattr(fit, target.kind)(target.at, age=target.age)
            label = data.labels[index]
            lines += [Line(f"{name} [{label}]", values[name], *[None] * 5) for name in values]
        return lines


def _collect_facts(selection: ShapeSelection) -> dict[str, Any]:
    """Return the summary's JSON fields. Each parameter has the groups on its last axis."""
    fit = selection.common_fit
    group_fits = [selection.fit_group(index) for index in range(fit.data.groups)]
    estimated_fits = list(filter(None, group_fits))
    missing = {name: np.nan * np.asarray(value) for name, value in estimated_fits[0].params.items()}
    group_params = [missing if each is None else each.params for each in group_fits]
    params = {name: np.stack([each[name] for each in group_params], -1) for name in missing}
    coefficients = [
        missing[fit._problem.law.acts_on] if each is None else each.coefficients[..., 0]
        for each in group_fits
    ]
    return lifetime_report.collect_facts(fit) | {
        "shape": params.get("shape"),
        "scale": params.get("scale"),
        "coefficients": dict(zip(fit.coefficient_names, coefficients, strict=True)),
        "common_shape": False,
        "method": "mle",
        "params": params,
        "log_likelihood": sum(each.log_likelihood for each in estimated_fits),
        "aic": sum(each.aic for each in estimated_fits),
    }
