"""Laws from `jw.distribution`: against SciPy, published values, and the built-in Weibull."""

import dataclasses
import json
import pickle

import jax
import jax.numpy as jnp
import laws
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from laws import positive, written
from scipy import optimize, special, stats
from support import jit, load_reference_case, mark_cases, random_sample, real_file

import jweibull as jw
from jweibull.cli.main import main
from jweibull.runtime import compiling, kernels

pytestmark = [
    pytest.mark.usefixtures("few_fits", "small_studies"),
    pytest.mark.filterwarnings("ignore::jweibull.AccuracyWarning"),
]
B10, slow = jw.quantile(0.1), pytest.mark.slow
NAMED = {
    "exponential": lambda scale: stats.expon(scale=scale),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "gompertz": lambda shape, rate: stats.gompertz(rate / shape, scale=1 / shape),
    "burr": lambda c, k, scale: stats.burr12(c, k, scale=scale),
    "lomax": lambda shape, scale: stats.lomax(shape, scale=scale),
    "exponentiated-weibull": lambda shape, power, scale: stats.exponweib(power, shape, scale=scale),
    "frechet": lambda shape, scale: stats.invweibull(shape, scale=scale),
    "birnbaum-saunders": lambda shape, scale: stats.fatiguelife(shape, scale=scale),
    "inverse-gaussian": lambda mean, shape: stats.invgauss(mean / shape, scale=shape),
}
TRUTHS = {"gompertz": (0.05, 0.01), "inverse-gaussian": (30, 50), "exponential": (30,)}


@pytest.mark.parametrize(
    "name", [pytest.param(each, marks=() if each in TRUTHS else slow) for each in NAMED]
)
def test_a_named_law_has_scipys_maximum_in_any_unit_of_time(name):
    twin = NAMED[name]
    true = twin(*TRUTHS.get(name, (1.5, 1.5, 30)[-twin.__code__.co_argcount :]))
    life = true.ppf((np.arange(30) + 0.5) / 30)
    time, failed = np.minimum(life, life[-3]), life < life[-3]
    fit = jw.fit(jw.sample(time, failed), family=name)
    found = np.array(list(fit.params.values()))

    def height(logs):
        law = twin(*np.exp(logs))
        return np.where(failed, law.logpdf(time), law.logsf(time)).sum()

    assert list(fit.params) == list(twin.__code__.co_varnames)
    assert fit.log_likelihood == pytest.approx(height(np.log(found)), rel=1e-10)
    assert -optimize.minimize(lambda at: -height(at), np.log(found)).fun < fit.log_likelihood + 1e-8
    law = twin(*found)
    assert [*fit.quantile([0.01, 0.9]), fit.mean] == pytest.approx(
        [*law.ppf([0.01, 0.9]), law.mean()], rel=1e-6
    )
    assert fit.to_scipy().cdf(20) == pytest.approx(law.cdf(20))
    again = jw.fit(jw.sample(time * 1e-7, failed), family=name)
    assert again.quantile(0.1) == pytest.approx(1e-7 * fit.quantile(0.1), rel=1e-7)


def test_the_command_line_takes_a_named_law(tmp_path):
    (tmp_path / "lives.csv").write_text("hours\n3\n5\n9\n23\n", "utf-8")
    words = ["fit", str(tmp_path / "lives.csv"), "--family", "exponential", "--json"]
    shown = json.loads(CliRunner().invoke(main, words, catch_exceptions=False).output)
    (line, *_), limits = shown["estimates"], 80 / stats.chi2.ppf([0.975, 0.025], 8)
    assert [line["estimate"], line["low"], line["high"]] == pytest.approx([10, *limits])


PUBLISHED_CASES = [
    "a-burr-endosulfan", "a-lomax-endosulfan", "a-gamma-ovarian", "a-gamma-groundbeef",
    "a-gompertz-ovarian", "a-expweibull-carbone", "a-burr-veteran", "a-lindley-veteran",
    "a-invweibull-carbone", "a-genexp-bearings23", "a-bs-relief20", "a-invgauss-repair46",
    "a-lindley-bank", "a-genexp-plasma-progressive-interval", "b-coxsnell-lindley",
    "b-coxsnell-invgauss", "b-coxsnell-loglogistic", "b-coxsnell-gamma", "b-coxsnell-lomax",
    "b-coxsnell-weibull", "b-coxsnell-invweibull", "b-coxsnell-bs", "b-coxsnell-gpd",
]  # fmt: skip


