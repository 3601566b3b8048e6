"""Local coordinates about any parameter value, the first of which is the interest parameter.

The engine never looks inside θ. It asks a chart for θ after a step, and differentiates in the step.
A model has a chart of its own, and `Focused` makes any smooth function the first coordinate.
"""

import dataclasses
from collections.abc import Callable
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jweibull import columns
from jweibull.engine import links
from jweibull.engine.ranges import Closed
from jweibull.numerics.arrow import Arrow
from jweibull.numerics.derivatives import value_and_slope, with_hessian
from jweibull.numerics.elementary import stored
from jweibull.numerics.linear import Blocks, join
from jweibull.numerics.loops import drive
from jweibull.numerics.newton import Expansion
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import piece

Theta = Any  # all the parameters, as any pytree
Path = Callable[[Array], Theta]  # θ as a function of local coordinates


class Chart:
    """Local coordinates for a model's θ. Subclasses are pytrees that hold none of the data."""

    has_folds = False  # whether a parameter can reach a bound; see ranges.py
    is_affine_after_first = False  # whether most quantities are affine in the other coordinates
    negligible = 0.0  # a gain in ℓ too small for a restricted climb to pursue along a flat ridge

    @property
    def size(self) -> int:
        """The number of coordinates."""
        raise NotImplementedError

    def position(self, theta: Theta) -> Array:
        """ψ at θ, on the scale that searches use."""
        raise NotImplementedError

    def natural(self, position: Leaf) -> Leaf:
        """ψ on its natural scale, from its position."""
        raise NotImplementedError

    def move(self, theta: Theta, step: Array) -> Theta:
        """θ after a step in coordinates that suit a solver. `step[0]` adds to the position."""
        raise NotImplementedError

    def shift(self, theta: Theta, step: Array) -> Theta:
        """θ after a step in the model's own parametrisation, on which some methods depend."""
        raise NotImplementedError

    def unbounded_move(self, theta: Theta, step: Array) -> Theta:
        """Like `move`, but one-to-one from all steps to all θ, for integrating over θ."""
        return self.move(theta, step)

    def sizes(self, theta: Theta) -> Array:
        """The length of a long `move` in each coordinate: the trust region's units."""
        return jnp.ones(self.size)

    def nearest(self, theta: Theta) -> Theta:
        """θ; or if the chart covers only a submodel, a nearby point of that."""
        return theta

    def off_folds(self, theta: Theta) -> Theta:
        """θ, moved off any fold that it is near: the score is 0 there, so a climb would stay."""
        raise NotImplementedError

    def reported(self, theta: Theta) -> Array:
        """The Jacobian of the reported parameters in the coordinates of `shift`."""
        return jnp.eye(self.size)

    def params(self, theta: Theta) -> dict[str, Array]:
        """Every parameter by name, fixed or not."""
        raise NotImplementedError

    def numbers(self, theta: Theta) -> Array:
        """Every parameter, fixed or not, in one vector that is smooth in θ."""
        raise NotImplementedError

    def estimates(self, theta: Theta) -> Array:
        """`numbers`, with any that is on a bound, or has run to infinity, exactly there."""
        return self.numbers(theta)

    def free_numbers(self, theta: Theta) -> Array:
        """The entries of `numbers` that are estimated: one for each coordinate."""
        return self.numbers(theta)

    def log_numbers(self, theta: Theta) -> Array:
        """`free_numbers`, with the log in place of each parameter that must be positive."""
        raise NotImplementedError

    def theta_of(self, numbers: Leaf) -> Theta:
        """The θ that has these numbers."""
        raise NotImplementedError

    def framing(self, numbers: Leaf) -> Self:
        """A chart of this model that can represent these numbers, whatever the sample."""
        return self

    def carried(self, theta: Theta, other: Any) -> Theta:
        """θ, which is in the chart `other` of another sample, re-expressed in this one."""
        return self.theta_of(other.numbers(theta))

    def standard_errors(self, theta: Theta, information: Blocks, places: Leaf) -> Array:
        """Delta-method standard errors of `numbers[places]`. `information` is in moves."""
        zero = jnp.zeros(self.size)
        slopes = jax.jacrev(lambda step: self.numbers(self.move(theta, step))[places])(zero)
        return jnp.sqrt((slopes * jax.vmap(information.solve)(slopes)).sum(axis=1))

    @property
    def own(self) -> Chart:
        """The model's own chart, in which a likelihood gives its derivatives."""
        return self

    def gradient(self, theta: Theta) -> Array:
        """The gradient of the position, in the moves of the model's own chart."""
        return jnp.eye(1, self.size)[0]

    def lift(self, theta: Theta, step: Array) -> Array:
        """The move in the model's own chart that equals this chart's `step`, to first order."""
        return step

    def pull(self, theta: Theta, expansion: Expansion) -> Expansion:
        """ℓ, U and j in this chart's moves, from their `expansion` in the model's own."""
        return expansion

    def stiffened(self, theta: Theta, expansion: Expansion, extra: Array) -> Blocks:
        """The `expansion`'s j in the model's own moves, with `extra` profile information."""
        return expansion.information._replace(corner=expansion.information.corner + extra)


