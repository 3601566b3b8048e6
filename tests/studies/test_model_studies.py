"""A user's model in studies, coverage, checkpoints, the checker, tuning and the pure layer."""

import json
import os
import pickle

import jax
import jax.numpy as jnp
import models
import numpy as np
import pytest
from models import NORMAL, Y
from scipy import stats
from support import ROOT, jit, python, within

import jweibull as jw
from jweibull import pure

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("small_studies")]
TRUTH = {"mean": 0.0, "variance": 4.0}
METHODS = ["mle", "cox-reid", "severini"]


@pytest.fixture(scope="module")
def design(small_studies):
    return jw.design(model=NORMAL, params=TRUTH, data=Y, draws=30)


@pytest.fixture(scope="module")
def study(design):
    return jw.simulate(design, METHODS, 4000, interest="variance", keep=True)


def test_replicates_are_fits_of_the_designs_draws(design, study):
    y = design.draw(4000)[:]
    for method, divisor in zip(METHODS, (8, 7, 7), strict=True):
        estimates = y.var(axis=1) * 8 / divisor
        np.testing.assert_allclose(study[method].estimates, estimates, rtol=1e-6)
        statistics = divisor * (estimates / 4 - 1 - np.log(estimates / 4))
        np.testing.assert_allclose(study[method].statistics, statistics, atol=1e-5)
    assert within(study["mle"].relative_bias, -1 / 8)
    assert within(study["mle"].too_high, stats.chi2.sf(8, 7))
    assert {"model": "normal", "interest": "variance", "truth": 4}.items() <= study.table()[
        0
    ].items()


def test_a_true_value_of_zero_has_a_bias_but_no_relative_bias(design):
    found = jw.simulate(design, METHODS, 4000, interest="mean")
    assert within(found["mle"].bias, 0)
    assert within(found["mle"].mse, 0.5)
    assert np.isnan(found["mle"].relative_bias.value)
    assert "Estimates of mean, which is 0" in str(found)


def test_coverage(study):
    wald, star = (study.coverage("mean", kind, widths=False) for kind in ("wald", "rstar"))
    assert within(wald.too_low, stats.t.sf(1.959964 * np.sqrt(7 / 8), 7))
    assert within(star.too_low, 0.025)
    assert within(star.too_high, 0.025)


def test_a_replicate_with_no_maximum_has_a_status():
    data = {"x": np.column_stack([np.ones(6), np.arange(6.0) % 2]), "y": np.zeros(6), "n": 1}
    design = jw.design(
        model=models.logistic_model(2), params={"beta": [0.0, 0.5]}, data=data, draws=20
    )
    found = jw.simulate(design, ["mle", "firth"], 300, interest="beta[1]", keep=True)
    successes = design.draw(300)[:]["y"].reshape(-1, 3, 2).sum(axis=1)
    separated = (successes % 3 == 0).any(axis=1)
    assert found["mle"].no_estimate == {"a maximum at infinity or on a boundary": separated.sum()}
    np.testing.assert_array_equal(np.isnan(found["mle"].estimates), separated)
    odds = np.log((successes + 0.5) / (3.5 - successes))
    np.testing.assert_allclose(found["firth"].estimates, odds[:, 1] - odds[:, 0], atol=1e-5)


def test_a_checkpoint_knows_its_interest_parameter(design, study, tmp_path):
    def run(interest):
        return jw.simulate(design, METHODS, 4000, interest=interest, checkpoint=tmp_path / "s.json")

    assert run("variance").table() == run("variance").table() == study.table()
    with pytest.raises(jw.DataError, match="other interest"):
        run("mean")


def test_a_pickled_study_goes_on_in_a_process_with_four_devices(study, tmp_path):
    (tmp_path / "study").write_bytes(pickle.dumps(study))
    script = (
        "import jax, pickle, sys; jax.config.update('jax_num_cpu_devices', 4)\n"
        "from jweibull.runtime import compiling\n"
        "compiling.OPTIMIZATION_LEVELS.update(dict.fromkeys(compiling.Purpose, 0))\n"
        "import jweibull as jw; study = pickle.load(open(sys.argv[1], 'rb'))\n"
        "again = jw.simulate(study.design, 'mle', 4000, interest='variance', block_size=16)\n"
        "print([study['mle'].mse.value, again['mle'].mse.value])"
    )
    environment = os.environ | {"JAX_PLATFORMS": "cpu", "PYTHONPATH": str(ROOT / "tests")}
    found = json.loads(python("-c", script, tmp_path / "study", env=environment))
    assert found == pytest.approx([study["mle"].mse.value] * 2, rel=1e-10)


def test_the_checker(design):
    def score(y, p, divisor=2):
        e, v = y - p["mean"], p["variance"]
        return {"mean": e.sum() / v, "variance": (e @ e / v - len(y)) / (divisor * v)}

    def restricted(y, variance):
        return -3.5 * np.log(variance) - 4 * y.var() / variance

    assert jw.check(score, design, "score", samples=3)
    assert "DIFFERS" in str(jw.check(lambda *at: score(*at, divisor=1), design, "score", samples=3))
    assert jw.check(
        restricted, design, "profile", method="cox-reid", interest="variance", samples=3
    )
    assert not jw.check(restricted, design, "profile", interest="variance", samples=3)


def test_tuning_finds_the_unbiased_variance(design):
    tuned = jw.tune(
        lambda point, c: c * jnp.log(point.interest),
        0.0,
        design,
        interest="variance",
        replicates=6000,
    )
    assert tuned.params == pytest.approx(0.5, abs=0.05)
    assert pickle.loads(pickle.dumps(tuned)).params == tuned.params


def test_the_pure_layer(x64):
    options = {"model": NORMAL, "interest": "variance"}

    def variance(y):
        return pure.estimate(y, "cox-reid", **options).estimate

    value, slopes = jit(jax.value_and_grad(variance))(Y)
    assert value == pytest.approx(Y.var(ddof=1))
    np.testing.assert_allclose(slopes, 2 * (Y - Y.mean()) / 7, rtol=1e-8)
    found = jit(jax.vmap(lambda y: pure.estimate(y, model=NORMAL)))(np.stack([Y, 0 * Y + 0.3]))
    assert found.status.tolist() == [0, jw.Status.NO_MAXIMUM]
    assert np.isnan(found.params["mean"][1])
    assert jit(lambda: pure.profile(Y, 2.0, **options))() == pytest.approx(
        stats.norm.logpdf(Y, Y.mean(), 2**0.5).sum()
    )
    information = jit(
        lambda: pure.observed_information(Y, {"mean": Y.mean(), "variance": Y.var()}, model=NORMAL)
    )()
    np.testing.assert_allclose(information, np.diag([8 / Y.var(), 4 / Y.var() ** 2]), atol=1e-12)
