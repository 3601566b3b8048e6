"""Tests of a life model against a smaller one within it."""

import contextlib
import dataclasses
from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np

from jweibull import columns
from jweibull.engine.hypotheses.constraint import Constraint
from jweibull.engine.hypotheses.testing import KINDS
from jweibull.engine.maximum import maximum_likelihood
from jweibull.engine.profile import STUDY
from jweibull.engine.replicates import Plan
from jweibull.errors import DataError, NoEstimateError
from jweibull.lifetime.contrasts import ratio
from jweibull.lifetime.data.places import Terms, row_in_words
from jweibull.lifetime.data.regression import model_matrix
from jweibull.lifetime.data.sample import Sample
from jweibull.lifetime.data.subsets import subset
from jweibull.lifetime.life_model import LifeModel
from jweibull.numerics.loops import hosted
from jweibull.numerics.random import Key
from jweibull.numerics.trees import Leaf
from jweibull.results import single_test
from jweibull.results.answers import Test
from jweibull.results.hypothesis import Joint
from jweibull.results.joint_test import chi_squared, joint_test
from jweibull.results.nested_bootstrap import bootstrap_against_groups, bootstrap_against_levels
from jweibull.results.questions import Question
from jweibull.results.resamples import describe_resamples
from jweibull.results.solution import solution_of
from jweibull.runtime.replicating import replicated
from jweibull.runtime.waiting import waiting

_DRAWS = 499
_FEW_LEVELS = 12
# Levels without failures add twice their expected failures to the likelihood ratio statistic.
_NEGLIGIBLE_STATISTIC = 0.2
# With more small groups Skovgaard's statistic is conservative, and it has a cubic cost.
MAX_CORRECTED_GROUPS = 16
EQUAL_SHAPES, EQUAL_LIVES = "equal shapes", "equal lives"
LACK_OF_FIT = "no lack of fit of the life-stress relation"


def no_effects(problem: Any, names: Sequence[str]) -> Joint:
    """That these covariates, or all, have coefficients of 0."""
    terms = problem.terms
    if not terms.covariates:
        raise DataError("this fit has no covariates to test")
    dropped = dict.fromkeys(
        at for name in names or terms.covariates for at in terms.columns_of(name)
    )
    words = " = ".join([*(terms.names[at] for at in dropped), "0"])
    places = problem.parameters.places("coefficients")[..., list(dropped)]
    return Joint.of_zeros(problem, places.ravel().tolist(), words)


def against_plain(solution: Any, kind: Any, draws: Any, seed: Any) -> Test:
    """For a model that no one value of one parameter makes plain."""
    problem, life = solution.problem, solution.problem.life
    if life.law.labelled:
        raise DataError("labelled modes are known to be there: fit them without their labels")
    if life.law.components > 1:
        columns.choice("kind", kind, ("auto", "bootstrap"))
        return _one_component(solution, draws, seed)
    slopes = life.places(f"{life.law.sharpness}_coefficients")
    if slopes is None:
        raise DataError("this fit has nothing to test: its model is the plain one")
    constant = Joint.of_zeros(problem, slopes[..., 1:].ravel().tolist(), "a constant shape")
    return joint_test(solution, constant, kind, draws, seed)


def by_level(problem: Any) -> Any:
    """A regression's sample, with a scale of its own at each level of its groups and covariates."""
    data = problem.data
    if data._step_ends is not None:
        raise DataError("this test is for constant stresses: under steps, use goodness_of_fit")
    firsts = np.unique(data._strata, return_index=True)[1]
    if data.failures < 2 * len(firsts) and len(firsts) > _FEW_LEVELS:
        raise DataError(
            f"the covariates have {len(firsts)} levels for {data.failures} failures, and this test "
            "needs several at a level: look at jw.plots.residuals"
        )
    labels = tuple(row_in_words(data, row) for row in firsts)
    plain: Any = {"covariates": None, "covariate_names": (), "_coding": None}
    return bind_regrouped(
        problem, subset(data, slice(None), group=data._strata, labels=labels, **plain)
    )


def bind_regrouped(problem: Any, data: Sample) -> Any:
    """The same law, with the same parameters fixed, for a sample with other groups."""
    life = LifeModel(problem.law, Terms.of(data), modes=problem.life.modes)
    fixed = {problem.parameter_names[at]: value for at, value in problem.fixed.items()}
    if gone := [name for name in fixed if name not in life.names]:
        raise DataError(f"this test is of a model that has no {gone[0]}, which is fixed in the fit")
    return problem.rebind(life.fixing({life.names.index(n): v for n, v in fixed.items()}), data)


def _test_by_ratio(larger: Any, smaller: Any, words: str, df: int | None = None) -> Test:
    """The likelihood ratio test between two solutions for the same units."""
    df = df or larger.problem.free_parameters - smaller.problem.free_parameters
    statistic = max(2 * float(larger.plain.mle.peak - smaller.plain.mle.peak), 0.0)
    return Test(statistic, float(chi_squared(statistic, df)), df, "lr", words)


def lack_of_fit(solution: Any, kind: Any, draws: Any, seed: Any) -> Test:
    problem = solution.problem
    if not problem.terms.covariates or problem.life.shape_columns:
        raise DataError("the test of lack of fit is for a regression with one shape")
    kind = columns.choice("kind", kind or "auto", ("auto", *KINDS))
    levels: Any = solution_of(by_level(problem), "mle")
    joint = _constrain_to_regression(levels.problem, problem.data)
    ratio_test = _test_by_ratio(levels, solution, LACK_OF_FIT, joint.constraint.size)
    if kind == "lr":
        return ratio_test
    if kind not in ("auto", "bootstrap"):
        return joint_test(levels, joint, kind, draws, seed)
    if kind == "auto" and levels.problem.terms.groups <= MAX_CORRECTED_GROUPS:
        # The constrained fit omits the levels without failures, which must not hide a misfit.
        with contextlib.suppress(NoEstimateError):
            omitted = ratio_test.statistic - joint_test(levels, joint, "lr").statistic
            if omitted < _NEGLIGIBLE_STATISTIC:
                return joint_test(levels, joint, "skovgaard")
    return bootstrap_against_levels(solution, levels.problem, ratio_test, draws, seed)


