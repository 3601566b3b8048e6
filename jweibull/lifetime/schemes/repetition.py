"""Expectations over repetitions of a test whose plan is known only from the sample itself.

Each class gives the terms of L(θ, θ₀), the log-likelihood at θ expected under θ₀, for θ₀ near the
MLE. They differ in what a repetition is taken to share with the sample.
"""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jweibull.lifetime.data.rows import Rows
from jweibull.lifetime.laws.families import Lives, following
from jweibull.lifetime.schemes.censoring import CensoringCurve
from jweibull.lifetime.terms import log_terms
from jweibull.numerics.elementary import stored
from jweibull.numerics.trees import Leaf

PLANNED = 0.6  # for r*; chosen by simulation, and judged in docs/intervals.md
_MOST_WATCHED_ROWS = 2**14  # each costs as much as a dozen
_MEDIAN = np.log(2) - 1e-4  # so that rounding does not decide a chance of exactly a half


def _gauss(size: int) -> tuple[Leaf, Leaf]:
    nodes, weights = np.polynomial.legendre.leggauss(size)
    return (1 + nodes[:, None]) / 2, weights[:, None] / 2


_WHILE_SEEN, _AFTERWARDS = _gauss(7), _gauss(5)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class SameResiduals:
    """Each time moves with the truth, at a fixed cumulative hazard (Fraser, Reid and Wu, 1999).

    That holds where units are withdrawn only at failures.
    """

    z: Leaf  # at the MLE

    def terms(self, rows: Rows, lives: Lives, truth: Lives) -> Array:
        z, log_survival = self.z, truth.family.log_survival
        if not truth.family.standard:
            z = following(log_survival, -lax.stop_gradient(log_survival(z)), z)
        return rows.count * log_terms(rows.replace(log_time=truth.log_time(z)), lives)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class SameOutcomes:
    """The sample's own units, reweighted. The covariances are Severini's (1999) empirical ones."""

    at_mle: Leaf

    def terms(self, rows: Rows, lives: Lives, truth: Lives) -> Array:
        return rows.count * jnp.exp(log_terms(rows, truth) - self.at_mle) * log_terms(rows, lives)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class SameWatch:
    """Each unit is watched over the same ages. With hazard h, and S the survival from entry,

        L(θ, θ₀) = Σ ∫ G (h₀ log h − h) S₀,

    where G is the chance of being uncensored. One estimate of G is 1 up to a planned end, which
    for a failure is the median of its censoring times. Another is 1/Ŝ up to the unit's own time.
    Each errs on its own side in small samples, so `planned` takes a share of the first. Unlike a
    sum over the sample's own scores, neither gives a singular variance.
    """

    nodes: Rows  # whose counts are their shares of the failures that are expected at the MLE
    at_mle: Leaf  # the log density of a failure at each

    @classmethod
    def of(cls, rows: Rows, mle: Lives, planned: Leaf) -> SameWatch:
        at_entry = 0.0 if rows.log_entry is None else mle.hazard(rows.log_entry) * (rows.count > 0)

        def hazard_until(log_time: Array) -> Array:
            hazard = jnp.nan_to_num(mle.hazard(log_time), nan=jnp.inf)
            return (jnp.minimum(hazard, np.exp(40)) - at_entry)[:, None]

        def side_by_side(*parts: Array) -> Array:
            return jnp.concatenate(parts, axis=1).reshape(len(rows.count), -1)

        # Nodes crowd towards the ends, where log h is singular.
        lived, (s, weight) = hazard_until(rows.log_time), _WHILE_SEEN
        seen = lived * s**3
        seen_weight = lived * 3 * s**2 * weight * (1 - planned + planned * jnp.exp(-seen))
        end, (s, weight) = _planned_end(rows), _AFTERWARDS
        chance = -jnp.expm1(jnp.minimum(lived - hazard_until(end), 0.0))
        later = lived - jnp.log1p(-chance * s**2 * (3 - 2 * s))
        later_weight = planned * jnp.exp(-lived) * chance * 6 * s * (1 - s) * weight

        def tiled(values: Leaf) -> Array:
            whole = jnp.broadcast_to(values, rows.count.shape)
            return jnp.tile(whole, (1, len(_WHILE_SEEN[0]) + len(_AFTERWARDS[0])))

        count = tiled(rows.count) * side_by_side(seen_weight, later_weight)
        used = count > 1e-30
        hazard = jnp.where(used, tiled(at_entry) + side_by_side(seen, later), 1.0)
        z = mle.family.from_hazard(hazard)
        used &= jnp.isfinite(mle.family.log_density(z))  # where not every unit can fail
        nodes = rows.replace(
            log_time=stored(jnp.where(used, mle.log_time(jnp.where(used, z, 0.0)), 0.0)),
            count=stored(jnp.where(used, count, 0.0)),
            failed=False,
            scheme="complete",
            log_entry=None if rows.log_entry is None else tiled(rows.log_entry),
            mode=None,
            progressive=False,
        )
        return cls(nodes, stored(log_terms(nodes, mle)))

    def terms(self, rows: Rows, lives: Lives, truth: Lives) -> Array:
        nodes = self.nodes
        exposure = nodes.count * jnp.exp(log_terms(nodes.as_survivors(), truth) - self.at_mle)
        logs, true_logs = (_log_hazards(each, nodes.log_time) for each in (lives, truth))
        return exposure * (jnp.exp(true_logs) * logs - jnp.exp(logs)).sum(axis=-1)


def _log_hazards(lives: Lives, log_time: Array) -> Array:
    """Of log time, for each kind of failure that the data tell apart, on one more axis."""
    family, z = lives.family, lives.z(log_time)
    whole = (jnp.log(lives.shape) + family.log_hazard(z))[..., None]
    return whole + family.log_modes(z) if family.modes else whole


def _planned_end(rows: Rows) -> Array:
    """Censoring is taken to be alike within a group, and throughout a regression."""
    group = rows.layout.strata if rows.layout.diagonal else np.zeros((), int)
    origin = rows.layout.locate(rows.origin)
    curve = CensoringCurve.of(
        rows.log_time + origin, rows.failed, lax.stop_gradient(rows.count), group
    )
    end = curve.after(_MEDIAN)
    return jnp.where(end < jnp.inf, end, 1e6) - origin


Repetition = SameResiduals | SameOutcomes | SameWatch


def is_large(rows: Rows) -> bool:
    """Whether the sample's own units serve as well as a quadrature for each of them."""
    return rows.count.size > max(_MOST_WATCHED_ROWS, 128 * rows.origin.size)


def watch_or_outcomes(rows: Rows, mle: Lives, planned: Leaf = PLANNED) -> Repetition:
    """For any scheme. `planned` matters only where the units' ends have to be estimated."""
    if rows.width is not None or is_large(rows):
        return SameOutcomes(log_terms(rows, mle))
    unplanned = rows.scheme == "multiple" or (rows.scheme == "type2" and rows.log_entry is not None)
    return SameWatch.of(rows, mle, planned if unplanned else 1.0)
