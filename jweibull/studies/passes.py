"""A further pass over a study's samples, for one kind of interval or test."""

import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from jweibull.columns import Floats
from jweibull.runtime.blocks import CHUNK_BLOCKS, Blocking, run_chunks
from jweibull.runtime.waiting import waiting
from jweibull.studies import runner
from jweibull.studies.checkpoint import Checkpoint, own_path
from jweibull.studies.experiment import PILOT, Experiment
from jweibull.studies.tally import Tally

PathLike = str | os.PathLike[str]


class Pass:
    """Subclasses give each replicate's `outcomes`, and say what a checkpoint knows them by."""

    experiment: Experiment
    blocking: Blocking
    title: str
    identity: dict[str, Any]

    @property
    def span(self) -> int:
        """Replicates in a task: few enough for all cores to share, enough to fill a retry block."""
        shares = self.experiment.replicates // (4 * self.blocking.size)
        return self.blocking.size * min(max(shares, 1), CHUNK_BLOCKS)

    def outcomes(self, first: int, used: int) -> Any:
        """A pytree with a row for each of these replicates, and a `probe` of numbers."""
        raise NotImplementedError

    def every_outcome(self, replicates: int | None = None) -> Any:
        with waiting(f"finding each {self.title}", self.experiment.resources.progress):
            total = replicates or self.experiment.replicates
            return run_chunks(self.outcomes, total, self.span, platform=self.blocking.platform)

    def summed(self, tallied: Callable[[Any], Tally], checkpoint: PathLike | None = None) -> Tally:
        """The sum of `tallied(outcomes)` over all the replicates."""
        # In a cluster the other processes may not be asking, so this one runs every replicate.
        share, resources = range(self.experiment.replicates), self.experiment.resources

        def work(first: int, used: int) -> Tally:
            return tallied(self.outcomes(first, used))

        with waiting(f"trying the {self.title}", resources.progress):
            start, save = (0, work(0, 0)), None
            if checkpoint is not None:
                probe: Floats = self.outcomes(0, min(PILOT, len(share))).probe
                identity = self.experiment.identity(share) | self.identity
                stored = Checkpoint(own_path(Path(checkpoint)), self.title, identity, probe)
                start = (stored.load(start[1]) or (None, *start))[1:]
                save = functools.partial(stored.save, np.zeros(0))
            return runner.stream(
                work, share, self.span, self.blocking.platform, resources, start, save
            )
