"""What the engine asks of a model: a log-likelihood with its data, and whatever else it offers."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
from jax import Array

from jweibull.engine.charts import Chart, Path, Theta
from jweibull.errors import Status
from jweibull.numerics.arrow import Strata
from jweibull.numerics.derivatives import with_hessian, with_jacobian
from jweibull.numerics.linear import Blocks
from jweibull.numerics.newton import Expansion
from jweibull.numerics.roots import Outcome
from jweibull.numerics.trees import Leaf


class Covariances(NamedTuple):
    """The covariances of the score at the MLE θ̂ with the log-likelihood and the score at θ."""

    with_value: Leaf  # Cov(U(θ̂), ℓ(θ))
    with_score: Leaf  # Cov(U(θ̂), U(θ)ᵀ)


class Paths(NamedTuple):
    """Local coordinates about θ and about the MLE, each a function of a step of length `size`."""

    here: Path
    at_mle: Path
    size: int
    strata: Strata | None = None


def mixed_derivatives(cross: Callable[[Theta, Theta], Array], paths: Paths) -> Covariances:
    """The covariances, as derivatives of `cross(θ, θ₀)` = E₀ ℓ(θ) along the `paths`.

    For any statistic f, Cov₀(U(θ₀), f) = ∂E₀f/∂θ₀.
    """
    here, at_mle, size, strata = paths
    zero = jnp.zeros(size)
    gradient = jax.jacfwd if size <= 3 else jax.grad

    def with_value(step: Array) -> Array:
        return gradient(lambda true_step: cross(here(step), at_mle(true_step)))(zero)

    return Covariances(*with_jacobian(with_value, zero, strata))


class Hints(NamedTuple):
    """What a model knows about the search for its first coordinate."""

    reach: tuple[float, float] = (jnp.inf, jnp.inf)  # down and up from the start, for the MLE
    adjusted_reach: float | None = None  # either way from the MLE, for an adjusted maximum
    flat: Leaf = 0.0  # a profile information below this is taken for 0
    bend: Leaf = 0.0  # the profile's third derivative over its second
    tilt: Leaf = -1.0  # about the steepest slope that an adjustment has


class Expectations:
    """The part of a likelihood that takes expectations, over repetitions of the sample."""

    follows_anchor = False  # whether they hold only with the truth exactly at the anchor
    has_exact_expectations = False  # whether they are by quadrature, over the actual design
    jackknife_parts = 0  # how many parts the draws are split into, if they are simulated
    is_empirical = False  # whether r* takes `empirical_covariances` in their place
    for_expectations: Any = None  # the arrays that only the expectations read

    def anchored(self, theta: Theta) -> Self:
        """The likelihood, ready to take expectations with the truth near θ, its anchor."""
        return self

    def expected(self, theta: Theta, truth: Theta) -> Array:
        """The mean of the log-likelihood at θ, over samples from the model at `truth`."""
        raise NotImplementedError

    def expected_covariances(self, paths: Paths) -> Covariances:
        """The covariances along `paths`, as expectations under the MLE."""
        return mixed_derivatives(self.expected, paths)

    def for_roots(self, mle: Theta) -> Self:
        """The likelihood, ready for `root_covariances`, and so for r*."""
        return self.anchored(mle)

    def averaging(self, theta: Theta) -> Self:
        """`for_roots` at θ, but with exact expectations wherever the model has them."""
        return self.anchored(theta) if self.has_exact_expectations else self.for_roots(theta)

    def for_empirical_roots(self, mle: Theta) -> Self:
        """`for_roots`, with sums over the sample's own units in place of expectations."""
        raise NotImplementedError

    def leaving_out(self, part: Leaf) -> Self:
        """The likelihood without part number `part` of its simulated draws."""
        raise NotImplementedError


class Shortcuts:
    """The optional part of a likelihood that makes it quicker, and changes no answer."""

    diagonal = False  # whether j_λλ is diagonal, with the first coordinate as ψ
    closed_form = False  # whether the model implements `restricted`
    can_be_tabulated = False  # whether θ is short, and its expectations are the same in any sample
    cumulants: Any = None  # a `Cumulants` table of those expectations, in a long study
    starts_at_once = 1  # how many searches for its maximum run side by side
    strata: Strata | None = None  # the last coordinates, if no unit depends on two strata's

    @property
    def has_long_searches(self) -> bool:
        """Whether some samples may take several times the usual number of steps."""
        return False

    def restricted(self, position: Array) -> Theta:
        """The restricted MLE in closed form, with the first coordinate at `position`."""
        raise NotImplementedError

    def bare(self) -> Self:
        """The likelihood with only what maximising it needs, so that programs are shared."""
        return self

    def hints(self) -> Hints:
        """What the model knows about the search for its first coordinate."""
        return Hints()

    def point(self, focus: Any, theta: Theta, mle: Theta) -> Any:
        """The model's own kind of `Point` at the restricted MLE θ, or None for the usual."""
        return None


