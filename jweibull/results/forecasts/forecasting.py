"""A prediction interval for a count of failures (Tian, Meng, Nordman and Meeker, 2021).

The count is a sum of binomials. Its distribution is averaged over estimates that are as far from
the MLE as the MLE may be from the truth, and always for the survivors that were observed.
"""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jweibull import columns
from jweibull.columns import Floats
from jweibull.engine.maximum import maximum_likelihood
from jweibull.engine.profile import STUDY
from jweibull.engine.replicates import Plan
from jweibull.errors import DataError, NoEstimateError
from jweibull.lifetime.data.sample import Sample, Service
from jweibull.lifetime.schemes.resampling import UnrepeatableError, thinned
from jweibull.numerics.loops import hosted
from jweibull.numerics.random import Key
from jweibull.numerics.trees import Leaf
from jweibull.results import posteriors
from jweibull.results.forecasts import counts
from jweibull.results.forecasts.fleet import Fleet, chances, chances_at, survivors_of
from jweibull.results.forecasts.forecast import Forecast
from jweibull.results.forecasts.known_shape import KnownShape
from jweibull.results.intervals import tails_of
from jweibull.runtime.blocks import Blocking, run_chunks
from jweibull.runtime.kernels import on_host
from jweibull.runtime.replicating import replicated
from jweibull.runtime.waiting import waiting

# The upper limit is by the first way, and the lower is the least that any gives.
_WAYS = {"bootstrap": ("direct", "gpq"), "direct": ("direct",), "gpq": ("gpq",)}
KINDS = ("auto", *_WAYS, "gamma", "normal", "plug-in", "posterior")
_SUITED = {
    "gpq": "a plain family with nothing fixed",
    "gamma": "a plain law of which only the scales are free",
}
_MANY_FAILURES = 200  # with more, the estimate is as good as normal, and resampling is slow
_MOST_PERIODS = 1000


@hosted()
@waiting("forecasting")
def forecast(
    fit: Any, horizon: Any, periods: Any, level: Any, kind: str, side: str, draws: Any, seed: Any
) -> Forecast:
    ends, level, tails, draws = checked_options(horizon, periods, level, side, draws)
    kind = columns.choice("kind", kind.replace("plugin", "plug-in"), KINDS)
    solution, (cohorts, ages) = fit._solution, survivors_of(fit.data, ends)
    if solution.problem.law.clustered:
        raise DataError(
            "a forecast does not apply to units that share a frailty, whose chances depend on "
            "their cluster's history: predict for a new cluster, with fit.reliability"
        )
    if solution.method.prior and kind == "auto":
        kind = "posterior"
    if not fit.data.failures and solution.problem.free_parameters and kind != "posterior":
        raise NoEstimateError("with no failures there is no estimate to forecast from")
    sizes, notes = cohorts.count, _of_the_warranty(fit.data._service, cohorts.count, ages)
    fleet = Fleet.of(solution.problem, cohorts, ages)
    # A group with no failures is taken to have none to come, which is said below.
    finite = 1.0 * _has_scale(fit, cohorts)[:, None]
    own = chances_at(solution.likelihood.chart, solution.own.theta, fleet)[: len(sizes)] * finite
    if not finite.all():
        notes.append(f"{sizes @ (1 - finite[:, 0]):g} survivors are of groups with no failures")
    if not solution.problem.free_parameters:
        kind = "plug-in"
    elif kind == "plug-in":
        notes.append("the plug-in ignores the error of the estimate, so its limits are too narrow")
    most = int(sizes.sum())
    if kind == "plug-in":
        parts = np.hstack([np.diff(own, prepend=0.0), own]).T
        limits = [counts.exact_limits(sizes, p, tails) for p in parts]
    else:
        seed = columns.whole_number("seed", seed, 0)
        if kind == "posterior":
            own, totals = _over_the_posterior(solution, fleet, sizes, draws, seed)
        else:
            kind, totals = _totals(solution, kind, fleet, sizes * finite[:, 0], draws, seed, notes)
        parts = np.concatenate([np.diff(totals, prepend=0), totals], axis=-1)
        limits = [counts.drawn_limits(part, tails, most) for part in np.moveaxis(parts, -1, 0)]
    names = fit.data.time_name, _names(fit.data._service, ends)
    about = most, level, side, kind, "; ".join(notes), *names
    return Forecast._of(sizes @ own, limits, horizon, ends, about)


