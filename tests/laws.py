"""Laws as a user would write them, for several test files."""

import functools

import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln, log_ndtr

import jweibull as jw


def positive(*names):
    return {"start": dict.fromkeys(names, 1.0), "positive": names}


def weibull(p, t):
    return -((t / p["scale"]) ** p["shape"])


def burr(p, t):
    return -p["k"] * jnp.log1p((t / p["scale"]) ** p["c"])


def gamma_density(p, t):
    x = p["rate"] * t
    return p["shape"] * jnp.log(x) - x - gammaln(p["shape"]) - jnp.log(t)


def inverse_gaussian_density(p, t):
    squares = p["lambda"] * (t - p["mu"]) ** 2 / (2 * p["mu"] ** 2 * t)
    return jnp.log(p["lambda"] / (2 * np.pi * t**3)) / 2 - squares


def birnbaum_saunders(p, t):
    return log_ndtr((jnp.sqrt(t / p["beta"]) - jnp.sqrt(p["beta"] / t)) / p["alpha"])


def shocks(p, t):
    """Wear, and shocks at a `rate` that may be 0."""
    return -p["rate"] * t - (t / p["life"]) ** 3


_WRITTEN = {
    "weibull": {"log_survival": weibull, **positive("shape", "scale")},
    "weibull in logs": {
        "log_survival": lambda p, t: -jnp.exp(p["shape"] * (jnp.log(t) - p["location"])),
        "start": lambda data: {"shape": 1.0, "location": jnp.log(data.time.max())},
        "positive": "shape",
        "acts_on": "location",
    },
    "burr": {"log_survival": burr, **positive("c", "k", "scale")},
    "lomax": {
        "log_survival": lambda p, t: burr({**p, "k": p["shape"], "c": 1}, t),
        **positive("shape", "scale"),
    },
    "lomax by rate": {
        "log_survival": lambda p, t: -p["alpha"] * jnp.log1p(p["beta"] * t),
        **positive("alpha", "beta"),
    },
    "loglogistic": {
        "log_survival": lambda p, t: burr({**p, "c": p["shape"], "k": 1}, t),
        **positive("shape", "scale"),
    },
    "gamma": {"log_density": gamma_density, **positive("shape", "rate")},
    "gompertz": {
        "log_survival": lambda p, t: -p["rate"] * jnp.expm1(p["shape"] * t) / p["shape"],
        "start": {"shape": 0.001, "rate": 0.001},
        "positive": "rate",
    },
    "expweibull": {
        "log_cdf": lambda p, t: p["power"] * jnp.log(1 - jnp.exp(weibull(p, t))),
        **positive("shape", "power", "scale"),
    },
    "lindley": {
        "log_survival": lambda p, t: jnp.log1p(p["theta"] * t / (1 + p["theta"])) - p["theta"] * t,
        **positive("theta"),
    },
    "invweibull": {
        "log_cdf": lambda p, t: -((p["scale"] / t) ** p["shape"]),
        **positive("shape", "scale"),
    },
    "genexp": {
        "log_cdf": lambda p, t: p["shape"] * jnp.log1p(-jnp.exp(-p["rate"] * t)),
        **positive("shape", "rate"),
    },
    "bs": {"log_cdf": birnbaum_saunders, **positive("alpha", "beta")},
    "invgauss": {"log_density": inverse_gaussian_density, **positive("mu", "lambda")},
    "gpd": {
        "log_survival": lambda p, t: -jnp.log1p(p["xi"] * t / p["sigma"]) / p["xi"],
        "start": {"xi": 0.1, "sigma": 1.0},
        "positive": "sigma",
    },
    "shocks": {
        "log_survival": shocks,
        "start": {"rate": 0.1, "life": 1.0},
        "positive": "life",
        "bounds": {"rate": (0, None)},
    },
}


@functools.cache
def written(name):
    return jw.distribution(**_WRITTEN[name], name=name)
