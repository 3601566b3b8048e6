"""Calls of the public interface whose outputs were recorded from release 0.2.

`python tests/release/calls.py FILE` records them with whichever jweibull is installed.
"""

import functools
import json
import sys
import warnings

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy import stats

import jweibull as jw

B10 = jw.quantile(0.1)
CALLS = {}


def call(name, function, *arguments, **options):
    assert name not in CALLS, name
    CALLS[name] = functools.partial(function, *arguments, **options)


def plain(value):
    """What JSON can hold."""
    if hasattr(value, "pvalue"):
        return [plain(value.statistic), plain(value.pvalue), value.df, value.kind, value.note]
    if hasattr(value, "expected"):
        return [plain(value.expected), plain(value.low), plain(value.high), value.kind, value.note]
    if hasattr(value, "too_low"):
        return [plain(value.too_low), plain(value.too_high), value.kind, value.no_estimate]
    if hasattr(value, "side"):
        return [plain(value.low), plain(value.high), value.kind, value.note]
    if isinstance(value, dict):
        return {str(name): plain(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return np.asarray(value).tolist()


def get_recorded_kind(case):
    """The default kind of test in release 0.2."""
    return "auto" if fitted(case)._solution.irregularity()[0] else "lr"


def outcome(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jw.AccuracyWarning)
        try:
            return plain(CALLS[name]())
        except (jw.DataError, jw.NoEstimateError) as error:
            return type(error).__name__


def _samples():
    generator = np.random.default_rng(5)
    life = 40 * generator.weibull(1.7, 24)
    ends, x = generator.uniform(20, 90, 24), generator.normal(size=(24, 2))
    ordered, group = np.sort(life), np.repeat(["a", "b", "c"], 8)
    loaded, loads = life * np.exp(x @ [0.5, -0.3]), {"heat": x[:, 0], "load": x[:, 1]}
    looks = np.array([0, 15, 30, 45, 60, np.inf])
    cell = np.searchsorted(looks, life)
    early, late = 15 * generator.weibull(2.5, 30), 70 * generator.weibull(4, 30)
    weak, accident = generator.random(30) < 0.5, 150 * generator.weibull(0.7, 30)

    def censored(time, end, **options):
        return jw.sample(np.minimum(time, end), time <= end, **options)

    return {
        "complete": jw.sample(life),
        "type2": censored(life, ordered[14]),
        "type1": censored(life, 45.0),
        "multiple": censored(life, ends),
        "progressive": jw.sample([*ordered[:12], *ordered[[2, 6, 11]]], [1] * 12 + [0] * 3),
        "inspected": jw.interval_sample(looks[cell - 1], looks[cell]),
        "truncated": censored(life, 60.0, entry=np.minimum(life / 2, 8)),
        "groups": censored(life, 45.0, group=group),
        "complete groups": jw.sample(life, group=group),
        "idle group": censored(life, np.where(group == "c", 1.0, 50.0), group=group),
        "regression": censored(loaded, 60.0, covariates=loads),
        "shifted": jw.sample(20 + 3 * early),
        "steep": jw.sample(100 + 50 * generator.weibull(0.7, 20)),
        "levelling": censored(np.where(weak, 2 * early, np.inf), 80.0),
        "mixed": jw.sample(np.where(weak, early, late)),
        "modes": censored(
            np.minimum(late, accident),
            75.0,
            mode=np.where(np.minimum(late, accident) > 75, "", np.where(late < accident, "w", "a")),
        ),
        "no failures": jw.sample([500, 1000], [0, 0], count=[10, 12]),
        "normal": generator.normal(3, 2, 9),
    }


def normal(p, y):
    return stats.norm.logpdf(y, p["mean"], p["sd"])


def _normal_draw(p, key, y):
    return p["mean"] + p["sd"] * jax.random.normal(key, y.shape)


SAMPLES = _samples()
NORMAL = jw.model(normal, {"sd": 1.0, "mean": 0.0}, "sd", _normal_draw)
HERE = {"covariates": {"heat": 0.5, "load": -1.0}}
# The sample, the options of the fit, and where its predictions are.
PLAIN = {
    **{name: (name, {}, {}) for name in list(SAMPLES)[:7]},
    "groups": ("groups", {}, {"group": "b"}),
    "complete groups": ("complete groups", {}, {"group": "a"}),
    "idle group": ("idle group", {}, {"group": "c"}),
    "regression": ("regression", {}, HERE),
    "lognormal": ("type1", {"family": "lognormal"}, {}),
    "loglogistic": ("type2", {"family": "loglogistic"}, {}),
}
LARGER = {
    "threshold": ("shifted", {"model": "threshold"}, {}),
    "steep threshold": ("steep", {"model": "threshold"}, {}),
    "limited": ("levelling", {"model": "limited"}, {}),
    "limited at 1": ("complete", {"model": "limited"}, {}),
    "mixture": ("mixed", {"model": "mixture"}, {}),
    "competing": ("modes", {"model": "competing"}, {}),
    "gengamma": ("shifted", {"family": "gengamma"}, {}),
    "gengamma, running off": ("multiple", {"family": "gengamma"}, {}),
    "fixed shape": ("type1", {"fixed": {"shape": 2.0}}, {}),
    "fixed scale": ("type2", {"fixed": {"scale": 40.0}}, {}),
    "fixed slope": ("regression", {"fixed": {"heat": 0.4}, "family": "lognormal"}, HERE),
    "no failures": ("no failures", {"fixed": {"shape": 2.0}}, {}),
    "shape regression": ("regression", {"shape_covariates": ["heat"]}, HERE),
    "limited groups": ("groups", {"model": "limited", "fixed": {"fraction": 0.9}}, {"group": "a"}),
}
CASES = PLAIN | LARGER


@functools.cache
def fitted(case, method="auto"):
    sample, options, _ = CASES[case]
    if method == "auto" and case in ("groups", "idle group"):  # Type I; see the changelog
        method = "yang-lin"
    return jw.fit(SAMPLES[sample], method, **options)


def estimates(case, method):
    fit = fitted(case, method)
    return fit.params, fit.method, fit.log_likelihood, fit.aic


def interval(case, target, kind, **options):
    return fitted(case).interval(target, 0.9, kind, **CASES[case][2], **options)


def predictions(case):
    there = fitted(case).at(**CASES[case][2])
    return there.mean, there.quantile([0.05, 0.3]), there.reliability(25.0, age=5.0)


def of_interest(case):
    sample, options, place = CASES[case]
    fit = jw.fit(SAMPLES[sample], interest=B10, **options, **place)
    return fit.method, fit.estimate, fit.profile(fit.estimate * np.array([0.9, 1.1]))


for case in CASES:
    call(f"{case}: auto", estimates, case, "auto")
    call(f"{case}: covariance", lambda case=case: fitted(case).covariance)
    call(f"{case}: predictions", predictions, case)
    call(f"{case}: printed", lambda case=case: fitted(case).summary(**_at(case)).to_dict())
    call(
        f"{case}: test",
        lambda case=case: fitted(case).test(
            B10, 12.0, kind=get_recorded_kind(case), **CASES[case][2]
        ),
    )
    for kind in ("lr", "wald", "robust"):
        call(f"{case}: {kind}", interval, case, jw.reliability(25.0), kind)
for case in ("complete", "type2", "type1", "groups", "regression", "lognormal", "loglogistic"):
    for method in ("cox-reid", "severini", "firth", "median", "cox-snell", "unbiased"):
        call(f"{case}: {method}", estimates, case, method)
for case in ("multiple", "progressive", "inspected", "truncated"):
    for method in ("cox-reid", "severini-empirical"):
        call(f"{case}: {method}", estimates, case, method)
for method in ("mps", "lse", "als", "quantile", "simple", "menon", "ross", "fraser-reid"):
    call(f"complete: {method}", estimates, "complete", method)
for case in ("limited", "competing", "gengamma", "shape regression"):
    for method in ("cox-reid", "severini", "firth", "cox-snell", "mps"):
        call(f"{case}: {method}", estimates, case, method)
for case in ("type1", "progressive", "regression", "limited", "fixed slope"):
    call(f"{case}: interest", of_interest, case)
for case in ("type2", "multiple", "inspected", "groups", "limited", "steep threshold"):
    call(f"{case}: bootstrap", interval, case, B10, "bootstrap", draws=99)
for case in ("type2", "multiple", "regression", "limited", "fixed shape"):
    call(f"{case}: forecast", lambda case=case: fitted(case).forecast(10.0, draws=400))
for case in ("type1", "truncated", "regression"):
    call(f"{case}: influence", lambda case=case: fitted(case, "mle").influence())
    call(f"{case}: goodness", lambda case=case: fitted(case).goodness_of_fit(draws=99))
for case in ("threshold", "limited", "limited at 1", "gengamma", "shape regression"):
    call(f"{case}: plain", lambda case=case: fitted(case).test_plain(kind=get_recorded_kind(case)))
for case in ("type1", "lognormal", "threshold"):
    call(f"{case}: remaining", interval, case, jw.quantile(0.3, age=25), "auto")
    call(f"{case}: mean", interval, case, "mean", "wald")
    call(f"{case}: function", interval, case, lambda p: p.scale * p["shape"], "lr")
call("mixture: plain", lambda: fitted("mixture").test_plain(draws=19))
call("competing: incidence", interval, "competing", jw.incidence(50.0, "w"), "lr")
call("groups: equal shapes", lambda: fitted("groups").test_equal_shapes(kind="lr"))
call("regression: slopes", lambda: fitted("regression").test_coefficients("load", kind="lr"))
call("fixed slope: slopes", lambda: fitted("fixed slope").test_coefficients("load", kind="lr"))
call("compare", lambda: jw.compare(SAMPLES["multiple"], ["plain", "limited"]).table())


def _at(case):
    return HERE if CASES[case][2] is HERE else {}


def own_fit(method, **options):
    fit = jw.fit(SAMPLES["normal"], method, model=NORMAL, interest="sd", draws=500, **options)
    return fit.summary().to_dict(), fit.covariance, fit.interval(lambda p: p["mean"] / p["sd"])


for method in ("mle", "cox-reid", "severini", "severini-empirical", "firth", "median"):
    call(f"own: {method}", own_fit, method)
call("own: fixed", own_fit, "mle", fixed={"mean": 2.5})

X = np.linspace(-1, 1, 16)
DESIGNS = {
    "complete": {"n": 10, "shape": 2.0},
    "type2": {"n": [8, 12], "failures": [5, 6], "scale": [1, 3]},
    "type1": {"n": 20, "censored_fraction": 0.4, "family": "lognormal"},
    "random": {"n": 20, "censored_fraction": 0.4, "censoring": "random"},
    "uniform": {"n": 20, "censored_fraction": 0.4, "censoring": "uniform"},
    "progressive": {"n": 14, "removals": [1, 0, 2, 0, 0, 1, 0, 2]},
    "hybrid": {"n": 20, "failures": 10, "cutoff": 0.7, "stop": "first"},
    "inspected": {"n": 20, "inspections": [0.3, 0.6, 1, 2]},
    "truncated": {"n": 20, "entry": 0.2, "cutoff": 2.0},
    "regression": {"covariates": X, "coefficients": [1, 0.5], "censored_fraction": 0.2},
    "limited": {"n": 40, "model": "limited", "params": {"fraction": 0.6, "shape": 2}, "cutoff": 2},
    "threshold": {"n": 30, "model": "threshold", "params": {"threshold": 2, "shape": 3}},
    "competing": {"n": 30, "model": "competing", "params": {"shape": [4, 1], "scale": [6, 9]}},
    "fixed shape": {"n": 12, "fixed": {"shape": 2.0}, "failures": 6},
    "like a sample": {"data": SAMPLES["multiple"], "fixed": {"shape": 2}, "params": {"scale": 40}},
    "own": {"model": NORMAL, "params": {"sd": 2.0, "mean": 3.0}, "data": SAMPLES["normal"]},
}


@functools.cache
def study(name):
    options = {"interest": "sd"} if name == "own" else {}
    design = jw.design(**DESIGNS[name])
    return jw.simulate(design, ["mle", "auto"], 64, 3, scales=True, keep=True, **options)


def drawn(name):
    found = jw.design(**DESIGNS[name]).draw(3, seed=7)
    return found[2] if name == "own" else (found.lower[2], found.upper[2])


def replicates(name):
    return [(each.estimates[:8], each.statistics[:8], each.mse) for each in study(name).values()]


def labels(name):
    return repr(study(name).design), list(study(name).table()[0].items())[:4]


for name in DESIGNS:
    call(f"design {name}: samples", drawn, name)
    call(f"design {name}: replicates", replicates, name)
    call(f"design {name}: labels", labels, name)
    call(f"design {name}: others", lambda name=name: study(name)["mle"].coefficients[:4])
for name in ("complete", "type1", "random", "limited", "fixed shape"):
    call(f"design {name}: coverage", lambda name=name: study(name).coverage(B10, level=0.6))
for name in ("type2", "type1", "regression"):
    call(f"design {name}: se", lambda name=name: jw.plan.precision(study(name).design, None).se)


def misfit(**options):
    design = jw.design(**DESIGNS["type1"])
    found = jw.simulate(design, "mle", 16, interest=B10, keep=True, **options)
    return found.truth, found["mle"].estimates, found["mle"].statistics


def batch(method):
    drawn = jw.design(12, censored_fraction=0.3).draw(6)
    found = jw.fit_batch(drawn.time, drawn.failed, method)
    return found.shape, found.scale, found.status


def pure(name):
    with jax.enable_x64(True):
        data = jw.pure.sample(SAMPLES["type1"])
        if name != "estimate":
            return getattr(jw.pure, name)(data, 1.5, 3.6)
        return jax.grad(lambda t: jw.pure.estimate(data.replace(time=t), "cox-reid").shape)(
            jnp.asarray(data.time)
        )


def accelerated():
    plan = jw.plan.accelerated(
        use=50, highest=120, duration=183, units=300, shape=1.667, slope=0.726, failing=0.001,
        replicates=0,
    )  # fmt: skip
    return plan.units, round(plan.se, 5)


call("misfit: family", misfit, family="weibull")
call("misfit: fixed", misfit, fixed={"shape": 1.2})
for method in ("mle", "auto", "severini", "lse"):
    call(f"batch: {method}", batch, method)
for name in ("log_likelihood", "score", "expected_information", "estimate"):
    call(f"pure: {name}", pure, name)
call("plan: accelerated", accelerated)

if __name__ == "__main__":
    with open(sys.argv[1], "w", encoding="utf-8") as file:
        lines = (f"{json.dumps(name)}: {json.dumps(outcome(name))}" for name in CALLS)
        file.write("{\n" + ",\n".join(lines) + "\n}\n")
