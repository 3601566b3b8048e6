"""Samples made from another's rows: chosen, repeated or merged."""

import dataclasses
from typing import Any

import numpy as np

from jweibull.columns import Codes
from jweibull.errors import DataError, NoEstimateError
from jweibull.lifetime.data.sample import Sample, with_scheme

_MOST_EXPANDED_ROWS = 20_000_000


def subset(data: Sample, rows: Any, **changes: Any) -> Sample:
    """The chosen rows of a sample, under the same scheme."""
    fields = ("lower", "upper", "count", "group", "entry", "covariates", "mode", "cluster")
    fields += ("_step_ends", "_step_values")  # type: ignore[assignment]
    chosen = {name: getattr(data, name)[rows] for name in fields if getattr(data, name) is not None}
    forgotten: Any = {"unstarted": 0} | dict.fromkeys(["_waiting", "_rule", "_by", "_service"])
    return dataclasses.replace(data, **forgotten | chosen | changes)


def part_of(data: Sample, rows: Codes, scheme: str | None) -> Sample:
    """The chosen rows as a sample of their own: with its own scheme, groups and modes."""
    found: dict[str, Any] = {"reading": ()}
    if data.group is not None:
        used, group = np.unique(data.group[rows], return_inverse=True)
        labels = tuple(data.labels[at] for at in used)
        found |= (
            {"group": group, "labels": labels} if len(used) > 1 else {"group": None, "labels": ()}
        )
    if data.mode is not None:
        used, mode = np.unique(np.append(-1, data.mode[rows]), return_inverse=True)
        found |= {"mode": mode[1:] - 1, "modes": tuple(data.modes[at] for at in used[1:])}
    if data.entry is not None and not data.entry[rows].any():
        found["entry"] = None
    if data._waiting is not None:
        found |= {"_waiting": data._waiting[rows], "unstarted": int(data._waiting[rows].sum())}
    part = subset(data, rows, **found)
    if not part.count.any():
        raise NoEstimateError("none of its units has run")
    return with_scheme(part, scheme)


def of_one_mode(data: Sample, mode: int) -> Sample:
    """The sample of one mode, for which a failure of any other is a survival."""
    mine = data.mode == mode
    last_seen = np.where(data.lower > 0, data.lower, data.upper)
    return subset(
        data,
        slice(None),
        lower=np.where(mine, data.lower, last_seen),
        upper=np.where(mine, data.upper, np.inf),
        scheme="interval" if data.scheme == "interval" else "multiple",
        mode=None,
        modes=(),
    )


def expanded(data: Sample, *, survivors: bool) -> Sample:
    """The sample with a row for each failure, and if `survivors`, for every unit."""
    single = data.failed | survivors
    repeats = np.where(single, data.count, data.count > 0)
    if repeats.sum() > _MOST_EXPANDED_ROWS:
        raise DataError(
            f"this needs a row for each of {int(repeats.sum())} units, and the limit is "
            f"{_MOST_EXPANDED_ROWS}: use a method that works from counts, such as the likelihood"
        )
    rows = np.repeat(np.arange(len(repeats)), repeats.astype(int))
    return subset(data, rows, count=np.where(single, 1.0, data.count)[rows], _rule=data._rule)


def merged(data: Sample, by_mode: bool, by_cluster: bool = False) -> tuple[Sample, Codes]:
    """The sample with one row for units that are alike; and where each of its own rows went."""
    keys = [data.upper, data.lower, data._strata, data.entry, data.mode if by_mode else None]
    keys += [data.cluster] * by_cluster
    used = np.flatnonzero(data.count > 0)
    table = np.stack([key[used] for key in keys if key is not None])
    order = np.lexsort(table)
    is_first = np.append(True, (table[:, order[1:]] != table[:, order[:-1]]).any(axis=0))
    order, firsts, went = used[order], np.flatnonzero(is_first), np.zeros(len(data.count), int)
    went[order] = np.cumsum(is_first) - 1
    count = np.add.reduceat(data.count[order], firsts)
    return subset(data, order[firsts], count=count, _rule=data._rule), went