def checked_options(
    horizon: Any, periods: Any, level: Any, side: str, draws: Any
) -> tuple[Floats, float, Floats, int]:
    """For any forecast: the ends of its periods, its level, its two tails and its draws."""
    ends, (level, tails) = _period_ends(horizon, periods), tails_of(level, side)
    fewest = int(np.ceil(1 / tails.max() - 1e-9))
    return ends, level, tails, columns.whole_number("draws", draws, fewest)


def _period_ends(horizon: Any, periods: Any) -> Floats:
    ends = columns.bounded("horizon", horizon, 0, np.inf)
    periods = columns.whole_number("periods", periods, 1)
    if ends.ndim and (periods > 1 or ends.ndim > 1 or not ends.size or (np.diff(ends) <= 0).any()):
        raise DataError(
            "horizon is one length, with periods=; or the periods' ends, which must rise"
        )
    if max(ends.size, periods) > _MOST_PERIODS:
        raise DataError(f"a forecast has at most {_MOST_PERIODS} periods: make them longer")
    return ends if ends.ndim else ends * np.arange(1, periods + 1)


def _of_the_warranty(service: Service | None, sizes: Floats, ages: Floats) -> list[str]:
    if service is None:
        return []
    notes = [f"only returns by the age of {service.length:g} are counted"] * (
        service.length < np.inf
    )
    unshipped = sizes @ (ages[:, -1] == 0)
    return notes + [f"{unshipped:.0f} units are not in service until later"] * bool(unshipped)


def _names(service: Service | None, ends: Floats) -> tuple[str, ...]:
    """Of the periods with which a forecast's own end, if the calendar has them all."""
    if service is None:
        return ()
    periods = ends / service.period
    known = (periods % 1 == 0).all() and periods[-1] <= len(service.coming)
    return tuple(service.coming[int(at) - 1] for at in periods) if known else ()


def _has_scale(fit: Any, cohorts: Sample) -> Any:
    scale = fit.params.get("scale")
    if cohorts.group is None or np.ndim(scale) != 1 or fit.modes:
        return np.ones(len(cohorts.count), bool)
    return np.isfinite(scale)[cohorts.group]


