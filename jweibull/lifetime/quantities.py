"""The quantities of any life model: its predictions, and each as a focus for the engine."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jweibull.engine import links
from jweibull.engine.charts import Focus, Theta
from jweibull.engine.pivots.choice import Irregularity
from jweibull.engine.ranges import Closed
from jweibull.engine.targets import Target
from jweibull.lifetime.censored import STATIC
from jweibull.lifetime.laws.exposure import under_steps
from jweibull.lifetime.laws.law import Law
from jweibull.lifetime.life_model import Form
from jweibull.numerics.derivatives import derivative
from jweibull.numerics.loops import arrays
from jweibull.numerics.quadrature import unit_rule
from jweibull.numerics.trees import Leaf

_SLIGHT = 1e-5  # a share whose square is negligible
_WITHIN_A_LIFE = unit_rule(401)


def of_modes(law: Law, p: dict[str, Leaf], marks: Leaf) -> tuple[Law, dict[str, Leaf]]:
    """The law of the one mode that is marked with 1; or, with a row for each, of several."""
    if marks.ndim == 1:
        return law.part, {name: (marks * value).sum(axis=-1) for name, value in p.items()}
    fewer = dataclasses.replace(law, components=len(marks))  # type: ignore[call-arg]
    return fewer, {name: (marks * value[..., None, :]).sum(axis=-1) for name, value in p.items()}


def predict(
    law: Law, p: dict[str, Leaf], quantity: str, argument: Leaf, age: Leaf, mode: Leaf
) -> Array:
    """For "reliability" it is the cumulative hazard. Times run from `age`, if there is one.

    "service" is the mean time in service of a unit that is replaced at the age `argument`.
    `mode` marks the components that it is of, alone or, for "incidence", among the others.
    """
    if quantity == "incidence":
        return (mode * law.incidence(p, _log(argument))).sum(axis=-1)
    if mode is not None:
        law, p = of_modes(law, p, mode)
    if quantity == "mean":
        return law.mean(p)
    if quantity == "service":
        shares, weights = (part.reshape(-1, *[1] * jnp.ndim(argument)) for part in _WITHIN_A_LIFE)
        survival = jnp.exp(law.log_survival(p, _log(shares * argument)))
        return argument * (weights * survival).sum(axis=0)
    law = law.unsoftened if age is not None or quantity == "hazard" else law

    def rate(y: Leaf) -> Array:
        """The hazard of log time. Far out, the log density less the log survival is rounding."""
        return -derivative(lambda at: law.log_survival(p, at))(jnp.asarray(y, float))

    def hazard(time: Leaf) -> Array:
        begun = (time > 0) | law.signed
        return jnp.where(begun, -law.log_survival(p, _log(jnp.where(begun, time, 1.0))), 0.0)

    if quantity == "hazard":
        usual = jnp.exp(law.log_hazard(p, _log(argument)) - _log(argument))
        return jnp.where(hazard(argument) > 1 / _SLIGHT, rate(_log(argument)) / argument, usual)
    if age is None:
        return law.time_at(p, -jnp.log1p(-argument)) if quantity == "quantile" else hazard(argument)
    # What is to come may be lost in rounding beside what is spent. It is then a span of log time
    # so short that the hazard at its middle serves for all of it.
    spent, aged = hazard(age), _log(jnp.where(age > 0, age, 1.0))
    if quantity == "quantile":
        further = -jnp.log1p(-argument)
        short = (further < _SLIGHT * spent) & (further < _SLIGHT * rate(aged))
        span = further / jnp.where(short, rate(aged), np.inf)
        span = further / jnp.where(short, rate(aged + span / 2), np.inf)
        whole = law.time_at(p, jnp.where(short, 0.0, spent) + further)
        return jnp.where(spent < np.inf, jnp.where(short, age * jnp.expm1(span), whole - age), 0.0)
    span, further = jnp.log1p(argument / jnp.exp(aged)), hazard(age + argument) - spent
    short = (span < _SLIGHT) & (further < _SLIGHT * spent)
    further = jnp.where(short, span * rate(aged + short * span / 2), further)
    return jnp.where(spent < np.inf, further, jnp.where(argument > 0, np.inf, 0.0))


def _log(time: Leaf) -> Array:
    return jnp.log(jnp.clip(time, 1e-300, 1e300))


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Quantity(Focus):
    """By `quantity`, the position is:

    - "parameter": `weights` · the positions of the model's numbers.
    - "reliability": the log of the cumulative hazard over the time `argument`, from `age`.
    - "quantile", "mean" or "incidence": that prediction, through the link. With `weights` that are
      not all 0 it is that parameter instead, so that one program serves both.
    - a function of the numbers and the law's parameters at `place`: its value, likewise.
    """

    quantity: str | Callable[..., Array] = dataclasses.field(metadata=STATIC)
    form: Form = dataclasses.field(metadata=STATIC)
    link: Leaf
    place: Leaf  # weights on the terms of the linear predictor
    weights: Leaf = None
    argument: Leaf = 0.0
    age: Leaf | None = None
    mode: Leaf | None = None  # as `LifeModel.modes_kept` gives it
    steps: tuple[Leaf, Leaf] | None = None  # their ends and places; `place` is the first's
    closed: Closed | None = dataclasses.field(default=None, metadata=STATIC)
    # A parameter's attainable positions; and how they move with the log of the sample's spread.
    reach: Leaf = None
    with_spread: Leaf = 0.0
    # What follows depends on the sample. The quantity is `end` + `unit` × what the link gives.
    attainable: Leaf = None
    end: Leaf = 0.0
    unit: Leaf = 1.0

    def __call__(self, chart: Any, theta: Theta) -> Array:
        return _position(self, chart, theta)

    def within(self, chart: Any) -> Quantity:
        if not self.form.law.signed:
            return self
        xp, (log_unit, first, spread) = arrays(), chart.frame
        if self.quantity in ("quantile", "mean") and self.age is None:
            return dataclasses.replace(self, unit=spread * xp.exp(log_unit))
        if self.quantity != "parameter":
            return self
        attainable = self.reach + self.with_spread * (xp.log(spread) + log_unit)
        end = xp.where(self.link == links.Link.NEGATIVE_LOG, first * xp.exp(log_unit), 0.0)
        return dataclasses.replace(self, attainable=attainable, end=end)

    def is_estimable(self, chart: Any) -> Leaf:
        return chart.is_estimable(self.place)

    def side_barred(self, chart: Any, theta: Theta, irregularity: Leaf) -> Leaf:
        """Nothing but the first failure bounds a threshold above."""
        if self.quantity != "parameter" or self.closed is not None:
            return super().side_barred(chart, theta, irregularity)
        return 1 * (
            (self.link == links.Link.NEGATIVE_LOG) & (irregularity != Irregularity.ON_A_BOUND)
        )

    @property
    def is_coordinate(self) -> bool:  # type: ignore[override]
        return self.quantity == "parameter" and self.form.law.is_written and self.form.terms == 1

    @property
    def falling(self) -> bool:  # type: ignore[override]
        return self.quantity == "reliability"

    @property
    def certain(self) -> float | None:  # type: ignore[override]
        unborn = self.form.law.signed and self.age is None
        return -np.inf if self.falling and self.argument == 0 and not unborn else None

    @property
    def extent(self) -> Leaf:
        return np.log([1e-17, 700.0]) if self.falling else (-np.inf, np.inf)

    @property
    def stride(self) -> float:
        """Just past a threshold the standard error is vast, and such a step leaves the model."""
        return 2.3 if self.falling else super().stride

    @property
    def range(self) -> tuple[float, float]:
        low, high = (0.0, 1.0) if self.falling else super().range
        return float(self.end + low), float(self.end + high)

    def natural(self, position: Leaf) -> Leaf:
        xp = arrays()
        if self.falling:
            return xp.exp(-xp.exp(position))
        return self.end + self.unit * super().natural(position)

    def position(self, value: Leaf) -> Leaf:
        xp = arrays()
        if self.falling:
            return xp.log(-xp.log(value))
        return super().position((value - self.end) / self.unit)

    def ease(self, chart: Any) -> Leaf:
        return chart.ease


class Derived(Target):
    """A target that is made of predictions, and finds its own foci in any life model."""

    def foci(self, problem: Any, group: Any, covariates: Any) -> tuple[list[Any], tuple[int, ...]]:
        """As `Problem.foci`."""
        raise NotImplementedError


class DerivedFocus(Focus):
    """The focus of such a target. `place` has weight on each term that it depends on."""

    place: Leaf
    quantity = "derived"

    def is_estimable(self, chart: Any) -> Leaf:
        return chart.is_estimable(self.place)

    def ease(self, chart: Any) -> Leaf:
        return chart.ease


def law_at(chart: Any, theta: Theta, place: Leaf) -> dict[str, Array]:
    """The law's own parameters, where the terms of the predictor have these weights."""
    return chart.at(theta, functools.partial(jnp.tensordot, place, axes=1))


