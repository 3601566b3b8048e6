"""Calling pure kernels from the host: precision, compilation and padded sizes."""

import contextlib
import contextvars
import functools
import inspect
from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple

import jax
import numpy as np

from jweibull.numerics.loops import is_hosted
from jweibull.numerics.settings import usual_settings
from jweibull.numerics.trees import Leaf
from jweibull.runtime.compiling import PROGRAMS, Program, Purpose

HOSTED_SEARCHES = 200  # of one kind
_PIECES_PER_COMPILE = 4000  # that the host calls in the time that a search takes to compile


class Foresight:
    """For a run of like fits. A search whose compiling will pay by their end is compiled now."""

    def __init__(self) -> None:
        self.share_done = 0.0  # of the fits
        self.pieces = 0  # that the host has called
        self._spent: Counter[int] = Counter()

    def would_pay(self, search: int, pieces: int) -> bool:
        self._spent[search] += pieces
        to_come = self._spent[search] * (1 / max(self.share_done, 0.04) - 1)
        return to_come > _PIECES_PER_COMPILE


_FORESIGHT = contextvars.ContextVar[Any]("foresight", default=None)


@contextlib.contextmanager
def foreseeing() -> Iterator[Foresight]:
    token = _FORESIGHT.set(Foresight())
    try:
        yield _FORESIGHT.get()
    finally:
        _FORESIGHT.reset(token)


class _Call(NamedTuple):
    """A kernel's arguments, taken apart."""

    fixed: dict[str, Any]
    leaves: list[Leaf]
    structure: Any

    @classmethod
    def of(cls, names: list[str], static: tuple[str, ...], args: Any, kwargs: Any) -> _Call:
        data: dict[str, Any] = dict(zip(names, args, strict=False)) | kwargs
        fixed = {name: data.pop(name) for name in static}
        return cls(fixed, *jax.tree.flatten(data))

    @property
    def key(self) -> tuple[Hashable, ...]:
        """Equal for calls that one program serves."""
        sizes: list[Any] = [
            (leaf.shape, leaf.dtype) if hasattr(leaf, "dtype") else type(leaf)
            for leaf in self.leaves
        ]
        return *self.fixed.values(), self.structure, *sizes, jax.default_device.value


def on_host[**Arguments, Result](
    *static: str,
    throughput: bool = False,
    frequent: bool = False,
    x64: bool = True,
    fetch: bool = True,
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Run a kernel in its own precision whatever the caller's, and return NumPy arrays.

    `static` names the arguments that are part of the program and not data. A `throughput` kernel
    has a `blocking` among them, which selects its device; any other runs on the CPU.
    Without `fetch`, the arrays stay on the device.
    """

    def purpose(fixed: dict[str, Any]) -> Purpose:
        if not throughput:
            return Purpose.FREQUENT if frequent else Purpose.RARE
        if not fixed["blocking"].brief:
            return Purpose.LONG_RUN
        return Purpose.TINY_RUN if fixed["blocking"].is_tiny else Purpose.BRIEF_RUN

    return lambda kernel: _kernel(kernel, static, purpose, x64, fetch)


def _kernel[**Arguments, Result](
    kernel: Callable[Arguments, Result],
    static: tuple[str, ...],
    purpose: Callable[[dict[str, Any]], Purpose],
    x64: bool = True,
    fetch: bool = True,
) -> Callable[Arguments, Result]:
    names = list(inspect.signature(kernel).parameters)
    title, identity = f"{kernel.__module__}.{kernel.__qualname__}", object()

    @functools.wraps(kernel)
    def run(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        call = _Call.of(names, static, args, kwargs)
        fixed, structure = call.fixed, call.structure

        def flat(*values: Leaf) -> Result:
            """A program that takes bare arrays is quicker to call, and can be stored."""
            return kernel(**fixed, **jax.tree.unflatten(structure, values))  # type: ignore[call-arg]

        def build() -> Program:
            return Program((title, x64, *key), flat, purpose(fixed))

        blocking = fixed.get("blocking")
        with blocking.use_device() if blocking else contextlib.nullcontext(), usual_settings(x64):
            key = call.key
            found = PROGRAMS.get((identity, key), build)(call.leaves)
            return jax.tree.map(np.asarray, found) if fetch else found

    return run


def piece[**Arguments, Result](
    *static: str,
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Part of a search: a kernel of its own if the host drives the search, and otherwise inline."""

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        compiled = on_host(*static)(function)

        @functools.wraps(function)
        def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            if foresight := _FORESIGHT.get():
                foresight.pieces += 1
            return (compiled if is_hosted() else function)(*args, **kwargs)

        return call

    return decorate


def search[**Arguments, Result](
    *static: str, is_short: Callable[..., bool] | None = None
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """A whole search, which the host drives until that has cost about as much as compiling it.

    From then on it is one kernel, and ten times as quick. The answers agree but for rounding.
    Where `is_short` says of its arguments that the program would not be, the host always drives it.
    """

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        names = list(inspect.signature(function).parameters)
        compiled = _kernel(function, static, lambda _: Purpose.REPEATED_SEARCH)
        calls: Counter[int] = Counter()

        @functools.wraps(function)
        def run(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            if not is_hosted() or (is_short and not is_short(*args, **kwargs)):
                return function(*args, **kwargs)
            key = hash(_Call.of(names, static, args, kwargs).key)
            calls[key] += 1
            if calls[key] > HOSTED_SEARCHES:
                return compiled(*args, **kwargs)
            foresight = _FORESIGHT.get()
            before = foresight and foresight.pieces
            found = function(*args, **kwargs)
            if foresight and foresight.would_pay(key, foresight.pieces - before):
                calls[key] += HOSTED_SEARCHES
            return found

        return run

    return decorate


def bucket(size: int, *, tight: bool = False) -> int:
    """The padded length for `size` values, so that few sizes are ever compiled.

    A small fit costs far less than tracing it, so its buckets are wide. In a batch padding costs
    in proportion, so `tight` buckets are 8, 12, 16, 20, 24, 32, 48, 64 and so on.
    """
    power = 1 << max(size - 1, 7).bit_length()
    if not tight:
        eighths = -(-8 * size // power)
        return next((wide for wide in (32, 128, 512, 2048) if size <= wide), eighths * power // 8)
    if 16 < size <= 20:
        return 20
    return 3 * power // 4 if power > 8 and size <= 3 * power // 4 else power


def pad(values: Any, size: int, fill: float = 0) -> Any:
    """`values` with its first axis filled out to `size`."""
    padded = np.full((size, *values.shape[1:]), fill, values.dtype)
    padded[: len(values)] = values
    return padded
