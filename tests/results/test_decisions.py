"""Ratios, the chance of outliving, replacement, and the checks of an accelerated test."""

import pickle

import numpy as np
import pytest
from scipy import integrate, optimize, stats
from support import random_sample

import jweibull as jw
from jweibull import tables

pytestmark = [
    pytest.mark.usefixtures("few_fits", "small_studies"),
    pytest.mark.filterwarnings("ignore::jweibull.AccuracyWarning"),
]
B10, CRITICAL = jw.quantile(0.1), stats.chi2.ppf(0.95, 1)
TIME = np.array([31, 58, 80, 96, 120, 150, 95, 170, 215, 260, 300, 300.0])
FAILED, GROUP = np.array([1, 1, 1, 1, 1, 0, 1, 1, 1, 1, 0, 0]), np.repeat(["A", "B"], 6)
TWO = jw.sample(TIME, FAILED, group=GROUP)


def weibull(time, failed, shape, scale):
    return np.sum(failed * np.log(shape / time * (time / scale) ** shape) - (time / scale) ** shape)


def highest(function, start):
    options = {"xatol": 1e-9, "fatol": 1e-11}
    return -optimize.minimize(
        lambda x: -function(x), start, method="Nelder-Mead", options=options
    ).fun


def test_a_ratio_has_the_limits_of_its_profile_likelihood():
    fit = jw.fit(TWO, "mle")
    found = fit.interval(jw.ratio(B10, group=("B", "A")), kind="lr")
    assert found.estimate == pytest.approx(fit.scale[1] / fit.scale[0])
    for limit in found:
        factor = np.where(GROUP == "B", limit, 1.0)
        top = highest(
            lambda x, by=factor: weibull(TIME, FAILED, np.exp(x[0]), np.exp(x[1]) * by), [0.5, 4.7]
        )
        assert 2 * (fit.log_likelihood - top) == pytest.approx(CRITICAL, rel=1e-6)


@pytest.mark.slow
def test_the_ways_to_ask_for_a_ratio_agree_with_each_other_and_with_the_test():
    fit = jw.fit(TWO)
    found = fit.interval(jw.ratio(B10, group=("B", "A")))
    assert found.kind == "rstar"
    assert found == pytest.approx(fit.interval(lambda p: p.scale[1] / p.scale[0]))
    assert found == pytest.approx(
        1 / np.array(fit.interval(jw.ratio("mean", group=("A", "B"))))[::-1]
    )
    coded = jw.fit(jw.sample(TIME, FAILED, covariates={"x": 1.0 * (GROUP == "B")}))
    assert found == pytest.approx(coded.interval(jw.ratio(B10, covariates=({"x": 1}, {"x": 0}))))
    assert (
        fit.test_equal_lives().pvalue
        == fit.test(jw.ratio(B10, group=("B", "A")), 1, kind="rstar").pvalue
    )
    assert pickle.loads(pickle.dumps(found)).estimate == found.estimate
    shares = fit.reliability(100)
    of_shares = fit.interval(jw.ratio(jw.reliability(100), group=("B", "A")), kind="wald")
    assert of_shares.estimate == pytest.approx(shares[1] / shares[0])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"shape_covariates": "group"},
        *(
            pytest.param(each, marks=pytest.mark.slow)
            for each in ({"family": "lognormal"}, {"family": "gamma"}, {"fixed": {"shape": 2}})
        ),
    ],
    ids=str,
)
def test_the_chance_of_outliving_is_its_integral(options):
    fit = jw.fit(TWO, "mle", **options)
    first, second = (fit.to_scipy(group=each) for each in "BA")
    found = fit.interval(jw.outlives(group=("B", "A")), kind="lr")
    expected = integrate.quad(lambda t: first.sf(t) * second.pdf(t), 0, np.inf)[0]
    assert found.estimate == pytest.approx(expected, rel=1e-7)
    assert 0.4 < found.low < expected < found.high < 1


@pytest.mark.slow
def test_units_that_never_fail_tie():
    time, failed = [2, 3, 5, 8, 60, 4, 7, 9, 15, 60], [1, 1, 1, 1, 0] * 2
    data = jw.sample(time, failed, count=[1, 1, 1, 1, 9] * 2, group=np.repeat(["A", "B"], 5))
    fit = jw.fit(data, model="limited")
    weak, odds = fit.fraction, (fit.scale[1] / fit.scale[0]) ** fit.shape
    expected = weak**2 * odds / (1 + odds) + weak * (1 - weak) + (1 - weak) ** 2 / 2
    assert fit.interval(jw.outlives(group=("B", "A")), kind="wald").estimate == pytest.approx(
        expected
    )


