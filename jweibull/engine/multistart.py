"""The best regular maximum of a likelihood that may have several, or be unbounded.

All the starts climb side by side. Each first settles with its `staged` coordinates held, so that it
sets out from their profile and does not leap over a shallow maximum.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull.engine.charts import Theta
from jweibull.engine.estimate import Estimate, conclude
from jweibull.engine.likelihood import Likelihood
from jweibull.errors import Status
from jweibull.numerics import newton
from jweibull.numerics.linear import Blocks
from jweibull.numerics.loops import drive, frozen, select
from jweibull.numerics.newton import Climb, Expansion
from jweibull.numerics.roots import Outcome
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import piece

_MOST_STEPS = 80


class SeveralStarts(Likelihood):
    """A likelihood whose MLE is the best of the maxima that its starts climb to."""

    staged: Leaf = None  # a mask of the coordinates that are held until the others have settled
    # Whether a maximum is the estimate even if the likelihood levels out higher elsewhere.
    takes_local_maxima = False
    second_tries = 0  # how many random points to try about a start where ℓ is not finite

    def starts(self) -> tuple[Theta, Leaf]:
        """The starting θs, stacked on a first axis, and the status that `start` gives."""
        raise NotImplementedError

    def start(self) -> tuple[Theta, Leaf]:
        starts, status = self.starts()
        return starts[len(starts) // 2], status

    def is_lost(self, theta: Theta, start: Theta) -> Leaf:
        """Whether a climb that has reached θ from `start` can be abandoned."""
        raise NotImplementedError

    def fault(self, theta: Theta) -> Leaf:
        """The status of a maximum at θ: OK, or why it cannot be the estimate."""
        raise NotImplementedError

    def handicap(self, theta: Theta) -> Leaf:
        """The margin in ℓ by which a maximum at θ must win: above 0 if it may be spurious."""
        raise NotImplementedError

    def is_collapsing(self, theta: Theta) -> Leaf:
        """With `has_rivals`: whether θ is heading for a singularity, where ℓ is unbounded."""
        raise NotImplementedError

    def is_spurious(self, theta: Theta) -> Leaf:
        """Whether a restricted maximum at θ has run off, or is a likely artefact of chance."""
        raise NotImplementedError

    def relabelled(self, theta: Theta) -> Theta:
        """θ with its components in the order that is reported, which undoes label switching."""
        raise NotImplementedError


@piece()
def best_maximum(likelihood: SeveralStarts, decrement: Leaf, known: Leaf) -> Estimate:
    """The MLE from all the starts. Each climbs until Newton's decrement is below `decrement`."""
    likelihood = frozen(likelihood)
    starts, screened = likelihood.starts()
    known = jnp.where(known == Status.OK, screened, known)
    ends = jax.vmap(lambda start: climb_from(likelihood, start, decrement, known != Status.OK))(
        starts
    )
    faults = jax.vmap(likelihood.fault)(ends.trial)
    statuses = jnp.where(faults == Status.OK, _status_of(ends.outcome), faults)
    statuses = jnp.where((ends.outcome == Outcome.UNDEFINED).all(), Status.UNDEFINED, statuses)
    values = jnp.where(jnp.isnan(ends.value), -jnp.inf, ends.value)
    handicaps = jax.vmap(likelihood.handicap)(ends.trial)
    regular = jnp.where(statuses == Status.OK, values - handicaps, -jnp.inf)
    # A higher plateau overrules a maximum. A singularity does not: every such likelihood has one.
    level = (statuses == Status.NOT_IDENTIFIED) | (
        (ends.outcome == Outcome.LEVEL) & (faults == Status.OK)
    )
    level &= not likelihood.takes_local_maxima
    rivals = jnp.maximum(regular, jnp.where(level, values - 1e-6, -jnp.inf))
    best = jnp.argmax(jnp.where(rivals.max() > -jnp.inf, rivals, values))
    chosen = jnp.arange(len(values)) == best

    def pick(leaf: Array) -> Array:
        return jnp.where(chosen, leaf.T, 0).sum(axis=-1).T

    theta, status, peak = jax.tree.map(pick, (ends.trial, statuses, ends.peak))
    theta, status = likelihood.relabelled(theta), jnp.where(known == Status.OK, status, known)
    return conclude(likelihood.chart.position(theta), theta, status, peak)


def _status_of(outcome: Array) -> Array:
    status = jnp.where(outcome == Outcome.SINGULAR, Status.NOT_IDENTIFIED, Status.NO_MAXIMUM)
    return jnp.where(outcome == Outcome.FOUND, Status.OK, status)


class _Ascent(NamedTuple):
    climb: Climb
    free: Leaf  # whether the staged coordinates have been released
    tries: Leaf


def climb_from(likelihood: SeveralStarts, start: Theta, decrement: Leaf, skip: Leaf) -> Climb:
    """The finished climb from one `start`, to a Newton decrement below `decrement`."""
    chart, staged, most = likelihood.chart, likelihood.staged, likelihood.second_tries
    spreads = np.geomspace(0.3, 8, most)[:, None]
    scatter = spreads * np.random.default_rng(0).normal(size=(most, chart.size))

    def step(state: _Ascent) -> _Ascent:
        climb, free, tries = state
        found = likelihood.expand(climb.trial)
        if staged is not None:
            found = _holding(found, staged & ~free)
        climb = newton.advance(climb, found, chart, jnp.where(free, decrement, newton.ROUGH))
        lost = climb.running & likelihood.is_lost(climb.best, start)
        climb = climb._replace(outcome=jnp.where(lost, jnp.int32(Outcome.STUCK), climb.outcome))
        if most:
            again = (climb.outcome == Outcome.UNDEFINED) & (tries < most)
            nudge = jnp.take(scatter, tries, axis=0, mode="clip") * chart.sizes(start)
            climb = select(again, newton.begin(chart.move(start, nudge), chart.size), climb)
            tries += again
        if staged is None:
            return _Ascent(climb, free, tries)
        settled = ~free & (climb.outcome == Outcome.FOUND)
        climb = select(settled, newton.begin(climb.trial, chart.size), climb)
        return _Ascent(climb, free | settled, tries)

    first = _Ascent(newton.begin(start, chart.size, skip), jnp.asarray(staged is None), 0)
    return drive(step, lambda state: state.climb.running, first, _MOST_STEPS + most).climb


def _holding(found: Expansion, held: Array) -> Expansion:
    """The expansion `found`, altered so that Newton's step leaves the `held` coordinates alone."""
    information = jnp.where(held | held[:, None], jnp.eye(len(held)), found.information.dense())
    return Expansion(found.value, jnp.where(held, 0.0, found.gradient), Blocks.of(information))
