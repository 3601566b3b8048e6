"""A traced program as a list of NumPy calls.

Compiling an operation takes a thousand times as long as calling it on a small array, and most of a
fit's programs run only a few times.
"""

import dataclasses
import math
import operator
from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from jax.extend.core import Literal

from jweibull.runtime.authorship import is_user_code
from jweibull.runtime.operations import ELEMENTWISE, STRUCTURAL, Operation, reshaped, spread
from jweibull.runtime.programs import at_any_depth, freeze_params, needed

_VALUES_PER_CALL = 250  # that NumPy works through in the time that it takes to call it
_UNCHANGED = {"copy", "optimization_barrier", "stop_gradient"}
# LAPACK serves only matrices so large that compiling pays. JAX's generator serves only users'
# draws, and `mulhi` only draws in float32.
_LAPACK = ("cholesky", "eigh", "geqrf", "lu", "qr", "svd", "triangular_solve")
_COMPILED_ONLY = (*_LAPACK, "random_", "mulhi")
_CALLS = {
    "custom_jvp_call": "call_jaxpr",
    "custom_vmap_call": "call",
    "eval_jaxpr": "call_jaxpr",
    "jit": "jaxpr",
}


class CompiledOnlyError(NotImplementedError):
    """The program has a user's code, a side effect or one of `_COMPILED_ONLY`."""


class _Step(NamedTuple):
    operation: Operation
    operands: tuple[int, ...]
    result: int


@dataclasses.dataclass
class Listing:
    """Its costs are in calls of NumPy on small arrays, and do not depend on the clock."""

    slots: list[Any]  # the arguments' come first; constants are in theirs
    steps: list[_Step]
    results: list[int]
    inner: list[Listing]  # of its loops and branches
    cost: float  # of one run, without those
    runs: int = 0

    @classmethod
    def of(cls, trace: Any) -> Listing:
        """Raises `CompiledOnlyError`, or `NotImplementedError` if a primitive has no rule."""
        for equation in at_any_depth(needed(trace)):
            name = equation.primitive.name
            if equation.effects or is_user_code(equation) or name.startswith(_COMPILED_ONLY):
                raise CompiledOnlyError(name)
        return cls.from_supported(trace)

    @classmethod
    def from_supported(cls, trace: Any) -> Listing:
        writer = _Writer()
        arguments = [writer.new(name.aval.shape) for name in trace.invars]
        results = writer.inline(trace, arguments)
        return writer.finish(len(arguments), list(map(writer.whole, results, trace.out_avals)))

    def __call__(self, *arguments: Any) -> list[Any]:
        self.runs += 1
        slots = [*arguments, *self.slots[len(arguments) :]]
        for operation, operands, result in self.steps:
            if len(operands) == 2:
                slots[result] = operation(slots[operands[0]], slots[operands[1]])
            elif len(operands) == 1:
                slots[result] = operation(slots[operands[0]])
            else:
                slots[result] = operation(*[slots[each] for each in operands])
        return [slots[each] for each in self.results]

    @property
    def length(self) -> int:
        return len(self.steps) + sum(each.length for each in self.inner)

    @property
    def one_pass(self) -> float:
        return self.cost + sum(each.one_pass for each in self.inner)

    @property
    def spent(self) -> float:
        return self.runs * self.cost + sum(each.spent for each in self.inner)


