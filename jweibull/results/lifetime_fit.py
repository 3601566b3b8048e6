"""What every fit of lifetimes can do, whatever its model."""

import dataclasses
import functools
import os
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from jweibull.columns import Floats
from jweibull.errors import DataError
from jweibull.lifetime import life_targets
from jweibull.lifetime.data.sample import Sample
from jweibull.lifetime.data.steps import one_schedule
from jweibull.lifetime.laws.exposure import check_steppable
from jweibull.lifetime.life_problem import LifetimeProblem
from jweibull.results import goodness, nesting
from jweibull.results.answers import Test, plain
from jweibull.results.equal_shapes import equal_shapes
from jweibull.results.fitted import Fit
from jweibull.results.fitted_distribution import Distribution
from jweibull.results.forecasts.forecast import Forecast
from jweibull.results.forecasts.forecasting import forecast
from jweibull.results.joint_test import joint_test
from jweibull.results.lifetime_report import Predictions
from jweibull.results.replacement import Replacement, replacement
from jweibull.results.report import Report, page_writer
from jweibull.results.summarizing import summarize_lifetimes
from jweibull.runtime.waiting import waiting


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class LifetimeFit(Fit):
    """Made by `fit`. Each entry of `params` is an attribute too, and with "_se", its error.

    So are `scale`, which in a regression is at covariates of zero, and `coefficients`, which are on
    log time: the intercept, or one for each group, and then the slopes. With groups, `scale` has
    an entry for each, which is inf where none failed.
    """

    data: Sample

    @property
    def _problem(self) -> LifetimeProblem:
        return self._solution.problem  # type: ignore[return-value]

    def __getattr__(self, name: str) -> Any:
        stem = name.removesuffix("_se")
        if name.startswith("_") or stem not in self._attributes:
            raise AttributeError(f"this fit has no {name!r}")
        places, from_numbers = self._attributes[stem]
        numbers = self._solution.numbers[places]
        with np.errstate(all="ignore"):
            values = from_numbers(numbers)
            if stem == name:
                return plain(values)
            slopes = {np.exp: values, np.log: 1 / numbers}.get(from_numbers, 1.0)
            errors = self._errors(places.ravel()).reshape(places.shape)
            return plain(np.where(errors < np.inf, errors * slopes, np.inf))

    def __dir__(self) -> Iterable[str]:
        return [*super().__dir__(), *self._attributes, *(f"{name}_se" for name in self._attributes)]

    @functools.cached_property
    def _attributes(self) -> dict[str, tuple[Any, Any]]:
        """For each: the places of the numbers that it is made of, and its function of those."""
        life, groups = self._problem.life, self.data.groups
        found: dict[str, tuple[Any, Any]] = {}
        for name, kind in life.law.parameters.items():
            block = life.block(name)
            places: Any = life.parameters.places(block.name)
            found[block.name] = places, np.asarray
            if block.name != name:
                several = name == life.law.acts_on and groups > 1
                intercepts = places[..., :groups] if several else places[..., 0]
                found[name] = intercepts, np.exp if kind.is_log_linear else np.asarray
            elif name == life.law.acts_on:
                places = places if groups > 1 else places[..., None]
                found["coefficients"] = places, np.log if kind.is_log_linear else np.asarray
        return found

    @property
    def family(self) -> str:
        return self._problem.law.name

    @property
    def modes(self) -> tuple[Hashable, ...]:
        """The labels of the modes, or the numbers of the components, in the order of `params`."""
        return self._problem.life.modes

    @property
    def coefficient_names(self) -> tuple[str, ...]:
        return self._problem.terms.names

    @property
    def shape_coefficient_names(self) -> tuple[str, ...]:
        return self._problem.life.shape_names

    def at(
        self, *, group: Any = None, covariates: Any = None, mode: Any = None, without: Any = None
    ) -> Distribution:
        """The fitted distribution in a group, at covariates, or of one mode.

        Args:
            group: A group's label; without it, there is a result for each group.
            covariates: In a regression, where to predict: a dict, a data frame, or rows of values.
            mode: The label or number of one mode or component, to take it alone.
            without: A competing mode's label or number, for the system with that mode designed out.

        Returns:
            Its parameters as attributes, with `mean`, `quantile`, `reliability` and `hazard`.

        Raises:
            DataError: An argument is not valid, or a regression has no `covariates`.

        >>> import jweibull as jw
        >>> fit = jw.fit(jw.dataset("cable-insulation"))
        >>> fit.at().scale.round(1)
        array([47.7, 59. ])
        """
        life = self._problem.life
        if (schedule := one_schedule(covariates)) is not None:
            check_steppable(life.law)
            if life.shape_columns:
                raise DataError("where the shape varies, there is no prediction under a schedule")
            return self.at(group=group, covariates=schedule[1], mode=mode)._in_turn(schedule[0])
        combine = functools.partial(life.terms.combine, group=group, covariates=covariates)
        found = Distribution._of(life, self._solution.numbers, combine)
        kept = life.modes_kept(mode, without)
        return found if kept is None else found._part(kept)

    @property
    def mean(self) -> Any:
        """In a regression, use `at(covariates=...).mean`."""
        if self._solution.method.prior:
            return self._solution.estimates(self._problem.target("mean"))
        return self.at().mean

    def quantile(
        self, probability: Any, *, age: Any = None, group: Any = None, covariates: Any = None
    ) -> Any:
        """The time by which a share has failed: `quantile(0.1)` is B10.

        Args:
            probability: One share, or an array of them.
            age: The age that a unit has survived to. Times then run from that age.
            group: A group's label; without it, there is a result for each group.
            covariates: In a regression, where to predict: a dict, a data frame, or rows of values.

        Returns:
            An array with the axes of the argument, then those of the covariates' rows and groups.

        Raises:
            DataError: An argument is not valid, or a regression has no `covariates`.

        >>> import jweibull as jw
        >>> fit = jw.fit(jw.dataset("aircraft-components"))
        >>> fit.quantile([0.1, 0.5]).round(3)
        array([0.352, 1.68 ])
        """
        if self._solution.method.prior:
            target = life_targets.quantile(probability, age=age)
            return self._solution.estimates(target, group, covariates)
        return self.at(group=group, covariates=covariates).quantile(probability, age=age)

    def reliability(
        self, time: Any, *, age: Any = None, group: Any = None, covariates: Any = None
    ) -> Any:
        """The share that survives to a time.

        Args:
            time: One time, or an array of them.
            age: The age that a unit has survived to. Times then run from that age.
            group: A group's label; without it, there is a result for each group.
            covariates: In a regression, where to predict: a dict, a data frame, or rows of values.

        Returns:
            An array with the axes of the argument, then those of the covariates' rows and groups.

        Raises:
            DataError: An argument is not valid, or a regression has no `covariates`.

        >>> import jweibull as jw
        >>> fit = jw.fit(jw.dataset("aircraft-components"))
        >>> round(fit.reliability(1.0, age=2.0), 3)
        0.584
        """
        if self._solution.method.prior:
            target = life_targets.reliability(time, age=age)
            return self._solution.estimates(target, group, covariates)
        return self.at(group=group, covariates=covariates).reliability(time, age=age)

    def incidence(self, time: Any, *, group: Any = None, covariates: Any = None) -> Floats:
        """The share that has failed of each mode by a time.

        Args:
            time: One time, or an array of them.
            group: A group's label; without it, there is a result for each group.
            covariates: In a regression, where to predict: a dict, a data frame, or rows of values.

        Returns:
            As `reliability` does, with one more axis, last, for the modes.

        Raises:
            DataError: The model has no modes.

        >>> import jweibull as jw
        >>> data = jw.sample([3, 8, 20, 41, 50, 55, 62], mode=list("aaababb"))
        >>> fit = jw.fit(data, model="competing")
        >>> fit.incidence(50).round(3)
        array([0.547, 0.13 ])
        """
        return self.at(group=group, covariates=covariates).incidence(time)

    def forecast(
        self,
        horizon: Any,
        level: float = 0.95,
        kind: str = "auto",
        *,
        periods: int = 1,
        side: str = "two-sided",
        draws: int = 10_000,
        seed: int = 0,
    ) -> Forecast:
        """How many of the sample's survivors will fail, with a prediction interval.

        Args:
            horizon: How much longer each survivor runs; or the ends of several periods.
            level: The chance that the count is within the limits.
            kind: "direct" and "gpq" are bootstraps; "bootstrap" takes the upper limit of "direct",
                and the lesser of their lower limits. "gamma" is for a law whose only unknown is its
                scale. "normal" takes the estimate to be normal. "plug-in" ignores its error, and so
                is too narrow. "posterior" is for a fit with a prior. docs/forecasts.md says which
                "auto" is.
            periods: So many periods, each as long as `horizon`.
            side: "lower" or "upper" for one bound.
            draws: The number of resamples.
            seed: The seed of those random draws.

        Returns:
            `expected`, `low` and `high`; for several periods, arrays, with `cumulative` too.

        Raises:
            DataError: No unit is still running, or an argument is not valid.
            NoEstimateError: The sample has no MLE, or too few of its resamples have one.

        >>> import jweibull as jw
        >>> fit = jw.fit(jw.dataset("aircraft-components"), "mle")
        >>> forecast = fit.forecast(1.0)
        >>> round(forecast.expected, 2), forecast.low, forecast.high
        (1.58, 0, 3)
        """
        return forecast(self, horizon, periods, level, kind, side, draws, seed)

    def replacement(
        self,
        planned: float,
        failure: float,
        level: float = 0.95,
        kind: str = "auto",
        *,
        side: str = "two-sided",
        group: Any = None,
        covariates: Any = None,
    ) -> Replacement:
        """The age at which to replace a unit that has not failed, for the least cost in the end.

        Args:
            planned: The cost of replacing a unit that still works.
            failure: The whole cost of a failure, with the replacement that follows it.
            level: The confidence level.
            kind: The kind of interval, as in `Fit.interval`.
            side: "lower" or "upper" for one bound.
            group: With groups, the label of the one that it is for.
            covariates: In a regression, the setting that it is for.

        Returns:
            `age`, `interval`, `saving` and the curve `cost(age)`. If replacing does not pay, the
            age is inf. Then, or if the data cannot show that it pays, `note` says so.

        Raises:
            DataError: A failure costs no more than a planned replacement.
            NoEstimateError: There are no failures.

        >>> import jweibull as jw
        >>> fit = jw.fit(jw.sample([510, 730, 880, 1020, 1130, 1350]))
        >>> best = fit.replacement(planned=100, failure=1000)
        >>> round(best.age), round(best.saving, 2)
        (390, 0.65)
        """
        return replacement(self, (planned, failure), level, kind, side, group, covariates)

    def to_scipy(self, *, group: Any = None, covariates: Any = None) -> Any:
        """The fitted distribution, as SciPy has it.

        Args:
            group: A group's label; without it, there is a result for each group.
            covariates: In a regression, where to predict: a dict, a data frame, or rows of values.

        Returns:
            A frozen distribution of `scipy.stats`.

        Raises:
            DataError: SciPy has no counterpart of the model.

        >>> import jweibull as jw
        >>> fit = jw.fit(jw.dataset("aircraft-components"))
        >>> round(float(fit.to_scipy().std()), 3)
        1.785
        """
        return self.at(group=group, covariates=covariates).to_scipy()

    def test_plain(self, *, kind: str = "auto", draws: int | None = None, seed: int = 0) -> Test:
        """The test that the plain family is enough.

        That is a threshold of 0, a fraction of 1, one component, a q of 1, or a constant shape.
        One component against more is not chi-squared, so it is simulated.

        Args:
            kind: As in `test`. One component has only "auto" and "bootstrap".
            draws: How many samples are simulated; by default 499.
            seed: The seed of the random numbers.

        Returns:
            Its `statistic` and `pvalue`, with `kind` and `note`.

        Raises:
            DataError: The modes are labelled, or what would be tested is fixed.

        >>> import jweibull as jw
        >>> data = jw.sample([2, 3, 5, 8, 9, 40], [1] * 5 + [0], count=[1] * 5 + [20])
        >>> fit = jw.fit(data, model="limited")
        >>> round(fit.test_plain().statistic, 2)
        9.06
        """
        law = self._problem.law
        if law.plain_at:
            return self.test(*next(iter(law.plain_at.items())), kind=kind, draws=draws, seed=seed)
        return nesting.against_plain(self._solution, kind, draws, seed)

    def test_coefficients(
        self, *names: str, kind: str = "auto", draws: int | None = None, seed: int | None = None
    ) -> Test:
        """The test that these covariates, or all, have no effect.

        Args:
            names: The names of covariates, factors or a formula's terms; by default, all.
            kind: As `test` takes for several values.
            draws: As in `test`.
            seed: As in `test`.

        Returns:
            Its `statistic`, `df` and `pvalue`.

        Raises:
            DataError: The fit has no such covariate.

        >>> import jweibull as jw
        >>> data = jw.sample([9, 14, 20, 31, 35, 52], covariates={"load": [3, 3, 2, 2, 1, 1]})
        >>> jw.fit(data, "mle").test_coefficients("load")
        load = 0: rejected at 5%; statistic 6.98503 on 1 df, p = 0.008219 (skovgaard)
        """
        return joint_test(
            self._solution, nesting.no_effects(self._problem, names), kind, draws, seed
        )

    def test_equal_shapes(
        self,
        method: str | None = None,
        *,
        kind: str = "auto",
        draws: int | None = None,
        seed: int | None = None,
    ) -> Test:
        """The test that the groups, or a regression's levels of stress, share their shape.

        For a law with more parameters, it tests every parameter but the one that groups act on.

        Args:
            method: "mle" or "cox-reid", for the kind "lr", which it implies. By default "mle" if
                that is the fit's method, and otherwise "cox-reid".
            kind: As `test` takes for several values.
            draws: As in `test`.
            seed: As in `test`.

        Returns:
            Its `statistic`, `df` and `pvalue`.

        Raises:
            DataError: There are no groups, nor a few levels of the covariates.
            NoEstimateError: Fewer than two groups have enough failures for a shape of their own.

        >>> import jweibull as jw
        >>> fit = jw.fit(jw.dataset("cable-insulation"))
        >>> fit.test_equal_shapes()
        equal shapes: not rejected at 5%; statistic 0.0126387 on 1 df, p = 0.9105 (skovgaard)
        """
        return equal_shapes(self._solution, method, kind, draws, seed)

    def test_equal_lives(
        self, kind: str = "auto", *, draws: int | None = None, seed: int | None = None
    ) -> Test:
        """The test that the groups have one law of life.

        Args:
            kind: As `test` takes for several values. For two groups, "auto" agrees with the
                interval of their `jw.ratio`; for more it is "skovgaard", or else "bootstrap".
            draws: As in `test`.
            seed: As in `test`.

        Returns:
            Its `statistic`, `df` and `pvalue`.

        Raises:
            DataError: There are no groups.

        >>> import jweibull as jw
        >>> jw.fit(jw.dataset("cable-insulation")).test_equal_lives().pvalue < 0.001
        True
        """
        return nesting.equal_lives(self._solution, kind, draws, seed)

    def test_lack_of_fit(
        self, kind: str = "auto", *, draws: int | None = None, seed: int | None = None
    ) -> Test:
        """The test of a regression, against a free scale at each of its levels.

        Args:
            kind: As `test` takes for several values. Levels without failures add no `df`.
            draws: As in `test`.
            seed: As in `test`.

        Returns:
            Its `statistic`, `df` and `pvalue`. A small p-value says that the relation is wrong.

        Raises:
            DataError: The fit is no regression, or has no more levels than coefficients.

        >>> import jweibull as jw
        >>> data = jw.sample([9, 14, 20, 31, 35, 52], covariates={"load": [3, 3, 2, 2, 1, 1]})
        >>> jw.fit(data).test_lack_of_fit().df
        1
        """
        return nesting.lack_of_fit(self._solution, kind, draws, seed)

    def goodness_of_fit(
        self, kind: str = "anderson-darling", *, draws: int | None = None, seed: int = 0
    ) -> Test:
        """A test of fit at the MLE, simulated under the sample's own censoring.

        Args:
            kind: "anderson-darling", "kolmogorov-smirnov" or "cramer-von-mises"; or "ad", "ks" or
                "cvm" for short.
            draws: How many samples are simulated; by default, as many as for a bootstrap.
            seed: The seed of the random numbers.

        Returns:
            Its `statistic` and `pvalue`.

        Raises:
            DataError: The failure times are not exact.

        >>> import jweibull as jw
        >>> fit = jw.fit(jw.dataset("aircraft-components"))
        >>> fit.goodness_of_fit(draws=999).pvalue > 0.05
        True
        """
        return goodness.goodness_of_fit(self._solution, kind, draws, seed)

    @waiting("finding the intervals")
    def summary(
        self,
        level: float = 0.95,
        kind: str = "auto",
        *,
        side: str = "two-sided",
        covariates: Any = None,
        quantiles: Sequence[float] = (0.1,),
        times: Sequence[float] = (),
        age: float | None = None,
        common_shape: bool = False,
    ) -> Report:
        """The printed table.

        With groups it tests equal shapes, and if that is rejected at 1%, it shows a fit with a
        shape per group. The fit itself does not change.

        Args:
            level: The confidence level.
            kind: The kind of interval, as in `Fit.interval`.
            side: "lower" or "upper" for one bound on each quantity.
            covariates: In a regression, where it predicts: one setting, or a list of them.
            quantiles: The shares whose times it shows.
            times: The times at which it shows the reliability.
            age: The age that a unit has survived to. Times then run from that age.
            common_shape: Show the common shape even if equal shapes is rejected.

        Returns:
            A table that prints, whose `to_dict()` gives plain values.

        Raises:
            DataError: An argument is not valid.

        >>> import jweibull as jw
        >>> fit = jw.fit(jw.dataset("aircraft-components"))
        >>> [line["name"] for line in fit.summary(times=[2]).to_dict()["estimates"]]
        ['shape', 'scale', 'B10', 'R(2)', 'mean']
        """
        asked = Predictions(covariates, quantiles, times, age)
        return summarize_lifetimes(self, asked, kind, level, side, common_shape)

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        forecast: Forecast | None = None,
        replacement: Replacement | Sequence[Replacement] = (),
        tests: Sequence[Test] = (),
        title: str | None = None,
        **options: Any,
    ) -> None:
        """Write one page to hand on: the answer in words, the estimates, plots, checks and data.

        It needs no other file and no network, and prints well. The plots need the extra `plot`.
        If `summary` gives each group its own shape, `forecast` and `replacement` are recomputed
        under that model.

        Args:
            path: The file, whose name ends in ".html".
            forecast: One to include, from `forecast`.
            replacement: One or several to include, from `replacement`.
            tests: Any to include, beside the checks that suit the data.
            title: The page's title.
            options: Those of `summary`, such as `level`, `covariates` and `common_shape`.

        Returns:
            Nothing.

        Raises:
            DataError: The file cannot be written, or is the one that the sample was read from.

        >>> import tempfile, jweibull as jw
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     jw.fit(jw.dataset("aircraft-components")).report(f"{folder}/components.html")
        """
        several = [replacement] if isinstance(replacement, Replacement) else list(replacement)
        page_writer().write_fit(self, path, options, forecast, several, list(tests), title)
