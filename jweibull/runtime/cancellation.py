"""Cancelling common factors in a traced program, and logs against exponentials.

Putting the restricted scale into a likelihood leaves shape × (… / shape), exp(−log S) × S and the
like, and XLA would run a kernel for each division, exponential and log in them and their
derivatives. Here each number, or column of numbers, is held as a product of powers. The new program
agrees with the old only where that is finite, so this is for our own code alone.
"""

import functools
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend.core import JaxprEqn

from jweibull.numerics.elementary import reciprocal
from jweibull.runtime.programs import bind, interpret, is_constant, traced


def cancelled[Tree](function: Callable[[Array], Tree], x: Array) -> Callable[[Array], Tree]:
    """`function` of one number like `x`, rewritten."""
    trace, rebuild = traced(function, x)
    return lambda at: rebuild(interpret(trace, [at], _Factors().apply))


class _Product(NamedTuple):
    """A constant times whole powers of factors, which go by their numbers."""

    constant: float
    powers: tuple[tuple[int, int], ...] = ()

    def times(self, other: _Product) -> _Product:
        powers = Counter(dict(self.powers))
        powers.update(dict(other.powers))
        left = sorted(pair for pair in powers.items() if pair[1])
        return _Product(self.constant * other.constant, tuple(left))

    def inverse(self) -> _Product:
        with np.errstate(divide="ignore"):
            constant = float(np.reciprocal(self.constant))
        return _Product(constant, tuple((at, -power) for at, power in self.powers))


class _Factors:
    """Applies equations, and knows their results as products. A factor is a number or a vector."""

    def __init__(self) -> None:
        self._factors: list[Array] = []
        self._products: dict[int, tuple[_Product, Any]] = {}  # holding a value keeps its id unique
        self._exponents: dict[int, Array] = {}  # of the factors that are exponentials
        self._antilogs: dict[int, _Product] = {}  # of those that are logs
        self._value = functools.cache(self._multiply_out)
        self._log = functools.cache(self._take_log)

    def apply(self, equation: JaxprEqn, operands: list[Any]) -> Sequence[Any]:
        if equation.primitive.name == "jit":
            return interpret(equation.params["jaxpr"], operands, self.apply)
        avals: list[Any] = [name.aval for name in (*equation.invars, *equation.outvars)]
        columns = all(map(_is_column, avals))
        product = self._rule(equation, operands, avals) if columns else None
        if product is None:
            return bind(equation, operands)
        like, value = avals[-1], self._value(product)
        result = jnp.full(like.size, value, like.dtype).reshape(like.shape)
        self._products[id(result)] = product, result
        return [result]

    def _rule(self, equation: JaxprEqn, operands: list[Any], avals: list[Any]) -> _Product | None:
        match equation.primitive.name, *map(self._as_product, operands):
            case "mul", _Product() as left, _Product() as right:
                return left.times(right)
            case "div", _Product() as left, _Product() as right:
                return left.times(right.inverse())
            case "integer_pow", _Product() as base if equation.params["y"] == -1:
                return base.inverse()
            case "neg", _Product() as part:
                return part.times(_Product(-1.0))
            case "abs", _Product() as part if dict(part.powers).keys() <= self._exponents.keys():
                return part._replace(constant=abs(part.constant))
            case "exp", _Product() as exponent:
                return self._exp(exponent)
            case "log", _Product() as part:
                return self._log(part)
            case "broadcast_in_dim" | "reshape" | "squeeze", _Product() as part:
                return part
            case "convert_element_type" | "reduce_sum", _Product() as part:
                unchanged = len({(aval.size, aval.dtype) for aval in avals}) == 1
                return part if unchanged else None
        return None

    def _as_product(self, value: Any) -> _Product:
        if is_constant(value):
            return _Product(float(value))
        if id(value) not in self._products:
            self._products[id(value)] = self._new_factor(jnp.squeeze(value)), value
        return self._products[id(value)][0]

    def _new_factor(self, value: Array) -> _Product:
        self._factors.append(value)
        return _Product(1.0, ((len(self._factors) - 1, 1),))

    def _multiply_out(self, product: _Product) -> Any:
        constant, powers = product
        if not powers:
            return constant
        if constant != 1:
            return constant * self._value(_Product(1.0, powers))
        if len(powers) > 1:
            return self._value(_Product(1.0, powers[:-1])) * self._value(_Product(1.0, powers[-1:]))
        ((at, power),) = powers
        if abs(power) > 1:
            return self._value(_Product(1.0, ((at, power // abs(power)),))) ** abs(power)
        return self._factors[at] if power == 1 else reciprocal(self._factors[at])

    def _exp(self, exponent: _Product) -> _Product:
        match exponent:
            case (1.0 | -1.0 as sign, ((at, 1),)) if at in self._antilogs:
                return self._antilogs[at] if sign > 0 else self._antilogs[at].inverse()
        self._exponents[len(self._factors)] = value = self._value(exponent)
        return self._new_factor(jnp.exp(value))

    def _take_log(self, product: _Product) -> _Product:
        exponents = self._exponents
        parts = [power * exponents[at] for at, power in product.powers if at in exponents]
        others = tuple((at, power) for at, power in product.powers if at not in exponents)
        rest = _Product(product.constant, others)
        if rest != _Product(1.0) or not parts:
            parts.append(jnp.log(self._value(rest)))
        self._antilogs[len(self._factors)] = product
        return self._new_factor(functools.reduce(jnp.add, parts))


def _is_column(aval: Any) -> bool:
    return (
        jnp.issubdtype(aval.dtype, jnp.floating) and aval.size > 0 and aval.shape[1:] in ((), (1,))
    )
