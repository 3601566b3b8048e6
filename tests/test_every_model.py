"""Each feature, on each kind of model. A cell works, or is refused for a reason in the manual.

A cell that returns numbers is also compared with their recorded values. After an intended change,
`pytest tests/test_every_model.py -m "" --record-baseline` records them again.
"""

import functools
import json
import pickle
import re

import jax
import jax.numpy as jnp
import models
import numpy as np
import optax
import pytest
from laws import written
from matplotlib import pyplot
from scipy import stats
from support import DATA, EXHAUSTIVE, ROOT, SLOW, jit

import jweibull as jw

pytestmark = [
    pytest.mark.usefixtures("few_fits", "small_studies"),
    pytest.mark.filterwarnings("ignore::jweibull.AccuracyWarning"),
]
B10, SHAPE_AND_SCALE = jw.quantile(0.1), {"shape": 2.0, "scale": 1.0}
CRITICAL = stats.norm.isf(0.025)
BASELINE = DATA / "every-model.json"
# What `fit` is given; the true parameters; and the one that is asked about.
MODELS = {
    "weibull": ({}, SHAPE_AND_SCALE, "shape"),
    "fixed": ({"fixed": {"scale": 1.0}}, SHAPE_AND_SCALE, "shape"),
    "written": ({"family": "invweibull"}, {"shape": 3.0, "scale": 0.7}, "shape"),
    "without a scale": ({"family": "gompertz"}, {"shape": 2.0, "rate": 0.4}, "shape"),
    "gengamma": ({"family": "gengamma"}, SHAPE_AND_SCALE | {"q": 0.5}, "shape"),
    "threshold": ({"model": "threshold"}, {"threshold": 0.3, "shape": 2.5, "scale": 0.7}, "shape"),
    "limited": (
        {"model": "limited", "family": "weibull by hand"},
        {"fraction": 0.6, "shape": 3.0, "scale": 0.6},
        "shape",
    ),
    "mixture": (
        {"model": "mixture"},
        {"weights": [0.4, 0.6], "shape": [4.0, 7.0], "scale": [0.3, 1.1]},
        "shape[0]",
    ),
    "competing": ({"model": "competing"}, {"shape": [1.0, 4.0], "scale": [2.0, 1.1]}, "shape[0]"),
    "steps": ({}, {"shape": 2.0, "coefficients": [0.5, -0.6]}, "shape"),
    "frailty": ({"model": "frailty"}, SHAPE_AND_SCALE | {"variance": 1.0}, "shape"),
    "repairs": ({}, {"shape": 1.5, "scale": 1.0}, "shape"),
    "your own": (
        {
            "model": jw.model(
                models.normal, {"mean": 0.0, "variance": 1.0}, "variance", models.draw_normal
            )
        },
        {"mean": 1.0, "variance": 2.0},
        "variance",
    ),
}
# Under flat priors for the rest, these have no proper posterior.
PROPER = {"threshold": {"threshold": (0.1, 0.45)}, "limited": {"scale": (0.3, 1.2)}}
MOVING, LABELLED = "a threshold, whose support moves with it", "labelled modes"
NO_CDF = "a likelihood without a distribution function"
REFUSED = {
    **{
        ("threshold", each): MOVING for each in ("severini", "firth", "median", "cox-snell", "bias")
    },
    ("competing", "mps"): LABELLED,
    ("competing", "spacings"): LABELLED,
    **{
        ("frailty", each): "units that share a frailty"
        for each in (
            "severini",
            "firth",
            "median",
            "cox-snell",
            "bias",
            "mps",
            "spacings",
            "forecast",
        )
    },
    ("repairs", "mps"): NO_CDF,
    ("repairs", "spacings"): NO_CDF,
    ("your own", "mps"): NO_CDF,
    ("your own", "spacings"): NO_CDF,
}


# What their designs add, which a batch of bare times cannot hold.
STRUCTURES = {
    "steps": {"covariates": {"x": jw.steps([0.7, 1.0], [0, 1, 2])}},
    "frailty": {"cluster": 4},
}


def _fleet():
    generator = np.random.default_rng(0)
    ends = generator.uniform(1, 3, 30)
    system = np.repeat(np.arange(30), generator.poisson(ends**1.5))
    times = ends[system] * generator.power(1.5, len(system))
    return jw.repairs(times, system=system, end=dict(enumerate(ends)))


