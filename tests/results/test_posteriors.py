"""Posteriors, against exact limits, conjugate forms and integrals by SciPy."""

import pickle

import jax
import jax.numpy as jnp
import models
import numpy as np
import pytest
from scipy import integrate, stats
from support import random_sample, reference_sample

import jweibull as jw

pytestmark = pytest.mark.usefixtures("small_studies")
AIRCRAFT, B10 = jw.dataset("aircraft-components"), jw.quantile(0.1)
TAILS = np.array([0.025, 0.975])


def bayes(prior):
    return jw.method("bayes", prior=prior)


@pytest.mark.parametrize("target", ["shape", "scale", B10, jw.reliability(1.0)])
def test_the_flat_prior_gives_the_exact_limits(target):
    found = jw.fit(AIRCRAFT, bayes("flat")).interval(target)
    assert found.kind == "credible"
    assert found == pytest.approx(jw.fit(AIRCRAFT).interval(target), rel=1e-5)


@pytest.mark.slow
def test_so_it_does_from_two_failures_and_in_groups():
    for data, within in (jw.sample([5, 9]), 1e-4), (random_sample("type2", groups=2), 1e-4):
        assert jw.fit(data, "bayes").interval() == pytest.approx(
            jw.fit(data).interval(), rel=within
        )


@pytest.mark.slow
def test_importance_sampling_is_within_its_stated_error():
    data = random_sample("type2", groups=5)
    fit = jw.fit(data, "bayes")
    found = fit.interval()
    gaps = np.abs(np.subtract(found, jw.fit(data).interval()))
    assert (gaps < 4 * np.array(found.monte_carlo_error)).all()
    assert max(found.monte_carlo_error) < 0.005
    assert 10_000 < fit.posterior().effective_draws < 2**17
    assert "importance sampling" in str(fit)


def test_a_range_holds_99_percent_of_a_lognormal():
    """The scale integrates out in closed form, which leaves one dimension."""
    time, failed, count = AIRCRAFT.time, AIRCRAFT.failed, AIRCRAFT.count
    prior = stats.lognorm(np.log(2) / 2 / stats.norm.ppf(0.995), scale=np.sqrt(4.5))

    def density(k):
        return prior.pdf(k) * k**9 * np.prod(time[failed] ** k) / (count @ time**k) ** 10

    def integral(function, end=10):
        return integrate.quad(function, 0.3, end, epsabs=0)[0]

    found, total = (
        jw.fit(AIRCRAFT, bayes({"shape": (1.5, 3)})).posterior("shape"),
        integral(density),
    )
    assert found.cdf(2.0) == pytest.approx(integral(density, 2.0) / total, abs=1e-5)
    assert found.mean == pytest.approx(integral(lambda k: k * density(k)) / total, rel=1e-6)


def test_a_known_shape_has_a_gamma_posterior_and_a_beta_forecast():
    data = jw.sample([3.0, 5.0, 6.0], [1, 1, 0], count=[1, 1, 40])
    fit, exposure = jw.fit(data, "bayes", fixed={"shape": 1.0}), data.count @ data.time
    rate = stats.gamma(2, scale=1 / exposure)
    assert fit.scale == pytest.approx(1 / rate.median(), rel=1e-5)
    assert fit.reliability(9.0) == pytest.approx(np.exp(-9 * rate.median()), rel=1e-5)
    survival = (exposure / (exposure + 20)) ** 2
    assert fit.posterior(jw.reliability(20)).mean == pytest.approx(survival, rel=1e-6)
    assert fit.forecast(20).expected == pytest.approx(40 * (1 - survival), rel=0.03)
    assert fit.posterior("scale").std == np.inf
    low, high = fit.interval("scale", kind="hpd")
    life = stats.invgamma(2, scale=exposure)
    assert life.cdf(high) - life.cdf(low) == pytest.approx(0.95, abs=1e-5)
    assert life.pdf(low) == pytest.approx(life.pdf(high), rel=0.01)


@pytest.mark.slow
def test_your_own_model_with_your_own_prior():
    y = np.array([4.1, 5.3, 3.2, 6.0, 4.9])
    model = jw.model(models.normal, {"mean": 0.0, "variance": 1.0}, "variance")
    fit = jw.fit(y, bayes(lambda p: -jnp.log(p["variance"])), model=model)
    expected = stats.t(4, y.mean(), stats.sem(y))
    assert fit.interval("mean") == pytest.approx(expected.ppf(TAILS), rel=1e-4)
    assert pickle.loads(pickle.dumps(fit)).params == fit.params
    assert fit.test("mean", 3.0).pvalue == pytest.approx(2 * expected.cdf(3.0), rel=1e-3)


