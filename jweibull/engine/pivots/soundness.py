"""Whether r* can be trusted for one target of one sample.

It is r plus a small correction. With very little information that correction can blow up, change
sign or outrun r. So r* is followed outwards from the estimate, and must fall at about r's pace.
"""

from typing import NamedTuple

import numpy as np

from jweibull.engine.pivots.signed_root import SignedRoot
from jweibull.numerics.loops import arrays, drive, select
from jweibull.numerics.newton import Climb
from jweibull.numerics.trees import Leaf

_FAR = 3.3  # how far r* is followed: to the limits of a 99.9% interval
_PACE = (0.15, 4.0)  # the least and greatest ratio of the change in r* to that in r
_STRIDE = 0.7  # the change in r that a step aims at
_LONGEST_WALK = 300.0  # in standard errors
_MOST_STEPS = 48
_LARGEST_CORRECTION = 1.9  # r* − r at the MLE; docs/intervals.md has the evidence
FEW_NUISANCE_PARAMETERS = 5  # with no more, a large correction means too little information


class Verdict(NamedTuple):
    """What `examine` found. The first four fields are pairs: below the estimate, and above."""

    steady: Leaf  # whether r* kept pace with r as far as it was to be followed
    ends: Leaf  # the farthest distances to which it kept pace
    values: Leaf  # r* there
    level: Leaf  # whether the likelihood has levelled out there
    too_large: Leaf  # whether the correction for the nuisance parameters is beyond its theory
    out_of_range: Leaf  # whether u was infinite, as the support moved off that of the MLE

    @property
    def sound(self) -> Leaf:
        """Whether r* is steady on both sides."""
        return self.steady.all()

    def reaches(self, critical: Leaf) -> Leaf:
        """Whether r* is steady out to both limits at ±`critical`."""
        return (self.steady | (self.values * np.array([1, -1]) > critical)).all()

    def held(self, distance: Leaf) -> Leaf:
        """The distance, but no further than where the likelihood has levelled out."""
        xp = arrays()
        low, high = xp.where(self.level, self.ends, np.array([-np.inf, np.inf]))
        return xp.minimum(xp.maximum(distance, low), high)

    def guarded(self, distance: Leaf, value: Leaf) -> Leaf:
        """`value`, r* at `distance`; but beyond `ends`, NaN if unsteady or turning back."""
        steady, ends, values, *_ = self
        below = (distance < ends[0]) & ~(steady[0] & (value >= values[0]))
        above = (distance > ends[1]) & ~(steady[1] & (value <= values[1]))
        return arrays().where(below | above, np.nan, value)


def may_be_too_large(correction: Leaf, nuisance_parameters: int) -> Leaf:
    """Whether r* − r may be too large at the MLE, given that it is `correction` elsewhere."""
    return (arrays().abs(correction) > _LARGEST_CORRECTION / 2) & (
        nuisance_parameters > FEW_NUISANCE_PARAMETERS
    )


def is_surely_too_large(shift: float, nuisance_parameters: int) -> bool:
    """Whether r* − r must be too large, as an adjustment moves ψ̂ by `shift` standard errors."""
    return abs(shift) > 2 * _LARGEST_CORRECTION and nuisance_parameters > FEW_NUISANCE_PARAMETERS


class _Place(NamedTuple):
    distance: Leaf
    plain: Leaf  # r
    modified: Leaf  # r*
    climb: Climb


class _Walk(NamedTuple):
    """The state of `examine`, which starts just below the estimate, goes up, and then down."""

    side: Leaf  # 0 before the start, 1 on the way up, −1 on the way down, and −2 at the end
    step: Leaf
    here: _Place
    start: _Place
    verdict: Verdict


def examine(root: SignedRoot, gives_way: Leaf) -> Verdict:
    """The verdict on r*. With `gives_way`, it stops at once if r* − r is too large at the MLE."""
    xp = arrays()

    def advance(walk: _Walk) -> _Walk:
        side, last, distance = walk.side, walk.here, walk.here.distance + walk.step
        new = _Place(distance, *root.both(distance, last.climb, side == -2))
        fall, own_fall = side * (last.plain - new.plain), side * (last.modified - new.modified)
        steady = (own_fall >= _PACE[0] * fall) & (own_fall <= _PACE[1] * fall + 1e-6)
        steady &= ~root.has_changed_branch(
            (last.distance, distance), last.climb, new.climb, ~steady
        )
        outwards = -side * new.modified
        arrived = (outwards >= _FAR) | (xp.abs(distance) > _LONGEST_WALK * root.deviation)
        level = root.has_levelled(distance, new.climb)
        arrived |= level
        steady &= ~root.is_irregular(distance, new.climb, ~(steady & arrived))
        mine, found = steady & (side == np.array([-1, 1])), (arrived, distance, new.modified, level)
        correction = xp.nan_to_num(xp.abs(new.modified - new.plain), posinf=0.0)
        too_large = (correction > _LARGEST_CORRECTION) & (
            root.nuisance_parameters > FEW_NUISANCE_PARAMETERS
        )
        sides = (xp.where(mine, *pair) for pair in zip(found, walk.verdict, strict=False))
        verdict = Verdict._make([*sides, *walk.verdict[len(found) :]])._replace(
            too_large=xp.where(side == 0, too_large, walk.verdict.too_large),
            out_of_range=walk.verdict.out_of_range | xp.isinf(new.modified + new.plain),
        )
        # Far from r* = 0, as with many nuisance parameters, longer strides will do.
        stride = xp.maximum(_STRIDE, -0.3 * outwards)
        growth = xp.where(fall > 0.2, 3, 8)
        if root.may_level_out:  # a leap would land where the likelihood is mostly rounding
            growth = xp.where(xp.abs(walk.step) < root.deviation / 2, 4, 1.6)
        step = walk.step * xp.minimum(stride / xp.maximum(fall, 1e-9), growth)
        moved = walk._replace(step=step, here=new, verdict=verdict)
        begun = moved._replace(
            side=xp.where(too_large & gives_way, -2, side + 1), step=-2 * distance, start=new
        )
        # Unless it is steady across the estimate, there is no need to go down.
        going_down = (side == 1) & (verdict.ends[1] > 0)
        turned = moved._replace(
            side=xp.where(going_down, -1, -2), step=-_STRIDE * root.deviation, here=walk.start
        )
        moved = select(side == 0, begun, select(arrived | ~steady, turned, moved))
        return select(side == -2, walk, moved)

    zero = xp.zeros_like(root.edge)
    origin, side = _Place(zero, zero, zero, root.origin), xp.where(xp.isnan(root.edge), -2, 0)
    neither = xp.zeros(2, bool)
    ends = xp.asarray([1e-300, -1e-300])
    nowhere = Verdict(neither, ends, xp.full(2, np.nan), neither, zero > 0, zero > 0)
    first = _Walk(side, -root.edge, origin, origin, nowhere)
    return drive(advance, lambda walk: walk.side != -2, first, _MOST_STEPS).verdict
