"""Intervals and tests for one fit."""

import jax.numpy as jnp
import numpy as np
import oracles
import pytest
from scipy import optimize, stats
from support import random_sample

import jweibull as jw

pytestmark = pytest.mark.filterwarnings("ignore::jweibull.AccuracyWarning")
B10 = jw.quantile(0.1)


@pytest.fixture(scope="module")
def complete():
    return jw.fit(random_sample("complete"), "mle")


def test_rstar_in_regression_agrees_with_likelihood_asy():
    # Feigl and Zelen's (1965) AG-positive patients.
    weeks = [65, 156, 100, 134, 16, 108, 121, 4, 39, 143, 56, 26, 22, 1, 1, 5, 65]
    cells = [23, 7.5, 43, 26, 60, 105, 100, 170, 54, 70, 94, 320, 350, 1000, 1000, 520, 1000]
    fit = jw.fit(jw.sample(weeks, covariates=np.log10(cells) + 2), "mle")
    target, where = jw.reliability(130), {"covariates": 4.0}
    assert np.log(fit.reliability(130, **where)) == pytest.approx(-2.311, abs=5e-4)
    assert fit.test(target, 0.03, **where, kind="lr").statistic ** 0.5 == pytest.approx(
        1.6684, abs=5e-5
    )
    assert fit.test(target, 0.03, kind="rstar", **where).statistic ** 0.5 == pytest.approx(
        2.10, abs=0.03
    )
    assert np.log(fit.interval(target, kind="lr", **where)) == pytest.approx(
        [-3.755, -1.324], abs=1e-3
    )
    assert np.log(fit.interval(target, **where)) == pytest.approx([-3.38, -1.17], abs=0.03)


def test_likelihood_ratio_limits_of_a_quantile_are_where_the_profile_drops(complete):
    def profile(b10):
        def loss(shape):
            scale = b10 / (-np.log(0.9)) ** (1 / shape)
            return -stats.weibull_min.logpdf(complete.data.time, shape, scale=scale).sum()

        return -optimize.minimize_scalar(loss, bounds=(0.2, 9), options={"xatol": 1e-9}).fun

    drops = [
        2 * (complete.log_likelihood - profile(end)) for end in complete.interval(B10, kind="lr")
    ]
    assert drops == pytest.approx([stats.chi2.ppf(0.95, 1)] * 2, rel=1e-7)


@pytest.mark.slow
def test_rstar_and_the_bootstrap_come_close_to_the_exact_limits(complete):
    def exact_tails(limits):
        return [complete.test(B10, end, kind="exact").pvalue / 2 for end in limits]

    assert exact_tails(complete.interval(B10, kind="rstar")) == pytest.approx([0.025] * 2, abs=1e-3)
    resampled, error = complete.interval(B10, kind="bootstrap"), np.sqrt(0.025 * 0.975 / 9999)
    assert exact_tails(resampled) == pytest.approx([0.025] * 2, abs=3 * error)
    assert resampled == complete.interval(B10, kind="bootstrap")
    assert resampled != complete.interval(B10, kind="bootstrap", seed=1)


def test_rstar_under_progressive_censoring_is_close_to_the_conditional_limits():
    # Lawless's conditional density of log shape holds there too.
    time = np.array([0.1, 0.4, 0.5, 0.9, 1.3, 2.0])
    data = jw.sample([*time, *time], [1] * 6 + [0] * 6)
    x = np.linspace(-4, 3, 3001)
    density = np.exp([oracles.profile(data, np.exp(at)) - at for at in x])
    cdf = (np.cumsum(density) - density / 2) / density.sum()
    limits = jw.fit(data, "mle").interval("shape", kind="rstar")
    assert np.interp(np.log(limits), x, cdf) == pytest.approx([0.025, 0.975], abs=0.004)


def test_rstar_is_smooth_through_the_estimate(complete):
    values = complete.quantile(0.1) * np.exp(np.linspace(-0.02, 0.02, 21))
    tails = [complete.test(B10, v, kind="rstar", alternative="greater").pvalue for v in values]
    steps = np.diff(tails)
    assert steps.min() > 0
    assert np.abs(np.diff(steps)).max() < 0.01 * steps.mean()


@pytest.mark.parametrize("kind", ["exact", "rstar", "lr", "wald"])
def test_tests_bounds_and_intervals_agree(complete, kind):
    low, high = complete.interval(B10, 0.9, kind)
    assert complete.test(B10, low, kind=kind).pvalue == pytest.approx(0.1, rel=1e-6)
    assert list(complete.interval(B10, 0.95, kind, side="lower")) == pytest.approx([low, np.inf])
    assert list(complete.interval(B10, 0.95, kind, side="upper")) == pytest.approx([0, high])


