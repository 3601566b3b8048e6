"""The one way from a likelihood to an estimate: for a fit, a row of a batch, and a replicate.

The MLE comes first, and the method sets out from it. Where the adjusted likelihood of "auto" has no
maximum, or runs away, the next best method is taken.
"""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jweibull.engine.estimate import Estimate, overrule
from jweibull.engine.maximum import maximum_likelihood
from jweibull.engine.methods import Method
from jweibull.engine.profile import Profile, Search, expand
from jweibull.errors import Status
from jweibull.numerics.loops import arrays, frozen, is_hosted, select
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import search as repeated_search

# The most that ℓ may fall from the MLE, per parameter. A sound adjustment costs about ½ or less.
_LARGEST_DROP = 3.5


class Solved(NamedTuple):
    own: Estimate  # by the method that was taken
    mle: Estimate  # in the model's own chart
    number: Leaf  # the index of the method that was taken, in `Method.chain`
    first_status: Leaf  # OK if the first method had an estimate, whether or not it ran away

    def reason(self, method: Method) -> str:
        """Why the first method was not taken, for one fit; empty if it was."""
        if self.number == 0:
            return ""
        *refused, taken = (repr(each.name) for each in method.chain[: int(self.number) + 1])
        ran_away = self.first_status == Status.OK
        fault = "runs away from the MLE" if ran_away else "has no maximum"
        also = "".join(f", and {name} does no better" for name in refused[1:])
        cause = f"the likelihood of {refused[0]} {fault} for this sample{also}"
        return f"{cause}, so the method is {taken}"


def solve(
    profile: Profile,
    method: Method,
    search: Search,
    known: Leaf = Status.OK,
    mle: Estimate | None = None,
) -> tuple[Profile, Solved]:
    """The profile as the method prepared it, and the estimates.

    `known` is the sample's status before any fit. `mle` saves finding that again.
    """
    mle = maximum_likelihood(profile.likelihood, search, known) if mle is None else mle
    ready = method.prepare(profile, mle)
    found = first_sound(method, ready, mle, lambda each, at: _estimate(each, ready, at, search))
    return ready, found._replace(own=overrule(found.own, known))


# On the host a posterior's rule adapts to it, which it could not do in one program.
@repeated_search("method", "search", is_short=lambda method, *_: method.prior is None)
def _estimate(method: Method, profile: Profile, mle: Estimate, search: Search) -> Estimate:
    return method.estimate(profile, mle, search)


def first_sound(
    method: Method, profile: Profile, mle: Estimate, attempt: Callable[[Method, Estimate], Estimate]
) -> Solved:
    """The estimate by the first of `method.chain` that has one, and stays near the MLE.

    `attempt(method, mle)` gives one method's. Where that is not needed it is passed a failed MLE.
    """
    xp, (first, *others) = arrays(), method.chain
    own = attempt(first, mle)
    found = Solved(own, mle, np.int32(0), own.status)
    for number, other in enumerate(others):
        if other.rescues:
            needed = mle.failed
        else:
            needed = ~mle.failed & (found.number == number) & ~_is_sound(profile, found.own, mle)
        if is_hosted() and not needed:
            break
        tried = attempt(other, overrule(mle, xp.where(needed, Status.OK, Status.NOT_APPLICABLE)))
        found = select(needed, found._replace(own=tried, number=np.int32(number + 1)), found)
    return found


def _is_sound(profile: Profile, own: Estimate, mle: Estimate) -> Leaf:
    likelihood, own, mle = frozen((profile.likelihood, own, mle))
    drop = mle.peak - expand(likelihood.bare(), own.theta).value
    near = drop < _LARGEST_DROP * profile.chart.size
    if profile.is_own:
        down, up = likelihood.plausible_moves
        near &= (mle.position - down < own.position) & (own.position < mle.position + up)
    return ~own.failed & near


def taken(method: Method, solved: Solved) -> Method:
    """One method with the adjustment that `solved` took, though that choice is traced."""
    if not any(each.adjustment for each in method.chain) or not method.fallbacks:
        return method.chain[0]
    if is_hosted():
        return method.chain[solved.number]

    def adjustment(point: Any) -> Array:
        branches = [each.adjustment or _nothing for each in method.chain]
        return lax.switch(solved.number, branches, point)

    return dataclasses.replace(method, adjustment=adjustment, fallbacks=())


def _nothing(point: Any) -> Array:
    return jnp.zeros(())
