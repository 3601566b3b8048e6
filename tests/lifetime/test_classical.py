"""The estimators that are not likelihoods, and the textbook solvers."""

import numpy as np
import oracles
import pytest
from scipy import stats
from support import random_sample

import jweibull as jw

pytestmark = pytest.mark.usefixtures("few_fits")


def gumbel(probability):
    return np.log(-np.log1p(-np.asarray(probability)))


def test_rank_regression_uses_adjusted_ranks():
    # Worked by hand: each failure adds (n + 1 − the last rank)/(1 + the units at risk).
    data = jw.sample([10, 30, 45, 49, 82, 90, 96, 100], [0, 1, 0, 1, 1, 1, 1, 0])
    ranks = np.array([1.125, 2.4375, 3.75, 5.0625, 6.375])
    v = np.log([30, 49, 82, 90, 96])
    slope, intercept = np.polyfit(gumbel((ranks - 0.3) / 8.4), v, 1)
    fit = jw.fit(data, jw.method("als", positions="benard"))
    assert (fit.shape, fit.scale) == pytest.approx((1 / slope, np.exp(intercept)))
    assert jw.fit(data, "lse").shape == pytest.approx(np.polyfit(v, gumbel(ranks / 9), 1)[0])


def test_spacings_use_the_density_at_a_tie():
    time = np.array([2.0, 3, 3, 5, 8, 13])

    def log_product(x):
        law = stats.weibull_min(np.exp(x[0]), scale=np.exp(x[1]))
        return np.log(np.diff([0, *law.cdf(np.unique(time)), 1])).sum() + law.logpdf(3)

    fit = jw.fit(jw.sample(time), "mps")
    expected = np.exp(oracles.maximise_by_scipy(log_product, [0, 1])[0])
    assert [fit.shape, fit.scale] == pytest.approx(expected, rel=1e-6)


def test_pair_medians_leave_out_tied_pairs():
    v, w = np.log([2.0, 3, 3, 5, 8]), gumbel(np.arange(1, 6) / 6)
    slopes = [(w[j] - w[i]) / (v[j] - v[i]) for j in range(5) for i in range(j) if v[i] != v[j]]
    assert jw.fit(jw.sample(np.exp(v)), "quantile").shape == pytest.approx(np.median(slopes))


def test_pair_medians_of_a_large_sample_come_from_a_seeded_subset():
    data = random_sample("complete", n=1000)
    v, w = np.log(np.sort(data.time)), gumbel(np.arange(1, 1001) / 1001)
    i, j = np.triu_indices(1000, 1)
    found = jw.fit(data, "quantile").shape
    assert found == pytest.approx(np.median((w[j] - w[i]) / (v[j] - v[i])), rel=1e-3)
    assert found == jw.fit(data, "quantile").shape


def test_formulas():
    whole, cut = random_sample("complete"), random_sample("type2")
    menon = np.pi / np.sqrt(6) / np.log(cut.time[cut.failed]).std(ddof=1)
    assert jw.fit(cut, "menon").shape == pytest.approx(menon)
    assert jw.fit(whole, "ross").shape == pytest.approx(oracles.mle(whole) * 10 / 11.32)
    factor = 1 + np.sqrt(12 / 8) * 1.37 / 6.08
    assert jw.fit(cut, "ross").shape == pytest.approx(oracles.mle(cut) / factor)


def test_what_needs_a_likelihood_is_refused():
    fit = jw.fit(random_sample("multiple"), "lse")
    with pytest.raises(jw.DataError, match="no likelihood"):
        fit.test(shape=1.0, kind="lr")
    with pytest.raises(jw.DataError, match="no standard errors"):
        _ = fit.shape_se


def steps_by_hand(y, shape, solver):
    for steps in range(1, 101):
        weight = np.exp(shape * y)
        mean = np.average(y, weights=weight)
        if solver == "simple":
            moved = (shape + 1 / (mean - y.mean())) / 2
        else:
            spread = np.average((y - mean) ** 2, weights=weight)
            moved = shape + (1 / shape - mean + y.mean()) / (1 / shape**2 + spread)
        if moved <= 0:
            break
        if abs(moved - shape) < 1e-3:
            return steps
        shape = moved
    return None


@pytest.mark.parametrize("solver", ["newton", "simple"])
@pytest.mark.parametrize("start", [None, 5.0])
def test_solvers_take_the_steps_of_the_hand_derived_iteration(solver, start):
    times = np.random.default_rng(0).weibull(2.0, (200, 10))
    run = jw.iterate(times, solver=solver, start=start)
    expected = [
        steps_by_hand(y, start or np.pi / np.sqrt(6) / y.std(ddof=1), solver) for y in np.log(times)
    ]
    assert [steps if ok else None for steps, ok in zip(run.steps, run.ok, strict=True)] == expected
    assert np.isnan(run.shape[~run.ok]).all()
    assert run.ok.all() == (solver == "simple" or start is None)
