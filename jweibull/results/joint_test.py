"""One fit's test of a hypothesis of several parameters. It rests on the plain likelihood."""

import math
from typing import Any

import numpy as np
lazy from scipy.special import chdtrc

from jweibull import columns
from jweibull.engine.hypotheses import testing
from jweibull.engine.hypotheses.constraint import Constraint, Restricted
from jweibull.engine.hypotheses.statistics import AT_THE_NULL
from jweibull.engine.hypotheses.testing import Simulated, Tested
from jweibull.engine.profile import FIT
from jweibull.engine.targets import Target
from jweibull.errors import DataError, NoEstimateError
from jweibull.numerics.loops import hosted
from jweibull.results.answers import Test
from jweibull.results.hypothesis import ON_A_BOUNDARY, Joint, joint_kind
from jweibull.results.resamples import Resampler
from jweibull.results.solution import Solution, jackknife_error
from jweibull.runtime.blas import blas_for
from jweibull.runtime.kernels import piece
from jweibull.runtime.waiting import waiting

_ratios = Resampler(testing.resampled_ratio, testing.resampled_limit)
_EMPIRICAL = "the model has no expectations, so sums over the sample's own units stand for them"


class _UndefinedStatisticError(NoEstimateError):
    """The restricted maximum exists, but the statistic has no value."""


def chi_squared(statistic: Any, df: int) -> Any:
    """The chance of a larger one."""
    return chdtrc(df, statistic)


@hosted()
@waiting("testing")
def joint_test(
    solution: Solution, joint: Joint, kind: Any, draws: Any = None, seed: Any = None
) -> Test:
    """By "auto", the kind is "skovgaard", or "bootstrap" where that has no value."""
    kind = joint_kind(solution.problem, kind)
    if kind != "auto":
        return _test_by_kind(solution, joint, kind, draws, seed)
    try:
        return _test_by_kind(solution, joint, "skovgaard", draws, seed)
    except _UndefinedStatisticError:
        if solution.problem.kind_obstacle("bootstrap", Target("function")):
            raise
    return _test_by_kind(solution, joint, "bootstrap", draws, seed)


def _test_by_kind(solution: Solution, joint: Joint, kind: str, draws: Any, seed: Any) -> Test:
    solution, problem = solution.plain, solution.problem
    chart = solution.likelihood.chart
    draws = None if draws is None else columns.whole_number("draws", draws, 19)
    seed = None if seed is None else columns.whole_number("seed", seed, 0)
    if not _is_estimable(joint.constraint, chart):
        raise NoEstimateError(f"a group has no finite scale, so {joint.words} cannot be tested")
    joint.check(chart, solution.mle.theta)
    likelihood = solution.likelihood
    if kind in testing.ON_EXPECTATIONS:
        own_draws = (None, None) if kind == "bartlett" else (draws, seed)
        likelihood = problem.for_tests(solution.mle.theta, *own_draws)
    simulated = testing.is_simulated(kind, likelihood, draws)
    with blas_for(problem.parameters.size):
        found = testing.tested(
            "lr" if simulated else kind, likelihood, joint.constraint, solution.mle, FIT
        )
    _check(solution, joint, kind, found)
    why = solution.irregularity()[1]
    notes = [f"{why}, so the p-value is approximate"] * bool(why and kind != "bootstrap")
    if simulated:
        return _by_resamples(
            solution, joint, kind, found.null, draws or problem.resamples, seed, notes
        )
    df, error = joint.constraint.size, None
    if kind in testing.ON_EXPECTATIONS:
        notes += [_EMPIRICAL] * likelihood.is_empirical
        error = _error_of_draws(likelihood, solution, kind, found.null, df)
    statistic, factor = float(found.statistic), found.factor and float(found.factor)
    pvalue = float(chi_squared(statistic, df))
    return Test(statistic, pvalue, df, kind, joint.words, "; ".join(notes), error, factor)


def _check(solution: Solution, joint: Joint, kind: str, found: Tested) -> None:
    """Raise if the restricted maximum or the statistic is not to be had."""
    null, chart = found.null, solution.likelihood.chart
    if null is not None and math.isnan(null.ratio):
        raise NoEstimateError(
            f"the likelihood could not be maximised with {joint.words}: those values are "
            "contradictory, out of range or on a boundary, or too far from the data"
        )
    if null is not None and chart.has_folds and _rests_on_a_fold(null):
        raise DataError(f"{joint.words} {ON_A_BOUNDARY}")
    if not math.isfinite(found.statistic):
        cause = "the hypothesis is so far from the data that its terms are not positive"
        if null is not None and not null.is_regular:
            cause = "under the hypothesis the maximum is at infinity"
        raise _UndefinedStatisticError(
            f"kind {kind!r} has no value for this sample: {cause}. Use kind='lr' or 'bootstrap'"
        )


def _error_of_draws(
    likelihood: Any, solution: Solution, kind: str, null: Any, df: int
) -> float | None:
    """That of the p-value, if expectations are simulated."""
    parts = map(likelihood.leaving_out, range(likelihood.jackknife_parts))
    found = [AT_THE_NULL[kind](part, solution.mle.theta, null) for part in parts]
    return float(jackknife_error(chi_squared(np.array(found), df))) if found else None


def _by_resamples(
    solution: Solution, joint: Joint, kind: str, null: Any, draws: int, seed: Any, notes: list[str]
) -> Test:
    if why := solution.problem.kind_obstacle("bootstrap", Target("function")):
        raise DataError(f"Bartlett's factor needs exact expectations, or resamples: {why}")
    ratios, resampling_notes = _ratios(
        solution.problem.plan(null.theta), joint.constraint, draws, seed or 0
    )
    found, ratio, df = Simulated.of(ratios, null.ratio), float(null.ratio), joint.constraint.size
    about = df, kind, joint.words, "; ".join(notes + resampling_notes)
    if kind == "bootstrap":
        pvalue = float(found.pvalue)
        return Test(ratio, pvalue, *about, math.sqrt(pvalue * (1 - pvalue) / found.kept))
    factor, error = float(found.mean / df), float(found.error / df)
    low, pvalue, high = map(float, chi_squared(ratio / (factor + np.array([-error, 0, error])), df))
    return Test(ratio / factor, pvalue, *about, (high - low) / 2, factor, error)


@piece()
def _is_estimable(constraint: Constraint, chart: Any) -> Any:
    return constraint.is_estimable(chart)


@piece()
def _rests_on_a_fold(null: Restricted) -> Any:
    """Whether meeting the hypothesis takes a parameter to its bound, where a move does nothing."""
    surface, chart = null.surface, null.surface.base
    near, clear = (
        abs(surface.frame(at).across).max(axis=0)
        for at in (null.theta, chart.off_folds(null.theta))
    )
    return ~(near < 10 * clear).all()
