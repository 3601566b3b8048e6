"""Life models with an interest parameter other than the shape, and what they share with any fit."""

import pickle

import jax
import numpy as np
import pytest
from support import jit, random_sample, regression_sample, within

import jweibull as jw
from jweibull import pure

pytestmark = pytest.mark.usefixtures("small_studies", "few_fits")
B10 = jw.quantile(0.1)


def test_an_adjusted_b10_is_the_peak_of_its_own_likelihood_and_keeps_the_unit():
    data = random_sample("type2")
    fit = jw.fit(data, interest=B10)
    assert (fit.method, fit.interest) == ("severini", "quantile(0.1)")
    assert fit.estimate == pytest.approx(fit.quantile(0.1))
    assert fit.mle.estimate == pytest.approx(jw.fit(data, "mle").quantile(0.1))
    assert fit.estimate < fit.mle.estimate
    assert fit.profile(fit.estimate * np.array([0.999, 1, 1.001])).argmax() == 1
    assert fit.test(B10, fit.estimate, kind="lr").pvalue == pytest.approx(1, abs=1e-5)
    longer = jw.fit(jw.sample(data.time * 1e6, data.failed), interest=B10)
    assert longer.estimate == pytest.approx(1e6 * fit.estimate, rel=1e-8)
    assert "for quantile(0.1)" in str(fit)


def test_groups_and_their_dummies_give_the_same_adjusted_b10():
    groups = random_sample("complete", n=8, groups=3)
    dummies = jw.sample(groups.time, covariates=np.eye(3)[groups.group][:, 1:])
    found = jw.fit(groups, "severini", interest=B10, group=1).estimate
    assert jw.fit(dummies, "severini", interest=B10, covariates=[1, 0]).estimate == pytest.approx(
        found
    )
    with pytest.raises(jw.DataError, match="choose one entry, group"):
        jw.fit(groups, interest=B10)
    with pytest.raises(jw.DataError, match="other than the shape"):
        jw.fit(groups, "yang-lin", interest=B10, group=1)


@pytest.mark.slow
def test_the_median_estimate_of_b10_is_too_high_as_often_as_too_low():
    study = jw.simulate(
        jw.design(10, shape=2.0), ["mle", "median"], 10_000, interest=B10, keep=True
    )
    assert study.truth == pytest.approx(np.sqrt(-np.log(0.9)))
    assert within(study["median"].too_high, 0.5)
    assert study["mle"].too_high.value > 0.58
    first = jw.fit(study.design.draw(1)[0], "median", interest=B10)
    assert study["median"].estimates[0] == pytest.approx(first.estimate, rel=1e-6)


@pytest.mark.slow
def test_the_pure_layer_takes_an_interest_parameter(x64):
    def b10(time):
        return pure.estimate(pure.sample(time), "severini-empirical", interest=B10).estimate

    time = random_sample("complete").time
    value, slope = jit(lambda: jax.jvp(b10, (time,), (time,)))()
    expected = jw.fit(jw.sample(time), "severini-empirical", interest=B10).estimate
    assert [value, slope] == pytest.approx([expected] * 2)


def test_covariances_are_of_the_parameters_as_they_are_given():
    fit = jw.fit(regression_sample(limit=4.0))
    assert fit.parameter_names == ("shape", "intercept", "heat", "load")
    assert list(fit.params) == ["shape", "coefficients"]
    np.testing.assert_allclose(np.diag(fit.covariance) ** 0.5, [fit.shape_se, *fit.coefficients_se])
    fit = jw.fit(random_sample("complete", n=8, groups=3))
    np.testing.assert_allclose(np.diag(fit.covariance) ** 0.5, [fit.shape_se, *fit.scale_se])
    assert fit.aic == pytest.approx(8 - 2 * fit.log_likelihood)


def test_the_sandwich_takes_a_count_as_that_many_units():
    data, count = random_sample("multiple"), np.arange(12) % 3 + 1
    fit = jw.fit(jw.sample(data.time, data.failed, count=count), "mle")
    b, a, y = fit.shape, fit.scale, np.log(data.time / fit.scale)
    scores = np.stack(
        [data.failed * (1 / b + y) - y * np.exp(b * y), b / a * (np.exp(b * y) - data.failed)]
    )
    expected = fit.covariance @ (scores * count) @ scores.T @ fit.covariance
    np.testing.assert_allclose(fit.robust_covariance, expected, rtol=1e-8)
    assert np.log(fit.interval(kind="robust").high / b) == pytest.approx(
        1.959964 * expected[0, 0] ** 0.5 / b
    )


def test_fits_and_results_are_pickled():
    family = jw.family(lambda z: z - jax.numpy.exp(z), lambda z: -jax.numpy.exp(z))
    for fit in (
        jw.fit(random_sample("complete")),
        jw.fit(random_sample("complete"), "mle", family),
    ):
        results = fit, fit.interval(kind="lr"), fit.test(shape=1), fit.at(), fit.data
        copies = pickle.loads(pickle.dumps(results))
        assert list(map(repr, copies[1:])) == list(map(repr, results[1:]))
        assert copies[0].interval(kind="lr") == results[1]
        assert copies[0]._problem.law.paper.built_in == (fit.family == "weibull")
