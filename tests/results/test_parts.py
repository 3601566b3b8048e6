"""A fit for each part."""

import pickle

import numpy as np
import pytest

import jweibull as jw

pytestmark = pytest.mark.filterwarnings("ignore::jweibull.AccuracyWarning")
ROWS = {
    "pump": ([120, 340, 560, 610], [1, 1, 1, 1]),
    "new": ([90, 90, 0], [0, 0, 0]),
    "fan": ([15, 40, 42, 70, 95], [1, 0, 1, 1, 0]),
    "tied": ([7, 7], [1, 1]),
}
LABELS = np.repeat(list(ROWS), [len(time) for time, _ in ROWS.values()])
TIME, FAILED = (np.concatenate(each) for each in zip(*ROWS.values(), strict=True))


@pytest.mark.usefixtures("few_fits")
@pytest.mark.slow
def test_each_row_is_that_parts_own_fit_or_says_why_there_is_none():
    order = np.random.default_rng(0).permutation(len(TIME))
    parts = jw.fit_each(jw.sample(TIME[order], FAILED[order]), by=LABELS[order], level=0.9)
    rows = {row["label"]: row for row in pickle.loads(pickle.dumps(parts)).table()}
    for label in ("pump", "fan"):
        fit, row = jw.fit(jw.sample(*ROWS[label])), rows[label]
        assert (row["method"], row["shape"]) == (fit.method, pytest.approx(fit.shape))
        assert (row["B10_low"], row["B10_high"]) == pytest.approx(
            fit.interval(jw.quantile(0.1), 0.9)
        )
    assert [rows["new"][key] for key in ("units", "failures", "B10")] == [3, 0, None]
    assert "no failures" in rows["new"]["note"]
    assert "no finite estimate" in rows["tied"]["note"]
    assert "approximate" in rows["fan"]["note"]
    assert all(label in str(parts) for label in ROWS)


def test_what_applies_to_no_part_is_an_error():
    with pytest.raises(jw.DataError, match="unknown method"):
        jw.fit_each(jw.sample(TIME, FAILED), "best", by=LABELS)
    with pytest.raises(jw.DataError, match="which part"):
        jw.fit_each(jw.sample(TIME, FAILED))
