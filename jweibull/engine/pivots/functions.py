"""Pivots that are functions of a point on the profile: the user's, and two of ours."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
from jax import Array

from jweibull.engine.methods import Method
from jweibull.engine.point import Point
from jweibull.runtime.traced import name_of

KindLike = str | Callable[[Any], Array]


class PointPivot(Method):
    """A pivot that is a function of a `Point`, held as `adjustment` to be traced like one."""

    role = "pivot"

    @property
    def wrong_sign(self) -> str:
        """The message for a pivot that rises with ψ."""
        return (
            f"pivot {self.name!r} has the wrong sign: it must fall through 0 as the value rises, "
            "as (estimate − value)/error does. Of a chi-squared statistic, return the signed root"
        )


def score(point: Point) -> Array:
    """The signed root of Rao's (1948) score statistic, with the expected information."""
    return point.profile_score / jnp.sqrt(point.expected_profile_information)


def gradient(point: Point) -> Array:
    """The signed root of Terrell's (2002) gradient statistic, the profile score × (ψ̂ − ψ)."""
    distance = point.mle.interest - point.interest
    return jnp.sign(distance) * jnp.sqrt(point.profile_score * distance)


NAMED = {
    "score": PointPivot("score", "the score statistic", score, expectations=True),
    "gradient": PointPivot("gradient", "the gradient statistic", gradient),
}


def point_pivot(kind: Any) -> PointPivot | None:
    """The pivot for a `kind` that is a user's function or is `NAMED`; None for any other."""
    if callable(kind):
        return PointPivot(name_of(kind), "your pivot", kind, foreign=True, expectations=True)
    return NAMED.get(kind) if isinstance(kind, str) else None
