"""One printed figure beside ours."""

import dataclasses
import math
from typing import Any, NamedTuple

AGREEMENT = 4.0  # Monte Carlo errors


class Run(NamedTuple):
    """How to repeat a paper's simulations."""

    replicates: int | None  # None for the paper's own number
    seed: int


@dataclasses.dataclass(frozen=True)
class Cell:
    """`z` is ours less the printed value, in Monte Carlo errors of both runs together.

    It is None for a figure that involves no chance, which must be right to its last digit.
    """

    paper: str
    table: str
    row: str
    column: str
    printed: str
    ours: float | str
    z: float | None
    agrees: bool
    erratum: str = ""  # why not, if that is known

    @property
    def verdict(self) -> str:
        return "agrees" if self.agrees else "erratum" if self.erratum else "differs"


Where = tuple[str, str, str, str]  # the paper, table, row and column


def last_digit(printed: str) -> float:
    return 10.0 ** -len(printed.partition(".")[2])


def simulated(where: Where, printed: str, measure: Any, ours_over_theirs: float) -> Cell:
    """The paper's error is taken to be ours at its number of replicates, plus its rounding."""
    value, se = measure
    variance = se**2 * (1 + ours_over_theirs) + last_digit(printed) ** 2 / 12
    z = float((value - float(printed)) / math.sqrt(variance))
    return Cell(*where, printed, float(value), z, abs(z) <= AGREEMENT)


def computed(where: Where, printed: str, value: float) -> Cell:
    return Cell(*where, printed, value, None, abs(value - float(printed)) <= last_digit(printed))


def label(record: dict[str, str], *names: str) -> str:
    return ", ".join(f"{name} {record[name]}" for name in names if record[name])