def test_against_a_group_without_failures_a_ratio_has_one_conservative_limit():
    fit = jw.fit(jw.sample(np.where(GROUP == "B", 400, TIME), FAILED * (GROUP == "A"), group=GROUP))
    found, inverse = (fit.interval(jw.ratio(B10, group=pair)) for pair in [("B", "A"), ("A", "B")])
    assert (found.estimate, found.high, found.kind) == (np.inf, np.inf, "conservative")
    assert (inverse.estimate, inverse.low, inverse.high) == (0, 0, pytest.approx(1 / found.low))
    assert 0 < found.low < fit.interval(B10, group="B").low / fit.quantile(0.1, group="A")
    assert fit.test_equal_lives().pvalue < 0.01


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: jw.ratio(B10, group="B"), "compares two places"),
        (lambda: jw.ratio(B10, group=("B", "C")), "unknown group 'C'"),
        (lambda: jw.outlives(group=("B", "B")), "with itself"),
        (lambda: jw.quantile(0.1, without="wear"), "no modes"),
    ],
)
def test_a_comparison_that_makes_no_sense_is_refused(ask, message):
    with pytest.raises(jw.DataError, match=message):
        jw.fit(TWO, "mle").interval(ask())


def test_every_interval_has_the_fits_own_estimate():
    fit = jw.fit(TWO)
    assert fit.interval().estimate == fit.shape
    np.testing.assert_allclose(
        fit.interval(jw.quantile([0.1, 0.5]), kind="wald").estimate, fit.quantile([0.1, 0.5])
    )
    assert fit.interval(jw.reliability(0), group="A").estimate == 1


@pytest.mark.slow
def test_a_study_of_a_ratio_judges_what_a_fit_would():
    design, target = jw.design([6, 6], scale=[1.0, 2.5]), jw.ratio(B10, group=(1, 0))
    study = jw.simulate(design, "mle", 2000, interest=target, keep=True)
    assert study.truth == pytest.approx(2.5)
    first = jw.fit(design.draw(1)[0], "mle").interval(target)
    assert study["mle"].estimates[0] == pytest.approx(first.estimate, rel=1e-5)
    assert study.coverage(target, "lr").too_low.value == pytest.approx(0.04, abs=0.015)


@pytest.mark.slow
def test_a_system_without_one_of_three_modes_is_that_of_the_other_two():
    lives = np.random.default_rng(0).weibull([[1], [2], [4]], (3, 40))
    mode = np.array(list("abc"))[lives.argmin(axis=0)]
    fit = jw.fit(jw.sample(lives.min(axis=0), mode=mode), model="competing")
    others = jw.fit(
        jw.sample(lives.min(axis=0), mode != "a", mode=np.where(mode == "a", "", mode)),
        model="competing",
    )
    found = fit.interval(jw.quantile(0.1, without="a"), kind="lr")
    assert found == pytest.approx(others.interval(B10, kind="lr"))
    assert [found.estimate, fit.at(without="a").quantile(0.1)] == pytest.approx(
        [others.quantile(0.1)] * 2
    )


def cost(law, age, planned=100, failure=1000):
    return (planned * law.sf(age) + failure * law.cdf(age)) / integrate.quad(law.sf, 0, age)[0]


WORN = np.array([510, 730, 880, 1020, 1130, 1350, 1400.0]), np.array([1] * 6 + [0])


@pytest.mark.parametrize(
    "family", ["weibull", "lognormal", pytest.param("gamma", marks=pytest.mark.slow)]
)
def test_the_age_of_replacement_has_the_least_cost(family):
    fit = jw.fit(jw.sample(*WORN), "mle", family)
    found, law = fit.replacement(100, 1000, kind="lr"), fit.to_scipy()
    best = optimize.minimize_scalar(lambda age: cost(law, age), (200, 500), tol=1e-10)
    assert [found.age, found.cost_rate] == pytest.approx([best.x, best.fun], rel=1e-6)
    assert found.saving == pytest.approx(1 - best.fun * law.mean() / 1000)
    assert found.cost([300, np.inf]) == pytest.approx([cost(law, 300), 1000 / law.mean()])
    assert found.interval.low < found.age < found.interval.high < np.inf


def test_the_limits_of_that_age_are_those_of_its_profile_likelihood():
    fit = jw.fit(jw.sample(*WORN), "mle")

    def best_for_a_scale_of_one(shape):
        law = stats.weibull_min(shape)

        def slope(age):
            return (
                shape * age ** (shape - 1) * integrate.quad(law.sf, 0, age)[0]
                - law.cdf(age)
                - 1 / 9
            )

        return optimize.brentq(slope, 0.01, 3)

    for limit in fit.replacement(100, 1000, kind="lr").interval:
        top = optimize.minimize_scalar(
            lambda k, age=limit: -weibull(*WORN, k, age / best_for_a_scale_of_one(k)),
            bounds=(1.3, 12),
        )
        assert 2 * (fit.log_likelihood + top.fun) == pytest.approx(CRITICAL, rel=1e-5)


def test_replacement_says_when_the_hazard_does_not_rise_or_may_not():
    falling = jw.fit(jw.sample([3, 20, 90, 400, 1500, 5000, 6000], WORN[1]), "mle").replacement(
        1, 10
    )
    assert (falling.age, falling.saving) == (np.inf, 0)
    assert "does not rise" in str(falling)
    doubtful = jw.fit(
        jw.sample([150, 330, 500, 820, 1130, 1550, 1700], WORN[1]), "mle"
    ).replacement(1, 10)
    assert 0 < doubtful.interval.low < doubtful.age < doubtful.interval.high == np.inf
    assert "cannot show that the hazard rises" in doubtful.note


