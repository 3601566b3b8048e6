"""The fast paths that depend on JAX's and XLA's internals are in use."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax
from jax.scipy import special
from support import jit, mark_cases, random_sample

import jweibull as jw
from jweibull.lifetime.laws.named import NAMES
from jweibull.runtime import compiling, kernels
from jweibull.runtime.listing import Listing
from jweibull.runtime.programs import trace_lowered, without_repeats
from jweibull.runtime.traced import Traced

FAMILIES = ["weibull", "lognormal", "loglogistic", "gengamma", *NAMES]
MODELS = ["threshold", "limited", "mixture", "competing"]


@pytest.mark.parametrize("name", mark_cases(FAMILIES + MODELS, quick=["lognormal", "lomax"]))
@pytest.mark.usefixtures("few_fits")
def test_the_first_fit_of_a_built_in_model_compiles_nothing(name, monkeypatch):
    generator = np.random.default_rng(3)
    times = np.concatenate([2 + 4 * generator.weibull(3, 20), 20 * generator.weibull(3, 20) + 5])
    times = 30 * generator.pareto(2, 40) if name in ("lomax", "burr") else times
    times = 15 * generator.weibull(2, 200) if name == "exponentiated-weibull" else times
    data = jw.sample(np.minimum(times, 28), times < 28)
    monkeypatch.setattr(kernels, "PROGRAMS", type(compiling.PROGRAMS)())
    monkeypatch.setattr(compiling, "_compile", lambda *_: pytest.fail("a program was compiled"))
    fit = jw.fit(data, **{"model" if name in MODELS else "family": name})
    assert np.isfinite(fit.log_likelihood)


def test_a_primitive_without_a_numpy_rule_is_compiled_with_a_warning():
    with pytest.warns(RuntimeWarning, match="no NumPy rule for cbrt"):
        assert kernels.on_host()(lambda x: lax.cbrt(x))(np.array(8.0)) == pytest.approx(2)


@pytest.mark.usefixtures("x64")
def test_polynomials_and_rounding_agree_with_xla():
    def function(x):
        rounded = [lax.round(x, method) for method in lax.RoundingMethod]
        return [*rounded, special.ndtr(x), special.ndtri(jnp.abs(x) / 3), jnp.sinc(x + 0.1)]

    x = np.array([-2.5, -1.5, -0.5, 0.49999999999999994, 0.5, 1e-3, 1.5, 2.5])
    with np.errstate(all="ignore"):
        results = Listing.of(trace_lowered(function, x))(x)
    np.testing.assert_allclose(results, jit(function)(x), rtol=1e-13)


@pytest.mark.parametrize("purpose", compiling.Purpose)
def test_xla_accepts_the_compiler_options(purpose):
    options = compiling.get_cpu_options(purpose)
    with jax.default_device("cpu"):
        assert jax.jit(jnp.negative, compiler_options=options)(2.0) == -2


def test_each_disabled_pass_exists(tmp_path):
    """XLA ignores a name that it does not know. It dumps the program after each pass."""
    options = {
        "xla_dump_to": str(tmp_path),
        "xla_dump_hlo_pass_re": "|".join(compiling._UNWANTED_PASSES),
    }

    def function(x):
        return lax.while_loop(lambda y: y < 9, lambda y: 2 * y, lax.optimization_barrier(x)[0])

    with jax.default_device("cpu"), jax._src.config.enable_compilation_cache(False):
        jax.jit(function, compiler_options=options)(np.ones(3, np.float32))
    dumps = " ".join(path.name for path in tmp_path.iterdir())
    assert [name for name in compiling._UNWANTED_PASSES if name not in dumps] == []


def solve_square(x, factor):
    def solve(_, start):
        return lax.fori_loop(0, 9, lambda _, y: (y + x / y) / 2, start)

    return lax.custom_root(lambda y: y * y - factor * x, x, solve, lambda line, y: y / line(1.0))


KNOTS = np.array([0.0, 1.0, 5.0])
# Each has a constant that a digest must see.
FUNCTIONS = {
    "interp": lambda x, constant: jnp.interp(x, KNOTS, constant * KNOTS),
    "searchsorted": lambda x, constant: jnp.searchsorted(KNOTS, x, ["left", "right"][constant - 1]),
    "nonzero": lambda x, constant: jnp.nonzero(x > KNOTS, size=2, fill_value=constant)[0],
    "scan": lambda x, constant: lax.scan(lambda y, knot: (y * knot + constant, y), x, KNOTS)[0],
    "fori_loop": lambda x, constant: lax.fori_loop(0, 2 + constant, lambda _, y: y * x, x),
    "ldexp": jnp.ldexp,
    "custom_root": solve_square,
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_equal_traces_share_their_programs_and_others_do_not(name):
    def trace_with(constant):
        return Traced(lambda x: FUNCTIONS[name](x, constant), name, np.ones(()))

    assert trace_with(1) == trace_with(1) != trace_with(2)


def test_a_fit_of_a_function_with_interp_is_not_compiled_again():
    knots = np.array([0.0, 1e9])
    family = jw.distribution(lambda p, t: -p["k"] * jnp.interp(t, knots, knots), {"k": 1.0}, "k")
    data = random_sample("complete")
    rate = jw.fit(data, "mle", family).k
    program_count = compiling.PROGRAMS.made
    assert jw.fit(data, "mle", family).k == rate == pytest.approx(1 / data.time.mean())
    assert compiling.PROGRAMS.made == program_count


def test_an_equation_with_a_list_parameter_is_run_once():
    (equation,) = jax.make_jaxpr(lambda x: jnp.split(x, [1]))(np.ones(3)).eqns
    equation, calls = equation.replace(params={"sizes": [1, 2], "axis": 0}), []
    apply_once = without_repeats(lambda *arguments: calls.append(arguments))
    for _ in range(2):
        apply_once(equation, [1.0])
    assert len(calls) == 1
