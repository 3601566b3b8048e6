"""Limits where a profile has several branches or levels out, and where r* does not hold."""

from collections import Counter

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy import special, stats
from scipy import optimize
from scipy.stats import chi2, weibull_min
from support import mark_cases

import jweibull as jw
from bench.consistency import search_model
from bench.small_samples import KINDS
from jweibull.engine.pivots.choice import Doubt
from jweibull.results.questions import Question

pytestmark = [
    pytest.mark.usefixtures("few_fits", "small_studies"),
    pytest.mark.filterwarnings("ignore::jweibull.AccuracyWarning"),
]
TWO_HUMPS = [
    0.1846, 0.2357, 0.3147, 0.6522, 0.7184, 1.122, 1.191, 1.291, 1.402, 1.419, 1.447, 1.482, 1.513,
    1.736, 1.809, 2.612, 2.69, 2.885, 2.925, 2.942, 3.306, 3.472, 3.634, 3.694, 3.706, 3.752, 4.151,
    4.221, 4.445,
]  # fmt: skip
TWO_MODES = [
    0.1709, 0.4189, 0.6276, 0.6837, 0.8301, 0.8324, 0.8498, 0.8558, 0.8692, 0.8807, 0.8881, 0.9404,
    0.9826, 0.9874, 1.026, 1.03, 1.214,
]  # fmt: skip


def censored(failures, survivors):
    return jw.sample(failures + survivors, [1] * len(failures) + [0] * len(survivors))


@pytest.mark.slow
def test_a_mixtures_limits_are_where_its_deviance_is_critical():
    fit = jw.fit(censored(TWO_HUMPS, [2.344]), model="mixture")
    limits = tuple(fit.interval("shape[0]"))
    assert limits == pytest.approx((1.069, 3.12), abs=0.01)

    def deviance(others, shape):
        weight, second, *scales = np.exp(others)
        laws = weibull_min([[shape], [second]], scale=np.transpose([scales]))
        weights = [weight, 1 - weight]
        total = np.log(weights @ laws.pdf(TWO_HUMPS)).sum() + np.log(weights @ laws.sf(2.344))[0]
        return 2 * (fit.log_likelihood - total)

    for limit in limits:
        found = optimize.minimize(deviance, np.log([0.54, 7, 1.4, 3.7]), limit, "Nelder-Mead")
        assert found.fun == pytest.approx(3.8415, abs=1e-3)


@pytest.mark.slow
def test_the_levels_of_an_unlabelled_mode_nest():
    fit = jw.fit(censored(TWO_MODES, [0.8754, 0.8777, 0.9754]), model="competing")
    inner, outer = (fit.interval("shape[1]", level) for level in (0.8, 0.95))
    estimate = fit.shape[1]
    assert outer.low < inner.low < estimate < 2 * estimate < inner.high < outer.high
    assert fit.test("shape[1]", 2 * estimate, kind="lr").statistic == pytest.approx(1.21, abs=0.01)


def test_a_likelihood_that_levels_out_is_not_followed_into_its_rounding():
    def terms(p, data):
        hazard, failures, v = (data["t"] / p["s"]) ** p["k"], data["f"].sum(1), p["v"]
        own = (data["f"] * jnp.log(p["k"] * hazard / data["t"])).sum(1) + failures * jnp.log(v)
        shared = special.gammaln(1 / v + failures) - special.gammaln(1 / v)
        return own + shared - (1 / v + failures) * jnp.log1p(v * hazard.sum(1))

    random = np.random.default_rng(2)
    t = (random.exponential(size=(20, 3)) / random.gamma(1 / 0.15, 0.15, (20, 1))) ** (1 / 1.5)
    model = jw.model(terms, {"v": 0.5, "k": 1.0, "s": 1.0}, ["v", "k", "s"])
    fit = jw.fit({"t": np.minimum(t, 2), "f": 1.0 * (t < 2)}, "mle", model=model)
    found = fit.interval("v", kind="lr")
    assert tuple(found) == pytest.approx((0, 1.004173))
    assert "do not bound" in found.note


