"""From a user's question about one fit to its pivots."""

import dataclasses
import functools
import itertools
import weakref
from collections.abc import Callable, Iterator
from typing import Any

import jax
import numpy as np

from jweibull import columns
from jweibull.engine.charts import Focus
from jweibull.engine.methods import MLE, Method
from jweibull.engine.pivots.basis import Basis, uses_own_estimate
from jweibull.engine.pivots.choice import (
    FUNCTION,
    LARGE_CORRECTION,
    OF_POSTERIOR,
    ON_COVARIANCES,
    Choice,
    Doubt,
    Findings,
    Request,
    choose_pivot,
)
from jweibull.engine.pivots.functions import NAMED
from jweibull.engine.pivots.signed_root import Footing
from jweibull.engine.pivots.soundness import Verdict, is_surely_too_large
from jweibull.engine.posterior.integral import Integral
from jweibull.engine.problem import Interest, Problem
from jweibull.engine.profile import FIT, Profile, position_of, side_barred
from jweibull.engine.replicates import limiting_root, resampled_root
from jweibull.engine.targets import Target
from jweibull.errors import DataError, NoEstimateError
from jweibull.numerics.loops import hosted
from jweibull.numerics.trees import Leaf
from jweibull.results.method_names import made_ready
from jweibull.results.resamples import Resampler
from jweibull.results.solution import Solution, jackknife_error
from jweibull.runtime.blas import blas_for
from jweibull.runtime.kernels import search

DRAWS = Problem.resamples
_ROUGH = 2e-4  # the error of a posterior probability, from which it is reported
_TOLERANCE = 1e-9  # in standard errors
# A fit is often asked about one target again, at another level or in a test.
_REMEMBERED: weakref.WeakKeyDictionary[Solution, dict[Any, Any]] = weakref.WeakKeyDictionary()
_roots = Resampler(resampled_root, limiting_root)


class UnsteadyError(NoEstimateError):
    """A pivot has no value, or no limit, where one was wanted."""