class Case:
    def __init__(self, name):
        self.name, self.where = (
            name,
            {"covariates": STRUCTURES[name]["covariates"]} if name == "steps" else {},
        )
        self.options, self.params, self.target = MODELS[name]
        if (family := self.options.get("family")) in ("invweibull", "weibull by hand"):
            self.options = self.options | {"family": written(family.removesuffix(" by hand"))}
        self.design = self.designed()
        self.draws = self.design.draw(8, seed=1)
        self.data = _fleet() if name == "repairs" else self.draws[0]
        self.fit = self.fitted("mle")
        self.place = self.fit.parameter_names.index(self.target)
        self.value, self.error = (
            self.estimate(self.fit),
            self.fit.covariance[self.place, self.place] ** 0.5,
        )

    def designed(self):
        test = {"n": 80, "cutoff": 1.3} | STRUCTURES.get(self.name, {})
        test = {"data": _fleet()} if self.name == "repairs" else test
        test = test if isinstance(self.options.get("model", ""), str) else {"data": np.zeros(40)}
        return jw.design(params=self.params, **test, **self.options)

    def fitted(self, method, data=None):
        return jw.fit(
            self.data if data is None else data, method, interest=self.target, **self.options
        )

    def estimate(self, fit):
        return np.hstack([np.ravel(each) for each in fit.params.values()])[self.place]


case_of = functools.cache(Case)


def by_method(case, method):
    estimate = case.estimate(case.fitted(method))
    shift = (estimate - case.value) / case.error
    # With one free parameter there is nothing to adjust for. The profile of repairs is conditional.
    is_exact = case.name == "fixed" and method.startswith(("cox-reid", "severini"))
    if is_exact or (case.name, method) == ("repairs", "severini"):
        assert shift == pytest.approx(0, abs=1e-6)
    else:
        assert 1e-4 < abs(shift) < 1.5
    if method in ("firth", "cox-snell"):  # both remove the first-order bias
        bias = np.hstack([np.ravel(each) for each in case.fit.bias.values()])[case.place]
        assert shift == pytest.approx(-bias / case.error, abs=0.3)
    return [estimate]


def bayes(case):
    """With much data and a prior that agrees with them, the posterior is near the likelihood."""
    size = case.error / case.value
    ranges = {case.target: tuple(case.value * np.exp([-8 * size, 8 * size]))}
    ranges |= PROPER.get(case.name, {})
    found = case.fitted(jw.method("bayes", prior=ranges)).interval()
    assert abs(found.estimate - case.value) < case.error
    assert 1.5 < (found.high - found.low) / case.error < 6
    return [found.estimate, *found]


def by_kind(case, kind):
    options = {"kind": kind, "draws": 99 if kind == "bootstrap" else None}
    limits = np.array(case.fit.interval(**options))
    if kind in ("wald", "robust"):
        matrix = case.fit.covariance if kind == "wald" else case.fit.robust_covariance
        offsets = CRITICAL * matrix[case.place, case.place] ** 0.5 * np.array([-1, 1])
        is_positive = case.name != "without a scale"  # Gompertz's shape may be any number
        expected = (
            case.value * np.exp(offsets / case.value) if is_positive else case.value + offsets
        )
        assert limits == pytest.approx(expected, rel=1e-6)
    elif kind in ("lr", "widened"):  # for a fit by maximum likelihood they are the same
        for limit in limits:
            fixed = {case.target: limit} | case.fit.fixed
            restricted = jw.fit(case.data, "mle", **case.options | {"fixed": fixed})
            deviance = 2 * (case.fit.log_likelihood - restricted.log_likelihood)
            assert deviance == pytest.approx(CRITICAL**2, rel=1e-5)
    else:
        shifts = (limits - case.fit.interval(kind="lr")) / case.error
        assert np.abs(shifts).max() > 1e-3
        if kind == "spacings":  # it is about the estimate of that method, and not the MLE
            assert limits[0] < case.estimate(case.fitted("mps")) < limits[1]
        else:
            assert np.abs(shifts).max() < 1.5
        for limit in limits if kind != "bootstrap" else ():
            assert case.fit.test(case.target, limit, kind=kind).pvalue == pytest.approx(0.05, 1e-4)
    return limits.tolist()


def printed(case):
    line = re.search(
        rf"(?m)^{re.escape(case.target)} +(\S+)", str(pickle.loads(pickle.dumps(case.fit)))
    )
    assert float(line[1]) == pytest.approx(case.value, rel=0.005)


def adjustment(case):
    found = case.fitted(lambda point: -point.log_det_information / 2)
    assert found.estimate == pytest.approx(case.fitted("cox-reid").estimate)


def estimator(case):
    assert case.fitted(
        jw.estimator(lambda data: jnp.asarray(case.value))
    ).log_likelihood == pytest.approx(case.fit.log_likelihood)
    assert case.fitted(jw.estimator(lambda data: case.fit.params)).estimate == pytest.approx(
        case.value
    )


def influence(case):
    """Its squares add up to the sandwich."""
    squares = np.sum(case.fit.influence() ** 2)
    assert squares == pytest.approx(case.fit.robust_covariance[case.place, case.place])


