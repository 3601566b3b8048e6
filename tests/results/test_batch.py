"""Many samples at once."""

import numpy as np
import oracles
import pytest
from support import random_sample

import jweibull as jw

TIMES = np.random.default_rng(0).weibull(1.7, (13_000, 12)) * 40


def test_every_row_gets_its_own_mle():
    many = jw.fit_batch(TIMES)
    assert many.ok.all()
    for row in (0, 399, 400, 12_799, 12_800, 12_999):
        shape = oracles.mle(jw.sample(TIMES[row]))
        expected = shape, oracles.scale(TIMES[row], np.ones(12), shape)
        assert (many.shape[row], many.scale[row]) == pytest.approx(expected, rel=1e-9)


def test_a_bad_row_gets_a_status_and_disturbs_no_other():
    times = TIMES[:300].copy()
    times[[1, 2, 3, 4], 5] = 0, -1, np.nan, np.inf
    times[5] = 7
    many = jw.fit_batch(times)
    assert many.no_estimate == {"invalid data": 4, "no finite estimate of the shape": 1}
    assert np.isnan([many.shape[1:6], many.scale[1:6]]).all()
    np.testing.assert_array_equal(many.shape[6:], jw.fit_batch(TIMES[:300]).shape[6:])


def test_each_rows_scheme_is_inferred():
    samples = [random_sample(scheme) for scheme in ("type2", "type1")]
    times, failed = [each.time for each in samples], [each.failed for each in samples]
    many = jw.fit_batch([*times, times[0]], [*failed, [False] * 12], "ross")
    assert many.shape[0] == pytest.approx(jw.fit(samples[0], "ross").shape, rel=1e-9)
    assert many.status.tolist() == [0, jw.Status.NOT_APPLICABLE, jw.Status.NOT_APPLICABLE]


@pytest.mark.parametrize("scheme", ["type2", pytest.param("type1", marks=pytest.mark.slow)])
def test_the_tuned_path_gives_the_single_fits_answer(scheme):
    samples = [random_sample(scheme, seed) for seed in range(5)]
    times, failed = [each.time for each in samples], [each.failed for each in samples]
    many = jw.fit_batch(times, failed, "severini", scheme=scheme)
    expected = [jw.fit(each, "severini").shape for each in samples]
    np.testing.assert_allclose(many.shape, expected, rtol=1e-6)


def test_float32_is_close():
    single = jw.fit_batch(TIMES, precision="float32")
    np.testing.assert_allclose(single.shape, jw.fit_batch(TIMES).shape, rtol=1e-5)


@pytest.mark.parametrize(
    ("times", "failed", "message"),
    [
        ([1, 2, 3], None, "a table of rows and columns"),
        ([[1, 2], [3]], None, "unequal lengths"),
        ([[1, 2], [3, 4]], [1, 1, 0], "unequal shapes"),
    ],
)
def test_a_bad_table_is_refused(times, failed, message):
    with pytest.raises(jw.DataError, match=message):
        jw.fit_batch(times, failed)
