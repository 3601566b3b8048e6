"""A user's functions, checked and traced for one shape of data."""

import dataclasses
import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull import columns
from jweibull.engine.parameters import Parameters, Params
from jweibull.errors import DataError, TraceError
from jweibull.numerics.trees import Leaf
from jweibull.runtime.pickling import Portable
from jweibull.runtime.traced import Traced, name_of

NO_DRAW = "give jw.model a function draw(p, key, data), which returns a sample like the data"
NO_TERMS = "have the log-likelihood return a term for each independent unit, and not their sum"


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Model(Portable):
    """Made by `model`."""

    name: str
    log_likelihood: Callable[[Params, Any], Array]
    start: Mapping[str, Any] | Callable[[Any], Mapping[str, Any]]
    positive: tuple[str, ...]
    draw: Callable[[Params, Array, Any], Any] | None
    quadrature: Callable[[Params, Any], tuple[Any, Array]] | None
    strata: tuple[str, ...]
    bounds: Mapping[str, Any]

    def __repr__(self) -> str:
        return f"<model {self.name}>"


@dataclasses.dataclass(frozen=True)
class Functions:
    """A model's functions, of the dict of its parameters and the list of the data's arrays."""

    terms: Callable[[Params, list[Leaf]], Array]
    by_unit: bool
    draw: Callable[[Params, Leaf, list[Leaf]], list[Leaf | None]] | None  # None where unchanged
    quadrature: Callable[[Params, list[Leaf]], tuple[list[Leaf | None], Array]] | None

    @property
    def has_expectations(self) -> bool:
        return self.draw is not None or self.quadrature is not None


def merged(drawn: list[Leaf | None], data: list[Leaf]) -> list[Leaf]:
    return [old if new is None else new for new, old in zip(drawn, data, strict=True)]


def tidy(data: Any) -> Any:
    """The data, with arrays for lists of numbers and for the columns of a data frame."""

    def convert(node: Any) -> Any:
        if hasattr(node, "columns"):
            return {
                name: convert(part) for name, part in (columns.named_columns(node) or {}).items()
            }
        if isinstance(node, jax.core.Tracer):
            return node.astype(float) if jnp.issubdtype(node.dtype, jnp.floating) else node
        if np.ma.is_masked(node):
            raise DataError("the data have masked values: leave those units out")
        if not (_is_table(node) or hasattr(node, "__array__") or isinstance(node, float)):
            return node
        array = np.array(node)
        if array.dtype.kind == "O" and not any(isinstance(cell, str) for cell in array.flat):
            return columns.as_floats("data", np.atleast_1d(array)).reshape(array.shape)
        return array.astype(float) if array.dtype.kind == "f" else array

    return jax.tree.map(convert, data, is_leaf=_is_table)


def _is_table(node: Any) -> bool:
    if not isinstance(node, list | range) or not len(node):
        return False
    if all(isinstance(cell, numbers.Real | np.bool_) for cell in node):
        return True
    return all(map(_is_table, node)) and len({np.shape(row) for row in node}) == 1


def _holding(whole: Parameters, fixed: dict[int, float]) -> Parameters:
    if len(fixed) == whole.size:
        raise DataError("every parameter is fixed: for its log-likelihood, use jw.pure")
    if fixed and max(fixed) >= whole.shared:
        raise DataError("a parameter in strata cannot be fixed: put it in the data instead")
    if whole.strata and len(fixed) == whole.shared:
        raise DataError("the strata share no parameter that is free: fit each by itself")
    return whole.holding(fixed)


