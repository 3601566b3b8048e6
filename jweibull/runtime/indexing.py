"""JAX's primitives that slice, gather and scatter, in NumPy."""

import itertools
import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from jax import lax


def _slice(equation: Any) -> Any:
    first, last, strides = map(equation.params.get, ("start_indices", "limit_indices", "strides"))
    return operator.itemgetter(tuple(map(slice, first, last, strides or [1] * len(first))))


def _pieces(axis: int, places: list[Any], x: Any) -> list[Any]:
    return [x[(*[slice(None)] * axis, place)] for place in places]


def _split(equation: Any) -> Any:
    ends = itertools.pairwise(itertools.accumulate(map(int, equation.params["sizes"]), initial=0))
    return partial(_pieces, equation.params["axis"], [slice(*pair) for pair in ends])


def _padded(shape: tuple[int, ...], index: Any, crop: Any, x: Any, fill: Any) -> Any:
    whole = np.full(shape, fill)
    whole[index] = x
    return whole[crop]


def _pad(equation: Any) -> Any:
    """A negative margin crops the array, after the other margins are added."""
    shape, index, crop = [], [], []
    margins = equation.params["padding_config"]
    for size, (low, high, gap) in zip(equation.outvars[0].aval.shape, margins, strict=True):
        start = max(-low, 0)
        shape.append(start + size + max(-high, 0))
        index.append(slice(max(low, 0), shape[-1] - max(high, 0), gap + 1))
        crop.append(slice(start, start + size))
    return partial(_padded, tuple(shape), tuple(index), tuple(crop))


def _window(shape: Sequence[int], sizes: Sequence[int], starts: Sequence[Any]) -> tuple[slice, ...]:
    firsts = (min(max(int(at), 0), n - k) for at, n, k in zip(starts, shape, sizes, strict=True))
    return tuple(slice(first, first + size) for first, size in zip(firsts, sizes, strict=True))


def _read_window(sizes: Sequence[int], x: Any, *starts: Any) -> Any:
    return x[_window(x.shape, sizes, starts)]


def _write_window(x: Any, update: Any, *starts: Any) -> Any:
    whole = np.array(x)
    whole[_window(x.shape, update.shape, starts)] = update
    return whole


class _Windows(NamedTuple):
    """Where in an array each entry of a gather's result, or of a scatter's updates, belongs."""

    offsets: list[Any]  # for each axis of the array: from the start of a window
    moved: list[tuple[int, int]]  # each axis whose start the indices give, and the last start
    batch: tuple[int, ...]  # the shape of the indices among the result's axes
    clip: bool

    @classmethod
    def of(cls, equation: Any, result: tuple[int, ...], numbers: Sequence[Any]) -> _Windows:
        within, absent, indexed, paired, partners = numbers
        shape = equation.invars[0].aval.shape
        across = [axis for axis in range(len(result)) if axis not in within]
        kept = [axis for axis in range(len(shape)) if axis not in (*absent, *paired)]
        runs_along = dict(zip(kept, within, strict=True))
        runs_along |= {axis: across[other] for axis, other in zip(paired, partners, strict=True)}
        offsets: list[Any] = [np.zeros([1] * len(result), int)] * len(shape)
        for axis, along in runs_along.items():
            offsets[axis] = np.arange(result[along]).reshape(-1, *[1] * (len(result) - along - 1))
        return cls(
            offsets,
            [(axis, shape[axis] - offsets[axis].size) for axis in indexed],
            tuple(1 if axis in within else size for axis, size in enumerate(result)),
            equation.params["mode"] == lax.GatherScatterMode.CLIP,
        )

    def places(self, indices: Any) -> tuple[tuple[Any, ...], Any]:
        """An index into the array, and which windows lay inside it."""
        places, inside = list(self.offsets), np.True_
        for column, (axis, last) in enumerate(self.moved):
            start = indices[..., column].reshape(self.batch).astype(int)
            nearest = np.minimum(np.maximum(start, 0), last)
            places[axis] = places[axis] + nearest
            inside = inside if self.clip else inside & (nearest == start)
        return tuple(places), inside


def _gathered(windows: _Windows, shape: tuple[int, ...], fill: Any, x: Any, indices: Any) -> Any:
    places, inside = windows.places(indices)
    whole = np.empty(shape, x.dtype)
    whole[...] = x[places] if fill is None else np.where(inside, x[places], fill)
    return whole


def _gather(equation: Any) -> Any:
    result, params = equation.outvars[0].aval, equation.params
    windows = _Windows.of(equation, result.shape, params["dimension_numbers"])
    filled = params["mode"] == lax.GatherScatterMode.FILL_OR_DROP
    fill = np.asarray(params["fill_value"], result.dtype) if filled else None
    return partial(_gathered, windows, result.shape, fill)


def _scattered(windows: _Windows, combine: Any, x: Any, indices: Any, updates: Any) -> Any:
    places, inside = windows.places(indices)
    whole = np.array(x, order="C")
    flat, inside, updates = np.broadcast_arrays(
        np.ravel_multi_index(places, x.shape), inside, updates
    )
    combine(whole.reshape(-1), flat[inside], updates[inside])
    return whole


def _scatter(combine: Any, equation: Any) -> Any:
    updates, numbers = equation.invars[2].aval.shape, equation.params["dimension_numbers"]
    return partial(_scattered, _Windows.of(equation, updates, numbers), combine)


RULES: dict[str, Callable[[Any], Any]] = {
    "dynamic_slice": lambda at: partial(_read_window, at.params["slice_sizes"]),
    "dynamic_update_slice": lambda _: _write_window,
    "gather": _gather,
    "pad": _pad,
    "scatter": partial(_scatter, operator.setitem),
    "scatter-add": partial(_scatter, np.add.at),
    "scatter-max": partial(_scatter, np.maximum.at),
    "scatter-min": partial(_scatter, np.minimum.at),
    "slice": _slice,
    "split": _split,
    "unstack": lambda at: partial(_pieces, at.params["axis"], list(range(len(at.outvars)))),
}
