"""How often an interval misses on each side, and how wide it is."""

import dataclasses

import numpy as np

from jweibull.columns import Floats
from jweibull.errors import DataError, Status, causes
from jweibull.numerics.devices import CPU, describe_device
from jweibull.studies.interval_trial import Trial
from jweibull.studies.moments import Measure, average, proportion
from jweibull.studies.passes import PathLike


@dataclasses.dataclass(frozen=True, repr=False)
class Coverage:
    """Shares of the replicates that had an interval. A perfect 95% interval has 0.025 in each tail.

    `width` is the mean over bounded intervals, on the scale on which the target is unbounded: the
    log for a shape or a time, and z for a reliability. `length` is the mean in the target's own
    units, over the intervals for which that is finite. A long study without widths checks r* only
    where that could change a verdict, so its `fell_back` and `kinds` count only those checks.
    """

    target: str
    kind: str  # the commonest first choice
    level: float
    too_low: Measure  # the upper limit is below the true value
    too_high: Measure  # the lower limit is above it
    coverage: Measure
    width: Measure | None
    unbounded: Measure | None
    no_estimate: dict[str, int]
    fell_back: int = 0  # replicates whose r* could not be trusted, and whose "lr" is counted
    kinds: dict[str, int] = dataclasses.field(default_factory=dict)  # how many had each
    length: Measure | None = None
    endless: int = 0  # intervals whose length is infinite
    # If they were kept, each replicate's (low, high); NaN where it had none.
    limits: Floats | None = dataclasses.field(default=None, compare=False)
    device: str = dataclasses.field(default=CPU, compare=False)  # or the model of the GPU

    def __repr__(self) -> str:
        parts = [f"too low {self.too_low.scaled(100)}%", f"too high {self.too_high.scaled(100)}%"]
        parts += [f"width {self.width}"] * (self.width is not None)
        parts += [f"length {self.length}"] * (self.length is not None)
        parts += [f"{size} by {kind}" for kind, size in self.kinds.items() if kind != self.kind]
        parts += [f"{size} with {cause}" for cause, size in self.no_estimate.items()]
        parts += describe_device(self.device)
        return f"{100 * self.level:g}% {self.kind} interval for {self.target}: {', '.join(parts)}"


def measure_coverage(
    trial: Trial, level: float, keep: bool = False, checkpoint: PathLike | None = None
) -> Coverage:
    trial = trial.match_checkpoint(checkpoint)
    widths, limits = trial.widths, None
    if keep and not widths:
        raise DataError("keep=True keeps the limits, which widths=False does not find")
    if keep:
        every = trial.every_outcome()
        found = every.judgement
        limits = np.where((found.status == Status.OK)[:, None], found.limits, np.nan)
    sums = (
        trial.tallied(every) if keep and not checkpoint else trial.summed(trial.tallied, checkpoint)
    )
    trial.checked(sums)
    count, misses, (first, last) = sums["statuses"][Status.OK], sums["misses"], sums["kinds"]
    return Coverage(
        repr(trial.scope.interest.target),
        trial.names[first.argmax()] if count else trial.kind,
        level,
        proportion(count, misses[0]),
        proportion(count, misses[1]),
        proportion(count, count - misses.sum()),
        average(*sums["widths"]) if widths and sums["widths"][0] else None,
        proportion(count, count - sums["widths"][0]) if widths else None,
        causes(sums["statuses"]),
        int(sums["fallbacks"]),
        {name: int(size) for name, size in zip(trial.names, last, strict=True) if size},
        average(*sums["lengths"]).scaled(trial.scope.unit)
        if widths and sums["lengths"][0]
        else None,
        int(count - sums["lengths"][0]) if widths else 0,
        limits,
        trial.blocking.device_name,
    )
