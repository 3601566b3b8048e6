"""What the classical estimators share: each is a function of standardised rows."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jweibull.engine.estimate import Estimate, conclude
from jweibull.engine.profile import Profile
from jweibull.lifetime.data.rows import Rows
from jweibull.lifetime.weibull.family_chart import FamilyTheta
from jweibull.lifetime.weibull.family_likelihood import FamilyLikelihood
from jweibull.lifetime.weibull.starts import weibull_location


def estimate_of(shape: Array, offset: Array, status: Any) -> Estimate:
    log_shape = jnp.log(shape)
    return conclude(log_shape, FamilyTheta(log_shape, offset), status)


def with_weibull_scale(rows: Rows, shape: Array, status: Any) -> Estimate:
    """The scale is the restricted estimate at this shape."""
    return estimate_of(shape, weibull_location(rows, shape), status)


def life_of(profile: Profile) -> FamilyLikelihood:
    assert isinstance(profile.likelihood, FamilyLikelihood)
    return profile.likelihood