class Likelihood(Expectations, Shortcuts):
    """A model with one sample. Subclasses are pytrees that give the first six members."""

    foreign = False  # whether a user wrote it
    count: Leaf = 1.0  # the units in each row
    # Whether the profile may level out as the first coordinate falls. Holding another quantity
    # can then leave two maxima: one near the MLE, and one down there.
    levels_out = False
    is_tame = False  # whether a profile can have no branches but those two
    may_run_off = False  # whether a restricted maximum may leap to a limit, where it `is_spurious`
    is_slow_to_compile = False  # whether a whole search for a limit takes minutes to compile
    has_rivals = False  # whether its `starts` may reach a higher restricted maximum than the MLE's
    # How far down and up from the MLE a sound adjustment may take the first coordinate.
    plausible_moves = (jnp.inf, jnp.inf)

    @property
    def chart(self) -> Chart:
        """The model's own chart, for this sample."""
        raise NotImplementedError

    @property
    def relative_cost(self) -> float:
        """About the time of its MLE for each value of the sample, relative to a closed form's."""
        return 100.0 if self.is_slow_to_compile else 1.0 if self.closed_form else 10.0

    @property
    def sample(self) -> Any:
        """The data, as a sampler draws them."""
        raise NotImplementedError

    def of(self, sample: Any) -> Self:
        """The same model, with another sample of the same shapes."""
        raise NotImplementedError

    def holding(self, sample: Any, chart: Any) -> Self:
        """Like `of`, but with the sample unprocessed, and in a given `chart` of this model."""
        raise NotImplementedError

    def terms(self, theta: Theta) -> Array:
        """The log-likelihood of one unit of each row."""
        raise NotImplementedError

    def start(self) -> tuple[Theta, Leaf]:
        """A starting θ for the MLE, and the sample's status as far as is known without a fit."""
        raise NotImplementedError

    def value(self, theta: Theta) -> Array:
        """The log-likelihood at θ, less its `constant`."""
        return jnp.sum(self.count * self.terms(theta))

    def constant(self) -> Leaf:
        """What `value` leaves out of the log-likelihood."""
        return 0.0

    def expand(self, theta: Theta) -> Expansion:
        """The log-likelihood, score and observed information, in the chart's moves."""
        chart = self.chart
        value, score, hessian = with_hessian(
            lambda step: self.value(chart.move(theta, step)), jnp.zeros(chart.size), self.strata
        )
        return Expansion(value, score, Blocks.of(-hessian))

    def empirical_covariances(self, paths: Paths) -> Covariances:
        """The covariances along `paths`, as sums over the sample's units (Severini, 1999)."""

        def cross(theta: Theta, truth: Theta) -> Array:
            return jnp.sum(self.count * self.terms(theta) * self.terms(truth))

        return mixed_derivatives(cross, paths)

    def root_covariances(self, paths: Paths) -> Covariances:
        """The covariances along `paths` that r* uses: expected, unless `is_empirical`."""
        return (self.empirical_covariances if self.is_empirical else self.expected_covariances)(
            paths
        )

    def filled(self, matrix: Array) -> Array:
        """An information-like matrix, with 1 on the diagonal for any coordinate ℓ ignores."""
        return matrix

    def reweighted(self, more: Leaf) -> Self:
        """The likelihood with `more` units, an array like `terms`, added to the rows."""
        raise NotImplementedError

    def by_spacings(self) -> Self:
        """The product of spacings for the same model and sample, as a likelihood."""
        raise NotImplementedError

    def exact_pivots(self, mle: Any, search: Any) -> Any:
        """For a model with exact intervals: an object whose `pivot(profile)` is a `Pivot`."""
        raise NotImplementedError

    def irregularity(self, mle: Any, cautious: bool) -> Leaf:
        """The `Irregularity`, if any, that spoils the chi-squared approximation at the MLE.

        If `cautious`, one that is within the estimate's sampling error counts too.
        """
        return 0

    def statuses(self, adjusted: bool) -> dict[Outcome, Status]:
        """The model's own `Status` for outcomes of a search along its first coordinate.

        `adjusted` says that the search is of an adjusted likelihood.
        """
        return {}
