"""Neyman and Scott's (1948) many means: two readings of each, and one variance for all.

However many pairs there are, the MLE of the variance tends to half the truth.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.stats import norm

import jweibull as jw


def log_likelihood(p: Any, y: Any) -> Any:
    return norm.logpdf(y, p["means"][:, None], jnp.sqrt(p["variance"]))


def draw(p: Any, key: Any, y: Any) -> Any:
    return p["means"][:, None] + jnp.sqrt(p["variance"]) * jax.random.normal(key, y.shape)


def start(y: Any) -> dict[str, Any]:
    return {"variance": 1.0, "means": y.mean(axis=1)}


model = jw.model(log_likelihood, start, positive=["variance"], draw=draw, strata=["means"])
generator = np.random.default_rng(0)
readings = generator.normal(generator.uniform(0, 100, (50, 1)), 2.0, (50, 2))

print("The true variance is 4.")
for method in ("mle", "cox-reid", "severini"):
    fit = jw.fit(readings, method, model=model, interest="variance", draws=1000)
    print(f"{method:9} {fit.estimate:.3f}  {fit.interval(kind='lr')}")
