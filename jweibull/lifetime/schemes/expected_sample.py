"""Expectations over repetitions of a test, by one expected sample.

The mean of any sum over units is a weighted sum over a made-up sample, whose rows are quadrature
nodes with fractional counts. It goes through the same likelihood as a real one, and each cumulant
is a derivative of that. A scheme places its nodes by cumulative hazard, so it knows no law.
"""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jweibull.lifetime.data.layouts import Groups
from jweibull.lifetime.data.rows import Rows
from jweibull.lifetime.laws.families import Lives, following
from jweibull.lifetime.terms import log_terms
from jweibull.numerics.derivatives import derivative
from jweibull.numerics.quadrature import Rule, sinh_rule
from jweibull.numerics.trees import Leaf

REACH = 45.0  # in log hazard; an exponential tail holds nothing beyond it
_MOST_LOST = 1e-6  # of the failures, at nodes where the law has no time or cannot be computed
_NO_WEIGHT = 1e-40
_STATIC = {"static": True}


class Nodes(NamedTuple):
    """For one unit. The axes are the lines, the slots if units differ within a line, and nodes."""

    hazard: Leaf  # cumulative, from the unit's entry
    weight: Leaf
    failed: Leaf
    log_time: Leaf = None  # of the last node, if that is at a fixed time and not a hazard


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class AfterFailures:
    """Units leave only at failures, so the nodes' hazards are the same whatever the law."""

    fixed: Nodes

    by_row = False

    def nodes(self, units: Rows, truth: Lives) -> Nodes:
        return self.fixed


class Order(NamedTuple):
    """A progressive test, given that k of its n units' lives have ended, whether seen or not.

    k is binomial at any hazard, so the means below make Bernstein polynomials, which are smooth.
    The arrays are (lines, 1, 1, k).
    """

    log_binomials: Leaf
    ended: Leaf  # k
    living: Leaf  # n − k
    at_risk: Leaf  # over n
    withdrawn: Leaf  # for each unit of hazard, over n

    def chances(self, hazard: Array) -> Array:
        """Of each k, on one more axis."""
        at = hazard[..., None]
        return jnp.exp(
            self.log_binomials + self.ended * jnp.log(-jnp.expm1(-at)) - self.living * at
        )

    def rates(self, hazard: Array) -> tuple[Array, Array]:
        """Of failure and of withdrawal, for one unit."""
        chance = self.chances(hazard)
        return (chance * self.at_risk).sum(axis=-1), (chance * self.withdrawn).sum(axis=-1)


class Overtime(NamedTuple):
    """An adaptive test after its cutoff, where it is a Type II test of the units that remain."""

    excess: Leaf  # the nodes' hazards, from the cutoff
    weights: Leaf  # (failing or withdrawn, lines, 1, nodes, k), given the k of `Order` there


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class AtCutoff:
    """A test that stops at a time; or with an `order`, at the first or the last of that and it."""

    log_cutoff: Leaf  # (lines, 1 or slots); inf where there is none
    grid: Rule  # of log hazards about `peak`, or about the cutoff's if that is less
    peak: Leaf = 0.0
    order: Order | None = None
    overtime: Overtime | None = None  # if it goes on to its last failure, with no more removals
    stops_last: bool = dataclasses.field(default=False, metadata=_STATIC)
    by_row: bool = dataclasses.field(default=False, metadata=_STATIC)

    @classmethod
    def of(cls, log_cutoff: Leaf, quick: bool = False, by_row: bool = False) -> AtCutoff:
        """Type I censoring. A `quick` rule has few nodes, for batches and studies."""
        return cls(
            log_cutoff, sinh_rule(65 if quick else 257, width=2.0, reach=REACH), by_row=by_row
        )

    def nodes(self, units: Rows, truth: Lives) -> Nodes:
        cutoff = self.log_cutoff - units.layout.locate(units.origin)
        reached = lax.stop_gradient(truth.hazard(cutoff)) < np.exp(REACH)
        reached &= cutoff < jnp.inf
        cutoff = jnp.where(reached, cutoff, 0.0)
        hazard = jnp.maximum(truth.hazard(cutoff) - _spent(units, truth), 1e-300)
        hazard = jnp.where(reached, hazard, np.exp(REACH))[..., None]
        # A smooth minimum maps the whole line onto what is before the cutoff, with no end point.
        x = self.grid.nodes + lax.stop_gradient(jnp.minimum(jnp.log(hazard), self.peak))
        log_hazard = -jnp.logaddexp(-x, -jnp.log(hazard))
        before, steps = jnp.exp(log_hazard), self.grid.weights * jnp.exp(2 * log_hazard - x)
        survive, cutoff = jnp.exp(-hazard), cutoff[..., None]
        if self.order is None:
            return _joined((before, steps * jnp.exp(-before), True), cutoff=(cutoff, survive))
        if self.overtime is not None:
            later = hazard + self.overtime.excess
            failing, leaving = (self.order.chances(hazard) * self.overtime.weights).sum(axis=-1)
            parts = *self._in_order(before, steps), (later, failing, True), (later, leaving, False)
            return _joined(*parts, cutoff=(cutoff, 0 * survive))
        at_risk = self.order.rates(hazard)[0]
        if not self.stops_last:
            return _joined(*self._in_order(before, steps), cutoff=(cutoff, at_risk))
        left = jnp.maximum(jnp.exp(self.peak) - hazard, 0.2 * jnp.exp(self.peak))
        excess = jnp.exp(self.grid.nodes) * lax.stop_gradient(left)
        return _joined(
            (before, steps * jnp.exp(-before), True),
            *self._in_order(hazard + excess, self.grid.weights * excess),
            cutoff=(cutoff, survive - at_risk),
        )

    def _in_order(self, hazard: Array, steps: Leaf) -> list[tuple[Array, Array, bool]]:
        assert self.order is not None
        failing, leaving = self.order.rates(hazard)
        return [(hazard, steps * failing, True), (hazard, steps * leaving, False)]


