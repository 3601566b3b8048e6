"""Integrating a posterior: by quadrature for up to three parameters, or by importance sampling.

Both work about its mode, in units of its curvature there. For one fit the rule is widened and
refined until it has converged. A replicate has one small rule, and a status if that is not enough.
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull.engine.charts import Chart, Focus, Theta
from jweibull.engine.estimate import Estimate
from jweibull.engine.likelihood import Likelihood
from jweibull.engine.maximum import climb_freely
from jweibull.engine.posterior.marginal import Marginal
from jweibull.engine.posterior.prior import Prior, log_determinant
from jweibull.engine.profile import STUDY, expand
from jweibull.errors import Status
from jweibull.numerics.loops import arrays, is_hosted, select
from jweibull.numerics.roots import Outcome
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import on_host, piece

_BY_QUADRATURE = 3  # parameters, at most
_EVEN = 2.5  # standard deviations, beyond which nodes spread out exponentially
_WIDEST = 1000.0  # standard deviations
# By the number of parameters: the first spacing along a line, and the error that is sought, of a
# probability against the rule of half the nodes.
_SPACINGS, _TOLERANCES = (0.04, 0.08, 0.2), (2e-5, 2e-5, 1e-3)
_MOST_NODES, _LARGEST_ERROR = 1_500_000, 5e-3
_FREEDOM = 5  # of the t distribution that is drawn from
_DRAWS, _DRAWS_OF_A_REPLICATE = 2**17, 2000
_FEWEST_EFFECTIVE = 0.01  # the share of the draws
_RUNNING_OFF = np.array([Outcome.BELOW, Outcome.ABOVE, Outcome.LEVEL, Outcome.SINGULAR])
EFFORT = 24  # about how many times as large a replicate's arrays are as its MLE's
_STATIC = {"static": True}


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class _Vector(Chart):
    length: int = dataclasses.field(metadata=_STATIC)

    @property
    def size(self) -> int:
        return self.length

    def position(self, theta: Array) -> Array:
        return theta[0]

    def move(self, theta: Array, step: Array) -> Array:
        return theta + step


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Posterior(Likelihood):
    """The log posterior density as a function of the step from the θ `anchor`.

    The steps have no bounds, and the density includes the Jacobian of the change to them.
    """

    likelihood: Likelihood
    anchor: Theta
    prior: Prior = dataclasses.field(metadata=_STATIC)

    @property
    def chart(self) -> Chart:
        return _Vector(self.prior.size)

    def start(self) -> tuple[Array, Leaf]:
        return jnp.zeros(self.prior.size), np.int32(Status.OK)

    def theta(self, step: Array) -> Theta:
        """The model's θ at this `step` from the anchor."""
        chart = self.likelihood.chart
        return chart.unbounded_move(self.anchor, jnp.pad(step, (0, chart.size - len(step))))

    def value(self, theta: Array) -> Array:
        model, own = self.likelihood, self.theta(theta)
        slopes = jax.jacfwd(lambda at: self.prior.log_numbers(model.chart, self.theta(at)))(theta)
        return model.value(own) + self.prior.log_density(model, own) + log_determinant(slopes)


