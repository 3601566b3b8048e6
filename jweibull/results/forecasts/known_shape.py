"""Plausible scales when nothing else is free, however few the failures.

With a known Weibull shape, the failures that a group's exposure should have had are a gamma variate
whose shape is the number that it did have; or one more, for an upper limit on them, unless the test
stopped at a failure. Any other law takes the scale at which its likelihood has fallen as far.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jweibull.columns import Floats
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import on_host

_STEPS = np.sinh(np.linspace(-12, 12, 2401)) / 1000  # in the log scale: ±81, and finest near 0


class KnownShape(NamedTuple):
    failures: Floats  # of each group
    roots: Floats  # (groups, steps): the signed root, which rises with the scale
    extra: int  # failures, for the upper limit

    @classmethod
    def of(cls, likelihood: Any, mle: Any, stops_at_failures: bool) -> KnownShape:
        failures, values = _by_group(likelihood, mle)
        drops = np.nan_to_num(values[len(_STEPS) // 2] - values, nan=1e300).T
        roots = np.sign(_STEPS) * np.sqrt(2 * np.clip(drops, 0, 1e300))
        return cls(np.maximum(failures, 1), roots, int(not stops_at_failures))

    def steps(self, generator: np.random.Generator, size: int) -> Floats:
        """(size, 2, groups): from the MLE, for the count's upper limit and for its lower."""
        shapes = self.failures + np.array([[self.extra], [0]])
        ratios = generator.gamma(shapes, size=(size, *shapes.shape)) / self.failures
        wanted = np.sign(1 - ratios) * np.sqrt(2 * self.failures * (ratios - 1 - np.log(ratios)))
        found = [np.interp(wanted[..., at], row, _STEPS) for at, row in enumerate(self.roots)]
        return np.stack(found, axis=-1)


@on_host()
def _by_group(likelihood: Any, mle: Any) -> tuple[Leaf, Leaf]:
    """Each group's failures, and its log-likelihood after each step in its own scale."""
    rows, chart = likelihood.rows, likelihood.chart

    def total(values: Leaf) -> Leaf:
        sums = rows.layout.stratum_sum(jnp.where(rows.count > 0, rows.count * values, 0.0))
        return sums[: chart.size]

    def after(step: Leaf) -> Leaf:
        return total(likelihood.terms(chart.move(mle, jnp.full(chart.size, step))))

    return total(rows.failed), jax.lax.map(after, _STEPS)
