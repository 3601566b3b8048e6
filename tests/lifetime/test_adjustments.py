"""Each generic adjustment against the papers' closed form."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import oracles
import pytest
from support import jit, random_sample

import jweibull as jw
from jweibull import pure
from jweibull.engine.profile import PURE, Profile
from jweibull.lifetime.data import packing
from jweibull.lifetime.laws.families import WEIBULL
from jweibull.lifetime.weibull.family_likelihood import FamilyLikelihood

pytestmark = pytest.mark.usefixtures("few_fits")
METHODS = ["cox-reid", "yang-xie", "yang-lin", "severini", "severini-empirical", "fraser-reid"]
SHAPES = np.array([0.6, 1.1, 1.9, 3.5])
SETTINGS = [("complete", 1), ("type2", 1), ("type1", 1), ("multiple", 1), ("type2", 2)]


@pytest.mark.parametrize(("scheme", "groups"), SETTINGS)
@pytest.mark.slow
def test_adjusted_profiles_equal_the_closed_forms_up_to_a_constant(scheme, groups, x64):
    left_out = {"yang-xie": groups > 1, "severini": scheme == "multiple"}
    methods = [name for name in METHODS if not left_out.get(name)]

    @jit
    def profiles(data):
        return jax.vmap(lambda b: [pure.profile(data, b, m) for m in ["mle", *methods]])(SHAPES)

    for seed in range(3):
        data = random_sample(scheme, seed, groups=groups)
        plain, *adjusted = np.array(profiles(pure.sample(data)))
        np.testing.assert_allclose(plain, [oracles.profile(data, b) for b in SHAPES], rtol=1e-12)
        for method, values in zip(methods, adjusted, strict=True):
            expected = [oracles.adjustment(method, data, b) for b in SHAPES]
            assert np.ptp(values - plain - expected) < 1e-7, method


def test_the_closed_form_scale_is_the_generic_solvers(x64):
    @jax.tree_util.register_dataclass
    @dataclasses.dataclass(frozen=True)
    class Generic(FamilyLikelihood):
        closed_form = False

    raw = packing.pack(random_sample("multiple", groups=3))

    def both(shape):
        likelihoods = [
            kind(rows=raw, family=WEIBULL).standardised() for kind in (FamilyLikelihood, Generic)
        ]
        return [
            Profile(each).restricted(jnp.log(shape), each.start()[0], PURE).offset
            for each in likelihoods
        ]

    values, slopes = jit(jax.vmap(lambda b: jax.jvp(both, (b,), (1.0,))))(SHAPES)
    np.testing.assert_allclose(*values, atol=1e-12)
    np.testing.assert_allclose(*slopes, atol=1e-11)


def test_cox_reid_depends_on_the_parametrisation():
    data = random_sample("complete")
    in_scale = jw.method("cox-reid", parametrisation=lambda log_scale, shape: jnp.exp(log_scale))

    def expected(shape):
        scale = oracles.scale(data.time, data.failed, shape)
        return oracles.profile(data, shape) - np.log(shape / scale)

    assert jw.fit(data, in_scale).shape == pytest.approx(oracles.maximise(expected), rel=1e-6)


def test_a_users_function_goes_where_a_name_does():
    def mine(point):
        return -0.5 * point.log_det_information - jnp.log(point.shape)

    data = random_sample("complete")
    fit = jw.fit(data, mine)
    assert fit.method == "mine"
    assert fit.shape == pytest.approx(jw.fit(data, "yang-xie").shape, rel=1e-10)


def test_a_changed_global_is_not_served_from_a_stale_program():
    charge = [0.0]

    def mine(point):
        return -charge[0] * jnp.log(point.shape)

    data = random_sample("complete")
    plain = jw.fit(data, mine).shape
    charge[0] = 2.0
    assert plain == pytest.approx(oracles.mle(data))
    assert jw.fit(data, mine).shape == pytest.approx(jw.fit(data, "yang-xie").shape)


@pytest.mark.parametrize(
    ("function", "remedy"),
    [
        (lambda point: -np.log(point.shape), "use jax.numpy"),
        (lambda point: 1.0 if point.shape > 1 else 0.0, "jnp.where"),
        (lambda point: point.scores, "point.sum adds over units"),
        (lambda point: None, "returned nothing"),
    ],
)
def test_a_bad_adjustment_is_told_what_to_change(function, remedy):
    with pytest.raises(jw.DataError, match=remedy):
        jw.fit(random_sample("complete"), function)


def test_cox_snell_removes_the_known_first_order_bias():
    fit = jw.fit(random_sample("complete", n=25), "cox-snell")
    assert 25 * (1 - fit.shape / fit.mle.shape) == pytest.approx(1.3795, abs=5e-5)


def test_firth_agrees_with_cox_snell_to_first_order():
    data = random_sample("complete", n=20_000)
    fit = jw.fit(data, "firth")
    assert 20_000 * (1 - fit.shape / fit.mle.shape) == pytest.approx(1.3795, rel=0.02)


def test_firth_gives_the_lognormal_its_known_root():
    # For 1/σ in a normal sample, the adjusted score vanishes at RSS/σ² = n − 5/2.
    data = random_sample("complete")
    squares = np.log(data.time).var() * 12
    assert jw.fit(data, "firth", "lognormal").shape == pytest.approx(np.sqrt(9.5 / squares))