@pytest.mark.slow
def test_jeffreys_prior_for_a_location_and_a_scale():
    """It is 1/σ², which is flat in the shape and in the log of the scale."""
    ours, written = bayes("jeffreys"), bayes(lambda p: -jnp.log(p["scale"]))
    assert jw.fit(AIRCRAFT, ours).interval() == pytest.approx(
        jw.fit(AIRCRAFT, written).interval(), rel=1e-4
    )


@pytest.mark.slow
def test_a_bounded_parameter_has_a_uniform_prior():
    def bernoulli(p, y):
        return jnp.log(jnp.where(y > 0, p["chance"], 1 - p["chance"]))

    model = jw.model(bernoulli, {"chance": 0.5}, bounds={"chance": (0, 1)})
    found = jw.fit(np.zeros(8), "bayes", model=model).interval()
    assert found == pytest.approx(stats.beta(1, 9).ppf(TAILS), rel=1e-4)


def test_the_log_posterior_is_the_likelihood_and_the_prior(x64):
    fit, p = jw.fit(AIRCRAFT, "bayes"), {"shape": 1.7, "scale": 2.5}
    likelihood = jw.fit(AIRCRAFT, fixed=p).log_likelihood
    assert jax.jit(fit.log_posterior)(p) == pytest.approx(likelihood - np.log(1.7 * 2.5))
    assert fit.log_posterior(p | {"shape": -1.0}) == -np.inf


@pytest.mark.slow
def test_it_serves_a_caller_in_single_precision():
    fit, p = jw.fit(AIRCRAFT, bayes({"shape": (1, 3)})), {"shape": 1.7, "scale": 2.5}
    both = jax.jit(jax.vmap(jax.value_and_grad(fit.log_posterior)))
    value, slopes = both({name: jnp.full(2, each) for name, each in p.items()})
    with jax.enable_x64(True):
        expected = jax.tree.map(float, jax.value_and_grad(fit.log_posterior)(p))
    assert [value[0], slopes["shape"][1]] == pytest.approx(
        [expected[0], expected[1]["shape"]], rel=1e-5
    )


@pytest.mark.parametrize(
    ("failed", "prior"), [([1, 0], "flat"), ([0, 0], "flat"), ([0, 0], {"shape": (1, 2)})]
)
def test_an_improper_posterior_is_no_number(failed, prior):
    with pytest.raises(jw.NoEstimateError, match=r"improper.*range"):
        jw.fit(jw.sample([5, 9], failed, count=[1, 9]), bayes(prior))


@pytest.mark.slow
def test_a_proper_prior_needs_no_failures():
    data = jw.sample([1e-3, 2e-3], [0, 0])  # which say next to nothing
    fit = jw.fit(data, bayes({"shape": (1, 2), "scale": (30, 100)}))
    assert fit.interval("scale", 0.99) == pytest.approx((30, 100), rel=1e-3)
    assert "credible" in str(fit)


@pytest.mark.parametrize(
    ("prior", "words"),
    [
        ({"shape": (3, 1.5)}, "in that order"),
        ({"shape": 2}, "use fixed="),
        ({"shape": (0, 3)}, "strictly between"),
        ({"slope": (1, 3)}, "unknown parameter"),
        ("vague", "unknown prior"),
        (lambda p: p["slope"], "unknown name"),
    ],
)
def test_a_bad_prior(prior, words):
    with pytest.raises(jw.DataError, match=words):
        jw.fit(AIRCRAFT, bayes(prior))


def test_a_conflict_warns():
    with pytest.warns(jw.AccuracyWarning, match="conflict"):
        jw.fit(AIRCRAFT, bayes({"shape": (4, 8)}))


def test_credible_limits_need_a_prior():
    with pytest.raises(jw.DataError, match="of a posterior"):
        jw.fit(AIRCRAFT).interval(kind="credible")
    with pytest.raises(jw.DataError, match="no posterior"):
        jw.fit(AIRCRAFT).posterior()


@pytest.mark.slow
def test_the_bearing_cages():
    fit = jw.fit(reference_sample("bearing_cage"), bayes({"shape": (1.5, 3)}))
    assert fit.posterior(B10).quantile([0.025, 0.5, 0.975]) == pytest.approx(
        [2546.852387, 3914.050303, 7367.071225], rel=1e-5
    )


@pytest.mark.slow
def test_a_study_and_a_batch_give_the_fits_and_their_coverage():
    design = jw.design(10, failures=5)
    study, draws = jw.simulate(design, "bayes", 2000, keep=True), design.draw(2000)
    own = [jw.fit(draws[at], "bayes").shape for at in range(3)]
    assert study["bayes"].estimates[:3] == pytest.approx(own, rel=2e-3)
    assert jw.fit_batch(draws.time[:3], draws.failed[:3], "bayes").shape == pytest.approx(
        own, rel=2e-3
    )
    found = study.coverage(method="bayes", widths=False)
    assert found.kind == "credible"
    assert [found.too_low.value, found.too_high.value] == pytest.approx([0.025] * 2, abs=0.011)