@slow
@pytest.mark.parametrize("case_id", PUBLISHED_CASES)
def test_a_published_case(case_id):
    case = load_reference_case(case_id)
    part, *words = case_id.split("-")
    if part == "b":
        law = written(words[1].replace("lomax", "lomax by rate"))
        found = jw.design(case["data"]["n"], family=law, params=case["data"]["at"]).bias
        assert found == pytest.approx(case["expected"]["bias"], rel=1e-7, abs=1e-10)
        return
    table = pd.read_csv(real_file(f"../reference/laws/data/{case['data']}"))
    if "lower" in table:
        ends = [*table.lower, *table.upper], [*table.upper, *table.upper * np.inf]
        data = jw.interval_sample(*ends, count=[*table.failed, *table.removed_at_upper])
    else:
        data = jw.sample(table.iloc[:, 0], table.get("status"))
    fit, expected = jw.fit(data, family=written(words[0])), case["expected"]
    assert fit.params == pytest.approx(expected["mle"], rel=1e-8)
    errors = {name: getattr(fit, f"{name}_se") for name in fit.params}
    assert errors == pytest.approx(expected["se_observed"], rel=1e-5)
    assert fit.log_likelihood == pytest.approx(expected["log_likelihood"], abs=1e-6)


@pytest.mark.slow
def test_the_bias_of_a_law_given_by_its_density_is_the_closed_form():
    design = jw.design(46, family=written("invgauss"), params={"mu": 3.6, "lambda": 1.7})
    assert design.bias == pytest.approx({"mu": 0, "lambda": 3 * 1.7 / 46}, abs=1e-8)
    expected = np.diag([46 * 1.7 / 3.6**3, 23 / 1.7**2])
    np.testing.assert_allclose(design.information, expected, rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize("family", ["weibull", pytest.param("written", marks=slow)])
def test_a_progressive_samples_bias_and_information(family):
    """Viveros and Balakrishnan's (1994) sample; the values are by SciPy's quadrature."""
    family, removals = (
        written("weibull") if family == "written" else family,
        [0, 0, 3, 0, 3, 0, 0, 5],
    )
    times = [0.19, 0.78, 0.96, 1.31, 2.78, 4.85, 6.5, 7.35]
    fit = jw.fit(jw.sample(times * 2, [1] * 8 + [0] * 8, count=[1] * 8 + removals), "mle", family)
    design = jw.design(19, removals=removals, family=family, params=fit.params)
    for found in (fit.bias, design.bias):
        assert found == pytest.approx({"shape": 0.1856544305, "scale": -0.5936407266})
    errors = np.sqrt(np.diag(np.linalg.inv(design.information)))
    assert errors == pytest.approx([0.2864792462, 3.708081357])


SCHEMES = {
    "complete": {},
    "type2": {"failures": 10},
    "type1": {"cutoff": 45.0},
    "random": {"censored_fraction": 0.3, "censoring": "random"},
    "progressive": {"removals": [1, 0, 0] * 4},
    "hybrid": {"failures": 10, "cutoff": 42.0, "stop": "last"},
    "progressive hybrid": {"removals": [1, 0, 0] * 4, "cutoff": 50.0, "stop": "first"},
    "inspected": {"inspections": [15, 30, 45, 60]},
    "truncated": {"entry": 10.0, "cutoff": 60.0},
    "groups": {"n": [8, 8], "failures": 6},
    "regression": {"n": [9, 9, 9], "covariates": [0, 1, 2], "cutoff": 50.0},
}


@pytest.mark.parametrize(
    "scheme",
    mark_cases(SCHEMES, exhaustive=SCHEMES.keys() - {"type1", "random", "progressive"}),
)
def test_a_users_weibull_is_the_built_in_one(scheme):
    """A method that depends on the parametrisation is given the built-in one's."""
    data = jw.design(**{"n": 16} | SCHEMES[scheme], shape=2.0, scale=40.0).draw(1, seed=2)[0]
    for method in (
        "severini",
        "severini-empirical",
        "median",
        "mps",
        "cox-reid",
        "firth",
        "cox-snell",
    ):
        law = written("weibull in logs" if method[:3] in ("cox", "fir") else "weibull")
        ours, yours = (jw.fit(data, method, family).shape for family in ("weibull", law))
        assert yours == pytest.approx(ours, rel=1e-6), method
    ours, yours = (jw.fit(data, "mle", family) for family in ("weibull", written("weibull")))
    place = {"covariates": [0.5]} if scheme == "regression" else {}
    for kind in ("rstar", "lr", "wald", "robust", "widened", "spacings", "bootstrap"):
        how = {"kind": kind, "draws": 99 if kind == "bootstrap" else None}
        for target, where in (("shape", {}), (B10, place)):
            one, other = (each.interval(target, **how, **where) for each in (ours, yours))
            np.testing.assert_allclose(other, one, rtol=1e-5, err_msg=kind)
            assert other.kind == one.kind


@slow
def test_any_one_of_the_three_functions_gives_the_same_law():
    def log_cdf(p, t):
        return jnp.log(-jnp.expm1(laws.weibull(p, t)))

    def log_density(p, t):
        return jnp.log(-p["shape"] * laws.weibull(p, t) / t) + laws.weibull(p, t)

    data = jw.interval_sample(
        [0, 4, 9, 12, 20, 30], [5, 4, 15, 12, np.inf, 30], entry=[0] * 5 + [8]
    )
    expected = pytest.approx(jw.fit(data, "mle").params, rel=1e-8)
    for function in (log_cdf, log_density):
        law = jw.distribution(**{function.__name__: function}, **positive("shape", "scale"))
        assert jw.fit(data, family=law).params == expected


def test_a_law_is_taken_as_it_is_now_and_can_be_pickled():
    power = [1.0]
    law = jw.distribution(lambda p, t: -((t / p["scale"]) ** power[0]), {"scale": 1.0})
    data = jw.sample([3, 4])
    first, power[0] = jw.fit(data, family=law), 2.0
    second = pickle.loads(pickle.dumps(jw.fit(data, family=law)))
    assert [first.scale, second.scale, second.quantile(1 - np.exp(-1))] == pytest.approx(
        [3.5, 12.5**0.5, 12.5**0.5]
    )


def density(p, t):
    return jnp.log(p["shape"] / t) + jnp.log(-laws.weibull(p, t)) + laws.weibull(p, t)


@pytest.mark.parametrize(
    ("functions", "message"),
    [
        ({"log_survival": lambda p, t: -laws.weibull(p, t)}, "rises"),
        ({"log_survival": lambda p, t: jnp.log(-jnp.expm1(laws.weibull(p, t)))}, "rises"),
        ({"log_survival": lambda p, t: laws.weibull(p, t) - 0.5}, "does not start at 1"),
        ({"log_survival": lambda p, t: jnp.exp(laws.weibull(p, t))}, "does not start at 1"),
        (
            {
                "log_survival": laws.weibull,
                "log_density": lambda p, t: density(p, t) - jnp.log(p["shape"]),
            },
            "disagrees",
        ),
        ({"log_density": lambda p, t: density(p, t) + jnp.log(2)}, "integrates to 2"),
        ({"log_survival": lambda p, t: -((t * p["scale"]) ** p["shape"])}, "not a scale of time"),
        ({"log_survival": lambda p, t: jnp.log(-p["shape"]) * t / p["scale"]}, "NaN"),
        ({"log_survival": lambda p, t: -t / p["scael"]}, "unknown name 'scael'"),
        ({"log_survival": lambda p, t: -np.sqrt(t)}, "cannot be traced"),
        ({}, "give a function"),
    ],
)
def test_what_is_no_law_is_refused(functions, message):
    with pytest.raises(jw.DataError, match=message):
        jw.distribution(**functions, **positive("shape", "scale"))


def test_data_outside_the_laws_range_are_named():
    law = jw.distribution(log_cdf=lambda p, t: p["a"] * jnp.log(jnp.minimum(t, 1)), **positive("a"))
    assert jw.fit(jw.sample([0.2, 0.5]), family=law).a == pytest.approx(-2 / np.log(0.1))
    with pytest.raises(jw.DataError, match=r"at t = 3.*range"):
        jw.fit(jw.sample([0.2, 0.5, 3]), family=law)


@pytest.mark.slow
def test_a_law_that_runs_off_towards_a_simpler_one_says_so():
    data = random_sample("complete")
    with pytest.raises(jw.NoEstimateError, match=r"'k' runs to infinity.*simpler"):
        jw.fit(data, family="burr")
    found = jw.fit_batch([data.time], family="burr")
    assert np.isnan(found.k[0])
    assert found.status[0] == jw.Status.NO_MAXIMUM


def test_jaxs_own_incomplete_gamma_points_to_ours():
    def log_survival(p, t):
        return jnp.log(jax.scipy.special.gammaincc(p["shape"], t / p["scale"]))

    with pytest.raises(jw.DataError, match=r"jw\.special\.log_gammaincc"):
        jw.fit(
            random_sample("type1"),
            family=jw.distribution(log_survival, **positive("shape", "scale")),
        )


def test_the_special_functions_and_their_higher_derivatives(x64):
    a, x = np.meshgrid([0.02, 1.0, 2.5, 300.0], [1e-5, 0.9, 3.0, 310.0])
    seen = special.gammainc(a, x) > 0
    below, above = jit(lambda: (jw.special.log_gammainc(a, x), jw.special.log_gammaincc(a, x)))()
    np.testing.assert_allclose(np.exp(below)[seen], special.gammainc(a, x)[seen], rtol=1e-10)
    np.testing.assert_allclose(np.exp(above), special.gammaincc(a, x), rtol=1e-10)
    found = jit(jw.special.log_betainc)(a[:3], 3.0, x[:3] / 4)
    np.testing.assert_allclose(np.exp(found), special.betainc(a[:3], 3.0, x[:3] / 4), rtol=1e-10)
    grad = jax.jacfwd  # these values are mpmath's
    assert jit(grad(grad(grad(jw.special.log_gammaincc))))(2.5, 3.0) == pytest.approx(
        0.25233128140432
    )
    assert jit(grad(grad(grad(jw.special.log_betainc, 2), 1)))(2.5, 3.0, 0.5) == pytest.approx(
        -0.24221663143736
    )


def test_plans_take_a_law():
    law, goal = written("weibull in logs"), {"reliability": 0.9, "time": 100, "shape": 1.5}
    for test in ({"duration": 48}, {"units": 20, "failures": 1}):
        ours, yours = (
            jw.plan.demonstration(**goal, **test, family=each) for each in ("weibull", law)
        )
        assert [yours.units, yours.duration, yours.passes] == pytest.approx(
            [ours.units, ours.duration, ours.passes]
        )
    plan = jw.plan.demonstration(reliability=0.9, time=100, duration=200, family="exponential")
    assert plan.units == np.ceil(np.log(0.05) / np.log(0.81))


@slow
def test_an_accelerated_plan_takes_a_law():
    test = {
        "use": 50,
        "highest": 120,
        "duration": 183,
        "units": 300,
        "failing": [0.001, 0.9],
        "replicates": 0,
    }
    ours, yours = (
        jw.plan.accelerated(**test, shape=1.7, family=each)
        for each in ("weibull", written("weibull"))
    )
    assert [*yours.stresses, yours.se] == pytest.approx([*ours.stresses, ours.se], rel=1e-4)
    gompertz = jw.plan.accelerated(**test, family="gompertz", params={"shape": 0.01})
    assert gompertz.precision.se == pytest.approx(gompertz.se, rel=0.01)


@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("burr", {"c": 2.0, "k": 0.3, "scale": 5.0}),
        ("invweibull", {"shape": 3.0, "scale": 0.7}),
        ("gompertz", {"shape": -0.5, "rate": 0.4}),  # which never reaches a hazard of 0.8
        ("gpd", {"xi": -0.4, "sigma": 2.0}),
    ],
)
def test_a_law_that_uses_its_time_once_has_the_quantiles_of_a_search(name, params, x64):
    law, hazards = written(name), jnp.array([1e-12, 1e-3, 0.7, 3.0, 30.0])
    searched = dataclasses.replace(law, outline=law.outline._replace(has_inverse=False))
    assert law.outline.has_inverse
    assert not written("lindley").outline.has_inverse
    p = {key: jnp.asarray(value) for key, value in params.items()}
    np.testing.assert_allclose(*(jit(each.time_at)(p, hazards) for each in (law, searched)), 1e-9)


