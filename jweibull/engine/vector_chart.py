"""The chart of a model whose θ is a vector, with a coordinate for each free parameter."""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jweibull.engine.charts import Chart
from jweibull.engine.parameters import Parameters, Params
from jweibull.engine.ranges import Closed, Range
from jweibull.numerics.trees import Leaf

_OFF_THE_FOLD = 1e-8  # θ is kept this far from a fold, where no quantity has a gradient
_CLEAR = 0.03  # this far from a fold, a climb away from it gains more than rounding


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class VectorChart(Chart):
    """A chart whose `move` adds to the vector θ, and reflects it at any folds."""

    parameters: Parameters = dataclasses.field(metadata={"static": True})
    given: Leaf  # every number: a fixed one's value, and the others' starting values

    @property
    def size(self) -> int:
        """The number of free parameters; if all are fixed, 1, for a coordinate ℓ ignores."""
        return max(len(self.parameters.free), 1)

    @property
    def has_folds(self) -> bool:  # type: ignore[override]
        return bool(np.isfinite(self._folds).any())

    @property
    def _folds(self) -> Leaf:
        return self.parameters.by_coordinate(lambda block: block.range.folds).T

    def position(self, theta: Array) -> Array:
        return theta[0]

    def natural(self, position: Leaf) -> Leaf:
        free = self.parameters.free
        return self.parameters.block_of(free[0]).range.value(position) if len(free) else position

    def move(self, theta: Array, step: Array) -> Array:
        return self._reflected(theta + step)

    def _reflected(self, theta: Array) -> Array:
        """The same parameters, with each coordinate between its folds."""
        if not self.has_folds:
            return theta
        low, high = self._folds
        theta = jnp.where(theta < low, 2 * low - theta, theta)
        theta = jnp.where(theta > high, 2 * high - theta, theta)
        inside = jnp.clip(theta, low + _OFF_THE_FOLD, high - _OFF_THE_FOLD)
        return theta + lax.stop_gradient(inside - theta)

    def unbounded_move(self, theta: Array, step: Array) -> Array:
        """Beside a fold the step is that of a softplus, and between two, of a logit."""
        if not self.has_folds:
            return self.move(theta, step)
        steps = list(step)
        for at, (low, high) in enumerate(self._folds.T):
            if np.isfinite(high - low):
                share = jnp.clip((theta[at] - low) / (high - low), _CLEAR, 1 - _CLEAR)
                moved = jax.nn.sigmoid(jnp.log(share / (1 - share)) + step[at])
                steps[at] = low + (high - low) * moved - theta[at]
            elif np.isfinite([low, high]).any():
                fold, side = (low, 1.0) if low > -np.inf else (high, -1.0)
                gap = jnp.maximum(side * (theta[at] - fold), 10 * _CLEAR)
                moved = jax.nn.softplus(gap + jnp.log(-jnp.expm1(-gap)) + step[at])
                steps[at] = fold + side * moved - theta[at]
        return self.move(theta, jnp.stack(steps))

    def off_folds(self, theta: Array) -> Array:
        low, high = self._folds
        near_low, near_high = theta < low + _CLEAR / 10, theta > high - _CLEAR / 10
        return self.move(theta, _CLEAR * (1.0 * near_low - near_high))

    def shift(self, theta: Array, step: Array) -> Array:
        return self._by_range(lambda kind, *parts: kind.shifted(*parts), theta, step)

    def sizes(self, theta: Array) -> Array:
        start = self.given[self.parameters.free]
        return self._by_range(lambda kind, *parts: kind.long_step(*parts), theta, start)

    def ends_reached(self, theta: Array) -> Array:
        """For each coordinate: −1 if it is on its lower bound, 1 on its upper, and otherwise 0."""

        def end(kind: Range, coordinates: Array) -> Array:
            return kind.end_reached(coordinates) if isinstance(kind, Closed) else 0 * coordinates

        return self._by_range(end, theta) if len(self.parameters.free) else 0 * theta

    def _by_range(self, function: Callable[..., Array], *vectors: Leaf) -> Array:
        """`function(range, *parts)` of each parameter's coordinates, joined."""
        if not len(self.parameters.free):
            return jnp.ones(1)
        blocks = [block for block in self.parameters.blocks if not block.held.all()]
        parts = [function(b.range, *(each[b.coordinates] for each in vectors)) for b in blocks]
        return jnp.concatenate(parts)

    def params(self, theta: Any) -> Params:
        """θ may also be a list of its coordinates, if each parameter is one number."""
        found = {}
        for name, shape, kind, numbers, free, held in self.parameters.blocks:
            if shape:
                found[name] = kind.values(theta[free], self.given[numbers], held).reshape(shape)
            else:
                found[name] = (
                    self.given[numbers.start] if held[0] else kind.value(theta[free.start])
                )
        return found

    def numbers(self, theta: Array) -> Array:
        return self._joined("values", theta)

    def free_numbers(self, theta: Array) -> Array:
        return self.numbers(theta)[self.parameters.free]

    def log_numbers(self, theta: Array) -> Array:
        logs = self.parameters.by_coordinate(lambda block: block.range.is_log_linear)
        return jnp.where(
            logs, self.positions(theta)[self.parameters.free], self.free_numbers(theta)
        )

    def positions(self, theta: Array) -> Array:
        """The position of every number, fixed or not."""
        return self._joined("positions", theta)

    def _joined(self, what: str, theta: Array) -> Array:
        parts = [
            getattr(kind, what)(theta[free], self.given[numbers], held)
            for _, _, kind, numbers, free, held in self.parameters.blocks
        ]
        return jnp.concatenate(parts)

    def estimates(self, theta: Array) -> Array:
        found = self.numbers(theta)
        if not self.has_folds:
            return found
        free, ends = self.parameters.free, self.ends_reached(theta)
        low, high = self.parameters.by_coordinate(lambda block: block.range.limits).T
        exact = jnp.where(ends == 0, found[free], jnp.where(ends > 0, high, low))
        return found.at[free].set(exact)

    def start(self) -> Array:
        """θ at the `given` numbers."""
        theta = self.theta_of(self.given)
        return self.off_folds(theta) if self.has_folds else theta

    def theta_of(self, numbers: Leaf) -> Array:
        parts = [b.range.coordinates(numbers[b.numbers], b.held) for b in self.parameters.blocks]
        return jnp.concatenate(parts) if len(self.parameters.free) else jnp.zeros(1)
