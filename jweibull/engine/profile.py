"""The profile likelihood: ℓ at the restricted MLE, as a function of the interest parameter."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jweibull.engine.charts import Chart, Focus, Theta
from jweibull.engine.likelihood import Likelihood
from jweibull.numerics import newton
from jweibull.numerics.arrow import Strata
from jweibull.numerics.linear import join
from jweibull.numerics.loops import arrays, drive, frozen
from jweibull.numerics.newton import Climb, Expansion
from jweibull.numerics.roots import Outcome
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import piece
from jweibull.runtime.kernels import search as repeated_search


class Search(NamedTuple):
    """The solvers' tolerance and options."""

    tolerance: float  # about the error of an estimate, in standard errors
    rewrite: bool = False  # whether to simplify traced programs, which pays for many replicates
    differentiable: bool = False  # whether estimates carry implicit derivatives
    steps: int = newton.MAX_STEPS  # of one climb, at most

    @property
    def decrement(self) -> float:
        """The Newton decrement to stop at. The last step leaves an error of about that size."""
        return max(self.tolerance, 1e-16)

    @property
    def strict(self) -> Search:
        """A tighter search, for when U and j are used: they date from before the last step."""
        return self._replace(tolerance=(10 * self.tolerance) ** 2)


FIT = Search(1e-18)  # the last probe is then close enough to give the standard error too
PURE = Search(1e-18, differentiable=True)
BATCH = Search(1e-11, rewrite=True)
STUDY = Search(1e-7, rewrite=True)  # a thousandth of the Monte Carlo error of 10⁷ replicates


@piece()
def expand(likelihood: Likelihood, theta: Theta) -> Expansion:
    """ℓ, U and j at θ. Pass a `bare` likelihood, so that one program serves every search."""
    return likelihood.expand(theta)


@piece()
def _advance(
    climb: Climb, found: Expansion, chart: Chart, tolerance: Leaf, goal: Leaf, limits: Leaf
) -> Climb:
    return newton.advance(climb, chart.pull(climb.trial, found), chart, tolerance, goal, limits)


_resume = piece()(newton.resume)


@piece()
def _off_folds(chart: Chart, theta: Theta) -> Theta:
    return chart.off_folds(theta)


@piece()
def position_of(chart: Chart, theta: Theta) -> Leaf:
    """`chart.position(theta)`, as a piece."""
    return chart.position(theta)


@piece()
def side_barred(focus: Focus, chart: Chart, theta: Theta, irregularity: Leaf) -> Leaf:
    """`focus.side_barred(chart, theta, irregularity)`, as a piece."""
    return focus.side_barred(chart, theta, irregularity)


@piece()
def numbers_of(chart: Chart, theta: Theta) -> Leaf:
    """`chart.estimates(theta)`, as a piece."""
    return chart.estimates(theta)