class Focus:
    """A quantity of interest, as a function of θ. Subclasses are pytrees."""

    link: Leaf  # the `Link` from the quantity to its position
    linear = False  # whether the position is linear in each move whose `ease` is not 0
    shared = False  # whether it is a coordinate of the model that belongs to no stratum
    is_coordinate = False  # whether it is one of the parameters that the adjustments work in
    falling = False  # whether the quantity falls as its position rises
    certain: float | None = None  # its position, if that is the same for every θ
    extent: Any = (-np.inf, np.inf)  # positions beyond which the quantity rounds to its range's end
    attainable: Any = None  # the least and greatest positions at which it can be held
    closed: Closed | None = None  # its range, if it is a parameter that can reach a bound
    unit: Leaf = 1.0  # the quantity's unit of measurement, if its link is the identity

    def __call__(self, chart: Any, theta: Theta) -> Array:
        """The quantity's position at θ. `chart` is the model's own."""
        raise NotImplementedError

    def within(self, chart: Any) -> Focus:
        """The same quantity for the sample of this chart, if its position depends on the sample."""
        return self

    def is_estimable(self, chart: Any) -> Leaf:
        """Whether the quantity has an MLE in this chart's sample, given that θ has one."""
        return True

    def side_barred(self, chart: Any, theta: Theta, irregularity: Leaf) -> Leaf:
        """1 if the quantity has no upper confidence limit, −1 if no lower one, or else 0.

        θ is the MLE, and `irregularity` the sample's `Irregularity`.
        """
        return 0 if self.closed is None else self.closed.end_reached(self(chart, theta))

    @property
    def stride(self) -> float:
        """The longest first step of a search. Near a bound the standard error may be vast."""
        return np.inf if self.closed is None else 1.0

    @property
    def range(self) -> tuple[float, float]:
        """The ends of the quantity's range, on its natural scale."""
        return (
            links.RANGES[links.Link(int(self.link))] if self.closed is None else self.closed.limits
        )

    def natural(self, position: Leaf) -> Leaf:
        """The quantity on its natural scale, from its position."""
        if self.closed is not None:
            return self.closed.reported(position)
        return links.to_natural(self.link, position)

    def position(self, value: Leaf) -> Leaf:
        """The position at which the quantity has this value."""
        if self.closed is not None:
            return self.closed.coordinate(value)
        return links.to_position(self.link, value)

    def checked(self, value: Any, what: str) -> Leaf:
        """A user's `value` for the quantity, checked against its range. Errors call it `what`."""
        low, high = self.range
        if self.closed is not None:
            low, high = np.nextafter([low, high], [-np.inf, np.inf])
        return columns.bounded(what, value, low, high)

    def ease(self, own: Any) -> Leaf:
        """A weight for each coordinate of the chart `own`: how well ψ could take its place."""
        return np.ones(own.size)

    def chart(self, own: Any) -> Chart:
        """The chart in which this quantity comes first, made from the model's `own`."""
        return Focused(own, self)