class _Writer:
    """Numbers each value once. One that is broadcast stays small until its size matters."""

    def __init__(self) -> None:
        self._shapes: list[tuple[int, ...]] = []
        self._constants: dict[int, Any] = {}
        self._known: dict[Hashable, Any] = {}
        self._steps: list[_Step] = []
        self._inner: list[Listing] = []

    def new(self, shape: tuple[int, ...]) -> int:
        self._shapes.append(shape)
        return len(self._shapes) - 1

    def whole(self, value: int, like: Any) -> int:
        if self._shapes[value] == like.shape:
            return value
        return self._once(("spread", like.shape), partial(spread, like.shape), [value], like.shape)

    def inline(self, jaxpr: Any, arguments: Sequence[int]) -> list[int]:
        constants = map(self._literal, jaxpr.consts, jaxpr.constvars)
        values = dict(zip(jaxpr.all_invars, [*constants, *arguments], strict=True))

        def read(name: Any) -> int:
            return self._literal(name.val, name) if isinstance(name, Literal) else values[name]

        for equation in needed(jaxpr):
            results = self._equation(equation, list(map(read, equation.invars)))
            values.update(zip(equation.outvars, results, strict=True))
        return list(map(read, jaxpr.outvars))

    def _equation(self, equation: Any, operands: list[int]) -> Sequence[int]:
        name, params = equation.primitive.name, equation.params
        if name in _UNCHANGED:
            return operands
        if name in _CALLS:
            return self.inline(params[_CALLS[name]], operands)
        if name == "broadcast_in_dim":
            return [self._placed(operands[0], params["broadcast_dimensions"], len(params["shape"]))]
        key = (name, freeze_params(equation))
        if name in ELEMENTWISE:
            sizes = {self._shapes[value] for value in operands}
            shape = sizes.pop() if len(sizes) == 1 else np.broadcast_shapes(*sizes)
            return [self._once(key, ELEMENTWISE[name](equation), operands, shape)]
        if name in _CONTROL:
            operation, inner = _CONTROL[name](params)
            self._inner += inner
        elif name in STRUCTURAL:
            operation = STRUCTURAL[name](equation)
        else:
            raise NotImplementedError(name)
        pairs = zip(operands, equation.invars, strict=True)
        operands = [self.whole(value, variable.aval) for value, variable in pairs]
        shapes = [variable.aval.shape for variable in equation.outvars]
        if not equation.primitive.multiple_results:
            return [self._once(key, operation, operands, *shapes)]
        several = [self._once(key, operation, operands, ())]
        return [
            self._once(place, operator.itemgetter(place), several, shape)
            for place, shape in enumerate(shapes)
        ]

    def _placed(self, value: int, axes: Sequence[int], rank: int) -> int:
        """With its axes where a broadcast puts them."""
        own = self._shapes[value]
        if list(axes) != sorted(axes):
            own, order = (1,) * (len(axes) - len(own)) + own, tuple(np.argsort(axes).tolist())
            value = self._once(own, reshaped(own), [value], own)
            own, axes = tuple(own[axis] for axis in order), sorted(axes)
            value = self._once(("axes", order), partial(np.transpose, axes=order), [value], own)
        sizes = dict(zip(axes[::-1], own[::-1], strict=False))
        shape = tuple(sizes.get(axis, 1) for axis in range(min(sizes, default=rank), rank))
        return value if shape == own else self._once(shape, reshaped(shape), [value], shape)

    def _literal(self, value: Any, variable: Any) -> int:
        if not isinstance(variable.aval.dtype, np.dtype):  # a random key
            raise CompiledOnlyError(variable.aval.dtype)
        array = np.asarray(value, variable.aval.dtype)
        key = (array.dtype, array.shape, array.tobytes())
        if key not in self._known:
            self._known[key] = self.new(array.shape)
            self._constants[self._known[key]] = array[()]
        return self._known[key]

    def _once(
        self, name: Hashable, operation: Operation, operands: list[int], shape: tuple[int, ...]
    ) -> int:
        key = (name, *operands)
        if key not in self._known:
            self._known[key] = result = self.new(shape)
            known = all(value in self._constants for value in operands)
            if known and math.prod(shape) < _VALUES_PER_CALL:
                self._constants[result] = operation(*map(self._constants.get, operands))
            else:
                self._steps.append(_Step(operation, tuple(operands), result))
        return self._known[key]

    def finish(self, arguments: int, results: list[int]) -> Listing:
        """Drops the steps that lead nowhere, and uses a slot again once its value is done with."""
        slots: list[Any] = [None] * arguments
        slot_of, free = {value: value for value in range(arguments)}, list[int]()

        def slot(value: int) -> int:
            if value not in slot_of and (value in self._constants or not free):
                slot_of[value] = len(slots)
                slots.append(self._constants.get(value))
            elif value not in slot_of:
                slot_of[value] = free.pop()
            return slot_of[value]

        steps, values, results = [], 0, list(map(slot, results))
        for operation, operands, result in reversed(self._steps):
            if result in slot_of:
                free.append(slot_of[result])
                steps.append(_Step(operation, tuple(map(slot, operands)), slot_of[result]))
                values += max(math.prod(self._shapes[value]) for value in (result, *operands))
        cost = len(steps) + values / _VALUES_PER_CALL
        return Listing(slots, steps[::-1], results, self._inner, cost)


def _repeat(test: Listing, body: Listing, for_test: int, for_body: int, *operands: Any) -> Any:
    fixed, state = operands[for_test : for_test + for_body], operands[for_test + for_body :]
    while test(*operands[:for_test], *state)[0]:
        state = tuple(body(*fixed, *state))
    return state


def _while(params: Any) -> tuple[Operation, list[Listing]]:
    test, body = (
        Listing.from_supported(params["cond_jaxpr"]),
        Listing.from_supported(params["body_jaxpr"]),
    )
    fixed = params["cond_nconsts"], params["body_nconsts"]
    return partial(_repeat, test, body, *fixed), [test, body]


def _branch(branches: list[Listing], which: Any, *operands: Any) -> Any:
    return branches[min(max(int(which), 0), len(branches) - 1)](*operands)


def _cond(params: Any) -> tuple[Operation, list[Listing]]:
    inner = list(map(Listing.from_supported, params["branches"]))
    return partial(_branch, inner), inner


def _sweep(body: Listing, order: range, fixed: int, carried: int, *operands: Any) -> Any:
    state, tables, rows = operands[fixed : fixed + carried], operands[fixed + carried :], []
    for index in order:
        results = body(*operands[:fixed], *state, *(table[index] for table in tables))
        state = tuple(results[:carried])
        rows.append(results[carried:])
    return *state, *map(np.array, zip(*rows[:: order.step], strict=True))


def _skip_scan(fixed: int, carried: int, empty_tables: list[Any], *operands: Any) -> Any:
    return *operands[fixed : fixed + carried], *empty_tables


def _scan(params: Any) -> tuple[Operation, list[Listing]]:
    fixed, carried, _ = map(len, params["ft_in"].unpack())
    if not params["length"]:
        rows = params["jaxpr"].out_avals[carried:]
        return partial(
            _skip_scan, fixed, carried, [np.empty((0, *row.shape), row.dtype) for row in rows]
        ), []
    body, order = Listing.from_supported(params["jaxpr"]), range(params["length"])
    order = order[::-1] if params["reverse"] else order
    return partial(_sweep, body, order, fixed, carried), [body]


_CONTROL = {"cond": _cond, "scan": _scan, "while": _while}
