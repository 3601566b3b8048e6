"""Our speed as a ratio to the peers', in one run. Name sections to run only those.

python -m bench.speed [batch] [studies] [newton] [custom] [single] [coverage]
    [gamma] [weibull] [interval] [commands]
"""

import functools
import sys
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from threadpoolctl import threadpool_limits

import jweibull as jw
from bench import first_answer, models, numpy_newton, numpy_peer, peers
from bench.peers import FIVE
from bench.timing import Entry, race
from jweibull.numerics.devices import count_cores

CORES = count_cores()


def _same_shapes(reference: Any, shapes: Any) -> None:
    # The peers' own tolerances, and float32, are looser than ours.
    np.testing.assert_allclose(shapes, reference[: len(shapes)], rtol=1e-3)


def batch() -> None:
    times = np.random.default_rng(0).weibull(2.0, (500_000, 20))
    size, few, parts = len(times), times[:20], np.array_split(times, CORES)
    entries = [
        Entry("NumPy", lambda: numpy_peer.fit_batch(times)[0], size),
        Entry(
            "NumPy, all cores",
            lambda: np.hstack(peers.on_threads(numpy_peer.fit_batch, parts))[0],
            size,
        ),
        Entry("jweibull", lambda: jw.fit_batch(times).shape, size),
        Entry("jweibull, one thread", lambda: jw.fit_batch(times, threads=1).shape, size),
        Entry("jweibull, float32", lambda: jw.fit_batch(times, precision="float32").shape, size),
        Entry("SciPy", lambda: peers.scipy_shapes(few), len(few)),
    ]
    if peers.c_kernel():
        entries.append(Entry("C", lambda: peers.c_shapes(times), size))
    if peers.has_lifelines():
        entries.append(Entry("lifelines", lambda: peers.lifelines_shapes(few), len(few)))
    for name in filter(peers.has_r, peers.R_FITS):
        entries.append(Entry(name, functools.partial(peers.r_shapes, name, times[:200]), 200, True))
    race("fit_batch: the MLE of 500,000 samples of 20", entries, _same_shapes)
    exact = jw.fit_batch(times).shape
    for name, shapes in (("NumPy", entries[0].run()), ("float32", entries[4].run())):
        errors = np.abs(shapes / exact - 1)
        print(f"{name} against float64: median {np.median(errors):.1e}, largest {errors.max():.1e}")
    print()


def _ours(design: Any, methods: list[Any], replicates: int, **options: Any) -> dict[str, Any]:
    study = jw.simulate(design, methods, replicates, progress=False, **options)
    return {
        name: (each.mean.value, each.rejection_rate(0.05).value) for name, each in study.items()
    }


def _same_summaries(reference: Any, found: Any) -> None:
    """The samples differ, so only within Monte Carlo error."""
    np.testing.assert_allclose(
        list(found.values()), list(reference.values()), rtol=0.003, atol=0.003
    )


def _in_c(methods: list[str]) -> bool:
    return methods == FIVE and peers.c_kernel() is not None


def _check_on_same_samples(
    design: Any, groups: int, n: int, failures: int, methods: list[str]
) -> None:
    study = jw.simulate(design, methods, 50_000, keep=True, progress=False)
    ordered = np.sort(design.draw(2000).time.reshape(-1, groups, n))[..., :failures]
    block = numpy_peer.Block(np.log(ordered).transpose(1, 2, 0).copy(), n - failures)
    results = list(numpy_peer.analyse(block, methods, 5.0).items())
    if _in_c(methods):
        results += peers.c_analyse(ordered[:, 0], 5.0).items()
    for name, (shapes, statistics) in results:
        np.testing.assert_allclose(study[name].shapes[:2000], shapes, rtol=1e-5)
        np.testing.assert_allclose(study[name].statistics[:2000], statistics, atol=1e-5)


def studies() -> None:
    for title, groups, n, failures, methods, size in (
        ("Ferrari's complete-sample study: n = 20, five likelihoods", 1, 20, 20, FIVE, 500_000),
        (
            "Ferrari's Type II study: 15 of 20, four likelihoods",
            1,
            20,
            15,
            [FIVE[0], *FIVE[2:]],
            500_000,
        ),
        (
            "Yang and Lin's study: eight groups, 7 of 10 each",
            8,
            10,
            7,
            ["mle", "yang-lin"],
            300_000,
        ),
    ):
        design = jw.design([n] * groups, failures=failures, shape=5.0)
        theirs = functools.partial(numpy_peer.study, groups, n, failures, 5.0, methods)
        ours = functools.partial(_ours, design, methods, size)
        entries = [
            Entry("NumPy", functools.partial(theirs, size), size),
            Entry("NumPy, all cores", functools.partial(peers.shared_out, theirs, size), size),
            Entry("jweibull", ours, size),
            Entry("jweibull, one thread", functools.partial(ours, threads=1), size),
            Entry("jweibull, float32", functools.partial(ours, precision="float32"), size),
        ]
        if _in_c(methods):
            entries.append(Entry("C", functools.partial(peers.c_study, n, 5.0, size), size))
        race(f"{title}; drawing, estimates and tests", entries, _same_summaries)
        _check_on_same_samples(design, groups, n, failures, methods)