def bias(case):
    moved = case.value - case.estimate(case.fitted("cox-snell"))
    found = np.hstack([np.ravel(each) for each in case.fit.bias.values()])[case.place]
    assert found == pytest.approx(moved, abs=0.25 * case.error)


def joint_tests(case):
    """That two parameters have their true values; or one, since your own model must keep one."""
    true = np.hstack([np.ravel(each) for each in case.design.params.values()])
    names = case.fit.parameter_names
    null = {names[at]: true[at] for at in range(len(names)) if names[at] not in case.fit.fixed}
    null = dict(list(null.items())[-2 if hasattr(case.data, "failed") else -1 :])
    held = jw.fit(case.data, "mle", **case.options | {"fixed": null | case.fit.fixed})
    plain = case.fit.test(null, kind="lr")
    assert plain.statistic == pytest.approx(2 * (case.fit.log_likelihood - held.log_likelihood))
    pvalues = [case.fit.test(null, kind=kind).pvalue for kind in ("score", "skovgaard", "bartlett")]
    assert pvalues == pytest.approx([plain.pvalue] * 3, abs=0.3)
    return pvalues


def own_pivot(case):
    found = case.fit.interval(level=0.5, kind=lambda point: point.signed_root)
    assert found == pytest.approx(case.fit.interval(level=0.5, kind="lr"))


def pure(case):
    options = dict(case.options)
    with jax.enable_x64(True):
        data = case.data
        if hasattr(data, "failed"):
            data = jw.pure.sample(data, family=options.pop("family", "weibull"))
        found = jit(lambda data: jw.pure.estimate(data, interest=case.target, **options))(data)
        options.pop("fixed", None)
        height = jit(lambda p: jw.pure.log_likelihood(data, p, **options))(found.params)
    assert [found.estimate, height] == pytest.approx([case.value, case.fit.log_likelihood])


def check(case):
    def formula(data, params):
        if not hasattr(data, "failed"):
            return models.normal(params, data).sum()
        return jw.fit(data, **case.options | {"fixed": params}).log_likelihood

    assert jw.check(formula, case.design, "log_likelihood", samples=2)


def study(case):
    found = jw.simulate(case.design, "mle", 8, seed=1, interest=case.target, keep=True)["mle"]
    assert found.estimates[0] == pytest.approx(case.value, rel=1e-5)


def tune(case):
    def tilted(point, c):
        return c * point.interest

    how = {"replicates": 20, "optimizer": optax.sgd(1.0), "steps": 1}
    first, second = jw.tune(tilted, 0.0, case.design, interest=case.target, **how).history
    assert second < first


def precision(case):
    found = jw.plan.precision(case.design, case.target, replicates=0)
    assert 0.4 < found.se / (case.error / case.value) < 2.5
    return [found.se]


def plots(case):
    pictures = ["likelihood", "probability", "survival", "hazard"]
    for name in pictures if hasattr(case.data, "failed") else pictures[:1]:
        options = {"kind": "wald"} if name in pictures[1:3] else {}
        assert getattr(jw.plots, name)(case.fit, **options).lines
    pyplot.close("all")


def predictions(case):
    time = case.fit.quantile(0.1, **case.where)
    assert case.fit.reliability(time, **case.where) == pytest.approx(0.9)
    low, high = case.fit.interval(B10, **case.where)
    assert low < time < high
    return [low, time, high]


def forecast(case):
    found, left = case.fit.forecast(0.2, draws=100), case.data.units - case.data.failures
    assert found.expected == pytest.approx(
        left * (1 - case.fit.reliability(0.2, age=1.3, **case.where))
    )
    assert found.low - 1 <= found.expected <= found.high + 1


def replacement(case):
    where = {"covariates": [0.0]} if case.where else {}
    found, ages = case.fit.replacement(1, 10, kind="wald", **where), np.linspace(0.05, 2, 40)
    assert found.cost_rate <= found.cost(ages).min()
    assert found.interval.low <= found.age <= found.interval.high


def goodness_of_fit(case):
    test = case.fit.goodness_of_fit(draws=99)
    assert 0.02 < test.pvalue <= 1
    return [test.statistic, test.pvalue]


def batch(case):
    """A batch has no labels."""
    found = jw.fit_batch(case.draws.time, case.draws.failed, **case.options)
    one = jw.fit(jw.sample(case.draws.time[0], case.draws.failed[0]), "mle", **case.options)
    for name, value in one.params.items():
        np.testing.assert_allclose(found.params[name][0], value, rtol=1e-6)