@dataclasses.dataclass(frozen=True, eq=False)
class Question:
    """A target at every place asked for, and how it is to be judged. Ask it within `hosted`."""

    asked_of: Solution
    fitted: Solution  # the same, unless the problem `needs_automatic_method`
    target: Target
    foci: list[Any]
    shape: tuple[int, ...]  # of the answer
    draws: int | None
    seed: int | None
    request: Request
    findings: Findings
    why_irregular: str

    @classmethod
    @hosted()
    def about(
        cls,
        solution: Solution,
        given: Any,
        kind: Any,
        group: Any = None,
        covariates: Any = None,
        draws: Any = None,
        seed: Any = None,
    ) -> Question:
        problem, interest = solution.problem, solution.interest
        target = interest.target if given is None else problem.target(given)
        if target is None:
            names = ", ".join(map(repr, problem.parameter_names[:8]))
            raise DataError(f"this fit has no interest parameter: name one, such as {names}")
        asked_of, is_own = solution, solution.automatic and interest.same(problem.interest(None))
        if not is_own and problem.needs_automatic_method(kind, target, solution.method):
            solution = solution.by_automatic_method
            problem, interest = solution.problem, solution.interest
        request = problem.request(kind, target, solution.method, interest, solution.automatic)
        shape: tuple[int, ...] = ()
        foci, where = [interest.focus], (solution.likelihood.chart, solution.reference)
        if given is not None or group is not None or covariates is not None:
            foci, shape = problem.foci(target, group, covariates)
            foci = [Interest(target, focus).linked(*where).focus for focus in foci]
        if not foci:
            raise DataError(f"{target!r} asks for no values")
        own = all(Interest(target, focus).same(interest) for focus in foci)
        request = request._replace(is_adjusted=own and solution.method.adjustment is not None)
        if request.function is not None:
            _, function = made_ready(problem, request.function, Interest(target, foci[0]))
            request = request._replace(function=function)
        draws = None if draws is None else columns.whole_number("draws", draws, 19)
        seed = None if seed is None else columns.whole_number("seed", seed, 0)
        code, why = solution.irregularity(request.cautious)
        sides = {int(side_barred(focus, *where, np.int32(code))) for focus in foci if code}
        findings = Findings(code, sides.pop() if len(sides) == 1 else 0)
        found = cls(asked_of, solution, target, foci, shape, draws, seed, request, findings, why)
        lacking = found.choice.by_spacings and solution.spaced.mle.failed
        return found._doubting(Doubt.NO_SPACINGS) if lacking else found

    @functools.cached_property
    def choice(self) -> Choice:
        return choose_pivot(self.request, self.findings, self.why_irregular)

    @property
    def kind(self) -> str:
        return self.choice.kind

    @property
    def solution(self) -> Solution:
        """The one that its pivot rests on."""
        return self.asked_of.spaced if self.choice.by_spacings else self.fitted

    def is_estimable(self, focus: Focus) -> bool:
        return self.solution.problem.is_estimable(focus, self.solution.reference)

    def answered[Result](self, answer: Callable[[Question], Result]) -> Result:
        """The answer by this kind; or where that cannot be trusted, by the next that can."""
        with blas_for(self.solution.problem.parameters.size):
            return self._answered(answer)

    def _answered[Result](self, answer: Callable[[Question], Result]) -> Result:
        if self.kind == FUNCTION and self.choice.name not in NAMED:
            self._check_sign()
        if not self.choice.has_successor:
            return answer(self)
        doubt = next(filter(None, map(self._doubt, self._usual_foci)), Doubt.NONE)
        if not doubt:
            try:
                return answer(self)
            except UnsteadyError:
                doubt = Doubt.UNSTEADY
        return self._doubting(doubt)._answered(answer)

    def _check_sign(self) -> None:
        for focus in itertools.islice(self._usual_foci, 1):
            method, basis = self._basis(focus)
            pivot = basis.pivot(FUNCTION, method, focus, FIT)
            below, above = (pivot.at(pivot.centre + side * pivot.deviation) for side in (-1, 1))
            if below < above or (below * above > 0 and abs(below - above) < min(abs(below), 1)):
                raise DataError(self.choice.function.wrong_sign)

    @property
    def _usual_foci(self) -> Iterator[Focus]:
        return (each for each in self.foci if each.certain is None and self.is_estimable(each))

    def _doubting(self, doubt: int) -> Question:
        findings = self.findings._replace(doubts=(*self.findings.doubts, doubt))
        return dataclasses.replace(self, findings=findings)

    def _doubt(self, focus: Focus) -> int:
        chart, theta = focus.chart(self.solution.likelihood.chart), self.solution.own.theta
        if self.choice.must_be_steady and self.request.is_adjusted:  # r* may take minutes to say so
            own, centre = self.solution.own, position_of(chart, self.solution.mle.theta)
            if is_surely_too_large(
                (own.position - centre) * np.sqrt(-own.curvature), chart.size - 1
            ):
                return Doubt.LARGE_CORRECTION
        return int(
            self.choice.doubt(
                lambda: self._examination(focus)[0],
                lambda: self.value(focus, position_of(chart, theta)),
            )
        )

    def _remembered(self, key: Any, find: Callable[[], Any]) -> Any:
        known = _REMEMBERED.setdefault(self.solution, {})
        if (key := (self.draws, self.seed, self.choice.empirical, key)) not in known:
            known[key] = find()
        return known[key]

    def _examination(self, focus: Focus) -> tuple[Verdict, Footing]:
        leaves, structure = jax.tree.flatten(focus)
        key = structure, *(np.asarray(leaf).tobytes() for leaf in leaves)
        verdict, footing = self._remembered(key, lambda: _examined(self._plain, focus, np.True_))
        if not verdict.too_large or self.choice.must_be_steady:
            return verdict, footing
        return self._remembered(("in full", key), lambda: _examined(self._plain, focus, np.False_))

    @property
    def resamples(self) -> int:
        return self.draws or self.solution.problem.resamples

    def limit(self, focus: Focus, critical: float) -> tuple[float, float]:
        """The position at which the pivot is `critical`, and about its slope's inverse there."""
        how, extent = (self.kind, self.choice.side_barred), np.asarray(focus.extent)
        return _limit(how, *self._basis(focus), focus, np.float64(critical), extent)

    def value(self, focus: Focus, position: float) -> float:
        """The pivot at a position."""
        how = self.kind, self.choice.side_barred
        return float(_value(how, *self._basis(focus), focus, np.float64(position)))

    def value_error(self, focus: Focus, position: float) -> float | None:
        """The Monte Carlo error of that, if it has any."""
        if self.kind in OF_POSTERIOR and np.isfinite(position):
            found = self.solution.posterior.marginal(focus)
            rough = found.is_drawn or found.error > _ROUGH
            return found.deviate_error(position) if rough else None
        if self.kind != "rstar" or not self._plain.profile.likelihood.jackknife_parts:
            return None
        return jackknife_error(self._basis(focus)[1].root(focus, FIT).by_part(position))

    def _basis(self, focus: Focus) -> tuple[Method, Basis]:
        solution = self.solution
        if uses_own_estimate(self.kind, Interest(self.target, focus).same(solution.interest)):
            return solution.method, self._own
        if self.kind == "rstar":
            verdict, footing = self._examination(focus)
            return MLE, self._plain._replace(verdict=verdict, footing=footing)
        return self.choice.function or MLE, self._plain

    @functools.cached_property
    def _own(self) -> Basis:
        at = self.solution
        if self.kind in OF_POSTERIOR:
            return Basis(at.profile, at.own, at.mle, at.posterior)
        return Basis.of(self.kind, at.method, at.profile, at.own, at.mle, FIT)

    @functools.cached_property
    def _plain(self) -> Basis:
        solution, mle = self.solution, self.solution.mle

        def for_roots() -> Any:
            if self.choice.empirical:
                return solution.likelihood.for_empirical_roots(mle.theta)
            return solution.problem.for_roots(mle.theta, self.draws, self.seed)

        if self.kind == FUNCTION:
            likelihood = solution.likelihood
            if self.choice.function.expectations:
                likelihood = solution.problem.for_tests(mle.theta, self.draws, self.seed)
            profile = self.choice.function.prepare(Profile(likelihood), mle)
            return Basis.of(FUNCTION, MLE, profile, mle, mle, FIT)
        if self.kind in ON_COVARIANCES:
            likelihood = self._remembered("likelihood", for_roots)
        else:
            likelihood = solution.likelihood if self.kind == "exact" else solution.likelihood.bare()
        return Basis.of(self.kind, MLE, Profile(likelihood), mle, mle, FIT)

    def roots(self, focus: Focus) -> tuple[Any, list[str]]:
        """The bootstrap's signed roots, sorted; and notes on the resamples."""
        solution = self.solution
        plan = solution.problem.plan(solution.mle.theta).spaced(solution.by_spacings)
        return _roots(plan, focus, self.resamples, self.seed or 0)

    def caution(self) -> list[str]:
        if self.kind in OF_POSTERIOR:
            return []
        notes = [self.choice.note, self.solution.problem.caveat()]
        if self.kind == "rstar" and any(
            self._examination(each)[0].too_large for each in self._usual_foci
        ):
            notes.append(f"{LARGE_CORRECTION}: use kind='modified'")
        return [note for note in notes if note]


def _is_short(*arguments: Any) -> bool:
    """Whether a search may be compiled whole. A posterior's rule adapts, so only on the host."""
    basis = next(each for each in arguments if isinstance(each, Basis))
    return not (basis.profile.likelihood.is_slow_to_compile or isinstance(basis.shared, Integral))


@search(is_short=_is_short)
def _examined(basis: Basis, focus: Focus, gives_way: Leaf) -> tuple[Verdict, Footing]:
    return basis.examined(focus, FIT, gives_way)


@search("how", "method", is_short=_is_short)
def _limit(
    how: tuple[str, int], method: Method, basis: Basis, focus: Focus, critical: Leaf, extent: Leaf
) -> tuple[Leaf, Leaf]:
    """`how` is the kind of pivot, and the side on which it is barred."""
    pivot = basis.pivot(how[0], method, focus, FIT)._replace(side_barred=how[1])
    return pivot.limit(critical, _TOLERANCE, extent), pivot.deviation


@search("how", "method", is_short=_is_short)
def _value(
    how: tuple[str, int], method: Method, basis: Basis, focus: Focus, position: Leaf
) -> Leaf:
    return basis.pivot(how[0], method, focus, FIT)._replace(side_barred=how[1]).at(position)
