"""The units that are still running, and their chances of failing at any θ."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull.columns import Floats
from jweibull.errors import DataError
from jweibull.lifetime.data.regression import model_matrix, step_matrix
from jweibull.lifetime.data.sample import Sample
from jweibull.lifetime.data.subsets import subset
from jweibull.lifetime.laws.law import Law
from jweibull.lifetime.life_problem import LifetimeProblem
from jweibull.lifetime.quantities import law_at, scheduled
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import bucket, on_host


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Fleet:
    """A row for each cohort, padded with copies of the first."""

    law: Law = dataclasses.field(metadata={"static": True})
    place: Leaf  # weights on the terms of the linear predictor
    log_times: Leaf  # (cohorts, 1 + periods): each one's age now, and at the end of each period
    steps: tuple[Leaf, Leaf] | None = None  # their ends and places, if stresses change

    @classmethod
    def of(cls, problem: LifetimeProblem, cohorts: Sample, times: Floats) -> Fleet:
        size = len(times)
        order = np.arange(1 if size == 1 else bucket(size, tight=True))
        order[size:] = 0
        place = problem.padded(model_matrix(cohorts)[order, None])
        steps = None
        if cohorts._step_ends is not None:
            steps = cohorts._step_ends[order, None], step_matrix(cohorts)[order, None]
        return cls(problem.law, place, np.log(np.maximum(times[order], 1e-300)), steps)


def survivors_of(data: Sample, ends: Floats) -> tuple[Sample, Floats]:
    """A row for each cohort: the survivors of one age, in one group, at the same covariates.

    With it comes each one's age now, and at the `ends` of the periods. Under a warranty, a cohort
    ages only between its shipment and its expiry.
    """
    count = data.count * ~data.failed + (0 if data._waiting is None else data._waiting)
    length, delays = (np.inf, 0 * count) if data._service is None else data._service[:2]
    rows = np.flatnonzero(count * (data.lower < length))
    if not rows.size:
        why = "failed or left the warranty" if count.any() else "failed"
        raise DataError(f"every unit has {why}, so there are no survivors to forecast")
    keys = data._strata[rows] + 1j * (data.lower - delays)[rows]
    _, firsts, cohort = np.unique(keys, return_index=True, return_inverse=True)
    cohorts = subset(data, rows[firsts], count=np.bincount(cohort, count[rows]))
    further = np.maximum(np.append(0, ends) - delays[rows[firsts], None], 0)
    return cohorts, np.minimum(cohorts.lower[:, None] + further, length)


def chances(chart: Any, theta: Any, fleet: Fleet) -> Array:
    """(cohorts, periods): of failing by the end of each period, having survived until now."""
    law, p = scheduled(fleet.law, law_at(chart, theta, fleet.place), chart, theta, fleet.steps)
    logs = law.log_survival(p, fleet.log_times)
    return -jnp.expm1(jnp.minimum(logs[:, 1:] - logs[:, :1], 0.0))


chances_at = on_host(frequent=True)(chances)
