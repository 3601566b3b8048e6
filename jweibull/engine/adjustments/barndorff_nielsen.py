"""Barndorff-Nielsen's (1983) modified profile likelihood, and Severini's approximations to it.

Each adds ½ log det j_λλ − log det M, where M stands in for the sample-space derivative of the
nuisance score, ∂²ℓ/∂λ∂λ̂ᵀ. None depends on how the nuisance parameters are written.
"""

from jax import Array

from jweibull.engine.point import Point


def modified(point: Point, sample_space_derivative: Array) -> Array:
    """The adjustment at `point`, with `sample_space_derivative` for M."""
    return 0.5 * point.log_det_information - point.log_det(sample_space_derivative)


def severini(point: Point) -> Array:
    """Severini (1998): M is the expected product of the scores here and at the MLE."""
    return modified(point, point.score_covariance)


def severini_empirical(point: Point) -> Array:
    """Severini (1999): M is the sum over units of the product of those scores."""
    return modified(point, point.empirical_covariance)
