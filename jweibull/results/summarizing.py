"""`LifetimeFit.summary`: select the model for the groups, and build its table."""

import dataclasses
import functools
from typing import Any

import numpy as np

from jweibull.errors import DataError, suppress_accuracy_warnings
from jweibull.results.drafting import Draft
from jweibull.results.group_report import build_group_report
from jweibull.results.group_shapes import ShapeSelection, select_shapes
from jweibull.results.lifetime_report import Predictions, of_lifetimes
from jweibull.results.questions import Question
from jweibull.results.report import Report

_USAGE_NOTES: tuple[str, ...] = (
    "--common-shape, or summary(common_shape=True), forces the common shape",
    "in Python, the fit's other methods keep it, unless you fit with shape_covariates='group'",
)


def summarize_lifetimes(
    fit: Any, asked: Predictions, kind: str, level: float, side: str, common_shape: bool
) -> Report:
    draft = Draft(fit, kind, level, side)
    selection = select_shapes(fit, common_shape)
    if selection.has_own_shapes:
        Question.about(fit._solution, None, kind)  # validates `kind`
        if asked.settings(fit):  # quantile curves cross, so one quantile cannot order the groups
            asked = asked._replace(quantiles=(*asked.quantiles, 0.5))
        build = build_group_report if selection.has_separate_fits else _build_joint_report
        report = build(selection, asked, kind, draft.level, side)
        log_likelihood, *other_notes = report._notes
        notes, usage_notes = [log_likelihood, *selection.notes, *other_notes], _USAGE_NOTES
    else:
        report = of_lifetimes(draft, asked)
        notes, usage_notes = [*report._notes, *selection.notes], ()
    checks = [*report._checks, *filter(None, [selection.test])]
    return dataclasses.replace(
        report, _notes=notes, _checks=checks, _selection=selection, _usage_notes=usage_notes
    )


def _build_joint_report(
    selection: ShapeSelection, asked: Predictions, kind: str, level: float, side: str
) -> Report:
    """The table of groups that have a shape each, but share other parameters."""
    fit = selection.fit

    def build_report(kind: str) -> Report:
        draft = Draft(fit, kind, level, side)
        selection.withhold_limits(draft)
        return of_lifetimes(draft, asked)

    try:
        report = build_report(kind)
    except DataError:  # `kind` applies to the common fit only
        report = build_report("auto")
    return dataclasses.replace(
        report, _collect_facts=functools.partial(_collect_joint_facts, fit, report)
    )


def _collect_joint_facts(fit: Any, report: Report) -> dict[str, Any]:
    """Return the JSON fields, with "shape" by group; like "scale", it is at covariates of zero."""
    covariates = None if fit.data.covariates is None else np.zeros(len(fit.data.covariate_names))
    with suppress_accuracy_warnings():
        shape = getattr(fit.at(covariates=covariates), "shape", None)
    return report._collect_facts() | {"shape": shape}
