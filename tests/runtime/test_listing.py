"""Programs run by NumPy, against the same ones compiled."""

import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from generated import assert_same, compiled, program, tables
from jax import lax
from jax.scipy import special

import jweibull as jw
from jweibull.runtime import compiling, kernels
from jweibull.runtime.authorship import foreign
from jweibull.runtime.kernels import on_host
from jweibull.runtime.listing import CompiledOnlyError, Listing

pytestmark = pytest.mark.usefixtures("x64")


def listed(function, *example):
    with np.errstate(all="ignore"):
        return pickle.loads(pickle.dumps(Listing.of(jax.jit(function).trace(*example).lojax.jaxpr)))


def run(listing, *arguments):
    with np.errstate(all="ignore"):
        return list(map(np.asarray, listing(*arguments)))


@pytest.mark.parametrize("seed", range(3))
def test_a_generated_program_gives_what_it_does_when_compiled(seed):
    inputs = tables(seed)
    inputs[inputs == -1e300] /= 7  # if they cancelled, the order of a sum would matter
    listing, plain = listed(program(seed), *inputs[:, 0]), compiled(program(seed))
    found = [(run(listing, *pair), pair) for pair in inputs.swapaxes(0, 1)]
    # XLA takes a subnormal number for zero, and NumPy does not.
    usable = [each for each in found if not any(0 < abs(x) < 1e-307 for x in np.ravel(each[0]))]
    assert len(usable) > 15
    for ours, pair in usable:
        assert_same(ours, plain(*pair))


def test_indexing_agrees_inside_and_outside_the_array():
    def function(x, at):
        def by_row(row, index):
            return row[index], row.at[index].add(1.0), lax.dynamic_slice_in_dim(row, index, 2)

        found = [x[at], x[:, at], x[at, at], x[at[0]], jnp.take_along_axis(x, at[:, None], 1)]
        for mode in ("clip", "fill"):
            found += [x.at[at].get(mode=mode), x.at[1:3, at].add(x[:2], mode=mode)]
            found += [x.at[at].max(0.3, mode=mode), x.at[at, 1].min(x[0], mode=mode)]
        found += [x.at[at[0]].set(7.0), jax.ops.segment_sum(x, at, 3), jax.vmap(by_row)(x, at)]
        found += [lax.pad(x, 2.0, [(1, 0, 1), (0, 2, 0)]), jnp.split(x, [1], 1), jnp.unstack(x)]
        found += [lax.pad(x, 2.0, [(-1, 2, 1), (1, -2, 0)]), at << 2, at >> 1]
        found += [lax.shift_right_logical(at, at % 7), at.astype(np.uint32) >> 9]
        found += [lax.dynamic_update_slice(x, x[:2, :2], at[:2]), jnp.tile(x, (2, 1)), x[::-1]]
        return [*found, jax.grad(lambda y: (y[at] ** 2).sum())(x), jnp.argsort(at)]

    generator = np.random.default_rng(0)
    x, indices = generator.normal(size=(4, 4)), generator.integers(-6, 7, (30, 4))
    listing, plain = listed(function, x, indices[0]), compiled(function)
    for at in indices:
        assert_same(run(listing, x, at), plain(x, at))


def test_whole_numbers_special_functions_and_empty_arrays_agree():
    def function(x, k):
        found = [k // 3, lax.div(k, 3), k % 4, k**2, x**k, x**-2, x.astype(np.int32), ~(k > 0)]
        found += [jnp.searchsorted(jnp.sort(x), x, side) for side in ("left", "right")]
        found += [special.gammaln(x**2), special.erfc(x), special.expit(x), lax.rsqrt(x)]
        found += [special.gammaincc(2.5, x**2), jnp.arcsinh(x), jnp.sinh(x)]
        found += [x[:0].sum(), (x[:0] > 0).all(), jnp.max(x[:0], initial=-1), x[:0] @ x[:0]]
        found += [lax.switch(k[0], [jnp.sin, jnp.cos, jnp.tanh], x), lax.clamp(-1.0, x, 2.0)]
        found += [jnp.arctan2(x, 2.0), lax.scan(lambda s, y: (s + y, s), 0, k[:0])]
        return [*found, lax.scan(lambda s, y: (s + y, s), 0, k, reverse=True), lax.cumlogsumexp(x)]

    x = np.array([-2.5, 0.5, 0.5, 3e10, -np.inf, np.inf, np.nan])
    k = np.array([-7, -3, 0, 1, 2, 5, 8])
    assert_same(run(listed(function, x, k), x, k), compiled(function)(x, k))


@pytest.mark.parametrize("function", [foreign(jnp.exp), jnp.linalg.cholesky])
def test_a_users_code_and_lapack_are_left_to_the_compiler(function):
    with pytest.raises(CompiledOnlyError):
        listed(function, np.eye(2))


def test_a_users_family_is_left_to_the_compiler():
    with pytest.raises(CompiledOnlyError):
        listed(jw.family(lambda z: z - jnp.exp(z), lambda z: -jnp.exp(z)).log_survival, 1.0)


def test_a_kernel_is_compiled_once_that_pays_and_large_arrays_at_once(monkeypatch):
    compiles, compile_ = [], compiling._compile
    monkeypatch.setattr(compiling, "CALLS_PER_COMPILE", 10)
    monkeypatch.setattr(compiling, "_compile", lambda *at: compiles.append(1) or compile_(*at))
    kernel = on_host()(lambda x: (jnp.exp(x), jnp.ones(2)))
    kernel(np.zeros(3))[1][:] = 0  # which must not change the program's own constant
    assert kernel(np.zeros(3))[1].tolist() == [1, 1]
    assert not compiles
    assert all(kernel(np.zeros(3))[0].sum() == 3 for _ in range(400))
    assert len(compiles) == 1
    kernel(np.zeros(100_000))
    assert len(compiles) == 2


@pytest.mark.slow
def test_a_fit_is_the_same_whichever_way_its_programs_run(monkeypatch):
    data = jw.interval_sample([0, 10, 20, 40, 7], [10, 20, 40, np.inf, 7], count=[2, 5, 6, 4, 1])
    answers, compiles, compile_ = [], [], compiling._compile
    monkeypatch.setattr(compiling, "_compile", lambda *at: compiles.append(1) or compile_(*at))
    for price in (compiling.CALLS_PER_COMPILE, 0):
        monkeypatch.setattr(compiling, "CALLS_PER_COMPILE", price)
        monkeypatch.setattr(kernels, "PROGRAMS", type(compiling.PROGRAMS)())
        compiles.clear()
        fit = jw.fit(data, "cox-reid")
        answers.append([fit.shape, fit.scale, *fit.interval(jw.quantile(0.1))])
        assert (len(compiles) > 5) == (price == 0)
    np.testing.assert_allclose(*answers, rtol=1e-8)
