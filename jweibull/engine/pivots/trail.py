"""The signed root r(ψ) along a profile likelihood that may have several branches, or a plateau.

A search that leaps to a far value of ψ may land on a restricted maximum that is not the highest, or
where the likelihood is mere rounding. So the profile is followed outwards from the estimate, in
steps that depend on the sample alone. A limit is where the root first reaches its critical value.
Where the branch ends before that, as in a spike whose likelihood has no bound, there is no limit.
Every level and every test sees the same steps, so the intervals nest and the tests agree with them.
"""

import functools
import hashlib
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np

from jweibull.engine.maximum import is_spurious, rival
from jweibull.engine.profile import Profile, Search
from jweibull.numerics.crossing import Bracket, find_crossing
from jweibull.numerics.loops import arrays, drive, is_hosted, select
from jweibull.numerics.newton import Climb
from jweibull.numerics.roots import Outcome
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import piece

_STRIDE = 0.7  # in the root
_GROWTH = 1.6  # of one step over the last, so that a level is seen before rounding hides it
_SHORTEST = 1e-4  # step, in standard errors
_LEVEL = 1e-3  # a change in the root, over a standard error or more, that counts as none
_SAME = 1e-6  # between two log-likelihoods that are of one maximum
_MOST_STEPS = 120


class _Node(NamedTuple):
    distance: Leaf  # from the estimate
    root: Leaf  # √(2 × the drop), on either side; negative where the likelihood is higher
    climb: Climb


class _Walk(NamedTuple):
    last: _Node
    here: _Node
    step: Leaf  # the length of the next
    highest: Leaf  # root, before `here`
    running: Leaf
    level: Leaf  # whether the root stays as it is beyond `here`
    walled: Leaf  # whether it has no value beyond


@functools.lru_cache(16)
def _nodes_of(*profile: Any) -> dict[float, _Node]:
    return {}


@piece()
def _is_collapsing(likelihood: Any, theta: Any) -> Leaf:
    return likelihood.is_collapsing(theta)


