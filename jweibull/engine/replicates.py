"""Drawing samples from a model, and fitting them: for a study, and for any resampling of a fit."""

import dataclasses
from collections.abc import Callable
from typing import Any, Self

import jax
import jax.numpy as jnp
from jax import Array

from jweibull.engine.charts import Focus, Theta
from jweibull.engine.estimate import Estimate
from jweibull.engine.likelihood import Likelihood
from jweibull.engine.maximum import drop_from_supremum, maximum_likelihood
from jweibull.engine.pivots.signed_root import signed_root
from jweibull.engine.profile import STUDY, Profile
from jweibull.engine.together import heights
from jweibull.errors import Status
from jweibull.numerics.random import Key
from jweibull.numerics.trees import Leaf
from jweibull.runtime.blocks import Blocking


class Sampler:
    """How a sample is drawn, at the parameters `theta` of `chart`. Subclasses are pytrees."""

    chart: Any
    theta: Theta
    brief = False  # whether the study will take less time to run than to compile

    def values(self, model: Any) -> int:
        """How many numbers the largest array holds, when one replicate is fitted by `model`."""
        raise NotImplementedError

    def draw(self, key: Key) -> Any:
        """The sample for this replicate's `key`."""
        raise NotImplementedError

    def replicate(self, key: Key, model: Any) -> tuple[Any, Leaf]:
        """The likelihood `model` with a new sample, and that sample's status before any fit."""
        raise NotImplementedError

    def plan_like(self, likelihood: Any, theta: Theta) -> Plan:
        """The plan that would resample the replicate in `likelihood`, with θ for the truth."""
        raise NotImplementedError

    def expecting(self, model: Any) -> Likelihood | None:
        """`model`, with expectations over this sampler's own design; None if it has none."""
        raise NotImplementedError

    def distances(self, likelihood: Any, estimate: Estimate) -> Array | None:
        """The mean and the largest gap between the true and the fitted CDFs, if there are CDFs."""
        return None

    def counts(self, likelihood: Any, truth: Theta = None) -> Array | None:
        """The events and units of each group or level, if any: as seen, or expected at `truth`."""
        return None


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Plan:
    """Samples from `sampler`, each fitted by `model`, which need not be the true one."""

    sampler: Sampler
    model: Likelihood
    by_spacings: bool = dataclasses.field(default=False, metadata={"static": True})

    def replicate(self, key: Key) -> tuple[Any, Leaf]:
        """One sample's likelihood, and its status before any fit."""
        likelihood, known = self.sampler.replicate(key, self.model)
        return likelihood.by_spacings() if self.by_spacings else likelihood, known

    def focused(self, key: Key, focus: Focus) -> tuple[Profile, Leaf]:
        """`replicate`, with the likelihood as the profile of `focus`."""
        likelihood, known = self.replicate(key)
        focus, known = self.admitted(likelihood, focus, known)
        return Profile(likelihood, focus), known

    @staticmethod
    def admitted(likelihood: Likelihood, focus: Focus, known: Leaf) -> tuple[Focus, Leaf]:
        """The focus for this sample, and `known`, made a failure if ψ is not estimable."""
        estimable = focus.is_estimable(likelihood.chart)
        if estimable is not True:
            known = jnp.where(
                (known == Status.OK) & jnp.logical_not(estimable), Status.INFINITE_SCALE, known
            )
        return focus.within(likelihood.chart), known

    def truth(self, likelihood: Likelihood) -> Theta:
        """The true θ in a replicate's own chart, if the model that is fitted is the true one."""
        return likelihood.chart.carried(self.sampler.theta, self.sampler.chart)

    def at_the_truth(self, key: Key) -> tuple[Likelihood, Theta]:
        """One sample's likelihood in the sampler's own chart, and the true θ."""
        drawn = self.replicate(key)[0]
        likelihood = drawn.holding(drawn.sample, self.sampler.chart).bare()
        return likelihood, self.truth(likelihood)

    def spaced(self, by_spacings: bool) -> Self:
        """The plan with the product of spacings in place of the likelihood, if `by_spacings`."""
        return dataclasses.replace(self, by_spacings=by_spacings)

    @property
    def values(self) -> int:
        """How many numbers the largest array holds, when one replicate is fitted."""
        return self.sampler.values(self.model)

    def blocking(
        self,
        replicates: int,
        size: int | None = None,
        effort: int = 1,
        brief: bool = False,
        method_count: int = 1,
    ) -> Blocking:
        """How to split so many `replicates` into blocks, of `size` each if that is given.

        The largest array is `effort` times that of a plain fit. `brief` is as for a `Sampler`.
        """
        return Blocking.for_values(
            effort * self.values,
            size,
            brief or self.sampler.brief,
            searches=self.model.starts_at_once,
            uneven=self.model.has_long_searches,
            replicates=replicates,
            cost=method_count * self.model.relative_cost,
        )


def resampled_root(key: Key, plan: Plan, focus: Focus) -> Array:
    """The signed root r at the true ψ, for one sample drawn from the plan.

    In the parametric bootstrap, its quantiles replace the normal ones (Jeng and Meeker, 2000).
    """
    profile, known = plan.focused(key, focus)
    mle, truth = (
        maximum_likelihood(profile.likelihood, STUDY, known),
        plan.truth(profile.likelihood),
    )
    position = profile.chart.position(truth)
    (there,) = heights(profile, [None], position, mle, STUDY, truth)
    return signed_root(position - profile.chart.position(mle.theta), mle.peak - there)


def limiting_root(key: Key, plan: Plan, focus: Focus, skip: Leaf = False) -> Array:
    """`resampled_root` for a sample that has no MLE, from the supremum of its likelihood.

    Such samples are the most extreme, so leaving them out would shorten the interval. It is NaN if
    the supremum is not finite.
    """
    likelihood, truth = plan.at_the_truth(key)
    profile = Profile(likelihood, focus.within(likelihood.chart))
    position = profile.chart.position(truth)
    farthest, drop = drop_from_supremum(profile, position, truth, skip)
    return signed_root(position - profile.chart.position(farthest), drop)


def resampled(
    statistic: Callable[..., Array],
    limit: Callable[..., Array],
    key: Key,
    plan: Plan,
    asked: Any,
    draws: int,
) -> Array:
    """Within a replicate of a study: `statistic(key, plan, asked)` for each of its own resamples.

    For a resample that has no MLE, `limit` gives the statistic from the likelihood's supremum.
    """

    def of_one(number: Array) -> Array:
        own = key._replace(resample=number)
        found = statistic(own, plan, asked)
        if plan.by_spacings:
            return found
        return jnp.where(jnp.isnan(found), limit(own, plan, asked, ~jnp.isnan(found)), found)

    return jax.vmap(of_one)(jnp.arange(1, draws + 1))


def critical_value(ordered: Leaf, probability: Leaf) -> Array:
    """The quantile at `probability` of B bootstrap roots, `ordered` with any NaN last.

    It is the order statistic (B + 1) × `probability`, which is exact for a true pivot.
    """
    size = jnp.isfinite(ordered).sum()
    place = jnp.clip((size + 1) * probability - 1, 0, size - 1)
    return jnp.interp(place, jnp.arange(ordered.size), jnp.where(jnp.isnan(ordered), 0, ordered))
