"""A law that is known but for the one parameter that stress, or a product's quality, changes."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np

from jweibull import columns
from jweibull.columns import Floats
from jweibull.errors import DataError
from jweibull.lifetime.data.places import Terms
from jweibull.lifetime.laws.catalogue import FamilyLike, resolve_family
from jweibull.lifetime.laws.families import invert
from jweibull.lifetime.laws.law import Law
from jweibull.lifetime.life_model import LifeModel
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import on_host


@dataclasses.dataclass(frozen=True)
class Assumed:
    """The `predictor` is the log of the parameter that is left, or it itself if it has any sign."""

    law: Law
    params: dict[str, float]

    @classmethod
    def of(cls, family: FamilyLike, shape: Any, params: Mapping[str, Any] | None) -> Assumed:
        law = resolve_family(family)
        if not law.acts_on:
            raise DataError(
                f"the law {law.name!r} has no scale for a plan to vary: give it acts_on="
            )
        given = (
            {} if shape is None else {"shape": columns.bounded_number("shape", shape, 0, np.inf)}
        )
        life = LifeModel(law, Terms())
        found = {
            life.names[at]: value
            for at, value in life.by_place(given | dict(params or {}), "params").items()
        }
        if law.acts_on in found:
            raise DataError(f"the plan finds the {law.acts_on}: leave it out of params")
        return cls(law, found)

    @property
    def missing(self) -> str:
        """The parameters that have no value, in words."""
        return " and ".join(
            name for name in self.law.parameters if name not in (*self.params, self.law.acts_on)
        )

    def hazard(self, predictor: Any, time: float) -> Floats:
        """The cumulative hazard."""
        return _hazard(self.law, self.params, np.asarray(predictor, float), np.log(time))

    def predictor(self, hazard: Any, time: float) -> Floats:
        """That at which the cumulative hazard is this at this time."""
        return _predictor(self.law, self.params, np.asarray(hazard, float), np.log(time))

    def time(self, predictor: float, hazard: float) -> float:
        return float(_time(self.law, self.params, np.float64(predictor), np.float64(hazard)))


def _with(law: Law, params: dict[str, Leaf], predictor: Leaf) -> dict[str, Leaf]:
    return params | {law.acts_on: law.parameters[law.acts_on].value(predictor)}


@on_host("law")
def _hazard(law: Law, params: dict[str, Leaf], predictor: Leaf, log_time: Leaf) -> Leaf:
    return jnp.minimum(
        -law.log_survival(_with(law, params, predictor), log_time + 0 * predictor), 1e100
    )


@on_host("law")
def _predictor(law: Law, params: dict[str, Leaf], hazard: Leaf, log_time: Leaf) -> Leaf:
    sign, start = (-1, log_time) if law.lengthens else (1, -log_time)

    def log_survival(at: Leaf) -> Leaf:
        return law.log_survival(_with(law, params, sign * at), log_time + 0 * at)

    return sign * invert(
        log_survival, hazard, sign * start * law.parameters[law.acts_on].is_log_linear
    )


@on_host("law")
def _time(law: Law, params: dict[str, Leaf], predictor: Leaf, hazard: Leaf) -> Leaf:
    return law.time_at(_with(law, params, predictor), hazard)
