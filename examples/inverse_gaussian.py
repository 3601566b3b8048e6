"""A new adjustment, invented and studied on the shape of an inverse Gaussian distribution.

Cox–Reid leaves that shape's estimate too high. The idea is to charge its log once more. With n
values the estimate is then (n − 3)/n times the MLE, which happens to be exactly unbiased.
"""

import sys
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import jweibull as jw


def inverse_gaussian(p: Any, y: Any) -> Any:
    return (jnp.log(p["shape"] / y**3) - p["shape"] * (y / p["mean"] - 1) ** 2 / y) / 2


def draw(p: Any, key: Any, y: Any) -> Any:
    return p["shape"] * jax.random.wald(key, p["mean"] / p["shape"], y.shape)


def charged(point: Any) -> Any:
    return -0.5 * point.log_det_information - jnp.log(point.interest)


model = jw.model(inverse_gaussian, {"shape": 1.0, "mean": 1.0}, ["shape", "mean"], draw)
design = jw.design(model=model, params={"shape": 3.0, "mean": 1.0}, data=np.ones(12))
replicates = int(sys.argv[1]) if len(sys.argv) > 1 else 200_000
print(jw.simulate(design, ["mle", "cox-reid", charged], replicates, interest="shape"))