class Trail:
    """The profile likelihood, followed outwards from its maximum, whose value is `peak`.

    `height` gives the log-likelihood at the end of a restricted climb. `origin` is the climb at the
    estimate, whose position is `centre` and has the standard error `deviation`.
    """

    def __init__(
        self,
        profile: Profile,
        search: Search,
        height: Callable[[Climb], Leaf],
        origin: Climb,
        peak: Leaf,
        centre: Leaf,
        deviation: Leaf,
    ) -> None:
        self._profile, self._search, self._height = profile, search, height
        self._origin, self._peak, self._centre, self._deviation = origin, peak, centre, deviation
        self._unit = arrays().fmin(deviation, profile.stride)

    def crossing(self, critical: Leaf, tolerance: float, reach: Leaf, skip: Leaf) -> Leaf:
        """The distance from the estimate at which r is first `critical`; ±inf if beyond `reach`.

        `tolerance` is on r.
        """
        xp = arrays()
        side, size = xp.where(critical > 0, -1.0, 1.0), xp.abs(critical)
        walk = self._walk(side, reach, size, skip)
        last, here, crossed = walk.last, walk.here, ~skip & (walk.here.root >= size)
        between = self._between(walk, ~crossed)

        def excess(distance: Leaf, memory: Leaf, skip: Leaf) -> tuple[Leaf, Leaf]:
            return side * (size - between(distance, skip)), memory

        bracket = Bracket(last.distance, side * (size - last.root), here.distance)
        unit = xp.abs(here.distance - last.distance) / (here.root - last.root)
        start = last.distance + bracket.value * unit
        found = find_crossing(
            excess, start, unit, (), tolerance=tolerance, skip=~crossed, jumps=True, within=bracket
        )
        endless = xp.where(skip | walk.running, np.nan, side * np.inf)
        return xp.where(crossed, found.answer, endless)

    def at(self, distance: Leaf, skip: Leaf, as_limits: bool) -> Leaf:
        """r at `distance` from the estimate.

        With `as_limits`, it is the r farthest from 0 on the way there, which decides whether an
        interval holds that value.
        """
        xp = arrays()
        side = xp.where(distance < 0, -1.0, 1.0)
        walk = self._walk(side, xp.abs(distance), np.inf, skip)
        passed = ~skip & (side * walk.here.distance >= side * distance)
        ended = walk.level | (walk.walled & as_limits)
        root = self._between(walk, ~passed)(distance, ~passed)
        root = xp.where(passed, root, xp.where(ended, walk.here.root, np.nan))
        return -side * xp.maximum(root, walk.highest * as_limits)

    def _onward(self, distance: Leaf, start: Climb, skip: Leaf) -> _Node:
        """The restricted maximum at `distance`, sought from that of `start`.

        Far along an asymptote the ridge may be too narrow to follow. The search is then made again
        from the estimate.
        """
        position, on_asymptote = self._centre + distance, start.outcome == Outcome.LEVEL

        def attempt(state: tuple[Leaf, Leaf, Climb]) -> Any:
            running, is_first, _ = state
            source = select(is_first, start, self._origin)
            climb = self._profile.onward(position, source, self._search, skip | ~running)
            again = is_first & on_asymptote & (climb.outcome == Outcome.UNFINISHED)
            return select(running, (again, is_first & False, climb), state)

        yes = arrays().ones_like(on_asymptote | skip)
        return self._node(distance, drive(attempt, lambda state: state[0], (yes, yes, start), 2)[2])

    def _node(self, distance: Leaf, climb: Climb) -> _Node:
        root, likelihood = self._root(climb), self._profile.likelihood
        if likelihood.has_rivals:
            root = arrays().where(_is_collapsing(likelihood.bare(), climb.trial), np.nan, root)
        return _Node(distance, root, climb)

    def _root(self, climb: Climb) -> Leaf:
        xp, drop = arrays(), self._peak - self._height(climb)
        return xp.sign(drop) * xp.sqrt(2 * xp.abs(drop))

    @functools.cached_property
    def _known(self) -> dict[float, _Node]:
        """The nodes that any level or test of this profile has reached, by their distances."""
        leaves, form = jax.tree.flatten((self._profile, self._origin.trial, self._peak))
        content = b"".join(np.asarray(leaf).tobytes() for leaf in leaves)
        return _nodes_of(form, hashlib.sha256(content).digest())

    def _next(self, distance: Leaf, start: _Node, skip: Leaf) -> _Node:
        """Trying every start at each node is slow, so on the host it is done once."""
        if not (is_hosted() and self._profile.likelihood.has_rivals):
            return self._best(distance, start, skip)
        if float(distance) not in self._known:
            self._known[float(distance)] = self._best(distance, start, skip)
        return self._known[float(distance)]

    def _best(self, distance: Leaf, start: _Node, skip: Leaf) -> _Node:
        """The branch of `start`, unless the model's own starts lead to a higher one.

        Its root is NaN if the climb has lost that branch. One that has fallen to a lower branch
        shows it on the way back, which then ends below the start.
        """
        xp, found = arrays(), self._onward(distance, start.climb, skip)
        if not self._profile.likelihood.has_rivals:
            return found
        back = self._onward(start.distance, found.climb, skip | xp.isnan(found.root))
        lost = xp.isnan(found.root) | (back.root > start.root + _LEVEL)
        other = rival(self._profile.bare(), self._centre + distance, self._search, skip | lost)
        node = self._node(distance, other)
        higher = (other.peak > found.climb.peak + _SAME) & ~xp.isnan(node.root)
        best = select(higher, node, found)
        return best._replace(root=xp.where(lost, np.nan, best.root))

    def _walk(self, side: Leaf, far: Leaf, far_root: Leaf, skip: Leaf) -> _Walk:
        """Step out on `side` (±1), until the distance is at least `far`, or |r| `far_root`."""
        xp, unit = arrays(), self._unit

        def advance(walk: _Walk) -> _Walk:
            here, step = walk.here, walk.step
            new = self._next(here.distance + side * step, here, ~walk.running)
            change, stride = xp.abs(new.root - here.root), xp.maximum(_STRIDE, 0.3 * here.root)
            before = xp.abs(here.root - walk.last.root)
            slowing = (change < xp.minimum(before, _LEVEL)) & (before < 50 * _LEVEL)
            level = slowing & (step >= self._deviation)
            level |= (change < _SAME / 10) & (step > unit / 2)
            arrived = (xp.abs(new.distance) >= far) | (new.root >= far_root)
            longer = step * xp.minimum(stride / xp.maximum(change, 1e-9), _GROWTH)
            highest = xp.maximum(walk.highest, here.root)
            moved = _Walk(here, new, longer, highest, ~arrived & ~level, level, walk.walled)
            shortest = step < _SHORTEST * unit
            refused = xp.isnan(change) | ((change > 2.5 * stride) & ~shortest)
            shortened = walk._replace(step=step / 4, running=~shortest, walled=shortest)
            return select(walk.running, select(refused, shortened, moved), walk)

        zero = xp.zeros_like(unit)
        start, running = _Node(zero, zero, self._origin), xp.isfinite(unit) & ~skip
        first = _Walk(start, start, _STRIDE * unit, zero, running, zero > 0, zero > 0)
        return drive(advance, lambda walk: walk.running, first, _MOST_STEPS)

    def _between(self, walk: _Walk, skip: Leaf) -> Callable[[Leaf, Leaf], Leaf]:
        """The root between the last two nodes. If they are on two branches, the higher counts."""
        last, here = walk.last, walk.here
        back = self._onward(last.distance, here.climb, skip).climb
        one_branch = arrays().abs(back.peak - last.climb.peak) < _SAME
        one_branch &= not self._profile.likelihood.has_rivals

        def root(distance: Leaf, skip: Leaf) -> Leaf:
            xp, forward = arrays(), self._onward(distance, last.climb, skip)
            unwanted = skip | (one_branch & ~xp.isnan(forward.root))
            backward = self._onward(distance, here.climb, unwanted)
            if not self._profile.likelihood.has_rivals:
                return xp.fmin(forward.root, backward.root)
            # On the way back, a leap to a spurious maximum is a matter of chance, and would make
            # the root jump to and fro.
            likelihood: Any = self._profile.likelihood.bare()
            now, before = (is_spurious(likelihood, node.climb.trial) for node in (backward, here))
            found = xp.fmin(forward.root, xp.where(now & ~before, np.nan, backward.root))
            # A step may have passed over a spike, whose far side then holds the limit.
            return xp.where(xp.isnan(found), self._root(backward.climb), found)

        return root