@pytest.mark.parametrize("kind", ["exact", "lr"])
def test_a_reliability_bound_mirrors_the_quantiles(complete, kind):
    low = complete.interval(B10, kind=kind).low
    bound = complete.interval(jw.reliability(low), 0.975, kind, side="lower")
    assert list(bound) == pytest.approx([0.9, 1], rel=1e-7)


def test_a_users_target_gets_the_limits_of_the_built_in_one(complete):
    def b10(parameters):
        return parameters.scale * (-jnp.log(0.9)) ** (1 / parameters.shape)

    found = complete.interval(b10)
    assert found.kind == "rstar"
    assert list(found) == pytest.approx(list(complete.interval(B10, kind="rstar")), rel=1e-6)


def test_the_mean_has_an_interval(complete):
    low, high = complete.interval("mean", kind="lr")
    assert low < complete.mean < high
    assert complete.test(mean=high, kind="lr").pvalue == pytest.approx(0.05, rel=1e-6)


def test_a_band_equals_its_pointwise_intervals(complete):
    times = np.geomspace(1, 150, 70)
    low, high = complete.interval(jw.reliability(times))
    assert ((low >= 0) & (low < high) & (high <= 1)).all()
    assert [low[66], high[66]] == pytest.approx(list(complete.interval(jw.reliability(times[66]))))


def test_a_limit_that_the_data_do_not_bound():
    fit = jw.fit(
        jw.interval_sample([0, 10, 0, 20], [10, np.inf, 20, np.inf], count=[2, 3, 3, 2]), "mle"
    )
    found = fit.interval("shape", kind="lr")
    assert found.low == 0
    assert fit.shape < found.high < np.inf
    assert "do not bound" in found.note


def test_few_failures_under_other_censoring_warn():
    fit = jw.fit(random_sample("type1"))
    with pytest.warns(jw.AccuracyWarning, match="approximate"):
        assert fit.interval().kind == "rstar"


def test_multiply_censored_groups_need_failures_for_each():
    few, many = (jw.fit(random_sample("multiple", n=n, groups=2), "mle") for n in (10, 16))
    assert 10 <= few.data.failures < 20 <= many.data.failures
    assert "for 2 groups" in few.interval(kind="wald").note
    assert not many.interval(kind="wald").note


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"kind": "exact", "target": "mean"}, "exact only for"),
        ({"level": 95}, "between 0 and 1"),
        ({"target": "median"}, "unknown target"),
        ({"target": "scale", "group": "a"}, "no groups"),
        ({"target": lambda p: jnp.ones(2)}, "one number"),
        ({"kind": "bootstrap", "level": 0.999, "draws": 99}, "too few"),
    ],
)
def test_what_does_not_apply_is_refused(complete, arguments, message):
    with pytest.raises(jw.DataError, match=message):
        complete.interval(**arguments)


def test_anderson_darling_is_the_usual_statistic_and_sees_a_bad_fit(complete):
    u, i = np.sort(complete.to_scipy().cdf(complete.data.time)), np.arange(1, 13)
    expected = -12 - np.mean((2 * i - 1) * (np.log(u) + np.log1p(-u[::-1])))
    test = complete.goodness_of_fit()
    assert test.statistic == pytest.approx(expected)
    assert test.pvalue > 0.05
    two_modes = jw.sample([1, 1.1, 1.2, 1.3, 1.4, 1.5, 100, 110, 120, 130, 140, 150])
    assert jw.fit(two_modes, "mle").goodness_of_fit().pvalue < 0.01


def test_anderson_darling_under_censoring_is_pettitt_and_stephenss():
    data = random_sample("type2")
    fit = jw.fit(data, "mle")
    assert fit.shape == pytest.approx(oracles.mle(data))
    u, i, n, r = np.sort(fit.to_scipy().cdf(data.time[data.failed])), np.arange(1, 9), 12, 8
    expected = (
        -np.sum((2 * i - 1) * (np.log(u) - np.log1p(-u))) / n
        - 2 * np.log1p(-u).sum()
        - ((r - n) ** 2 * np.log1p(-u[-1]) - r**2 * np.log(u[-1]) + n**2 * u[-1]) / n
    )
    assert fit.goodness_of_fit(draws=99).statistic == pytest.approx(expected)
