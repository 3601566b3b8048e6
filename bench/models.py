"""Models that a user writes, against hand-derived NumPy, the built-in Weibull and SciPy."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy import stats
from scipy import special

import jweibull as jw
from bench import peers
from bench.timing import Entry, race

UNITS, BLOCK = 20, 2048
GAMMA = jw.model(
    lambda p, y: stats.gamma.logpdf(y, p["shape"], scale=p["mean"] / p["shape"]),
    {"shape": 1.0, "mean": 1.0},
    ["shape", "mean"],
    lambda p, key, y: jax.random.gamma(key, p["shape"], y.shape) * p["mean"] / p["shape"],
)


def gamma_shapes(y: Any) -> list[Any]:
    """By the MLE and by Cox–Reid. `y` is (units, replicates), and enters by two sums."""
    gap, shapes = np.log(y.mean(axis=0)) - np.log(y).mean(axis=0), []
    for charge in (0.0, 0.5 / len(y)):
        # Minka's (2002) start, and his step in 1/shape, of which two are enough.
        shape = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap) * (1 - 2 * charge)
        for _ in range(2):
            score = np.log(shape) - special.psi(shape) - gap - charge / shape
            shape = 1 / (1 / shape + score / (shape + charge - shape**2 * special.zeta(2, shape)))
        shapes.append(shape)
    return shapes


def _numpy_study(replicates: int) -> Any:
    generator = np.random.default_rng(0)
    blocks = (generator.standard_gamma(2.0, (UNITS, BLOCK)) for _ in range(replicates // BLOCK))
    return np.mean(list(map(gamma_shapes, blocks)), axis=(0, 2))


def _means(design: Any, methods: list[str], replicates: int, **options: Any) -> list[float]:
    study = jw.simulate(design, methods, replicates, interest="shape", progress=False, **options)
    return [result.mean.value for result in study.values()]


_agree = functools.partial(np.testing.assert_allclose, rtol=0.005)  # within Monte Carlo error


def gamma() -> None:
    size, methods = 100 * BLOCK, ["mle", "cox-reid"]
    design = jw.design(model=GAMMA, params={"shape": 2.0, "mean": 1.0}, data=np.ones(UNITS))
    ours = functools.partial(_means, design, methods, size)
    entries = [
        Entry("NumPy", functools.partial(_numpy_study, size), size),
        Entry("NumPy, all cores", functools.partial(peers.shared_out, _numpy_study, size), size),
        Entry("jweibull", ours, size),
        Entry("jweibull, one thread", functools.partial(ours, threads=1), size),
    ]
    race("A user's gamma: the MLE and Cox-Reid of 20 units; drawing included", entries, _agree)
    study = jw.simulate(design, methods, 2000, interest="shape", keep=True, progress=False)
    found = [study[name].estimates for name in methods]
    np.testing.assert_allclose(found, gamma_shapes(design.draw(2000)[:].T), rtol=1e-6)


def weibull() -> None:
    def in_logs(p: Any, y: Any) -> Any:
        z = p["shape"] * (jnp.log(y) - jnp.log(p["scale"]))
        return jnp.log(p["shape"]) - jnp.log(y) + z - jnp.exp(z)

    def in_powers(p: Any, y: Any) -> Any:
        shape, scale = p["shape"], p["scale"]
        return jnp.log(shape / scale) + (shape - 1) * jnp.log(y / scale) - (y / scale) ** shape

    def draw(p: Any, key: Any, y: Any) -> Any:
        return p["scale"] * jax.random.exponential(key, y.shape) ** (1 / p["shape"])

    truth, size = {"shape": 2.0, "scale": 1.0}, 400_000
    designs = {"built in": jw.design(UNITS, shape=2.0)}
    for name, terms in (("a user's, in logs", in_logs), ("a user's, in powers", in_powers)):
        model = jw.model(terms, truth, list(truth), draw)
        designs[name] = jw.design(model=model, params=truth, data=np.ones(UNITS))
    entries = [
        Entry(name, functools.partial(_means, design, ["mle"], size), size)
        for name, design in designs.items()
    ]
    race("The Weibull's MLE of 20 units; drawing included", entries, _agree)


def interval() -> None:
    generator, size = np.random.default_rng(0), 5
    times, samples = generator.weibull(2.0, (size, 20)), generator.gamma(2.0, size=(10 * size, 8))
    fits = [jw.fit(y, "mle", model=GAMMA, interest="shape", draws=1000) for y in samples]
    unasked = iter(fits)

    def limits(chosen: Any) -> None:
        for fit in chosen():
            assert fit.interval(kind="rstar").kind == "rstar"

    entries = [
        Entry("a SciPy Weibull fit of 20 units", lambda: peers.scipy_shapes(times), size),
        Entry("a fit's first", lambda: limits(lambda: [next(unasked) for _ in times]), size),
        Entry("asked again", lambda: limits(lambda: fits[:size]), size),
    ]
    title = "An r* interval for the shape of a user's gamma: 8 units, 1,000 draws"
    race(title, entries, lambda *_: None, rounds=9)