def groups(case):
    """Two copies of a sample share their shape."""
    twice = {name: np.tile(getattr(case.data, name), 2) for name in ("time", "failed")}
    mode = (
        None
        if case.data.mode is None
        else [each if each >= 0 else None for each in case.data.mode] * 2
    )
    data = jw.sample(**twice, group=np.repeat(["a", "b"], 80), mode=mode)
    found = jw.fit(data, "mle", **case.options)
    assert found.log_likelihood == pytest.approx(2 * case.fit.log_likelihood)
    assert found.test_equal_shapes(kind="lr").statistic == pytest.approx(0, abs=1e-6)
    for target, even in (jw.ratio(B10, group=("a", "b")), 1), (jw.outlives(group=("a", "b")), 0.5):
        if not found.fixed:
            compared = found.interval(target, kind="wald")
            assert compared.low < even < compared.high
            assert compared.estimate == pytest.approx(even, rel=1e-5)
    data = jw.sample(**twice, covariates={"x": np.repeat([3.0, 5.0], 80)}, mode=mode)
    found = jw.fit(data, "mle", **case.options | {"fixed": None})
    assert found.test_coefficients(kind="lr").statistic == pytest.approx(0, abs=1e-6)


METHODS = ("cox-reid", "severini", "severini-empirical", "firth", "median", "cox-snell", "mps")
KINDS = ("rstar", "lr", "wald", "robust", "widened", "bootstrap", "spacings")
GENERAL = (
    bayes,
    printed,
    adjustment,
    estimator,
    influence,
    bias,
    joint_tests,
    own_pivot,
    pure,
    check,
    study,
    tune,
    precision,
    plots,
)
OF_LIFETIMES = (predictions, forecast, replacement, goodness_of_fit, batch, groups)
FEATURES = {
    **{name: functools.partial(by_method, method=name) for name in METHODS},
    **{name: functools.partial(by_kind, kind=name) for name in KINDS},
    **{feature.__name__: feature for feature in GENERAL + OF_LIFETIMES},
}
QUICK = ("cox-snell", "mps", "rstar", "estimator", "study", "goodness_of_fit")
# Each is of other data than the model has, and the model's own tests have its counterpart.
LEFT_OUT = {
    "your own": OF_LIFETIMES,
    "repairs": (*OF_LIFETIMES, pure, check, study, precision, tune),
    "steps": (batch, groups),
    "frailty": (batch, groups, influence),
}
_OF_LARGER_MODELS = ("bootstrap", "bayes", "joint_tests", "tune")
_OF_STRUCTURES = ("bootstrap", "joint_tests", "check", "tune", "precision", "plots")
# The cells that take longest to compile.
EXHAUSTIVE_CELLS = {
    "without a scale": (
        "cox-reid", "firth", "median", "bootstrap", "adjustment", "influence", "joint_tests",
        "pure", "tune",
    ),
    "gengamma": (
        *_OF_LARGER_MODELS, "cox-reid", "median", "adjustment", "influence", "study", "forecast",
        "goodness_of_fit", "batch",
    ),
    "threshold": (*_OF_LARGER_MODELS, "plots"),
    "limited": ("bayes", "tune"),
    "mixture": _OF_LARGER_MODELS,
    "competing": _OF_LARGER_MODELS,
    "steps": _OF_STRUCTURES,
    "frailty": _OF_STRUCTURES,
}  # fmt: skip


def get_marks(model, feature):
    if model == "written" and feature in QUICK:
        return []
    return EXHAUSTIVE if feature in EXHAUSTIVE_CELLS.get(model, ()) else SLOW


CELLS = [
    pytest.param(model, name, marks=get_marks(model, name))
    for model in MODELS
    for name, feature in FEATURES.items()
    if feature not in LEFT_OUT.get(model, ())
]


def record_baseline(cell, values):
    baseline = json.loads(BASELINE.read_text("utf-8")) | {cell: list(map(float, values))}
    rows = [f"{json.dumps(name)}: {json.dumps(baseline[name])}" for name in sorted(baseline)]
    BASELINE.write_text("{\n" + ",\n".join(rows) + "\n}\n", "utf-8")


@pytest.mark.parametrize(("model", "feature"), CELLS)
def test_a_cell_of_the_table(model, feature, pytestconfig):
    if (reason := REFUSED.get((model, feature))) is None:
        if (values := FEATURES[feature](case_of(model))) is not None:
            if pytestconfig.getoption("record_baseline"):
                record_baseline(f"{model}: {feature}", values)
            expected = json.loads(BASELINE.read_text("utf-8"))[f"{model}: {feature}"]
            assert values == pytest.approx(expected, rel=1e-5)
        return
    with pytest.raises(jw.DataError, match=reason):
        FEATURES[feature](case_of(model))
    assert reason in re.sub(r"\s+", " ", (ROOT / "docs" / "laws.md").read_text("utf-8"))
