"""The default estimate and interval for the shape, as groups are added."""

import shutil

import numpy as np
import pytest
from support import DATA, within

import jweibull as jw
from bench import score_centering
from jweibull.lifetime.weibull.centered import _CONSTANTS

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::jweibull.AccuracyWarning")]


@pytest.mark.parametrize(
    ("sizes", "failed_fraction"), [([3] * 200, 0.63), ([2] * 1000, 0.9), ([2, 5, 30] * 40, 0.3)]
)
def test_the_default_is_unbiased_and_covers_with_many_type1_groups(sizes, failed_fraction):
    design = jw.design(sizes, censored_fraction=1 - failed_fraction)
    study = jw.simulate(design, ["auto", "yang-lin"], 2000)
    assert (
        abs(study["auto"].relative_bias.value) < 0.01 < abs(study["yang-lin"].relative_bias.value)
    )
    assert study["auto"].rejection_rate(0.05).value < 0.07
    if len(sizes) == 200:
        coverage = study.coverage(method="mle", widths=False)
        assert within(coverage.too_low, 0.025)
        assert within(coverage.too_high, 0.025)


def test_the_table_of_constants_is_the_one_that_is_derived():
    for size in (2, 3, 7):
        constants, _ = score_centering.fit_constants(size)
        np.testing.assert_allclose(_CONSTANTS[size, 1 : size + 1], constants, atol=1e-3)


@pytest.mark.usefixtures("few_fits")
@pytest.mark.parametrize("group_count", [40, 200])
def test_the_default_interval_does_not_depend_on_the_method(group_count):
    data = jw.design([3] * group_count, cutoff=1.0, family="lognormal").draw(1)[0]
    expected = jw.fit(data).interval("shape")
    for method in ("mle", "cox-reid", "fraser-reid"):
        fit = jw.fit(data, method)
        interval = fit.interval("shape")
        assert interval.kind == expected.kind
        assert [*interval] == pytest.approx([*expected], rel=1e-10)
        assert interval.estimate == pytest.approx(fit.shape)


@pytest.mark.usefixtures("small_studies")
@pytest.mark.parametrize("interest", [None, "all"])
def test_a_checkpoint_of_release_0_2_keeps_its_automatic_method(interest, tmp_path):
    path = shutil.copy(DATA / f"checkpoint-0.2-type1-groups-{interest or 'shape'}.json", tmp_path)
    design = jw.design([5, 5], cutoff=1.2)
    expected = jw.simulate(design, "yang-lin", 64, keep=True)
    for _ in range(2):  # the first run saves the file again
        study = jw.simulate(design, "auto", 64, interest=interest, checkpoint=path)
        assert study["auto"].mean.value == pytest.approx(np.nanmean(expected["yang-lin"].estimates))
    if interest is None:
        stored = study.coverage(kind="lr", method="auto", checkpoint=path)
        assert stored.width == pytest.approx(expected.coverage(kind="lr", method="yang-lin").width)
