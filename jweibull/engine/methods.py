"""Methods of estimation: the `Method` record, and those that apply to any likelihood."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
from jax import Array

from jweibull.engine.adjustments import barndorff_nielsen, bias
from jweibull.engine.adjustments.cox_reid import cox_reid
from jweibull.engine.estimate import Estimate, conclude
from jweibull.engine.likelihood import Likelihood
from jweibull.engine.maximum import maximum_adjusted, maximum_likelihood, refocused
from jweibull.engine.point import Adjustment
from jweibull.engine.profile import Profile, Search, position_of
from jweibull.errors import HOPELESS, Status
from jweibull.numerics.loops import arrays, select
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import piece
from jweibull.runtime.pickling import Portable
from jweibull.runtime.traced import Traced, as_shape

Estimator = Callable[[Profile, Estimate, Search], Estimate]  # of (profile, mle, search)


@dataclasses.dataclass(frozen=True)
class Method(Portable):
    """An adjusted likelihood, another `estimator`, or with neither, the MLE."""

    name: str
    description: str
    adjustment: Adjustment | None = None
    estimator: Estimator | None = None
    # What the model must offer: "expectations", "terms" by unit, "spacings", or a plain "family".
    needs: str | None = None
    function: Any = None  # a user's `jw.estimator`, until a problem makes an `estimator` of it
    foreign: bool = False  # whether it holds a user's code that has yet to be traced
    expectations: bool = False  # whether it may take expectations
    preparation: Callable[[Profile, Estimate], Profile] | None = None  # replaces `prepare`
    moves_interest: bool = False  # whether its estimate of ψ differs from ψ at its estimate of θ
    rescues: bool = False  # whether, as a fallback, it is for samples that have no MLE
    prior: Any = None  # as the user stated it, if the estimates are of a posterior
    fallbacks: tuple[Method, ...] = ()  # those of `auto`, best first; see solve.py

    role = "adjustment"  # what errors call a user's function

    def __repr__(self) -> str:
        return f"<method {self.name}>"

    @property
    def has_likelihood(self) -> bool:
        """Whether the estimate maximises a profile likelihood, adjusted or plain."""
        return self.estimator is None and self.function is None

    @property
    def chain(self) -> tuple[Method, ...]:
        """The method by itself, and then its fallbacks."""
        return dataclasses.replace(self, fallbacks=()), *self.fallbacks

    @property
    def has_errors(self) -> bool:
        """Whether an information matrix gives its standard errors."""
        return self.has_likelihood or (self.needs == "expectations" and self.prior is None)

    def traced(self, point: Any, x64: bool = True) -> Method:
        """The method, with a user's adjustment traced for points like `point`; in `x64` or not."""
        assert self.adjustment is not None
        traced = trace_adjustment(self.adjustment, self.name, x64, point, role=self.role)
        return dataclasses.replace(
            self, adjustment=traced, foreign=False, expectations=expecting(traced, point)
        )

    def untraced(self) -> Method:
        """The method, ready to run within the caller's own trace."""
        assert self.adjustment is not None
        return dataclasses.replace(self, adjustment=_checked(self.adjustment, self.name, self.role))

    def with_estimator(self, estimator: Estimator) -> Method:
        """A method of the same name and description that only calls `estimator`."""
        return Method(self.name, self.description, estimator=estimator)

    def prepare(self, profile: Profile, mle: Estimate) -> Profile:
        """The profile with whatever the adjustment needs from the MLE, such as an anchor."""
        if self.preparation is not None:
            return self.preparation(profile, mle)
        return profile.anchored(mle.theta) if self.expectations and self.adjustment else profile

    def estimate(self, profile: Profile, mle: Estimate, search: Search) -> Estimate:
        """The method's estimate, with no fallbacks. `profile` is from `prepare`."""
        if self.estimator is not None:
            return self.estimator(profile, mle, search)
        if self.adjustment is not None:
            return maximum_adjusted(profile, self.adjustment, mle, search)
        return refocused(profile, mle)


