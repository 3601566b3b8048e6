"""The mean of a gamma distribution from eight values: one likelihood, and three intervals."""

from typing import Any

import jax
from jax.scipy.stats import gamma

import jweibull as jw


def log_likelihood(p: Any, y: Any) -> Any:
    return gamma.logpdf(y, p["shape"], scale=p["mean"] / p["shape"])


def draw(p: Any, key: Any, y: Any) -> Any:
    return jax.random.gamma(key, p["shape"], y.shape) * p["mean"] / p["shape"]


model = jw.model(
    log_likelihood, {"shape": 1.0, "mean": 1.0}, positive=["shape", "mean"], draw=draw, name="gamma"
)
fit = jw.fit([0.62, 1.85, 0.94, 2.71, 0.33, 1.28, 4.02, 1.57], model=model, interest="mean")

print(f"mean {fit.estimate:.4f} by {fit.method}")
for kind in ("wald", "lr", "rstar"):
    print(fit.interval(kind=kind))
print(fit.test(mean=1.0, kind="rstar"))
