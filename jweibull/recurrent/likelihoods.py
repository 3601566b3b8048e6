"""The power-law process (Crow, 1974), written as a user would write a model.

Repairs are a Poisson process whose mean count by the age t is (t/scale)^shape. A system's exact
times enter only through their number and the sum of their logs, so those are its data. The data
have the key "start" only if the observation of some system began after the age 0.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import gammaln

from jweibull.custom.binding import Model
from jweibull.engine.parameters import Params
from jweibull.recurrent.history import Repairs

Data = dict[str, Any]
_NODES = np.sinh(np.linspace(-3.6, 2.6, 32))  # of a log gamma variate, in standard deviations


def log_mean_count(p: Params, log_age: Array) -> Array:
    return p["shape"] * (log_age - jnp.log(p["scale"]))


def _compute_log_span(data: Data, log_end: Array) -> Array:
    """log(end/start), or a finite placeholder where the start is 0."""
    is_late = data["start"] > 0
    return jnp.where(is_late, log_end - jnp.log(jnp.where(is_late, data["start"], 1.0)), 1.0)


def _compute_observed_fraction(p: Params, data: Data, log_end: Array) -> Array | float:
    """1 − (start/end)^shape: the fraction of the mean count by the end that follows the start."""
    if "start" not in data:
        return 1.0
    fraction = -jnp.expm1(-p["shape"] * _compute_log_span(data, log_end))
    return jnp.where(data["start"] > 0, fraction, 1.0)


def _compute_observed_mean(p: Params, data: Data) -> Array:
    log_end = data["log_end"]
    return jnp.exp(log_mean_count(p, log_end)) * _compute_observed_fraction(p, data, log_end)


def _compute_log_age(p: Params, data: Data, log_count: Array) -> Array:
    """The log of the age at which the mean count since the start is exp(`log_count`)."""
    if "start" in data:
        at_start = log_mean_count(p, -_compute_log_span(data, jnp.zeros(())))
        log_count = jnp.where(data["start"] > 0, jnp.logaddexp(log_count, at_start), log_count)
    return jnp.log(p["scale"]) + log_count / p["shape"]


def _of_times(p: Params, data: Data) -> Array:
    """`gaps` is Σ log(end/time) over a system's repairs."""
    at_end = log_mean_count(p, data["log_end"])
    log_rates = data["count"] * (jnp.log(p["shape"]) + at_end - data["log_end"])
    return log_rates - (p["shape"] - 1) * data["gaps"] - _compute_observed_mean(p, data)


def _draw_times(p: Params, key: Array, data: Data) -> Data:
    """Given their number, the repairs before the end are independent, with exponential gaps."""
    keys, stopped = jax.random.split(key, 3), data["at_a_repair"]
    count = jax.random.poisson(keys[0], _compute_observed_mean(p, data))
    count, log_end = jnp.where(stopped, data["count"], count), data["log_end"]
    if data["stops"] == "some":
        at_last = jax.random.loggamma(keys[1], jnp.maximum(count, 1.0))
        log_end = jnp.where(stopped, _compute_log_age(p, data, at_last), log_end)
    before = count - stopped
    if "start" in data:
        sums = _draw_truncated_sums(keys[2], before, _compute_observed_fraction(p, data, log_end))
    else:
        sums = (before > 0) * jax.random.gamma(keys[2], jnp.maximum(before, 1.0))
    return data | {"count": count, "log_end": log_end, "gaps": sums / p["shape"]}


def _draw_truncated_sums(key: Array, counts: Array, probability: Array | float) -> Array:
    """Sums of `counts` standard exponential variates, each below its `probability` quantile."""

    def add_variate(index: Array, sums: Array) -> Array:
        uniform = jax.random.uniform(jax.random.fold_in(key, index), counts.shape, sums.dtype)
        return sums - (index < counts) * jnp.log1p(-probability * uniform)

    return jax.lax.fori_loop(0, counts.max().astype(int), add_variate, jnp.zeros_like(counts))


