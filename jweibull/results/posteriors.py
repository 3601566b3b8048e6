"""What a fit by the method "bayes" says of its posterior."""

import dataclasses
from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull import columns, tables
from jweibull.engine.posterior.bayes import conflict
from jweibull.engine.posterior.marginal import Marginal
from jweibull.errors import NoEstimateError
from jweibull.numerics.loops import hosted
from jweibull.numerics.settings import usual_settings
from jweibull.results.answers import plain
from jweibull.results.solution import Solution

_REMOTE = 1e-7  # the mass of the tails that must add next to nothing to a mean


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class PosteriorDistribution:
    """The posterior of one quantity, made by `Fit.posterior`."""

    name: str
    _focus: Any
    _marginal: Marginal

    def __repr__(self) -> str:
        shown = (
            f"{name} {tables.rounded(getattr(self, name))}" for name in ("median", "mean", "std")
        )
        return f"<posterior of {self.name}: {', '.join(shown)}>"

    @property
    def median(self) -> float:
        return float(self.quantile(0.5))

    @property
    def mean(self) -> float:
        """The posterior mean; infinite if the tail is too heavy, as it may be with few failures."""
        return self._average(lambda values: values)

    @property
    def std(self) -> float:
        """The posterior standard deviation, which may be infinite too."""
        if np.isinf(mean := self.mean):
            return np.inf
        return float(np.sqrt(self._average(lambda values: (values - mean) ** 2)))

    @property
    def effective_draws(self) -> float:
        """Kish's effective sample size of importance sampling; infinite for a quadrature."""
        return float(1 / np.sum(self._marginal.weights**2)) if self._marginal.is_drawn else np.inf

    @property
    def monte_carlo_error(self) -> float:
        """The Monte Carlo standard error of `mean`."""
        return float(self.std / np.sqrt(self.effective_draws)) if self._marginal.is_drawn else 0.0

    @hosted()
    def _average(self, function: Callable[[Any], Any]) -> float:
        weights = self._marginal.weights
        positions, weights = self._marginal.positions[weights > 1e-30], weights[weights > 1e-30]
        order = np.argsort(positions)
        terms = (weights * function(self._focus.natural(positions)))[order]
        below = np.cumsum(weights[order])
        remote = terms[(below < _REMOTE) | (below > 1 - _REMOTE)]
        if np.abs(remote).sum() <= 1e-3 * np.abs(terms).sum() < np.inf:
            return float(terms.sum())
        return float(np.copysign(np.inf, terms.sum()))

    @hosted()
    def quantile(self, probability: Any) -> Any:
        """The value that the quantity is below, with this posterior probability.

        Args:
            probability: One, or an array of them.

        Returns:
            A value for each.

        Raises:
            DataError: A probability is not between 0 and 1.

        >>> import jweibull as jw
        >>> fit = jw.fit(jw.dataset("aircraft-components"), "bayes")
        >>> fit.posterior("shape").quantile([0.025, 0.975]).round(3)
        array([0.662, 2.112])
        """
        shares, sign = (
            columns.bounded("probability", probability, 0, 1),
            (-1) ** self._focus.falling,
        )
        found = [self._marginal.limit(-sign * NormalDist().inv_cdf(at)) for at in shares.flat]
        return plain(self._focus.natural(np.array(found)).reshape(shares.shape))

    @hosted()
    def cdf(self, value: Any) -> Any:
        """The posterior probability that the quantity is below a value.

        Args:
            value: One, or an array of them.

        Returns:
            A probability for each.

        Raises:
            DataError: A value is outside the quantity's range.

        >>> import jweibull as jw
        >>> fit = jw.fit(jw.dataset("aircraft-components"), "bayes")
        >>> round(fit.posterior("shape").cdf(2.112), 3)
        0.975
        """
        values = self._focus.checked(value, self.name)
        found = [self._marginal.cdf(at) for at in self._focus.position(values.ravel())]
        found = np.clip(found, 0, 1).reshape(values.shape)
        return plain(1 - found if self._focus.falling else found)


@hosted()
def distribution(solution: Solution, target: Any, *place: Any) -> PosteriorDistribution:
    """`place` is the target's group and covariates."""
    integral, asked = solution.posterior, solution.asked(target, *place)
    if asked is not solution.interest:
        asked = asked.linked(solution.likelihood.chart, solution.reference)
    found = integral.marginal(asked.focus)
    if np.isnan(found.weights).any():
        raise NoEstimateError(
            f"the integral for {asked.target!r} does not converge: give a narrower prior"
        )
    return PosteriorDistribution(repr(asked.target), asked.focus, found)


def log_density(solution: Solution, with_data: bool = True) -> Callable[[Any], Array]:
    """Of the posterior, or else of the prior, as a function of the dict of parameters."""
    model, prior = solution.posterior.posterior.likelihood, solution.posterior.posterior.prior
    parameters, fixed = prior.parameters, solution.problem.fixed
    held = {
        b.name: solution.numbers[b.numbers].reshape(b.shape)
        for b in parameters.blocks
        if b.held.all()
    }
    low, high = parameters.by_coordinate(lambda block: block.range.limits).T

    def of_numbers(numbers: Array) -> Array:
        free = numbers[parameters.free]
        inside = ((low < free) & (free < high)).all()
        free = jnp.where(inside, free, solution.numbers[parameters.free])
        theta = model.chart.theta_of(parameters.with_free(solution.numbers, free))
        found = prior.log_density(model, theta) - jnp.log(jnp.where(prior.in_logs, free, 1.0)).sum()
        found += model.value(theta) + model.constant() if with_data else 0.0
        return jnp.where(inside & ~jnp.isnan(found), found, -jnp.inf)

    precisely = _in_double_precision(of_numbers)

    def log_posterior(params: Any) -> Array:
        numbers = parameters.as_numbers(held | dict(params) if fixed else params, "params")
        is_double = jax.dtypes.canonicalize_dtype(float) == np.float64
        return (of_numbers if is_double else precisely)(numbers)

    return log_posterior


def _in_double_precision(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """For a caller in single precision, which gets the value and the gradient rounded to that."""

    @jax.custom_batching.sequential_vmap  # type: ignore[untyped-decorator]
    def with_gradient(numbers: Array) -> Any:
        with usual_settings(x64=True):
            found = jax.value_and_grad(function)(jnp.asarray(numbers, np.float64))
            return jax.tree.map(lambda each: each.astype(np.float32), found)

    def with_slope(primals: Any, tangents: Any) -> tuple[Array, Array]:
        value, gradient = with_gradient(*primals)
        return value, gradient @ tangents[0]

    rounded = jax.custom_jvp(lambda numbers: with_gradient(numbers)[0])
    rounded.defjvp(with_slope)
    return rounded


@hosted()
def remarks(solution: Solution) -> list[str]:
    """For the printed fit; none unless it has a posterior."""
    if solution.method.prior is None:
        return []
    integral = solution.posterior
    if not integral.is_drawn:
        return [conflict(integral, solution.mle)]
    size = integral.nodes[1].size
    drawn = f"by importance sampling: {size} draws are worth {integral.effective_share * size:.0f}"
    return [conflict(integral, solution.mle), drawn]


@hosted()
def drawn_steps(solution: Solution, generator: np.random.Generator, draws: int) -> Any:
    """From the posterior, for `Integral.at_each`."""
    steps, weights = solution.posterior.nodes
    chosen = generator.choice(weights.size, draws, p=weights.ravel())
    return steps.reshape(weights.size, -1)[chosen]
