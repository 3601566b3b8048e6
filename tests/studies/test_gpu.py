"""Which device does the work. Most of these need a GPU."""

import os
import pickle

import jax
import numpy as np
import pytest
from support import python

import jweibull as jw
from bench.device import emulate_gpu
from jweibull.numerics import devices
from jweibull.runtime.blocks import Blocking

needs_gpu = pytest.mark.skipif(jax.default_backend() != "gpu", reason="JAX sees no GPU")


def test_a_gpu_is_selected_for_long_work_unless_the_user_chose_a_device(monkeypatch):
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")
    monkeypatch.setattr(devices, "get_memory_limit", lambda _: 2**33)

    def select_platforms():
        return [Blocking.for_values(20, replicates=count).platform for count in (None, 999, 10**10)]

    with jax.default_device(None):
        assert select_platforms() == ["cpu", "cpu", "gpu"]
    with jax.default_device("cpu"):
        assert select_platforms() == ["cpu"] * 3


@pytest.mark.usefixtures("small_studies")
@pytest.mark.slow
def test_results_name_the_gpu_that_was_used(monkeypatch):
    monkeypatch.setattr(devices, "get_device_name", {"gpu": "Model X", "cpu": "cpu"}.get)
    with emulate_gpu():
        study = jw.simulate(jw.design(8), "mle", 5000)
        batch = jw.fit_batch([[1.0, 2, 4], [2, 3, 9]])
        test = jw.fit(jw.dataset("aircraft-components")).goodness_of_fit(draws=99)
    assert study.device == batch.device == "Model X"
    assert all("run on Model X" in str(result) for result in (study, batch, test))
    # A process without a GPU can load the study, and run its replicates again.
    assert pickle.loads(pickle.dumps(study))["mle"].estimates.mean() == pytest.approx(
        study["mle"].mean.value
    )


@needs_gpu
def test_single_fits_allocate_no_gpu_memory():
    script = """
import jax, jax.numpy as jnp, numpy as np, jweibull as jw
data = jw.dataset("aircraft-components")
burr = jw.distribution(lambda p, t: -p["k"] * jnp.log1p(t ** p["c"]), {"c": 1, "k": 1}, ["c", "k"])
normal = jw.model(
    lambda p, y: -jnp.log(p["sd"]) - ((y - p["mean"]) / p["sd"]) ** 2 / 2,
    {"mean": 0.0, "sd": 1.0},
    "sd",
    lambda p, key, y: p["mean"] + p["sd"] * jax.random.normal(key, y.shape),
)
fit = jw.fit(data)
questions = {
    "print": lambda: str(fit),
    "lognormal": lambda: str(jw.fit(data, family="lognormal")),
    "groups": lambda: str(jw.fit(jw.dataset("cable-insulation"))),
    "distribution": lambda: str(jw.fit(data, "cox-snell", burr)),
    "model": lambda: jw.fit(np.arange(9.0), model=normal, interest="sd").interval(),
    "prior": lambda: str(jw.fit(data, jw.method("bayes", prior={"shape": (1, 3)}))),
    "repairs": lambda: str(jw.fit(jw.repairs([12, 45, 110, 270, 480, 790]))),
    "test": lambda: (fit.test({"shape": 1, "scale": 2}), fit.goodness_of_fit(draws=99)),
    "predictions": lambda: (fit.forecast(1.0, draws=99), fit.replacement(1, 9), fit.mean),
    "design": lambda: jw.design(9, cutoff=1.0).bias,
    "plot": lambda: jw.plots.probability(fit),
}
for name, question in questions.items():
    question()
    if jax.devices()[0].memory_stats()["num_allocs"]:
        raise SystemExit(f"{name} allocated GPU memory")
print("none")
"""
    assert python("-c", script, env=os.environ | {"MPLBACKEND": "agg"}) == "none\n"


@needs_gpu
def test_a_long_study_runs_on_the_gpu_and_a_short_one_on_the_cpu():
    with jax.default_device(None):
        short, long = (jw.simulate(jw.design(20), "mle", count) for count in (10**4, 2 * 10**9))
    assert (short.device, long.device) == ("cpu", jax.devices()[0].device_kind)
    assert abs(long["mle"].mean.value - short["mle"].mean.value) < 4 * short["mle"].mean.se


@needs_gpu
def test_a_seed_gives_the_same_estimates_on_both_devices():
    estimates = []
    for platform in ("cpu", "gpu"):
        with jax.default_device(platform):
            study = jw.simulate(jw.design(20, cutoff=1.0), "auto", 5000, keep=True)
        assert (study.device == "cpu") == (platform == "cpu")
        estimates.append(study["auto"].estimates)
    np.testing.assert_allclose(*estimates, rtol=1e-6)
