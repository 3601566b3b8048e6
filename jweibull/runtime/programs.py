"""Running a traced program an equation at a time, which is how the rewriting passes work."""

import functools
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any

import jax
import numpy as np
from jax import Array
from jax.extend.core import JaxprEqn, Literal

from jweibull.runtime.authorship import by_author

Apply = Callable[[JaxprEqn, list[Any]], Sequence[Any]]
Rewrite = Callable[[Callable[[Array], Any], Array], Callable[[Array], Any]]
Constant = Callable[[Any], Any]


def _same(value: Any) -> Any:
    return value


def bind(equation: JaxprEqn, operands: list[Any], **changes: Any) -> Sequence[Any]:
    """Run an equation as it stands, or with some of its parameters changed."""
    primitive = equation.primitive
    result = primitive.bind(*operands, **primitive.get_bind_params(equation.params | changes))
    return result if primitive.multiple_results else [result]


def interpret(
    jaxpr: Any, operands: Sequence[Any], apply: Apply, constant: Constant = _same
) -> list[Any]:
    """Run a jaxpr, with `apply` for each equation and `constant` for what it holds."""
    constants = map(constant, jaxpr.consts)
    values = dict(zip(jaxpr.all_invars, [*constants, *operands], strict=True))
    _run(jaxpr.eqns, values, apply, constant)
    return [_read(values, name, constant) for name in jaxpr.outvars]


def traced[Tree](function: Callable[[Array], Tree], x: Array) -> tuple[Any, Callable[[Any], Tree]]:
    """The jaxpr of `function`, and what puts its results back into their pytree."""
    trace, like = jax.make_jaxpr(function, return_shape=True)(x)
    return trace, functools.partial(jax.tree.unflatten, jax.tree.structure(like))


def trace_lowered(function: Callable[..., Any], *arguments: Any) -> Any:
    """Return the jaxpr of `function`, with each `call_hi_primitive` replaced by its definition."""
    return jax.jit(function).trace(*arguments).lojax.jaxpr


def lower_equation(equation: JaxprEqn) -> Any:
    """Return the definition of a `call_hi_primitive`, such as `searchsorted` or `custom_root`."""
    avals = [operand.aval for operand in equation.invars]
    return trace_lowered(lambda *operands: bind(equation, list(operands)), *avals)


def where_ours[Tree](
    rewrite: Rewrite, function: Callable[[Array], Tree], x: Array
) -> Callable[[Array], Tree]:
    """`function`, with our own code rewritten, and a user's left as it stands."""
    jaxpr, rebuild = traced(function, x)
    ours, theirs = by_author(needed(jaxpr))
    read = {id(name) for equation in theirs for name in equation.invars} | {*map(id, jaxpr.outvars)}
    handed = [name for equation in ours for name in equation.outvars if id(name) in read]

    def given(at: Array) -> dict[Any, Any]:
        return dict(zip(jaxpr.all_invars, [*jaxpr.consts, at], strict=True))

    def our_part(at: Array) -> list[Any]:
        values = given(at)
        _run(ours, values, bind)
        return [values[name] for name in handed]

    quick = rewrite(our_part, x)

    def whole(at: Array) -> Tree:
        values = given(at) | dict(zip(handed, quick(at), strict=True))
        _run(theirs, values, bind)
        return rebuild([_read(values, name) for name in jaxpr.outvars])

    return whole


def hoisted[Tree](function: Callable[[Any], Tree], x: Any) -> Callable[[Any], Tree]:
    """`function`, with all that does not depend on its argument computed now."""
    trace, rebuild = traced(function, x)
    known = dict(zip(trace.constvars, trace.consts, strict=True))
    later = []
    for equation in needed(trace):
        if all(isinstance(name, Literal) or name in known for name in equation.invars):
            _run([equation], known, bind)
        else:
            later.append(equation)

    def remainder(at: Any) -> Tree:
        values = known | dict(zip(trace.invars, jax.tree.leaves(at), strict=True))
        _run(later, values, bind)
        return rebuild([_read(values, name) for name in trace.outvars])

    return remainder


def without_repeats(apply: Apply) -> Apply:
    """`apply`, but an equation that has been run on the same operands gives the same results."""
    done: dict[Hashable, tuple[Sequence[Any], list[Any]]] = {}

    def once(equation: JaxprEqn, operands: list[Any]) -> Sequence[Any]:
        if equation.effects:
            return apply(equation, operands)
        key = (equation.primitive, freeze_params(equation), *map(identity, operands))
        if key not in done:
            done[key] = apply(equation, operands), operands  # holding them keeps their ids unique
        return done[key][0]

    return once


def freeze_params(equation: JaxprEqn) -> Hashable:
    """Return the parameters of `equation` as a dictionary key. Some of them may be lists."""

    def freeze_value(value: Any) -> Hashable:
        return tuple(map(freeze_value, value)) if type(value) in (list, tuple) else value

    return frozendict({name: freeze_value(value) for name, value in equation.params.items()})


def held(equation: JaxprEqn) -> list[Any]:
    """The jaxprs that an equation holds."""
    return [
        part for part in jax.tree.leaves(list(equation.params.values())) if hasattr(part, "eqns")
    ]


def at_any_depth(equations: Sequence[JaxprEqn]) -> Iterator[JaxprEqn]:
    for equation in equations:
        yield equation
        for inner in held(equation):
            yield from at_any_depth(inner.eqns)


def identity(value: Any) -> Hashable:
    """Equal for the same array, and for equal constants."""
    return (np.result_type(value), np.asarray(value).tobytes()) if is_constant(value) else id(value)


def is_constant(value: Any) -> bool:
    """Whether this is one number that is known while tracing."""
    return not isinstance(value, Array) and np.ndim(value) == 0


def needed(jaxpr: Any) -> list[JaxprEqn]:
    """The equations that lead to a result. Differentiating the others would only take time."""
    wanted, kept = set(map(id, jaxpr.outvars)), []
    for equation in reversed(jaxpr.eqns):
        if equation.effects or wanted.intersection(map(id, equation.outvars)):
            wanted.update(map(id, equation.invars))
            kept.append(equation)
    return kept[::-1]


def _read(values: dict[Any, Any], name: Any, constant: Constant = _same) -> Any:
    return constant(name.val) if isinstance(name, Literal) else values[name]


def _run(
    equations: Sequence[JaxprEqn], values: dict[Any, Any], apply: Apply, constant: Constant = _same
) -> None:
    for equation in equations:
        results = apply(equation, [_read(values, name, constant) for name in equation.invars])
        values.update(zip(equation.outvars, results, strict=True))
