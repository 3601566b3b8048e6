"""A user's model with its data, as a likelihood for the engine.

Expectations come from the model's quadrature, or else from one seeded set of draws. Those are made
at an anchor, and weighted by their likelihood for any truth near it, so an expectation is smooth
in the truth even where the draws are not.
"""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jweibull.custom.binding import NO_DRAW, NO_TERMS, Functions, merged
from jweibull.engine.likelihood import Covariances, Likelihood, Paths
from jweibull.engine.pivots.choice import Irregularity
from jweibull.engine.vector_chart import VectorChart
from jweibull.errors import DataError, Status
from jweibull.numerics.arrow import Arrow, Strata
from jweibull.numerics.derivatives import partial_derivatives
from jweibull.numerics.linear import Blocks
from jweibull.numerics.loops import frozen
from jweibull.numerics.newton import Expansion
from jweibull.numerics.random import Key
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import piece
from jweibull.runtime.lanes import side_by_side

_MOST_HELD = 2**22  # values; larger sets of draws are made again in batches whenever needed
_FEW = 3  # numbers, whose derivatives are quicker taken one by one
_PARTS = 10  # of the draws, for the jackknife


class _Anchor(NamedTuple):
    theta: Leaf
    samples: Any  # None if they are too large to hold
    values: Leaf  # the log-likelihood of each, there


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class UserLikelihood(Likelihood):
    functions: Functions = dataclasses.field(metadata={"static": True})
    own_chart: VectorChart
    data: list[Leaf]
    key: Key | None = None
    kept: Leaf = None  # for each draw, 1 or 0
    anchor: _Anchor | None = None
    weights: Leaf = None  # of the terms
    # From a replicate's data to its start, if that is not the chart's own.
    starter: Any = dataclasses.field(default=None, metadata={"static": True})

    foreign = True

    @property
    def chart(self) -> VectorChart:
        return self.own_chart

    @property
    def sample(self) -> list[Leaf]:
        return self.data

    def of(self, sample: list[Leaf]) -> UserLikelihood:
        found = dataclasses.replace(self, data=sample)
        return found if self.starter is None else found.starting_at(self.starter(sample))

    def holding(self, sample: list[Leaf], chart: VectorChart) -> UserLikelihood:
        return dataclasses.replace(self, data=sample, own_chart=chart)

    def starting_at(self, numbers: Leaf) -> UserLikelihood:
        chart = dataclasses.replace(self.chart, given=numbers)
        return dataclasses.replace(self, own_chart=chart, starter=None)

    def start(self) -> tuple[Array, Leaf]:
        return self.chart.start(), np.int32(Status.OK)

    @property
    def simulates(self) -> bool:
        """Whether its expectations have Monte Carlo error."""
        return self.functions.quadrature is None and self.functions.draw is not None

    @property
    def has_exact_expectations(self) -> bool:  # type: ignore[override]
        return self.functions.quadrature is not None

    def bare(self) -> UserLikelihood:
        return dataclasses.replace(self, key=None, kept=None, anchor=None)

    @property
    def count(self) -> Leaf:
        return 1.0 if self.weights is None else self.weights

    def reweighted(self, more: Leaf) -> UserLikelihood:
        return dataclasses.replace(self, weights=1 + more)

    def _terms(self, theta: Any, data: list[Leaf]) -> Array:
        return self.functions.terms(self.chart.params(theta), data)

    def value(self, theta: Any) -> Array:
        return self._terms(theta, self.data).sum() if self.weights is None else super().value(theta)

    def terms(self, theta: Array) -> Array:
        if not self.functions.by_unit:
            raise DataError(f"this needs each unit's own score: {NO_TERMS}")
        return self._terms(theta, self.data)

    @property
    def strata(self) -> Strata | None:  # type: ignore[override]
        return self.chart.parameters.strata

    def expand(self, theta: Array) -> Expansion:
        if theta.size > _FEW or any(block.shape for block in self.chart.parameters.blocks):
            return super().expand(theta)
        total, slopes, curvatures = partial_derivatives(lambda *at: self.value(at), *theta)
        return Expansion(total, jnp.array(slopes), Blocks.of(-jnp.array(curvatures)))

    def irregularity(self, mle: Any, cautious: bool) -> Leaf:
        return _on_a_bound(self.chart, mle.theta) if self.chart.has_folds else Irregularity.NONE

    def anchored(self, theta: Array) -> UserLikelihood:
        if not self.simulates or self.kept is None:
            return self
        loose = dataclasses.replace(self, anchor=None)
        return dataclasses.replace(self, anchor=frozen(_anchor(loose, frozen(theta))))

    @property
    def for_expectations(self) -> Any:
        return self.anchor, self.key, self.kept

    @property
    def jackknife_parts(self) -> int:  # type: ignore[override]
        return _PARTS * self.simulates

    def leaving_out(self, part: Leaf) -> UserLikelihood:
        return dataclasses.replace(self, kept=1.0 * (part != np.arange(len(self.kept)) % _PARTS))

    def expected(self, theta: Array, truth: Array) -> Array:
        if self.functions.quadrature is not None:
            samples, weights = self.functions.quadrature(self.chart.params(truth), self.data)
            terms = jax.vmap(lambda drawn: self._terms(theta, merged(drawn, self.data)))(samples)
            return jnp.sum(weights.T * terms.T)
        values, true_values = self._each(lambda value: (value(theta), value(truth)))
        return self._weights(true_values) @ values

    def expected_covariances(self, paths: Paths) -> Covariances:
        if not self.simulates:
            return super().expected_covariances(paths)

        def expand(value: Callable[[Array], Array]) -> Any:
            return [
                jax.value_and_grad(lambda step, path=path: value(path(step)))(jnp.zeros(paths.size))
                for path in (paths.here, paths.at_mle)
            ]

        # That is the default's answer, at the cost of one gradient a draw and not of `size`.
        (values, scores), (true_values, true_scores) = self._each(expand)
        weights = self._weights(true_values)
        weighted = (true_scores - weights @ true_scores).T * weights
        with_value = weighted @ (values - weights @ values)
        if paths.strata is None:
            return Covariances(with_value, weighted @ scores)
        return Covariances(with_value, Arrow.of_products(weighted.T, scores, paths.strata))

    @property
    def is_empirical(self) -> bool:  # type: ignore[override]
        return not self.functions.has_expectations

    def for_empirical_roots(self, mle: Array) -> UserLikelihood:
        if not self.functions.by_unit:
            return self.for_roots(mle)
        return dataclasses.replace(
            self.bare(), functions=dataclasses.replace(self.functions, draw=None, quadrature=None)
        )

    def _weights(self, true_values: Array) -> Array:
        assert self.anchor is not None
        log_ratios = true_values - self.anchor.values
        weights = self.kept * jnp.exp(log_ratios - lax.stop_gradient(log_ratios.max()))
        return weights / weights.sum()

    def _each(self, function: Callable[[Callable[[Array], Array]], Any]) -> Any:
        """`function(log_likelihood)` for the log-likelihood of each draw."""
        if self.functions.draw is None or self.anchor is None:
            raise DataError(f"this needs expectations: {NO_DRAW}")
        theta, samples, _ = self.anchor

        def of_sample(drawn: list[Leaf | None]) -> Any:
            return function(lambda at: self._terms(at, merged(drawn, self.data)).sum())

        if samples is not None:
            return jax.vmap(of_sample, axis_size=len(self.kept))(samples)
        again = jax.checkpoint(lambda words: of_sample(self.draw(theta, words)))
        return lax.map(
            again, self._words(), batch_size=max(_MOST_HELD // 8 // values_in(self.data), 1)
        )

    def _words(self) -> Array:
        assert self.key is not None
        keys = jax.random.split(jax.random.fold_in(self.key.for_jax(), 1), len(self.kept))
        return jax.random.key_data(keys)

    def draw(self, theta: Array, words: Array) -> list[Leaf | None]:
        assert self.functions.draw is not None
        return self.functions.draw(self.chart.params(theta), words, frozen(self.data))


def values_in(arrays: list[Leaf]) -> int:
    return max([1, *(array.size for array in arrays)])


@piece()
def _on_a_bound(chart: VectorChart, theta: Leaf) -> Leaf:
    return chart.ends_reached(theta).any() * np.int32(Irregularity.ON_A_BOUND)


@piece()
def _anchor(likelihood: UserLikelihood, theta: Leaf) -> _Anchor:
    samples = None
    if len(likelihood.kept) * values_in(likelihood.data) <= _MOST_HELD:
        samples = side_by_side(lambda words: likelihood.draw(theta, words), likelihood._words())
    held = dataclasses.replace(likelihood, anchor=_Anchor(theta, samples, None))
    return _Anchor(theta, samples, held._each(lambda value: value(theta)))
