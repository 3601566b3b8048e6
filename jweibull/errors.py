"""What the package raises, and the statuses that stand in for errors under `jit`."""

import contextlib
import contextvars
import enum
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

_ARE_WARNINGS_SUPPRESSED = contextvars.ContextVar("are_warnings_suppressed", default=False)


class DataError(ValueError):
    """The input is not valid, or what was asked for does not apply to it."""


class RowError(DataError):
    """One value is not valid. A file reader turns `field` and `index` into a column and a line."""

    def __init__(self, field: str, index: int, problem: str) -> None:
        super().__init__(field, index, problem)
        self.field, self.index, self.problem = field, index, problem

    def __str__(self) -> str:
        return f"{self.field} in row {self.index + 1} (index {self.index}) {self.problem}"


class TraceError(DataError):
    """A user's function does something that JAX cannot trace."""


class NoEstimateError(ValueError):
    """The input is valid, but the method has no finite estimate for it."""

    @property
    def cause(self) -> str:
        """The message without its remedy, which follows the first sentence."""
        return str(self).partition(". ")[0]


class AccuracyWarning(UserWarning):
    """The answer is the best there is, but the sample is too small for its stated accuracy."""


def warn_accuracy(message: str) -> None:
    """Issue an `AccuracyWarning` at the user's line, unless `suppress_accuracy_warnings` is on."""
    if not _ARE_WARNINGS_SUPPRESSED.get():
        library_paths = str(Path(__file__).with_name("_")).removesuffix("_"), contextlib.__file__
        warnings.warn(message, AccuracyWarning, skip_file_prefixes=library_paths)


@contextlib.contextmanager
def suppress_accuracy_warnings() -> Iterator[None]:
    """Disable `warn_accuracy` in this thread. `warnings.catch_warnings` affects all threads."""
    token = _ARE_WARNINGS_SUPPRESSED.set(True)
    try:
        yield
    finally:
        _ARE_WARNINGS_SUPPRESSED.reset(token)


class Status(enum.IntEnum):
    """The outcome of one fit in a batch or a study. Estimates are NaN unless it is `OK`."""

    OK = 0
    INVALID_DATA = 1
    NO_FAILURES = 2
    TOO_FEW_FAILURES = 3
    INFINITE_SHAPE = 4
    ZERO_SHAPE = 5
    INFINITE_SCALE = 6
    UNDEFINED = 7
    NOT_APPLICABLE = 8
    NOT_CONVERGED = 9
    NOT_IDENTIFIED = 10
    NO_MAXIMUM = 11

    @property
    def cause(self) -> str:
        """Why there is no estimate, in words."""
        return _CAUSES[self]


# A sample with one of these has no estimate by any method.
HOPELESS = (Status.NOT_APPLICABLE, Status.NO_FAILURES, Status.TOO_FEW_FAILURES)


def causes(counts: Iterable[float]) -> dict[str, int]:
    """The failures among counts by status, in words."""
    return {Status(code).cause: int(size) for code, size in enumerate(counts) if code and size}


_CAUSES = {
    Status.OK: "estimated",
    Status.INVALID_DATA: "invalid data",
    Status.NO_FAILURES: "no failures",
    Status.TOO_FEW_FAILURES: "too few failures",
    Status.INFINITE_SHAPE: "no finite estimate of the shape",
    Status.ZERO_SHAPE: "the shape runs to zero",
    Status.INFINITE_SCALE: "no finite estimate of a scale or coefficient",
    Status.UNDEFINED: "the method is undefined for the sample",
    Status.NOT_APPLICABLE: "the method does not apply to the scheme",
    Status.NOT_CONVERGED: "the solver did not converge",
    Status.NOT_IDENTIFIED: "a parameter that is not identified",
    Status.NO_MAXIMUM: "a maximum at infinity or on a boundary",
}