def _joined(*parts: tuple[Array, Leaf, bool], cutoff: tuple[Array, Array]) -> Nodes:
    """From each part's hazards, weights and whether they are failures; and survivors at a time."""
    log_time, survivors = cutoff
    hazards = [*(hazard for hazard, _, _ in parts), jnp.ones_like(survivors)]
    weights = [*(weight for _, weight, _ in parts), survivors]
    failed = np.hstack([np.full(weight.shape[-1], flag) for _, weight, flag in parts])
    hazard, weight = (jnp.concatenate(each, -1) for each in (hazards, weights))
    return Nodes(hazard, weight, np.append(failed, False), log_time)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Inspected:
    """A unit is found failed at a visit, or withdrawn there, with the law's own chances."""

    log_visits: Leaf | None  # (lines, 1, visits), filled out with inf; None for each row's own time
    leaving: Leaf = 1.0  # the share of the survivors that is withdrawn at each

    @property
    def by_row(self) -> bool:
        return self.log_visits is None

    def sample(self, units: Rows, truth: Lives) -> Rows:
        visits = units.log_time[..., None]
        if self.log_visits is not None:
            visits = self.log_visits - units.layout.locate(units.origin)[..., None]
        entry = -jnp.inf if units.log_entry is None else units.log_entry[..., None]
        held = (visits > entry) & (visits < jnp.inf)
        previous = jnp.concatenate([jnp.full_like(visits[..., :1], -jnp.inf), visits[..., :-1]], -1)
        staying = jnp.cumprod(1 - self.leaving * held, axis=-1)
        watched = held * jnp.concatenate([jnp.ones_like(staying[..., :1]), staying[..., :-1]], -1)
        width = jnp.where(held, visits - jnp.maximum(previous, entry), 0.0)
        rows = _spread(
            units,
            jnp.concatenate([watched, watched * self.leaving], -1),
            log_time=jnp.tile(jnp.where(held, visits, 0.0), 2),
            width=jnp.concatenate([width, 0 * watched], -1),
        )
        rows = rows.replace(failed=rows.width > 0)  # type: ignore[operator]
        possible = (rows.count > 0) & (lax.stop_gradient(log_terms(rows, truth)) > -500)
        rows = rows.replace(
            log_time=jnp.where(possible, rows.log_time, 0.0),
            width=jnp.where(possible, rows.width, 0.0),  # type: ignore[arg-type]
            failed=rows.failed & possible,
        )
        return rows.replace(count=possible * rows.count * jnp.exp(log_terms(rows, truth)))


Stopping = AfterFailures | AtCutoff | Inspected


