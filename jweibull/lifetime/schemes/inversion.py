"""The true law of a study, inverted once. A draw is then a look-up."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull.numerics.derivatives import derivative
from jweibull.numerics.elementary import stored
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import on_host

# One draw in 10¹⁴ lies outside, where the table's last line is carried on.
_LOG_HAZARDS, _STEP = np.linspace(-32, 4, 9217, retstep=True)
_MOST_LINES = 16


class InverseTable(NamedTuple):
    """For each line, z and its slope at each of the log cumulative hazards."""

    values: Leaf
    slopes: Leaf

    @classmethod
    def of(cls, sampler: Any) -> InverseTable | None:
        """None if it would not give a search's answers, as for a law with a kink or an end."""
        if len(sampler.template.count) > _MOST_LINES:
            return None
        table, error = _tabulated(sampler)
        return table if error < 1e-10 else None

    def __call__(self, hazard: Array) -> Array:
        """The family's `from_hazard`, by Hermite's cubic."""
        log_hazard = jnp.log(hazard)
        place = (log_hazard - _LOG_HAZARDS[0]) / _STEP
        cell = jnp.clip(jnp.floor(place), 0, len(_LOG_HAZARDS) - 2)
        first = stored(
            cell.astype(np.int32)
            + len(_LOG_HAZARDS) * np.arange(len(self.values), dtype=np.int32)[:, None]
        )
        low, high, rise, later_rise = stored(
            [
                jnp.ravel(part).at[first + end].get(mode="promise_in_bounds")
                for part in (self.values, self.slopes * _STEP)
                for end in (0, 1)
            ]
        )
        inside, chord = jnp.clip(place - cell, 0, 1), high - low
        bend = (1 - inside) * (rise - chord) + inside * (chord - later_rise)
        return stored(low + (place - cell) * chord + inside * (1 - inside) * bend)


@on_host()
def _tabulated(sampler: Any) -> tuple[InverseTable, Leaf]:
    """The table, and its largest error midway between its entries."""
    family, used = sampler.lives.family, sampler.template.count.any(axis=1, keepdims=True)
    halves = np.linspace(_LOG_HAZARDS[0], _LOG_HAZARDS[-1], 2 * len(_LOG_HAZARDS) - 1)
    hazard = jnp.exp(halves) + jnp.zeros(used.shape)
    z = family.from_hazard(hazard)
    table = InverseTable(z[:, ::2], (-hazard / derivative(family.log_survival)(z))[:, ::2])
    errors = jnp.abs(table(hazard) - z) / (1 + jnp.abs(z))
    return table, jnp.where(used, jnp.nan_to_num(errors, nan=1.0), 0.0).max()
