"""Whether a GPU gives the CPU's answers, and how much sooner.

python -m bench.device [--compile-only] [the start of a kind's name ...]

It runs a study of each kind on both. Without a GPU, it checks the answers of a GPU's programs on
the CPU, and claims no speed. With `--compile-only`, it compiles those programs for an H100.
"""

import argparse
import contextlib
import functools
import warnings
from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

import jax
import numpy as np

import jweibull as jw
from bench import h100, studies
from bench.peers import FIVE
from bench.timing import Entry, race
from jweibull.numerics import devices
from jweibull.runtime import compiling
from jweibull.tables import Table

Figures = Callable[[int], list[float]]  # of a study of so many replicates


@contextlib.contextmanager
def emulate_gpu(memory_bytes: int = 2**30) -> Iterator[None]:
    """Run on the CPU the blocks, functions and sums that a GPU with this memory would be given."""
    with mock.patch.multiple(
        devices,
        select_platform=lambda _: "gpu",
        list_devices=lambda _: jax.local_devices(backend="cpu"),
        get_memory_limit=lambda _: memory_bytes,
    ):
        yield


def _errors(design: Callable[[], Any], methods: Any, **options: Any) -> Figures:
    def figures(replicates: int) -> list[float]:
        study = jw.simulate(design(), methods, replicates, progress=False, **options)
        tests = [each.rejection_rate() for each in study.values() if each._has_likelihood]
        errors = [(each.estimated, *each.mse) for each in study.values()]
        return [x for figure in (*errors, *tests) for x in figure]

    return figures


def _coverage(design: Callable[[], Any], kind: str, widths: bool) -> Figures:
    def figures(replicates: int) -> list[float]:
        study = jw.simulate(design(), "mle", replicates, progress=False)
        found = study.coverage(kind=kind, method="mle", widths=widths)
        return [*found.too_low, *found.too_high, *(found.width or ())]

    return figures


def _measure_test_size(replicates: int) -> list[float]:
    study = jw.simulate(jw.design([6] * 3), "mle", replicates, progress=False)
    return [*study.test_equal_shapes(kind="skovgaard").rejection_rate(0.05)]


@functools.lru_cache(1)
def _draw_times(replicates: int) -> Any:
    return np.random.default_rng(0).weibull(2.0, (replicates, 20))


def _fit_batch(replicates: int) -> list[float]:
    return [float(jw.fit_batch(_draw_times(replicates)).shape.mean())]


def _bootstrap_interval(draws: int) -> list[float]:
    fit = jw.fit(jw.dataset("aircraft-components"), "mle", "lognormal")
    return [*fit.interval(jw.quantile(0.1), kind="bootstrap", draws=draws)]


_RANDOM = functools.partial(jw.design, 30, censored_fraction=0.3, censoring="random")
_REGRESSION = functools.partial(jw.design, covariates=np.arange(12.0), family="lognormal")
_TYPE_TWO = functools.partial(jw.design, 20, failures=15)
_BAYES = jw.method("bayes", prior={"shape": (0.5, 2)})
# Each with the replicates that keep two cores busy for a few seconds.
KINDS: dict[str, tuple[Figures, int]] = {
    "Weibull, adjusted": (_errors(_TYPE_TWO, ["mle", "severini"], scales=True), 2_000_000),
    "five likelihoods": (_errors(functools.partial(jw.design, 20), FIVE), 4_000_000),
    "lognormal regression": (_errors(_REGRESSION, ["cox-reid"]), 500_000),
    "Burr XII, mle": (_errors(studies.burr_design, ["mle"]), 1_000_000),
    "Burr XII, cox-snell": (_errors(studies.burr_design, ["cox-snell"]), 200_000),
    "Burr XII, severini": (_errors(studies.burr_design, ["severini"]), 200_000),
    "a user's model": (_errors(studies.gamma_design, ["mle"], interest="shape"), 500_000),
    "limited population": (_errors(studies.LARGER["limited population"], ["mle"]), 100_000),
    "posterior median": (_errors(functools.partial(jw.design, 20), [_BAYES]), 100_000),
    "coverage of r*": (_coverage(_RANDOM, "rstar", widths=False), 200_000),
    "lengths of lr": (_coverage(_RANDOM, "lr", widths=True), 500_000),
    "test of equal shapes": (_measure_test_size, 200_000),
    "fit_batch": (_fit_batch, 4_000_000),
    "bootstrap": (_bootstrap_interval, 1_000_000),
}


def _assert_agreement(cpu: list[float], other: list[float]) -> None:
    # Rounding may move a replicate or two across a critical value.
    np.testing.assert_allclose(other, cpu, rtol=2e-3)


def _compile_for_h100(name: str) -> list[str]:
    """Return a row of the table for the programs of one kind."""
    sizes, compile_for_cpu = [], compiling._compile

    def compile_for_both(traced: Any, purpose: compiling.Purpose) -> Any:
        if not devices.is_on_cpu():
            sizes.append(h100.measure_program(traced.jaxpr))
        return compile_for_cpu(traced, purpose)

    figures, replicates = KINDS[name]
    with emulate_gpu(h100.MEMORY_BYTES), mock.patch.object(compiling, "_compile", compile_for_both):
        compiling.PROGRAMS.clear()
        figures(replicates)
    seconds, kernels, written, buffers = zip(*sizes, strict=True)
    totals = sum(seconds), sum(kernels), sum(written) / 1e6, max(buffers) / 1e6
    return [name, f"{replicates:,}", str(len(sizes)), *(f"{total:,.0f}" for total in totals)]


def _run_on(device: Any, figures: Figures, replicates: int) -> list[float]:
    with jax.default_device(device):
        return figures(replicates)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--compile-only", action="store_true")
    parser.add_argument("--scale", type=int, default=1, help="multiplies the replicates of a race")
    parser.add_argument("kinds", nargs="*", default=[""])
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", jw.AccuracyWarning)
    names = [name for name in KINDS if name.startswith(tuple(arguments.kinds))]
    if arguments.compile_only:
        jax.config.update("jax_platforms", "cpu")
        header = ["", "replicates", "programs", "compile s", "kernels", "MB written", "MB held"]
        print(Table(["Compiled for an H100"], header, list(map(_compile_for_h100, names))).text())
    elif jax.default_backend() == "cpu":
        print("JAX sees no GPU, so a GPU's programs are run on the CPU, for their answers alone.")
        for name in names:
            figures, replicates = KINDS[name]
            expected = figures(replicates // 20)
            with emulate_gpu():
                _assert_agreement(expected, figures(replicates // 20))
            print(f"{name}: the answers agree", flush=True)
    else:
        print(f"JAX {jax.__version__}, {devices.count_cores()} cores\n")
        for name in names:
            figures, replicates = KINDS[name][0], KINDS[name][1] * arguments.scale
            entries = [
                Entry(
                    each.device_kind,
                    functools.partial(_run_on, each, figures, replicates),
                    replicates,
                )
                for each in (jax.devices("cpu")[0], jax.devices()[0])
            ]
            race(f"{name}, {replicates:,} replicates", entries, _assert_agreement, rounds=3)


if __name__ == "__main__":
    main()
