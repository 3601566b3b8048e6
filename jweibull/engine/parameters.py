"""A model's parameters: their names, shapes and ranges, and which of them are fixed.

The numbers are all the entries of all the parameters, as one vector. θ has a coordinate for each
number that is estimated, so a fixed one is simply not in it.
"""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jweibull.engine.ranges import POSITIVE, REAL, Closed, Range
from jweibull.errors import DataError
from jweibull.numerics.arrow import Strata
from jweibull.numerics.trees import Leaf

Params = dict[str, Leaf]


class Parameter(NamedTuple):
    name: str
    shape: tuple[int, ...]
    range: Range


class Block(NamedTuple):
    """One parameter's part of the numbers and of θ."""

    name: str
    shape: tuple[int, ...]
    range: Range
    numbers: slice
    coordinates: slice
    held: Leaf  # for each of its numbers, whether it is fixed


@dataclasses.dataclass(frozen=True)
class Parameters:
    """A model's parameters, in the user's order but with those of the `strata` last."""

    declared: tuple[Parameter, ...]
    strata: Strata | None = None
    held: tuple[int, ...] = ()  # the places, or indices among the numbers, of those that are fixed

    @classmethod
    def like(
        cls, start: Any, positive: Iterable[str], bounds: Any, strata: tuple[str, ...] = ()
    ) -> Parameters:
        """The parameters that these arguments of `jw.model` or `jw.distribution` declare."""
        if not isinstance(start, Mapping) or not all(isinstance(name, str) for name in start):
            raise DataError(f"start must be a dict of the parameters by name, not {start!r}")
        if not isinstance(bounds, Mapping):
            raise DataError(f"bounds must be a dict, such as {{'w': (0, 1)}}, not {bounds!r}")
        values = {name: _as_floats(name, value, "start") for name, value in start.items()}
        if not sum(value.size for value in values.values()):
            raise DataError("start has no parameters: give a number or an array for each")
        for role, names in (("positive", positive), ("bounds", bounds), ("strata", strata)):
            for name in names:
                if name not in start:
                    raise DataError(
                        f"unknown parameter {name!r} in {role}: choose {', '.join(start)}"
                    )
        ranges: dict[str, Range] = dict.fromkeys(positive, POSITIVE)
        for name, ends in bounds.items():
            if name in ranges or name in strata:
                raise DataError(f"{name!r} has bounds, so leave it out of positive= and strata=")
            ranges[name] = _closed(name, ends, values[name])
        each = [Parameter(name, values[name].shape, ranges.get(name, REAL)) for name in start]
        shared, own = ([one for one in each if (one.name in strata) == last] for last in (0, 1))
        if not own:
            return cls(tuple(shared))
        first = own[0].shape
        if len(first) != 1 or not first[0] or any(one.shape != first for one in own):
            raise DataError(
                "each parameter in strata must be a vector with an entry for each stratum, but the "
                f"shapes are {', '.join(f'{one.shape} for {one.name!r}' for one in own)}"
            )
        if not sum(math.prod(one.shape) for one in shared):
            raise DataError("the strata share no parameter: fit each by itself")
        return cls((*shared, *own), Strata(len(own), first[0]))

    def holding(self, fixed: Iterable[int]) -> Parameters:
        """The same parameters, with the numbers at the places `fixed` held, and no others."""
        return dataclasses.replace(self, held=tuple(sorted(fixed)))

    @functools.cached_property
    def blocks(self) -> list[Block]:
        """A `Block` for each declared parameter."""
        found, first, first_free = [], 0, 0
        for name, shape, kind in self.declared:
            last = first + math.prod(shape)
            held = np.zeros(last - first, bool)
            held[[place - first for place in self.held if first <= place < last]] = True
            last_free = first_free + int(kind.estimated(held).sum())
            spans = slice(first, last), slice(first_free, last_free)
            found.append(Block(name, shape, kind, *spans, held))
            first, first_free = last, last_free
        return found

    def block_of(self, place: int) -> Block:
        """The block that holds the number at `place`."""
        return next(block for block in self.blocks if place < block.numbers.stop)

    @property
    def size(self) -> int:
        """How many numbers there are."""
        return self.blocks[-1].numbers.stop

    @functools.cached_property
    def free(self) -> Leaf:
        """For each coordinate of θ, the place of its number."""
        return np.flatnonzero(np.concatenate([b.range.estimated(b.held) for b in self.blocks]))

    def by_coordinate(self, describe: Callable[[Block], Any]) -> Leaf:
        """What `describe` says of each coordinate's block, as an array with a row for each."""
        sizes = [block.coordinates.stop - block.coordinates.start for block in self.blocks]
        return np.repeat([describe(block) for block in self.blocks], sizes, axis=0)

    @property
    def shared(self) -> int:
        """How many coordinates belong to no stratum."""
        return len(self.free) - math.prod(self.strata or [0])

    @property
    def width(self) -> int:
        """How many coordinates one unit can depend on."""
        return self.shared + (self.strata.unknowns if self.strata else 0)

    @functools.cached_property
    def names(self) -> tuple[str, ...]:
        """A name for each number, such as "beta[0]"."""
        return tuple(
            name + (f"[{', '.join(map(str, index))}]" if shape else "")
            for name, shape, _ in self.declared
            for index in np.ndindex(shape)
        )

    def places(self, name: str) -> Leaf | None:
        """The places of the parameter or entry `name`, in its shape; None if it is unknown."""
        for block in self.blocks:
            if block.name == name:
                return np.arange(block.numbers.start, block.numbers.stop).reshape(block.shape)
        return np.asarray(self.names.index(name)) if name in self.names else None

    def as_dict(self, numbers: Leaf) -> Params:
        """The parameters by name, from the last axis of `numbers`. Other axes are kept."""
        return {
            block.name: numbers[..., block.numbers].reshape((*numbers.shape[:-1], *block.shape))
            for block in self.blocks
        }

    def with_free(self, numbers: Leaf, free: Leaf) -> Leaf:
        """The numbers with the estimated ones set to `free`, and dependent ones recomputed."""
        numbers = jnp.asarray(numbers).at[self.free].set(free)
        return jnp.concatenate([b.range.completed(numbers[b.numbers], b.held) for b in self.blocks])

    def as_plain(self, numbers: Leaf) -> dict[str, Any]:
        """`as_dict`, with floats and NumPy arrays for values."""
        values = self.as_dict(np.array(numbers))
        return {name: value if value.ndim else float(value) for name, value in values.items()}

    def as_numbers(self, values: Any, what: str) -> Leaf:
        """The numbers, from a user's dict of every parameter, which errors call `what`.

        The dict may hold tracers.
        """
        wanted = {name: shape for name, shape, _ in self.declared}
        if not isinstance(values, Mapping) or set(values) != set(wanted):
            given = ", ".join(map(str, values)) if isinstance(values, Mapping) else repr(values)
            raise DataError(f"{what} must be a dict of {', '.join(wanted)}, but it has {given}")
        parts = [_shaped(name, values[name], shape, what) for name, shape in wanted.items()]
        xp: Any = np if all(isinstance(part, np.ndarray) for part in parts) else jnp
        return xp.concatenate([part.ravel() for part in parts])

    def by_place(
        self, values: Any, what: str, places: Callable[[str], Leaf | None] | None = None
    ) -> dict[int, float]:
        """Checked values by place, from a user's dict of some parameters, called `what`.

        NaN in an array leaves that entry out. `places` replaces `self.places`, to admit more names.
        """
        if not isinstance(values, Mapping):
            raise DataError(f"{what} must be a dict, such as {{'shape': 2.0}}, not {values!r}")
        found: dict[int, float] = {}
        for name, value in values.items():
            where = (places or self.places)(name)
            if where is None:
                known = ", ".join(block.name for block in self.blocks)
                raise DataError(
                    f"unknown parameter {name!r} in {what}: choose {known}, or one entry of those"
                )
            pairs = zip(where.flat, _shaped(name, value, where.shape, what).flat, strict=True)
            found |= {int(at): float(one) for at, one in pairs if one == one or not np.ndim(value)}
        self.check(np.array(list(found.values())), what, np.array(list(found)))
        return found

    def check(self, numbers: Leaf, what: str, places: Leaf = None) -> None:
        """Raise unless `numbers`, which errors call `what`, are in range: all, or at `places`."""
        places = np.arange(len(numbers)) if places is None else places
        for _, _, kind, span, _, _ in self.blocks:
            bad = (span.start <= places) & (places < span.stop) & ~kind.holds(numbers)
            if bad.any():
                name, value = self.names[places[bad][0]], numbers[bad][0]
                raise DataError(f"{name} in {what} must be {kind.rule}, not {value:g}")


def _closed(name: str, ends: Any, start: Leaf) -> Range:
    try:
        low, high = (
            float(side * np.inf if end is None else end)
            for side, end in zip((-1, 1), ends, strict=True)
        )
    except TypeError, ValueError:
        low = high = np.nan
    if not low < high:
        raise DataError(f"the bounds of {name!r} must be (low, high), in that order, not {ends!r}")
    if (low, high) == REAL.limits:
        return REAL
    return Closed.about(low, high, start if isinstance(start, np.ndarray) else np.inf)


def _shaped(name: str, value: Any, shape: tuple[int, ...], what: str) -> Leaf:
    array = _as_floats(name, value, what)
    if array.shape not in (shape, ()):
        raise DataError(f"{name!r} in {what} has shape {array.shape}, not {shape}")
    return (np if isinstance(array, np.ndarray) else jnp).broadcast_to(array, shape)


def _as_floats(name: str, value: Any, what: str) -> Leaf:
    traced = any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(value))
    try:
        return (jnp if traced else np).asarray(value, float)
    except TypeError, ValueError:
        raise DataError(f"{name!r} in {what} must be a number or an array, not {value!r}") from None