def scheduled(
    law: Law, p: dict[str, Array], chart: Any, theta: Theta, steps: tuple[Leaf, Leaf] | None
) -> tuple[Law, dict[str, Array]]:
    """The law and its parameters, under any steps: their ends, and their places."""
    if steps is None:
        return law, p
    return under_steps(law, p, steps[0], law_at(chart, theta, steps[1])["scale"])


@jax.jit
def _position(focus: Quantity, chart: Any, theta: Theta) -> Array:
    """Compiled apart, since a chart asks for it a dozen times and would trace it as often."""
    if focus.quantity == "parameter":
        return jnp.sum(focus.weights * chart.positions(theta))
    if focus.weights is not None:
        chosen, prediction = focus.weights.any(), dataclasses.replace(focus, weights=None)
        # The prediction that is not wanted may be infinite, and must not reach the derivatives.
        other = _position(prediction, chart, jnp.where(chosen, lax.stop_gradient(theta), theta))
        return jnp.where(chosen, jnp.sum(focus.weights * chart.positions(theta)), other)
    p = law_at(chart, theta, focus.place)
    if not isinstance(focus.quantity, str):
        return links.to_position(
            focus.link, focus.quantity(chart.with_limits(chart.numbers(theta)), p)
        )
    asked = focus.quantity, focus.argument, focus.age, focus.mode
    law, p = scheduled(focus.form.law, p, chart, theta, focus.steps)
    value = predict(law, p, *asked)
    return jnp.log(value) if focus.falling else links.to_position(focus.link, value / focus.unit)