@pytest.mark.slow
def test_the_search_for_a_limit_of_a_law_with_a_quadrature_is_never_compiled_whole(monkeypatch):
    """That would take minutes, and gigabytes."""
    monkeypatch.setattr(kernels, "HOSTED_SEARCHES", 0)
    monkeypatch.setattr(compiling.PROGRAMS, "_known", {})
    low, high = jw.fit(jw.sample([3, 5, 9, 20]), family="gamma").interval(kind="lr")
    assert 0 < low < high
    names = {program._name[0] for program in compiling.PROGRAMS._known.values()}
    assert {name.rpartition(".")[2] for name in names} & {"_climb", "_limit"} == {"_climb"}


def test_a_mean_that_does_not_exist_is_infinite_even_where_the_tails_slope_overflows():
    burr = jw.distribution(
        lambda p, t: -p["k"] * jnp.log1p((t / p["scale"]) ** p["c"]),
        {"c": 1.0, "k": 1.0, "scale": 1.0},
        positive=["c", "k"],
    )
    data, generator = jw.sample([1, 2, 3, 4]), np.random.default_rng(0)
    for log_c, power in generator.uniform([-0.5, 0.1], [2, 0.95], (40, 2)):
        fixed = {"c": np.exp(log_c), "k": power / np.exp(log_c), "scale": 2.0}
        assert jw.fit(data, family=burr, fixed=fixed).mean == np.inf