def pairs_model(size, strata=None):
    def pairs(p, y):
        return stats.norm.logpdf(y, p["m"][:, None], p["s"])

    return jw.model(pairs, {"s": 1.0, "m": np.zeros(size)}, "s", strata=strata or ())


def exact_spread(y):
    return np.sqrt(np.sum(np.diff(y) ** 2) / 2 / chi2.ppf([0.975, 0.025], len(y)))


@pytest.mark.parametrize(("size", "strata"), [(100, "m"), (20, None)])
def test_rstar_gives_way_when_its_correction_is_large(size, strata):
    y, model = np.random.default_rng(0).normal(size=(size, 2)), pairs_model(size, strata)
    own = jw.fit(y, model=model, interest="s").interval()
    plain = jw.fit(y, model=model)
    other, named = plain.interval("s"), plain.interval("s", kind="rstar")
    assert (own.kind, other.kind, named.kind) == ("lr", "modified", "rstar")
    assert all("too large" in each.note for each in (own, other, named))
    assert tuple(other) == pytest.approx(tuple(own))
    assert tuple(own) == pytest.approx(exact_spread(y), rel=0.5 / size)


@pytest.mark.slow
@pytest.mark.parametrize("strata", ["m", None])
@pytest.mark.parametrize("size", [20, 60, 200])
def test_the_spread_of_pairs_has_the_right_tails(size, strata):
    """The limits are fixed multiples of the estimate, so one sample gives their tails exactly."""
    y = np.random.default_rng(size).normal(size=(size, 2))
    low, high = jw.fit(y, model=pairs_model(size, strata), interest="s").interval()
    squares = np.sum(np.diff(y) ** 2) / 2
    tails = chi2.sf(squares / low**2, size), chi2.cdf(squares / high**2, size)
    assert tails == pytest.approx((0.025, 0.025), abs=0.01)


@pytest.mark.slow
def test_a_study_gives_way_as_its_fits_do():
    """In complete samples, Cox and Reid's is the marginal likelihood of the spread."""
    design = jw.design(n=[3] * 40, shape=1.0, family="lognormal")
    study = jw.simulate(design, "cox-reid", 400)
    default = study.coverage(method="cox-reid", widths=False)
    assert default.kinds["lr"] > 390
    assert default == study.coverage(method="auto", widths=False)
    found = study.coverage(kind="lr", method="cox-reid", widths=False)
    variance = np.log(design.draw(400).time).reshape(400, 40, 3).var(axis=2, ddof=1).mean(axis=1)
    missed = 80 * (variance - 1 - np.log(variance)) > chi2.ppf(0.95, 1)
    tails = [np.mean(missed & (variance > 1)), np.mean(missed & (variance < 1))]
    assert [found.too_low.value, found.too_high.value] == pytest.approx(tails)


@pytest.mark.slow
def test_draws_do_not_spoil_rstar_where_the_range_moves():
    def terms(p, y):
        a = jnp.log1p(p["xi"] * (y - p["mu"]) / p["s"])
        return -jnp.log(p["s"]) - (1 + 1 / p["xi"]) * a - jnp.exp(-a / p["xi"])

    def level(p, hazard):
        return p["mu"] + p["s"] * jnp.expm1(-p["xi"] * jnp.log(hazard)) / p["xi"]

    def draw(p, key, y):
        return level(p, jax.random.exponential(key, y.shape))

    y = 10 + 2 * np.expm1(-0.15 * np.log(np.random.default_rng(1).exponential(size=40))) / 0.15
    fit = jw.fit(y, "mle", model=jw.model(terms, {"xi": 0.1, "s": 2.0, "mu": 10.0}, "s", draw))
    found = fit.interval(lambda p: level(p, -np.log(0.99)), kind="rstar")
    assert (found.kind, "range moves" in found.note) == ("rstar", True)
    assert tuple(found) == pytest.approx((17.15, 33.63), rel=0.03)  # by Fraser, Reid and Wu's r*