@piece()
def theta_of(chart: Chart, numbers: Leaf) -> Theta:
    """`chart.theta_of(numbers)`, as a piece."""
    return chart.theta_of(numbers)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Profile:
    """A likelihood and its interest parameter: the `focus`, or else its own first coordinate."""

    likelihood: Likelihood
    focus: Focus | None = None

    @property
    def chart(self) -> Chart:
        """The chart whose first coordinate is ψ."""
        own = self.likelihood.chart
        return own if self.focus is None else self.focus.chart(own)

    @property
    def is_own(self) -> bool:
        """Whether ψ is already the first coordinate of the model's own chart."""
        chart = self.chart
        return chart is chart.own

    def position_at(self, value: Leaf) -> Leaf:
        """The position at which ψ has this value."""
        assert self.focus is not None
        return self.focus.position(value)

    @property
    def closed_form(self) -> bool:
        """Whether the restricted MLE for this ψ has a closed form."""
        return self.is_own and self.likelihood.closed_form

    @property
    def diagonal(self) -> bool:
        """Whether j_λλ is known to be diagonal for this ψ."""
        return self.is_own and self.likelihood.diagonal

    @property
    def strata(self) -> Strata | None:
        """The model's strata, if their parameters are all nuisance parameters."""
        return self.likelihood.strata if self.focus is None or self.focus.shared else None

    @property
    def stride(self) -> float:
        """The longest first step of a search along the profile."""
        return jnp.inf if self.focus is None else self.focus.stride

    def bare(self) -> Profile:
        """The profile of `likelihood.bare()`."""
        return Profile(self.likelihood.bare(), self.focus)

    def anchored(self, theta: Theta) -> Profile:
        """The profile of `likelihood.anchored(theta)`."""
        return Profile(self.likelihood.anchored(theta), self.focus)

    def climb(self, state: Climb, search: Search, goal: Leaf = None, limits: Leaf = None) -> Climb:
        """Newton's method from `state` to its end: over all of θ, or with the position at `goal`.

        It gives up if the model's first coordinate leaves `limits`, a pair (low, high).
        """
        return _climb(*frozen((self.bare(), state, goal, limits)), search)

    def at(
        self, position: Leaf, start: Theta, search: Search, skip: Leaf = False, limits: Leaf = None
    ) -> Climb:
        """The climb to the restricted MLE at `position`, from any θ. `limits` is `climb`'s."""
        first = newton.begin(self._leavable(start), self.chart.size, skip)
        return self.climb(first, search, self.within_reach(position), limits)

    def onward(
        self, position: Leaf, last: Climb, search: Search, skip: Leaf = False, limits: Leaf = None
    ) -> Climb:
        """Like `at`, but along the profile's tangent from `last`, a finished restricted climb."""
        position, last = (
            self.within_reach(position),
            last._replace(trial=self._leavable(last.trial)),
        )
        first = _resume(last, self.chart, position, arrays().asarray(skip))
        return self.climb(first, search, position, limits)

    def _leavable(self, theta: Theta) -> Theta:
        own = self.likelihood.chart
        return _off_folds(own, theta) if own.has_folds else theta

    def within_reach(self, position: Leaf) -> Leaf:
        """`position`, clipped to what ψ can attain. The profile counts as level beyond that."""
        if self.focus is None or self.focus.attainable is None:
            return position
        least, greatest = self.focus.attainable[0], self.focus.attainable[1]
        return arrays().minimum(arrays().maximum(position, least), greatest)

    def restricted(self, position: Leaf, start: Theta, search: Search) -> Theta:
        """The restricted MLE at `position`, sought from the θ `start`; NaN on failure."""
        if self.closed_form:
            return _closed_form(self.likelihood.bare(), position)
        found = self.at(position, start, search, ~arrays().isfinite(position))
        theta = blanked(found.trial, found.outcome == Outcome.FOUND)
        if not search.differentiable:
            return theta

        def equations(theta: Theta) -> Array:
            score = self.expand(theta).gradient
            return join(self.chart.position(theta) - position, score[1:])

        return self.implicit(theta, equations)

    def expand(self, theta: Theta) -> Expansion:
        """ℓ, U and j at θ, in the moves of the chart that has ψ first."""
        return self.chart.pull(theta, self.likelihood.expand(theta))

    def implicit(
        self, root: Theta, equations: Callable[[Theta], Array], dense: bool = False
    ) -> Theta:
        """The `root` of `equations`, with the implicit function theorem's derivatives.

        They hold to any order and in either mode. `dense` says not to assume a `diagonal` Jacobian.
        """
        root, own = lax.stop_gradient(root), self.likelihood.chart
        zero = jnp.zeros(own.size)

        def solve_linear(times: Callable[[Array], Array], rhs: Array) -> Array:
            if dense or not self.diagonal:
                return jnp.linalg.solve(self.likelihood.filled(jax.jacfwd(times)(zero)), rhs)
            first = zero.at[0].set(1.0)
            column, diagonal = times(first), self.likelihood.filled(times(1 - first)[1:])
            along, across = join(1.0, -column[1:] / diagonal), join(0.0, rhs[1:] / diagonal)
            return across + along * (rhs[0] - times(across)[0]) / times(along)[0]

        step = lax.custom_root(
            lambda step: equations(own.move(root, step)), zero, lambda _, at: at, solve_linear
        )
        return own.move(root, step)


@repeated_search("search")
def _climb(profile: Profile, state: Climb, goal: Leaf, limits: Leaf, search: Search) -> Climb:
    likelihood, chart, decrement = profile.likelihood, profile.chart, search.decrement

    def step(state: Climb) -> Climb:
        return _advance(state, expand(likelihood, state.trial), chart, decrement, goal, limits)

    return drive(step, lambda state: state.running, state, search.steps)


@piece()
def _closed_form(likelihood: Likelihood, position: Leaf) -> Theta:
    return likelihood.restricted(position)


def reached(climb: Climb) -> Leaf:
    """Whether a restricted climb found the profile's value: at a maximum, or on a plateau."""
    outcome = climb.outcome
    return (outcome == Outcome.FOUND) | (outcome == Outcome.LEVEL) | (outcome == Outcome.SINGULAR)


def blanked(values: Theta, fine: Leaf) -> Theta:
    """The pytree `values`, all NaN unless `fine`."""
    xp = arrays()
    return jax.tree.map(lambda leaf: xp.where(fine, leaf, xp.nan), values)
