"""Pictures for a decision: when to replace, and which parts fail first."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from jweibull import tables
from jweibull.errors import DataError
from jweibull.plots import common
from jweibull.results.parts import Parts
from jweibull.results.replacement import Replacement


def replacement(result: Replacement | Sequence[Replacement], ax: Axes | None = None) -> Axes:
    """The cost curve, with the best age and its interval, over the cost of running to failure.

    Args:
        result: One or several, from `Fit.replacement`.
        ax: The matplotlib axes to draw on; by default, those of a new figure.

    Returns:
        The axes.

    >>> import jweibull as jw
    >>> fit = jw.fit(jw.sample([510, 730, 880, 1020, 1130, 1350]))
    >>> ax = jw.plots.replacement(fit.replacement(100, 1000))
    """
    ax, plans = common.axes(ax), [result] if isinstance(result, Replacement) else list(result)
    lives = np.concatenate([plan._law.quantile([1e-4, 0.01, 0.1, 0.5, 0.97]) for plan in plans])
    reach = np.append(lives, [1.3 * plan.age for plan in plans])
    ages, top = np.linspace(0.004, 1, 250) * reach[reach < np.inf].max(), 0.0
    for number, plan in enumerate(plans):
        colour, costs, first = f"C{number}", plan.cost(ages), number == 0
        name = common.literal(plan._where or "replaced at this age")
        ax.plot(ages, costs, color=colour, label=name)
        label = "run to failure" if first else None
        ax.axhline(plan.run_to_failure, color=colour, linestyle="--", linewidth=0.9, label=label)
        top = max(top, 1.6 * plan.run_to_failure, 2 * costs.min())
        if plan.age < np.inf:
            label = f"best: {tables.rounded(plan.age)}, which saves {100 * plan.saving:.2g}%"
            ax.plot(plan.age, plan.cost_rate, "o", color=colour, label=label)
        if plan.age < np.inf or 0 < plan.interval.low < ages[-1]:
            label = f"{100 * plan.interval.level:g}% limits of the best age" if first else None
            limits = np.minimum(plan.interval, ages[-1])
            ax.axvspan(*limits, color=colour, alpha=0.12, linewidth=0, label=label)
    ax.set(xlim=(0, ages[-1]), ylim=(0, top))
    title = f"Replacement: {plans[0].planned:g} if planned, and {plans[0].failure:g} on failure"
    xlabel = common.literal(f"Age of replacement{f' ({plan.time_name})' * bool(plan.time_name)}")
    return common.finish(ax, title, xlabel, "Cost per unit of time", "upper right")


def ranking(parts: Parts, ax: Axes | None = None, *, most: int = 25) -> Axes:
    """The parts with the shortest lives, each with the limits of its B10.

    Args:
        parts: From `fit_each`.
        ax: The matplotlib axes to draw on; by default, those of a new figure.
        most: How many are drawn.

    Returns:
        The axes.

    Raises:
        DataError: No part has an estimate of its life.

    >>> import jweibull as jw
    >>> ax = jw.plots.ranking(jw.fit_each(jw.dataset("bearing-compounds")))
    """
    known = [(part, life.line) for part in parts._ranked() if (life := part.life)]
    known = [(part, line) for part, line in known if 0 < line.estimate < np.inf]
    if not known:
        raise DataError(
            "no part has an estimate of its life; for a regression, say where with --at"
        )
    ax, shown = common.axes(ax), known[:most]
    lives = np.array([[line.estimate, line.low, line.high] for _, line in shown], float)
    finite = lives[(lives > 0) & (lives < np.inf)]
    ends = (
        max(finite.min(), lives[:, 0].min() / 100) / 1.2,
        min(finite.max(), lives[:, 0].max() * 100) * 1.2,
    )
    rows = np.arange(len(shown))
    label = f"{100 * parts.level:g}% limits"
    ax.hlines(rows, *lives[:, 1:].clip(*ends).T, color="C0", alpha=0.5, linewidth=2, label=label)
    ax.plot(lives[:, 0], rows, "o", color="C0", markersize=4.5, label="estimate")
    ax.set(xscale="log", xlim=ends, ylim=(len(shown) - 0.4, -0.6))
    ax.set_yticks(rows, [common.literal(str(part.label)[:30]) for part, _ in shown], size="small")
    common.log_ticks(ax.xaxis)
    name, unit = shown[0][1].name, parts.data.time_name
    title = (
        f"The {len(shown)} shortest lives of {len(known)}" if len(known) > most else "Parts by life"
    )
    return common.finish(
        ax, title, common.literal(name + f" ({unit})" * bool(unit)), "", "upper right"
    )
