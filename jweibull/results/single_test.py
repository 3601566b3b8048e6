"""The test that one quantity has a given value."""

import math
from statistics import NormalDist
from typing import Any

import numpy as np

from jweibull import columns
from jweibull.engine.maximum import highest
from jweibull.engine.pivots.choice import FUNCTION, ONE_SIDED
from jweibull.engine.profile import FIT, Profile
from jweibull.errors import DataError, NoEstimateError
from jweibull.numerics.loops import hosted
from jweibull.results.answers import Test
from jweibull.results.questions import Question, UnsteadyError
from jweibull.runtime.waiting import waiting

_ON_THE_BOUND = 1e-5  # a statistic below this is the rounding of holding a parameter there


@hosted()
@waiting("testing")
def test(question: Question, value: Any, alternative: str) -> Test:
    target, focus = question.target, question.foci[0]
    columns.choice("alternative", alternative, ("two-sided", "less", "greater"))
    name = repr(target) if target.kind in ("parameter", "function", "outlives") else target.kind
    checked = focus.checked(value, f"the {name} to test")
    if question.shape or checked.ndim:
        raise DataError("a test is of one value: choose one group, one row of covariates, one time")
    if not question.is_estimable(focus):
        raise NoEstimateError(f"{target!r} has no finite estimate to test: ask for its interval")
    if focus.certain is not None:
        raise DataError(f"{target!r} is the same in every model, so there is nothing to test")
    position = focus.position(checked)
    if question.kind != "credible" and focus.closed is not None and checked in focus.closed.limits:
        return _at_a_bound(question, checked, position)
    return question.answered(lambda asked: _test(asked, value, position, alternative))


def pvalue_of(below: Any, above: Any, falling: bool, alternative: str) -> Any:
    """From the chances of a pivot below the observed one, and above it."""
    below, above = (above, below) if falling else (below, above)
    both = np.minimum(1.0, 2 * np.minimum(below, above))
    return {"less": below, "greater": above, "two-sided": both}[alternative]


def _at_a_bound(question: Question, value: Any, position: Any) -> Test:
    """Half of all samples then have their estimate on the bound (Chernoff, 1954)."""
    solution, target = question.asked_of.plain, repr(question.target)
    profile = Profile(solution.likelihood.bare(), question.foci[0])
    statistic = 2 * float(solution.mle.peak - highest(profile, position, solution.mle, FIT))
    if math.isnan(statistic):
        raise NoEstimateError(f"the likelihood could not be maximised with {target} = {value:g}")
    statistic *= statistic > _ON_THE_BOUND
    pvalue = math.erfc(math.sqrt(statistic / 2)) / 2 if statistic else 1.0
    note = f"{value:g} is the {target}'s boundary, so the p-value is half the chi-squared's"
    return Test(abs(statistic), pvalue, 1, ONE_SIDED, f"{target} = {value:g}", note)


def _test(question: Question, value: Any, position: Any, alternative: str) -> Test:
    target, focus = question.target, question.foci[0]
    pivot = question.value(focus, position)
    if not math.isfinite(pivot):
        either = f", or {question.choice.name!r} has no value there" * (question.kind == FUNCTION)
        raise UnsteadyError(
            f"the likelihood could not be maximised with {target!r} = {value}{either}: that value "
            "is out of its range, or too far from the data"
        )
    below, above = (math.erfc(sign * pivot / math.sqrt(2)) / 2 for sign in (-1, 1))
    resampling_notes: list[str] = []
    if question.kind == "bootstrap":
        roots, resampling_notes = question.roots(focus)
        below, above = (
            (1 + np.sum(side)) / (len(roots) + 1) for side in (roots <= pivot, roots >= pivot)
        )
    pvalue = pvalue_of(below, above, focus.falling, alternative)
    hypothesis = f"{target!r} = {float(value):g}"
    if alternative != "two-sided":
        hypothesis += f" against {alternative}"
    error = question.value_error(focus, position)
    if error is not None:
        error = float(error * NormalDist().pdf(pivot) * (1 + (alternative == "two-sided")))
    kind, note = question.choice.name, "; ".join(question.caution() + resampling_notes)
    return Test(pivot**2, float(pvalue), 1, kind, hypothesis, note, error)
