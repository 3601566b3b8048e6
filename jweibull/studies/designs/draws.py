"""A study's samples, handed back to the user."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull.columns import Codes, Flags, Floats
from jweibull.engine.replicates import Sampler
from jweibull.lifetime.data.sample import Sample, interval_sample
from jweibull.lifetime.schemes.sampling import LifeSampler
from jweibull.lifetime.schemes.stops import StoppingRule
from jweibull.numerics.random import Key
from jweibull.runtime.blocks import Blocking
from jweibull.runtime.replicating import replicated


@dataclasses.dataclass(frozen=True, eq=False)
class Draws:
    """A replicate in each row and a unit in each column, group after group."""

    design: Any
    lower: Floats
    upper: Floats
    mode: Codes | None  # of each failure, if the design labels them; −1 for a survivor
    _by_unit: dict[str, Any]
    _rule: StoppingRule
    _modes: tuple[Any, ...]

    @property
    def failed(self) -> Flags:
        return np.isfinite(self.upper)

    @property
    def time(self) -> Floats:
        return np.where(self.failed, self.upper, self.lower)

    def __len__(self) -> int:
        return len(self.lower)

    def __getitem__(self, replicate: int) -> Sample:
        found = interval_sample(self.lower[replicate], self.upper[replicate], **self._by_unit)
        # It knows how its test would be repeated, so that its fit is the very one of a study.
        rule = self._rule if len(self._rule.units) == len(found._stops.units) else None
        # The modes are in the design's order, which that of first appearance would not be.
        mode = None if self.mode is None else self.mode[replicate]
        return dataclasses.replace(found, mode=mode, modes=self._modes, _rule=rule)


def life_draws(design: Any, sampler: LifeSampler, replicates: int, seed: int, *about: Any) -> Draws:
    blocking = Blocking.for_values(sampler.template.count.size, brief=sampler.brief)
    found, counts = _ends(replicates, seed, blocking, sampler)

    def by_unit(part: Any) -> Any:
        if counts is None:
            return np.repeat(part, sampler.template.count.ravel().astype(int), axis=1)
        return np.repeat(part.ravel(), counts.ravel().astype(int)).reshape(replicates, -1)

    return Draws(design, *jax.tree.map(by_unit, found), *about)


@replicated()
def drawn(key: Key, sampler: Sampler) -> Any:
    return sampler.draw(key)


@replicated()
def _ends(key: Key, sampler: LifeSampler) -> tuple[tuple[Array, Array, Array | None], Array | None]:
    """Each row's two ends and mode; and its count, if that differs between samples."""
    rows = sampler.draw(key)
    log_time = rows.log_time + rows.layout.locate(rows.origin)
    lower = jnp.exp(log_time if rows.width is None else log_time - rows.width)
    mode = None if rows.mode is None else rows.mode.ravel()
    upper = jnp.where(rows.failed, jnp.exp(log_time), jnp.inf)
    count = None if sampler.log_deadline is None else rows.count.ravel()
    return (lower.ravel(), upper.ravel(), mode), count
