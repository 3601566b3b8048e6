"""Stresses that change in steps, and how they are laid out as a table with a row for each step."""

import dataclasses
from typing import Any

import numpy as np

from jweibull import columns
from jweibull.columns import Floats
from jweibull.errors import DataError

NEVER = 1e200  # the end of a last step; an infinite one would make NaN of derivatives


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Steps:
    """Made by `steps`."""

    ends: Floats
    values: Floats

    def __repr__(self) -> str:
        timed = (
            f"{value:.4g} to {end:g}, " for value, end in zip(self.values, self.ends, strict=False)
        )
        return f"steps({''.join(timed)}then {self.values[-1]:.4g})"


def steps(ends: Any, values: Any) -> Steps:
    """A covariate that changes in steps, for `covariates=` in a sample, a design or a prediction.

    The model is of cumulative exposure (Nelson, 1980): in each step a unit ages at the pace of
    that step's scale, and carries its age on to the next.

    Args:
        ends: The times at which the steps end, rising. The last step has none. A failure at an
            end belongs to the step that ends there.
        values: The covariate in each step: one more than `ends`.

    Returns:
        A schedule. Give one for all the rows of a sample, or a list with one for each.

    Raises:
        DataError: The ends do not rise, or the lengths do not match.

    >>> import jweibull as jw
    >>> jw.steps([250, 350], jw.inverse_power([2, 3, 4]))
    steps(0.6931 to 250, 1.099 to 350, then 1.386)
    """
    times = np.zeros(0) if not np.size(ends) else columns.bounded("ends", ends, 0, NEVER).ravel()
    levels = columns.bounded("values", values, -np.inf, np.inf).ravel()
    if (np.diff(times) <= 0).any():
        raise DataError(f"the ends of the steps must rise in time, and they are {times.tolist()}")
    if len(levels) != len(times) + 1:
        raise DataError(
            f"{len(times)} ends make {len(times) + 1} steps, but there are {len(levels)} values: "
            "give a value for each step, and no end for the last"
        )
    return Steps(times, levels)


def _is_stepped(column: Any) -> bool:
    if isinstance(column, list | tuple) or getattr(column, "dtype", None) == np.dtype(object):
        return bool(np.iterable(column)) and any(isinstance(cell, Steps) for cell in column)
    return isinstance(column, Steps)


def by_step(table: Any, rows: int | None) -> tuple[Floats, dict[str, Any]] | None:
    """None if no covariate has steps. Otherwise the (rows, steps) times at which any one changes,
    filled out with `NEVER`; and the columns, with an entry for each of those in turn.

    Without `rows`, there are as many as the longest column has.
    """
    named = {"x1": table} if _is_stepped(table) else columns.named_columns(table) or {}
    stepped = [name for name, column in named.items() if _is_stepped(column)]
    if not stepped:
        return None
    single = {name for name, each in named.items() if isinstance(each, Steps) or np.isscalar(each)}
    rows = rows or max([1, *(len(named[name]) for name in named.keys() - single)])
    whole: Any = {
        name: [column] * rows if name in single else column for name, column in named.items()
    }
    for name, column in whole.items():
        columns.check_length(f"covariate {name}", column, rows)
    by_row = list(zip(*(whole[name] for name in stepped), strict=True))
    merged = {each: _merged(each) for each in dict.fromkeys(by_row)}
    most = max(len(each) for each in merged.values())
    padded = {
        key: np.pad(each, [(0, most - len(each)), (0, 0)], "edge") for key, each in merged.items()
    }
    ends, *values = np.moveaxis(np.array([padded[each] for each in by_row]), -1, 0)
    changing = dict(zip(stepped, values, strict=True))
    return ends, {
        name: changing[name].ravel() if name in changing else np.repeat(column, most)
        for name, column in whole.items()
    }


def _merged(schedules: tuple[Any, ...]) -> Floats:
    """A row for each step: its end, and each covariate's value. A number is a single step."""
    each = [one if isinstance(one, Steps) else steps([], [one]) for one in schedules]
    ends = np.unique(np.concatenate([[NEVER], *(one.ends for one in each)]))
    return np.column_stack([ends, *(one.values[np.searchsorted(one.ends, ends)] for one in each)])


def one_schedule(covariates: Any) -> tuple[Floats, dict[str, Any]] | None:
    """`by_step`, for a prediction."""
    found = by_step(covariates, None)
    if found is not None and len(found[0]) > 1:
        raise DataError("predict under one schedule at a time: give each covariate once")
    return found and (found[0][0], found[1])


def schedules_of(names: tuple[str, ...], ends: Floats, values: Floats) -> dict[str, Steps]:
    """The way back from one row of `by_step`, whose `values` are (steps, covariates)."""
    ends = ends[ends < NEVER]
    return {name: Steps(ends, values[: len(ends) + 1, at]) for at, name in enumerate(names)}


def time_in_steps(ends: Any, times: Floats) -> Floats:
    """(rows, steps): how long each row had spent in each step, by its entry of `times`."""
    return np.diff(np.minimum(ends, times[:, None]), prepend=0.0)
