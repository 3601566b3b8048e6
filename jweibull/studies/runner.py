"""Streaming replicates into a tally, over threads, devices and processes."""

import contextlib
import time
from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np
lazy from jax.experimental import multihost_utils

from jweibull.numerics.settings import usual_settings
from jweibull.runtime.blas import ONE_BLAS_THREAD
from jweibull.runtime.blocks import in_order
from jweibull.runtime.waiting import progress_bar
from jweibull.studies.tally import Tally, merge

_SECONDS_BETWEEN_SAVES = 5.0


class Resources(NamedTuple):
    """How a study is run. None of it changes a replicate."""

    threads: int | None = None
    block_size: int | None = None
    progress: bool = True


def own_share(replicates: int) -> range:
    """The replicates of this process: all of them, unless `jax.distributed` is running."""
    index, count = jax.process_index(), jax.process_count()
    return range(replicates * index // count, replicates * (index + 1) // count)


def stream(
    work: Callable[[int, int], Tally],
    share: range,
    chunk: int,
    platform: str,
    resources: Resources,
    start: tuple[int, Tally],
    save: Callable[[int, Tally], None] | None = None,
) -> Tally:
    """Add `work(first, used)` for the rest of `share` to a (done, tally), always in order."""

    def run(first: int) -> tuple[int, Tally]:
        used = min(chunk, share.stop - first)
        return used, work(first, used)

    state, saved = start, -np.inf
    parts = in_order(run, share[state[0] :: chunk], resources.threads, platform=platform)
    try:
        with (
            ONE_BLAS_THREAD,
            contextlib.closing(parts),
            progress_bar(len(share), resources.progress, state[0]) as bar,
        ):
            for used, part in parts:
                state = state[0] + used, merge(state[1], part)  # one step, whenever Ctrl-C comes
                bar.update(used)
                if save and time.monotonic() - saved > _SECONDS_BETWEEN_SAVES:
                    save(*state)
                    saved = time.monotonic()
    finally:
        if save:
            save(*state)
    return state[1]


def over_processes(tally: Tally) -> Tally:
    """The sum of every process's tally."""
    if jax.process_count() == 1:
        return tally
    with usual_settings(x64=True):
        gathered = multihost_utils.process_allgather(tally)
    return {name: np.asarray(parts).sum(axis=0) for name, parts in gathered.items()}
