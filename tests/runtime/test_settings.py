"""Whatever JAX's settings are, and whatever a trace hides, the answers are the same."""

import threading

import jax
import jax.numpy as jnp
import models
import numpy as np
import pytest
from support import python
from threadpoolctl import threadpool_info, threadpool_limits

import jweibull as jw

pytestmark = pytest.mark.usefixtures("small_studies")
SETTINGS = {
    "no jit": jax.disable_jit,
    "strict types": lambda: jax.numpy_dtype_promotion("strict"),
    "no broadcasting of ranks": lambda: jax.numpy_rank_promotion("raise"),
    "no transfers": lambda: jax.transfer_guard("disallow"),
    "no NaNs": lambda: jax.debug_nans(True),
}


def answers():
    data = jw.sample([3.0, 5, 8, 13, 20], [1, 1, 1, 1, 0])
    law = jw.distribution(lambda p, t: -t / p["scale"], {"scale": 1.0}, "scale")
    design = jw.design(5, shape=2.0)
    return [
        jw.fit(data, "mle").quantile(0.1),
        jw.fit(data, family=law).interval(kind="lr").low,
        jw.fit(models.Y, model=models.NORMAL).covariance[0, 0],
        jw.fit_batch(np.array([[1.0, 2, 4]])).shape[0],
        design.draw(1)[0].time[0],
        jw.simulate(design, "mle", 40)["mle"].mean.value,
    ]


@pytest.mark.parametrize("name", SETTINGS)
@pytest.mark.filterwarnings("ignore::jweibull.AccuracyWarning")
def test_a_setting_changes_no_answer(name):
    with SETTINGS[name]():
        found = answers()
    assert found == pytest.approx(answers())


@pytest.mark.slow
def test_fits_and_studies_run_on_the_default_device():
    script = """
import jax
jax.config.update("jax_num_cpu_devices", 2)
import jweibull as jw
from jweibull.runtime import compiling
used, compile = set(), compiling._compile
def noting(*arguments):
    program = compile(*arguments)
    used.update(each.id for each in program.runtime_executable().local_devices())
    return program
compiling._compile = noting
with jax.default_device(jax.devices()[1]):
    jw.fit(jw.sample([1.0, 2, 4]))
    jw.simulate(jw.design(5), "mle", 40_000)
print(sorted(used))
"""
    assert python("-c", script).strip() == "[1]"


def test_overlapping_studies_leave_the_threads_of_blas_as_they_were():
    def run(replicates):
        jw.simulate(jw.design(5, shape=2.0), "mle", replicates)

    with threadpool_limits(2, "blas"):
        before = threadpool_info()
        threads = [threading.Thread(target=run, args=[size]) for size in (20_000, 45_000)]
        for step in ("start", "join"):
            for thread in threads:
                getattr(thread, step)()
        assert threadpool_info()[: len(before)] == before


def test_models_that_differ_only_behind_a_callback_share_no_program():
    def model(offset):
        def terms(p, y):
            like = jax.ShapeDtypeStruct(y.shape, y.dtype)
            moved = jax.pure_callback(
                lambda v: np.asarray(v) + offset, like, y, vmap_method="expand_dims"
            )
            return -0.5 * (moved - p["mean"]) ** 2

        return jw.model(terms, {"mean": 0.0})

    found = [jw.fit([1.1, 2.2, 3.3], model=model(each)).params["mean"] for each in (0.0, 10.0)]
    assert found == pytest.approx([2.2, 12.2])


@pytest.mark.slow
def test_a_corrected_rule_of_a_root_is_not_served_from_the_old_program():
    def model(factor):
        def root(volume):
            return jax.lax.custom_root(
                lambda side: side**3 - volume,
                1.0,
                lambda *_: jnp.cbrt(volume),
                lambda times, rhs: factor * rhs / times(1.0),
            )

        return jw.model(lambda p, y: -0.5 * (y - root(p["v"])) ** 2, {"v": 8.0}, "v")

    found = [jw.fit([1.5, 2.0, 2.5], model=model(each)).covariance.item() for each in (2, 1)]
    assert found == pytest.approx([12, 48])
