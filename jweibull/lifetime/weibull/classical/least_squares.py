"""Rank regression: a straight line through the probability plot (Rahman and Pearson, 2003)."""

import dataclasses

import jax.numpy as jnp

from jweibull.engine.estimate import Estimate
from jweibull.engine.profile import Profile, Search
from jweibull.lifetime.weibull.classical.ranks import in_order, plotting_positions, screen_failures
from jweibull.lifetime.weibull.classical.shapes import estimate_of, life_of


@dataclasses.dataclass(frozen=True)
class RankRegression:
    """Of the log times V on their plotted quantiles W if `of_time`, and otherwise of W on V."""

    of_time: bool
    positions: str = "mean"

    def __call__(self, profile: Profile, mle: Estimate, search: Search) -> Estimate:
        rows = in_order(life_of(profile).rows)
        weight = rows.count * rows.failed / rows.failures
        v, w = (
            rows.log_time,
            life_of(profile).family.quantile(plotting_positions(rows, self.positions)),
        )
        v_mean, w_mean = jnp.sum(weight * v), jnp.sum(weight * w)
        covariance = jnp.sum(weight * (v - v_mean) * (w - w_mean))
        if self.of_time:
            shape = jnp.sum(weight * (w - w_mean) ** 2) / covariance
        else:
            shape = covariance / jnp.sum(weight * (v - v_mean) ** 2)
        return estimate_of(shape, (v_mean - w_mean / shape)[None], screen_failures(rows))
