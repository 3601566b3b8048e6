"""Rewriting a function of one number so that each call does little work for each row.

A likelihood is a sum over rows, called again and again as a solver moves x. Autodiff leaves it as
many passes over the rows, most of them differing only by a factor that is the same for all. Here
each per-row value is held as Σ coefficient × fixed × varying, with coefficients common to a line of
rows, so that sums pass through the coefficients and equal sums are done once. What does not depend
on x can then be hoisted out of the solver's loop. It is plain algebra on the traced program: any
operation without a rule here is run as it stands. It moves factors past guards and overflow shifts,
so it is for our own code alone.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend.core import JaxprEqn

from jweibull.numerics.elementary import stored
from jweibull.runtime.programs import bind, identity, interpret, traced

_MOST_TERMS = 16  # a product that would have more is cheaper done row by row


def separated[Tree](function: Callable[[Array], Tree], x: Array) -> Callable[[Array], Tree]:
    """`function` of one number like `x`, whose arrays of rows are (lines, slots), rewritten."""
    trace, rebuild = traced(function, x)

    def rewritten(at: Array) -> Tree:
        algebra = _Algebra(at)
        return rebuild(map(algebra.array, interpret(trace, [at], algebra.apply)))

    return rewritten


class _Term(NamedTuple):
    """A product. None stands for 1."""

    coefficient: Any = None  # a number, or (lines, 1)
    fixed: Any = None  # by row, and the same for every x
    varying: Any = None


class _Sum(NamedTuple):
    terms: tuple[_Term, ...]
    like: Any  # the shape and dtype of the array that it stands for


class _Algebra:
    """Applies equations to arrays and `_Sum`s. An operation is never done twice."""

    def __init__(self, x: Array) -> None:
        self._varying = {id(x)}
        self._done: dict[Hashable, tuple[Any, Any]] = {}

    def _once(self, operation: Callable[..., Any], *operands: Any, name: Hashable = None) -> Any:
        key = (name or operation, *map(identity, operands))
        if key not in self._done:
            result = operation(*operands)
            self._done[key] = result, operands  # holding the operands keeps their ids unique
            if any(id(operand) in self._varying for operand in operands):
                self._varying.update(map(id, jax.tree.leaves(result)))
        return self._done[key][0]

    def _times(self, *factors: Any) -> Any:
        product = None
        for factor in factors:
            if factor is not None:
                product = factor if product is None else self._once(jnp.multiply, product, factor)
        return product

    def _plus(self, parts: Sequence[Any]) -> Any:
        total, *rest = (1.0 if part is None else part for part in parts)
        for part in rest:
            total = self._once(jnp.add, total, part)
        return total

    def _filled(self, value: Any, shape: tuple[int, ...], dtype: Any) -> Any:
        if np.shape(value) == shape:
            return value
        return self._once(lambda part: jnp.full(shape, part, dtype), value, name=(shape, dtype))

    def array(self, value: Any) -> Any:
        if not isinstance(value, _Sum):
            return value
        total = self._plus([self._times(*term) for term in value.terms])
        return self._filled(total, value.like.shape, value.like.dtype)

    def _varies(self, value: Any) -> bool:
        parts = jax.tree.leaves(value.terms) if isinstance(value, _Sum) else [value]
        return any(id(part) in self._varying for part in parts)

    def _terms(self, value: Any) -> tuple[_Term, ...]:
        if isinstance(value, _Sum):
            return value.terms
        if np.ndim(value) == 0 or value.shape[-1] == 1:
            return (_Term(value),)
        return (_Term(varying=value) if id(value) in self._varying else _Term(fixed=value),)

    def _collected(self, terms: Sequence[_Term], like: Any) -> _Sum:
        alike: dict[Hashable, list[_Term]] = {}
        for term in terms:
            alike.setdefault((id(term.fixed), id(term.varying)), []).append(term)
        return _Sum(
            tuple(
                first._replace(coefficient=self._plus([t.coefficient for t in (first, *rest)]))
                if rest
                else first
                for first, *rest in alike.values()
            ),
            like,
        )

    def apply(self, equation: JaxprEqn, operands: list[Any]) -> Sequence[Any]:
        name, params = equation.primitive.name, equation.params
        if name == "jit":
            return interpret(params["jaxpr"], operands, self.apply)
        if name == "reduce_sum" and isinstance(operands[0], _Sum) and 1 in params["axes"]:
            return [self._reduce(operands[0], 0 in params["axes"])]
        like: Any = equation.outvars[0].aval if equation.outvars else None
        by_row = like and like.ndim == 2 and like.shape[1] > 1
        by_row = by_row and jnp.issubdtype(like.dtype, jnp.floating)
        terms = self._rule(name, operands, params) if by_row else None
        if terms is not None:
            return [self._collected(terms, like)]
        operands = [self.array(operand) for operand in operands]
        # An equation that holds a program of its own is not compared with others.
        plain = not any("jaxpr" in key or key == "branches" for key in params)
        key = (name, repr(params)) if plain and not equation.effects else object()
        return self._once(lambda *parts: bind(equation, list(parts)), *operands, name=key)

    def _rule(self, name: str, operands: list[Any], params: Any) -> Sequence[_Term] | None:
        if name == "broadcast_in_dim":
            (part,) = operands
            if isinstance(part, _Sum):
                return None
            if params["broadcast_dimensions"] == (0,):
                return (_Term(self._once(_as_column, part)),)
            return self._terms(part) if np.shape(part)[1:] == (1,) or not np.ndim(part) else None
        terms = [self._terms(part) for part in operands]
        match name:
            case "add" | "add_any":
                return (*terms[0], *terms[1])
            case "sub":
                return (*terms[0], *self._product(terms[1], [_Term(-1.0)]))
            case "neg":
                return self._product(terms[0], [_Term(-1.0)])
            case "mul" if len(terms[0]) * len(terms[1]) <= _MOST_TERMS:
                return self._product(*terms)
            case "div":
                inverse = self._once(jnp.reciprocal, self._compact(operands[1]))
                return self._product(terms[0], self._terms(inverse))
            case "exp":
                return self._exp(terms[0])
            case "select_n" if len(terms) == 3 and not self._varies(operands[0]):
                if any(map(self._varies, operands[1:])):
                    return self._select(operands[0], terms[1], terms[2])
            case "convert_element_type" if isinstance(operands[0], _Sum):
                return terms[0] if params["new_dtype"] == operands[0].like.dtype else None
        return None

    def _compact(self, value: Any) -> Any:
        return self._plus([self._times(*term) for term in self._terms(value)])

    def _product(self, left: Sequence[_Term], right: Sequence[_Term]) -> list[_Term]:
        return [_Term(*map(self._times, one, other)) for one in left for other in right]

    def _exp(self, terms: Sequence[_Term]) -> Sequence[_Term]:
        """exp(a + b) = exp(a) exp(b), with a common to the line."""
        common = [term for term in terms if term.fixed is None and term.varying is None]
        rest = [term for term in terms if term.fixed is not None or term.varying is not None]
        result = [_Term()]
        for part in filter(None, (common, rest)):
            exponent = self._plus([self._times(*term) for term in part])
            result = self._product(result, self._terms(self._once(jnp.exp, exponent)))
        return result

    def _select(
        self, chosen: Any, otherwise: Sequence[_Term], then: Sequence[_Term]
    ) -> Sequence[_Term]:
        def key(term: _Term) -> Hashable:
            return tuple(map(identity, term))

        both = {key(term) for term in then} & {key(term) for term in otherwise}
        terms = [term for term in then if key(term) in both]
        for branch, keep in ((then, _where), (otherwise, _unless)):
            for term in branch:
                if key(term) in both:
                    continue
                # The mask goes on every factor by row, since 0 × inf would not be 0.
                coefficient, fixed, varying = term
                if varying is None and id(coefficient) not in self._varying:
                    coefficient, fixed = None, self._times(coefficient, fixed)
                fixed = self._once(keep, chosen, 1.0 if fixed is None else fixed)
                varying = None if varying is None else self._once(keep, chosen, varying)
                terms.append(_Term(coefficient, fixed, varying))
        return terms

    def _reduce(self, value: _Sum, over_lines: bool) -> Any:
        lines, slots = value.like.shape
        parts = []
        for coefficient, fixed, varying in value.terms:
            if fixed is not None and varying is not None:
                fixed = self._once(stored, fixed)
            by_row = self._times(fixed, varying)
            total = float(slots) if by_row is None else self._once(_line_sums, by_row)
            parts.append(self._times(coefficient, total))
        by_line = self._filled(self._plus(parts), (lines, 1), value.like.dtype)
        return self._once(jnp.sum if over_lines else jnp.ravel, by_line)


def _where(chosen: Array, values: Any) -> Array:
    return jnp.where(chosen, values, 0.0)


def _unless(chosen: Array, values: Any) -> Array:
    return jnp.where(chosen, 0.0, values)


def _as_column(values: Array) -> Array:
    return values[:, None]


def _line_sums(values: Array) -> Array:
    return values.sum(axis=1, keepdims=True)
