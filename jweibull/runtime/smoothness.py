"""Whether a user's function is plainly as smooth as our own.

It is if it only takes a weighted sum of our quantities, and of the logs of those that are
exponentials. A list of corners would not do: a singularity needs only a division, and a `tanh` can
be as sharp as a step.
"""

import enum
from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
from jax.extend.core import JaxprEqn

from jweibull.runtime.authorship import by_author


class _Kind(enum.IntEnum):
    STILL = 0
    EXPONENTIAL = 1  # times something still
    SMOOTH = 2
    UNKNOWN = 3


_COPIES = frozenset(["broadcast_in_dim", "copy", "neg", "reshape", "slice", "squeeze", "transpose"])
_SUMS = frozenset(["add", "add_any", "concatenate", "reduce_sum", "sub"])


def is_plainly_smooth(jaxpr: Any, moving: Sequence[bool]) -> bool:
    """In the inputs that are marked as `moving`."""
    kinds = {id(name): _Kind.SMOOTH for name, on in zip(jaxpr.invars, moving, strict=True) if on}
    ours, theirs = by_author(jaxpr.eqns)
    for equation in ours:
        if any(_read(kinds, equation.invars)):
            kind = _Kind.EXPONENTIAL if equation.primitive.name == "exp" else _Kind.SMOOTH
            kinds |= dict.fromkeys(map(id, equation.outvars), kind)
    _follow(theirs, kinds)
    return _Kind.UNKNOWN not in _read(kinds, jaxpr.outvars)


def _read(kinds: dict[int, _Kind], names: Sequence[Any]) -> list[_Kind]:
    return [kinds.get(id(name), _Kind.STILL) for name in names]


def _follow(equations: Sequence[JaxprEqn], kinds: dict[int, _Kind]) -> None:
    for equation in equations:
        operands = _read(kinds, equation.invars)
        if equation.primitive.name == "jit":
            inner = equation.params["jaxpr"]
            within = dict(zip(map(id, inner.invars), operands, strict=True))
            _follow(inner.eqns, within)
            results = _read(within, inner.outvars)
        else:
            results = [_result(equation, operands)] * len(equation.outvars)
        kinds.update(zip(map(id, equation.outvars), results, strict=True))


def _result(equation: JaxprEqn, operands: list[_Kind]) -> _Kind:
    name, worst = equation.primitive.name, max(operands, default=_Kind.STILL)
    if worst in (_Kind.STILL, _Kind.UNKNOWN) or name in _COPIES:
        return worst
    match name, *operands:
        case "convert_element_type", _ if jnp.issubdtype(
            equation.params["new_dtype"], jnp.floating
        ):
            return worst
        case ("mul", _Kind.STILL, _) | ("mul" | "div", _, _Kind.STILL):
            return worst
        case "div", _Kind.STILL, _Kind.EXPONENTIAL:
            return worst
        case ("log", _Kind.EXPONENTIAL) | ("select_n", _Kind.STILL, *_):
            return _Kind.SMOOTH
        case ("dot_general", _Kind.STILL, _) | ("dot_general", _, _Kind.STILL):
            return _Kind.SMOOTH
    return _Kind.SMOOTH if name in _SUMS else _Kind.UNKNOWN
