"""A prior and its posterior."""

from typing import Any

import jax
import numpy as np
from matplotlib.axes import Axes

from jweibull import tables
from jweibull.engine.targets import TargetLike
from jweibull.numerics.settings import usual_settings
from jweibull.plots import common
from jweibull.results import posteriors
from jweibull.results.fitted import Fit


def posterior(
    fit: Fit,
    ax: Axes | None = None,
    *,
    target: TargetLike | None = None,
    level: float = 0.95,
    group: Any = None,
    covariates: Any = None,
) -> Axes:
    """The posterior density of one quantity, with its credible interval; and a parameter's prior.

    A positive quantity has a log axis, and the density is that of its log. A prior other than a
    range is drawn with the other parameters at their medians, to the area 1 within the picture.

    Args:
        fit: From `fit`, by the method "bayes".
        ax: The matplotlib axes to draw on; by default, those of a new figure.
        target: A quantity, as `Fit.interval` takes one.
        level: The interval's posterior probability.
        group: The group that the target is in.
        covariates: The covariates at which the quantity is taken.

    Returns:
        The axes.

    Raises:
        DataError: The fit has no prior.

    >>> import jweibull as jw
    >>> bayes = jw.method("bayes", prior={"shape": (1, 3)})
    >>> ax = jw.plots.posterior(jw.fit(jw.dataset("aircraft-components"), bayes))
    """
    found = fit.posterior(target, group=group, covariates=covariates)
    ax, in_logs = common.axes(ax), found._focus.range == (0, np.inf)
    stated = [ends for name, *ends in fit._solution.method.prior.ranges if name == found.name]
    reach = np.append(found.quantile([0.001, 0.999]), stated)
    space: Any = np.geomspace if in_logs else np.linspace
    edges = space(reach.min(), reach.max(), 161 if found.effective_draws == np.inf else 49)
    widths = np.diff(np.log(edges) if in_logs else edges)
    middles = np.sqrt(edges[1:] * edges[:-1]) if in_logs else (edges[1:] + edges[:-1]) / 2
    density = np.diff(found.cdf(edges)) / widths
    ax.plot(
        middles,
        density,
        color="C0",
        label=f"posterior, with the median {tables.rounded(found.median)}",
    )
    low, high = found.quantile([(1 - level) / 2, (1 + level) / 2])
    inside = space(low, high, 101)
    label = f"{100 * level:g}% credible: {tables.rounded(low)} to {tables.rounded(high)}"
    ax.fill_between(
        inside, np.interp(inside, middles, density), alpha=0.15, linewidth=0, label=label
    )
    if found.name in fit.parameter_names and group is None and covariates is None:
        heights = _prior(fit, found.name, middles) * (middles if in_logs else 1.0)
        ax.plot(middles, heights / (heights @ widths), "--", color="C1", label="prior")
    ax.set(xscale="log" if in_logs else "linear", xlim=edges[[0, -1]])
    ax.set_ylim(0, 1.3 * ax.get_ylim()[1])
    if in_logs:
        common.log_ticks(ax.xaxis)
    name = common.literal(found.name)
    ylabel = "Density of the log" if in_logs else "Density"
    return common.finish(ax, f"Posterior of {name}", name, ylabel, "upper left")


def _prior(fit: Fit, name: str, values: Any) -> Any:
    solution, log_prior = fit._solution, posteriors.log_density(fit._solution, with_data=False)
    numbers = np.tile(solution.numbers, (len(values), 1))
    numbers[:, fit.parameter_names.index(name)] = values
    with usual_settings(x64=True):
        logs = np.asarray(
            jax.jit(jax.vmap(log_prior))(solution.problem.parameters.as_dict(numbers))
        )
    return np.exp(logs - logs.max())
