"""A user's function means the same in a fit, a batch and a study."""

import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax
from jax.scipy.special import logsumexp

import jweibull as jw
from jweibull.engine.methods import trace_adjustment
from jweibull.engine.point import is_smooth
from jweibull.errors import TraceError
from jweibull.numerics.roots import Outcome, maximise
from jweibull.runtime.blocks import Blocking, map_blocks
from jweibull.runtime.traced import Traced
from jweibull.studies.scope import Scope

pytestmark = pytest.mark.usefixtures("small_studies")
TIMES = np.random.default_rng(0).weibull(2, (3, 8)) * 1000


def fitted(times, method, family="weibull"):
    return [jw.fit(jw.sample(row), method, family).shape for row in times]


def test_a_guard_and_an_overflow_shift_stay_as_they_were():
    def guarded(p):
        censored = p.units - p.failures
        guard = p.sum(jnp.where(p.failures < p.units, p.shape * p.log_time / censored, 0))
        shifted = logsumexp(p.shape * p.log_time, b=p.count)
        return guard + shifted - p.shape * p.log_scale[0] - jnp.log(p.shape)

    # The guard gives 0, and the shifted sum is log n + shape × log scale.
    times = 1e6 * (TIMES / 1000) ** (2 / 60)
    expected = fitted(times, "cox-reid")
    np.testing.assert_allclose(jw.fit_batch(times, method=guarded).shape, expected, rtol=1e-9)


def test_an_estimator_may_sum_up_to_an_infinity_and_permute_a_broadcast():
    @jw.estimator
    def from_hazards(data):
        hazard = jnp.cumsum(-jnp.log1p(-1 / jnp.arange(8.0, 0, -1)) + 0 * data.time)
        table = lax.broadcast_in_dim(jnp.sort(data.time)[:6].reshape(2, 3), (3, 2), (1, 0))
        return hazard[3] * table[0, 1] / table[1, 0]

    ordered = np.sort(TIMES)
    expected = np.log(2) * ordered[:, 3] / ordered[:, 1]
    np.testing.assert_allclose(jw.fit_batch(TIMES, method=from_hazards).shape, expected, rtol=1e-13)


def test_a_maximum_keeps_its_nan_in_a_large_fit():
    @jw.estimator
    def with_fallback(data):
        return jnp.where(jnp.isnan(jnp.log(data.time - 2).max()), 1.0, 2.0)

    assert fitted([np.arange(1.0, 6000)], with_fallback) == [1.0]


def with_rule(slope, kind=jax.custom_jvp):
    log = kind(jnp.log)
    if kind is jax.custom_jvp:
        log.defjvps(lambda tangent, _, x: tangent * slope(x))
    else:
        log.defvjp(lambda x: (jnp.log(x), x), lambda x, back: (back * slope(x),))
    return log


def test_a_corrected_rule_gives_the_corrected_answer():
    def charging(times):
        log = with_rule(lambda x: times / x)
        return lambda p: -log(p.shape)

    wrong, right = (fitted(TIMES[:1], charging(times)) for times in (2.0, 1.0))
    assert wrong == pytest.approx(fitted(TIMES[:1], "yang-xie"), rel=1e-10)
    assert right == pytest.approx(fitted(TIMES[:1], "cox-reid"), rel=1e-10)


@pytest.mark.parametrize(
    "make",
    [
        lambda c: with_rule(lambda x: c / x, jax.custom_vjp),
        lambda c: with_rule(lambda x: (np.array([c, 1.0]) / x).sum()),
        lambda c: with_rule(with_rule(lambda x: c / x)),
        lambda c: jax.jit(with_rule(lambda x: c / x)),
        lambda c: lambda x: {f"{c}": x},
    ],
    ids=["reverse", "an array", "second order", "in a jit", "the result's names"],
)
def test_traces_are_equal_only_if_they_mean_the_same(make):
    first, again, other = (Traced(make(c), "it", np.ones(())) for c in (1.0, 1.0, 2.0))
    assert first == again
    assert first != other


def test_a_family_follows_what_its_functions_close_over():
    rate = 1.0
    family = jw.family(lambda z: z + np.log(rate) - rate * jnp.exp(z), lambda z: -rate * jnp.exp(z))
    before = jw.fit(jw.sample(TIMES[0]), "mle", family)
    rate = 2.0
    after = jw.fit(jw.sample(TIMES[0]), "mle", family)
    assert after.scale == pytest.approx(before.scale * 2 ** (1 / before.shape), rel=1e-9)


def called_back(x):
    return jax.pure_callback(np.log, x, x, vmap_method="sequential")


