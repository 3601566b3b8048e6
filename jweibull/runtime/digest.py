"""A digest of all that a trace means, with what its text leaves out: constants and custom rules.

Traces with equal digests share their programs. So a trace that holds anything which the digest
cannot see, such as a Python function, gets a digest that no other has.
"""

import dataclasses
import enum
import functools
import hashlib
import sys
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, sharding
from jax.extend.core import JaxprEqn, Primitive

from jweibull.runtime.authorship import by_author
from jweibull.runtime.programs import at_any_depth, bind, held, trace_lowered

# The primitives with a custom rule, and the parameters that hold it. `_rule` sees into those.
_CUSTOM = {
    "custom_jvp_call": ("jvp_jaxpr_fun",),
    "custom_vjp_call": ("fwd_jaxpr_thunk", "bwd", "out_trees"),
    "custom_vmap_call": ("rule",),
    "CustomRoot": ("f", "solve", "tangent_solve"),
}
# The parameters of `scan` that only say which operands are constants, state and tables.
_SCAN_LAYOUT = ("ft_in", "ft_out")
_HIGHEST_ORDER = 5  # the slope of an adjusted score, of a density that is itself a slope
# The rules in these files are for functions of numbers alone, and so are the same in every trace.
_FIXED_RULES = (
    *(str(Path(jax.__file__).parent / "_src" / name) for name in ("lax/other", "scipy/special")),
    *(str(Path(__file__).parents[1] / "numerics" / name) for name in ("normal", "elementary")),
)
_GENERATORS = ("jax._src.prng", "jax._src.random")  # the modules of JAX's random bits
# The text of a trace gives all that there is to know of these.
_SHOWN = (
    *(type(None), bool, int, float, complex, str, slice, enum.Enum, np.generic, np.dtype),
    *(jax.tree_util.PyTreeDef, jax.core.AbstractValue, sharding.Sharding, sharding.PartitionSpec),
    *(sharding.Mesh, sharding.AbstractMesh),
)


class _UnseenError(Exception):
    """A trace holds something whose effect the digest cannot see."""


def digest(trace: Any, structure: Any) -> str:
    """Of a jaxpr that holds a user's code, and the pytree of its results."""
    total, theirs = hashlib.sha256(str(structure).encode()), by_author(trace.eqns)[1]
    try:
        for part in (trace, *_rules(theirs, ())):
            total.update(str(part).encode())
            for constant in _constants(part):
                total.update(np.asarray(constant).tobytes())
    except _UnseenError:
        return uuid.uuid4().hex
    return total.hexdigest()


def _rules(equations: list[JaxprEqn], within: tuple[str, ...]) -> Iterator[Any]:
    """The traces of the custom rules of these equations, and of those that the rules call.

    JAX keeps a rule's first trace, so this also fixes the rule as it is now. `within` has the
    text of each rule that led here.
    """
    for equation in {id(each): each for each in at_any_depth(equations)}.values():
        if not _is_shown(equation):
            raise _UnseenError
        if _get_operation(equation)[0] not in _CUSTOM or _has_fixed_rule(equation):
            continue
        if (rule := _rule(equation)) is None:
            if equation.primitive.name == "call_hi_primitive":
                raise _UnseenError
            continue
        yield rule
        if (text := str(rule)) in within:  # a rule commonly calls its own function
            continue
        if len(within) == _HIGHEST_ORDER:
            raise _UnseenError
        yield from _rules(rule.eqns, (*within, text))


def _is_shown(equation: JaxprEqn) -> bool:
    """Whether its text says all that it does, but for any custom rule."""
    operation, params = _get_operation(equation)
    exempt = _SCAN_LAYOUT if operation == "scan" else _CUSTOM.get(operation, ())
    values = [value for name, value in params.items() if name not in exempt]
    return _is_jaxs(equation.primitive) and all(map(_is_plain, values))


def _get_operation(equation: JaxprEqn) -> tuple[str, dict[str, Any]]:
    """Return the name and parameters of the primitive, or of JAX's own high-level one within it."""
    inner = equation.params.get("_prim")
    if inner is not None and type(inner).__module__.startswith("jax._src."):
        return type(inner).__name__, inner.params
    return equation.primitive.name, equation.params


def _is_plain(value: Any) -> bool:
    if isinstance(value, _SHOWN) or hasattr(value, "eqns"):
        return True
    if isinstance(value, tuple | list | frozenset):
        return all(map(_is_plain, value))
    if callable(value) and str(getattr(value, "__module__", "")).startswith(_GENERATORS):
        return not getattr(value, "__closure__", None)
    if not type(value).__module__.startswith("jax.") or callable(value):
        return False
    if dataclasses.is_dataclass(value):
        return all(_is_plain(getattr(value, each.name)) for each in dataclasses.fields(value))
    # A key's generator goes by its name, and a marker such as "unspecified" holds nothing.
    is_key_type = isinstance(getattr(value, "name", None), str) and value.name.startswith("key<")
    return is_key_type or getattr(value, "__dict__", None) == {}


@functools.cache
def _is_jaxs(primitive: Primitive) -> bool:
    """Anyone may make a primitive of any name, and change its rules."""
    ours = [vars(each) for name, each in list(sys.modules.items()) if name.startswith("jax._src.")]
    return any(value is primitive for module in ours for value in list(module.values()))


def _has_fixed_rule(equation: JaxprEqn) -> bool:
    source = getattr(equation.params.get("jvp_jaxpr_fun"), "debug_info", None)
    return str(getattr(source, "func_filename", "")).startswith(_FIXED_RULES)


def _rule(equation: JaxprEqn) -> Any:
    fixed = equation.params.get("num_consts", 0)
    avals: list[Any] = [name.aval for name in equation.invars]
    free = [at for at in range(fixed, len(avals)) if jnp.issubdtype(avals[at].dtype, jnp.inexact)]

    def transformed(*operands: Any) -> Any:
        def function(moved: dict[int, Any]) -> Any:
            return bind(equation, [moved.get(at, part) for at, part in enumerate(operands)])

        start = {at: operands[at] for at in free}
        if equation.primitive.name in ("custom_jvp_call", "call_hi_primitive"):
            return jax.jvp(function, (start,), (start,))
        if equation.primitive.name == "custom_vjp_call":
            results, back = jax.vjp(function, start)
            return back(results)
        return jax.vmap(function)({at: part[None] for at, part in start.items()})

    try:
        if equation.primitive.name == "call_hi_primitive":  # its text omits its functions
            rule = trace_lowered(transformed, *avals)
        else:
            rule = jax.make_jaxpr(transformed)(*avals)
    except jax.errors.JAXTypeError, jax.errors.JAXIndexError, jax.errors.UnexpectedTracerError:
        raise
    except Exception:  # a rule may be missing, which is no fault unless it comes to be used
        return None
    if any(isinstance(constant, jax.core.Tracer) for constant in _constants(rule)):
        raise jax.errors.UnexpectedTracerError("a custom rule closes over a tracer")
    return rule


def _constants(trace: Any) -> Iterator[Any]:
    """The arrays that a jaxpr holds, at any depth. Its text gives only their shapes."""
    for value in getattr(trace, "consts", ()):
        yield jax.random.key_data(value) if _is_key(value) else value
    for equation in trace.eqns:
        yield from (operand.val for operand in equation.invars if hasattr(operand, "val"))
        for inner in held(equation):
            yield from _constants(inner)


def _is_key(value: Any) -> bool:
    return isinstance(value, Array) and jnp.issubdtype(value.dtype, jax.dtypes.prng_key)
