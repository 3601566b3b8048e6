"""Any life model with its rows, as a likelihood for the engine."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jweibull.engine.adjustments.cumulants import Cumulants
from jweibull.engine.estimate import Estimate
from jweibull.engine.multistart import SeveralStarts
from jweibull.engine.parameters import Block, Params
from jweibull.engine.pivots.choice import Irregularity
from jweibull.engine.profile import Search, expand, numbers_of
from jweibull.engine.ranges import POSITIVE
from jweibull.errors import Status
from jweibull.lifetime.censored import STATIC, CensoredLikelihood
from jweibull.lifetime.data.layouts import Groups
from jweibull.lifetime.data.rows import Rows
from jweibull.lifetime.law_chart import LawChart
from jweibull.lifetime.law_expansion import TILE, is_tiled, second_order
from jweibull.lifetime.laws.guide import Frame, Guide
from jweibull.lifetime.laws.kinds import COEFFICIENT
from jweibull.lifetime.laws.law import Law
from jweibull.lifetime.schemes import pooling
from jweibull.lifetime.terms import line_totals
from jweibull.lifetime.weibull.known_shape import KnownShape
from jweibull.numerics.derivatives import with_hessian, with_jacobian
from jweibull.numerics.elementary import stored
from jweibull.numerics.linear import Blocks
from jweibull.numerics.loops import is_packed
from jweibull.numerics.newton import Expansion
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import piece

_AT_THE_FOLD = 1e-3  # a threshold's coordinate, within which it has run to −∞
_FAR_OUT = 12.0  # a coordinate that is neither a log nor a plain number has then run away
_FARTHEST_LOG = 16.0  # and so has the log of a user's shape, this far from its start


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, kw_only=True)
class LawLikelihood(CensoredLikelihood, SeveralStarts):
    law_chart: LawChart
    guess: Params  # the start that came with a user's law
    # From a replicate's rows to that, if it is a function of the sample.
    starter: Any = dataclasses.field(default=None, metadata=STATIC)
    masked: bool = dataclasses.field(default=False, metadata=STATIC)  # modes that are not known
    has_many_rows: bool = dataclasses.field(default=False, metadata=STATIC)
    cumulants: Cumulants | None = None
    near: Leaf | None = None  # for a resample, the true numbers: the maximum nearest them will do

    @property
    def chart(self) -> LawChart:
        return self.law_chart

    @property
    def law(self) -> Law:
        return self.chart.form.law

    @property
    def has_expectations(self) -> bool:  # type: ignore[override]
        return not (self.masked or self.chart.has_threshold)

    @property
    def is_stepped(self) -> bool:
        return self.rows.layout.step_ends is not None

    @property
    def is_plain(self) -> bool:  # type: ignore[override]
        law, chart = self.law, self.chart
        larger = law.part is not law or law.plain_at
        held = chart.parameters.held and not law.is_written
        return not (larger or held or chart.form.shape_columns or self.is_stepped)

    def of(self, sample: Rows) -> LawLikelihood:
        guess = self.guess if self.starter is None else self.starter(sample)
        return dataclasses.replace(self, rows=sample, guess=guess, pooled=()).standardised()

    def holding(self, sample: Rows, chart: LawChart) -> LawLikelihood:
        return dataclasses.replace(self, rows=sample, law_chart=chart, pooled=())

    def of_pooled(self, sample: Rows, cells: Rows | None) -> LawLikelihood:
        found = super().of_pooled(sample, cells)
        if cells is not None:
            return found
        failures, survivors = pooling.pool_survivors(found.rows)
        failures = pooling.closed_up(failures) if is_tiled(failures.count.shape[1]) else failures
        return dataclasses.replace(found, pooled=(failures, survivors))

    def of_ordered(self, sample: Rows, failures: Leaf) -> LawLikelihood:
        found = self.of(sample)
        return dataclasses.replace(found, pooled=(pooling.merge_removals(found.rows, failures),))

    def resampling(self, chart: Any, theta: Array) -> LawLikelihood:
        near = numbers_of(dataclasses.replace(chart, active=None), theta)
        return dataclasses.replace(
            super().resampling(chart, theta), near=near, starter=None, cumulants=None
        )

    @property
    def starts_at_once(self) -> int:  # type: ignore[override]
        return len(self.law.seeds) if self.near is None else 1

    @property
    def can_be_tabulated(self) -> bool:  # type: ignore[override]
        chart = self.chart
        simple = self.law.part is self.law and chart.form.terms == 1 and not chart.curved.any()
        return simple and self.stopping is not None and 0 < len(chart.parameters.free) <= 2

    def values_for(self, rows: int) -> int:
        lines, slots = self.rows.count.shape
        rows = lines * 2 * TILE if is_tiled(slots) and self.starts_at_once > 1 else rows
        nodes = max(map(np.size, jax.tree.leaves(self.stopping)), default=0)
        return max(rows, nodes * self.chart.size) * max(self.law.components, 1)

    @property
    def has_long_searches(self) -> bool:
        return self.chart.size > 2 or self.cumulants is not None

    def standardised(self) -> LawLikelihood:
        """Times are measured from the longest. A group without failures is set aside."""
        raw, chart, active = self.rows, self.chart, None
        longest = lax.stop_gradient(jnp.where(raw.count > 0, raw.log_time, -jnp.inf).max())
        rows = raw.replace(
            log_time=jnp.where(raw.count > 0, raw.log_time - longest, 0.0),
            log_entry=None if raw.log_entry is None else raw.log_entry - longest,
            origin=raw.origin + raw.layout.shift(longest),
        )
        stays = chart.form.regression or self.law.components or self.keeps_all
        if self.law.acts_on == "scale" and not stays:
            failing = rows.layout.stratum_sum(rows.count * rows.failed)[: chart.form.groups] > 0
            active = failing | chart.blocks()["scale"].held
            rows = rows.replace(count=rows.count * rows.layout.combine(active))
        log_unit = rows.log_origin if "scale" in self.law.parameters else jnp.zeros(())
        frame = lax.stop_gradient(_frame(rows, log_unit))
        chart = dataclasses.replace(chart.guessing(self.guess), frame=frame, active=active)
        return dataclasses.replace(self, rows=rows, raw=raw, law_chart=chart)

    def value(self, theta: Array) -> Array:
        lives = self.lives(theta)
        return sum(line_totals(part, lives).sum() for part in self.parts) - self._tether(theta)

    def _tether(self, theta: Array) -> Array:
        return 0.5 * jnp.sum(self.chart.idle * theta**2)

    def expand(self, theta: Array) -> Expansion:
        chart = self.chart
        free = [name for name, block in chart.blocks().items() if not block.held.all()]
        if not (is_packed() and free) or self.is_stepped or self.law.clustered:
            return super().expand(theta)
        nearby = second_order(chart, self.parts, theta, free)

        def after(step: Array) -> Array:
            there = stored(chart.move(theta, step))
            return nearby(there) - self._tether(there)

        value, score, hessian = with_hessian(after, jnp.zeros(chart.size))
        return Expansion(value, score, Blocks.of(-hessian))

    def filled(self, matrix: Array) -> Array:
        return jnp.where((matrix == 0) & np.eye(len(matrix), dtype=bool), 1.0, matrix)

    def exact_pivots(self, mle: Estimate, search: Search) -> KnownShape:
        at_a_failure = self.rows.replace(log_entry=None).pivotal
        return KnownShape(mle.theta, np.float64(at_a_failure))

    def irregularity(self, mle: Estimate, cautious: bool) -> Leaf:
        abrupt = self.chart.has_threshold
        if not abrupt and not any(b.range.is_closed for b in self.chart.parameters.blocks):
            return Irregularity.NONE
        information = expand(self.bare(), mle.theta).information if cautious and abrupt else None
        return _irregularity(self.bare(), mle.theta, information)

    # The search.

    def _in_working_unit(self) -> Rows:
        rows = self.rows
        shift = rows.log_origin - self.chart.frame.log_unit
        return rows.replace(log_time=rows.log_time + shift)

    def _by_line(self, theta: Array) -> Params:
        return self.chart.by_line(theta, self.rows)

    def starts(self) -> tuple[Array, Leaf]:
        chart, law = self.chart, self.law
        hopeless = (self.rows.failures == 0) & ~jnp.all(chart.idle)
        status = jnp.where(hopeless, Status.NO_FAILURES, Status.OK).astype(jnp.int32)
        if self.near is not None:
            return chart.move(chart.theta_of(self.near), jnp.zeros(chart.size))[None], status
        values = chart.working(jnp.zeros(chart.size))
        known = {
            name: values[block.name].reshape(())
            for name, block in chart.blocks().items()
            if block.held.size == 1 and block.held[0]
        }
        shape = jnp.nan if law.is_written else known.get("shape", jnp.nan)
        rows = self._in_working_unit()
        if self.is_stepped:  # the search starts with no effect of stress
            pooled = Groups(np.ones(1, bool), np.zeros(len(rows.count), int))
            rows = rows.replace(layout=pooled, origin=np.zeros(1))
        guide = Guide(rows, chart.frame, known, self.guess, shape)
        found = jax.vmap(lambda seed: self._theta_of(law.start(guide, seed)))(law.seeds)
        if law.is_written and chart.has_folds:
            found = jax.vmap(chart.off_folds)(found)
        return jnp.where(chart.idle, 0.0, found), status

    def _theta_of(self, p: Params) -> Array:
        """For parameters that may differ by line, and by component."""
        rows, law, parts = self.rows, self.law, []
        size = max(law.components, 1)
        for name, block in self.chart.blocks().items():
            kind, value = law.parameters[name], jnp.asarray(p[name])
            by_line = (value + np.zeros(size)).reshape(-1, 1, size)
            if name in ("scale", law.acts_on) or block.range == COEFFICIENT:
                logs = kind.coordinate(by_line)
                logs = jnp.where(jnp.isfinite(logs), logs, 0.0)
                fitted = jax.vmap(rows.layout.fit, (2, None))(logs, rows.count)
                if block.range != COEFFICIENT:
                    by_line = kind.value(fitted[:, : block.held.size // size])
                elif name == law.acts_on:
                    by_line = fitted
                else:
                    by_line = logs[0].T * np.eye(1, block.shape[-1])
            parts.append(by_line.ravel())
        return self.chart.from_working(jnp.concatenate(parts))

    @property
    def staged(self) -> Leaf | None:
        return self.chart.curved if self.chart.curved.any() and self.near is None else None

    @property
    def has_rivals(self) -> bool:  # type: ignore[override]
        return self.law.components > 1 and not self.law.labelled

    @property
    def may_run_off(self) -> bool:  # type: ignore[override]
        """A threshold that recedes does so smoothly, and its profile is followed to that limit."""
        return self.law.has_abrupt_limits and not self.law.signed

    @property
    def is_slow_to_compile(self) -> bool:  # type: ignore[override]
        return self.has_rivals or self.law.part.is_lengthy or self.law.clustered

    @property
    def takes_local_maxima(self) -> bool:  # type: ignore[override]
        return self.law.has_abrupt_limits

    @property
    def second_tries(self) -> int:  # type: ignore[override]
        return 40 * self.law.is_written

    def _has_run_away(self, theta: Array) -> Array:
        return (self.chart.curved & (jnp.abs(theta) > _FAR_OUT)).any()

    def is_lost(self, theta: Array, start: Array) -> Array:
        lost = self._has_run_away(theta) | self.law.is_lost(self._by_line(theta))
        if not self.law.is_written or "scale" not in self.law.parameters:
            return lost

        def is_shape(block: Block) -> bool:
            return block.range == POSITIVE and block.name != "scale"

        shapes = self.chart.parameters.by_coordinate(is_shape)
        return lost | (shapes & (jnp.abs(theta - start)[: len(shapes)] > _FARTHEST_LOG)).any()

    def fault(self, theta: Array) -> Array:
        if self.near is not None:
            return jnp.int32(Status.OK)
        status = self.law.fault(self._by_line(theta), self._in_working_unit())
        if self.chart.has_threshold:
            status = jnp.where(theta[0] < _AT_THE_FOLD, Status.INFINITE_SHAPE, status)
        return jnp.where(self._has_run_away(theta), Status.NO_MAXIMUM, status).astype(jnp.int32)

    def handicap(self, theta: Array) -> Array:
        return self.law.handicap(self._by_line(theta), self._in_working_unit())

    def is_collapsing(self, theta: Array) -> Array:
        return (self.fault(theta) == Status.INFINITE_SHAPE) & (self.handicap(theta) > 0)

    def is_spurious(self, theta: Array) -> Array:
        thin = self.law.is_thin(self._by_line(theta), self._in_working_unit())
        return thin | (self.fault(theta) != Status.OK) | (self.handicap(theta) > 0)

    def relabelled(self, theta: Array) -> Array:
        """Components go by rising life, unless their labels or what is fixed tell them apart."""
        chart, size = self.chart, self.law.components
        if size < 2 or self.law.labelled:
            return theta
        order = jnp.argsort(self.law.lateness(self._by_line(theta)).reshape(-1, size).mean(axis=0))

        def ordered(numbers: Leaf) -> Array:
            parts = [numbers[b.numbers].reshape(size, -1)[order] for b in chart.parameters.blocks]
            return jnp.concatenate([part.ravel() for part in parts])

        held = jnp.isin(jnp.arange(chart.parameters.size), np.array(chart.parameters.held, int))
        values = jnp.where(held, chart.given, 0.0)
        alike = ((ordered(held) == held) & (ordered(values) == values)).all()
        return jnp.where(alike, chart.theta_of(ordered(chart.numbers(theta))), theta)


def _frame(rows: Rows, log_unit: Array) -> Frame:
    count = rows.count * rows.failed
    times, some = jnp.exp(rows.log_time + rows.log_origin - log_unit), count.sum() > 0
    mean = jnp.sum(count * times) / count.sum()
    spread = jnp.sqrt(jnp.sum(count * (times - mean) ** 2) / count.sum())
    first = jnp.where(count > 0, times, jnp.inf).min()
    spread = jnp.where(spread > 1e-14 * mean, spread, mean)
    return Frame(log_unit, jnp.where(some, first, 1.0), jnp.where(some, spread, 1.0))


@piece()
def _irregularity(likelihood: LawLikelihood, theta: Array, information: Blocks | None) -> Leaf:
    """With the `information`, a power at the threshold is too low if its 95% interval allows it."""
    chart, law = likelihood.chart, likelihood.law
    found = jnp.where(chart.ends_reached(theta).any(), Irregularity.ON_A_BOUND, Irregularity.NONE)
    if not chart.has_threshold:
        return found

    def least_power(step: Array) -> Array:
        powers = law.part.initial_power(chart.by_line(chart.move(theta, step), likelihood.rows))
        return jnp.where(likelihood.count.any(axis=1, keepdims=True), powers, jnp.inf).min()

    power, slopes = with_jacobian(least_power, jnp.zeros(chart.size))
    error = 0.0 if information is None else jnp.sqrt(slopes @ information.solve(slopes))
    doubtful = ~((1 + 1.96 * error / power) / power < 0.5) & (power < jnp.inf)
    found = jnp.where(doubtful, Irregularity.MAYBE_ABRUPT_START, found)
    return jnp.where(power <= 2, Irregularity.ABRUPT_START, found)
