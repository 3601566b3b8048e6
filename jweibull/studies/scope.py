"""What a study measures: one quantity of one design, with its true value."""

import dataclasses
from typing import Any

import numpy as np

from jweibull.engine.methods import Method, MethodLike
from jweibull.engine.problem import Interest, Problem
from jweibull.engine.profile import position_of
from jweibull.engine.replicates import Plan
from jweibull.errors import DataError
from jweibull.numerics.loops import hosted
from jweibull.numerics.random import Key, seed_words
from jweibull.results.method_names import applicable, example_point
from jweibull.studies.designs.one_design import Design


@dataclasses.dataclass(frozen=True, eq=False)
class Scope:
    design: Design
    replicates: int
    interest: Interest
    truth: float  # under the model that is drawn from
    null: float | None = None  # the value that is tested, if it is not the true one

    @classmethod
    @hosted()
    def of(cls, design: Design, replicates: int, given: Any, *place: Any) -> Scope:
        """`given` is the interest parameter, and `place` its group and covariates."""
        problem, sampler = design._problem(replicates), design._population.sampler()
        target, focus = problem.interest(given, *place)
        if target is None:
            raise DataError(
                "a study measures one interest parameter: give one, as in "
                f"interest={problem.parameter_names[0]!r}"
            )
        named = target.kind in ("parameter", "coefficient") and isinstance(target.at, str)
        where = design._truth.places(target.at) if named else None
        if where is not None and not where.ndim and all(each is None for each in place):
            truth = design._population.numbers[where]
        else:
            true = design._truth.interest(target.at if named and where is None else target, *place)
            true = true._replace(focus=true.focus.within(sampler.chart))
            true_focus = true.linked(sampler.chart, sampler.theta).focus
            truth = true_focus.natural(position_of(true_focus.chart(sampler.chart), sampler.theta))
            if target.kind == "function":
                focus = dataclasses.replace(focus, link=true_focus.link)
        if not np.isfinite(truth):
            raise DataError(f"{target!r} is not finite at the design's true parameters")
        focus = focus if design._fitted_as else focus.within(sampler.chart)
        return cls(design, replicates, Interest(target, focus), float(truth))

    @classmethod
    def each_of(cls, design: Design, replicates: int, given: Any, *place: Any) -> list[Scope]:
        """For one target, a list of them, or "all". An array's name in a list is its entries."""
        problem = design._problem(replicates)
        if not is_several(given, problem):
            return [cls.of(design, replicates, given, *place)]
        names, found = problem.parameter_names, []
        free = [names[at] for at in range(len(names)) if at not in problem.fixed]
        for one in [given] if isinstance(given, str) else given:
            places = problem.places(one) if isinstance(one, str) else None
            if places is None and isinstance(one, str) and one == "all":
                found += [cls.of(design, replicates, name) for name in free]
            elif places is not None and places.ndim:
                entries = [names[at] for at in places.flat if at not in problem.fixed]
                found += [cls.of(design, replicates, name) for name in entries]
            else:
                found.append(cls.of(design, replicates, one, *place * (places is None)))
        if not found:
            raise DataError("interest is empty: give at least one parameter that is not fixed")
        titles = [repr(each.interest.target) for each in found]
        if twice := next((name for name in titles if titles.count(name) > 1), None):
            raise DataError(
                f"interest has {twice} twice: give each once, and functions other names"
            )
        foci = problem.in_one_form([each.interest.focus for each in found])
        return [
            dataclasses.replace(each, interest=each.interest._replace(focus=focus))
            for each, focus in zip(found, foci, strict=True)
        ]

    @property
    def problem(self) -> Problem:
        return self.design._problem(self.replicates)

    @property
    def chart(self) -> Any:
        """One of the model that is fitted: the true one's, if that is the same."""
        if self.design._fitted_as:
            return self.problem.likelihood.chart
        return self.design._population.sampler().chart

    @property
    def is_of_the_shape(self) -> bool:
        """Whether it is a plain family's usual study, whose tables need not say what it is of."""
        return self.design._details.are_scales and repr(self.interest.target) == "shape"

    @property
    def identity(self) -> list[Any]:
        """What a checkpoint knows the quantity by."""
        return [repr(self.interest.target), float(f"{self.truth:.9g}")]

    def testing(self, null: Any) -> Scope:
        if null is None:
            return self
        value = self.interest.focus.checked(null, "null")
        if value.ndim:
            raise DataError(f"null must be one number, not {null!r}")
        return dataclasses.replace(self, null=float(value))

    @property
    def tested(self) -> np.float64:
        return np.float64(self.truth if self.null is None else self.null)

    @property
    def bound_tested(self) -> int:
        """−1 if the value that is tested is the parameter's lower bound, 1 its upper, or else 0."""
        closed = self.interest.focus.closed
        return (
            0
            if closed is None
            else int(self.tested == closed.high) - int(self.tested == closed.low)
        )

    @property
    def unit(self) -> float:
        """What errors are relative to."""
        return abs(self.truth) or 1.0

    def ratios(self, estimates: Any) -> Any:
        """1 + error/unit: for a positive truth, the estimates over it."""
        ratios = estimates / np.float64(self.unit)
        return ratios if self.truth > 0 else ratios + (1 - self.truth / self.unit)

    def example_point(self, x64: bool = True) -> Any:
        """The shapes of the points that an adjustment will be given, for tracing it."""

        def replicate(plan: Plan) -> Any:
            return plan.replicate(Key(seed_words(0), np.uint32(0)))[0]

        plan = self.design._plan(self.replicates, roots=True)
        return example_point(replicate, plan, self.interest.focus, x64)

    @hosted()
    def method(self, given: MethodLike, x64: bool = True) -> Method:
        """The method that `given` names, ready for this design's kernels."""
        method = applicable(self.problem, given, self.interest, x64)
        if method.function is not None:
            return self.problem.ready_for(method).estimator_of(method, self.interest, inline=False)
        return method.traced(self.example_point(x64), x64) if method.foreign else method


def is_several(interest: Any, problem: Problem) -> bool:
    """Whether `interest=` asks for the study of a paper's table, even if of one target."""
    if isinstance(interest, str):
        return interest == "all" and problem.places(interest) is None
    return isinstance(interest, list | tuple)