@hosted()
def _constrain_to_regression(levels: Any, data: Sample) -> Joint:
    """Return the hypothesis that the finite log scales of `levels` are linear in the covariates."""
    level_count = levels.terms.groups
    matrix = model_matrix(data)[np.unique(data._strata, return_index=True)[1]]
    is_active = np.asarray(levels.likelihood.chart.active)[:level_count]
    matrix = matrix[is_active] / np.linalg.norm(matrix, axis=0)
    contrasts = np.linalg.svd(matrix)[0][:, np.linalg.matrix_rank(matrix) :].T
    if not len(contrasts):
        raise DataError(
            f"with failures at {is_active.sum()} levels the relation fits exactly, so its form "
            "cannot be tested: that takes another level"
        )
    span = levels.life.block(levels.law.acts_on).numbers
    foci: list[Any] = []
    for start in range(span.start, span.stop, level_count):  # once for each component
        weights = np.zeros((len(contrasts), levels.parameters.size))
        weights[:, start + np.flatnonzero(is_active)] = contrasts
        foci += map(levels.combine_coefficients, weights)
    return Joint(Constraint.of(foci, [0.0] * len(foci)), LACK_OF_FIT)


def equal_lives(solution: Any, kind: Any, draws: Any, seed: Any) -> Test:
    """By "auto", the test of two groups agrees with the interval of their ratio."""
    problem, data = solution.problem, solution.problem.data
    if data.groups < 2:
        raise DataError("the test of equal lives needs two or more groups")
    if problem.life.shape_columns and max(problem.life.shape_columns) >= data.groups:
        raise DataError("the test of equal lives is not for a shape that varies with covariates")
    is_regression = data.covariates is not None
    if kind not in ("auto", "lr") or (kind == "auto" and is_regression):
        return _by_ratios(solution, kind, draws, seed)
    if kind == "auto" and data.groups <= MAX_CORRECTED_GROUPS:
        with contextlib.suppress(DataError, NoEstimateError):
            return _by_ratios(solution, kind if data.groups == 2 else "skovgaard", draws, seed)
    pooled = solution_of(
        bind_regrouped(problem, subset(data, slice(None), group=None, labels=())), "mle"
    )
    ratio_test = _test_by_ratio(solution, pooled, EQUAL_LIVES)
    if kind == "lr":
        return ratio_test
    return bootstrap_against_groups(pooled, problem, ratio_test, draws, seed)


def _by_ratios(solution: Any, kind: Any, draws: Any, seed: Any) -> Test:
    problem, data = solution.problem, solution.problem.data
    if problem.law.components:
        raise DataError(
            "groups that differ in several components are tested by kind='auto' or 'lr'"
        )
    place = None if data.covariates is None else data.covariates[0]
    ratios = [
        ratio(problem.law.acts_on, group=(label, data.labels[0]), covariates=(place, place))
        for label in data.labels[1:]
    ]
    if kind == "auto" and len(ratios) == 1 and not problem.life.shape_columns:
        found = single_test.test(Question.about(solution, ratios[0], kind), 1.0, "two-sided")
        return dataclasses.replace(found, hypothesis=EQUAL_LIVES, note="")
    shape_coefficients = problem.life.places(f"{problem.law.sharpness}_coefficients")
    gaps = [] if shape_coefficients is None else shape_coefficients[1:].tolist()
    with hosted():
        foci = [problem.interest(each).focus for each in ratios] + list(map(problem.entry, gaps))
    joint = Joint(Constraint.of(foci, [1.0] * len(ratios) + [0.0] * len(gaps)), EQUAL_LIVES)
    return joint_test(solution, joint, kind, draws, seed)


@hosted()
@waiting("simulating the test")
def _one_component(solution: Any, draws: Any, seed: Any) -> Test:
    problem, life = solution.problem, solution.problem.life
    if life.fixed:
        raise DataError("the test of one component is for a fit with nothing fixed")
    draws = columns.whole_number("draws", _DRAWS if draws is None else draws, 19)
    null = solution_of(
        problem.rebind(dataclasses.replace(life, law=life.law.part, modes=())), "mle"
    )
    statistic = max(2 * float(solution.plain.mle.peak - null.mle.peak), 0.0)
    plan: Any = null.problem.plan(null.mle.theta)
    larger = problem.model_for(plan.sampler.template)
    blocking = Plan(plan.sampler, larger).blocking(draws, brief=True)
    found = _statistics(draws, seed, blocking, plan, larger)
    kept = found[~np.isnan(found)]
    pvalue = float((1 + np.sum(kept >= statistic)) / (1 + len(kept)))
    notes = ["the statistic is not chi-squared, so it is simulated"]
    notes += describe_resamples(draws - len(kept), draws, blocking)
    return Test(statistic, pvalue, None, "bootstrap", "one component", "; ".join(notes))


@replicated(resamples=True)
def _statistics(key: Key, plan: Plan, larger: Any) -> Leaf:
    small, known = plan.replicate(key)
    null, other = (
        maximum_likelihood(each, STUDY, known) for each in (small, larger.of(small.sample))
    )
    # With no regular maximum of its own, the larger model does no better.
    return 2 * (jnp.fmax(other.peak, null.peak) - null.peak)