@pytest.mark.slow
def test_with_a_known_shape_that_age_is_in_proportion_to_the_scale():
    fit = jw.fit(jw.sample(*WORN), fixed={"shape": 3})
    found = fit.replacement(100, 1000)
    assert np.divide(found.interval, found.age) == pytest.approx(
        np.divide(fit.interval("scale"), fit.scale)
    )


@pytest.mark.parametrize(
    "costs", [(1000, 100), (5, 5), (0, 10), (-1, 10), (1, np.nan), (1, np.inf)]
)
def test_costs_that_make_no_sense_are_refused(costs):
    with pytest.raises(jw.DataError, match="cost"):
        jw.fit(jw.sample(*WORN), "mle").replacement(*costs)


def test_an_accelerated_test_prints_its_factor_its_energy_and_its_checks():
    celsius = np.repeat([80, 100, 120], 6)
    time = np.exp(0.7 * jw.arrhenius(celsius) - 15) * np.random.default_rng(0).weibull(2, 18)
    fit = jw.fit(jw.sample(time, covariates={"arrhenius(C)": jw.arrhenius(celsius)}), "mle")
    found = fit.summary(kind="wald", covariates=[{"C": 40}, {"C": 50}]).to_dict()
    lines = {line["name"]: line["estimate"] for line in found["estimates"]}
    energy = fit.coefficients[1]
    assert lines["activation energy (eV)"] == energy
    gap = jw.arrhenius(50) - jw.arrhenius(120)
    assert lines["acceleration factor [C 50 / 120]"] == pytest.approx(np.exp(energy * gap))
    assert lines["B10 at C = 40"] == pytest.approx(fit.quantile(0.1, covariates={"C": 40}))
    levels = jw.fit(jw.sample(time, group=celsius), "mle")
    apart = sum(
        jw.fit(jw.sample(time[celsius == at]), "mle").log_likelihood for at in (80, 100, 120)
    )
    drops = 2 * np.diff([fit.log_likelihood, levels.log_likelihood, apart])[::-1]
    tests = fit.test_equal_shapes, fit.test_lack_of_fit
    assert [test(kind="lr").statistic for test in tests] == pytest.approx(drops)
    assert [(check["statistic"], check["df"], check["kind"]) for check in found["checks"]] == [
        (tests[0]().statistic, 2, "skovgaard"),
        (tests[1]().statistic, 1, "skovgaard"),
    ]


def test_a_lognormal_prints_mu_and_sigma_each_with_its_own_lower_bound():
    fit = jw.fit(jw.sample(*WORN), "mle", "lognormal")
    lines = {
        each["name"]: each for each in fit.summary(kind="lr", side="lower").to_dict()["estimates"]
    }
    assert lines["mu"]["estimate"] == pytest.approx(np.log(fit.scale))
    assert lines["mean"]["estimate"] == pytest.approx(fit.to_scipy().mean())
    assert lines["sigma"]["low"] == pytest.approx(1 / fit.interval("shape", 0.9, "lr").high)
    assert lines["mu"]["low"] == pytest.approx(np.log(fit.interval("scale", 0.9, "lr").low))


def test_each_groups_own_shape_is_printed_and_the_logs_are_kept_for_programs():
    summary = jw.fit(TWO, "mle", shape_covariates="group").summary(kind="wald")
    lines = {line["name"]: line["estimate"] for line in summary.to_dict()["estimates"]}
    assert lines["shape [B]"] == pytest.approx(jw.fit(jw.sample(TIME[6:], FAILED[6:]), "mle").shape)
    assert "log_shape[group B]" in lines
    assert "log_shape" not in str(summary)


@pytest.mark.slow
def test_the_dict_holds_every_group_though_the_table_stops_at_twelve():
    fit = jw.fit(random_sample("complete", n=3, groups=14), "mle")
    summary = fit.summary(kind="wald")
    lines = {line["name"]: line for line in summary.to_dict()["estimates"]}
    assert "[13]" not in str(summary)
    assert lines["B10 [13]"]["low"] == pytest.approx(fit.interval(B10, kind="wald", group=13).low)


@pytest.mark.parametrize(
    ("figures", "shown"),
    [
        ((1.204471, 0.6615606, 2.112029), "1.20 0.662 2.11"),
        ((64010.3, 23456.7, np.inf), "64000 23500 inf"),
        ((1002.3456, 1001.9, 1002.8), "1002.35 1001.90 1002.80"),
        ((0.99912, 0.9, 0.9999912), "0.99912 0.900 0.9999912"),
        ((3.1e-7, 0.0, 9.996e11), "3.10e-07 0 1.00e+12"),
    ],
)
def test_a_figure_has_the_digits_that_its_limits_support(figures, shown):
    assert tables.rounded_together(*figures) == shown.split()