def expected_sample(
    stopping: Stopping, rows: Rows, truth_of: Callable[[Rows], Lives], known: Leaf = None
) -> Rows:
    """The made-up sample for the units of `rows`, whose true law `truth_of` gives.

    `known` is from `located_nodes` at this same truth, unless the law has an inverse.
    """
    units = _units(stopping, rows)
    truth = truth_of(units)
    if isinstance(stopping, Inspected):
        return stopping.sample(units, truth)
    nodes, hazard, moving = _placed(stopping, units, truth)
    if known is None:
        z = truth.family.from_hazard(hazard)
        used, count = jnp.isfinite(z), nodes.count
        z = jnp.where(used, z, 0.0)
    else:
        used = jnp.isfinite(known)
        # A node that cannot be used takes the place of one that can, so as to poison nothing.
        weights = jnp.where(used, nodes.count, -1.0)
        heaviest = weights == weights.max(axis=1, keepdims=True)
        other = jnp.where(heaviest, known, -jnp.inf).max(axis=1, keepdims=True)
        z = following(truth.family.log_survival, hazard, jnp.where(used, known, other))
        lost = jnp.sum(nodes.count * moving * ~used) > _MOST_LOST * nodes.failures
        count = nodes.count * jnp.where(lost, jnp.nan, 1.0)
    log_time = truth.log_time(z)
    return nodes.replace(
        log_time=log_time if moving.all() else jnp.where(moving, log_time, nodes.log_time),
        count=jnp.where(used | ~moving, count, 0.0),
    )


def located_nodes(stopping: Stopping, rows: Rows, truth_of: Callable[[Rows], Lives]) -> Leaf:
    """The z of each node, by a search; NaN where the law has none, or cannot be computed."""
    if isinstance(stopping, Inspected):
        return None
    units = _units(stopping, rows)
    truth = truth_of(units)
    _, hazard, _ = _placed(stopping, units, truth)
    family, z = truth.family, truth.family.from_hazard(hazard)
    slopes = derivative(family.log_density)(z) + 1 / derivative(family.log_survival)(z)
    sound = jnp.isfinite(slopes + family.log_density(z) + family.log_survival(z))
    return jnp.where(sound, z, jnp.nan)


def _placed(
    stopping: AfterFailures | AtCutoff, units: Rows, truth: Lives
) -> tuple[Rows, Array, Leaf]:
    """The nodes as rows, the cumulative hazard of each, and which take their time from that."""
    hazard, weight, failed, log_time = stopping.nodes(units, truth)
    nodes = _spread(units, weight, failed=failed, log_time=0.0 if log_time is None else log_time)
    # A node of no weight may lie far enough out to overflow.
    hazard = jnp.where(weight > _NO_WEIGHT, hazard, 0.5) + _spent(units, truth)[..., None]
    moving = np.arange(weight.shape[-1]) < weight.shape[-1] - (log_time is not None)
    return nodes, _flat(hazard, units, weight), np.tile(moving, units.count.shape[1])


def _units(stopping: Stopping, rows: Rows) -> Rows:
    """Rows that stand for the units on test: one for each line or group, if they are alike."""
    if stopping.by_row or rows.log_entry is not None:
        return rows.replace(mode=None)
    layout = Groups(rows.layout.active) if rows.layout.diagonal else rows.layout
    count = rows.layout.stratum_sum(rows.count) if layout.diagonal else rows.count.sum(axis=1)
    return rows.replace(count=count[:, None], layout=layout, mode=None)


def _spent(units: Rows, truth: Lives) -> Leaf:
    """Each unit's cumulative hazard at its entry."""
    return np.zeros((1, 1)) if units.log_entry is None else truth.hazard(units.log_entry)


def _flat(values: Leaf, units: Rows, weight: Leaf) -> Array:
    """Values by line, slot and node, with the last two axes as one."""
    shape = (*units.count.shape, weight.shape[-1])
    return jnp.broadcast_to(values, shape).reshape(shape[0], -1)


def _spread(units: Rows, weight: Leaf, **fields: Leaf) -> Rows:
    """A row for each node of each of these rows."""
    fields["count"] = units.count[..., None] * weight
    if units.log_entry is not None:
        fields["log_entry"] = units.log_entry[..., None]
    return units.replace(**{name: _flat(each, units, weight) for name, each in fields.items()})
