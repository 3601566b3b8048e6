"""The laws that `family=` knows by name. Each is written as a user's would be."""

import dataclasses
import functools
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import gammaln

from jweibull.engine.parameters import Params
from jweibull.lifetime.laws.distribution import distribution
from jweibull.lifetime.laws.written import WrittenLaw
from jweibull.numerics import normal
from jweibull.numerics.tails import log_one_less
from jweibull.runtime.authorship import BundledFunction
from jweibull.special import log_gammaincc


def _log_ratio(p: Params, t: Array) -> Array:
    return jnp.log(t) - jnp.log(p["scale"])


def _softplus(x: Array) -> Array:
    """log(1 + eˣ). The slope of JAX's own loses its relative accuracy as x falls."""
    large = x > 0
    return jnp.where(large, x, 0.0) + jnp.log1p(jnp.exp(jnp.where(large, -x, x)))


def _mean_life(data: Any) -> Any:
    """That of an exponential law."""
    return (data.count * data.time).sum() / (data.failures + (data.failures == 0))


def _gamma_density(p: Params, t: Array) -> Array:
    return p["shape"] * _log_ratio(p, t) - t / p["scale"] - gammaln(p["shape"]) - jnp.log(t)


def _gompertz(p: Params, t: Array) -> Array:
    x = p["shape"] * t
    small = jnp.abs(x) < 0.01  # where (eˣ − 1)/x is 0/0, or its derivatives cancel
    near, far = jnp.where(small, x, 0.0), jnp.where(small, 1.0, x)
    series = jnp.polyval(1 / np.cumprod(np.arange(1.0, 9.0))[::-1], near)
    return -p["rate"] * t * jnp.where(small, series, (jnp.exp(far) - 1) / far)


def _exponentiated_weibull(p: Params, t: Array) -> Array:
    z = p["shape"] * _log_ratio(p, t)
    early, late = z < -40, z > 4  # where the Weibull's own F is eᶻ, and its S is negligible
    log_cdf = jnp.where(early, z, log_one_less(-jnp.exp(jnp.where(early | late, 0.0, z))))
    tail = jnp.log(p["power"]) - jnp.exp(jnp.where(late, z, 0.0))
    return jnp.where(late, tail, log_one_less(p["power"] * log_cdf))


def _birnbaum_saunders(p: Params, t: Array) -> Array:
    return normal.log_survival(2 * jnp.sinh(_log_ratio(p, t) / 2) / p["shape"])


def _inverse_gaussian_density(p: Params, t: Array) -> Array:
    z = jnp.sqrt(p["shape"] / t) * (t / p["mean"] - 1)
    return normal.log_density(z) + (jnp.log(p["shape"]) - 3 * jnp.log(t)) / 2


def _inverse_gaussian(p: Params, t: Array) -> Array:
    root, ratio = jnp.sqrt(p["shape"] / t), t / p["mean"]
    first = normal.log_survival(root * (ratio - 1))
    second = 2 * p["shape"] / p["mean"] + normal.log_survival(root * (ratio + 1))
    return first + log_one_less(second - first)


_SHAPE_AND_SCALE = {"start": {"shape": 1.0, "scale": 1.0}, "positive": "shape"}
# The arguments of `distribution`; the formula; and SciPy's law, with its shapes and its scale.
_LAWS: dict[str, tuple[dict[str, Any], str, Any]] = {
    "exponential": (
        {"log_survival": lambda p, t: -t / p["scale"], "start": {"scale": 1.0}},
        "S(t) = exp(-t/scale)",
        lambda stats, p: (stats.expon, (), p["scale"]),
    ),
    "gamma": (
        {
            "log_survival": lambda p, t: log_gammaincc(p["shape"], t / p["scale"]),
            "log_density": _gamma_density,
            **_SHAPE_AND_SCALE,
        },
        "t/scale is a standard gamma variate with that shape",
        lambda stats, p: (stats.gamma, [p["shape"]], p["scale"]),
    ),
    "gompertz": (
        {
            "log_survival": _gompertz,
            "start": lambda data: {"shape": 0.3 / data.time.max(), "rate": 1 / _mean_life(data)},
            "positive": "rate",
            "acts_on": "rate",
        },
        "hazard = rate * exp(shape * t)",
        lambda stats, p: (
            stats.gompertz if p["shape"] > 0 else None,
            [p["rate"] / p["shape"]],
            1 / p["shape"],
        ),
    ),
    "burr": (
        {
            "log_survival": lambda p, t: -p["k"] * _softplus(p["c"] * _log_ratio(p, t)),
            "start": {"c": 1.0, "k": 1.0, "scale": 1.0},
            "positive": ["c", "k"],
        },
        "S(t) = (1 + (t/scale)^c)^-k",
        lambda stats, p: (stats.burr12, [p["c"], p["k"]], p["scale"]),
    ),
    "lomax": (
        {"log_survival": lambda p, t: -p["shape"] * jnp.log1p(t / p["scale"]), **_SHAPE_AND_SCALE},
        "S(t) = (1 + t/scale)^-shape",
        lambda stats, p: (stats.lomax, [p["shape"]], p["scale"]),
    ),
    "exponentiated-weibull": (
        {
            "log_survival": _exponentiated_weibull,
            "start": {"shape": 1.0, "power": 1.0, "scale": 1.0},
            "positive": ["shape", "power"],
        },
        "F(t) = (1 - exp(-(t/scale)^shape))^power",
        lambda stats, p: (stats.exponweib, [p["power"], p["shape"]], p["scale"]),
    ),
    "frechet": (
        {"log_cdf": lambda p, t: -jnp.exp(-p["shape"] * _log_ratio(p, t)), **_SHAPE_AND_SCALE},
        "F(t) = exp(-(t/scale)^-shape)",
        lambda stats, p: (stats.invweibull, [p["shape"]], p["scale"]),
    ),
    "birnbaum-saunders": (
        {"log_survival": _birnbaum_saunders, **_SHAPE_AND_SCALE},
        "(sqrt(t/scale) - sqrt(scale/t))/shape is standard normal",
        lambda stats, p: (stats.fatiguelife, [p["shape"]], p["scale"]),
    ),
    "inverse-gaussian": (
        {
            "log_survival": _inverse_gaussian,
            "log_density": _inverse_gaussian_density,
            "start": lambda data: dict.fromkeys(["mean", "shape"], _mean_life(data)),
            "positive": ["mean", "shape"],
            "acts_on": "mean",
        },
        "f(t) = sqrt(shape/(2 pi t^3)) exp(-shape (t - mean)^2/(2 mean^2 t))",
        lambda stats, p: (stats.invgauss, [p["mean"] / p["shape"]], p["shape"]),
    ),
}
NAMES = tuple(_LAWS)


@functools.cache
def named_law(name: str) -> WrittenLaw:
    arguments, formula, twin = _LAWS[name]
    arguments = {
        key: BundledFunction(value) if key.startswith("log_") else value
        for key, value in arguments.items()
    }
    return dataclasses.replace(distribution(**arguments, name=name), formula=formula, twin=twin)