def _mean_times(p: Params, data: Data) -> tuple[Data, Array]:
    """The terms are linear in the count and the gaps, so only a random end needs nodes."""
    stopped, log_end, weights = data["at_a_repair"], data["log_end"], jnp.ones(1)
    count = jnp.where(stopped, data["count"], _compute_observed_mean(p, data))
    if data["stops"] == "some":
        size = jnp.maximum(data["count"], 1.0)
        steps = _NODES[:, None] / jnp.sqrt(size)
        weights = jnp.exp(size * (steps - jnp.expm1(steps))) * np.hypot(1, _NODES)[:, None]
        weights = weights / weights.sum(axis=0)
        log_end = jnp.where(stopped, _compute_log_age(p, data, jnp.log(size) + steps), log_end)
    mean_gap = 1 / p["shape"]
    if "start" in data:
        # The mean of an exponential variate that is truncated at log(end/start).
        span = jnp.maximum(_compute_log_span(data, log_end), 1e-8)
        deficit = span * jnp.exp(-p["shape"] * span) / -jnp.expm1(-p["shape"] * span)
        mean_gap = mean_gap - jnp.where(data["start"] > 0, deficit, 0.0)
    means = {"count": count, "gaps": (count - stopped) * mean_gap, "log_end": log_end}
    return data | means, weights


def _log_means(p: Params, data: Data) -> Array:
    """Of each period's count. `spans` is log(end/start)."""
    first = data["spans"] == 0
    share = -jnp.expm1(-p["shape"] * jnp.where(first, 1.0, data["spans"]))
    return log_mean_count(p, data["log_end"]) + jnp.where(first, 0.0, jnp.log(share))


def _of_counts(p: Params, data: Data) -> Array:
    logs = _log_means(p, data)
    return data["count"] * logs - jnp.exp(logs) - gammaln(data["count"] + 1)


def _draw_counts(p: Params, key: Array, data: Data) -> Data:
    return data | {"count": jax.random.poisson(key, jnp.exp(_log_means(p, data)))}


def _mean_counts(p: Params, data: Data) -> tuple[Data, Array]:
    return data | {"count": jnp.exp(_log_means(p, data))}, jnp.ones(1)


def matching_scale(shape: Any, data: Data, xp: Any = jnp) -> Any:
    """That at which the mean count of all the systems is the one that was seen."""
    longest = data["log_end"].max()
    exposures = xp.exp(shape * (data["log_end"] - longest))
    if "start" in data:
        exposures = exposures - (data["start"] / xp.exp(longest)) ** shape
    exposure = xp.sum(data["is_last"] * exposures)
    return xp.exp(longest + xp.log(exposure / xp.maximum(data["count"].sum(), 0.5)) / shape)


def _start(data: Data) -> Params:
    xp: Any = np if isinstance(data["count"], np.ndarray) else jnp
    shape = xp.ones(())
    if "gaps" in data and "start" not in data:
        shape = (data["count"].sum() + 1e-3) / (data["gaps"].sum() + 1e-3)
    return {"shape": shape, "scale": matching_scale(shape, data, xp)}


def _model(*functions: Any) -> Model:
    terms, draw, mean = functions
    return Model("power-law process", terms, _start, ("shape", "scale"), draw, mean, (), {})


_TIMES = _model(_of_times, _draw_times, _mean_times)
_COUNTS = _model(_of_counts, _draw_counts, _mean_counts)


def model_of(history: Repairs) -> tuple[Model, Data]:
    """The model, and its data: a row for each system, or for each period."""
    system, logs = history.system, np.log(history.time)
    start = history.start if history.count is None else history.start[system]
    late_start = {"start": start} if start.any() else {}
    if history.count is not None:
        is_last = np.append(np.diff(system) > 0, True)
        previous = np.where(np.roll(is_last, 1), start, np.roll(history.time, 1))
        spans = logs - np.log(np.where(previous > 0, previous, history.time))
        return _COUNTS, {
            "count": history.count,
            "log_end": logs,
            "spans": spans,
            "is_last": is_last,
            **late_start,
        }
    log_end, size = np.log(history.end), history.systems
    return _TIMES, {
        "count": np.bincount(system, minlength=size).astype(float),
        "gaps": np.bincount(system, log_end[system] - logs, size),
        "log_end": log_end,
        "at_a_repair": history.at_a_repair,
        "stops": "some" if history.at_a_repair.any() else "none",
        "is_last": np.ones(size, bool),
        **late_start,
    }
