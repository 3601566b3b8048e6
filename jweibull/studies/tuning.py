"""Choosing an adjustment's parameters by gradient, through the simulation."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array
from jax.flatten_util import ravel_pytree

from jweibull import columns
from jweibull.columns import Floats
from jweibull.engine.charts import Focus
from jweibull.engine.maximum import maximum_adjusted, maximum_likelihood
from jweibull.engine.methods import expecting, trace_adjustment
from jweibull.engine.point import Point
from jweibull.engine.profile import BATCH
from jweibull.engine.replicates import Plan
from jweibull.engine.targets import TargetLike
from jweibull.errors import DataError, NoEstimateError, warn_accuracy
from jweibull.numerics.descent import descend
from jweibull.numerics.random import Key
from jweibull.numerics.settings import usual_settings
from jweibull.numerics.trees import Leaf
from jweibull.runtime.pickling import Portable
from jweibull.runtime.replicating import replicated
from jweibull.runtime.traced import Traced, as_shape, name_of
from jweibull.runtime.waiting import waiting
from jweibull.studies.designs.one_design import Design, as_designs
from jweibull.studies.moments import Measure
from jweibull.studies.scope import Scope
from jweibull.studies.simulate import simulate

Objective = Callable[[Array], Array]

_OBJECTIVES: dict[str, Objective] = {
    "bias": lambda ratios: (ratios.mean() - 1) ** 2,
    "mse": lambda ratios: ((ratios - 1) ** 2).mean(),
}
_TRAINING = 2**31  # a stream of samples that no study or bootstrap reaches
_JACKKNIFE_PARTS = 20


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Tuned(Portable):
    """Made by `tune`. `study` and `objective` are from fresh replicates; `history` is not."""

    params: Any
    adjustment: Callable[[Point], Array]  # with `params` filled in, for `fit` or `simulate`
    objective: Measure
    study: Any  # of "mle" and "tuned"; for several designs, a sequence of studies
    history: tuple[float, ...]
    converged: bool

    def __repr__(self) -> str:
        steps = f"{len(self.history) - 1} steps{'' if self.converged else ', not converged'}"
        fresh = f"On fresh replicates, objective {self.objective}"
        return f"params {self.params} ({steps})\n{fresh}\n\n{self.study}"


@waiting("tuning")
def tune(
    adjustment: Callable[[Point, Any], Array],
    params: Any,
    design: Design | Sequence[Design],
    objective: str | Objective = "bias",
    *,
    interest: TargetLike | None = None,
    group: int | None = None,
    covariates: Any = None,
    replicates: int = 200_000,
    seed: int = 0,
    optimizer: optax.GradientTransformation | None = None,
    steps: int = 100,
) -> Tuned:
    """Minimise an objective over an adjustment's parameters, on one fixed set of samples.

    Args:
        adjustment: `adjustment(point, params)`, added to the profile log-likelihood.
        params: Where to start: a number, an array, or any pytree of them.
        design: One design, or several, whose objectives are averaged.
        objective: "bias" (squared) or "mse", both relative; or your own function, in `jax.numpy`,
            of the array of estimates over the true value. If that is not positive, it is given
            1 + error/abs(truth), or 1 + error for a truth of 0.
        interest: What is adjusted, as in `simulate`.
        group: The group that `interest` is in, numbered from 0.
        covariates: The covariates at which the quantity is taken.
        replicates: For each design, for tuning and again for the report.
        seed: The seed of both sets of samples.
        optimizer: Any optax optimiser that needs only gradients; by default, L-BFGS.
        steps: The most steps to take.

    Returns:
        The tuned `params` and `adjustment`, with the `objective` and a `study` on fresh samples.

    Raises:
        DataError: An argument is not valid, or the adjustment cannot be traced.

    >>> import jax.numpy as jnp, jweibull as jw
    >>> tuned = jw.tune(lambda point, c: -c * jnp.log(point.shape), 1.0, jw.design(n=10))
    >>> round(tuned.params, 1)
    2.2
    """
    designs = as_designs(design)
    replicates = columns.whole_number("replicates", replicates, _JACKKNIFE_PARTS)
    scopes = [Scope.of(each, replicates, interest, group, covariates) for each in designs]
    steps = columns.whole_number("steps", steps, 1)
    loss = (
        objective
        if callable(objective)
        else _OBJECTIVES[columns.choice("objective", objective, _OBJECTIVES)]
    )

    def score(ratios: Array) -> Array:
        return as_shape(loss(ratios), (), "the objective", "return one number")

    Traced(score, "the objective", np.ones(replicates))
    with usual_settings(x64=True):
        start, rebuild = ravel_pytree(jax.tree.map(lambda leaf: jnp.asarray(leaf, float), params))
        if not start.size:
            raise DataError("params holds no numbers to tune")
        name = name_of(adjustment)

        def prepare(scope: Scope) -> tuple[Scope, Plan, Traced]:
            example = scope.example_point()
            trace = trace_adjustment(
                lambda point, flat: adjustment(point, rebuild(flat)), name, True, example, start
            )
            return scope, scope.design._plan(replicates, roots=expecting(trace, example)), trace

        prepared = list(map(prepare, scopes))

        def evaluate(flat: Floats) -> tuple[float, Floats]:
            parts = [_loss_and_gradient(*each, flat, seed, score) for each in prepared]
            return float(np.mean([value for value, _ in parts])), np.mean(
                [slope for _, slope in parts], axis=0
            )

        best, history, converged = descend(evaluate, np.asarray(start), optimizer, steps)
        if not np.isfinite(history[0]):
            raise NoEstimateError(
                "at these starting params no replicate has an estimate: start nearer the MLE"
            )
        found = jax.tree.map(
            lambda leaf: np.array(leaf) if leaf.ndim else float(leaf), rebuild(jnp.asarray(best))
        )
    if not converged and optimizer is None:
        warn_accuracy(f"tune had not converged after {steps} steps: give more")

    def tuned(point: Point) -> Array:
        return adjustment(point, found)

    where = {"interest": interest, "group": group, "covariates": covariates}
    studies = simulate(designs, ["mle", tuned], replicates, seed, keep=True, **where)
    pairs = zip(scopes, studies, strict=True)
    fresh = _jackknife(score, [scope.ratios(study["tuned"].estimates) for scope, study in pairs])
    return Tuned(
        found,
        tuned,
        fresh,
        studies[0] if isinstance(design, Design) else studies,
        tuple(history),
        converged,
    )


def _loss_and_gradient(
    scope: Scope, plan: Plan, adjustment: Traced, flat: Floats, seed: int, score: Objective
) -> tuple[float, Floats]:
    focus, blocking = scope.interest.focus, plan.blocking(scope.replicates)._replace(brief=False)
    estimates, slopes = _with_slopes(
        scope.replicates, seed, blocking, plan, focus, flat, adjustment
    )
    estimated = np.isfinite(estimates)
    if not estimated.any():
        return np.nan, np.full_like(flat, np.nan)
    value, weights = jax.value_and_grad(score)(scope.ratios(estimates[estimated]))
    return float(value), np.asarray(weights) @ slopes[estimated] / scope.unit


@replicated("adjustment")
def _with_slopes(key: Key, plan: Plan, focus: Focus, flat: Leaf, adjustment: Traced) -> Any:
    profile, known = plan.focused(key._replace(resample=np.uint32(_TRAINING)), focus)
    mle = maximum_likelihood(profile.likelihood, BATCH, known)
    ready, search = profile.anchored(mle.theta), BATCH._replace(differentiable=True)

    def estimate(at: Array) -> Array:
        found = maximum_adjusted(ready, lambda point: adjustment(point, at), mle, search)
        return ready.chart.natural(found.position)

    return jax.value_and_grad(estimate)(flat)


def _jackknife(score: Objective, samples: list[Floats]) -> Measure:
    """Parts are left out of every design together, as designs share their random numbers."""

    def without(part: int) -> float:
        chosen = [ratios[np.arange(len(ratios)) % _JACKKNIFE_PARTS != part] for ratios in samples]
        with usual_settings(x64=True):
            return float(
                np.mean([score(jnp.asarray(ratios[np.isfinite(ratios)])) for ratios in chosen])
            )

    values = [without(part) for part in range(_JACKKNIFE_PARTS)]
    return Measure(without(-1), float(np.std(values) * np.sqrt(_JACKKNIFE_PARTS - 1)))
