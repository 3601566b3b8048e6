"""From a problem to its estimates, or to an error that says why there are none."""

import contextlib
import dataclasses
import functools
from typing import Any, Self

import numpy as np

from jweibull.engine.charts import Focus, Theta
from jweibull.engine.estimate import Estimate
from jweibull.engine.likelihood import Likelihood
from jweibull.engine.maximum import maximum_likelihood, refocused
from jweibull.engine.methods import MLE, Method, MethodLike
from jweibull.engine.pivots import pivot as pivots
from jweibull.engine.pivots.choice import Irregularity
from jweibull.engine.posterior.bayes import no_posterior
from jweibull.engine.posterior.integral import Integral
from jweibull.engine.problem import Interest, Problem
from jweibull.engine.profile import FIT, Profile, numbers_of, position_of
from jweibull.engine.solve import Solved, first_sound, solve
from jweibull.engine.targets import Target
from jweibull.errors import DataError, NoEstimateError, Status
from jweibull.numerics.linear import Blocks
from jweibull.numerics.loops import hosted
from jweibull.numerics.trees import Leaf
from jweibull.results import answers
from jweibull.results.method_names import applicable, made_ready
from jweibull.runtime.blas import blas_for
from jweibull.runtime.kernels import on_host


@dataclasses.dataclass(frozen=True, eq=False)
class Solution:
    """What one fit found: all that later questions about it need."""

    problem: Problem
    interest: Interest
    method: Method  # the one that was taken
    own: Estimate  # by that method
    mle: Estimate
    note: str = ""  # why "auto" did not take its first choice, if it didn't
    automatic: bool = False  # whether "auto" chose the method
    by_spacings: bool = False  # whether their product takes the likelihood's place

    @functools.cached_property
    @hosted()
    def likelihood(self) -> Any:
        likelihood = self.problem.likelihood
        return likelihood.by_spacings() if self.by_spacings else likelihood

    @functools.cached_property
    @hosted()
    def numbers(self) -> Leaf:
        """The estimates of all the parameters, as they are reported."""
        return numbers_of(self.likelihood.chart, self.own.theta)[: self.problem.parameters.size]

    @property
    def reference(self) -> Theta:
        """The MLE, or without one, the method's estimate."""
        return self.own.theta if self.mle.failed else self.mle.theta

    @functools.cached_property
    @hosted()
    def profile(self) -> Profile:
        return self.method.prepare(Profile(self.likelihood, self.interest.focus), self.mle)

    @functools.cached_property
    @hosted()
    def information(self) -> Blocks:
        profile = Profile(self.likelihood, self.interest.focus)
        return pivots.own_information(profile, self.own, self.method.has_likelihood)

    @functools.cached_property
    @hosted()
    def posterior(self) -> Integral:
        if self.method.prior is None:
            raise DataError("this fit has no posterior: fit by jw.method('bayes', prior=...)")
        return self.method.estimator.integral(self.profile, self.mle)  # type: ignore[union-attr]

    @hosted()
    def value_of(self, focus: Focus, found: Estimate | None = None) -> float:
        """A quantity at the fit's own estimate, or at another that was `found` by its method."""
        found, chart = found or self.own, self.likelihood.chart
        if focus.certain is not None:
            position = focus.certain
        elif not focus.is_estimable(chart):
            position = self.problem.position_aside(focus)
        elif self.method.moves_interest and self.interest.same(Interest(None, focus)):
            position = found.position
        elif self.method.prior is not None:
            position = self.posterior.marginal(focus).limit(np.float64(0))
        else:
            position = position_of(focus.chart(chart), found.theta)
        return float(focus.natural(np.float64(position)))

    @hosted()
    def estimates(self, target: Target, group: Any = None, covariates: Any = None) -> Any:
        """A target's estimate at each of its times and places; with a prior, posterior medians."""
        foci, shape = self.problem.foci(target, group, covariates)
        where = self.likelihood.chart, self.reference
        found = [self.value_of(Interest(target, each).linked(*where).focus) for each in foci]
        return answers.plain(np.reshape(found, shape))

    def asked(self, target: Any, group: Any, covariates: Any) -> Interest:
        """The one quantity that a user's arguments name; by default, the interest parameter."""
        found = self.interest
        if target is not None or group is not None or covariates is not None:
            found = self.problem.interest(
                found.target if target is None else target, group, covariates
            )
        if found.focus is None:
            raise DataError("this fit has no interest parameter: name a target")
        return found

    @hosted()
    def irregularity(self, cautious: bool = False) -> tuple[int, str]:
        """Why the chi-squared does not hold, as an `Irregularity` and in words."""
        if self.mle.failed:
            return Irregularity.NO_MLE, "there is no MLE"
        code = int(self.likelihood.irregularity(self.mle, cautious))
        return code, self.problem.why_irregular(code, self.plain.numbers) if code else ""

    @functools.cached_property
    @hosted()
    def plain(self) -> Self:
        """The same, by maximum likelihood."""
        if self.mle.failed:
            raise _without_mle(self.problem, self.mle)
        own = _mle_of(self.problem, self.interest, self.mle)
        return dataclasses.replace(self, method=MLE, own=own, note="", automatic=False)

    @functools.cached_property
    def by_automatic_method(self) -> Solution:
        """The same sample's, by the method "auto" for the problem's default interest."""
        return solution_of(self.problem, "auto")

    @functools.cached_property
    @hosted()
    def spaced(self) -> Self:
        """The same, by the product of spacings, which unlike the likelihood is bounded."""
        found = maximum_likelihood(self.likelihood.by_spacings(), FIT)
        return dataclasses.replace(self, method=MLE, own=found, mle=found, by_spacings=True)


