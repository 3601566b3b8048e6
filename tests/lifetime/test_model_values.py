"""The life models against published values and peers', and the traps in each."""

import numpy as np
import pytest
from models import BEARINGS
from support import reference_sample, reference_table

import jweibull as jw

pytestmark = [
    pytest.mark.slow,  # test_written_out.py has quick cases of the same models
    pytest.mark.usefixtures("few_fits"),
    pytest.mark.filterwarnings("ignore::jweibull.AccuracyWarning"),
]


def close(found, expected, tolerance=1e-5):
    np.testing.assert_allclose(found, expected, rtol=tolerance)


def numbers(fit):
    return np.hstack([*fit.params.values(), fit.log_likelihood])


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("alloy_t7987", (92.99275, 1.320151, 93.26415, -363.9429)),
        ("lockhart_stephens_a", (99.01091, 2.375469, 78.24005, -48.45139)),
        ("cousineau", (274.7605, 2.803196, 125.9946, -51.88725)),
        ("flood", (0.261145, 1.244467, 0.1727361, 17.06834)),
        ("glass_fibre", (-1.593399, 11.85583, 3.235025, -14.28529)),
    ],
)
def test_a_threshold_is_the_local_maximum(name, expected):
    close(numbers(jw.fit(reference_sample(name), model="threshold")), expected)


def test_the_local_maximum_is_taken_and_not_the_saddle_or_the_higher_corner():
    fit = jw.fit(jw.sample([3.1, 4.6, 5.6, 6.8]), model="threshold")
    close(numbers(fit), (1.732572, 2.707304, 3.713416, -6.810879))


def test_a_threshold_with_a_shape_under_two_is_said_to_be_irregular():
    fit = jw.fit(reference_sample("alloy_t7987"), model="threshold")
    close(np.sqrt(np.diag(fit.covariance)), (1.951643, 0.1564765, 9.408202))
    ratio, usual = fit.interval("threshold", kind="lr"), fit.interval("threshold")
    close(ratio, (82.95482, 94))
    assert "under 2" in ratio.note
    assert (usual.kind, usual.high) == ("one-sided", pytest.approx(94))
    assert fit.test("threshold", usual.low).pvalue == pytest.approx(0.05, abs=1e-6)
    assert fit.interval("shape", kind="rstar").kind == "spacings"
    early = fit.interval(jw.reliability(90))
    assert fit.reliability(90) == early.high == 1
    assert 0.9 < early.low < 1


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("steen_stickler", (1085.056, 0.953199, 6561.477)),
        ("mccool_bearings", (147.1835, 0.8608018, 80.59727)),
    ],
)
def test_with_no_local_maximum_auto_takes_the_spacings_and_says_so(name, expected):
    data = reference_sample(name)
    with pytest.raises(jw.NoEstimateError, match=r"no local maximum.*first failure.*'mps'"):
        jw.fit(data, "mle", model="threshold")
    fit = jw.fit(data, model="threshold")
    assert fit.method == "mps"
    assert "no local maximum" in fit.note
    close(numbers(fit)[:3], expected)
    assert "one-sided" in str(fit)


def test_spacings_take_the_density_at_a_tie():
    fit = jw.fit(reference_sample("flood"), "mps", model="threshold")
    close(numbers(fit)[:3], (0.2444423, 1.310505, 0.2024356))


def test_a_threshold_of_rounded_times():
    data = reference_sample("alloy_t7987")
    half = 0.5 * data.failed
    widened = jw.interval_sample(data.lower - half, data.upper + half, count=data.count)
    close(numbers(jw.fit(widened, model="threshold"))[:3], (92.92512, 1.322783, 93.36927))


def test_a_threshold_that_runs_to_minus_infinity_has_no_estimate():
    skewed = 100 - np.array([0.1, 0.2, 0.4, 0.7, 1.1, 1.8, 3, 5, 9, 20, 45])
    with pytest.raises(jw.NoEstimateError, match="-infinity"):
        jw.fit(jw.sample(skewed), model="threshold")


def test_a_limited_population():
    data = reference_sample("lfp1370")
    fit = jw.fit(data, model="limited")
    close(numbers(fit), (0.006744451, 0.4959762, 28.3672, -293.0329))
    close(fit.interval("fraction", kind="lr"), (0.004549657, 0.009546922))
    assert fit.interval("fraction").kind == "rstar"
    assert fit.mean == fit.quantile(0.1) == np.inf
    stopped = jw.sample(data.time.clip(max=100), data.upper <= 100, count=data.count)
    fit = jw.fit(stopped, model="limited")
    close(numbers(fit), (0.008244614, 0.4727765, 56.67847, -247.9123))
    close(fit.fraction_se, 0.003757, 1e-3)
    close(fit.interval("fraction", kind="lr"), (0.004628842, 1))
    close(fit.test(fraction=1).statistic, 1.203625)
    # B10 is infinite, and its lower limit is where the reliability's is 0.9.
    low, high = fit.interval(jw.quantile(0.1))
    assert high == np.inf
    close(fit.interval(jw.reliability(low), kind="lr").low, 0.9)


