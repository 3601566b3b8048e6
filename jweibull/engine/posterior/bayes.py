"""The method "bayes", whose estimate of each quantity is its posterior median."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
lazy from scipy.special import chdtrc

from jweibull.engine.charts import Focus, Theta
from jweibull.engine.estimate import Estimate, overrule
from jweibull.engine.methods import Method
from jweibull.engine.posterior.integral import Integral, Posterior
from jweibull.engine.posterior.prior import Prior, StatedPrior
from jweibull.engine.profile import STUDY, Profile, Search, position_of
from jweibull.errors import DataError, NoEstimateError, Status
from jweibull.numerics.loops import arrays, is_hosted
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import on_host, piece

_COARSE = 1e-4  # in standard deviations: a replicate's small rule is no better
_CONFLICT = 0.01  # a p-value


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class _LogNumber(Focus):
    place: Leaf

    def __call__(self, chart: Any, theta: Theta) -> Array:
        values = chart.log_numbers(theta)
        return jnp.where(np.arange(values.size) == self.place, values, 0.0).sum()


@dataclasses.dataclass(frozen=True)
class Medians:
    """The estimator by posterior medians. Its `prior` is None until there is a model."""

    prior: Prior | None = None
    # For one fit, its MLE and its integral, which intervals need after the estimate.
    _last: list[Any] = dataclasses.field(default_factory=list, compare=False, repr=False)

    def __call__(self, profile: Profile, mle: Estimate, search: Search) -> Estimate:
        xp, integral = arrays(), self.integral(profile, mle)
        skip = xp.not_equal(integral.status, Status.OK)

        def median(focus: Focus) -> Leaf:
            if is_hosted() and skip:
                return np.nan
            return integral.marginal(focus).limit(
                xp.zeros(()), 1e-9 if is_hosted() else _COARSE, skip
            )

        places = np.arange(integral.posterior.prior.size)
        if is_hosted():
            medians = np.array([median(_LogNumber(at)) for at in places])
        else:
            medians = jax.vmap(lambda at: median(_LogNumber(at)))(places)
        theta = _theta_at(integral.posterior, medians)
        is_first = profile.focus is None or (profile.is_own and is_hosted())
        position = position_of(profile.chart, theta) if is_first else median(profile.focus)  # type: ignore[arg-type]
        # A study that needs no more than the position never computes the rest.
        lost = xp.isnan(position if search == STUDY else position + medians.sum())
        status = xp.where(lost & ~skip, Status.NOT_CONVERGED, integral.status).astype(np.int32)
        nothing = xp.full((), np.nan)
        return overrule(Estimate(position, theta, status, nothing, nothing), status)

    def integral(self, profile: Profile, mle: Estimate) -> Integral:
        """The posterior of the profile's likelihood, whose search sets out from the `mle`."""
        assert self.prior is not None
        if not is_hosted():
            return Integral(profile.likelihood, self.prior, mle)
        if not self._last or self._last[0] is not mle:
            self._last[:] = mle, Integral(profile.likelihood, self.prior, mle)
        return self._last[1]


@piece()
def _theta_at(posterior: Posterior, log_numbers: Leaf) -> Theta:
    prior, chart = posterior.prior, posterior.likelihood.chart
    free = jnp.where(prior.in_logs, jnp.exp(log_numbers), log_numbers)
    numbers = chart.numbers(posterior.anchor)[: prior.parameters.size]
    return chart.theta_of(prior.parameters.with_free(numbers, free))


def bayes(given: Any) -> Method:
    """The method "bayes", with the prior `given` in any form that `jw.method` takes."""
    prior = StatedPrior.of(given)
    return Method(
        "bayes",
        f"posterior medians, with {prior}",
        estimator=Medians(),
        needs="expectations" if prior.is_jeffreys else None,
        expectations=prior.is_jeffreys,
        moves_interest=True,
        prior=prior,
    )


def for_problem(method: Method, problem: Any) -> Method:
    """The method, with its prior on this problem's parameters."""
    if method.prior.is_jeffreys and problem.model.jackknife_parts:
        raise DataError(
            "Jeffreys's prior needs exact expectations: give your model a quadrature, or write the "
            "prior as a function"
        )
    prior = method.prior.on(problem.parameters, problem.places)
    return dataclasses.replace(method, estimator=Medians(prior))


def no_posterior(status: Status, method: Method) -> NoEstimateError:
    """The error, with cause and remedy, for a posterior whose integral ended with `status`."""
    causes = {
        Status.NO_MAXIMUM: "is improper, as the data say too little of some parameter",
        Status.UNDEFINED: "is 0 or NaN where its search starts, at the MLE if there is one",
    }
    cause = causes.get(
        status, "has an integral that does not converge: it is improper, or very far from normal"
    )
    return NoEstimateError(
        f"with {method.prior}, the posterior {cause}. Give more of the parameters a range, as in "
        "prior={'shape': (1.5, 3)}, or a smooth prior that covers the data's values"
    )


def conflict(integral: Integral, mle: Estimate) -> str:
    """A caution, if no parameters are plausible under both the prior and the likelihood.

    Were both normal, the statistic would be the prior predictive chi-squared (Box, 1980).
    """
    prior = integral.posterior.prior
    freedom = prior.size if prior.function is not None else len(prior.ranges)
    if mle.failed or not freedom:
        return ""
    pvalue = chdtrc(freedom, max(2 * mle.peak + _misfit(integral.posterior, integral.mode), 0.0))
    words = f"the prior and the data conflict (p = {pvalue:.1g}), and the posterior is a compromise"
    return words * bool(pvalue < _CONFLICT)


@on_host()
def _misfit(posterior: Posterior, step: Leaf) -> Leaf:
    theta, prior = posterior.theta(step), posterior.prior
    values = prior.log_numbers(posterior.likelihood.chart, theta)
    squares = sum(each.deviate(values[each.coordinate]) ** 2 for each in prior.ranges)
    return squares - 2 * posterior.likelihood.value(theta)
