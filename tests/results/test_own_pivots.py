"""Pivots that are functions of a point."""

import jax.numpy as jnp
import models
import numpy as np
import pytest
from laws import written
from scipy import stats
from support import random_sample

import jweibull as jw

pytestmark = [
    pytest.mark.usefixtures("few_fits", "small_studies"),
    pytest.mark.filterwarnings("ignore::jweibull.AccuracyWarning"),
]


def root(point):
    drop = point.mle.log_likelihood() - point.log_likelihood()
    return jnp.sign(point.mle.interest - point.interest) * jnp.sqrt(2 * drop)


def modified_root(point):
    r = point.signed_root
    return r + jnp.log(point.skovgaard_u / r) / r


def plain_wald(point):
    return (point.mle.interest - point.interest) * jnp.sqrt(point.mle.profile_information)


FITS = {
    "weibull": lambda: (jw.fit(random_sample("type1"), "mle"), "shape"),
    "reliability": lambda: (jw.fit(random_sample("multiple"), "mle"), jw.reliability(20.0)),
    "written": lambda: (
        jw.fit(random_sample("type2"), "mle", written("weibull")),
        jw.quantile(0.1),
    ),
    "your own": lambda: (jw.fit(models.Y, model=models.GAMMA), "mean"),
}


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=() if name == "weibull" else pytest.mark.slow) for name in FITS],
)
def test_our_pivots_can_be_written_from_a_point(name):
    fit, target = FITS[name]()
    for function, kind in ((root, "lr"), (modified_root, "rstar")):
        found = fit.interval(target, kind=function)
        assert found == pytest.approx(fit.interval(target, kind=kind))
        assert found.kind == function.__name__
        test = fit.test(target, found.low, kind=function, alternative="greater")
        assert test.pvalue == pytest.approx(0.025)


def test_a_point_has_the_information_of_the_standard_error():
    fit = jw.fit(random_sample("type1"), "mle")
    limits = fit.shape + fit.shape_se * stats.norm.ppf([0.025, 0.975])
    assert fit.interval(kind=plain_wald) == pytest.approx(limits)
    assert fit.test("shape", fit.shape, kind=root).pvalue == pytest.approx(1, abs=1e-4)


def test_the_score_and_gradient_intervals_of_an_exponential_mean():
    data = random_sample("complete")
    fit, z = jw.fit(data, family="exponential"), stats.norm.ppf([0.975, 0.025])
    limits = data.time.mean() / (1 + z / np.sqrt(12))
    assert fit.interval("scale", kind="score") == pytest.approx(limits)
    assert fit.interval("scale", kind="gradient") == pytest.approx(limits)


@pytest.mark.parametrize(
    ("pivot", "words"),
    [
        (lambda point: -root(point), "wrong sign"),
        (lambda point: root(point) ** 2, "signed root"),
        (lambda point: point.scores, "returned an array of shape"),
        (lambda point: None, "returned nothing"),
    ],
)
def test_a_bad_pivot_is_refused(pivot, words):
    with pytest.raises(jw.DataError, match=words):
        jw.fit(random_sample("type1"), "mle").interval(kind=pivot)


@pytest.mark.slow
def test_a_study_judges_a_pivot_and_counts_where_it_has_no_value():
    study = jw.simulate(jw.design(n=8), "mle", 300)
    ours, theirs = study.coverage(kind="lr"), study.coverage(kind=root)
    assert (theirs.too_low, theirs.too_high, theirs.kind) == (ours.too_low, ours.too_high, "root")
    assert theirs.length == pytest.approx(ours.length)
    assert study.power(root) == study.power("lr") == study.test(kind=root).rejection_rate()
    partial = study.test(kind=lambda point: jnp.where(point.mle.shape < 1.5, root(point), jnp.nan))
    undefined = int(np.sum(study["mle"].estimates >= 1.5))
    assert partial.no_estimate == {jw.Status.UNDEFINED.cause: undefined}
    with pytest.raises(jw.DataError, match="wrong sign"):
        study.coverage(kind=lambda point: -root(point))
