"""Link functions, which map a quantity's range to the whole line, where searches work.

A link is data, not part of a program, so that one program serves them all.
"""

import enum

import numpy as np

from jweibull.numerics.loops import arrays
from jweibull.numerics.trees import Leaf


class Link(enum.IntEnum):
    IDENTITY = 0
    LOG = 1
    LOGIT = 2
    NEGATIVE_LOG = 3


RANGES = {
    Link.IDENTITY: (-np.inf, np.inf),
    Link.LOG: (0.0, np.inf),
    Link.LOGIT: (0.0, 1.0),
    Link.NEGATIVE_LOG: (-np.inf, 0.0),
}


def to_position(link: Leaf, value: Leaf) -> Leaf:
    """The link function at `value`. NEGATIVE_LOG is −log(−value)."""
    xp = arrays()
    sign = xp.where(link == Link.NEGATIVE_LOG, -1.0, 1.0)
    size = xp.log(xp.where(link == Link.IDENTITY, 1.0, sign * value))
    odds = sign * size - xp.log1p(-xp.where(link == Link.LOGIT, value, 0.0))
    return xp.where(link == Link.IDENTITY, value, odds)


def to_natural(link: Leaf, position: Leaf) -> Leaf:
    """The inverse of the link function, at `position`."""
    xp = arrays()
    size = xp.exp(
        xp.where(link == Link.IDENTITY, 0.0, xp.where(link == Link.LOG, 1, -1) * position)
    )
    value = xp.where(link == Link.LOGIT, 1 / (1 + size), xp.where(link == Link.LOG, size, -size))
    return xp.where(link == Link.IDENTITY, position, value)


def for_range(value: Leaf, low: Leaf, high: Leaf) -> Leaf:
    """The link for a quantity that has this value, and has been seen from `low` to `high`."""
    xp = arrays()
    positive = xp.where((high <= 1) & (value < 1), Link.LOGIT, Link.LOG)
    otherwise = xp.where((high <= 0) & (value < 0), Link.NEGATIVE_LOG, Link.IDENTITY)
    return xp.where((low >= 0) & (value > 0), positive, otherwise).astype(np.int32)
