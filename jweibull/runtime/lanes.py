"""Running a vmapped program with its replicates on the last axis.

`vmap` puts them first. A CPU's vector unit then has to gather one value from each of eight short
rows, where with replicates last it reads eight neighbours. So every array is held transposed. An
operation without a rule here has its operands transposed back.

A user's code comes through here too, so a rule may change rounding and nothing else: infinities,
NaNs and overflow must stay as they were.
"""

import functools
import math
import sys
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.extend.core import JaxprEqn

from jweibull.numerics import variates
from jweibull.numerics.elementary import is_slow, quick_exp, quick_pow, stored
from jweibull.numerics.gamma import quick_digamma, quick_lgamma, quick_polygamma
from jweibull.runtime.packing import Run, run_packed
from jweibull.runtime.programs import (
    bind,
    interpret,
    is_constant,
    lower_equation,
    traced,
    without_repeats,
)

_ELEMENTWISE = frozenset(
    "abs add add_any and convert_element_type copy div eq erf erfc exp floor ge gt "  # noqa: SIM905
    "integer_pow is_finite le log logistic lt max min mul mulhi ne neg not optimization_barrier "
    "or polynomial pow round rsqrt select_n shift_left shift_right_arithmetic shift_right_logical "
    "sign sqrt square stop_gradient sub tanh xor".split()
)
_REDUCTIONS = frozenset(["reduce_and", "reduce_max", "reduce_min", "reduce_or", "reduce_sum"])
_RUNNING = frozenset(["cumlogsumexp", "cummax", "cummin", "cumprod", "cumsum"])
_QUICK: dict[str, Callable[..., Array]] = {
    "digamma": quick_digamma,
    "lgamma": quick_lgamma,
    "polygamma": quick_polygamma,
}
# XLA calls the C library for these, and would do so again in each kernel that reads them.
_CALLED = frozenset(["cos", "expm1", "log1p", "sin"])
_SMALL_PRODUCT = 2**20  # multiplications
_MANY = 4  # values for each replicate, which are worth a loop of their own
_ARITHMETIC = frozenset(["add", "add_any", "div", "mul", "neg", "select_n", "sub"])
_SHORT_SUMMAND = 9  # operations; a sum that is fused with more is not vectorised
_CALLS = {"jit": "jaxpr", "eval_jaxpr": "call_jaxpr", "custom_jvp_call": "call_jaxpr"}


def run_transposed(trace: Any, operands: Sequence[Any], lanes: int = sys.maxsize) -> list[Any]:
    """The results of a jaxpr. Custom derivatives are lost, so do not differentiate this.

    A solver's loop runs at most about `lanes` items side by side.
    """
    return [_flip(part) for part in _run(lanes, trace, [_flip(part) for part in operands])]


def side_by_side[Tree](function: Callable[[Array], Tree], rows: Array) -> Tree:
    """`vmap(function)(rows)`, run so."""
    trace, rebuild = traced(jax.vmap(function), rows)
    return rebuild(run_transposed(trace, [rows]))


def _flip(value: Any) -> Any:
    return jnp.transpose(value) if np.ndim(value) > 1 else value


def _run(lanes: int, trace: Any, operands: Sequence[Any]) -> list[Any]:
    fused: dict[int, set[int]] = defaultdict(set)  # the arithmetic that XLA fuses to make a value
    powers: dict[int, tuple[JaxprEqn, list[Any]]] = {}
    log_sizes: dict[int, Array] = {}

    def is_folded(name: str, operands: list[Any]) -> bool:
        """Whether XLA's algebra would join it to the powers that it reads, so that in a fit they
        do not overflow."""
        sources = [powers[id(part)][0].primitive.name for part in operands if id(part) in powers]
        if name in ("mul", "div"):
            return sources == ["exp", "exp"]
        return name in ("log", "pow") and id(operands[0]) in powers

    @without_repeats  # XLA would not see that two stored values are the same
    def apply(equation: JaxprEqn, operands: list[Any]) -> Sequence[Any]:
        name = equation.primitive.name
        if name in _CALLS:
            return interpret(equation.params[_CALLS[name]], operands, apply, _flip)
        if name == "call_hi_primitive":
            return interpret(lower_equation(equation), operands, apply, _flip)
        if is_folded(name, operands):
            plain = [
                bind(*powers[id(part)])[0] if id(part) in powers else part for part in operands
            ]
            return bind(equation, plain)
        if name == "reduce_sum" and len(fused[id(operands[0])]) > _SHORT_SUMMAND:
            operands = stored(operands)
        if name == "pow" and all(is_slow(part) and not is_constant(part) for part in operands):
            base, exponent = operands
            if id(base) not in log_sizes:  # each derivative has another power of the same base
                log_sizes[id(base)] = jnp.log(jnp.abs(base))
            results: Sequence[Any] = [quick_pow(base, exponent, log_sizes[id(base)])]
        else:
            results = _apply(equation, operands, lanes)
        if name in _ARITHMETIC:
            fused[id(results[0])] = {id(results[0])}.union(*(fused[id(part)] for part in operands))
        elif name in ("broadcast_in_dim", "reshape", "squeeze", "transpose"):
            fused[id(results[0])] = fused[id(operands[0])]
        if name in ("exp", "pow"):
            powers[id(results[0])] = equation, operands
        return results

    return interpret(trace, operands, apply, _flip)


