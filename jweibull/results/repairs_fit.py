"""What can be asked of a fit of repairs."""

import dataclasses
import os
from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np

from jweibull import columns
from jweibull.engine.targets import Target
from jweibull.errors import DataError
from jweibull.numerics.loops import hosted
from jweibull.numerics.trees import Leaf
from jweibull.recurrent.history import Repairs
from jweibull.recurrent.likelihoods import log_mean_count
from jweibull.recurrent.power_law import mtbf
from jweibull.results import posteriors
from jweibull.results.answers import Test
from jweibull.results.drafting import Draft
from jweibull.results.fitted import Fit
from jweibull.results.forecasts import counts
from jweibull.results.forecasts.forecast import Forecast
from jweibull.results.forecasts.forecasting import checked_options
from jweibull.results.method_names import method as get_method
from jweibull.results.report import Report, page_writer
from jweibull.runtime.waiting import waiting

NO_TREND = "no trend in the rate of repairs"
NO_GOODNESS_OF_FIT = (
    "there is no goodness-of-fit test for repairs: compare the data with the fitted curve in the "
    "mean-cumulative plot (jw.plots.mean_cumulative, or --plot)"
)
UNTESTED_FIT_NOTE = "the fit of the power law was not tested: check the mean-cumulative plot"
_MOST_AGES = 256  # beyond so many, the systems' ages are pooled for a forecast


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class RepairsFit(Fit):
    """Made by `fit`. A system's mean count of repairs by the age t is (t/scale)^shape."""

    data: Repairs

    @property
    def shape(self) -> float:
        """Above 1 the system wears out, and below 1 it improves."""
        return float(self.params["shape"])

    @property
    def scale(self) -> float:
        """The age by which one repair is expected."""
        return float(self.params["scale"])

    def mtbf(self, time: Any = None) -> Any:
        """The mean time between failures at an age: 1 over the rate of repairs.

        Args:
            time: One age, or an array of them; by default now, which is the latest end of the data.

        Returns:
            A value for each.

        Raises:
            DataError: An age is not positive.

        >>> import jweibull as jw
        >>> round(jw.fit(jw.repairs([12, 45, 110, 270, 480, 790])).mtbf())
        233
        """
        return self._solution.estimates(mtbf(time))

    def mean_count(self, time: Any) -> Any:
        """The repairs that one system is expected to have had by an age.

        Args:
            time: One age, or an array of them.

        Returns:
            A value for each.

        Raises:
            DataError: An age is not positive.

        >>> import jweibull as jw
        >>> round(jw.fit(jw.repairs([12, 45, 110, 270, 480, 790])).mean_count(790), 3)
        6.0
        """
        target = Target("mean_count", columns.bounded("time", time, 0, np.inf))
        return self._solution.estimates(target)

    def test_trend(self, alternative: str = "two-sided") -> Test:
        """The test that the rate of repairs is constant, which is that the shape is 1.

        Where it is exact, it is the chi-squared test of MIL-HDBK-189.

        Args:
            alternative: "two-sided"; "greater" for wear, or "less" for growth in reliability.

        Returns:
            Its `statistic` and `pvalue`.

        Raises:
            DataError: The shape is fixed.

        >>> import jweibull as jw
        >>> round(jw.fit(jw.repairs([12, 45, 110, 270, 480, 790])).test_trend().pvalue, 2)
        0.04
        """
        found = self.test("shape", 1.0, kind="auto", alternative=alternative)
        return dataclasses.replace(found, hypothesis=NO_TREND)

    def goodness_of_fit(
        self, kind: str = "anderson-darling", *, draws: int | None = None, seed: int = 0
    ) -> Test:
        """Not available for repairs: it always raises.

        Args:
            kind: As in `LifetimeFit.goodness_of_fit`.
            draws: As in `LifetimeFit.goodness_of_fit`.
            seed: As in `LifetimeFit.goodness_of_fit`.

        Returns:
            Nothing.

        Raises:
            DataError: Always.

        >>> import jweibull as jw
        >>> jw.fit(jw.repairs([12, 45, 110, 270, 480, 790])).goodness_of_fit()
        Traceback (most recent call last):
        jweibull.errors.DataError: there is no goodness-of-fit test for repairs: ...
        """
        raise DataError(NO_GOODNESS_OF_FIT)

    @hosted()
    @waiting("forecasting")
    def forecast(
        self,
        horizon: Any,
        level: float = 0.95,
        *,
        periods: int = 1,
        side: str = "two-sided",
        draws: int = 10_000,
        seed: int = 0,
    ) -> Forecast:
        """The repairs to come in all the systems, with a prediction interval.

        The count is Poisson, averaged over the posterior: by the fit's prior, or else a flat one;
        or by Jeffreys's, if every system has a late start.

        Args:
            horizon: How much longer each system runs; or the ends of several periods.
            level: The chance that the count is within the limits.
            periods: So many periods, each as long as `horizon`.
            side: "lower" or "upper" for one bound.
            draws: The number of draws from the posterior.
            seed: The seed of those random draws.

        Returns:
            `expected`, `low` and `high`; for several periods, arrays, with `cumulative` too.

        Raises:
            DataError: An argument is not valid.
            NoEstimateError: There are too few repairs for a posterior.

        >>> import jweibull as jw
        >>> round(jw.fit(jw.repairs([12, 45, 110, 270, 480, 790])).forecast(500).expected, 1)
        1.9
        """
        ends, level, tails, draws = checked_options(horizon, periods, level, side, draws)
        generator = np.random.default_rng(columns.whole_number("seed", seed, 0))
        has_prior = self._solution.method.prior is not None
        # With a late start the likelihood is flat as the shape tends to 0, so a flat prior fails.
        prior = "jeffreys" if self.data.start.all() else "flat"
        solution = (self if has_prior else self._refit(get_method("bayes", prior=prior)))._solution
        ages, sizes = _pooled(self.data.end)
        log_ages = np.log(ages[:, None] + np.append(0, ends))
        steps = posteriors.drawn_steps(solution, generator, draws)
        means = solution.posterior.at_each(_further_counts, steps, log_ages, sizes)
        by_period = generator.poisson(np.clip(np.nan_to_num(np.diff(means, prepend=0.0)), 0, 1e15))
        parts = np.hstack([by_period, by_period.cumsum(axis=1)]).T
        limits = [counts.drawn_limits(part[:, None], tails, 0) for part in parts]
        limits = [(low, high if tails[1] else np.inf) for low, high in limits]  # type: ignore[misc]
        own = np.diff(np.exp(self.shape * (log_ages - np.log(self.scale)))).cumsum(axis=1)
        about = self.data.systems, level, side, "posterior", "", self.data.time_name
        found = Forecast._of(
            means.mean(axis=0) if has_prior else sizes @ own, limits, horizon, ends, about
        )
        return found._of_repairs()

    @waiting("finding the intervals")
    def summary(
        self,
        level: float = 0.95,
        kind: str = "auto",
        *,
        side: str = "two-sided",
        times: Sequence[float] = (),
    ) -> Report:
        """The printed table.

        Args:
            level: The confidence level.
            kind: The kind of interval, as in `Fit.interval`.
            side: "lower" or "upper" for one bound on each quantity.
            times: More ages at which it shows the MTBF.

        Returns:
            A table that prints, whose `to_dict()` gives plain values.

        Raises:
            DataError: An argument is not valid.

        >>> import jweibull as jw
        >>> jw.fit(jw.repairs([12, 45, 110, 270, 480, 790])).summary().to_dict()["repairs"]
        6
        """
        draft, data, method = Draft(self, kind, level, side), self.data, self._solution.method
        for at, name in enumerate(self.parameter_names):
            exact = kind == "exact" and name == "scale"  # which it never is
            draft.kind = "auto" if exact else kind
            draft.add_parameters([at], [Target("parameter", name)], [name])
        draft.kind = kind
        for age in (data.end.max(), *times):
            draft.add(f"MTBF({age:g})", mtbf(age), about=("mtbf", f"{age:g}"), optional=True)
        if "shape" not in self.fixed and not self._solution.mle.failed:
            # Of the same kind as the shape's interval, so that their conclusions agree.
            test = self.test("shape", 1.0, kind="auto" if kind == "hpd" else kind)
            draft.checks.append(dataclasses.replace(test, hypothesis=NO_TREND, note=""))
        draft.notes.append(UNTESTED_FIT_NOTE)
        heading = [
            *data.reading,
            *[""] * bool(data.reading),
            f"Power-law process: {data!r}",
            *[f"Time: {data.time_name}"] * bool(data.time_name),
            f"Method: {method.name} ({method.description})",
            "Model: mean repairs by the age t = (t/scale)^shape",
        ]
        facts = {"model": "power-law", "systems": data.systems, "repairs": data.repairs}
        facts |= {"shape": self.shape, "scale": self.scale}
        return draft.report(facts | {"read": data.reading, "time_name": data.time_name}, heading)

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        forecast: Forecast | None = None,
        title: str | None = None,
        **options: Any,
    ) -> None:
        """Write one page to hand on, as `LifetimeFit.report` does.

        Args:
            path: The file, whose name ends in ".html".
            forecast: One to include, from `forecast`.
            title: The page's title.
            options: Those of `summary`, such as `level`.

        Returns:
            Nothing.

        Raises:
            DataError: The file cannot be written, or is the one that the repairs were read from.

        >>> import tempfile, jweibull as jw
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     jw.fit(jw.repairs([12, 45, 110, 270, 480, 790])).report(f"{folder}/pump.html")
        """
        page_writer().write_repairs(self, path, self.summary(**options), forecast, title)


def _pooled(ages: Leaf) -> tuple[Leaf, Leaf]:
    """The systems' ages, and how many have each. Very many are merged with their nearest."""
    distinct, sizes = np.unique(ages, return_counts=True)
    if len(distinct) <= _MOST_AGES:
        return distinct, sizes
    bins = np.digitize(ages, np.geomspace(ages.min(), ages.max(), _MOST_AGES))
    sizes = np.bincount(bins)
    return np.bincount(bins, ages)[sizes > 0] / sizes[sizes > 0], sizes[sizes > 0]


def _further_counts(posterior: Any, step: Leaf, log_ages: Leaf, sizes: Leaf) -> Leaf:
    """The mean repairs from now to the end of each period."""
    p = posterior.likelihood.chart.params(posterior.theta(step))
    totals = (sizes[:, None] * jnp.exp(log_mean_count(p, log_ages))).sum(axis=0)
    return totals[1:] - totals[0]
