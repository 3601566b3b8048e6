"""When a unit that failed would have been censored, judging by the survivors."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jweibull.numerics.trees import Leaf

_CERTAIN = 40.0  # a step in the hazard that no uniform's reaches


class CensoringCurve(NamedTuple):
    """The Kaplan–Meier curve of each group's censoring times, with failures as its survivors."""

    own: Leaf  # by row: a survivor's log time, and NaN for a failure
    place: Leaf  # by row: where it stands in the arrays below, which are in order of group and time
    log_times: Leaf
    groups: Leaf
    hazard: Leaf  # of censoring, cumulative

    @classmethod
    def of(cls, log_time: Array, failed: Leaf, count: Leaf, group: Leaf) -> CensoringCurve:
        """An interval-censored unit was on test until its interval's end."""
        survived = ~jnp.broadcast_to(failed, count.shape)
        group = jnp.where(count > 0, group, -1).ravel()
        # At a tie the failure comes first, whatever rounding has done to the two times.
        order = jnp.lexsort((survived.ravel(), (log_time + 1e-11 * survived).ravel(), group))
        group, weight = group[order], count.ravel()[order]
        passed = jnp.cumsum(weight)
        later = passed[jnp.searchsorted(group, group, side="right") - 1] - passed
        steps = jnp.minimum(jnp.log1p(weight / jnp.maximum(later, 1e-20)), _CERTAIN)
        hazard = jnp.cumsum(steps * survived.ravel()[order])
        place = jnp.zeros_like(order).at[order].set(jnp.arange(order.size)).reshape(count.shape)
        own = jnp.where(survived, log_time, jnp.nan)
        return cls(own, place, log_time.ravel()[order], group, hazard)

    def after(self, hazard: Leaf) -> Array:
        """Each row's log censoring time: for a failure, when `hazard` more has passed, or inf."""
        method = "compare_all" if self.hazard.size <= 128 else "scan"
        found = jnp.searchsorted(self.hazard, self.hazard[self.place] + hazard, method=method)
        last = jnp.minimum(found, self.hazard.size - 1)
        within = (found == last) & (self.groups[last] == self.groups[self.place])
        later = jnp.where(within, self.log_times[last], jnp.inf)
        return jnp.where(jnp.isnan(self.own), later, self.own)
