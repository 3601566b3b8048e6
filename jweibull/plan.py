"""Planning tests: how many units, for how long, and at which stresses. See docs/planning.md."""

from jweibull.planning.accelerated import accelerated
from jweibull.planning.demonstration import demonstration
from jweibull.planning.precision import precision
from jweibull.planning.sample_size import sample_size

__all__ = ["accelerated", "demonstration", "precision", "sample_size"]
