"""An adjusted likelihood whose maximum has almost no bias in the shape, in any design.

Like Yang and Lin's, it is Cox–Reid less a charge on log shape. Their charge is a rule, found by
simulation. This one is computed for the sample: it gives the adjustment, at the MLE, the slope that
Firth's (1993) score has along the profile, and so removes the bias of order 1/n. Where the
Weibull's exact pivots hold, it removes all the bias.
"""

import dataclasses

import jax.numpy as jnp
from jax import Array

from jweibull.engine.adjustments.bias import slope_without_bias
from jweibull.engine.adjustments.cox_reid import cox_reid
from jweibull.engine.closed_form import objective
from jweibull.engine.estimate import Estimate
from jweibull.engine.maximum import along_profile, ridge_at
from jweibull.engine.profile import Profile, Search
from jweibull.lifetime.schemes.repetition import SameResiduals, is_large, watch_or_outcomes
from jweibull.lifetime.weibull.conditional import tabulate
from jweibull.lifetime.weibull.family_chart import FamilyTheta
from jweibull.lifetime.weibull.family_likelihood import FamilyLikelihood
from jweibull.lifetime.weibull.family_point import FamilyPoint
from jweibull.numerics.derivatives import derivative
from jweibull.numerics.elementary import stored
from jweibull.numerics.loops import arrays
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import piece

# Where the censoring is estimated, a first-order correction goes a little too far, so it is
# scaled by r/(r + this), for r failures. docs/methods.md judges these on other designs.
_DAMPING = {"multiple": 0.25, "interval": 0.7}


def unbiased(point: FamilyPoint) -> Array:
    charge = point._profile.likelihood.charge  # type: ignore[attr-defined]
    return cox_reid(point) - charge * jnp.log(point.shape)


def charged(profile: Profile, mle: Estimate) -> Profile:
    """The profile, with the charge that `unbiased` reads."""
    likelihood = profile.likelihood
    assert isinstance(likelihood, FamilyLikelihood)

    likelihood = dataclasses.replace(likelihood, raw=None)

    def with_charge(charge: Leaf) -> Profile:
        return Profile(dataclasses.replace(likelihood, charge=charge), profile.focus)

    if likelihood.closed_form and likelihood.rows.pivotal:
        return with_charge(_exact(likelihood.bare(), mle))
    free, drift = with_charge(arrays().zeros(())), ridge_at(profile, mle.theta).ridge.drift
    tilt = along_profile(free, unbiased, mle.theta, drift, mle.theta)[1]
    return with_charge(arrays().asarray(tilt - _wanted_slope(likelihood, mle.theta)))


@piece()
def _exact(likelihood: FamilyLikelihood, mle: Estimate) -> Leaf:
    wanted = tabulate(likelihood, mle, Search(1e-11), coarse=True).unbiased_shape
    return stored(derivative(objective(Profile(likelihood), cox_reid, mle.theta))(jnp.log(wanted)))


@piece()
def _wanted_slope(likelihood: FamilyLikelihood, mle: FamilyTheta) -> Leaf:
    """In log shape."""
    rows, lives, repetition = likelihood.rows, likelihood.lives(mle), None
    stopped = rows.scheme == "type1" and rows.log_entry is None and likelihood.stopping is not None
    if rows.pivotal:
        repetition = SameResiduals(lives.z(rows.log_time))
    elif not stopped or is_large(rows):
        repetition = watch_or_outcomes(rows, lives, jnp.sqrt(rows.failures / rows.count.sum()))  # type: ignore[assignment]
    ready = likelihood.anchored(mle) if repetition is None else likelihood
    likelihood = dataclasses.replace(ready, repetition=repetition)
    wanted = mle.shape * slope_without_bias(Profile(likelihood), mle)
    if rows.scheme in _DAMPING and not rows.progressive:
        wanted *= rows.failures / (rows.failures + _DAMPING[rows.scheme])
    return stored(wanted)
