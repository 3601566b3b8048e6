"""Cox and Reid's (1987) approximate conditional likelihood."""

from jax import Array

from jweibull.engine.point import Point


def cox_reid(point: Point) -> Array:
    """−½ log det j_λλ. It is meant for nuisance parameters that are orthogonal to ψ."""
    return -0.5 * point.log_det_information