def newton() -> None:
    size = 200 * numpy_newton.BLOCK
    for title, design, peer, arrange in (
        (
            "lognormal, Type I, 10 of 20",
            jw.design(20, censored_fraction=0.5, family="lognormal"),
            numpy_newton.lognormal,
            lambda draws: np.log(draws.upper).T,
        ),
        (
            "Weibull, four coefficients, 20 units",
            jw.design(covariates=numpy_newton.COVARIATES),
            numpy_newton.regression,
            lambda draws: np.log(draws.time),
        ),
        (
            "Weibull, five inspections of 20 units",
            jw.design(20, inspections=numpy_newton.VISITS),
            numpy_newton.inspections,
            lambda draws: 0.999 * draws.upper.T,
        ),
    ):

        def ours(methods: list[str], design: Any = design, **options: Any) -> float:
            return _ours(design, methods, size, **options)["mle"][0]

        theirs = functools.partial(numpy_newton.study, peer)
        entries = [
            Entry("NumPy", functools.partial(theirs, size), size),
            Entry("NumPy, all cores", functools.partial(peers.shared_out, theirs, size), size),
            Entry("jweibull", functools.partial(ours, ["mle"]), size),
            Entry("jweibull, one thread", functools.partial(ours, ["mle"], threads=1), size),
            Entry("jweibull, with Cox-Reid", functools.partial(ours, ["mle", "cox-reid"]), size),
        ]
        with threadpool_limits(1, "blas"):
            race(
                f"The MLE with no closed-form scale: {title}; drawing included",
                entries,
                functools.partial(np.testing.assert_allclose, rtol=0.003),
            )
        shapes = jw.simulate(design, "mle", size, keep=True, progress=False)["mle"].shapes[:2000]
        np.testing.assert_allclose(shapes, peer(arrange(design.draw(2000))), rtol=1e-6)


def custom() -> None:
    def mine(point: Any) -> Any:
        return -0.5 * point.log_det_information - jnp.log(point.shape)

    def by_row(point: Any) -> Any:
        return -0.5 * point.log_det(point.outer_sum(point.score_slopes)) - jnp.log(point.shape)

    def cornered(point: Any) -> Any:
        return -0.5 * point.log_det_information - jnp.log(jnp.maximum(point.shape, 1e-9))

    ways = {"built in": "yang-xie", "by the user": mine, "by row": by_row, "a corner": cornered}
    for title, others in (("alone", []), ("with Ferrari's other four", FIVE[:-1])):
        run = functools.partial(_ours, jw.design(20), replicates=1_000_000)
        entries = [
            Entry(name, functools.partial(run, [*others, method]), 1_000_000)
            for name, method in ways.items()
        ]
        race(f"The same adjustment in a study of n = 20, {title}", entries, _same_summaries)


def single() -> None:
    times = np.random.default_rng(0).weibull(2.0, (100, 20))

    def fits(method: str) -> Any:
        found = [jw.fit(jw.sample(row), method) for row in times]
        return np.array([(fit if method == "mle" else fit.mle).shape for fit in found])

    entries = [Entry("SciPy", lambda: peers.scipy_shapes(times), len(times))]
    entries += [
        Entry(f"jweibull, {name}", functools.partial(fits, name), len(times))
        for name in ("mle", "auto")
    ]
    race("One fit of 20 units, from an array", entries, _same_shapes)

    done = [jw.fit(jw.sample(row)) for row in times]

    def limits(kind: str) -> Any:
        return np.array([fit.interval(jw.quantile(0.1), kind=kind) for fit in done])

    entries = [
        Entry(kind, functools.partial(limits, kind), len(done)) for kind in ("exact", "rstar")
    ]
    race(
        "One interval for B10 on 20 units",
        entries,
        lambda a, b: np.testing.assert_allclose(a, b, rtol=0.02),
    )


SECTIONS = {section.__name__: section for section in (batch, studies, newton, custom, single)}
SECTIONS |= {
    section.__name__: section
    for section in (models.gamma, models.weibull, models.interval, first_answer.commands)
}

if __name__ == "__main__":
    print(
        f"JAX {jax.__version__} on {jax.default_backend()}, NumPy {np.__version__}, {CORES} cores\n"
    )
    for chosen in sys.argv[1:] or SECTIONS:
        SECTIONS[chosen]()
