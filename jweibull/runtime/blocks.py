"""Running one kernel over many replicates: vectorised blocks, on all cores."""

import contextlib
import contextvars
import math
import sys
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jweibull.numerics import devices
from jweibull.numerics.devices import CPU
from jweibull.numerics.linear import full_precision
from jweibull.numerics.loops import packed
from jweibull.runtime.lanes import run_transposed
from jweibull.runtime.refusals import refuse_callbacks
from jweibull.runtime.waiting import progress_bar

# Values in one array of a solver's step, and the most lanes. A CPU's must stay in its cache.
_CPU_LIMITS = 12288, 592
_FEWEST_LANES = 48
_DEPTH = 16  # searches for each lane, where some take far longer than others
_CPU_SECONDS_PER_VALUE = 1e-8  # of a sample, for a Weibull MLE on one core
_MAX_TINY_VALUES = 2**16  # in all replicates; optimising repays itself at about ten times as many
_TASK_INDEX = contextvars.ContextVar("task_index", default=0)
CHUNK_BLOCKS = 32  # blocks in one call, to spread the cost of calling


class Blocking(NamedTuple):
    """A call runs up to `blocks` blocks, each of `size` replicates side by side."""

    size: int
    blocks: int = CHUNK_BLOCKS
    brief: bool = False  # whether the run will take less time than compiling it
    lanes: int = sys.maxsize  # how many of a solver's searches take their steps side by side
    platform: str = CPU
    is_tiny: bool = False  # whether a brief run is too short to repay any optimisation

    @classmethod
    def for_values(
        cls,
        per_search: int,
        size: int | None = None,
        brief: bool = False,
        *,
        searches: int = 1,
        uneven: bool = False,
        replicates: int | None = None,
        cost: float = 1.0,
    ) -> Blocking:
        """For so many `replicates`, each of `searches` whose largest array has so many values.

        If those are `uneven` in length, a block holds many more than there are lanes. `cost` is the
        time for one value, relative to a Weibull MLE's. Without `replicates`, it is for the CPU.
        """
        platform, is_tiny = CPU, False
        if replicates is not None:
            value_count = replicates * searches * per_search
            platform = devices.select_platform(value_count * cost * _CPU_SECONDS_PER_VALUE)
            is_tiny = brief and size is None and value_count <= _MAX_TINY_VALUES
        values, most = _CPU_LIMITS if platform == CPU else _accelerator_limits(platform)
        # With too few lanes, calling a step's many small kernels takes longer than running them.
        fewest = _FEWEST_LANES if per_search * _FEWEST_LANES <= 4 * values else 1
        room = int(np.clip(values // per_search, fewest, most))
        lanes, depth = _row_length(room), _DEPTH if uneven else 1
        # Few sizes, so that studies share their programs.
        needed = max(
            4 ** math.ceil(math.log(replicates or sys.maxsize, 4)),
            _row_length(min(room, _CPU_LIMITS[1]) // searches),
        )
        size = size or min(_row_length(room * depth // searches), needed)
        # Huge blocks would make a chunk's buffers huge too.
        blocks = int(
            np.clip(max(2**20, 4 * values) // (size * searches * per_search), 1, CHUNK_BLOCKS)
        )
        if platform != CPU:
            blocks = min(blocks, -(-needed // size))
        elif uneven:  # one deep block repays a call, and small chunks keep every core busy
            blocks = 1
        return cls(size, blocks, brief, lanes, platform, is_tiny)

    @property
    def chunk(self) -> int:
        return self.size * self.blocks

    @property
    def device_name(self) -> str:
        return devices.get_device_name(self.platform)

    def use_device(self) -> contextlib.AbstractContextManager[None]:
        """Run JAX operations on the device of `platform` that this task of `in_order` has."""
        return devices.use_platform(self.platform, _TASK_INDEX.get())


def _row_length(room: int) -> int:
    """An odd multiple of 16: rows a power of two apart would compete for the same cache lines."""
    return (room - 16) // 32 * 32 + 16 if room >= 48 else 1 << max(room, 1).bit_length() - 1


def _accelerator_limits(platform: str) -> tuple[int, int]:
    """Its lanes must fill it. Each has some hundreds of arrays, and a deep block many lanes."""
    return min(devices.get_memory_limit(platform) // 2**14, 2**22), 2**16


@full_precision()
def map_blocks[Tree](
    replicate: Callable[[Any], Tree], blocking: Blocking, used: Any, table: Any = None
) -> Tree:
    """`replicate(i)` for each i of a chunk, or `replicate(row)` for each row of a pytree `table`.

    Blocks beyond the first `used` replicates stay zero.
    """
    size = blocking.size

    def inputs(first: Array) -> Any:
        if table is None:
            return first.astype(np.uint32) + jnp.arange(size, dtype=np.uint32)
        return jax.tree.map(lambda leaf: lax.dynamic_slice_in_dim(leaf, first, size), table)

    with packed():
        trace, shapes = jax.make_jaxpr(jax.vmap(replicate), return_shape=True)(
            inputs(jnp.asarray(0))
        )
    refuse_callbacks(trace)
    empty = jax.tree.map(lambda leaf: jnp.zeros((blocking.blocks, *leaf.shape), leaf.dtype), shapes)

    def fill(index: Array, results: Tree) -> Tree:
        block = run_transposed(trace, jax.tree.leaves(inputs(index * size)), blocking.lanes)
        return jax.tree.map(
            lambda whole, part: lax.dynamic_update_index_in_dim(whole, part, index, 0),
            results,
            jax.tree.unflatten(jax.tree.structure(shapes), block),
        )

    results = lax.fori_loop(0, -(-jnp.asarray(used) // size), fill, empty)
    return jax.tree.map(lambda leaf: leaf.reshape(blocking.chunk, *leaf.shape[2:]), results)


def in_order[Tree](
    work: Callable[[int], Tree],
    items: Sequence[int],
    threads: int | None = None,
    ahead: int = 0,
    platform: str = CPU,
) -> Generator[Tree]:
    """`work(item)` for each item, spread over this process's devices of `platform`.

    XLA releases the GIL, so plain threads fill the cores. Only a few items are under way at once,
    which bounds the memory, and how long Ctrl-C waits; `ahead` allows more to be queued.
    """
    user_device = devices.get_user_device()  # a new thread does not inherit it
    # A second thread keeps a core or a device busy while the first waits for the GIL, or for XLA.
    core_count = devices.count_cores() if platform == CPU else 0
    workers = threads or 2 * max(len(devices.list_devices(platform)), core_count)

    def on_device(number: int) -> Tree:
        _TASK_INDEX.set(number)
        with jax.default_device(user_device):
            return work(items[number])

    with ThreadPoolExecutor(workers) as pool:
        pending: deque[Future[Tree]] = deque()
        try:
            for number in range(len(items)):
                pending.append(pool.submit(on_device, number))
                if len(pending) > max(2 * workers, ahead):
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


def run_chunks[Tree](
    run: Callable[[int, int], Tree],
    total: int,
    chunk: int,
    *,
    threads: int | None = None,
    progress: bool = False,
    platform: str = CPU,
) -> Tree:
    """Join the arrays that `run(first, used)` gives for each chunk of `total` replicates."""
    # An empty call gives the shapes, and compiles once and not in every thread.
    results = jax.tree.map(lambda leaf: np.empty((total, *leaf.shape[1:]), leaf.dtype), run(0, 0))

    def store(first: int) -> int:
        used = min(chunk, total - first)
        parts = jax.tree.leaves(run(first, used))
        for whole, part in zip(jax.tree.leaves(results), parts, strict=True):
            whole[first : first + used] = part[:used]
        return used

    with progress_bar(total, progress) as bar:
        for used in in_order(store, range(0, total, chunk), threads, platform=platform):
            bar.update(used)
    return results
