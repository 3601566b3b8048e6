"""A hypothesis as a constraint c(θ) = 0, and the maximum of the likelihood under it.

The points at which c is a multiple of its value at the MLE make a surface that passes through both
maxima. With that multiple as its interest parameter, the usual search along a profile serves.
"""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jweibull.engine.charts import Chart, Focus, Theta
from jweibull.engine.estimate import Estimate
from jweibull.engine.likelihood import Likelihood
from jweibull.engine.maximum import drop_from_supremum, height, rival
from jweibull.engine.profile import Profile, Search, expand, position_of
from jweibull.numerics import linear
from jweibull.numerics.derivatives import with_hessian, with_jacobian
from jweibull.numerics.linear import Blocks, join
from jweibull.numerics.loops import arrays, drive, select
from jweibull.numerics.newton import Expansion
from jweibull.numerics.roots import Outcome
from jweibull.numerics.trees import Leaf, alike, stacked
from jweibull.runtime.kernels import piece

_CORRECTIONS = 20  # of a step, to bring it back to the surface


class Constraint(NamedTuple):
    """The hypothesis that `foci` have these `values`. Like foci are stacked, and traced once."""

    foci: tuple[Focus, ...]
    values: tuple[Leaf, ...]

    @classmethod
    def of(cls, foci: Sequence[Focus], values: Sequence[Leaf]) -> Constraint:
        """The constraint that each focus has its value, a vector if its position is one."""
        groups = alike(foci)
        return cls(
            tuple(stacked([foci[at] for at in group]) for group in groups),
            tuple(np.array([values[at] for at in group], float) for group in groups),
        )

    @property
    def size(self) -> int:
        """The number of scalar constraints, d."""
        return sum(values.size for values in self.values)

    def __call__(self, chart: Chart, theta: Theta) -> Array:
        """c(θ): each quantity's position, less that of its hypothesised value."""

        def excess(focus: Focus, value: Array) -> Array:
            focus = focus.within(chart)
            return focus(chart, theta) - focus.position(value)

        return jnp.concatenate(
            [jax.vmap(excess)(*each).ravel() for each in zip(*self, strict=True)]
        )

    def is_estimable(self, chart: Chart) -> Array:
        """Whether every constrained quantity is estimable in this chart's sample."""
        each = [jax.vmap(lambda one: jnp.asarray(one.is_estimable(chart)))(f) for f in self.foci]
        return jnp.concatenate(each).all()

    def linearised(self, chart: Chart, theta: Theta) -> tuple[Array, Array]:
        """c(θ), and its Jacobian in the chart's moves."""
        zero = jnp.zeros(chart.size)
        return with_jacobian(lambda step: self(chart, chart.move(theta, step)), zero)


class Frame(NamedTuple):
    """Moves of the model's own chart, as columns."""

    along: Array  # which leave c as it is
    across: Array  # each of which adds 1 to one entry of c


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Departure(Focus):
    """The distance from the hypothesis: 0 under it, and the root of Wald's statistic at the MLE."""

    constraint: Constraint
    direction: Leaf  # c where the position is 1
    weights: Leaf  # the position is weights · c
    basis: Leaf  # of the moves that leave c as it is, at the MLE

    def __call__(self, chart: Chart, theta: Theta) -> Array:
        return self.weights @ self.constraint(chart, theta)

    def chart(self, own: Chart) -> Surface:
        return Surface(own, self)


@piece()
def _departure(constraint: Constraint, chart: Chart, mle: Theta, information: Blocks) -> Departure:
    excess, slopes = constraint.linearised(chart, mle)
    variance = jax.vmap(information.solve)(slopes) @ slopes.T
    errors = jnp.sqrt(linear.diagonal(variance))
    excess = jnp.where((jnp.abs(excess) > 1e-12 * errors).any(), excess, errors)
    weights = linear.solve(variance, excess)
    length, sizes = jnp.sqrt(excess @ weights), chart.sizes(mle)
    basis = sizes[:, None] * _null_space(slopes * sizes)
    return Departure(constraint, excess / length, weights / length, basis)


