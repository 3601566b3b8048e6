"""Studies of laws, of the larger models and of coverage, each as a ratio in one run.

python -m bench.studies [peer] [methods] [coverage] [larger] [posterior] [cold] [printing]
"""

import functools
import sys
import warnings
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy import stats
from threadpoolctl import threadpool_limits

import jweibull as jw
from bench import first_answer, peers
from bench.timing import Entry, race
from jweibull.numerics.devices import count_cores

REMOVALS = np.array([1, 0] * 10)
_TRUTH = {"c": 2.0, "k": 1.5, "scale": 1.0}
_BLOCK = 1024  # of the peer: the quickest of the powers of two
_LAW = """
import jax.numpy as jnp, jweibull as jw
burr = jw.distribution(
    lambda p, t: -p["k"] * jnp.log1p((t / p["scale"]) ** p["c"]),
    start={"c": 1.0, "k": 1.0, "scale": 1.0},
    positive=["c", "k", "scale"],
)
"""


@functools.cache
def burr_design() -> Any:
    """Burr XII as a user writes it, with 20 of 30 units failing under progressive censoring."""
    burr = jw.distribution(
        lambda p, t: -p["k"] * jnp.log1p((t / p["scale"]) ** p["c"]),
        start=dict.fromkeys(_TRUTH, 1.0),
        positive=list(_TRUTH),
    )
    return jw.design(30, removals=REMOVALS, family=burr, params=_TRUTH, fixed={"scale": 1.0})


@functools.cache
def gamma_design() -> Any:
    model = jw.model(
        lambda p, y: stats.gamma.logpdf(y, p["shape"], scale=p["scale"]),
        {"shape": 1.0, "scale": 1.0},
        ["shape", "scale"],
        draw=lambda p, key, y: p["scale"] * jax.random.gamma(key, p["shape"], y.shape),
    )
    return jw.design(model=model, params={"shape": 2.0, "scale": 1.0}, data=np.ones(10))


def _of_a_hundred(**model: Any) -> Callable[[], Any]:
    return functools.cache(lambda: jw.design(100, censored_fraction=0.7, **model))


_LIFE = {"shape": 3.0, "scale": 100.0}
_MIXED = {"weights": [0.2, 0.8], "shape": [2.0, 4.0], "scale": [20.0, 100.0]}
LARGER = {
    "plain Weibull": _of_a_hundred(),
    "limited population": _of_a_hundred(model="limited", params={"fraction": 0.35} | _LIFE),
    "threshold": _of_a_hundred(model="threshold", params={"threshold": 100.0} | _LIFE),
    "generalised gamma": _of_a_hundred(family="gengamma", params={"q": 0.5} | _LIFE),
    "mixture": _of_a_hundred(model="mixture", params=_MIXED),
}


def numpy_burr(generator: Any, size: int) -> Any:
    """Draws, and the MLEs of c. With k = m/T(c), T = Σ (1 + R) log(1 + t^c), Newton finds c."""
    leaving, failures = 1.0 + REMOVALS, len(REMOVALS)
    at_risk = leaving.sum() - np.cumsum(leaving) + leaving
    hazards = np.cumsum(generator.standard_exponential((size, failures)) / at_risk, axis=1)
    logs = np.log(np.expm1(hazards / _TRUTH["k"])) / _TRUTH["c"]
    c, log_total = np.full(size, _TRUTH["c"]), logs.sum(axis=1)
    for _ in range(30):
        powers = np.exp(c[:, None] * logs)
        shares = powers / (1 + powers)
        slopes, total = shares * logs, np.log1p(powers) @ leaving
        bends, growth = slopes * logs * (1 - shares), slopes @ leaving / total
        score = failures * (1 / c - growth) + log_total - slopes.sum(axis=1)
        information = failures * (c**-2 + bends @ leaving / total - growth**2) + bends.sum(axis=1)
        step = score / information
        c = np.maximum(c + step, c / 2)
        if np.abs(step / c).max() < 1e-5:
            break
    return c


def _bias(design: Any, method: str, replicates: int) -> Any:
    return jw.simulate(design, method, replicates, progress=False)[
        getattr(method, "name", method)
    ].bias


def _study(name: str, design: Any, replicates: int, method: str = "mle") -> Entry:
    return Entry(name, functools.partial(_bias, design, method, replicates), replicates)


def _coverage(design: Any, replicates: int) -> Entry:
    def run() -> Any:
        study = jw.simulate(design, "mle", replicates, progress=False)
        return study.coverage(kind="rstar", method="mle", widths=False)

    return Entry("mle, and the coverage of r*", run, replicates)


