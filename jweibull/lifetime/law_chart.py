"""The coordinates of any life model, and its parameters at each.

Times are in a working unit, so that a law with a scale cannot depend on the user's. A regression's
coefficients are in a basis that is orthonormal over the units, so that neither can it depend on
how the covariates are scaled.
"""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull.engine.parameters import Block, Params
from jweibull.engine.ranges import REAL
from jweibull.engine.vector_chart import VectorChart
from jweibull.lifetime.censored import STATIC, LifetimeChart
from jweibull.lifetime.data.layouts import Layout, Regression
from jweibull.lifetime.data.rows import Rows
from jweibull.lifetime.laws.exposure import under_steps
from jweibull.lifetime.laws.families import Lives
from jweibull.lifetime.laws.guide import Frame
from jweibull.lifetime.laws.kinds import COEFFICIENT, SKEW, THRESHOLD, WEIGHTS
from jweibull.lifetime.life_model import Form, LifeModel
from jweibull.numerics.trees import Leaf


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class LawChart(VectorChart, LifetimeChart):
    form: Form = dataclasses.field(metadata=STATIC)
    frame: Frame
    transform: Leaf | None  # from θ to the coordinates of the coefficients themselves
    inverse: Leaf | None
    active: Leaf | None = None

    negligible = 2e-5

    @classmethod
    def of(cls, life: LifeModel, layout: Layout) -> LawChart:
        given = np.ones(life.parameters.size)
        given[list(life.fixed)] = list(life.fixed.values())
        bases = _bases(life, layout) if isinstance(layout, Regression) else (None, None)
        return cls(life.parameters, given, life.form, Frame(*map(np.float64, Frame())), *bases)

    def guessing(self, guess: Params) -> LawChart:
        """With the start of each free parameter whose size is known only from that."""
        given = jnp.asarray(self.given)
        for name, block in self.blocks().items():
            if block.range == REAL:
                given = given.at[block.numbers].set(
                    jnp.where(block.held, given[block.numbers], guess[name])
                )
        return dataclasses.replace(self, given=given)

    def blocks(self) -> dict[str, Block]:
        """By the names of the law's own parameters."""
        return dict(zip(self.form.law.parameters, self.parameters.blocks, strict=True))

    def marks(self, name: str) -> Leaf:
        """Which coordinates are those of this parameter of the law."""
        found = np.zeros(self.size, bool)
        if name in self.form.law.parameters:
            found[self.blocks()[name].coordinates] = True
        return found

    # From θ to the parameters: first in the working unit of time, and then in the user's.

    def _times(self) -> tuple[Leaf, Leaf]:
        """Which numbers are times, and which are the logs of times."""
        times, logs = np.zeros((2, self.parameters.size), bool)
        for name, block in self.blocks().items():
            if (name == "scale" and block.range != COEFFICIENT) or block.range == THRESHOLD:
                times[block.numbers] = True
            elif name == "scale":
                logs[block.numbers] = self._intercepts(block)
        return times, logs

    def _intercepts(self, block: Block) -> Leaf:
        """Which of a block's numbers rise by 1 if its log rises by 1 everywhere."""
        if block.range != COEFFICIENT:
            return np.ones(block.held.size)
        first = self.form.groups if block.name == "coefficients" else 1
        return np.resize(np.arange(block.shape[-1]) < first, block.held.size) * 1.0

    def _threshold(self) -> Leaf:
        """Which of the numbers is a threshold."""
        return np.arange(self.parameters.size) < self.form.law.signed

    def _to_working(self, numbers: Leaf) -> Array:
        (times, logs), log_unit = self._times(), self.frame.log_unit
        return numbers * jnp.exp(-log_unit * times) - log_unit * logs

    def _to_standard(self, working: Array) -> Array:
        """A threshold's own range measures it from the first failure."""
        if not self.form.law.signed:
            return working
        return jnp.where(
            self._threshold(), (working - self.frame.first) / self.frame.spread, working
        )

    @property
    def _standard(self) -> VectorChart:
        return VectorChart(self.parameters, self._to_standard(self._to_working(self.given)))

    def _unmixed(self, theta: Array) -> Array:
        return theta if self.transform is None else (self.transform * theta).sum(axis=1)

    def working(self, theta: Array) -> Params:
        """The parameters as they are reported, but in the working unit."""
        found = self._standard.params(self._unmixed(theta))
        if self.form.law.signed:
            found["threshold"] = self.frame.first + self.frame.spread * found["threshold"]
        return found

    def numbers(self, theta: Array) -> Array:
        working = jnp.concatenate([value.ravel() for value in self.working(theta).values()])
        (times, logs), log_unit = self._times(), self.frame.log_unit
        found = working * jnp.exp(log_unit * times) + log_unit * logs
        return jnp.where(np.isin(np.arange(found.size), self.parameters.held), self.given, found)

    def params(self, theta: Array) -> Params:
        return self.parameters.as_dict(self.numbers(theta))

    def estimates(self, theta: Array) -> Array:
        return self.with_limits(super().estimates(theta))

    def with_limits(self, numbers: Array) -> Array:
        if self.active is None:
            return numbers
        scales = self.blocks()["scale"].numbers
        return numbers.at[scales].set(jnp.where(self.active, numbers[scales], jnp.inf))

    def positions(self, theta: Array) -> Array:
        (times, logs), threshold, (log_unit, _, spread) = (
            self._times(),
            self._threshold(),
            self.frame,
        )
        shifts = jnp.where(threshold, -log_unit - jnp.log(spread), log_unit * (times | logs))
        return self._standard.positions(self._unmixed(theta)) + shifts

    def from_working(self, working: Array) -> Array:
        theta = self._standard.theta_of(self._to_standard(working))
        return theta if self.inverse is None else (self.inverse * theta).sum(axis=1)

    def theta_of(self, numbers: Leaf) -> Array:
        return jnp.where(self.idle, 0.0, self.from_working(self._to_working(numbers)))

    def at(self, theta: Array, combine: Callable[[Array], Array]) -> Params:
        return self.form.at(self.params(theta), combine)

    def by_line(self, theta: Array, rows: Rows) -> Params:
        """The law's own parameters for each line, in the working unit."""
        return self.form.at(self.working(theta), rows.layout.combine)

    def lives(self, theta: Array, rows: Rows) -> Lives:
        p, layout = self.by_line(theta, rows), rows.layout
        if (
            not isinstance(layout, Regression)
            or layout.step_ends is None
            or layout.step_basis is None
        ):
            return self.lives_at(p, rows)
        logs = (layout.step_basis * layout.from_user(self.working(theta)["coefficients"])).sum(
            axis=-1
        )
        ends = layout.step_ends * jnp.exp(-self.frame.log_unit)
        law, p = under_steps(self.form.law, p, ends[:, None], jnp.exp(logs)[:, None])
        return Lives(law.at(p), 1.0, self.frame.log_unit - rows.log_origin)

    def lives_at(self, by_line: Params, rows: Rows) -> Lives:
        return Lives(self.form.law.at(by_line), 1.0, self.frame.log_unit - rows.log_origin)

    def framing(self, numbers: Leaf) -> LawChart:
        values = self.parameters.as_dict(numbers)
        if not self.form.law.signed:
            return self
        spread = jnp.abs(values["threshold"]) + jnp.mean(values.get("scale", 1.0))
        frame = Frame(jnp.zeros(()), values["threshold"] + spread, spread)
        return dataclasses.replace(self, frame=jax.lax.stop_gradient(frame))

    @property
    def has_threshold(self) -> bool:  # type: ignore[override]
        """Whether it has one that is estimated."""
        return self.form.law.signed and 0 not in self.parameters.held

    @property
    def idle(self) -> Leaf:
        """The coordinates that the sample says nothing of."""
        if self.active is None or not len(self.parameters.free):
            return np.full(self.size, not len(self.parameters.free))
        scales = self.blocks()["scale"]
        aside = ~self.active[np.flatnonzero(~scales.held)]
        return jnp.zeros(self.size, bool).at[scales.coordinates].set(aside)

    @property
    def curved(self) -> Leaf:
        """Which coordinates are neither logs nor plain numbers."""
        found = np.zeros(self.size, bool)
        for block in self.parameters.blocks:
            plain = block.range.is_log_linear or block.range in (REAL, COEFFICIENT)
            found[block.coordinates] = not plain
        return found

    @property
    def ease(self) -> Leaf:
        return np.where(self.curved, 0.01, np.where(self.marks(self.form.law.acts_on), 1.0, 0.1))

    def reported(self, theta: Array) -> Array:
        weighted = WEIGHTS in self.form.law.parameters.values()
        return jnp.eye(self.size) if weighted or self.transform is None else self.transform

    # Steps, along ridges that would otherwise be narrow and curved.

    def move(self, theta: Array, step: Array) -> Array:
        law = self.form.law
        if self.parameters.held or {"shape", "scale"} != law.parameters.keys() - {
            "q",
            "threshold",
        }:
            return super().move(theta, step)
        if law.signed:
            moved = self._stretched(self._stretched(theta, back=True) + step, back=False)
        elif SKEW in law.parameters.values():
            moved = self._skewed(self._skewed(theta, back=True) + step, back=False)
        else:
            moved = theta + step
        return self._reflected(moved)

    def _ones(self) -> Leaf:
        """The step that adds 1 to the log of each parameter, in every line."""
        ones = np.concatenate([self._intercepts(block) for block in self.parameters.blocks])
        return ones if self.inverse is None else self.inverse @ ones

    def _stretched(self, theta: Array, back: bool) -> Array:
        """As a threshold recedes, shape and scale grow with its distance.

        Steps are taken with that growth divided out, where the ridge is straight.
        """
        shapes, scales = self.marks("shape"), self.marks("scale")
        growth = 1 - THRESHOLD.value(theta[0])
        drift = self._ones() * (jnp.log(growth) + scales * jnp.log(self.frame.spread))
        drift, factor = drift * (shapes | scales), jnp.where(scales, growth, 1.0)
        return (theta - drift) * factor if back else theta / factor + drift

    def _skewed(self, theta: Array, back: bool) -> Array:
        """Likewise as q grows: the shape does too, and the scale nears the end of the times."""
        q = SKEW.value(theta[-1])
        growth = jnp.log1p(q**2)
        shapes, scales = (self._ones() * self.marks(name) for name in ("shape", "scale"))
        raw = theta if back else theta + shapes * growth / 2
        offset = growth * q / (1 + q**2) * jnp.exp(-jnp.sum(raw * shapes) / jnp.sum(shapes**2))
        return theta - shapes * growth / 2 + scales * offset if back else raw - scales * offset


def _bases(life: LifeModel, layout: Regression) -> tuple[Leaf, Leaf]:
    """The matrix from θ to the free coefficients, and its inverse.

    The layout's own basis is orthonormal, so its `inverse` has the inner products of the columns.
    """
    parameters, traced = life.parameters, isinstance(layout.inverse, Array)
    xp: Any = jnp if traced else np
    inverse = xp.eye(max(len(parameters.free), 1))
    for block in parameters.blocks:
        if block.range != COEFFICIENT:
            continue
        columns, first = layout.inverse, block.coordinates.start
        columns = columns if block.name == "coefficients" else columns @ life.form.shape_terms
        for held in block.held.reshape(-1, block.shape[-1]):
            span = slice(first, first := first + int(np.sum(~held)))
            triangle = xp.linalg.qr(columns[:, ~held], mode="r") if not held.all() else 1.0
            if traced:
                inverse = inverse.at[span, span].set(jax.lax.stop_gradient(triangle))
            else:
                inverse[span, span] = triangle
    return xp.linalg.inv(inverse), inverse
