"""Any law with a scale, under a stress that changes in steps: cumulative exposure (Nelson, 1980).

A unit's age is the time that it would have taken at the stress of its first step:

    age(t) = Σ pace × (the time spent in the step by t),    pace = first scale / the step's scale.
"""

import jax.numpy as jnp
from jax import Array

from jweibull.engine.parameters import Params
from jweibull.errors import DataError
from jweibull.lifetime.data.steps import NEVER
from jweibull.lifetime.laws.law import LargerModel, Law
from jweibull.numerics.quadrature import unit_rule
from jweibull.numerics.trees import Leaf

BY_STEP = ("step ends", "step paces")  # in `p`, with the steps on their last axis
_SHARES, _WEIGHTS = unit_rule(401)


def check_steppable(law: Law) -> None:
    if law.acts_on != "scale" or law.components or law.signed or law.clustered:
        raise DataError(
            f"stresses in steps are for one law with a scale, and not for this {law.title}: use a "
            "plain model, or model='limited'"
        )


def under_steps(law: Law, p: Params, ends: Leaf, scales: Leaf) -> tuple[Law, Params]:
    """From the parameters in the first step; and each step's end and scale, on the last axis."""
    check_steppable(law)
    paces = p["scale"][..., None] / scales
    return _UnderSteps(law), p | dict(zip(BY_STEP, (ends, paces), strict=True))


class _UnderSteps(LargerModel):
    @staticmethod
    def _steps(p: Params) -> tuple[Array, Array, Array]:
        """Each one's start, end and pace."""
        ends, paces = (p[name] for name in BY_STEP)
        return jnp.concatenate([0 * ends[..., :1], ends[..., :-1]], axis=-1), ends, paces

    @staticmethod
    def _own(p: Params) -> Params:
        return {name: value for name, value in p.items() if name not in BY_STEP}

    def _aged(self, p: Params, y: Array) -> tuple[Array, Array]:
        """The log of the age at the log time y, and the pace then."""
        starts, ends, paces = self._steps(p)
        time = jnp.exp(jnp.minimum(y, 400.0))[..., None]
        # A time that is on an end, but for rounding, is in the step that ends there.
        begun, over = (time > each * (1 + 1e-12) for each in (starts, ends))
        spent = jnp.where(begun, jnp.where(over, ends, time) - starts, 0.0)
        return jnp.log((paces * spent).sum(axis=-1)), (paces * (begun & ~over)).sum(axis=-1)

    def log_survival(self, p: Params, y: Array) -> Array:
        return self.base.log_survival(self._own(p), self._aged(p, y)[0])

    def log_density(self, p: Params, y: Array) -> Array:
        log_age, pace = self._aged(p, y)
        return self.base.log_density(self._own(p), log_age) + jnp.log(pace) + y - log_age

    def _ages_at_starts(self, p: Params) -> Array:
        starts, ends, paces = self._steps(p)
        gained = jnp.cumsum(paces * (ends - starts), axis=-1)
        return jnp.concatenate([0 * gained[..., :1], gained[..., :-1]], axis=-1)

    def time_at(self, p: Params, hazard: Array) -> Array:
        (starts, ends, paces), age = self._steps(p), self.base.time_at(self._own(p), hazard)
        left = (jnp.minimum(age, NEVER)[..., None] - self._ages_at_starts(p)) / paces
        return jnp.where(age < jnp.inf, jnp.clip(left, 0, ends - starts).sum(axis=-1), age)

    def mean(self, p: Params) -> Array:
        """Each step adds the mean age that a unit gains in it, over its pace."""
        (starts, _, paces), own = self._steps(p), self._own(p)
        real = starts < NEVER * 1e-50
        ages = jnp.where(real, self._ages_at_starts(p), 1.0)
        y = jnp.log(jnp.maximum(ages, 1e-200)[..., None] * _SHARES)
        survival = jnp.exp(
            self.base.log_survival({n: v[..., None, None] for n, v in own.items()}, y)
        )
        whole = self.base.mean(own)[..., None]
        before = jnp.where(real, ages * (survival @ _WEIGHTS), whole)
        after = jnp.concatenate([before[..., 1:], whole + 0 * ages[..., :1]], axis=-1)
        return jnp.where(real, (after - before) / paces, 0.0).sum(axis=-1)
