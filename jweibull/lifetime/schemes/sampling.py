"""Drawing one replicate. A sampler's sizes and counts are data, so they force no compile."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull.engine.estimate import Estimate
from jweibull.engine.replicates import Plan, Sampler
from jweibull.errors import Status
from jweibull.lifetime.censored import STATIC, CensoredLikelihood
from jweibull.lifetime.data.rows import Rows
from jweibull.lifetime.laws.families import Lives
from jweibull.lifetime.schemes import pooling
from jweibull.lifetime.schemes.censoring import CensoringCurve
from jweibull.lifetime.schemes.expected_sample import AtCutoff
from jweibull.lifetime.schemes.inversion import InverseTable
from jweibull.numerics.elementary import stored
from jweibull.numerics.quadrature import unit_rule
from jweibull.numerics.random import Key
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import pad

# Each kind of censoring gives the log times at which units are censored, from uniform numbers.


class FixedCensoring(NamedTuple):
    log_limit: Leaf

    def limits(self, uniform: Array, lives: Lives) -> Array:
        return self.log_limit


class UniformCensoring(NamedTuple):
    """Units enter service at an even rate, and the oldest has reached the limit."""

    log_limit: Leaf

    def limits(self, uniform: Array, lives: Lives) -> Array:
        return self.log_limit + jnp.log(uniform)


class ProportionalCensoring(NamedTuple):
    """The hazard of censoring is `odds` times the hazard of failure."""

    odds: Leaf

    def limits(self, uniform: Array, lives: Lives) -> Array:
        return lives.log_time(lives.family.from_hazard(-jnp.log(uniform) / self.odds))


class ResampledCensoring(NamedTuple):
    """A sample's own censoring (Davison and Hinkley, 1997, the conditional bootstrap).

    A survivor keeps its time. A failure's comes from the Kaplan–Meier curve of its group's
    censoring times, given that it was not censored before it failed.
    """

    curve: CensoringCurve

    @classmethod
    def of(cls, rows: Rows, group: Leaf) -> ResampledCensoring:
        """For raw rows of one unit each."""
        return cls(CensoringCurve.of(rows.log_time, rows.failed, rows.count, group))

    def limits(self, uniform: Array, lives: Lives) -> Array:
        return self.curve.after(-jnp.log(uniform))


OwnSampler = Callable[[Array], tuple[Array, Array]]  # from a key to each unit's (time, failed)
Censoring = FixedCensoring | UniformCensoring | ProportionalCensoring | ResampledCensoring


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class LifeSampler(Sampler):
    """How to draw a sample.

    With `spacing`, a line is drawn already in order: each failure adds an exponential over the
    number at risk to the cumulative hazard, and a row of survivors adds nothing. That needs no
    sort, and covers progressive censoring too.
    """

    template: Rows  # all but the times
    chart: Any = None
    theta: Any = None
    spacing: Leaf | None = None
    censoring: Censoring | None = None
    log_inspections: Leaf | None = None  # (lines, visits), rising, filled out with inf
    min_failures: Leaf = 1.0
    restarts: Leaf | None = None  # if several tests share `spacing`: the first row of each row's
    failure_slots: Leaf | None = None  # with `spacing`, if it saves work: those of each line
    inverse: InverseTable | None = None  # of the true law, if it has no closed form
    stop_at: Leaf | None = None  # without `spacing`: each line is censored at this failure
    log_deadline: Leaf | None = None  # with `spacing`: after it, units leave only at the end
    own: OwnSampler | None = dataclasses.field(default=None, metadata=STATIC)  # the user's
    stops_last: bool = dataclasses.field(default=False, metadata=STATIC)  # of two rules
    pooled: bool = dataclasses.field(default=False, metadata=STATIC)  # stopped by line
    brief: bool = dataclasses.field(default=False, metadata=STATIC)

    @property
    def lives(self) -> Lives:
        """The true law of each line."""
        return self.chart.lives(self.theta, self.template)

    def values(self, model: CensoredLikelihood) -> int:
        return model.values_for(self.template.count.size)

    def replicate(self, key: Key, model: CensoredLikelihood) -> tuple[CensoredLikelihood, Array]:
        rows, cells = self.draw(key), None
        rows = rows.replace(mode=None) if model.rows.mode is None else rows
        if self.failure_slots is not None and self.censoring is None and rows.mode is None:
            return model.of_ordered(rows, self.failure_slots), self._status(rows)
        if not self.pooled or rows.mode is not None:
            return model.of(rows), self._status(rows)
        if self.log_inspections is not None:
            cells = pooling.count_cells(self._lifetimes(key), self.log_inspections)
        return model.of_pooled(rows, cells), self._status(rows if cells is None else cells)

    def _status(self, rows: Rows) -> Array:
        """Of a sample as it was drawn, before any method sees it."""
        few = jnp.where(rows.failures == 0, Status.NO_FAILURES, Status.TOO_FEW_FAILURES)
        status = jnp.where(rows.failures < self.min_failures, few, Status.OK)
        if self.own is not None or not self.lives.family.has_inverse:
            status = jnp.where(jnp.isfinite(rows.log_time).all(), status, Status.INVALID_DATA)
        return status.astype(jnp.int32)

    def plan_like(self, likelihood: CensoredLikelihood, theta: Any) -> Plan:
        """Random censoring is known only from the sample."""
        raw, chart, censoring, stop_at = (
            likelihood.sample,
            likelihood.chart,
            self.censoring,
            self.stop_at,
        )
        if raw.scheme == "multiple" and self.spacing is None:
            strata = raw.layout.strata if raw.layout.diagonal else np.zeros((), int)
            censoring, stop_at = ResampledCensoring.of(raw, strata), None
        count = raw.count if self.log_deadline is None else self.template.count
        count = count if chart.active is None else count * raw.layout.combine(chart.active)
        changes: Any = {
            "censoring": censoring,
            "stop_at": stop_at,
            "min_failures": 1.0,
            "own": None,
            "inverse": None,
        }
        template = self.template.replace(count=count, mode=raw.mode)
        sampler = dataclasses.replace(self, template=template, chart=chart, theta=theta, **changes)
        return Plan(sampler, likelihood.resampling(chart, theta))

    def expecting(self, model: CensoredLikelihood) -> CensoredLikelihood | None:
        rows, lives, stopping = self.template, self.lives, model.stopping
        if not model.has_expectations or (self.own is not None and stopping is None):
            return None
        resampled = isinstance(self.censoring, ResampledCensoring)
        by_time = self.stop_at is None and self.spacing is None and rows.width is None
        if self.censoring is not None and by_time and not resampled:
            # Type I, at each time that may come.
            fixed = isinstance(self.censoring, FixedCensoring)
            uniform, share = jnp.ones((2, 1, 1)) if fixed else jnp.array(unit_rule(61))[:, None]
            limits = self.censoring.limits(uniform, lives) + rows.layout.locate(rows.origin)
            if not fixed:
                rows = rows.replace(count=rows.count.sum(axis=1, keepdims=True) * share)
            stopping = AtCutoff.of(limits, by_row=limits.shape[1] > 1)
        if not resampled:  # any times will do that the law can have
            typical = lives.log_time(lives.family.from_hazard(jnp.full((1, 1), 1e-3)))
            rows = rows.replace(log_time=jnp.broadcast_to(typical, rows.count.shape), failed=True)
        if stopping is None and not resampled:
            return None
        return dataclasses.replace(model.of(rows), stopping=stopping)

    def counts(self, likelihood: CensoredLikelihood, truth: Any = None) -> Array:
        rows = likelihood.sample if truth is None else likelihood.expected_rows(truth)
        return jnp.stack([rows.count * rows.failed, rows.count]).sum(axis=2)

    def distances(self, likelihood: CensoredLikelihood, estimate: Estimate) -> Array:
        raw, chart = likelihood.sample, likelihood.chart
        true, fitted = (
            jnp.exp(-lives.hazard(raw.log_time))
            for lives in (self.lives, chart.lives(estimate.theta, raw))
        )
        if chart.active is not None:
            fitted = jnp.where(raw.layout.combine(chart.active), fitted, 1.0)
        gap = jnp.where(raw.count > 0, jnp.abs(true - fitted), 0.0)
        distances = jnp.stack([raw.total(gap) / raw.units, gap.max()])
        return jnp.where(estimate.failed, jnp.nan, distances)

    def draw(self, key: Key) -> Rows:
        drawn = self._lifetimes(key) if self.own is None else self._sampled(self.own, key)
        rows, lives, limit = drawn, self.lives, None
        if self.censoring is not None:
            limit = self.censoring.limits(key.uniform(rows.count.shape, 1), lives)
        if self.stop_at is not None:
            ordered = jnp.sort(jnp.where(rows.count > 0, rows.log_time, jnp.inf), axis=1)
            last = jnp.take_along_axis(ordered, self.stop_at[:, None] - 1, axis=1)
            either = jnp.maximum if self.stops_last else jnp.minimum
            limit = last if limit is None else either(last, limit)
        if limit is not None and self.log_inspections is not None:
            visits = jnp.where(self.log_inspections < jnp.inf, self.log_inspections, -jnp.inf)
            limit = jnp.minimum(limit, visits.max(axis=1, keepdims=True))
        if limit is not None:
            rows = _censor(rows, limit)
            if self.spacing is not None:  # a row of survivors never fails
                rows = rows.replace(failed=rows.failed & (drawn.failed | (rows.count == 0)))
        if not lives.family.standard:
            rows = _ended(rows)
        if lives.family.modes:
            shares = jnp.cumsum(jnp.exp(lives.family.log_modes(lives.z(rows.log_time))), axis=-1)
            chance = key.uniform(rows.count.shape, 2)[..., None] * shares[..., -1:]
            rows = rows.replace(mode=jnp.where(rows.failed, (shares < chance).sum(axis=-1), -1))
        return rows if self.log_inspections is None else _inspect(rows, self.log_inspections)

    def _lifetimes(self, key: Key) -> Rows:
        rows, lives = self.template, self.lives
        survival = key.uniform(rows.count.shape)
        if lives.family.in_clusters is not None:
            entered = None if rows.log_entry is None else lives.z(rows.log_entry)
            hazard = lives.family.in_clusters(rows, -jnp.log(survival), entered, key)
            log_time = lives.log_time(lives.family.from_hazard(hazard))
            return rows.replace(log_time=jnp.where(rows.count > 0, log_time, 0.0))
        if self.spacing is None and rows.log_entry is None and self.inverse is None:
            log_time = lives.log_time(stored(lives.family.from_survival(survival)))
            return rows.replace(log_time=jnp.where(rows.count > 0, log_time, 0.0))
        hazard = -jnp.log(survival)
        if self.log_deadline is not None:
            rows, hazard = self._adapted(hazard)
        elif self.spacing is not None and self.restarts is not None:
            steps = (hazard * self.spacing).ravel()
            total = jnp.cumsum(steps)
            hazard = (total - total[self.restarts] + steps[self.restarts]).reshape(hazard.shape)
        elif self.spacing is not None:
            hazard = jnp.cumsum(hazard * self.spacing, axis=1)
        if rows.log_entry is not None:
            hazard += lives.hazard(rows.log_entry)
        if self.failure_slots is not None:  # a row of survivors has the time of the row before
            hazard = jnp.take_along_axis(hazard, self.failure_slots, axis=1, mode="clip")
        log_time = lives.log_time((self.inverse or lives.family.from_hazard)(hazard))
        if self.failure_slots is not None:
            latest = jnp.cumsum(self.spacing > 0, axis=1) - 1  # type: ignore[operator]
            log_time = jnp.take_along_axis(stored(log_time), latest, axis=1, mode="clip")
        return rows.replace(log_time=jnp.where(rows.count > 0, log_time, 0.0))

    def _adapted(self, exponentials: Array) -> tuple[Rows, Array]:
        """The rows and their hazards, with the removals after the deadline put off to the end.

        Each line ends in a row of survivors (Ng, Kundu and Chan, 2009).
        """
        assert self.spacing is not None
        rows, failing = self.template, self.spacing > 0
        planned = jnp.cumsum(exponentials * self.spacing, axis=1)
        count = rows.count * (failing | (planned < self.lives.hazard(self.log_deadline)))
        slots, units = np.arange(failing.shape[1]), rows.count.sum(axis=1, keepdims=True)
        last = slots == 1 + jnp.where(failing, slots, -1).max(axis=1, keepdims=True)
        count += last * (units - count.sum(axis=1, keepdims=True))
        at_risk = units - jnp.cumsum(count, axis=1) + count
        hazard = jnp.cumsum(exponentials * failing / jnp.maximum(at_risk, 1), axis=1)
        return rows.replace(count=stored(count)), hazard

    def _sampled(self, own: OwnSampler, key: Key) -> Rows:
        time, failed = own(key.for_jax())
        count = self.template.count
        unit = jnp.maximum(jnp.cumsum(count.ravel()).astype(int) - 1, 0).reshape(count.shape)
        return self.template.replace(log_time=jnp.log(time)[unit], failed=failed[unit])


def _ended(rows: Rows) -> Rows:
    """Units that never fail, and that nothing censors, are seen until the last that does."""
    endless = rows.log_time == jnp.inf
    last = jnp.where(endless | (rows.count == 0), -700.0, rows.log_time).max()
    return rows.replace(
        log_time=jnp.where(endless, last, rows.log_time), failed=rows.failed & ~endless
    )


def _censor(rows: Rows, log_limit: Array) -> Rows:
    # A NaN from a user's sampler stays one, to be counted as invalid.
    failed = ~(rows.log_time > log_limit) | (rows.count == 0)
    return rows.replace(log_time=jnp.where(failed, rows.log_time, log_limit), failed=failed)


def _inspect(rows: Rows, log_visits: Array) -> Rows:
    """Replace each failure time by the visits around it. Units are censored at a visit."""
    visits, time = log_visits[:, None, :], rows.log_time[..., None]
    upper = jnp.where(visits >= time, visits, jnp.inf).min(axis=-1)
    lower = jnp.where(visits < time, visits, -jnp.inf).max(axis=-1)
    if rows.log_entry is not None:
        lower = jnp.maximum(lower, rows.log_entry)
    seen = rows.failed & (rows.count > 0)
    return rows.replace(
        log_time=jnp.where(seen, upper, rows.log_time), width=jnp.where(seen, upper - lower, 0.0)
    )


def line_up(at_risk: float, removals: Leaf) -> tuple[Leaf, Leaf, Leaf]:
    """The (count, failed, spacing) of a line that loses `removals[i]` survivors at failure i."""
    before = at_risk - np.arange(len(removals)) - (np.cumsum(removals) - removals)
    count = np.stack([np.ones(len(removals)), removals], axis=1).ravel()
    spacing = np.stack([1 / before, 0 * before], axis=1).ravel()
    return count[count > 0], spacing[count > 0] > 0, spacing[count > 0]


def stack_lines(lines: list[Leaf], size: int, slots: int) -> Leaf:
    """Lines of unequal lengths as one padded (size, slots) array."""
    return pad(np.stack([pad(line, slots) for line in lines]), size)
