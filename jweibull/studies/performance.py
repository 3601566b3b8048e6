"""How one method did in a study."""

import dataclasses
import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jweibull import columns
from jweibull.columns import Floats
from jweibull.errors import DataError, Status, causes
from jweibull.results.answers import plain
from jweibull.runtime.pickling import Portable
from jweibull.studies import moments, tally
from jweibull.studies.experiment import Experiment, Outcome
from jweibull.studies.kernel import Replicates
from jweibull.studies.moments import Measure
from jweibull.studies.null_distribution import Counts
from jweibull.studies.scope import Scope


class Results:
    """An experiment's outcome. What it left out is found by running the same replicates again."""

    def __init__(self, experiment: Experiment, outcome: Outcome) -> None:
        self.experiment = experiment
        self.centres, self.tally, self.kept, self.device = outcome

    @functools.cached_property
    def scale_tally(self) -> tally.Tally:
        return self.experiment.run(scales=True, alone=True)[0].tally

    def sums(self, name: str) -> Floats | None:
        """Those of "scales" or "distances", if the model has them."""
        return self.tally[name] if name in self.tally else self.scale_tally.get(name)

    def replicates(self, scales: bool = False) -> tuple[Replicates, ...]:
        if self.kept is None or (scales and self.kept[0].coefficients is None):
            self.kept = self.experiment.every_replicate(scales or "scales" in self.tally)[0]
        return self.kept

    def paired(self, rows: tuple[int, int], name: str, ratio: bool = False) -> Measure:
        return moments.paired(self.tally["products"], self.centres, rows, name, ratio)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Performance(Portable):
    """Each measure is a (value, se), over the replicates for which the method had an estimate.

    Measures are of the interest parameter unless named otherwise.
    """

    name: str
    _results: Results
    _row: int

    def __repr__(self) -> str:
        return f"<{self.name}: relative bias {self.relative_bias}, MSE {self.mse}>"

    @property
    def _scope(self) -> Scope:
        return self._results.experiment.scope

    def _measure(self, name: str) -> Measure:
        results = self._results
        return moments.own_moments(results.tally["products"], results.centres, self._row).measure(
            name
        )

    @property
    def estimated(self) -> int:
        """How many replicates had an estimate."""
        return int(self._results.tally["statuses"][self._row, Status.OK])

    @property
    def no_estimate(self) -> dict[str, int]:
        """How many had none, by cause."""
        return causes(self._results.tally["statuses"][self._row])

    @property
    def fell_back(self) -> int:
        """The replicates in which "auto" took the next best method. They count as estimated."""
        counts = self._results.tally.get("fallbacks")
        return 0 if counts is None else int(counts[self._row])

    @property
    def mean(self) -> Measure:
        return Measure(self._scope.truth + self.bias.value, self.bias.se)

    @property
    def bias(self) -> Measure:
        return self._measure("bias").scaled(self._scope.unit)

    @property
    def relative_bias(self) -> Measure:
        """As a fraction; NaN if the true value is 0."""
        return self._measure("bias").scaled(float(np.sign(self._scope.truth)) or np.nan)

    @property
    def too_high(self) -> Measure:
        """The share of estimates above the true value, which is ½ if there is no median bias."""
        return moments.proportion(self.estimated, int(np.sum(self.estimates > self._scope.truth)))

    @property
    def variance(self) -> Measure:
        return self._measure("variance").scaled(self._scope.unit**2)

    @property
    def mse(self) -> Measure:
        return self._measure("mse").scaled(self._scope.unit**2)

    @property
    def rmse(self) -> Measure:
        return _root(self.mse)

    @property
    def relative_efficiency(self) -> Measure:
        """The MSE of the MLE over this method's, on the replicates that both estimated."""
        names = [method.name for method in self._results.experiment.methods]
        return self._results.paired((names.index("mle"), self._row), "mse", ratio=True)

    @property
    def skewness(self) -> Measure:
        return self._measure("skewness")

    @property
    def kurtosis(self) -> Measure:
        """3 for a normal distribution."""
        return self._measure("kurtosis")

    @property
    def _has_likelihood(self) -> bool:
        return self._results.experiment.methods[self._row].has_likelihood

    def _require_likelihood(self) -> None:
        if not self._has_likelihood:
            raise DataError(f"method {self.name!r} has no likelihood, so no likelihood-ratio test")

    @property
    def _counts(self) -> Counts:
        self._require_likelihood()
        return Counts(*(self._results.tally[name][self._row] for name in ("roots", "rejections")))

    def rejection_rate(self, level: float = 0.05) -> Measure:
        """How often the likelihood-ratio test at this level rejects the true value, or `null`.

        The usual levels are counted exactly, and others are read from a fine histogram. On one
        of the parameter's bounds the test is one-sided, as a fit's is.

        Args:
            level: The significance level.

        Returns:
            A (value, se).

        Raises:
            DataError: The method has no likelihood.

        >>> import jweibull as jw
        >>> study = jw.simulate(jw.design(n=10), "mle", replicates=1000)
        >>> study["mle"].rejection_rate(0.05)
        0.0910 ± 0.0091
        """
        level = columns.bounded_number("level", level, 0, 1)
        return self._counts.rate(min(2 * level, 0.99) if self._scope.bound_tested else level)

    def quantile_discrepancy(self, probability: Any) -> Measure:
        """The statistic's quantile over the chi-squared's, less 1 (Ferrari et al., 2007).

        Args:
            probability: One share, or an array of them.

        Returns:
            A (value, se).

        Raises:
            DataError: The method has no likelihood.

        >>> import jweibull as jw
        >>> study = jw.simulate(jw.design(n=10), "mle", replicates=1000)
        >>> study["mle"].quantile_discrepancy(0.95)
        0.279 ± 0.070
        """
        return self._counts.discrepancy(probability)

    def _errors(self, power: int, kind: str) -> Measure:
        truth, usable, _ = self._scope.design._others
        if kind != usable:
            raise DataError(f"this design's measures are {usable}_bias and {usable}_rmse")
        sums = self._results.sums("scales")[[0, power, 2 * power], self._row]  # type: ignore[index]
        if kind == "coefficient":
            return moments.average(*sums)
        scale = plain(np.exp(truth).squeeze())
        return moments.average(*sums.reshape(3, *np.shape(scale))).scaled(scale**power)

    @property
    def scale_bias(self) -> Measure:
        """The scale's bias; for each group, over the replicates in which it had a failure."""
        return self._errors(1, "scale")

    @property
    def scale_rmse(self) -> Measure:
        return _root(self._errors(2, "scale"))

    @property
    def coefficient_bias(self) -> Measure:
        return self._errors(1, "coefficient")

    @property
    def coefficient_rmse(self) -> Measure:
        return _root(self._errors(2, "coefficient"))

    @property
    def d_abs(self) -> Measure:
        """The mean gap between the true and fitted CDFs at the sample's times."""
        return self._distance(0)

    @property
    def d_max(self) -> Measure:
        """The mean of each sample's largest such gap (Rahman and Pearson, 2003)."""
        return self._distance(1)

    def _distance(self, column: int) -> Measure:
        if (sums := self._results.sums("distances")) is None:
            raise DataError("d_abs and d_max are for life models")
        return moments.average(*sums[:3, self._row, column])

    @property
    def estimates(self) -> Floats:
        """Every replicate's estimate; NaN where it had none."""
        return self._results.replicates()[self._row].estimate

    @property
    def shapes(self) -> Floats:
        """`estimates`, in a study of the shape."""
        if repr(self._scope.interest.target) != "shape":
            raise DataError(f"this study is of {self._scope.interest.target!r}: use .estimates")
        return self.estimates

    @property
    def coefficients(self) -> Floats:
        """Every replicate's log scales or coefficients, or all the parameters of your own model."""
        return self._results.replicates(scales=True)[self._row].coefficients

    @property
    def distances(self) -> Floats:
        """Every replicate's (d_abs, d_max)."""
        return self._results.replicates(scales=True)[self._row].distances

    @property
    def statistics(self) -> Floats:
        """Every replicate's likelihood ratio at the true value."""
        self._require_likelihood()
        return self._results.replicates()[self._row].statistic

    @property
    def statuses(self) -> NDArray[np.int32]:
        """Every replicate's `jw.Status`."""
        return self._results.replicates()[self._row].status


def _root(mse: Measure) -> Measure:
    return Measure(mse.value**0.5, mse.se / np.maximum(2 * mse.value**0.5, 1e-300))
