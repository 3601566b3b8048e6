"""JAX's primitives in NumPy. A rule takes an equation, and gives a function that can be pickled."""

import functools
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from jax import lax
lazy from scipy import special

from jweibull.runtime import indexing

Operation = Callable[..., Any]
Rule = Callable[[Any], Operation]


def _special(name: str, *operands: Any) -> Any:
    return getattr(special, name)(*operands)


def _divide_whole(above: Any, below: Any) -> Any:
    return (above - np.fmod(above, below)) // below


def _convert(kind: np.dtype[Any], x: Any) -> Any:
    if kind.kind in "iu" and x.dtype.kind == "f":  # XLA saturates, and takes NaN for 0
        least, most = np.iinfo(kind).min, np.iinfo(kind).max
        inside = np.where((least < x) & (x < most), x, 0).astype(kind)
        return np.where(x >= most, most, np.where(x <= least, least, inside))
    return x.astype(kind)


def _select(which: Any, *cases: Any) -> Any:
    return np.choose(which, cases, mode="clip")


def _where(chosen: Any, otherwise: Any, then: Any) -> Any:
    return np.where(chosen, then, otherwise)[()]


def _power(exponent: int, x: Any) -> Any:
    """By squaring: NumPy's takes twenty times as long for most exponents."""
    if exponent < 0:
        return 1 / _power(-exponent, x)
    if exponent < 2:
        return x if exponent else np.ones_like(x)
    half = _power(exponent // 2, x * x)
    return half * x if exponent % 2 else half


def _reciprocal_root(x: Any) -> Any:
    return 1 / np.sqrt(x)


def _evaluate_polynomial(x: Any, *coefficients: Any) -> Any:
    """By Horner's rule. The `coefficients` start at the constant term."""
    return functools.reduce(lambda total, term: total * x + term, reversed(coefficients))


def _round_half_away(x: Any) -> Any:
    whole = np.trunc(x)
    return np.where(np.abs(x - whole) >= 0.5, whole + np.sign(x), whole)[()]


def _make_round(equation: Any) -> Operation:
    to_even = equation.params["rounding_method"] == lax.RoundingMethod.TO_NEAREST_EVEN
    return np.rint if to_even else _round_half_away


def _clamp(least: Any, x: Any, most: Any) -> Any:
    return np.minimum(np.maximum(x, least), most)


def _sorts_before(x: Any, y: Any) -> Any:
    return (x < y) | ((x == x) & (y != y))


def _sorts_no_later(x: Any, y: Any) -> Any:
    return (x <= y) | (y != y)


def _shift_right_logical(x: Any, bit_count: Any) -> Any:
    unsigned = f"u{x.dtype.itemsize}"
    return (x.astype(unsigned) >> bit_count.astype(unsigned)).astype(x.dtype)


_PLAIN: dict[str, Operation] = {
    "add": operator.add,
    "add_any": operator.add,
    "and": operator.and_,
    "asin": np.arcsin,
    "asinh": np.arcsinh,
    "atan2": np.arctan2,
    "clamp": _clamp,
    "erf_inv": partial(_special, "erfinv"),
    "igamma": partial(_special, "gammainc"),
    "igammac": partial(_special, "gammaincc"),
    "is_finite": np.isfinite,
    "le_to": _sorts_no_later,
    "lgamma": partial(_special, "gammaln"),
    "logistic": partial(_special, "expit"),
    "lt_to": _sorts_before,
    "max": np.maximum,
    "min": np.minimum,
    "not": operator.invert,
    "or": operator.or_,
    "polynomial": _evaluate_polynomial,
    "rem": np.fmod,
    "rsqrt": _reciprocal_root,
    "shift_left": operator.lshift,
    "shift_right_arithmetic": operator.rshift,
    "shift_right_logical": _shift_right_logical,
}
_PLAIN |= {name: partial(_special, name) for name in ("digamma", "polygamma", "erf", "erfc")}
_PLAIN |= {
    name: getattr(operator, name)
    for name in ("abs", "eq", "ge", "gt", "le", "lt", "mul", "ne", "neg", "sub", "xor")
}
_PLAIN |= {
    name: getattr(np, name)
    for name in "ceil cos cosh exp expm1 floor log log1p sign sin sinh sqrt square tanh".split()  # noqa: SIM905
}


def _kind(equation: Any) -> np.dtype[Any]:
    return equation.outvars[0].aval.dtype


def _real_power(kind: np.dtype[Any], x: Any, y: Any) -> Any:
    return np.power(x, y, dtype=kind)


# These broadcast their operands.
ELEMENTWISE: dict[str, Rule] = {
    name: partial(lambda plain, _: plain, plain) for name, plain in _PLAIN.items()
} | {
    "convert_element_type": lambda at: partial(_convert, _kind(at)),
    "div": lambda at: operator.truediv if _kind(at).kind == "f" else _divide_whole,
    "integer_pow": lambda at: partial(_power, at.params["y"]),
    "pow": lambda at: partial(_real_power, _kind(at)),
    "round": _make_round,
    "select_n": lambda at: _where if at.invars[0].aval.dtype == bool else _select,
}


def _reduce(
    function: np.ufunc, start: Callable[[np.dtype[Any]], Any] | None, equation: Any
) -> Operation:
    kind = _kind(equation)
    first = {} if start is None else {"initial": start(kind)}
    return partial(function.reduce, axis=tuple(equation.params["axes"]), dtype=kind, **first)


def _extreme(highest: bool, kind: np.dtype[Any]) -> Any:
    if kind.kind in "iu":
        return np.iinfo(kind).max if highest else np.iinfo(kind).min
    return highest if kind.kind == "b" else np.inf if highest else -np.inf


def _accumulate(function: np.ufunc, axis: int, reverse: bool, x: Any) -> Any:
    if reverse:
        return np.flip(_accumulate(function, axis, False, np.flip(x, axis)), axis)
    return function.accumulate(x, axis, x.dtype)


def _running(function: np.ufunc, equation: Any) -> Operation:
    return partial(_accumulate, function, equation.params["axis"], equation.params["reverse"])


def _locate(function: Operation, axis: int, kind: np.dtype[Any], x: Any) -> Any:
    return function(x, axis).astype(kind)


def _multiply(plans: list[Any], shape: tuple[int, ...], kind: np.dtype[Any], *pair: Any) -> Any:
    left, right = (
        x.transpose(order).reshape(folded) for x, (order, folded) in zip(pair, plans, strict=True)
    )
    return np.matmul(left, right, dtype=kind).reshape(shape)


def _dot_general(equation: Any) -> Operation:
    """As one product of stacked matrices."""
    plans = []
    for side, (summed, batch) in enumerate(zip(*equation.params["dimension_numbers"], strict=True)):
        shape = equation.invars[side].aval.shape
        free = [axis for axis in range(len(shape)) if axis not in (*summed, *batch)]
        parts = (batch, summed, free) if side else (batch, free, summed)
        sizes = [int(np.prod([shape[axis] for axis in part])) for part in parts]
        plans.append(([axis for part in parts for axis in part], sizes))
    return partial(_multiply, plans, equation.outvars[0].aval.shape, _kind(equation))


def _joined(function: Operation, axis: int, *parts: Any) -> Any:
    return function(parts, axis)


def _sort(axis: int, keys: int, *arrays: Any) -> list[Any]:
    order = np.lexsort(arrays[:keys][::-1], axis)
    return [np.take_along_axis(array, order, axis) for array in arrays]


def _iota(equation: Any) -> Operation:
    shape, axis = equation.params["shape"], equation.params["dimension"]
    count = np.arange(shape[axis], dtype=_kind(equation))
    return partial(np.broadcast_to, count.reshape(-1, *[1] * (len(shape) - axis - 1)), shape)


def _platform_index(equation: Any) -> Operation:
    ours = [names is None or "cpu" in names for names in equation.params["platforms"]]
    return partial(np.int32, ours.index(True))


def _bitcast(equation: Any) -> Operation:
    if equation.invars[0].aval.shape != equation.outvars[0].aval.shape:
        raise NotImplementedError("a bitcast between types of different widths")
    return operator.methodcaller("view", equation.outvars[0].aval.dtype)


def _reshape(equation: Any) -> Operation:
    if equation.params.get("dimensions") and equation.primitive.name == "reshape":
        raise NotImplementedError("a reshape that transposes")
    return reshaped(equation.outvars[0].aval.shape)


@functools.cache
def reshaped(shape: tuple[int, ...]) -> Operation:
    # A NumPy scalar's arithmetic is ten times as quick as an array's.
    return operator.methodcaller("reshape", shape) if shape else _only


def _only(x: Any) -> Any:
    return x.flat[0]


def spread(shape: tuple[int, ...], x: Any) -> Any:
    """`np.broadcast_to`, which takes longer than this copy."""
    whole = np.empty(shape, x.dtype)
    whole[...] = x
    return whole


STRUCTURAL: dict[str, Rule] = {
    "argmax": lambda at: partial(_locate, np.argmax, at.params["axes"][0], _kind(at)),
    "argmin": lambda at: partial(_locate, np.argmin, at.params["axes"][0], _kind(at)),
    "bitcast_convert_type": _bitcast,
    "concatenate": lambda at: partial(_joined, np.concatenate, at.params["dimension"]),
    "cumlogsumexp": partial(_running, np.logaddexp),
    "cummax": partial(_running, np.maximum),
    "cummin": partial(_running, np.minimum),
    "cumprod": partial(_running, np.multiply),
    "cumsum": partial(_running, np.add),
    "dot_general": _dot_general,
    "iota": _iota,
    "platform_index": _platform_index,
    "reduce_and": partial(_reduce, np.bitwise_and, None),
    "reduce_max": partial(_reduce, np.maximum, partial(_extreme, False)),
    "reduce_min": partial(_reduce, np.minimum, partial(_extreme, True)),
    "reduce_or": partial(_reduce, np.bitwise_or, None),
    "reduce_prod": partial(_reduce, np.multiply, None),
    "reduce_sum": partial(_reduce, np.add, None),
    "reshape": _reshape,
    "rev": lambda at: partial(np.flip, axis=tuple(at.params["dimensions"])),
    "sort": lambda at: partial(_sort, at.params["dimension"], at.params["num_keys"]),
    "squeeze": _reshape,
    "stack": lambda at: partial(_joined, np.stack, at.params["axis"]),
    "tile": lambda at: partial(np.tile, reps=at.params["reps"]),
    "transpose": lambda at: operator.methodcaller("transpose", at.params["permutation"]),
    **indexing.RULES,
}
