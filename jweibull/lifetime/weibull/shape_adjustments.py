"""Adjustments for the shape of a life model alone."""

import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array

from jweibull.engine.adjustments.barndorff_nielsen import modified
from jweibull.engine.adjustments.cox_reid import cox_reid
from jweibull.lifetime.data.layouts import one_if_aside
from jweibull.lifetime.weibull.family_point import FamilyPoint
from jweibull.numerics.derivatives import derivative


def cox_reid_in(point: FamilyPoint, parametrisation: Callable[[Array, Array], Array]) -> Array:
    """Cox–Reid, with λ = `parametrisation(log_scale, shape)` for the nuisance parameter.

    Plain Cox–Reid is in the family's orthogonal λ = log scale + κ/shape, which only shifts the log
    scale. With groups a parametrisation acts on each group alone; in a regression it maps the
    vector of coefficients to another.
    """

    def nuisance(log_scale: Array) -> Array:
        return parametrisation(log_scale, point.shape)

    if point.information.ndim == 2:
        return cox_reid(point) + jnp.linalg.slogdet(jax.jacfwd(nuisance)(point.log_scale))[1]
    slopes = one_if_aside(derivative(nuisance)(point.log_scale), point.active)
    return cox_reid(point) + jnp.log(jnp.abs(slopes)).sum()


def fraser_reid(point: FamilyPoint) -> Array:
    """Fraser and Reid (1995): M is the score's slope as the failures move with the scale."""
    return modified(point, point.outer_sum(point.score_slopes * point.mle.directions))


# With no more failures than coefficients it cancels the likelihood's fall. So far above the MLE's
# shape the sum is level, and only rounding would make a maximum.
fraser_reid.plateau = math.log(8)  # type: ignore[attr-defined]


def yang_xie(point: FamilyPoint) -> Array:
    """Yang and Xie (2003): Cox–Reid in λ/shape for complete and Type II data, else in λ."""
    if point.scheme in ("complete", "type2"):
        return cox_reid_in(point, lambda mu, shape: (mu + point.orthogonal_shift / shape) / shape)
    return cox_reid(point)


def yang_lin(point: FamilyPoint) -> Array:
    """Yang and Lin (2007): Cox–Reid, reweighted to the constant c that they chose by simulation.

    Cox–Reid charges log shape once for each estimated scale. They charge it c times: k + 1 for
    complete and Type II data, and otherwise k × failures/units.
    """
    if point.scheme in ("complete", "type2"):
        charge = point.groups + 1
    else:
        charge = point.groups * point.failures / point.units
    return cox_reid(point) + (point.active.sum() - charge) * jnp.log(point.shape)


def yang_lin_tuned(point: FamilyPoint) -> Array:
    """Yang and Lin's Type I charge, plus terms that examples/tune_type1_groups.py weights."""
    groups, u = point.groups, 4 * (point.failures / point.units - 0.6)
    by_group, once = -1.172 + 0.003 * u + 0.258 * u**2, 0.768 - 0.059 * u + 0.032 * u**2
    extra = groups * by_group / 4 + once + 0.202 * (groups - point.active.sum())
    charge = groups * point.failures / point.units + extra
    return cox_reid(point) + (point.active.sum() - charge) * jnp.log(point.shape)
