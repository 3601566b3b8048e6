"""Designs draw what they say they do."""

import jax
import numpy as np
import pytest
from scipy import stats

import jweibull as jw

SIZE = 4000


def follows(values, law):
    return stats.kstest(np.ravel(values), law.cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("family", "law"),
    [
        ("weibull", stats.weibull_min(2, scale=7)),
        ("lognormal", stats.lognorm(0.5, scale=7)),
        ("loglogistic", stats.fisk(2, scale=7)),
    ],
)
def test_complete_samples(family, law):
    assert follows(jw.design(10, shape=2, scale=7, family=family).draw(SIZE).time, law)


def test_type_two_groups_of_unequal_size():
    draws = jw.design([6, 9], failures=[3, 7], scale=[1, 5]).draw(SIZE)
    assert draws.failed[:, :6].sum(axis=1).tolist() == [3] * SIZE
    assert follows(-np.expm1(-draws.time[:, 6:].max(axis=1) / 5), stats.beta(7, 3))
    assert (draws[0].scheme, draws[0].groups) == ("type2", 2)


def test_progressive_censoring():
    draws = jw.design(10, removals=[3, 0, 2, 1]).draw(SIZE)
    assert draws[0].failures == 4
    assert follows(draws.time.sum(axis=1), stats.gamma(4))  # the total time on test


@pytest.mark.parametrize("censoring", ["fixed", "random", "uniform"])
def test_the_censored_fraction_is_met(censoring):
    draws = jw.design(10, censored_fraction=0.3, censoring=censoring, shape=2).draw(SIZE)
    assert 1 - draws.failed.mean() == pytest.approx(0.3, abs=4 * np.sqrt(0.21 / (10 * SIZE)))


def test_inspections():
    draws = jw.design(10, inspections=[0.5, 1]).draw(SIZE)
    pairs, counts = np.unique(
        np.stack([draws.lower, draws.upper]).reshape(2, -1), axis=1, return_counts=True
    )
    np.testing.assert_allclose(pairs.T, [[0, 0.5], [0.5, 1], [1, np.inf]])
    chances = -np.diff(np.exp([0, -0.5, -1, -np.inf]))
    assert stats.chisquare(counts, 10 * SIZE * chances).pvalue > 1e-3


def test_truncation_and_covariates():
    design = jw.design([4, 6], covariates=[0, 1], coefficients=[0, 1], entry=2)
    assert follows((design.draw(SIZE).time - 2) / np.exp([0] * 4 + [1] * 6), stats.expon)


def test_a_users_sampler_is_censored_by_the_design():
    design = jw.design(8, failures=5, sampler=lambda key: jax.random.uniform(key, (8,)))
    draws = design.draw(SIZE)
    assert draws[0].failures == 5
    assert follows(draws.time.max(axis=1), stats.beta(5, 4))


def test_a_seed_gives_the_same_samples_in_every_release():
    np.testing.assert_allclose(
        jw.design(3).draw(1, seed=7).time[0],
        [0.15030676555332573, 0.27794228563200335, 0.1395009751964676],
        rtol=1e-12,
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n": 1}, "2 or more"),
        ({"n": 10, "failures": 11}, "more than the number of units"),
        ({"n": 10, "failures": 5, "cutoff": 1}, "only one of"),
        ({"n": 10, "censored_fraction": 1}, "between 0 and 1"),
        ({"n": [5, 5], "scale": [1, 2, 3]}, "each of the 2 groups"),
        ({"n": 10, "removals": [1, 1]}, "add up to"),
        ({"n": 10, "shape": 0}, "positive"),
        ({"n": 10, "sampler": lambda key: jax.random.uniform(key, (3,))}, "return 10 times"),
    ],
)
def test_a_bad_design_is_refused(arguments, message):
    with pytest.raises(jw.DataError, match=message):
        jw.design(**arguments)
