"""What can be asked of any fit."""

import dataclasses
import functools
import math
from collections.abc import Callable, Mapping
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np

from jweibull.columns import Floats
from jweibull.engine.adjustments.bias import covariance_and_bias
from jweibull.engine.charts import Chart, Focus, Theta
from jweibull.engine.likelihood import Likelihood
from jweibull.engine.methods import GENERAL, Method, MethodLike
from jweibull.engine.pivots import pivot as pivots
from jweibull.engine.pivots.functions import KindLike
from jweibull.engine.profile import FIT, PURE, Profile, numbers_of, position_of
from jweibull.engine.solve import solve
from jweibull.engine.targets import TargetLike
from jweibull.errors import DataError, NoEstimateError, warn_accuracy
from jweibull.numerics.linear import Blocks
from jweibull.numerics.loops import hosted
from jweibull.numerics.trees import Leaf
from jweibull.results import drafting, hypothesis, intervals, posteriors, report, single_test
from jweibull.results.answers import Interval, Test, plain
from jweibull.results.joint_test import joint_test
from jweibull.results.questions import Question
from jweibull.results.solution import Solution, jackknife_error, solution_of
from jweibull.runtime.kernels import on_host
from jweibull.runtime.pickling import Portable
from jweibull.runtime.waiting import waiting


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Fit(Portable):
    """Made by `fit`."""

    data: Any
    _solution: Solution

    def _refit(self, method: MethodLike) -> Self:
        solution = solution_of(self._solution.problem, method, self._solution.interest)
        return dataclasses.replace(self, _solution=solution)

    @property
    def model(self) -> Any:
        """A life model's name, or your own model."""
        return self._solution.problem.named_model

    @property
    def method(self) -> str:
        return self._solution.method.name

    @property
    def note(self) -> str:
        """Why "auto" did not take its usual method; empty if it did."""
        return self._solution.note

    @property
    def interest(self) -> str | None:
        """The name of the interest parameter, if there is one."""
        target = self._solution.interest.target
        return None if target is None else repr(target)

    @property
    def estimate(self) -> float:
        """The estimate of the interest parameter."""
        if self.interest is None:
            raise DataError("this fit has no interest parameter: give interest=, or use fit.params")
        return self._solution.value_of(self._solution.interest.focus)

    @property
    def _error_of_interest(self) -> float:
        chart = self._solution.interest.focus.chart(self._solution.likelihood.chart)
        return float(_standard_error(chart, self._solution.own.theta, self._information))

    @property
    def params(self) -> dict[str, Any]:
        """Every parameter by name, fixed or not. Modes and components are on the first axis."""
        return self._solution.problem.parameters.as_plain(self._solution.numbers)

    @property
    def fixed(self) -> dict[str, float]:
        """The values that were given, by their names in `parameter_names`."""
        fixed = sorted(self._solution.problem.fixed.items())
        return {self.parameter_names[at]: value for at, value in fixed}

    @property
    def parameter_names(self) -> tuple[str, ...]:
        """One for each number in `params`, in the order of `covariance`."""
        return self._solution.problem.parameter_names

    @functools.cached_property
    def _log_likelihoods(self) -> tuple[Leaf, Leaf]:
        return _value(self._solution.likelihood.bare(), self._solution.own.theta)

    @property
    def log_likelihood(self) -> float:
        """The plain log-likelihood at the estimate. For a life model it is on the time scale."""
        return float(sum(self._log_likelihoods))

    @property
    def aic(self) -> float:
        """2 × (free parameters − `log_likelihood`). To compare models, use that of `fit.mle`."""
        return 2 * (self._solution.problem.free_parameters - self.log_likelihood)

    @property
    def bic(self) -> float:
        """Free parameters × log(units, censored or not) − 2 × `log_likelihood`."""
        problem = self._solution.problem
        return problem.free_parameters * math.log(problem.units) - 2 * self.log_likelihood

    @functools.cached_property
    def mle(self) -> Self:
        """The plain maximum likelihood fit, as R or Minitab would give it."""
        return dataclasses.replace(self, _solution=self._solution.plain)

    @property
    def covariance(self) -> Floats:
        """The covariance of the entries of `params`, from the curvature of the fit's likelihood.

        After "firth", "median" or "cox-snell" it is the inverse of the expected information.
        """
        return self._covariance(robust=False)

    @property
    def robust_covariance(self) -> Floats:
        """The sandwich estimate, which holds if the model is wrong. A count is that many units."""
        return self._covariance(robust=True)

    def _covariance(self, robust: bool) -> Floats:
        solution, size, aside = self._solution, len(self.parameter_names), self._aside
        found = _covariance(
            solution.likelihood.bare(), solution.own.theta, self._information, robust
        )
        found = np.where(aside | aside[:, None], 0.0, (found + found.T)[:size, :size] / 2)
        return found + np.diag(np.where(aside, np.inf, 0.0))

    def _errors(self, places: Any) -> Floats:
        """The standard errors of the numbers at these places."""
        places, solution = np.asarray(places, int), self._solution
        found = _errors(solution.likelihood.chart, solution.own.theta, self._information, places)
        return np.where(self._aside[places], np.inf, found)

    @property
    def _aside(self) -> Leaf:
        """Which numbers have run to an end of their range, as a group's scale without failures."""
        numbers, problem = self._solution.numbers, self._solution.problem
        logs = [np.full(b.held.size, b.range.is_log_linear) for b in problem.parameters.blocks]
        return np.isinf(numbers) | (np.concatenate(logs) & (numbers == 0))

    @functools.cached_property
    @hosted()
    def bias(self) -> dict[str, Any]:
        """The MLE's first-order bias (Cox and Snell, 1968), estimated at the MLE; as `params`."""
        solution, problem = self._solution.plain, self._solution.problem
        if obstacle := problem.obstacle(GENERAL["cox-snell"], problem.interest(None)):
            raise DataError(f"the bias needs expectations, and so does not apply to {obstacle}")
        if why := solution.irregularity()[1]:
            raise NoEstimateError(f"{why}, where the bias has no first-order theory")
        _, bias = covariance_and_bias(problem.expecting.likelihood, solution.mle.theta)
        return problem.parameters.as_plain(np.where(self._aside, np.nan, bias[: self._aside.size]))

    @property
    def _information(self) -> Blocks:
        if not self._solution.method.has_errors:
            raise DataError(
                f"method {self.method!r} has no likelihood, and so no standard errors: use "
                f"fit.interval, or {'fit.posterior' if self._solution.method.prior else 'fit.mle'}"
            )
        return self._solution.information

    @functools.cached_property
    def monte_carlo_error(self) -> Any:
        """The error that simulated expectations add to `estimate`, or else to each parameter."""
        solution, whole = self._solution, self._solution.profile.likelihood
        parts = map(whole.leaving_out, range(whole.jackknife_parts * solution.method.expectations))
        free, focus = solution.problem.parameters.free, solution.interest.focus
        with hosted():
            found = [
                solve(Profile(part, focus), solution.method, FIT, mle=solution.mle)[1]
                for part in parts
            ]
            numbers = [numbers_of(whole.chart, each.own.theta)[free] for each in found]
        if self.interest is None:
            return jackknife_error(numbers) if found else np.zeros(len(free))
        estimates = [solution.value_of(focus, each.own) for each in found]
        return float(jackknife_error(estimates)) if found else 0.0

    def profile(self, values: Any) -> Any:
        """The fit's own log-likelihood, adjusted if its method adjusts.

        Args:
            values: Values of the interest parameter.

        Returns:
            A value for each; NaN where the other parameters have no maximum.

        Raises:
            DataError: The fit has no interest parameter, or its method no likelihood.

        >>> import jweibull as jw
        >>> fit = jw.fit(jw.dataset("aircraft-components"))
        >>> fit.profile([1.0, 2.0]).round(2)
        array([-19.5, -21.1])
        """
        solution, focus = self._solution, self._solution.interest.focus
        if focus is None or not solution.method.has_likelihood:
            raise DataError("a profile needs an interest parameter, and a method with a likelihood")
        checked = focus.checked(values, str(self.interest))
        with hosted():
            positions, own = np.ravel(focus.position(checked)), solution.own
            curve, origin = pivots.own_curve(
                solution.profile, solution.method.adjustment, own, solution.mle, FIT
            )
            found, last = np.empty(positions.size), {True: origin, False: origin}
            centre = position_of(solution.profile.chart, own.theta)
            # Outwards from the estimate, so that each maximum is sought from the one before.
            for at in np.argsort(np.abs(positions - centre)):
                side = bool(positions[at] > centre)
                found[at], memory = curve(positions[at], last[side], False)
                last[side] = memory if np.isfinite(found[at]) else last[side]
        return plain(found.reshape(checked.shape) + self._log_likelihoods[1])

    def interval(
        self,
        target: TargetLike | None = None,
        level: float = 0.95,
        kind: KindLike = "auto",
        *,
        side: str = "two-sided",
        group: Any = None,
        covariates: Any = None,
        draws: int | None = None,
        seed: int | None = None,
    ) -> Interval:
        """A confidence interval: (low, high), with `.estimate`, `.kind` and `.note`.

        A limit that the data don't bound is the end of the target's range, with a note. Where r*
        cannot be trusted the kind is "lr", with a note. "auto" warns when the failures are too few
        for the level to be trusted.

        Args:
            target: A parameter's name, or a smooth function of the parameters in `jax.numpy`; by
                default, the interest parameter. For a life model, also "mean", a coefficient's
                name, `jw.ratio`, `jw.outlives`, `jw.quantile(p)` or `jw.reliability(t)`, where
                arrays give a pointwise band.
            level: The confidence level.
            kind: "exact", "rstar", "bootstrap", "lr", "modified", "widened", "wald", "robust",
                "spacings", "score", "gradient", or "auto" for the best that applies. Or your own
                pivot: a function of a point that is standard normal at the true value, and falls as
                the value rises. After "bayes" it is "credible", with equal tails, or "hpd".
            side: "lower" or "upper" for one bound; the other end is that of the target's range.
            group: For a life model, a group's label; without it, there is a result for each.
            covariates: For a regression, a dict, a data frame, or one or more rows of values.
            draws: The bootstrap's resamples, by default 9999; or the draws behind the r* of your
                own model, by default the fit's.
            seed: The seed of those random draws.

        Returns:
            (low, high), with `estimate`, `kind` and `note`; for several values, arrays.

        Raises:
            DataError: The target is unknown, or the kind does not apply.
            NoEstimateError: No limit can be found for this sample.

        >>> import jweibull as jw
        >>> fit = jw.fit(jw.dataset("aircraft-components"))
        >>> fit.interval(jw.quantile(0.1), level=0.9)
        (0.110757, 0.823659): 90%, exact
        """
        question = Question.about(self._solution, target, kind, group, covariates, draws, seed)
        found, caveat = intervals.interval(question, level, side), self._solution.problem.caveat()
        if kind == "auto" and caveat and found.kind != "credible":
            warn_accuracy(f"{caveat}: see docs/intervals.md")
        return found

    def test(
        self,
        target: TargetLike | Mapping[Any, Any] | None = None,
        value: Any = None,
        *,
        kind: KindLike | None = None,
        alternative: str = "two-sided",
        group: Any = None,
        covariates: Any = None,
        draws: int | None = None,
        seed: int | None = None,
        **named: float | None,
    ) -> Test:
        """Test that a target has a value: `test(shape=1)`, or `test(jw.quantile(0.1), 500)`.

        Several values at once are a dict, or a function that returns a vector. The test that one
        parameter is on one of its `bounds` is the one-sided likelihood ratio.

        Args:
            target: A quantity, as `Fit.interval` takes one; or several.
            value: Its value under the hypothesis. A regression coefficient's is 0 unless given.
            kind: By default "auto". For one value, as in `interval`; for the interest parameter,
                "lr" uses the fit's own likelihood. For several values: "lr", "wald", "score",
                "gradient", "bartlett", "skovgaard" or "bootstrap"; "auto" is "skovgaard", or
                "bootstrap" where that has no value.
            alternative: "two-sided", "less" or "greater".
            group: As in `interval`.
            covariates: As in `interval`.
            draws: As in `interval`. With them, Bartlett's factor is always simulated.
            seed: As in `interval`.
            named: A parameter and its value, in place of `target` and `value`.

        Returns:
            Its `statistic`, `df` and `pvalue`, with `kind`, `note` and any `factor`.

        Raises:
            DataError: A value is out of range, the constraints are redundant or contradictory, or
                the kind does not apply.
            NoEstimateError: The likelihood cannot be maximised under it, or the kind has no value.

        >>> import jweibull as jw
        >>> fit = jw.fit(jw.dataset("aircraft-components"))
        >>> fit.test(shape=1.0)
        shape = 1: not rejected at 5%; statistic 0.600638 on 1 df, p = 0.4383 (exact)
        >>> fit.test({"shape": 1.0, "scale": 2.0}, kind="skovgaard").df
        2
        """
        problem, place = self._solution.problem, (group, covariates)
        with hosted():
            chart = self._solution.likelihood.chart
            asked = hypothesis.read(problem, chart, (target, value), named, kind, *place)
        if isinstance(asked, hypothesis.Joint):
            kind = hypothesis.joint_kind(problem, kind, alternative)
            return joint_test(self._solution, asked, kind, draws, seed)
        target, value = asked
        question = Question.about(
            self._solution, target, kind or "auto", group, covariates, draws, seed
        )
        if value is None and question.target.kind != "coefficient":
            raise DataError(f"give the value of {question.target!r} that is to be tested")
        return single_test.test(question, 0.0 if value is None else value, alternative)

    def posterior(
        self, target: TargetLike | None = None, *, group: Any = None, covariates: Any = None
    ) -> posteriors.PosteriorDistribution:
        """The posterior of one quantity, after a fit by the method "bayes".

        Args:
            target: A quantity, as `Fit.interval` takes one.
            group: The group that the target is in.
            covariates: The covariates at which the quantity is taken.

        Returns:
            Its `median`, `mean` and `std`, with `quantile` and `cdf`.

        Raises:
            DataError: The fit has no prior.
            NoEstimateError: The integral does not converge.

        >>> import jweibull as jw
        >>> bayes = jw.method("bayes", prior={"shape": (1, 3)})
        >>> fit = jw.fit(jw.dataset("aircraft-components"), bayes)
        >>> round(fit.posterior(jw.reliability(1.0)).mean, 2)
        0.76
        """
        return posteriors.distribution(self._solution, target, group, covariates)

    @property
    def log_posterior(self) -> Callable[[Any], Any]:
        """The log posterior density, up to a constant, as a function of a dict like `params`.

        It is a function in JAX, for a sampler such as BlackJAX's, and is −inf out of range.
        """
        return posteriors.log_density(self._solution)

    def influence(
        self, target: TargetLike | None = None, *, group: Any = None, covariates: Any = None
    ) -> Floats:
        """For each row, about how much one more such unit would change the target's estimate.

        It is the derivative in the row's count, and NaN for a row whose count is 0.

        Args:
            target: A quantity, as `Fit.interval` takes one.
            group: The group that the target is in.
            covariates: The covariates at which the quantity is taken.

        Returns:
            An entry for each row of the sample.

        Raises:
            DataError: The method has no likelihood.

        >>> import jweibull as jw
        >>> fit = jw.fit(jw.dataset("aircraft-components"))
        >>> fit.influence()[:3].round(2)
        array([-0.18, -0.05,  0.03])
        """
        solution, problem = self._solution, self._solution.problem
        if not solution.method.has_likelihood:
            raise DataError(f"influence needs a likelihood, and method {self.method!r} has none")
        with hosted():
            asked = solution.asked(target, group, covariates)
            if not problem.is_estimable(asked.focus, solution.reference):
                raise NoEstimateError(
                    "that has no finite estimate, as where a group has no finite scale"
                )
        slopes = _influence(
            solution.likelihood, solution.method, solution.interest.focus, asked.focus
        )
        return problem.by_row(slopes)

    @waiting("finding the intervals")
    def summary(
        self, level: float = 0.95, kind: str = "auto", *, side: str = "two-sided"
    ) -> report.Report:
        """The printed table.

        Args:
            level: The confidence level.
            kind: The kind of interval, as in `Fit.interval`.
            side: "lower" or "upper" for one bound on each quantity.

        Returns:
            A table that prints, whose `to_dict()` gives plain values.

        Raises:
            DataError: An argument is not valid.

        >>> import jweibull as jw
        >>> fit = jw.fit(jw.dataset("aircraft-components"))
        >>> fit.summary().to_dict()["method"]
        'yang-xie'
        """
        return drafting.of_parameters(drafting.Draft(self, kind, level, side))

    def __str__(self) -> str:
        return str(self.summary())

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


_covariance = on_host("robust")(pivots.covariance)
_standard_error = on_host()(pivots.standard_error)


@on_host()
def _errors(chart: Chart, theta: Theta, information: Blocks, places: Leaf) -> Leaf:
    return chart.standard_errors(theta, information, places)


@on_host()
def _value(likelihood: Likelihood, theta: Theta) -> tuple[Leaf, Leaf]:
    return likelihood.value(theta), likelihood.constant()


@on_host("method")
def _influence(likelihood: Likelihood, method: Method, interest: Focus, focus: Focus) -> Leaf:
    def estimate(more: Leaf) -> Leaf:
        weighted = likelihood.reweighted(more)
        _, found = solve(Profile(weighted, interest), method, PURE)
        return focus.natural(focus(weighted.chart, found.own.theta))

    terms = jax.eval_shape(likelihood.terms, likelihood.start()[0])
    return jax.grad(estimate)(jnp.zeros(terms.shape))