def _apply(equation: JaxprEqn, operands: list[Any], lanes: int) -> Sequence[Any]:
    name, params = equation.primitive.name, equation.params
    run = functools.partial(_run, lanes)
    if name == "solver_loop":
        return run_packed(params, operands, lanes, run)
    if name == "while":
        return _loop(params, operands, run)
    if name == "cond" and params.get("branches_platforms") is None:
        branches = [functools.partial(run, branch) for branch in params["branches"]]
        return lax.switch(operands[0], branches, operands[1:])
    if name == "exp" and math.prod(np.shape(operands[0])[:-1]) >= _MANY:
        return [quick_exp(*operands)]
    if name in _QUICK:
        return [_QUICK[name](*operands)]
    if name in _CALLED:
        return stored(bind(equation, operands))
    if name == "random_gamma" and variates.applies(*operands):
        keys, shapes = map(_flip, operands)
        return [_flip(variates.gamma(keys, shapes, params["log_space"]))]
    if name == "transpose":
        last = np.ndim(operands[0]) - 1
        return [lax.transpose(operands[0], [last - axis for axis in params["permutation"][::-1]])]
    if name == "dot_general" and (product := _small_product(equation, *operands)) is not None:
        return [product]
    if name in _ELEMENTWISE:
        return bind(equation, operands)
    if name in _REDUCTIONS:
        axes = _mirrored(params["axes"], np.ndim(operands[0]))
        if all(np.shape(operands[0])[axis] == 1 for axis in axes):
            return [lax.squeeze(operands[0], axes)]
        return stored(bind(equation, operands, axes=axes))  # fused with more, it may not vectorise
    if name == "broadcast_in_dim":
        shape = params["shape"]
        kept = [len(shape) - 1 - axis for axis in params["broadcast_dimensions"][::-1]]
        return [lax.broadcast_in_dim(operands[0], shape[::-1], kept)]
    if name == "concatenate":
        return [lax.concatenate(operands, np.ndim(operands[0]) - 1 - params["dimension"])]
    if name == "slice":
        bounds = params["start_indices"], params["limit_indices"], params["strides"]
        return [lax.slice(operands[0], *(part and part[::-1] for part in bounds))]
    if name == "iota":
        shape = params["shape"]
        return [
            lax.broadcasted_iota(params["dtype"], shape[::-1], len(shape) - 1 - params["dimension"])
        ]
    if name in _RUNNING:
        return bind(equation, operands, axis=np.ndim(operands[0]) - 1 - params["axis"])
    if name in ("bitcast_convert_type", "reshape", "squeeze"):
        before, after = np.shape(operands[0]), equation.outvars[0].aval.shape[::-1]  # type: ignore[attr-defined]
        if name == "bitcast_convert_type":
            if before == after:
                return bind(equation, operands)
        elif params.get("dimensions") is None or name == "squeeze":
            long_before, long_after = ([size for size in s if size != 1] for s in (before, after))
            if long_before == long_after:
                return [lax.reshape(operands[0], after)]
    return [_flip(part) for part in bind(equation, [_flip(part) for part in operands])]


def _mirrored(axes: Sequence[int], rank: int) -> tuple[int, ...]:
    return tuple(sorted(rank - 1 - axis for axis in axes))


def _small_product(equation: JaxprEqn, left: Any, right: Any) -> Array | None:
    """A matrix product as products and a sum. A call to a library would take ten times as long."""
    summed, shared = equation.params["dimension_numbers"]
    result: Any = equation.outvars[0].aval
    depth = math.prod(np.shape(left)[::-1][axis] for axis in summed[0])
    alike = all(jnp.result_type(part) == result.dtype for part in (left, right))
    wide = result.dtype in (np.float32, np.float64)  # a narrower product is formed in float32
    if not alike or not wide or result.size * depth > _SMALL_PRODUCT:
        return None
    # Each operand is laid out as (summed axes, the result's axes reversed).
    laid_out, own_first = [], len(shared[0])
    for side, operand in enumerate((left, right)):
        sizes, rank = np.shape(operand)[::-1], np.ndim(operand)
        own = [axis for axis in range(rank) if axis not in (*summed[side], *shared[side])]
        places = {axis: place for place, axis in enumerate(shared[side])}
        places |= {axis: own_first + place for place, axis in enumerate(own)}
        places |= {axis: result.ndim + place for place, axis in enumerate(summed[side])}
        own_first += len(own)
        shape = [1] * (result.ndim + len(summed[side]))
        for axis, place in places.items():
            shape[place] = sizes[axis]
        order = [rank - 1 - axis for axis in sorted(places, key=places.__getitem__, reverse=True)]
        laid_out.append(jnp.transpose(operand, order).reshape(shape[::-1]))
    if result.size * depth > max(
        map(np.size, laid_out)
    ):  # or XLA would compute an entry many times
        laid_out = stored(laid_out)
    total = (laid_out[0] * laid_out[1]).sum(axis=tuple(range(len(summed[0]))))
    return total if depth == 1 else stored(total)


def _loop(params: Any, operands: list[Any], run: Run) -> list[Any]:
    """A while loop. If its condition is by replicate, finished ones stay put."""
    tests, fixed = params["cond_nconsts"], params["cond_nconsts"] + params["body_nconsts"]

    def running(state: list[Any]) -> Array:
        return run(params["cond_jaxpr"], [*operands[:tests], *state])[0]

    def body(state: list[Any]) -> list[Any]:
        return run(params["body_jaxpr"], [*operands[tests:fixed], *state])

    def advance(carry: tuple[Array, list[Any]]) -> tuple[Array, list[Any]]:
        moving, state = carry
        moved = [jnp.where(moving, new, old) for new, old in zip(body(state), state, strict=True)]
        return running(moved), moved

    start = operands[fixed:]
    if not params["cond_jaxpr"].out_avals[0].ndim:
        return lax.while_loop(running, body, start)
    return lax.while_loop(lambda carry: jnp.any(carry[0]), advance, (running(start), start))[1]
