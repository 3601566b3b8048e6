"""A test of life, from the user's arguments to checked arrays: its sizes and its censoring."""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull import columns
from jweibull.columns import Floats
from jweibull.errors import DataError
from jweibull.lifetime.data.steps import by_step
from jweibull.lifetime.schemes.sampling import OwnSampler
from jweibull.runtime.traced import Traced, as_shape, name_of

_CENSORING = ("fixed", "random", "uniform")


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Specification:
    """`n` and the other arrays have an entry for each group or level."""

    n: Floats
    scheme: str
    removals: tuple[Floats, ...] | None = None  # survivors withdrawn at each failure
    censored_fraction: Floats | None = None
    cutoff: Floats | None = None  # (lines, 1), or (1, units)
    censoring: str = "fixed"
    stop_at: Floats | None = None  # with `cutoff`, the failure that is the other way to stop
    stop: str = "first"
    inspections: Floats | None = None
    entry: Floats | None = None  # shaped like `cutoff`
    covariates: Floats | None = None
    covariate_names: tuple[str, ...] = ()
    sampler: OwnSampler | None = None
    step_ends: Floats | None = None  # as a sample has them, with a row for each line
    step_values: Floats | None = None
    cluster: Any = None  # each unit's


def specified(given: dict[str, Any]) -> Specification:
    """From all of `design`'s arguments."""
    n, covariates, entry, sampler = (
        given[name] for name in ("n", "covariates", "entry", "sampler")
    )
    extras: dict[str, Any] = {}
    if n is None and covariates is None and given["removals"] is not None:
        n = [int(len(line) + line.sum()) for line in _patterns(given["removals"])]
    if covariates is None:
        sizes = _sizes("n", n, None)
    else:
        ends, table = by_step(covariates, None) or (None, covariates)
        matrix, names = columns.covariate_matrix(table, None)
        if ends is not None:
            extras.update(step_ends=ends, step_values=matrix.reshape(*ends.shape, -1))
            matrix, n = extras["step_values"][:, 0], np.ravel(n) if len(ends) == 1 else n
        extras.update(covariates=matrix, covariate_names=names)
        sizes = _levels(n, len(matrix))
    scheme, stopping = _stopping(sizes, given)
    if given["cluster"] is not None:
        extras["cluster"] = _clusters(given["cluster"], int(sizes.sum()), stopping)
    if entry is not None:
        extras["entry"] = _entry(entry, sizes, stopping)
    if sampler is not None:
        extras["sampler"], censors = _traced_sampler(sampler, int(sizes.sum()))
        if (
            entry is not None
            or (stopping and censors)
            or (scheme == "multiple" and given["removals"] is not None)
        ):
            raise DataError(
                "a sampler does not go with entry or progressive removals, and one that returns "
                "(time, failed) does all its own censoring"
            )
        scheme = "multiple" if censors else scheme
    if not sizes.sum() >= 2:
        raise DataError("n must be 2 or more: one unit says nothing about the shape")
    return Specification(sizes, scheme, **extras | stopping)


def _clusters(given: Any, units: int, stopping: dict[str, Any]) -> Any:
    if "removals" in stopping:
        raise DataError("a design in clusters is complete, or has a cutoff or censored_fraction")
    if np.ndim(given):
        return columns.labels(given, units, "cluster")[0]
    return np.arange(units) // columns.whole_number("cluster", given, 1)


def _traced_sampler(function: Callable[[Array], Any], units: int) -> tuple[OwnSampler, bool]:
    """The sampler as one that returns (time, failed), and whether it did so itself."""
    what, remedy = f"sampler {name_of(function)!r}", f"return {units} times, or (time, failed)"
    pairs = []

    def sampler(key: Array) -> tuple[Array, Array]:
        result = function(key)
        pairs.append(isinstance(result, tuple) and len(result) == 2)
        time, failed = result if pairs[0] else (result, jnp.ones(units))
        return as_shape(time, (units,), what, remedy), as_shape(failed, (units,), what, remedy) != 0

    return Traced(sampler, what, jax.random.key(0, impl="threefry2x32")), pairs[0]


def one_each(name: str, values: Any, lines: int) -> Floats:
    array = np.asarray(values, float)
    if array.ndim > 1 or array.size not in (1, lines):
        raise DataError(f"{name} needs one value, or one for each of the {lines} groups")
    return np.broadcast_to(array, lines).copy()


def _sizes(name: str, values: Any, lines: int | None, least: int = 1) -> Floats:
    listed = np.asarray(values, object).ravel().tolist() or [None]
    sizes = [columns.whole_number(name, value, least) for value in listed]
    return one_each(name, sizes, lines or len(sizes))


def _levels(n: Any, rows: int) -> Floats:
    if np.ndim(n) == 0 and n in (None, rows):
        return np.ones(rows)
    if np.shape(n) != (rows,):
        raise DataError(
            f"covariates has {rows} rows: n must be {rows}, or a list of the units at each row"
        )
    return _sizes("n", n, rows)