MethodLike = str | Method | Adjustment


_REMEDIES = {
    "adjustment": "return the one number that is added to the profile (point.sum adds over units)",
    "pivot": "return one number, which is standard normal at the true value",
}


def _checked(function: Callable[..., Array], name: str, role: str) -> Callable[..., Array]:
    what = f"{role} {name!r}"
    return lambda *arguments: as_shape(function(*arguments), (), what, _REMEDIES[role])


def trace_adjustment(
    function: Callable[..., Array], name: str, x64: bool, *example: Any, role: str = Method.role
) -> Traced:
    """A user's `function`, traced at arguments like `example` and checked to return a scalar.

    `x64` chooses the precision. Errors call it by its `role` and `name`.
    """
    return Traced(_checked(function, name, role), f"{role} {name!r}", *example, x64=x64)


def expecting(adjustment: Traced, point: Any) -> bool:
    """Whether a user's adjustment, traced at this point, takes expectations."""
    return adjustment.reads(point._profile.likelihood.for_expectations)


@dataclasses.dataclass(frozen=True)
class FromSample:
    """A user's estimator. `function(sample)` is (all the numbers, None) or (None, one value).

    That value is of ψ; or if `first`, of the parameter whose log is the model's first coordinate.
    The other parameters are then at their restricted MLE.
    """

    function: Callable[[Any], tuple[Leaf, Leaf]]
    first: bool = False

    def __call__(self, profile: Profile, mle: Estimate, search: Search) -> Estimate:
        likelihood = profile.likelihood
        theta, value, start = _applied(self.function, likelihood, mle)
        if theta is None:
            held = Profile(likelihood) if self.first else profile
            position = arrays().log(value) if self.first else profile.position_at(value)
            theta = held.restricted(position, start, search)
        status = _unless_hopeless(mle)
        return conclude(position_of(profile.chart, theta), theta, status)


@piece("function")
def _applied(function: Any, likelihood: Likelihood, mle: Estimate) -> tuple[Leaf, Leaf, Leaf]:
    numbers, value = function(likelihood.sample)
    if numbers is not None:
        return likelihood.chart.theta_of(numbers), None, None
    return None, value, select(mle.failed, likelihood.start()[0], mle.theta)


def _unless_hopeless(mle: Estimate) -> Leaf:
    """The status for a method that needs no MLE: OK, unless the sample admits no estimate."""
    xp = arrays()
    return xp.where(xp.isin(mle.status, np.array(HOPELESS)), mle.status, Status.OK).astype(np.int32)


def _product_of_spacings(profile: Profile, mle: Estimate, search: Search) -> Estimate:
    """Cheng and Amin's (1983) estimate, which may exist where the MLE does not."""
    found = maximum_likelihood(profile.likelihood.by_spacings(), search, _unless_hopeless(mle))
    return conclude(position_of(profile.chart, found.theta), found.theta, found.status)


def _on_expectations(name: str, description: str, **how: Any) -> Method:
    return Method(name, description, needs="expectations", expectations=True, **how)


MLE = Method("mle", "maximum likelihood")
GENERAL = {
    entry.name: entry
    for entry in (
        MLE,
        Method("cox-reid", "Cox-Reid adjusted likelihood", cox_reid),
        _on_expectations(
            "severini",
            "modified likelihood, by expected covariances",
            adjustment=barndorff_nielsen.severini,
        ),
        Method(
            "severini-empirical",
            "modified likelihood, by empirical covariances",
            barndorff_nielsen.severini_empirical,
            needs="terms",
        ),
        _on_expectations(
            "cox-snell",
            "the MLE less its first-order bias",
            estimator=bias.cox_snell,
            moves_interest=True,
        ),
        _on_expectations("firth", "Firth's bias-reducing score", estimator=bias.firth),
        _on_expectations("median", "the median bias-reducing score", estimator=bias.median),
        Method(
            "mps",
            "maximum product of spacings",
            estimator=_product_of_spacings,
            needs="spacings",
            rescues=True,
        ),
    )
}
