"""The quantities of a location-scale family that are linear in its coefficients."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull.engine import links
from jweibull.engine.charts import Chart, Focus
from jweibull.lifetime.laws.families import Family, evaluate
from jweibull.lifetime.weibull.family_chart import FamilyChart, FamilyTheta
from jweibull.numerics.loops import is_hosted
from jweibull.numerics.trees import Leaf


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class FamilyFocus(Focus):
    """With m = `weights` · coefficients, the position is, by `form`:

    - "shape": log shape.
    - "quantile": m + `argument`/shape; with `argument` 0, a log scale or a coefficient.
    - "reliability": z = shape × (`argument` − m), at the time whose log is `argument`.
    - "mean": the log of the mean.
    """

    form: str = dataclasses.field(metadata={"static": True})
    family: Family | None = dataclasses.field(metadata={"static": True})  # if the form needs it
    link: Leaf
    weights: Leaf
    argument: Leaf

    linear = True

    def __call__(self, chart: FamilyChart, theta: FamilyTheta) -> Array:
        if self.form == "shape":
            return theta.log_shape
        location = self.weights @ chart.coefficients(theta)
        if self.form == "reliability":
            return theta.shape * (self.argument - location)
        if self.family is not None:
            return location + self.family.log_mean(theta.shape)
        return location + self.argument / theta.shape

    @property
    def place(self) -> Leaf:
        return self.weights

    @property
    def falling(self) -> bool:  # type: ignore[override]
        return self.form == "reliability"

    @property
    def certain(self) -> float | None:  # type: ignore[override]
        return -np.inf if self.falling and self.argument == -np.inf else None

    @property
    def extent(self) -> Leaf:
        if self.family is None or not self.falling:
            return (-np.inf, np.inf)
        return evaluate(self.family, "from_hazard", np.array([1e-17, 700.0]))

    def natural(self, position: Leaf) -> Leaf:
        if self.family is None or not self.falling:
            return super().natural(position)
        if is_hosted():
            return np.exp(evaluate(self.family, "log_survival", np.clip(position, -1e100, 1e100)))
        return jnp.exp(self.family.log_survival(position))

    def position(self, value: Leaf) -> Leaf:
        if self.family is None or not self.falling:
            return super().position(value)
        if is_hosted():
            return evaluate(self.family, "from_hazard", -np.log(value))
        return self.family.from_survival(value)

    def ease(self, own: FamilyChart) -> Leaf:
        return np.append(0.0, np.ones(own.size - 1))

    def chart(self, own: FamilyChart) -> Chart:
        return own if self.form == "shape" else super().chart(own)

    def is_estimable(self, chart: FamilyChart) -> Leaf:
        return self.form == "shape" or chart.is_estimable(self.weights)


SHAPE = FamilyFocus("shape", None, np.int32(links.Link.LOG), np.zeros(0), np.zeros(()))