def _by_line_or_unit(name: str, values: Floats, sizes: Floats) -> Floats:
    if len(sizes) == 1 and values.shape == (sizes[0],):
        return values[None]
    return one_each(name, values, len(sizes))[:, None]


def _stopping(sizes: Floats, given: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """The scheme, and the fields of a design that say how it is censored."""
    ways = ("failures", "removals", "censored_fraction", "cutoff", "inspections")
    chosen = [way for way in ways if given[way] is not None]
    if given["stop"] is not None:
        return "multiple", _hybrid(sizes, given, chosen)
    if len(chosen) > 1:
        hybrid = ", unless stop= says 'first' or 'last'" * (
            chosen[1:] == ["cutoff"] and chosen[0] in ways[:2]
        )
        raise DataError(
            f"give only one of {' and '.join(chosen)}: each is a scheme of its own{hybrid}"
        )
    censoring = given["censoring"]
    columns.choice("censoring", censoring, _CENSORING)
    if censoring != "fixed" and chosen != ["censored_fraction"]:
        raise DataError(f"censoring={censoring!r} needs a censored_fraction")
    if not chosen:
        return "complete", {}
    way, value = chosen[0], given[chosen[0]]
    if way == "censored_fraction":
        if np.any(np.not_equal(value, 0)):
            columns.bounded(way, np.where(np.equal(value, 0), 0.5, value).tolist(), 0, 1)
            fields = {way: one_each(way, value, len(sizes)), "censoring": censoring}
            return "type1" if censoring == "fixed" else "multiple", fields
        return "complete", {}
    if way == "cutoff":
        cutoff = _by_line_or_unit(way, columns.bounded(way, value, 0, np.inf), sizes)
        shared = np.ptp(cutoff) == 0 or (cutoff.shape[1] == 1 and sizes.min() > 1)
        return "type1" if shared else "multiple", {way: cutoff}
    if way == "inspections":
        visits = np.unique(columns.bounded(way, value, 0, np.inf))
        if len(visits) < 2:
            raise DataError("inspections needs two or more times: one says nothing of the shape")
        return "interval", {way: visits}
    removals = _removals(sizes, given["failures"], given["removals"])
    if not any(line.any() for line in removals):
        return "complete", {}
    progressive = any(line[:-1].any() for line in removals)
    return "multiple" if progressive else "type2", {"removals": removals}


def _hybrid(sizes: Floats, given: dict[str, Any], chosen: list[str]) -> dict[str, Any]:
    stop = columns.choice("stop", given["stop"], ("first", "last", "adaptive"))
    progressive = chosen == ["removals", "cutoff"] and stop != "last"
    plain = chosen == ["failures", "cutoff"] and stop != "adaptive"
    if not (progressive or plain) or given["censoring"] != "fixed":
        raise DataError(
            "stop is for hybrid censoring: give it with failures and cutoff alone, or give "
            "stop='first' or 'adaptive' with removals and cutoff"
        )
    cutoff = one_each("cutoff", columns.bounded("cutoff", given["cutoff"], 0, np.inf), len(sizes))
    removals = _removals(sizes, given["failures"], given["removals"])
    stops = np.array([len(line) for line in removals], float)
    found = {"cutoff": cutoff[:, None], "stop_at": stops, "stop": stop}
    return found | {"removals": removals} if progressive else found


def _removals(sizes: Floats, failures: Any, removals: Any) -> tuple[Floats, ...]:
    if failures is not None:
        if len(sizes) > 1 and sizes.max() == 1:
            raise DataError("failures needs groups or levels of several units: give n as a list")
        stops = _sizes("failures", failures, len(sizes))
        if (stops > sizes).any():
            raise DataError(f"failures={failures} is more than the number of units in a group")
        return tuple(
            np.append(np.zeros(int(r) - 1), n - r) for n, r in zip(sizes, stops, strict=True)
        )
    lines = _patterns(removals)
    lines *= len(sizes) if len(lines) == 1 else 1
    used = [int(len(line) + line.sum()) for line in lines]
    if used != sizes.tolist():
        raise DataError(f"the failures and removals add up to {used} units, which is not n")
    return tuple(lines)


def _patterns(removals: Any) -> list[Floats]:
    nested = np.iterable(removals) and all(np.iterable(line) for line in removals)
    return [_sizes("removals", line, None, 0) for line in (removals if nested else [removals])]


def _entry(given: Any, sizes: Floats, stopping: dict[str, Any]) -> Floats | None:
    ages = np.asarray(given, float)
    if not ((ages >= 0) & (ages < np.inf)).all():
        raise DataError(f"entry must be finite and not negative, not {given!r}")
    if not stopping.keys() <= {"cutoff", "inspections"}:
        raise DataError("entry goes with complete samples, a cutoff or inspections")
    entry = _by_line_or_unit("entry", ages, sizes)
    if (entry >= stopping.get("cutoff", np.max(stopping.get("inspections", np.inf)))).any():
        raise DataError("entry must come before the cutoff or the last inspection")
    return entry if entry.any() else None
