"""The one limit of a quantity whose estimate is at the end of its range. Call within `hosted`."""

import dataclasses
from statistics import NormalDist
from typing import Any

import numpy as np

from jweibull.columns import Floats
from jweibull.engine.estimate import Estimate
from jweibull.engine.links import Link
from jweibull.engine.parameters import Params
from jweibull.engine.pivots.pivot import likelihood_ratio
from jweibull.engine.profile import FIT, Profile
from jweibull.lifetime.data.sample import Sample
from jweibull.lifetime.laws.law import Law
from jweibull.lifetime.quantities import Quantity
from jweibull.numerics.crossing import find_crossing
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import bucket, pad, piece

_HALVINGS = 64


def least_log_scale(data: Sample, group: int, law: Law, p: Params, least: float) -> Floats:
    """The log scale at which a group's units all survive with the chance `least`.

    `p` has the law's other parameters, each as an array of values to try.
    """
    rows = (data.count > 0) & (data.group is None or data.group == group)
    times, count, size = data.time[rows], data.count[rows], bucket(int(rows.sum()))
    entry = np.zeros(len(times)) if data.entry is None else data.entry[rows]
    p = {name: np.reshape(values, (-1, 1)) for name, values in (p | {"scale": 1.0}).items()}

    def log_survival(at: Floats, log_scale: Floats) -> Floats:
        y = np.log(pad(at, size, 1.0)) - log_scale[:, None]
        return np.where(at > 0, _log_survival(law, p, y)[:, : len(at)], 0.0) @ count

    step = 64 / np.minimum(p.get("shape", np.ones(1)), 1.0).ravel()
    found = np.log(times.max()) + 0 * step
    for _ in range(_HALVINGS):  # for every value at once
        chance, step = log_survival(times, found) - log_survival(entry, found), step / 2
        found = found + np.where(chance > np.log(least), -step, step)
    return found


@piece("law")
def _log_survival(law: Law, p: Params, y: Leaf) -> Leaf:
    return law.log_survival(p, y)


def by_duality(likelihood: Any, mle: Estimate, focus: Quantity, tail: float) -> float:
    """That B10 is t says that R(t) is 0.9, and the other of the two has an estimate to test."""
    critical, rows = NormalDist().inv_cdf(1 - tail), likelihood.rows

    def root(dual: Quantity, value: float) -> float:
        pivot = likelihood_ratio(Profile(likelihood, dual), mle, FIT)
        return float(pivot.at(dual.position(value)))

    if focus.quantity == "quantile":
        dual = dataclasses.replace(focus, quantity="reliability")
        start, longest = _log_origin(rows), 12.0

        def excess(position: float) -> float:
            return -root(dataclasses.replace(dual, argument=np.exp(position)), 1 - focus.argument)
    else:
        dual = dataclasses.replace(focus, quantity="quantile", link=np.int32(Link.IDENTITY))
        dual, start, longest = dual.within(likelihood.chart), -np.log(rows.units), 25.0

        def excess(position: float) -> float:
            share = -np.expm1(-np.exp(position))
            return root(dataclasses.replace(dual, argument=share), focus.argument)

    # The evidence against falls as a time rises, and rises with a share that has failed.
    sign = -1.0 if focus.falling else 1.0

    def falling(distance: float, memory: Any, skip: Any) -> tuple[float, Any]:
        return np.float64(sign * (excess(start + distance) - critical)), memory

    found = find_crossing(falling, np.zeros(()), np.ones(()), (), tolerance=1e-7, reach=longest)
    return float(start + found.answer)


@piece()
def _log_origin(rows: Any) -> Leaf:
    return rows.log_origin
