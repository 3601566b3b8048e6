"""Every kind of model beyond the plain families, each with small censored samples of its own."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax.scipy import stats

import jweibull as jw

Generator = np.random.Generator


class Kind(NamedTuple):
    options: dict[str, Any]  # of `jw.fit`
    sample: Callable[[Generator], Any]


def _censored(lives: Any, random: Generator, digits: int = 3, **more: Any) -> Any:
    """At random, in a unit of time that is anything, and rounded so that some tie."""
    limit = random.permutation(np.minimum(lives, 1e3)) * random.uniform(1.2, 5)
    limit[np.argmax(lives)] = np.median(lives[lives < np.inf]) * random.uniform(1, 3)
    limit = np.minimum(limit, 2 * lives[lives < np.inf].max())
    unit = 10.0 ** random.integers(-1, 4)
    times = [float(f"{unit * time:.{digits}g}") for time in np.minimum(lives, limit)]
    return jw.sample(times, lives <= limit, **more)


def _lives(random: Generator, least: int, most: int, shape: float | None = None) -> Any:
    shape = shape or np.exp(random.uniform(-0.3, 1.3))
    return random.weibull(shape, random.integers(least, most + 1))


def _plain(least: int, most: int, tail: float = 0.0) -> Callable[[Generator], Any]:
    """Weibull lives, whose tail a gamma frailty of variance `tail` makes heavier."""

    def sample(random: Generator) -> Any:
        shape = np.exp(random.uniform(-0.3, 1.3))
        lives = _lives(random, least, most, shape)
        frailty = random.gamma(1 / tail, tail, len(lives)) if tail else 1.0
        return _censored(lives / frailty ** (1 / shape), random, 2)

    return sample


def _limited(random: Generator) -> Any:
    lives = _lives(random, 12, 30)
    lives[4:][random.random(len(lives) - 4) < random.uniform(0.1, 0.7)] = np.inf
    return _censored(lives, random)


def _mixture(random: Generator) -> Any:
    early = _lives(random, 8, 15, random.uniform(1.5, 4))
    late = random.uniform(2, 5) * _lives(random, 8, 15, random.uniform(3, 8))
    return _censored(np.append(early, late), random, 4)


def _modes(labelled: bool) -> Callable[[Generator], Any]:
    def sample(random: Generator) -> Any:
        size = random.integers(12 if labelled else 18, 31)
        each = np.array([2.5 * random.weibull(0.9, size), random.weibull(5, size)])
        data = _censored(each.min(axis=0), random, 4)
        modes = np.where(data.failed, np.array(["wear", "shock"])[each.argmax(axis=0)], None)
        return jw.sample(data.time, data.failed, mode=modes) if labelled else data

    return sample


def _stepped(random: Generator) -> Any:
    ages, paces = _lives(random, 10, 25, random.uniform(1, 3)), np.array([1.0, 3.0, 9.0])
    lives = np.interp(ages, np.cumsum(np.r_[0, paces] * [0, 0.5, 0.15, 9]), [0, 0.5, 0.65, 9.65])
    stress = jw.steps([0.5, 0.65], [0, 1, 2])
    return jw.sample(
        np.minimum(lives, 0.75).round(3).clip(1e-3), lives < 0.75, covariates={"x": stress}
    )


def _clustered(random: Generator) -> Any:
    cluster = np.repeat(np.arange(8), random.integers(2, 5, 8))
    variance = random.uniform(0.05, 1.5)
    frailty = random.gamma(1 / variance, variance, 8)[cluster]
    lives = (random.exponential(size=len(cluster)) / frailty) ** random.uniform(0.3, 1.2)
    return _censored(lives, random, cluster=cluster)


def _repaired(random: Generator) -> Any:
    """One system, to its last repair; or three, to their own ends."""
    shape, ends = np.exp(random.uniform(-0.7, 1)), random.uniform(50, 150, 3)
    system = random.integers(0, 3, random.integers(3, 13))
    times = [float(f"{at:.2g}") for at in 0.9 * ends[system] * random.power(shape, len(system))]
    if random.random() < 0.4:
        return jw.repairs(times)
    return jw.repairs(times, system=system, end=dict(enumerate(ends)))


def _chen(p: Any, t: Any) -> Any:
    return -p["level"] * jnp.expm1(t ** p["shape"])


def _chen_sample(random: Generator) -> Any:
    lives = np.log1p(random.exponential(size=random.integers(6, 21)) / 0.5) ** (1 / 0.8)
    limit = random.uniform(1, 3)
    return jw.sample(np.minimum(lives, limit), lives <= limit)


def _study_effects(p: Any, data: Any) -> Any:
    return stats.norm.logpdf(data["effect"], p["mean"], jnp.sqrt(data["within"] + p["between"]))


def _meta_analysis(random: Generator) -> Any:
    within = random.uniform(0.1, 1, 8)
    return {"effect": random.normal(0.5, np.sqrt(within + random.uniform(0, 1))), "within": within}


_CHEN = jw.distribution(_chen, {"shape": 1.0, "level": 1.0}, ["shape", "level"], name="chen")
_BOUNDED = jw.model(_study_effects, {"mean": 0.0, "between": 0.5}, bounds={"between": (0, np.inf)})
_SIMPLE = ("exponential", "gamma", "gompertz", "frechet", "birnbaum-saunders", "inverse-gaussian")
KINDS = {
    **{name: Kind({"family": name}, _plain(5, 16)) for name in _SIMPLE},
    **{name: Kind({"family": name}, _plain(12, 30, 1.0)) for name in ("burr", "lomax")},
    **{
        name: Kind({"family": name}, _plain(12, 30))
        for name in ("exponentiated-weibull", "gengamma")
    },
    "fixed-shape": Kind({"fixed": {"shape": 2.0}}, _plain(3, 10)),
    "own-law": Kind({"family": _CHEN}, _chen_sample),
    "own-model": Kind({"model": _BOUNDED}, _meta_analysis),
    "threshold": Kind({"model": "threshold"}, lambda g: _censored(0.5 + _lives(g, 10, 30), g)),
    "limited": Kind({"model": "limited"}, _limited),
    "mixture": Kind({"model": "mixture"}, _mixture),
    "labelled-modes": Kind({"model": "competing"}, _modes(True)),
    "unlabelled-modes": Kind({"model": "competing"}, _modes(False)),
    "prior": Kind({"method": jw.method("bayes", prior={"shape": (0.5, 5)})}, _plain(3, 10)),
    "steps": Kind({}, _stepped),
    "frailty": Kind({"model": "frailty"}, _clustered),
    "repairs": Kind({}, _repaired),
}
