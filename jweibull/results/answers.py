"""What intervals and tests return."""

import dataclasses
from typing import Any

import numpy as np

SIGNIFICANCE = 0.05
SHAPE_SIGNIFICANCE = 0.01  # at which a printed fit gives each group its own shape
EQUAL_GROUP_SHAPES = "equal shapes of the groups"  # as distinct from the levels of a regression
# The test's name and its null model, for hypotheses whose wording would read as a conclusion.
_TITLES = {
    "no lack of fit of the life-stress relation": ("lack-of-fit test", "the life-stress relation"),
    "no trend in the rate of repairs": ("trend test", "a constant rate of repairs"),
}


def plain(values: Any) -> Any:
    """A float for one value, and an array for several."""
    return float(values) if np.ndim(values) == 0 else np.array(values)


class Interval(tuple[Any, Any]):
    """The pair (low, high), with how it was found. `note` is empty unless there is a caveat."""

    estimate: Any  # of the target, by the fit's own method
    kind: str
    level: float
    side: str
    note: str
    monte_carlo_error: tuple[Any, Any] | None  # of each limit, if r* is from simulated expectations

    def __new__(
        cls,
        low: Any,
        high: Any,
        kind: str,
        level: float,
        side: str,
        note: str,
        error: Any = None,
        estimate: Any = None,
    ) -> Interval:
        self = super().__new__(cls, (low, high))
        self.kind, self.level, self.side, self.note = kind, level, side, note
        self.monte_carlo_error, self.estimate = error, estimate
        return self

    def __getnewargs__(self) -> tuple[Any, ...]:
        return *self, self.kind, self.level, self.side, self.note

    @property
    def low(self) -> Any:
        return self[0]

    @property
    def high(self) -> Any:
        return self[1]

    def __repr__(self) -> str:
        low, high = (f"{end:.6g}" if np.ndim(end) == 0 else str(end) for end in self)
        side = "" if self.side == "two-sided" else f" {self.side} bound"
        note = f"; {self.note}" if self.note else ""
        if self.monte_carlo_error is not None:
            note += f"; Monte Carlo error {np.max(self.monte_carlo_error):.2g}"
        return f"({low}, {high}): {100 * self.level:g}%{side}, {self.kind}{note}"


@dataclasses.dataclass(frozen=True, repr=False)
class Test:
    """`statistic` is on the scale of a chi-squared with `df` degrees of freedom, if it has any."""

    statistic: float
    pvalue: float
    df: int | None
    kind: str
    hypothesis: str
    note: str = ""
    monte_carlo_error: float | None = None  # of the p-value, if it rests on simulation
    factor: float | None = None  # Bartlett's, by which the likelihood ratio was divided
    factor_error: float | None = None  # its Monte Carlo error, if it is simulated

    def __repr__(self) -> str:
        return self._text(6, 4)

    @property
    def _is_of_shapes(self) -> bool:
        return self.hypothesis.startswith("equal shapes")

    @property
    def _is_goodness_of_fit(self) -> bool:
        return self.hypothesis.startswith("the ") and self.hypothesis.endswith(" fits")

    @property
    def _is_lack_of_fit(self) -> bool:
        return self._get_title()[0] == "lack-of-fit test"

    def _get_title(self) -> tuple[str, str]:
        """Return the test's name, and its null model if the name does not state that."""
        if self._is_goodness_of_fit:
            return "goodness-of-fit test", self.hypothesis.removesuffix(" fits")
        return _TITLES.get(self.hypothesis, (self.hypothesis, ""))

    def _format_conclusion(self, level: float | None = None) -> str:
        """Tests agree with intervals at `level`; model checks always use `SIGNIFICANCE`."""
        is_model_check = self._is_of_shapes or self._is_goodness_of_fit or self._is_lack_of_fit
        significance = SIGNIFICANCE if level is None or is_model_check else 1 - level
        if self._is_of_shapes and self.pvalue < SHAPE_SIGNIFICANCE:
            significance = SHAPE_SIGNIFICANCE
        if np.isnan(self.pvalue):
            return "no conclusion"
        verdict = "rejected" if self.pvalue < significance else "not rejected"
        null_model = self._get_title()[1]
        return f"{null_model} is " * bool(null_model) + f"{verdict} at {100 * significance:g}%"

    def _text(self, digits: int = 3, digits_of_p: int = 2, level: float | None = None) -> str:
        df = f" on {self.df} df" if self.df else ""
        note = "" if self.factor is None else f"; factor {self.factor:.4g}"
        note += "" if self.factor_error is None else f" ± {self.factor_error:.2g}"
        note += f"; {self.note}" if self.note else ""
        if self.monte_carlo_error is not None:
            note += f"; Monte Carlo error {self.monte_carlo_error:.2g}"
        return (
            f"{self._get_title()[0]}: {self._format_conclusion(level)}; "
            f"statistic {self.statistic:.{digits}g}{df}, "
            f"p = {self.pvalue:.{digits_of_p}g} ({self.kind}){note}"
        )