def _over_the_posterior(
    solution: Any, fleet: Fleet, sizes: Floats, draws: int, seed: int
) -> tuple[Floats, Floats]:
    """Each cohort's mean chances; and draws of the failures, as `_totals` gives them."""
    generator, integral = np.random.default_rng(seed), solution.posterior
    parts, mean, totals = -(-draws * fleet.log_times.size // 2**22), 0.0, []
    for steps in np.array_split(posteriors.drawn_steps(solution, generator, draws), parts):
        found = np.nan_to_num(integral.at_each(_chances_after, steps, fleet), nan=1.0)
        totals.append(counts.drawn_totals(sizes, found[:, : len(sizes)], generator))
        mean += found[:, : len(sizes)].sum(axis=0) / draws
    return np.asarray(mean), np.concatenate(totals)[:, None]


def _chances_after(posterior: Any, step: Leaf, fleet: Fleet) -> Leaf:
    return chances(posterior.likelihood.chart, posterior.theta(step), fleet)


def _totals(
    solution: Any, kind: str, fleet: Fleet, sizes: Floats, draws: int, seed: int, notes: list[str]
) -> tuple[str, Floats]:
    """The kind that was used; and (draws, ways, periods), the failures by each period's end."""
    if solution.problem.has_spacings and not solution.spaced.mle.failed:
        solution = solution.spaced
    if solution.mle.failed:
        raise NoEstimateError("a forecast's limits rest on the MLE: use kind='plug-in'")
    kind, plan = _chosen(solution, kind, notes)
    likelihood, theta = solution.likelihood.bare(), solution.mle.theta
    values = max(0 if plan is None else plan.values, fleet.log_times.size)
    blocking = Blocking.for_values(values, brief=True)

    if kind == "gamma":
        known = KnownShape.of(likelihood, theta, solution.problem.setting.stops_at_failures)

    def run(first: int, used: int) -> Floats:
        generator = np.random.default_rng([seed, first])
        if kind == "gamma":
            found = _about(likelihood.chart, theta, known.steps(generator, blocking.chunk), fleet)
        elif plan is None:
            spread = np.linalg.inv(np.linalg.cholesky(_information(likelihood, theta)))
            steps = generator.normal(size=(blocking.chunk, 1, len(spread))) @ spread
            found = _about(likelihood.chart, theta, steps, fleet)
        else:
            numbers = range(first, first + used)
            found = _resampled.chunk(seed, numbers, blocking, plan, fleet, _WAYS[kind])
        found = found[:used, :, : len(sizes)]
        sound = np.nan_to_num(found) * (sizes > 0)[:, None]
        totals = [counts.drawn_totals(sizes, way, generator) for way in sound.swapaxes(0, 1)]
        lost = np.isnan(found).any(axis=(2, 3))
        return np.where(lost[..., None], np.nan, np.stack(totals, axis=1))

    totals = run_chunks(run, draws, blocking.chunk)
    lost = np.isnan(totals[..., 0]).sum(axis=0).max()
    if draws - lost < max(19, draws // 10):
        raise NoEstimateError("too few resamples have an estimate to forecast: use kind='normal'")
    notes += [f"{lost} of {draws} resamples had no estimate"] * bool(lost)
    return kind, totals


def _chosen(solution: Any, kind: str, notes: list[str]) -> tuple[str, Any]:
    """The kind, and the plan of its resamples if it has any."""
    offered = solution.problem.forecast_kinds
    if kind in _SUITED and kind not in offered:
        raise DataError(f"kind {kind!r} is for {_SUITED[kind]}: use 'direct'")
    if kind == "normal" or (kind == "auto" and solution.problem.data.failures > _MANY_FAILURES):
        return "normal", None
    if kind == "gamma" or (kind, offered[0]) == ("auto", "gamma"):
        return "gamma", None
    try:
        plan = _plan(solution)
    except UnrepeatableError as error:
        if kind != "auto":
            raise DataError(f"{error.cause}. Use kind='normal'") from error
        notes.append(f"{error.cause}, so the estimate is taken to be normal")
        return "normal", None
    return (offered[0] if kind == "auto" else kind), plan


def _plan(solution: Any) -> Any:
    def chance(cohorts: Sample) -> Any:
        fleet = Fleet.of(solution.problem, cohorts, np.outer(cohorts.lower, [0.0, 1.0]))
        found = chances_at(solution.likelihood.chart, solution.mle.theta, fleet)
        return found[: len(cohorts.count), 0]

    problem = solution.problem
    plan = problem.plan(solution.mle.theta, thinned(problem.data, chance))
    # With one failure the estimate of a shape is too wild to stand for the sample's.
    fewest = np.float64(min(2, problem.data.failures, problem.free_parameters))
    sampler = dataclasses.replace(plan.sampler, min_failures=fewest)
    return Plan(sampler, plan.model, solution.by_spacings)


@replicated("ways", resamples=True)
def _resampled(key: Key, plan: Plan, fleet: Fleet, ways: tuple[str, ...]) -> Leaf:
    likelihood, known = plan.replicate(key)
    chart, found = likelihood.chart, maximum_likelihood(likelihood, STUDY, known)
    truth = plan.truth(likelihood)
    direct = chances(chart, found.theta, fleet)
    each = [direct]
    if "gpq" in ways and likelihood.is_tame:
        each.append(chances(chart, chart.reflected(found.theta, truth), fleet))
    elif "gpq" in ways:
        # With no pivot for the parameters, each log cumulative hazard is reflected instead.
        true, drawn = (-jnp.log1p(-part) for part in (chances(chart, truth, fleet), direct))
        reflected = -jnp.expm1(-(true**2) / (drawn + 1e-300))
        each.append(lax.cummax(jnp.where(true < np.inf, reflected, 1.0), axis=1))
    each = [jnp.where(found.failed, jnp.nan, way) for way in each]
    # Without failures there is no estimate, but its limit forecasts none.
    each[0] = jnp.where(likelihood.sample.failures == 0, 0.0, each[0])
    return jnp.stack(each if "direct" in ways else each[1:])


@on_host()
def _information(likelihood: Any, theta: Any) -> Leaf:
    return likelihood.expand(theta).information.dense()


@on_host()
def _about(chart: Any, theta: Any, steps: Leaf, fleet: Fleet) -> Leaf:
    return jax.vmap(jax.vmap(lambda step: chances(chart, chart.move(theta, step), fleet)))(steps)