@pytest.mark.slow
def test_a_bootstrap_counts_the_resamples_without_failures():
    """Over a third have none. Their root is that of a likelihood whose supremum is 1."""
    fit = jw.fit(jw.sample([50, 100], [1, 0], count=[1, 999]), fixed={"shape": 2.0})
    found = fit.interval("scale", kind="bootstrap")
    assert fit.test("scale", found.low, kind="lr").statistic == pytest.approx(2, rel=0.01)
    assert "had no estimate" in found.note


@pytest.mark.parametrize(
    "kind",
    mark_cases(
        [
            "fixed-shape", "own-model", "own-law", "limited", "unlabelled-modes", "prior", "steps",
            "frailty", "repairs",
        ],
        quick=["fixed-shape", "own-model"],
        exhaustive=["unlabelled-modes", "frailty"],
    ),
)  # fmt: skip
def test_small_samples_of_other_models_have_answers_that_agree(kind):
    seen = Counter()
    assert list(search_model(kind, range(3), seen)) == []
    assert seen["fits"]


@pytest.mark.slow
@pytest.mark.exhaustive
def test_limits_and_tests_keep_to_one_branch_of_a_mixtures_profile():
    """A branch merges with a narrow one; r* meets another branch; a climb leaps to a spike."""
    assert list(search_model("mixture", [59, 284, 292], Counter())) == []


@pytest.mark.slow
def test_a_limit_is_found_beyond_a_spike_that_a_step_has_passed_over():
    data = KINDS["unlabelled-modes"].sample(np.random.default_rng(291))
    fit = jw.fit(data, model="competing")
    low, high = fit.interval("scale[0]", 0.8, "lr")
    assert low < fit.scale[0] < high
    assert fit.test("scale[0]", high, kind="lr").pvalue == pytest.approx(0.2)


@pytest.mark.slow
def test_rstar_gives_way_where_a_nuisance_parameter_runs_off():
    """Below the estimate of B10, q leaps to its limit, and r* there looks steady by chance."""
    data = KINDS["gengamma"].sample(np.random.default_rng(28))
    fit = jw.fit(data, family="gengamma")
    high = fit.interval(jw.quantile(0.1), 0.99).high
    found = fit.test(jw.quantile(0.1), high, kind="auto")
    assert (found.kind, found.pvalue) == ("lr", pytest.approx(0.01))


@pytest.mark.slow
def test_a_profile_is_followed_along_an_asymptote_whose_ridge_is_very_narrow():
    """It runs off to the power-function law, whose own profile gives these limits."""
    data = KINDS["exponentiated-weibull"].sample(np.random.default_rng(5))
    fit = jw.fit(data, family="exponentiated-weibull")
    band = fit.interval(jw.reliability([0.0135, 0.0625, 0.101, 0.195]))
    assert band.kind == "lr"

    def at_the_limit(reliability):
        """F(t) = (t/end)^power, with the end at the last failure."""
        end = data.time.max()
        power = np.log(1 - reliability) / np.log(0.0135 / end)
        return np.sum(np.log(power / data.time) + power * np.log(data.time / end))

    deviance = 2 * (fit.log_likelihood - at_the_limit(band.low[0]))
    assert deviance == pytest.approx(chi2.ppf(0.95, 1), abs=0.01)


@pytest.mark.slow
def test_a_default_band_falls_with_time_even_if_it_is_walds(monkeypatch):
    monkeypatch.setattr(Question, "_doubt", lambda *_: Doubt.UNSTEADY)
    fit = jw.fit(jw.sample([2, 7, 10], [1, 1, 0], count=[1, 1, 8]))
    target = jw.reliability(np.geomspace(1e-3, 1e4, 8))
    band, plain = (fit.interval(target, kind=kind) for kind in ("auto", "wald"))
    assert band.kind == "wald"
    assert (np.diff(plain.high) > 0).any()
    assert band.high == pytest.approx(np.minimum.accumulate(plain.high))
    assert band.low == pytest.approx(np.maximum.accumulate(plain.low[::-1])[::-1])
