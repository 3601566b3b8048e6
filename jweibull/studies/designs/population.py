"""What a design draws from: a model, its true parameters, and how a sample of it is seen."""

from typing import Any, NamedTuple

from jweibull.columns import Floats
from jweibull.engine.problem import Details, Problem
from jweibull.engine.replicates import Sampler

_LONG_STUDY = 50_000  # replicates of one search each


class Others(NamedTuple):
    """What a study measures besides its interest parameter."""

    truth: Floats
    kind: str  # "scale" if they are log scales, whose errors are relative; or else "coefficient"
    details: Details


class Population:
    """A `model` is whatever a subclass needs to bind one to its samples.

    A `long` study is worth compiling for its own sizes. Others are padded to sizes that many share.
    """

    numbers: Floats  # the true parameters
    model: Any  # the true one. Any parameter that is fixed in it is so at its true value
    attributes: dict[str, Any]  # that the design shows to its user
    title: str
    others: Others
    needs_float64 = False  # for drawing

    def is_long(self, replicates: int) -> bool:
        """Whether a study is worth a slower compiling, and rows with less padding."""
        return replicates >= _LONG_STUDY

    def sampler(self, long: bool = False) -> Sampler:
        raise NotImplementedError

    def problem(self, model: Any, long: bool = False) -> Problem:
        """The model, bound to a sample of the form that the sampler draws."""
        raise NotImplementedError

    def problem_of(self, model: Any, sample: Any) -> Problem:
        """The model, bound to one of its `samples`."""
        raise NotImplementedError

    def samples(self, design: Any, replicates: int, seed: int) -> Any:
        raise NotImplementedError

    def admits(self, sample: Any) -> bool:
        """Whether a study would fit this sample."""
        return True

    def other_model(self, model: Any, family: Any, fixed: Any) -> tuple[Any, str]:
        """The one that `fit` would take with these arguments, and its name."""
        raise NotImplementedError

    def labels(self, arguments: dict[str, Any]) -> dict[str, Any]:
        """The design's columns in a study's table."""
        raise NotImplementedError

    def identity(self, arguments: dict[str, Any]) -> dict[str, Any]:
        """What a checkpoint knows the design by."""
        return self.labels(arguments)

    def expecting(self) -> Any:
        """The true model's likelihood, with the finest rule for its expectations."""
        return self.problem(self.model).expecting.model
