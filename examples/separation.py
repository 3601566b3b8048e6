"""Logistic regression in which every treated unit survived, so that the MLE is infinite."""

from typing import Any

import jax
import numpy as np

import jweibull as jw


def log_odds(p: Any, data: Any) -> Any:
    return p["intercept"] + p["treated"] * data["treated"] + p["load"] * data["load"]


def log_likelihood(p: Any, data: Any) -> Any:
    eta = log_odds(p, data)
    return data["survived"] * eta - jax.nn.softplus(eta)


def draw(p: Any, key: Any, data: Any) -> Any:
    return data | {"survived": jax.random.bernoulli(key, jax.nn.sigmoid(log_odds(p, data)))}


model = jw.model(log_likelihood, dict.fromkeys(["intercept", "treated", "load"], 0.0), draw=draw)
data = {
    "treated": np.repeat([0, 1], [10, 6]),
    "load": [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 2, 3, 5, 6, 8, 9],
    "survived": [1, 1, 0, 1, 1, 0, 0, 1, 0, 0, 1, 1, 1, 1, 1, 1],
}

try:
    jw.fit(data, "mle", model=model)
except jw.NoEstimateError as error:
    print(error)
for method in ("firth", "median"):
    fit = jw.fit(data, method, model=model, interest="treated", draws=200)
    print(f"{method}: log odds ratio {fit.estimate:.3f}, {fit.interval()}")