@pytest.mark.parametrize(
    ("method", "remedy"),
    [
        (lambda p: -with_rule(jnp.reciprocal, jax.custom_vjp)(p.shape), "with jax.custom_jvp"),
        (lambda p: -with_rule(lambda x: p.units / x)(p.shape), "as arguments"),
        (lambda p: -called_back(p.shape), "calls back"),
        (jw.estimator(lambda data: called_back(data.time).std()), "calls back"),
    ],
)
def test_what_a_batch_cannot_run_is_an_error_with_a_remedy(method, remedy):
    with pytest.raises(TraceError, match=remedy):
        jw.fit_batch(TIMES, method=method)


def corner(p):
    return -3 * jnp.abs(jnp.log(p.shape / 2))


def pole(p):
    return -0.001 / (p.shape - 2) ** 2


def cusp(p):
    return -jnp.sqrt(jnp.abs(p.shape - 2))


def test_a_study_finds_a_fits_maximum_beside_a_corner_or_a_pole():
    design = jw.design(10, shape=2.0)
    study = jw.simulate(design, ["mle", corner, pole], 3000, keep=True)
    times = design.draw(3000).time
    nearest = np.argsort(np.abs(study["mle"].shapes - 2))[:30]
    np.testing.assert_allclose(
        study["pole"].shapes[nearest], fitted(times[nearest], pole), rtol=1e-9
    )
    # The maximum is at the corner if the profile's slope there is within ±3.
    y = np.log(times)
    slope = 10 + 2 * y.sum(axis=1) - 20 * (times**2 * y).sum(axis=1) / (times**2).sum(axis=1)
    np.testing.assert_array_equal(np.abs(study["corner"].shapes - 2) < 1e-9, np.abs(slope) < 3)


def test_a_batch_without_a_closed_form_finds_a_cusp():
    times = np.exp(np.random.default_rng(0).normal(0, 0.5, (40, 10)))
    near = np.abs(1 / np.log(times).std(axis=1) - 2) < 0.2
    found = jw.fit_batch(times[near], method=cusp, family="lognormal")
    assert near.sum() > 10
    np.testing.assert_allclose(found.shape, 2, rtol=1e-9)


@pytest.mark.parametrize(("dtype", "error"), [(np.float64, 1e-10), (np.float32, 1e-6)])
def test_a_corner_at_the_very_start_is_found(dtype, error):
    def function(x):
        return -jnp.abs(x - 0.75) - (x - 0.5) ** 2

    with jax.enable_x64(dtype is np.float64):
        start = jnp.asarray(0.75, dtype)
        peak = maximise(function, start, tolerance=1e-7, flat=1e-9, reach=(9, 9), smooth=False)
    assert peak.outcome == Outcome.FOUND
    assert float(peak.x) == pytest.approx(0.75, abs=error)


def test_only_a_weighted_sum_of_our_own_quantities_passes_for_smooth():
    point = Scope.of(jw.design(10), 100, None).example_point()
    smooth = [
        lambda p: -0.5 * p.log_det_information - jnp.log(p.shape),
        lambda p: jnp.where(p.failures > 3, jnp.abs(p.mle.shape - 2), 1) * jnp.log(2 / p.shape),
        lambda p: p.log_det(p.score_covariance) + p.log_likelihood() / p.units,
    ]
    others = [
        corner,
        pole,
        lambda p: jnp.log(p.shape - 1),
        lambda p: jnp.log(p.log_det_information),
        lambda p: jnp.tanh(1000 * p.shape),
        lambda p: jnp.where(p.shape > 2, p.shape, 0),
        lambda p: p.log_det(p.information - 1),
        lambda p: p.shape.astype(int),
    ]
    found = [is_smooth(trace_adjustment(each, "it", True, point)) for each in smooth + others]
    assert found == [True] * len(smooth) + [False] * len(others)


def in_blocks(table):
    def looped(row):
        square = jnp.outer(row, row)
        return lax.scan(lambda total, _: (total @ square, None), square, length=2)[0]

    return map_blocks(looped, Blocking(8, 1), 8, table)


def traced_beforehand(table):
    return Traced(lambda given: given @ given.T, "it", np.ones((8, 4), np.float32), x64=False)(
        table
    )


def pure_regression(table):
    data = jw.pure.sample(table[:, 0], covariates=table[:, 1:], precision="float32")
    return jax.grad(lambda at: jw.pure.log_likelihood(data, 1.0, at))(table[0])


@pytest.mark.parametrize("function", [in_blocks, traced_beforehand, pure_regression])
def test_a_gpu_is_asked_for_the_whole_of_float32(function):
    traced = jax.jit(function).trace(np.ones((8, 4), np.float32))
    products = re.findall(r"dot_general.*", traced.lower(lowering_platforms=("cuda",)).as_text())
    assert products
    assert all("precision = [HIGHEST, HIGHEST]" in product for product in products)