def _unchecked(*_: Any) -> None:
    """For contestants that answer different questions."""


def peer() -> None:
    size, cores = 512 * _BLOCK, count_cores()

    def bias(seed: int, share: int = 1) -> float:
        generator = np.random.default_rng(seed)
        means = [numpy_burr(generator, _BLOCK).mean() for _ in range(size // _BLOCK // share)]
        return float(np.mean(means)) - _TRUTH["c"]

    def on_all_cores() -> float:
        with threadpool_limits(1):
            return float(np.mean(peers.on_threads(lambda at: bias(at, cores), list(range(cores)))))

    entries = [
        Entry("NumPy", lambda: bias(0), size),
        Entry("NumPy, all cores", on_all_cores, size),
        Entry("jweibull", lambda: _bias(burr_design(), "mle", size).value, size),
    ]
    check = functools.partial(np.testing.assert_allclose, atol=3e-3)
    race("The MLE of a user's Burr XII, 20 of 30 progressively censored", entries, check, rounds=5)


def methods() -> None:
    design = burr_design()
    entries = [_study("mle", design, 200_000), _coverage(design, 50_000)]
    entries += [_study(name, design, 50_000, name) for name in ("mps", "severini", "cox-snell")]
    entries += [_study(name, design, 10_000, name) for name in ("firth", "median")]
    race("The same design, by other methods", entries, _unchecked, rounds=3)


def coverage() -> None:
    design = jw.design(30, censored_fraction=0.3, censoring="random")
    entries = [_study("mle", design, 1_000_000), _coverage(design, 100_000)]
    race("A Weibull of 30 units, 30% censored at random", entries, _unchecked, rounds=3)


def larger() -> None:
    sizes = {"plain Weibull": 500_000, "mixture": 4000}
    entries = [_study(name, design(), sizes.get(name, 30_000)) for name, design in LARGER.items()]
    race("The MLE, from 30 failures of 100", entries, _unchecked, rounds=3)


def posterior() -> None:
    bayes: Any = jw.method("bayes", prior={"shape": (1, 4)})
    design = jw.design(20, shape=2.0)
    entries = [_study("mle", design, 2_000_000), _study("bayes", design, 50_000, bayes)]
    race("A Weibull of 20 units", entries, _unchecked, rounds=3)


def cold() -> None:
    times = "[0.19, 0.31, 0.42, 0.5, 0.58, 0.66, 0.8, 0.95, 1.1, 1.4, 1.9, 3.2, 6.5]"
    fit = f"print(jw.fit(jw.sample({times}), 'mle', burr).interval('c', kind='rstar'))"
    design = (
        f"jw.design(30, removals=[1, 0] * 10, family=burr, params={_TRUTH}, fixed={{'scale': 1}})"
    )
    scripts = {"a fit of a user's law, and r*": fit}
    for method in ("mle", "mps", "severini", "cox-snell", "firth", "median"):
        scripts[f"a study of {method}"] = f"jw.simulate({design}, {method!r}, 1000)"
    first_answer.against_importing(
        [first_answer.script(name, _LAW + each) for name, each in scripts.items()]
    )


def printing() -> None:
    generator = np.random.default_rng(0)
    life, limit = generator.weibull(2.0, (2, 1000))
    time, failed = np.minimum(life, 1.5 * limit), life <= 1.5 * limit
    samples = {
        "100 groups": jw.sample(time, failed, group=np.arange(1000) % 100),
        "50 coefficients": jw.sample(time, failed, covariates=generator.normal(size=(1000, 49))),
    }

    def one_interval(data: Any) -> Any:
        where = {"group": 0} if data.groups > 1 else {"covariates": np.zeros(49)}
        return jw.fit(data).interval(jw.quantile(0.1), **where)

    def printed(data: Any) -> str:
        return str(jw.fit(data))

    for name, data in samples.items():
        entries = [
            Entry("a fit, and one interval", functools.partial(one_interval, data), 1),
            Entry("a fit, printed", functools.partial(printed, data), 1),
        ]
        race(f"{name}, 1,000 censored units", entries, _unchecked, rounds=1)


if __name__ == "__main__":
    warnings.simplefilter("ignore", jw.AccuracyWarning)
    sections = {
        each.__name__: each for each in (peer, methods, coverage, larger, posterior, cold, printing)
    }
    for section in sys.argv[1:] or sections:
        sections[section]()