@hosted()
def solution_of(problem: Problem, given: MethodLike, interest: Interest | None = None) -> Solution:
    """By the method that `given` names, for the `interest` or else the problem's default."""
    interest = interest or problem.interest(None)
    method = applicable(problem, given, interest)
    # A prior may make up for what the data lack.
    with contextlib.suppress(NoEstimateError) if method.prior else contextlib.nullcontext():
        problem.check_data()
    quick = not method.prior and problem.is_quick(method, interest)
    problem, method = made_ready(problem, method, interest)
    way = _at_once if quick else _in_steps
    with blas_for(0 if quick else problem.parameters.size):
        problem, interest, found, numbers = way(problem, interest, method)
    own, mle, taken = found.own, found.mle, method.chain[found.number]
    if own.failed and taken.prior:
        raise no_posterior(Status(int(own.status)), taken)
    if own.failed and (own.status == Status.TOO_FEW_FAILURES or not mle.failed):
        raise problem.no_estimate(taken, Status(int(own.status)))
    if own.failed:
        raise _without_mle(problem, mle, taken)
    note = found.reason(method)
    if found.number and taken.rescues:
        note = f"{_without_mle(problem, mle).cause}, so the method is {taken.name!r}"
    solution = Solution(problem, interest, taken, own, mle, note, given == "auto")
    if numbers is not None:
        vars(solution)["numbers"] = numbers[: problem.parameters.size]
    return solution


_Found = tuple[Problem, Interest, Solved, Leaf]  # the last is the numbers, if they came free


def _in_steps(problem: Problem, interest: Interest, method: Method) -> _Found:
    problem, mle = problem.maximum()
    likelihood = problem.likelihood
    if mle.failed and all(each.has_likelihood for each in method.chain):
        return problem, interest, Solved(mle, mle, 0, mle.status), None
    if not mle.failed and method.chain[0] == MLE and interest.target is problem.default_target:
        return problem, interest, Solved(mle, mle, 0, mle.status), None
    if not mle.failed:
        interest = interest.linked(likelihood.chart, mle.theta)
        problem.check(interest, method, mle.theta)
        if interest.focus is not None and not problem.is_estimable(interest.focus, mle.theta):
            raise NoEstimateError(
                f"{interest.target!r} has no finite estimate, as where a group has no finite "
                "scale: ask for an interval"
            )
    _, found = solve(Profile(likelihood, interest.focus), method, FIT, mle=mle)
    if mle.failed and not found.own.failed:
        interest = interest.linked(likelihood.chart, found.own.theta)
        problem.check(interest, method, found.own.theta)
    return problem, interest, found, None


def _at_once(problem: Problem, interest: Interest, method: Method) -> _Found:
    """A closed form or a formula is so small that the host's calls would be most of its cost."""
    focus, first = problem.interest(None).focus, method.chain[0]
    found, numbers = _solved(problem.model, focus, first)
    if method.fallbacks:

        def attempt(each: Method, mle: Estimate) -> Estimate:
            return (found if each == first else _solved(problem.model, focus, each)[0]).own

        found = first_sound(method, Profile(problem.likelihood, focus), found.mle, attempt)
    if interest.target.kind == "function" and not found.own.failed:
        near = found.own.theta if found.mle.failed else found.mle.theta
        interest = interest.linked(problem.likelihood.chart, near)
    return problem, interest, found, None if found.number else numbers


@on_host("method", frequent=True)
def _solved(model: Likelihood, focus: Focus, method: Method) -> tuple[Solved, Leaf]:
    likelihood = model.of(model.sample)
    _, found = solve(Profile(likelihood, focus), method, FIT)
    return found, likelihood.chart.estimates(found.own.theta)


def _mle_of(problem: Problem, interest: Interest, mle: Estimate) -> Estimate:
    if interest.same(problem.interest(None)):
        return mle
    return refocused(Profile(problem.likelihood, interest.focus), mle)


def _without_mle(problem: Problem, mle: Estimate, tried: Method = MLE) -> Any:
    """The error for a sample that has no MLE, nor an estimate by the method that was `tried`."""
    error = problem.no_maximum(Status(int(mle.status)))
    if not isinstance(error, NoEstimateError):
        return error
    if not tried.has_likelihood:
        return NoEstimateError(f"{error}. Method {tried.name!r} has no estimate either")
    advice = problem.in_place_of_mle
    return NoEstimateError(f"{error}; {advice}") if advice else error


def jackknife_error(values: Any) -> Any:
    """The standard error of a figure, from its values with each part of the draws left out."""
    return np.std(values, axis=0) * np.sqrt(len(values) - 1)
