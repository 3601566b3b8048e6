"""Studies of tests: their verdicts, their sizes, and the schemes that have no closed form."""

import numpy as np
import pytest
from laws import written
from scipy import stats
from support import within

import jweibull as jw

pytestmark = pytest.mark.filterwarnings("ignore::jweibull.AccuracyWarning")
NULL = {"shape": 1.0, "scale": 1.0}
REMOVALS = [0, 0, 3, 0, 3, 0, 0, 5]


@pytest.mark.usefixtures("few_fits", "small_studies")
@pytest.mark.parametrize(
    "kind",
    [
        "lr",
        *(
            pytest.param(each, marks=pytest.mark.slow)
            for each in ("skovgaard", "wald", "score", "gradient", "bartlett")
        ),
    ],
)
def test_a_study_gives_each_sample_the_test_of_its_fit(kind):
    design = jw.design(n=8, cutoff=0.5)
    found = jw.simulate(design, "mle", 40).test(NULL, kind=kind)
    expected, draws = np.full(40, np.nan), design.draw(40)
    for number in np.flatnonzero(draws.failed.sum(axis=1) >= 2):
        try:
            expected[number] = jw.fit(draws[number], "mle").test(NULL, kind=kind).statistic
        except jw.NoEstimateError:
            continue
    np.testing.assert_allclose(found.statistics, expected, rtol=1e-3, atol=1e-5)
    assert found.tested + sum(found.no_estimate.values()) == 40
    assert found.no_estimate["too few failures"] > 0
    fine = expected[np.isfinite(expected)]
    for level in (0.2, 0.3):
        assert found.rejection_rate(level).value == pytest.approx(
            np.mean(stats.chi2.sf(fine, 2) < level)
        )
    assert found.mean.value == pytest.approx(fine.mean(), rel=1e-3)


@pytest.mark.slow
def test_power_quantiles_and_tests_of_one_value():
    study = jw.simulate(jw.design(n=10), "mle", 4000)
    found = study.test(NULL, kind="lr")
    quantile = np.quantile(found.statistics, 0.9) / stats.chi2.ppf(0.9, 2) - 1
    assert found.quantile_discrepancy(0.9).value == pytest.approx(quantile, abs=0.01)
    assert study.test({"shape": 2.0, "scale": 1.0}).rejection_rate().value > 0.7
    assert study.test("shape", kind="lr").rejection_rate() == study["mle"].rejection_rate()
    assert within(study.test(jw.quantile(0.5), np.log(2), kind="exact").rejection_rate(), 0.05)
    less = study.test(shape=1.5, kind="rstar", alternative="less").rejection_rate().value
    assert less > study.test(shape=1.5, kind="rstar").rejection_rate().value > 0.2
    with pytest.raises(jw.DataError, match="redundant"):
        study.test(lambda p: [p["shape"], p["shape"]], 1.0)


@pytest.mark.slow
def test_tests_by_resamples_hold_their_size():
    study = jw.simulate(jw.design(n=6), "mle", 2000)
    assert study.test(NULL, kind="lr").rejection_rate(0.1).value > 0.13
    for kind, draws in (("bootstrap", 19), ("bartlett", 100)):
        assert within(study.test(NULL, kind=kind, draws=draws).rejection_rate(0.1), 0.1, 3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind", [pytest.param("bartlett", marks=pytest.mark.exhaustive), "skovgaard"]
)
def test_the_corrected_tests_of_equal_shapes_hold_their_size(kind):
    found = jw.simulate(jw.design([3, 11, 19, 8]), "mle", 20_000).test_equal_shapes(kind=kind)
    assert 0.04 < found.rejection_rate(0.05).value < 0.06


@pytest.mark.usefixtures("small_studies")
@pytest.mark.parametrize(
    ("test", "failures", "duration"),
    [
        ({"removals": REMOVALS, "cutoff": 0.5, "stop": "adaptive"}, 8, 0.7446224337),
        *(
            pytest.param(*each, marks=pytest.mark.slow)
            for each in [
                ({"removals": REMOVALS, "cutoff": 0.5, "stop": "first"}, 6.057916217, 0.4816990664),
                (
                    {"n": 19, "failures": 8, "cutoff": 0.5, "stop": "first"},
                    6.870986718,
                    0.4400251631,
                ),
                (
                    {"n": 19, "failures": 8, "cutoff": 0.5, "stop": "last"},
                    8.604930747,
                    0.5878371491,
                ),
                ({"removals": [3 * (each + 1) - 1 for each in REMOVALS]}, 8, 0.2539302946),
            ]
        ),
    ],
)
def test_a_scheme_has_the_failures_and_duration_of_its_death_process(test, failures, duration):
    draws = jw.design(**test).draw(40_000)
    for found, expected in (
        (draws.failed.sum(axis=1), failures),
        (draws.time.max(axis=1), duration),
    ):
        assert abs(found.mean() - expected) <= 4 * found.std() / 200
    # The information of an exponential's log scale is the expected number of failures.
    assert jw.design(**test, family="exponential").information[0, 0] == pytest.approx(failures)


@pytest.mark.slow
@pytest.mark.parametrize("removals", [REMOVALS, [1, 1, 1, 1, 1, 0], [[2, 0, 1], [0, 3, 0, 0]]])
def test_an_adaptive_test_withdraws_nothing_after_its_cutoff_and_has_its_expectations(removals):
    design = jw.design(removals=removals, cutoff=0.4, stop="adaptive", shape=2.0)
    draws, first = design.draw(40_000), removals[0] if np.ndim(removals[0]) else removals
    time, failed = (each[:, : len(first) + sum(first)] for each in (draws.time, draws.failed))
    assert (failed.sum(axis=1) == len(first)).all()
    assert (failed | (time < 0.4) | (time == time.max(axis=1, keepdims=True))).all()
    logs = np.log(draws.time)
    observed = np.sum(draws.failed / 4 + draws.time**2 * logs**2, axis=1)
    assert abs(design.information[0, 0] - observed.mean()) < 4 * observed.std() / 200
    by_hand = jw.design(
        removals=removals,
        cutoff=0.4,
        stop="adaptive",
        family=written("weibull"),
        params={"shape": 2.0},
    )
    assert by_hand.bias["shape"] == pytest.approx(design.bias["shape"], rel=1e-5)
