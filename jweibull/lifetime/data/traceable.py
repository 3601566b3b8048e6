"""Rows from arrays that may be tracers, and so cannot be checked or packed on the host."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jweibull import columns
from jweibull.errors import DataError
from jweibull.lifetime.data.layouts import Groups, Layout, Regression
from jweibull.lifetime.data.rows import Rows
from jweibull.lifetime.data.view import Data
from jweibull.lifetime.schemes import stops as schemes
from jweibull.lifetime.schemes.expected_sample import AtCutoff
from jweibull.lifetime.schemes.rules import quadrature


def data_of(
    time: Any,
    failed: Any,
    weight: Any,
    group: Any,
    entry: Any,
    covariates: Any,
    scheme: str | None,
    law: Any,
) -> Data:
    schemes.check_name(scheme)
    time = jnp.asarray(time, float)
    if time.ndim != 1 or scheme == "interval" or (scheme == "complete" and failed is not None):
        raise DataError(
            "give one sample of exact or right-censored times, with no `failed` if it is complete; "
            "use jax.vmap for many samples, and pass a jw.interval_sample for intervals"
        )
    size = time.size
    weights = jnp.ones(size) if weight is None else jnp.asarray(weight, float)
    layout, coefficients = _layout(size, group, covariates, weights)
    one_line = isinstance(layout, Groups) and layout.index is None

    def column(name: str, values: ArrayLike) -> Array:
        columns.check_length(name, jnp.asarray(values), size)  # type: ignore[arg-type]
        return jnp.asarray(values).reshape((1, size) if one_line else (size, 1))

    rows = Rows(
        log_time=column("time", jnp.log(time)),
        count=column("weight", weights),
        failed=column("failed", np.ones(size) if failed is None else failed).astype(bool),
        layout=layout,
        origin=jnp.zeros(coefficients),
        units=weights.sum(),
        groups=jnp.asarray(coefficients, float),
        scheme=scheme or ("complete" if failed is None else "multiple"),
        log_entry=None if entry is None else jnp.log(column("entry", entry) * 1.0),
    )
    return Data(rows, np.arange(size), coefficients, law, _stopping(rows, failed, weight))


def _layout(size: int, group: Any, covariates: Any, weights: Array) -> tuple[Layout, int]:
    if isinstance(group, jax.core.Tracer):
        raise DataError("group fixes the number of parameters, so it cannot be a tracer")
    codes, labels = (None, (0,)) if group is None else columns.labels(group, size)
    groups = len(labels)
    if covariates is None:
        return Groups(np.ones(groups, bool), codes if groups > 1 else None), groups
    intercepts = np.eye(groups)[np.zeros(size, int) if codes is None else codes]
    matrix = jnp.column_stack([intercepts, jnp.asarray(covariates, float)])
    shares = weights / weights.sum()
    # Any basis gives the same estimates, so its own derivatives are not needed.
    weighted = jax.lax.stop_gradient(jnp.sqrt(jax.lax.stop_gradient(shares))[:, None] * matrix)
    triangle = jnp.linalg.qr(weighted, mode="r")
    transform = jnp.linalg.inv(triangle)
    constant = triangle[:, :groups].sum(axis=1)
    return Regression(matrix @ transform, transform, constant, triangle), len(triangle)


def _stopping(rows: Rows, failed: Any, weight: Any) -> Any:
    """None if the scheme has no quadrature, or if that would depend on the values of tracers."""
    layout, one = rows.layout, np.ones(1)
    if rows.scheme == "type1" or (rows.scheme == "complete" and rows.log_entry is not None):
        cutoff = -layout.stratum_max(jnp.where(rows.failed, -jnp.inf, -rows.log_time))[:, None]
        by_row = layout.diagonal and rows.log_entry is not None
        return AtCutoff.of(layout.locate(cutoff[:, 0]) if by_row else cutoff)
    if rows.scheme == "complete":
        return quadrature(schemes.StoppingRule("complete", one), rows)
    known = isinstance(layout, Groups) and not isinstance(failed, jax.core.Tracer)
    if rows.scheme != "type2" or not known:
        return None
    size, index = rows.count.size, getattr(layout, "index", None)
    count = np.ones(size) if weight is None or isinstance(weight, jax.core.Tracer) else weight
    codes = np.zeros(size, int) if index is None else index
    units = np.bincount(codes, count)
    failures = units if failed is None else np.bincount(codes, count * np.asarray(failed))
    return quadrature(
        schemes.StoppingRule("type2", units.astype(float), failures.astype(float)), rows
    )
