"""The inverse of a traced function that uses its last argument once, by undoing each operation.

Many laws are so, and their quantiles then need no search, which would be most of a program's size.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.extend.core import JaxprEqn

from jweibull.runtime.programs import bind, interpret

_UNARY: dict[str, Callable[[Array], Array]] = {
    "exp": jnp.log,
    "expm1": jnp.log1p,
    "log": jnp.exp,
    "log1p": jnp.expm1,
    "neg": jnp.negative,
    "sqrt": jnp.square,
    "square": jnp.sqrt,
    **dict.fromkeys(["convert_element_type", "copy", "reshape"], jnp.asarray),
}
# From the result and the other operand: the first operand, and the second.
_BINARY: dict[str, tuple[Callable[[Array, Array], Array], ...]] = {
    "add": (jnp.subtract, jnp.subtract),
    "sub": (jnp.add, lambda result, first: first - result),
    "mul": (jnp.divide, jnp.divide),
    "div": (jnp.multiply, lambda result, first: first / result),
    "pow": (
        lambda result, power: jnp.exp(jnp.log(result) / power),
        lambda result, base: jnp.log(result) / jnp.log(base),
    ),
}


class NoInverseError(Exception):
    """The argument is used twice, or by an operation that has no rule here."""


class _Unknown(NamedTuple):
    """A value that depends on the last argument."""

    argument: Callable[[Array], Array]  # from this value


def solved(trace: Any, others: Sequence[Array], result: Array) -> Array:
    """The last argument of a closed jaxpr of numbers. The base of a power is taken as positive."""
    (found,) = interpret(trace, [*others, _Unknown(jnp.asarray)], _apply)
    if not isinstance(found, _Unknown):
        raise NoInverseError
    return found.argument(result)


def _apply(equation: JaxprEqn, operands: list[Any]) -> Sequence[Any]:
    name, places = equation.primitive.name, [isinstance(each, _Unknown) for each in operands]
    if not any(places):
        return bind(equation, operands)
    if name == "jit":
        return interpret(equation.params["jaxpr"], operands, _apply)
    if name == "integer_pow":
        name, operands = "pow", [*operands, float(equation.params["y"])]
    result: Any = equation.outvars[0].aval
    if sum(places) > 1 or result.shape or result.dtype.kind != "f" or name not in _UNARY | _BINARY:
        raise NoInverseError
    place = places.index(True)
    undo: Any = _UNARY[name] if name in _UNARY else _BINARY[name][place]
    unknown, known = operands[place], operands[:place] + operands[place + 1 :]
    return [_Unknown(lambda value: unknown.argument(undo(value, *known)))]