class Integral:
    """The posterior of `likelihood` under `prior`, with a rule to integrate it.

    `status` is NO_MAXIMUM if the posterior is improper, and NOT_CONVERGED if it is too rough. A
    node z stands for the step `mode` + `root` z, where `root` is a square root of the covariance.
    """

    def __init__(self, likelihood: Likelihood, prior: Prior, mle: Estimate) -> None:
        xp, self.is_drawn = arrays(), prior.size > _BY_QUADRATURE
        likelihood = likelihood if prior.is_jeffreys else likelihood.bare()
        self.posterior = Posterior(likelihood, _anchor(likelihood.bare(), mle), prior)
        known = xp.where(mle.status == Status.INVALID_DATA, mle.status, Status.OK)
        climb, _ = climb_freely(self.posterior, STUDY._replace(rewrite=False), known)
        self.mode = climb.best
        self.root: Leaf = _root(expand(self.posterior, self.mode).information)
        improper = xp.isin(climb.outcome, _RUNNING_OFF) | xp.isnan(self.root.sum())
        status = xp.where(improper, Status.NO_MAXIMUM, known)
        self.status = xp.where(climb.outcome == Outcome.UNDEFINED, Status.UNDEFINED, status)
        self._reach, self._marginals = 14.0, dict[Any, Marginal]()
        if is_hosted() and self.status == Status.OK:
            self.status = self._adapt() if self.is_drawn else self._survey()

    def _weighed(self, nodes: Leaf, log_weights: Leaf, root: Leaf) -> tuple[Leaf, Leaf]:
        """The step at each node, and its share of the posterior."""
        xp = arrays()
        steps = self.mode + nodes @ root.T
        logs = self.at_each(_log_density, steps) + log_weights
        logs = xp.where(logs < np.inf, logs, -np.inf)  # far out, a likelihood overflows to NaN
        weights = xp.exp(logs - logs.max())
        return steps, weights / weights.sum()

    def at_each(self, function: Callable[..., Array], steps: Leaf, *more: Any) -> Leaf:
        """`function(posterior, step, *more)` for each step. The host takes them in equal parts."""
        flat = steps.reshape(-1, steps.shape[-1])
        if not is_hosted():
            found = _mapped.__wrapped__(function, self.posterior, flat, more)  # type: ignore[attr-defined]
        else:
            largest = max(map(np.size, jax.tree.leaves((self.posterior, more))))
            size = int(np.clip(2**18 // largest, 8, 4096))
            parts = np.resize(flat, (-(-len(flat) // size), size, flat.shape[1]))
            found = np.concatenate([_mapped(function, self.posterior, at, more) for at in parts])
        return found[: len(flat)].reshape(*steps.shape[:-1], *found.shape[1:])

    def _survey(self) -> Status:
        """Finds how far the posterior reaches. One that has not thinned out is improper."""
        nodes, log_weights = _grid(
            len(self.mode), _WIDEST, *[4.5 * _SPACINGS[len(self.mode) - 1]] * 2
        )
        _, weights = self._weighed(nodes, log_weights, self.root)
        radii, reaches = np.linalg.norm(nodes, axis=-1), _WIDEST / 1.5 ** np.arange(13)
        beyond = np.array([weights[radii > reach].sum() for reach in reaches])
        self._reach = reaches[np.flatnonzero(np.append(True, beyond[1:] < 1e-10))[-1]]
        thin = beyond[5] < 1e-7 or beyond[5] < min(beyond[10] / 4, 1e-2)
        return Status.OK if thin else Status.NO_MAXIMUM

    def _adapt(self) -> Status:
        """Moves the draws to the posterior's own mean and covariance."""
        for _ in range(3):
            steps, weights = self._weighed(*_draws(len(self.mode), _DRAWS // 16), self.root)
            if 1 / np.sum(weights**2) > 10 * len(self.mode):
                steps, weights = steps[:, 0], weights[:, 0]
                self.mode = weights @ steps
                self.root = np.linalg.cholesky(np.cov(steps.T, aweights=weights, bias=True))
        return Status.OK if self.effective_share > _FEWEST_EFFECTIVE else Status.NOT_CONVERGED

    @functools.cached_property
    def nodes(self) -> tuple[Leaf, Leaf]:
        """Steps and their weights, for averages over the posterior."""
        size = len(self.mode)
        if self.is_drawn:
            rule = _draws(size, _DRAWS if is_hosted() else _DRAWS_OF_A_REPLICATE)
        else:
            rule = _grid(size, self._reach, *[1.5 * _SPACINGS[size - 1]] * 2)
        return self._weighed(*rule, self.root)

    @property
    def effective_share(self) -> Leaf:
        """Kish's effective number of draws, over their number."""
        weights = self.nodes[1]
        return 1 / (weights**2).sum() / weights.size

    def marginal(self, focus: Focus) -> Marginal:
        """The posterior of the quantity `focus`. Its weights are NaN if the integral has failed."""
        if not is_hosted():
            return self._marginal(focus)
        leaves, form = jax.tree.flatten(focus)
        key = form, *(np.asarray(leaf).tobytes() for leaf in leaves)
        if key not in self._marginals:
            self._marginals = dict(list(self._marginals.items())[-3:]) | {
                key: self._marginal(focus)
            }
        return self._marginals[key]

    def _marginal(self, focus: Focus) -> Marginal:
        xp, size = arrays(), len(self.mode)
        root, *about = _turned(self.posterior, focus, self.mode, self.root)

        def of(steps: Leaf, weights: Leaf, sound: Leaf) -> Marginal:
            weights = xp.where(sound & (self.status == Status.OK), weights, np.nan)
            return Marginal(self.at_each(_position, steps, focus), weights, *about)

        if self.is_drawn:
            return of(*self.nodes, self.effective_share > _FEWEST_EFFECTIVE)
        if not is_hosted():
            nodes, log_weights = _grid(size, self._reach, 0.55, 0.85)
            steps, weights = self._weighed(nodes, log_weights, root)
            outermost = np.abs(nodes).max(axis=-1) > 0.99 * self._reach
            return of(steps, weights, (weights * outermost).sum() < _LARGEST_ERROR)
        spacing, tolerance = _SPACINGS[size - 1], _TOLERANCES[size - 1]
        while True:
            found = of(*self._weighed(*_grid(size, self._reach, spacing, 2 * spacing), root), True)
            found.error = _against_half_the_nodes(found, size)
            if not found.error > tolerance or found.weights.size * 2**size > _MOST_NODES:
                break
            spacing /= 2
        if found.error < _LARGEST_ERROR:
            return found
        return Marginal(found.positions, np.nan * found.weights, *about)


def _against_half_the_nodes(fine: Marginal, size: int) -> float:
    """The largest change in a probability, if every other node on each axis is left out."""
    across = round(len(fine.weights) ** (1 / max(size - 1, 1)))

    def halved(values: Leaf) -> Leaf:
        kept = values.reshape(*[across] * (size - 1), -1)[(slice(None, None, 2),) * size]
        return kept.reshape(-1, kept.shape[-1])

    coarse = Marginal(halved(fine.positions), halved(fine.weights), fine.centre, fine.deviation)
    probes = [coarse.limit(np.float64(at), 0.05) for at in (-2.6, -1.6, -0.5, 0.5, 1.6, 2.6)]
    return float(np.max([abs(fine.cdf(at) - coarse.cdf(at)) for at in probes]))


def _grid(size: int, reach: float, along: float, across: float) -> tuple[Leaf, Leaf]:
    """Nodes (lines, nodes, size) and their log weights, by the trapezoid rule after a sinh."""
    end, axes = _EVEN * np.arcsinh(reach / _EVEN), []
    for spacing in [across] * (size - 1) + [along]:
        axes.append(np.linspace(-end, end, 1 + 2 * round(end / spacing)) / _EVEN)
    even = np.stack(np.meshgrid(*axes, indexing="ij")[::-1], axis=-1).reshape(
        -1, len(axes[-1]), size
    )
    return _EVEN * np.sinh(even), np.log(np.cosh(even)).sum(axis=-1)


def _draws(size: int, draws: int) -> tuple[Leaf, Leaf]:
    """Nodes and log weights drawn from a t distribution, in antithetic pairs, by a fixed seed."""
    generator = np.random.default_rng(0)
    half = generator.normal(size=(draws // 2, 1, size))
    half /= np.sqrt(generator.chisquare(_FREEDOM, (draws // 2, 1, 1)) / _FREEDOM)
    nodes = np.concatenate([half, -half])
    return nodes, (_FREEDOM + size) / 2 * np.log1p((nodes**2).sum(axis=-1) / _FREEDOM)


@on_host("function", frequent=True)
def _mapped(function: Callable[..., Array], posterior: Posterior, steps: Leaf, more: Any) -> Leaf:
    return jax.vmap(lambda step: function(posterior, step, *more))(steps)


def _log_density(posterior: Posterior, step: Array) -> Array:
    return posterior.value(step)


def _position(posterior: Posterior, step: Array, focus: Focus) -> Array:
    return focus(posterior.likelihood.chart, posterior.theta(step))


@piece()
def _anchor(likelihood: Likelihood, mle: Estimate) -> Theta:
    """A sample may have a posterior though it has no MLE, nor even a start for one."""
    start = jax.tree.map(lambda at: jnp.where(jnp.isfinite(at), at, 0.0), likelihood.start()[0])
    return select(mle.failed, start, mle.theta)


@piece()
def _root(information: Any) -> Array:
    """A square root of the inverse of the information."""
    return jnp.linalg.inv(jnp.linalg.cholesky(information.dense())).T


@piece()
def _turned(posterior: Posterior, focus: Focus, mode: Leaf, root: Leaf) -> tuple[Leaf, Leaf, Leaf]:
    """`root`, turned so that the quantity changes along its first axis; and its mean and spread."""
    slopes = jax.jacfwd(lambda step: _position(posterior, step, focus))(mode)
    centre, direction = _position(posterior, mode, focus), slopes @ root
    deviation = jnp.sqrt(direction @ direction)
    if posterior.likelihood.chart.is_affine_after_first and len(mode) > 1:
        # Lines that hold the first coordinate cross each value of the quantity only once.
        level = direction - root[0] * (root[0] @ direction) / (root[0] @ root[0])
        direction = jnp.where(level @ level > (deviation / 5) ** 2, level, direction)
    sound = jnp.isfinite(centre + deviation) & (deviation > 0)
    unit = jnp.where(sound, direction / jnp.sqrt(direction @ direction), np.eye(len(mode))[0])
    normal = unit + jnp.where(unit[0] < 0, -1.0, 1.0) * np.eye(len(mode))[0]
    turned = root - 2 * jnp.outer(root @ normal, normal) / (normal @ normal)
    return turned, jnp.where(sound, centre, 0.0), jnp.where(sound, deviation, 1.0)