class Binding:
    """A model with data. Arrays are data to a program, and all else in the pytree is part of it."""

    def __init__(self, model: Model, data: Any, fixed: Any, inline: bool = False) -> None:
        """`inline` functions run within the caller's own trace, and may close over its tracers."""
        self.model, self.data, self.inline = model, tidy(data), inline
        start = model.start(self.data) if callable(model.start) else model.start
        whole = Parameters.like(start, model.positive, model.bounds, model.strata)
        self.fixed = whole.by_place({} if fixed is None else fixed, "fixed")
        self.parameters = _holding(whole, self.fixed)
        self.start = self.with_fixed(whole.as_numbers(start, "start"))
        self._structure: Any
        self._leaves, self._structure = jax.tree.flatten(self.data)
        try:
            self.functions = self._bind(integers=True)
        except TraceError, TypeError, IndexError:
            # A whole number may be a size, which has to be known.
            if not any(isinstance(leaf, int) for leaf in self._leaves):
                raise
            self.functions = self._bind(integers=False)

    @property
    def units(self) -> int:
        """The number of terms; or if there is one, the size of the data."""
        return (
            math.prod(self._terms_shape)
            if self.functions.by_unit
            else max([1, *map(np.size, self.arrays)])
        )

    def with_fixed(self, numbers: Leaf) -> Leaf:
        """The numbers, with the fixed ones at their values."""
        values = np.zeros(self.parameters.size)
        values[list(self.fixed)] = list(self.fixed.values())
        held = np.isin(np.arange(values.size), list(self.fixed))
        return (np if isinstance(numbers, np.ndarray) else jnp).where(held, values, numbers)

    def rebuild(self, arrays: Iterable[Leaf]) -> Any:
        leaves = list(self._leaves)
        for place, array in zip(self._places, arrays, strict=True):
            leaves[place] = array
        return jax.tree.unflatten(self._structure, leaves)

    def arrays_of(self, data: Any) -> list[Leaf]:
        """The arrays of other data with the same structure."""
        leaves = self._structure.flatten_up_to(data)
        return [np.asarray(leaves[place]) for place in self._places]

    def _bind(self, integers: bool) -> Functions:
        self._places = [
            place
            for place, leaf in enumerate(self._leaves)
            if (isinstance(leaf, np.ndarray | Array) and leaf.dtype.kind in "biufc")
            or (integers and type(leaf) is int)
        ]
        self.arrays = [self._leaves[place] for place in self._places]
        self.arrays = [np.asarray(leaf) if type(leaf) is int else leaf for leaf in self.arrays]
        self._fractional: set[int] = set()
        functions = self._traced()
        if self._fractional:  # times that happen to be whole numbers are not drawn as such
            for number in self._fractional:
                self.arrays[number] = self.arrays[number].astype(float)
            functions = self._traced()
        return functions

    def _traced(self) -> Functions:
        start, arrays = self.parameters.as_dict(self.start), self.arrays
        terms = self.ready(self._terms, f"the log-likelihood {self.model.name!r}", start, arrays)
        draw = quadrature = None
        if self.model.draw is not None:
            draw = self.ready(self._draw, "draw", start, np.zeros(2, np.uint32), arrays)
        if self.model.quadrature is not None:
            quadrature = self.ready(self._quadrature, "quadrature", start, arrays)
        by_unit = math.prod(self._terms_shape) > 1
        return Functions(terms, by_unit, draw, quadrature)

    def ready(self, function: Any, what: str, *example: Any) -> Any:
        """A function that holds a user's code, checked, and fit to be part of a program."""
        traced = Traced(function, what, *example)
        return function if self.inline else traced

    def traced_start(self) -> Callable[[list[Leaf]], Array] | None:
        """The start as a function of a replicate's arrays, if it is one that JAX can trace."""
        function = self.model.start
        if not callable(function):
            return None

        def start(arrays: list[Leaf]) -> Leaf:
            values = function(self.rebuild(arrays))
            return self.with_fixed(self.parameters.as_numbers(values, "start"))

        try:
            return Traced(start, "start", self.arrays)
        except TraceError:
            return None

    def call(self, function: Any, params: Params, *arguments: Any) -> Any:
        """A user's function of the parameters. It gets them in order, a fixed one as a float."""
        params = {
            name: params[name] if shape or not held[0] else self.fixed[place.start]
            for name, shape, _, place, _, held in self.parameters.blocks
        }
        try:
            return function(params, *arguments)
        except KeyError as error:
            raise DataError(
                f"{name_of(function)} asks for the unknown name {error}: the parameters are "
                f"{', '.join(params)}. Add it to start or to the data, or mend its spelling"
            ) from error

    def _terms(self, params: Params, arrays: list[Leaf]) -> Array:
        result = self.call(self.model.log_likelihood, params, self.rebuild(arrays))
        what = f"the log-likelihood {self.model.name!r} returned"
        remedy = "return an array with a term for each independent unit, or one number"
        if not isinstance(result, Array | np.ndarray | numbers.Real):
            raise DataError(f"{what} {'nothing' if result is None else 'no array'}: {remedy}")
        terms = jnp.asarray(result, float)
        tabular = sum(size > 1 for size in terms.shape) > 1
        if not terms.size or (tabular and terms.shape not in map(np.shape, arrays)):
            raise DataError(
                f"{what} an array of shape {terms.shape}, as when a column meets a row: {remedy}"
            )
        self._terms_shape = terms.shape
        return terms

    def _draw(self, params: Params, words: Leaf, arrays: list[Leaf]) -> list[Leaf | None]:
        key = jax.random.wrap_key_data(words, impl="threefry2x32")
        return self._like_data(
            self.call(self.model.draw, params, key, self.rebuild(arrays)), arrays, "draw"
        )

    def _quadrature(self, params: Params, arrays: list[Leaf]) -> tuple[list[Leaf | None], Array]:
        result = self.call(self.model.quadrature, params, self.rebuild(arrays))
        if not isinstance(result, tuple) or len(result) != 2 or not np.ndim(result[1]):
            raise DataError(
                "quadrature must return (samples, weights), with a weight for each node"
            )
        weights = jnp.asarray(result[1], float)
        if weights.shape[1:] not in ((), self._terms_shape):
            raise DataError(
                f"quadrature returned weights of shape {weights.shape}: give one for each node, "
                "or for each node and term"
            )
        return self._like_data(result[0], arrays, "quadrature", weights.shape[:1]), weights

    def _like_data(
        self, sample: Any, arrays: list[Leaf], what: str, nodes: tuple[int, ...] = ()
    ) -> list[Leaf | None]:
        try:
            leaves = self._structure.flatten_up_to(sample)
            found = [jnp.asarray(leaves[place]) for place in self._places]
        except TypeError, ValueError:
            raise DataError(
                f"{what} must return a sample with the structure of the data, {self._structure}, "
                f"but it returned {jax.tree.structure(sample)}"
            ) from None
        changed: list[Leaf | None] = []
        for number, (new, old) in enumerate(zip(found, arrays, strict=True)):
            if new is old or leaves[self._places[number]] is old:
                changed.append(None)
                continue
            if new.shape not in (old.shape, nodes + old.shape):
                raise DataError(
                    f"{what} returned an array of shape {new.shape} where the data have "
                    f"{old.shape}: return shape {nodes + old.shape}"
                )
            if jnp.issubdtype(new.dtype, jnp.floating) and jnp.issubdtype(old.dtype, jnp.integer):
                self._fractional.add(number)
            changed.append(jnp.broadcast_to(new.astype(old.dtype), nodes + old.shape))
        return changed
