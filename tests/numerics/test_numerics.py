"""The solvers, the generator, the logarithm and the size buckets."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jweibull.numerics import derivatives, interpolation, random, roots
from jweibull.runtime.kernels import bucket

pytestmark = pytest.mark.usefixtures("x64")


@pytest.mark.parametrize(
    ("word", "expected"),
    [
        (0, [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]),
        (0xFFFFFFFF, [0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD]),
    ],
)
def test_philox_gives_the_published_answers(word, expected):
    found = random.philox(np.full(2, word, np.uint32), [jnp.uint32(word)] * 4)
    assert [int(part) for part in found] == expected


@pytest.mark.parametrize(
    ("function", "outcome"),
    [
        (lambda x: -jnp.log(jnp.cosh(x - 7)), roots.Outcome.FOUND),  # plain Newton diverges
        (lambda x: x, roots.Outcome.ABOVE),
        (lambda x: -jnp.exp(x), roots.Outcome.BELOW),
        (lambda x: jnp.log(x - 1), roots.Outcome.UNDEFINED),
    ],
)
def test_the_maximiser_tells_a_peak_from_an_asymptote(function, outcome):
    peak = roots.maximise(function, jnp.zeros(()), tolerance=1e-14, flat=1e-9, reach=(50, 50))
    assert peak.outcome == outcome
    assert outcome != roots.Outcome.FOUND or peak.x == pytest.approx(7, abs=1e-12)


def test_a_search_is_not_changed_by_the_others_in_its_batch():
    def peak(centre):
        options = {"tolerance": 1e-7, "flat": 1e-9, "reach": (50, 50)}
        return roots.maximise(lambda x: x - jnp.exp(x - centre), jnp.zeros(()), **options)

    search = jax.jit(jax.vmap(peak))
    alike, mixed = search(jnp.full(3, 0.3)), search(jnp.array([0.3, -15, np.nan]))
    assert [part[0] for part in alike] == [part[0] for part in mixed]
    assert mixed.outcome.tolist() == [0, 0, roots.Outcome.UNDEFINED]
    assert mixed.x[1] == pytest.approx(-15, abs=1e-7)


def test_the_maximiser_turns_back_where_the_function_is_undefined():
    def function(x):
        return 50 * x + jnp.log(0.1 - x)

    peak = roots.maximise(function, -jnp.ones(()), tolerance=1e-16, flat=1e-9, reach=(50, 50))
    assert peak.x == pytest.approx(0.08, abs=1e-12)


@pytest.mark.parametrize("start", [-2.0, 0.29, 0.4])
def test_the_maximiser_finds_a_corner(start):
    def function(x):
        return -((x - 0.31) ** 2) - jnp.abs(x - 0.3)

    peak = roots.maximise(function, jnp.asarray(start), tolerance=1e-18, flat=1e-9, reach=(9, 9))
    assert peak.outcome == roots.Outcome.FOUND
    assert (peak.x, peak.value) == pytest.approx((0.3, -1e-4), abs=1e-10)


def test_short_steps_away_from_a_singularity_are_not_taken_for_convergence():
    def function(x):
        return 2 * x + 0.1 * jnp.log(-x)

    peak = roots.maximise(function, jnp.asarray(-1e-3), tolerance=1e-7, flat=1e-9, reach=(9, 9))
    assert peak.x == pytest.approx(-0.05, abs=1e-7)


def interpolate(function, second):
    probes = [roots.Probe(x, *derivatives.taylor(function, x)) for x in (0 * second, second)]
    return interpolation.interpolated_peak(*probes, flat=1e-9)


def test_an_interpolated_peak_is_within_its_estimated_error():
    gap, fraction = np.meshgrid([-0.02, -0.06, -0.2, 0.1, 0.5], np.linspace(-0.4, 1.4, 19))
    centre = gap * fraction
    peak, error = interpolate(lambda x: x - centre - jnp.exp(x - centre), jnp.asarray(gap))
    assert (np.abs(peak.x - centre) <= error + 1e-13).all()
    settled = error < 1e-7
    assert settled[np.abs(gap) < 0.1].all()
    assert not settled.all()
    np.testing.assert_allclose(peak.value[settled], -1, atol=1e-8)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: -1e-12 * (x - 0.05) ** 2,
        lambda x: (x - 0.05) ** 2,
        lambda x: -((x - 5) ** 2),
        lambda x: jnp.log(0.08 - x) + 20 * x,
    ],
    ids=["level", "a minimum", "far away", "undefined"],
)
def test_interpolation_claims_no_peak_that_it_has_not_seen(function):
    assert np.isnan(interpolate(function, jnp.asarray(0.1))[1])


@pytest.mark.parametrize("tight", [False, True])
def test_buckets_hold_their_sizes_and_are_few(tight):
    buckets = np.array([bucket(size, tight=tight) for size in range(1, 2049)])
    assert (buckets >= np.arange(1, 2049)).all()
    assert len(set(buckets)) <= (18 if tight else 4)
    assert all(size <= bucket(size) < 1.25 * size for size in range(2049, 70_000, 7))


def test_a_function_with_its_own_derivatives_has_the_usual_ones():
    def plain(x):
        return jnp.sin(x) * jnp.exp(x)

    def third_derivatives(function):
        return jax.jacfwd(jax.hessian(lambda v: function(v[0] * v[1:]).sum()))(at)

    at = jnp.array([0.7, -1.2, 0.4])
    found = third_derivatives(derivatives.with_own_derivatives(plain))
    np.testing.assert_allclose(found, third_derivatives(plain), rtol=1e-12, atol=1e-14)
