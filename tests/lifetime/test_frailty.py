"""A shared gamma frailty, against the integral over each cluster's."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from support import real_file

import jweibull as jw

pytestmark = [
    pytest.mark.usefixtures("few_fits", "small_studies"),
    pytest.mark.filterwarnings("ignore::jweibull.AccuracyWarning"),
]
TIME = np.array([2.0, 3, 4, 9, 12, 15, 1, 2.5, 7, 20])
FAILED, COUNT = np.array([1, 1, 0, 1, 1, 0, 1, 1, 1, 0]), np.array([1, 2, 1, 1, 1, 3, 1, 1, 1, 1])
CLUSTER, ENTRY = (
    np.array([0, 0, 0, 1, 1, 1, 2, 2, 3, 3]),
    np.array([0, 1, 0, 5, 0, 0, 0, 0, 2, 2.0]),
)


def height(variance, **more):
    fixed = {"variance": variance, "shape": 1.5, "scale": 8.0}
    data = jw.sample(TIME, FAILED, count=COUNT, cluster=CLUSTER, **more)
    return jw.fit(data, model="frailty", fixed=fixed).log_likelihood


@pytest.mark.parametrize("variance", [0.002, 0.05, 0.8])
def test_the_likelihood_is_the_integral(variance):
    frailty, rate = stats.gamma(1 / variance, scale=variance), 1.5 / 8 * (TIME / 8) ** 0.5

    def mean(mine, failed, time):
        def given(u):
            each = (u * rate) ** failed * np.exp(-u * (time / 8) ** 1.5)
            return frailty.pdf(u) * np.prod(each[mine] ** COUNT[mine])

        return integrate.quad(given, 0, 40, points=[0.5, 1, 2], epsabs=0, epsrel=1e-11)[0]

    each = [mean(at == CLUSTER, FAILED, TIME) / mean(at == CLUSTER, 0, ENTRY) for at in range(4)]
    assert height(variance, entry=ENTRY) == pytest.approx(np.log(each).sum(), rel=1e-9)


@pytest.mark.slow
def test_it_is_smooth_down_to_no_frailty():
    plain = jw.fit(jw.sample(TIME, FAILED, count=COUNT), fixed={"shape": 1.5, "scale": 8.0})
    assert height(0.0) == pytest.approx(plain.log_likelihood, rel=1e-13)
    slopes = [(height(at) - height(0.0)) / at for at in (1e-5, 1e-7, 1e-9)]
    assert slopes == pytest.approx([slopes[1]] * 3, rel=1e-3)


@pytest.mark.slow
def test_clusters_that_are_alike_have_no_variance():
    times = np.tile([1.0, 3, 6], 5) + np.arange(15) / 100
    fit = jw.fit(jw.sample(times, cluster=np.arange(15) // 3), model="frailty")
    assert fit.variance == 0
    assert fit.shape == pytest.approx(jw.fit(jw.sample(times), "mle").shape)
    assert fit.test_plain().pvalue == 1
    found = fit.interval("variance")
    assert (found.low, found.kind) == (0, "one-sided")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "variance", "error", "log_likelihood"),
    [
        ("weibull", 0.5101896962, 0.2572034793, -332.1878178),
        ("exponential", 0.300874533, 0.15658784, -333.2481136),
    ],
)
def test_the_kidney_catheters(family, variance, error, log_likelihood):
    table = pd.read_csv(real_file("../reference/laws/data/kidney.csv"))
    data = jw.sample(
        table.time, table.status, cluster=table.id, covariates=table[["female", "age"]]
    )
    fit = jw.fit(data, family=family, model="frailty")
    found = fit.variance, fit.variance_se, fit.log_likelihood
    assert found == pytest.approx([variance, error, log_likelihood], rel=1e-5)


@pytest.mark.slow
def test_a_design_has_the_margins_and_the_dependence():
    params = {"variance": 1.0, "shape": 2.0, "scale": 1.0}
    times = jw.design(20, cluster=2, model="frailty", params=params).draw(1000).time
    assert np.mean(times > 1.5) == pytest.approx(1 / (1 + 1.5**2), abs=0.012)
    assert stats.kendalltau(times[:, ::2], times[:, 1::2])[0] == pytest.approx(1 / 3, abs=0.02)


@pytest.mark.parametrize(
    ("cluster", "words"),
    [(None, "give cluster="), (range(10), "has one unit"), ([1] * 10, "one cluster")],
)
def test_it_needs_clusters(cluster, words):
    with pytest.raises(jw.DataError, match=words):
        jw.fit(jw.sample(TIME, cluster=cluster), model="frailty")


@pytest.mark.parametrize(("variance", "shape"), [(0.5, 2.0), (1.8, 2.0), (2.0, 1.9), (5.0, 1.4)])
def test_a_new_clusters_mean_life_is_the_burrs_and_infinite_if_its_tail_is_too_heavy(
    variance, shape
):
    data = jw.sample([1, 2, 3, 4], cluster=[0, 0, 1, 1])
    fit = jw.fit(data, model="frailty", fixed={"variance": variance, "shape": shape, "scale": 3.0})
    burr = stats.burr12(shape, 1 / variance, scale=3.0 * variance ** (-1 / shape))
    assert fit.mean == pytest.approx(burr.mean() if shape > variance else np.inf, rel=1e-4)