def _null_space(matrix: Array) -> Array:
    """An orthonormal basis of the null space, by pivoted Cholesky of the projection on to it."""
    rows, size = matrix.shape

    def take(left: Array, _: None) -> tuple[Array, Array]:
        lengths = linear.diagonal(left)
        column = left @ (np.arange(size) == jnp.argmax(lengths)) / jnp.sqrt(lengths.max())
        return left - jnp.outer(column, column), column

    projection = jnp.eye(size) - matrix.T @ linear.inverse(matrix @ matrix.T) @ matrix
    return lax.scan(take, projection, length=size - rows)[1].T


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Surface(Chart):
    """A chart of the departure, and then of each parameter that the hypothesis leaves free."""

    base: Chart
    departure: Departure

    @property
    def size(self) -> int:
        return 1 + self.departure.basis.shape[1]

    @property
    def own(self) -> Chart:
        return self.base

    def position(self, theta: Theta) -> Array:
        return self.departure(self.base, theta)

    def excess(self, theta: Theta, step: Array) -> Array:
        """c, after a move in the model's own chart."""
        return self.departure.constraint(self.base, self.base.move(theta, step))

    def frame(self, theta: Theta) -> Frame:
        """The moves at θ along and across the surfaces of constant c."""
        _, slopes = self.departure.constraint.linearised(self.base, theta)
        uphill, basis = (slopes * self.base.sizes(theta) ** 2).T, self.departure.basis
        across = uphill @ linear.inverse(slopes @ uphill)
        return Frame(basis - across @ (slopes @ basis), across)

    def _tangents(self, frame: Frame) -> Array:
        return jnp.column_stack([frame.across @ self.departure.direction, frame.along])

    def sizes(self, theta: Theta) -> Array:
        onward = self.frame(theta).across @ self.departure.direction
        return join(1 / jnp.abs(onward / self.base.sizes(theta)).max(), jnp.ones(self.size - 1))

    def move(self, theta: Theta, step: Array) -> Theta:
        frame, sizes = self.frame(theta), self.base.sizes(theta)
        goal = (self.position(theta) + step[0]) * self.departure.direction

        def correct(state: tuple[Array, Array]) -> tuple[Array, Array]:
            excess, slopes = with_jacobian(
                lambda more: self.excess(theta, state[0] + frame.across @ more), 0 * goal
            )
            change = frame.across @ linear.solve(slopes, goal - excess)
            return select(
                unsettled(state), (state[0] + change, jnp.abs(change / sizes).max()), state
            )

        def unsettled(state: tuple[Array, Array]) -> Array:
            return state[1] > 1e-8

        first = self._tangents(frame) @ step, jnp.full((), jnp.inf)
        state = drive(correct, unsettled, first, _CORRECTIONS)
        return self.base.move(theta, jnp.where(unsettled(state), jnp.nan, state[0]))

    def nearest(self, theta: Theta) -> Theta:
        return self.move(theta, jnp.zeros(self.size))

    def pull(self, theta: Theta, expansion: Expansion) -> Expansion:
        """The surface is curved, which adds κ · ∇²c to j, where κ is the Lagrange multipliers."""
        frame, zero = self.frame(theta), jnp.zeros(self.base.size)
        multipliers, tangents = expansion.gradient @ frame.across, self._tangents(frame)
        _, _, bend = with_hessian(lambda step: multipliers @ self.excess(theta, step), zero)
        information = tangents.T @ (expansion.information.dense() + bend) @ tangents
        return Expansion(expansion.value, expansion.gradient @ tangents, Blocks.of(information))


class Restricted(NamedTuple):
    """The restricted MLE under a hypothesis."""

    surface: Surface
    theta: Theta
    ratio: Leaf  # the likelihood ratio statistic w; NaN if the search failed
    is_regular: Leaf  # whether it is at a point, and not far along a plateau


def restricted_maximum(
    likelihood: Likelihood, constraint: Constraint, mle: Estimate, search: Search
) -> Restricted:
    """The MLE under the constraint, and the likelihood ratio statistic."""
    xp, likelihood = arrays(), likelihood.bare()
    departure = _departure(
        constraint, likelihood.chart, mle.theta, expand(likelihood, mle.theta).information
    )
    profile, zero = Profile(likelihood, departure), xp.zeros(())
    climb = profile.at(zero, mle.theta, search, mle.failed)
    if likelihood.has_rivals:
        other = rival(profile, zero, search, mle.failed)
        lower = ~(height(profile, None, climb, None) >= other.peak)
        climb = select((other.outcome == Outcome.FOUND) & lower, other, climb)
    surface: Any = profile.chart
    arrived = xp.abs(position_of(surface, climb.trial)) < 1e-6
    ratio = xp.maximum(2 * (mle.peak - height(profile, None, climb, None)), 0.0)
    regular = arrived & (climb.outcome == Outcome.FOUND)
    return Restricted(surface, climb.trial, xp.where(arrived, ratio, np.nan), regular)


def limiting_ratio(
    likelihood: Likelihood, constraint: Constraint, truth: Theta, skip: Leaf
) -> Array:
    """w for a sample that has no MLE, from the supremum of its likelihood; NaN if not finite.

    The searches start from `truth`, the θ that it was drawn at, which meets the hypothesis.
    """
    size = likelihood.chart.size
    departure = _departure(constraint, likelihood.chart, truth, Blocks.of(jnp.eye(size)))
    return 2 * drop_from_supremum(Profile(likelihood, departure), jnp.zeros(()), truth, skip)[1]