def test_a_fraction_on_its_boundary_has_one_limit():
    fit = jw.fit(jw.sample(BEARINGS), model="limited")
    found = fit.interval("fraction")
    assert (fit.fraction, found.kind, found.high) == (1, "one-sided", 1)
    close(found.low, np.exp(-3.841459 / 2 / len(BEARINGS)))
    assert "boundary" in fit.interval("shape").note
    assert fit.test_plain().pvalue == 1


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("device_g", {"Wearout": (4.337282, 340.3842), "Surge": (0.6709927, 449.4689)}),
        ("shock_absorber", {"Mode1": (3.383946, 31205.8), "Mode2": (2.822211, 40865.86)}),
        ("voltage_bars", {"E": (0.6353692, 1170.183), "D": (5.602007, 344.2966)}),
    ],
)
def test_labelled_modes(name, expected):
    fit = jw.fit(reference_sample(name, modes=True), model="competing")
    assert fit.modes == tuple(expected)
    close(np.transpose([fit.shape, fit.scale]), list(expected.values()))


def test_the_system_of_two_modes():
    fit = jw.fit(reference_sample("device_g", modes=True), model="competing")
    close([fit.mean, fit.quantile(0.1), fit.log_likelihood], (196.0081, 15.70935, -148.52641))
    times = np.array([1.0, 100, 400, 1e6])
    close(fit.incidence(times).sum(axis=1), 1 - fit.reliability(times), 1e-7)
    alone = [fit.at(mode=mode).reliability(times[:3]) for mode in fit.modes]
    close(np.prod(alone, axis=0), fit.reliability(times[:3]))


def test_hidden_modes_and_mixtures():
    bars = reference_sample("voltage_bars")
    close(
        numbers(jw.fit(bars, model="competing")),
        (5.592448, 0.6290636, 343.8414, 1209.433, -274.5716),
    )
    close(
        numbers(jw.fit(bars, model="mixture")),
        (0.2573947, 0.7426053, 0.8234166, 4.805199, 69.66027, 330.3405, -274.771),
    )
    close(
        numbers(jw.fit(reference_sample("mixture_reliability_docs"), model="mixture")),
        (0.388491, 0.611509, 3.911965, 3.821923, 8.655106, 38.11025, -375.9906),
    )


def test_a_collapsing_mixture_is_a_diagnosis():
    time, failed, count = [2, 8, 9, 20, 20], [1, 1, 1, 1, 0], [1, 9, 5, 10, 75]
    for data in (
        jw.sample(time, failed, count=count),
        jw.sample(np.repeat(time, count), np.repeat(failed, count)),
    ):
        with pytest.raises(jw.NoEstimateError, match="collapses"):
            jw.fit(data, model="mixture")


def test_the_generalised_gamma_crosses_the_lognormal():
    fit = jw.fit(jw.sample(BEARINGS), family="gengamma")
    close(numbers(fit), (1 / 0.5099821, np.exp(4.230065), 0.3076434, -112.9692))
    close(fit.interval("q", kind="lr"), (-0.7629094, 1.532951))
    twin = fit.to_scipy()
    close(
        [fit.mean, fit.quantile(0.1), fit.reliability(90)],
        [twin.mean(), twin.ppf(0.1), twin.sf(90)],
    )


def test_a_censored_generalised_gamma_with_a_factor():
    table = reference_table("breast_cancer")
    data = jw.sample(table.recyrs, table.censrec, covariates=table[["group"]])
    fit = jw.fit(data, family="gengamma")
    close(numbers(fit)[:-1], (1 / 1.056123, 1.93889, -0.6492946, -1.282996, -0.5928214))
    varying = jw.fit(data, family="gengamma", shape_covariates="group")
    close([fit.aic, varying.aic], (1585.137, 1586.434))


def test_a_regression_of_the_shape_on_nearly_collinear_columns():
    table = reference_table("superalloy")
    formula = "log(stress) + I(log(stress) ** 2)"
    data = jw.sample(table.time, table.failed, covariates=table, formula=formula)
    fit = jw.fit(data, shape_covariates=["log(stress)"])
    close(numbers(fit), (-4.46662, 1.17574, 243.168, -96.52398, 9.665279, -92.5809))
    constant = jw.fit(data, shape_covariates="stress", fixed={"shape_coefficients[1]": 0})
    close(numbers(constant), (0.9815232, 0, 217.6111, -85.52238, 8.482727, -93.38188))
    close(fit.test_plain(kind="lr").statistic, 2 * (93.38188 - 92.5809), 1e-4)
    close(fit.at(covariates={"stress": 100}).shape, np.exp(-4.46662 + 1.17574 * np.log(100)))


@pytest.mark.parametrize(
    ("shape", "expected"), [(1.5, (28982.16, 18419.24)), (2, (12320.34, 8769.572))]
)
def test_a_fixed_shape_has_exact_bounds(shape, expected):
    fit = jw.fit(reference_sample("bearing_cage"), fixed={"shape": shape})
    found = fit.interval("scale", side="lower")
    close((fit.scale, found.low), expected)
    assert found.kind == "exact"


def test_a_fixed_shape_on_left_censored_failures_has_no_exact_bound():
    fit = jw.fit(reference_sample("rocket_motor"), fixed={"shape": 3})
    close(fit.scale, 64.00598)
    with pytest.raises(jw.DataError, match="exact failure times"):
        fit.interval("scale", kind="exact")
