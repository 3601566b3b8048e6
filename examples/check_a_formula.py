"""The checker finds the wrong sign in equation (4.6) of Ferrari et al. (2007).

It is the log-likelihood of a test of n units that is stopped at failure r.
"""

from functools import partial
from typing import Any

import numpy as np

import jweibull as jw


def log_likelihood(data: Any, shape: float, scale: float, sign: int) -> Any:
    times, n, r = data.time[data.failed], data.units, data.failures
    powers = np.sum(times**shape) + sign * (n - r) * times.max() ** shape
    return r * np.log(shape) + shape * np.log(times / scale).sum() - powers / scale**shape


design = jw.design(n=20, failures=15, shape=2.0)
for title, sign in (("As printed, with a minus before (n - r):", -1), ("With a plus:", 1)):
    print(title, jw.check(partial(log_likelihood, sign=sign), design, "log_likelihood"), sep="\n")
