"""Models as a user would write them, with small data, for several test files."""

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy import stats

import jweibull as jw

# Lieblein and Zelen's (1956) ball bearings.
BEARINGS = np.array(
    [17.88, 28.92, 33.0, 41.52, 42.12, 45.6, 48.4, 51.84, 51.96, 54.12, 55.56, 67.8, 68.64, 68.64,
     68.88, 84.12, 93.12, 98.64, 105.12, 105.84, 127.92, 128.04, 173.4]
)  # fmt: skip
Y = np.array([0.62, 1.85, 0.94, 2.71, 0.33, 1.28, 4.02, 1.57])

# A rule for the standard exponential, by the trapezoid rule in its log.
_LOGS = np.linspace(-32, 4, 145)
EXPONENTIAL_NODES, EXPONENTIAL_WEIGHTS = np.exp(_LOGS), 0.25 * np.exp(_LOGS - np.exp(_LOGS))


def gamma(p, y):
    return stats.gamma.logpdf(y, p["shape"], scale=p["mean"] / p["shape"])


def draw_gamma(p, key, y):
    return jax.random.gamma(key, p["shape"], y.shape) * p["mean"] / p["shape"]


def normal(p, y):
    return stats.norm.logpdf(y, p["mean"], jnp.sqrt(p["variance"]))


def draw_normal(p, key, y):
    return p["mean"] + jnp.sqrt(p["variance"]) * jax.random.normal(key, y.shape)


def weibull(p, data):
    z = p["shape"] * (jnp.log(data["time"]) - p["log_scale"])
    return data["failed"] * (jnp.log(p["shape"] / data["time"]) + z) - jnp.exp(z)


def draw_weibull(p, key, data):
    life = jax.random.weibull_min(key, jnp.exp(p["log_scale"]), p["shape"], data["time"].shape)
    return data | {"time": jnp.minimum(life, data["cutoff"]), "failed": life <= data["cutoff"]}


def logistic(p, data):
    eta = data["x"] @ p["beta"]
    return data["y"] * eta - data["n"] * jax.nn.softplus(eta)


def draw_logistic(p, key, data):
    return data | {"y": jax.random.binomial(key, data["n"], jax.nn.sigmoid(data["x"] @ p["beta"]))}


def logistic_model(size):
    return jw.model(logistic, {"beta": np.zeros(size)}, draw=draw_logistic)


GAMMA = jw.model(gamma, {"shape": 1.0, "mean": 1.0}, ["shape", "mean"], draw_gamma)
NORMAL = jw.model(normal, {"mean": 0.0, "variance": 1.0}, ["variance"], draw_normal)
WEIBULL = jw.model(weibull, {"shape": 1.0, "log_scale": 0.0}, ["shape"], draw_weibull)
