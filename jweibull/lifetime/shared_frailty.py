"""The likelihood of units in clusters that share a gamma frailty, and what applies to it.

With the frailty integrated out, a cluster with D failures and the total cumulative hazard H has

    Σ log h + Σ_{k<D} log(1 + k v) − (1/v + D) log(1 + v H),

where h is the hazard at each failure. If its units entered late, that is conditional on their all
having lived so long. The clusters are the independent units, so r* and the sandwich sum over them.
"""

import dataclasses
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull.engine.charts import Theta
from jweibull.errors import DataError
from jweibull.lifetime.data.rows import Rows
from jweibull.lifetime.law_likelihood import LawLikelihood
from jweibull.lifetime.law_problem import LawProblem
from jweibull.lifetime.laws.frailty import cluster_sums, log1p_over
from jweibull.numerics.trees import Leaf

DEPENDENT = "units that share a frailty"
_SHIFT = 12  # terms that are taken one by one, after which Stirling's series is good to 10⁻¹²
_ENOUGH_CLUSTERS = 20


def _log_rising(variance: Array, failures: Array) -> Array:
    """Σ_{k<D} log(1 + k v), for any real D. As a difference of log gammas it would lose digits."""
    each = variance / (1 + np.arange(_SHIFT) * variance)
    first = jnp.log1p(failures[..., None] * each).sum(axis=-1)
    shifted = variance / (1 + _SHIFT * variance)

    def remainder(inverse: Array) -> Array:
        return inverse * jnp.polyval(np.array([-1 / 1680, 1 / 1260, -1 / 360, 1 / 12]), inverse**2)

    product = failures * shifted
    series = failures * (log1p_over(product) - 1) + (failures - 0.5) * jnp.log1p(product)
    series += remainder(shifted / (1 + product)) - remainder(shifted)
    return series + failures * jnp.log1p(_SHIFT * variance) - first


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, kw_only=True)
class FrailtyLikelihood(LawLikelihood):
    """Its terms are those of the clusters."""

    has_expectations, is_empirical = False, True

    @property
    def count(self) -> Leaf:
        return 1.0 * (cluster_sums(self.rows.count, self.rows) > 0)

    def terms(self, theta: Array) -> Array:
        rows, base = self._in_working_unit(), self.law.part
        p = self.chart.by_line(theta, rows)
        variance, failed = p.pop("variance"), rows.count * rows.failed

        def total(weights: Array, values: Array) -> Array:
            return cluster_sums(jnp.where(weights > 0, weights * values, 0.0), rows)

        hazard = -total(rows.count, base.log_survival(p, rows.log_time))
        failures = cluster_sums(failed, rows)
        found = total(failed, base.log_hazard(p, rows.log_time)) + _log_rising(variance, failures)
        found -= (1 + failures * variance) * hazard * log1p_over(variance * hazard)
        if rows.log_entry is None:
            return found
        late = jnp.isfinite(rows.log_entry)
        entered = rows.log_time + jnp.where(late, rows.log_entry - self.rows.log_time, 0.0)
        spent = -total(rows.count * late, base.log_survival(p, entered))
        return found + spent * log1p_over(variance * spent)

    def value(self, theta: Array) -> Array:
        return self.terms(theta).sum() - self._tether(theta)

    def of_pooled(self, sample: Rows, cells: Rows | None) -> FrailtyLikelihood:
        return self.of(sample)  # type: ignore[return-value]

    def for_roots(self, mle: Theta) -> Self:
        return self.bare()

    for_empirical_roots = for_roots


class FrailtyProblem(LawProblem):
    likelihood_type = FrailtyLikelihood
    why_no_expectations = why_no_spacings = DEPENDENT

    def __post_init__(self) -> None:
        super().__post_init__()
        rows: Any = self.rows
        if rows.cluster is None:
            raise DataError("a frailty is shared within clusters: give cluster=, or --cluster COL")
        if rows.width is not None:
            raise DataError("a shared frailty needs exact failure times, and these are intervals")
        if not self.is_pure:
            sizes = np.bincount(rows.cluster.ravel(), rows.count.ravel())
            if sizes.max() < 2 or np.count_nonzero(sizes) < 2:
                what = "every cluster has one unit" if sizes.max() < 2 else "there is one cluster"
                raise DataError(
                    f"{what}, so nothing shows what a cluster's units share: check cluster=, or "
                    "fit the plain model"
                )

    def caveat(self) -> str | None:
        clusters = len(np.unique(self.data.cluster[self.data.failed]))
        if clusters >= _ENOUGH_CLUSTERS:
            return super().caveat()
        return f"with failures in only {clusters} clusters, the level of an interval is approximate"
