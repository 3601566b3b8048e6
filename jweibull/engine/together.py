"""Several adjusted likelihoods of one sample, with their work shared.

With a closed-form restricted MLE, they share their sums over units at any one position. So all are
evaluated at the same two positions, and each maximum is interpolated. Any whose error exceeds the
tolerance is searched for as usual, and so is any that may not be smooth.
"""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jweibull.engine import closed_form
from jweibull.engine.charts import Theta
from jweibull.engine.closed_form import objective, prepared
from jweibull.engine.estimate import Estimate
from jweibull.engine.maximum import height, maximum_adjusted
from jweibull.engine.point import Adjustment, is_smooth
from jweibull.engine.profile import Profile, Search
from jweibull.numerics.derivatives import Elementwise, taylor
from jweibull.numerics.elementary import any_lane, stored
from jweibull.numerics.interpolation import interpolated_peak
from jweibull.numerics.roots import Peak, Probe

_GOOD_START = 1e-3  # an interpolated maximum with a smaller error is where its search starts


def heights(
    profile: Profile,
    adjustments: Sequence[Adjustment | None],
    position: Array,
    mle: Estimate,
    search: Search,
    start: Theta = None,
) -> list[Array]:
    """Each adjusted profile log-likelihood at `position`, sought from `start` or the MLE."""
    if profile.closed_form:
        functions = [objective(profile, each, mle.theta) for each in adjustments]
        return prepared(lambda x: [function(x) for function in functions], search)(position)
    if not any(adjustments):  # the value's error is of higher order than the last step's
        search = search._replace(tolerance=search.tolerance ** (2 / 3))
    climb = profile.at(position, mle.theta if start is None else start, search, mle.failed)
    return [height(profile, each, climb, mle.theta) for each in adjustments]


def maxima_adjusted(
    profile: Profile, adjustments: Sequence[Adjustment], mle: Estimate, search: Search
) -> list[Estimate]:
    """`maximum_adjusted` for each adjustment, to the same tolerance. Not differentiable."""
    smooth = list(filter(is_smooth, adjustments))
    # float32 is too coarse to interpolate.
    if len(smooth) < 2 or not profile.closed_form or mle.position.dtype == np.float32:
        return [maximum_adjusted(profile, each, mle, search) for each in adjustments]
    shared = iter(_together(profile, smooth, mle, search))
    return [
        next(shared) if each in smooth else maximum_adjusted(profile, each, mle, search)
        for each in adjustments
    ]


def _together(
    profile: Profile, adjustments: Sequence[Adjustment], mle: Estimate, search: Search
) -> list[Estimate]:
    functions = [objective(profile, each, mle.theta) for each in adjustments]
    guess, error = _interpolated(profile, functions, mle, search)
    settled = (error < search.tolerance) | mle.failed

    def search_for_the_rest() -> Peak:
        ready = [prepared(function, search) for function in functions]
        found = closed_form.seek_peak(
            profile,
            lambda x: _stacked([function(x[i]) for i, function in enumerate(ready)]),
            jnp.where(error < _GOOD_START, guess.x, mle.position),
            settled,
            search,
            adjusted=True,
        )
        return jax.tree.map(lambda old, new: jnp.where(settled, old, new), guess, found)

    peaks = lax.cond(any_lane(~settled), search_for_the_rest, lambda: guess)
    estimates = jax.vmap(lambda peak: closed_form.at_peak(profile, peak, mle.status, True))(peaks)
    return [jax.tree.map(lambda part, i=i: part[i], estimates) for i in range(len(functions))]


def _interpolated(
    profile: Profile, functions: Sequence[Elementwise], mle: Estimate, search: Search
) -> tuple[Peak, Array]:
    every = prepared(lambda x: [function(x) for function in functions], search)

    def probe(x: Array) -> Probe:
        return Probe(x, *(_stacked(list(map(stored, part))) for part in taylor(every, x)))

    hints = profile.likelihood.hints()
    farthest = mle.position - hints.tilt / mle.curvature
    probes = jax.vmap(probe)(_stacked([mle.position, farthest]))
    first, second = (Probe(*(part[i] for part in probes)) for i in (0, 1))
    peak, error = interpolated_peak(first, second, hints.flat)
    return peak, stored(error)


def _stacked(values: Sequence[Array]) -> Array:
    """`jnp.stack` would move the axis of replicates under `vmap`, and cost a transposition."""
    return jnp.concatenate([value[None] for value in values])