@piece()
def fitting_link(focus: Focus, chart: Chart, theta: Theta) -> Leaf:
    """The `Link` that suits the range of a focus, as sampled near and far from θ.

    The focus must have the identity for its link so far.
    """
    generator = np.random.default_rng(0)
    steps = generator.normal(size=(256, chart.size)) * np.logspace(-1, 8, 256)[:, None]
    # Moving one coordinate far, and the others little, finds what overflow would hide.
    steps[::2] *= generator.uniform(size=steps[::2].shape) ** 8
    focus, chart, theta = lax.stop_gradient((focus, chart, theta))
    values = jax.vmap(lambda step: focus(chart, chart.move(theta, step * chart.sizes(theta))))(
        steps
    )
    return links.for_range(focus(chart, theta), jnp.nanmin(values), jnp.nanmax(values))


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Focused(Chart):
    """A chart in which ψ, the `focus`, replaces one of the coordinates of the model's `base`.

    In a `move` it replaces the one on which it depends most, chosen afresh at each θ, so no single
    parametrisation need hold everywhere. In a `shift` it replaces the last on which it depends.
    """

    base: Chart
    focus: Focus

    @property
    def size(self) -> int:
        return self.base.size

    @property
    def own(self) -> Chart:
        return self.base

    def position(self, theta: Theta) -> Array:
        return self.focus(self.base, theta)

    def natural(self, position: Leaf) -> Leaf:
        return self.focus.natural(position)

    def gradient(self, theta: Theta) -> Array:
        return jax.jacfwd(lambda step: self._after(theta, step))(jnp.zeros(self.size))

    def sizes(self, theta: Theta) -> Array:
        frame, sizes = self._frame(theta), self.base.sizes(theta)
        return join(jnp.abs(frame.slope) * (frame.replaced @ sizes), sizes @ frame.others)

    def lift(self, theta: Theta, step: Array) -> Array:
        return self._frame(theta).lift(step)

    def move(self, theta: Theta, step: Array) -> Theta:
        frame = self._frame(theta)
        goal, guess = self.position(theta) + step[0], frame.lift(step)

        def correct(state: tuple[Array, Array]) -> tuple[Array, Array]:
            along, last = state
            value, slope = value_and_slope(
                lambda at: self._after(theta, guess + at * frame.replaced), along
            )
            change = jnp.where(unsettled(state), (goal - value) / slope, 0.0)
            return along + change, jnp.where(unsettled(state), change, last)

        def unsettled(state: tuple[Array, Array]) -> Array:
            return jnp.abs(state[1]) > 1e-9 * (frame.replaced @ self.base.sizes(theta))

        state = jnp.zeros(()), jnp.full((), jnp.inf)
        if self.focus.linear:
            along = correct(state)[0]
        else:
            state = drive(correct, unsettled, state, 20)
            along = jnp.where(unsettled(state), jnp.nan, state[0])
        return self.base.move(theta, guess + along * frame.replaced)

    def shift(self, theta: Theta, step: Array) -> Theta:
        """Exact to second order in the step, which is all that an adjustment can see."""

        def value(at: Array) -> Array:
            return self.natural(self.position(self.base.shift(theta, at)))

        zero = jnp.zeros(self.size)
        gradient = jax.jacfwd(value)(zero)
        frame = self._last_frame(theta, gradient)
        guess = frame.lift(step)
        excess = value(guess) - value(zero) - step[0]
        return self.base.shift(theta, guess - excess / frame.slope * frame.replaced)

    def _last_frame(self, theta: Theta, gradient: Array) -> _Frame:
        effect = lax.stop_gradient(jnp.abs(self.gradient(theta)) * self._weights(theta))
        matters = (effect > 1e-10 * effect.max()) & (gradient != 0)
        return _Frame.of(gradient, jnp.where(matters, jnp.arange(self.size), -1).max())

    def reported(self, theta: Theta) -> Array:
        """The model's own, reordered; the identity if ψ replaces a coordinate that it mixes."""
        frame, own = self._last_frame(theta, self.gradient(theta)), self.base.reported(theta)
        order = jnp.column_stack([frame.replaced, frame.others])
        unmixed = (own @ frame.replaced == frame.replaced).all()
        return jnp.where(unmixed, order.T @ own @ order, jnp.eye(self.size))

    def pull(self, theta: Theta, expansion: Expansion) -> Expansion:
        tangents = jax.vmap(self._frame(theta).lift)(jnp.eye(self.size))
        information = tangents @ self._constrained(theta, expansion) @ tangents.T
        return Expansion(expansion.value, tangents @ expansion.gradient, Blocks.of(information))

    def stiffened(self, theta: Theta, expansion: Expansion, extra: Array) -> Blocks:
        gradient = self.gradient(theta)
        return Blocks.of(
            self._constrained(theta, expansion) + extra * jnp.outer(gradient, gradient)
        )

    def _constrained(self, theta: Theta, expansion: Expansion) -> Array:
        """The Lagrangian's information j + κ ∇²ψ, where κ is the multiplier that holds ψ."""
        frame = self._frame(theta)
        _, _, bend = with_hessian(lambda step: self._after(theta, step), jnp.zeros(self.size))
        return (
            expansion.information.dense() + frame.replaced @ expansion.gradient / frame.slope * bend
        )

    def _after(self, theta: Theta, own_step: Array) -> Array:
        return self.position(self.base.move(theta, own_step))

    def _weights(self, theta: Theta) -> Array:
        return self.base.sizes(theta) * self.focus.ease(self.base)

    def _frame(self, theta: Theta) -> _Frame:
        gradient = self.gradient(theta)
        # Ties, as in a ratio of two positive parameters, must not be left to rounding.
        weights = self._weights(theta) * np.linspace(1, 1.0137, self.size)
        effect = stored(lax.stop_gradient(jnp.abs(gradient) * weights))
        return _Frame.of(
            gradient, jnp.where(effect == effect.max(), jnp.arange(self.size), 0).max()
        )


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Reordered(Focused):
    """A far cheaper `Focused`, for a ψ that is already the model's coordinate number `place`."""

    place: Leaf

    def gradient(self, theta: Theta) -> Array:
        return (jnp.arange(self.size) == self.place).astype(float)

    def sizes(self, theta: Theta) -> Array:
        return self._ordered(self.base.sizes(theta))

    def lift(self, theta: Theta, step: Array) -> Array:
        index = np.arange(self.size)
        moved = jnp.where(index < self.place, jnp.concatenate([step[1:], step[:1]]), step)
        return jnp.where(index == self.place, step[0], moved)

    def move(self, theta: Theta, step: Array) -> Theta:
        return self.base.move(theta, self.lift(theta, step))

    def shift(self, theta: Theta, step: Array) -> Theta:
        return self.base.shift(theta, self.lift(theta, step))

    def pull(self, theta: Theta, expansion: Expansion) -> Expansion:
        information = (
            expansion.information.whole() if self.focus.shared else expansion.information.dense()
        )
        if isinstance(information, Arrow):
            information = information.ordered(self._ordered)
        else:
            information = jax.vmap(self._ordered)(jax.vmap(self._ordered, 1, 1)(information))
        return Expansion(expansion.value, self._ordered(expansion.gradient), Blocks.of(information))

    def stiffened(self, theta: Theta, expansion: Expansion, extra: Array) -> Blocks:
        def stiffer(matrix: Array) -> Array:
            mine = jnp.arange(len(matrix)) == self.place
            return matrix + extra * jnp.outer(mine, mine)

        information = (
            expansion.information.whole() if self.focus.shared else expansion.information.dense()
        )
        if isinstance(information, Arrow):
            return Blocks.of(dataclasses.replace(information, head=stiffer(information.head)))
        return Blocks.of(stiffer(information))

    def _ordered(self, values: Array) -> Array:
        index = np.arange(len(values))
        first = jnp.where(index == self.place, values, 0.0).sum()
        return join(first, jnp.where(index[1:] <= self.place, values[:-1], values[1:]))


@dataclasses.dataclass(frozen=True)
class _Frame:
    """The linear change of coordinates in which ψ replaces one of the model's."""

    gradient: Array  # of ψ
    replaced: Array  # the unit vector of the coordinate that ψ replaces
    others: Array  # the other unit vectors in order, as columns

    @classmethod
    def of(cls, gradient: Array, replaced: Array) -> _Frame:
        index, column = np.arange(gradient.size), np.arange(gradient.size - 1)
        others: Leaf = index[:, None] == column + (column >= replaced)
        return cls(gradient, (index == replaced).astype(float), others.astype(float))

    @property
    def slope(self) -> Array:
        return self.gradient @ self.replaced

    def lift(self, step: Array) -> Array:
        across = self.others @ step[1:]
        return across + (step[0] - self.gradient @ across) / self.slope * self.replaced
