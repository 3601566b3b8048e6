"""The one loop over replicates: a function of a replicate's random numbers, run in blocks."""

import inspect
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax import Array

from jweibull import columns
from jweibull.numerics.loops import hosted
from jweibull.numerics.random import Key, seed_words
from jweibull.numerics.settings import usual_settings
from jweibull.numerics.trees import Leaf, stacked
from jweibull.runtime.blocks import Blocking, map_blocks, run_chunks
from jweibull.runtime.kernels import on_host, pad


class Replicated:
    """`function(key, ...)`, for many keys. The arguments named `static` are part of the program.

    A study's replicates are numbered from 0. The resamples of one fit have a stream of their own,
    and are numbered from 1.
    """

    def __init__(
        self, function: Callable[..., Any], *static: str, resamples: bool = False, x64: bool = True
    ) -> None:
        names = list(inspect.signature(function).parameters)[1:]

        def program(
            seed: Leaf, numbers: Leaf, used: Leaf, data: Any, fixed: Any, blocking: Blocking
        ) -> Any:
            """`numbers` are those of the chunk's replicates, or else that of its first."""

            def replicate(number: Array) -> Any:
                number = number if np.ndim(numbers) else numbers + number
                key = Key(seed, 0, 1 + number) if resamples else Key(seed, number)
                return function(key, **data, **dict(fixed))

            return map_blocks(replicate, blocking, used, numbers if np.ndim(numbers) else None)

        program.__module__, program.__qualname__ = function.__module__, function.__qualname__
        self._names, self._static, self.program = names, static, program
        self._function = function
        self._kernel = on_host("fixed", "blocking", throughput=True, x64=x64, fetch=False)(program)

    def chunk(self, seed: Any, numbers: range | Leaf, blocking: Blocking, *arguments: Any) -> Any:
        """The results for the replicates with these numbers, which are at most one chunk."""
        with usual_settings():
            found = self.on_device(seed, numbers, blocking, *arguments)
            return jax.tree.map(lambda leaf: np.asarray(leaf)[: len(numbers)], found)

    def each(self, seed: Any, numbers: range | Leaf, blocking: Blocking, *arguments: Any) -> Any:
        """The same for any count of `numbers`, a chunk at a time."""
        firsts = range(0, max(len(numbers), 1), blocking.chunk)
        parts = [
            self.chunk(seed, numbers[at : at + blocking.chunk], blocking, *arguments)
            for at in firsts
        ]
        return jax.tree.map(lambda *each: np.concatenate(each), *parts)

    @hosted()
    def one_by_one(self, seed: Any, numbers: Leaf, *arguments: Any) -> Any:
        """As `each`, for a study's replicates, but with the host driving the solvers as in a fit.

        Only the function's pieces are then traced, and never the whole of it.
        """
        words = seed_words(columns.whole_number("seed", seed, 0))
        # Where there are none, the first replicate gives the results their shapes.
        keys = [Key(words, np.uint32(number)) for number in list(numbers) or [0]]
        found = stacked([self._function(key, *arguments) for key in keys])
        return jax.tree.map(lambda leaf: leaf[: len(numbers)], found)

    def on_device(
        self, seed: Any, numbers: range | Leaf, blocking: Blocking, *arguments: Any
    ) -> Any:
        """Those of one `chunk`, left where they were made, and filled out to its whole length."""
        data = dict(zip(self._names, arguments, strict=False))
        fixed = tuple((name, data.pop(name)) for name in self._static)
        words, used = seed_words(columns.whole_number("seed", seed, 0)), len(numbers)
        if isinstance(numbers, range):
            which: Leaf = np.uint32(numbers.start)
        else:
            which = pad(numbers.astype(np.uint32), blocking.chunk, numbers[0] if used else 0)
        return self._kernel(words, which, used, data, fixed, blocking)

    def __call__(self, total: int, seed: Any, blocking: Blocking, *arguments: Any) -> Any:
        """The results of the first `total` replicates, on all cores."""

        def work(first: int, used: int) -> Any:
            return self.chunk(seed, range(first, first + used), blocking, *arguments)

        return run_chunks(work, total, blocking.chunk, platform=blocking.platform)


def replicated(*static: str, resamples: bool = False) -> Callable[[Callable[..., Any]], Replicated]:
    """`Replicated`, as a decorator."""
    return lambda function: Replicated(function, *static, resamples=resamples)
