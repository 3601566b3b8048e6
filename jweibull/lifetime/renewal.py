"""Age replacement (Barlow and Hunter, 1960): a unit is renewed when it fails, or at the age T.

With M(T) = ∫ S over (0, T), the cost for each unit of time is (planned S + failure F)/M. It falls
with T while h M < F + planned/(failure − planned), for the hazard h, and rises after that.
"""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull.engine.charts import Theta
from jweibull.engine.links import Link
from jweibull.lifetime.censored import STATIC
from jweibull.lifetime.laws.law import Law
from jweibull.lifetime.quantities import Derived, DerivedFocus, law_at, predict
from jweibull.numerics.trees import Leaf


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class AtRenewal(Derived):
    """What has the sign of the cost's slope at the age `at`; or by `kind`, of the "saving" there.

    With `odds` of 0, the first is positive if the hazard is above its mean until then.
    """

    odds: float = 0.0  # planned/(failure − planned)

    def foci(self, problem: Any, group: Any, covariates: Any) -> tuple[list[Any], tuple[int, ...]]:
        place = problem.padded(problem.terms.weights(group, covariates)).ravel()
        age, odds = np.float64(self.at), np.float64(self.odds)
        return [_Renewal(problem.law, self.kind == "saving", place, age, odds)], ()


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class _Renewal(DerivedFocus):
    law: Law = dataclasses.field(metadata=STATIC)
    of_saving: bool = dataclasses.field(metadata=STATIC)
    place: Leaf
    age: Leaf
    odds: Leaf

    link = np.int32(Link.IDENTITY)

    def __call__(self, chart: Any, theta: Theta) -> Array:
        return _position(self, chart, theta)


@jax.jit
def _position(focus: _Renewal, chart: Any, theta: Theta) -> Array:
    p = law_at(chart, theta, focus.place)

    def predicted(quantity: str) -> Array:
        return predict(focus.law, p, quantity, focus.age, None, None)

    failed = -jnp.expm1(-predicted("reliability"))
    rate = (1 + focus.odds) / predicted("mean") if focus.of_saving else predicted("hazard")
    return jnp.log(rate * predicted("service")) - jnp.log(failed + focus.odds)
