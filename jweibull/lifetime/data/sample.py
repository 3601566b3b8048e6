"""The user's sample: checked once, then held as plain arrays."""

import dataclasses
import functools
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from jweibull import columns
from jweibull.columns import Codes, Flags, Floats, require
from jweibull.errors import DataError
from jweibull.lifetime.data.coding import Coding, encode
from jweibull.lifetime.data.steps import by_step, time_in_steps
from jweibull.lifetime.schemes import stops as schemes

_FAILURES_BY_LEVEL = 5  # on average, for spacings within the levels to say what densities do


class Setting(NamedTuple):
    """What decides whether a method applies, to a sample or to a design."""

    scheme: str
    groups: int = 1
    regression: bool = False
    truncated: bool = False
    progressive: bool = False  # multiply censored, but only at failures
    fewest_failures: int = 0  # that a sample can have
    masked: bool = False  # whether some failures' modes are not known
    sparse: bool = False  # whether its groups or levels have too few failures for spacings

    @property
    def pivotal(self) -> bool:
        return schemes.is_pivotal(self.scheme, self.progressive, self.truncated)

    @property
    def stops_at_failures(self) -> bool:
        return schemes.is_pivotal(self.scheme, self.progressive, truncated=False)


class Service(NamedTuple):
    """When the units of a warranty table are watched."""

    length: float  # the age at which they leave it
    delays: Floats  # by row: the time from now until it enters service
    shipments: tuple[str, ...]  # by row
    period: float
    coming: tuple[str, ...] = ()  # the names of the next periods, if the calendar is known


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Sample:
    """Lifetimes, made by `sample`, `interval_sample` or `read`.

    Each row's units failed in (`lower`, `upper`]. The two are equal for an exact failure, and
    `upper` is infinite for a survivor.
    """

    lower: Floats
    upper: Floats
    count: Floats
    scheme: str
    group: Codes | None = None  # positions in `labels`
    labels: tuple[Hashable, ...] = ()
    entry: Floats | None = None
    covariates: Floats | None = None
    covariate_names: tuple[str, ...] = ()
    reading: tuple[str, ...] = ()  # from `read`: how the file was understood
    time_name: str = ""  # from `read`: the file's own name and unit for time
    unstarted: int = 0  # survivors at time 0, which add nothing: their rows have the count 0
    mode: Codes | None = None  # positions in `modes`; −1 for a survivor, or if it is not known
    modes: tuple[Hashable, ...] = ()
    cluster: Codes | None = None  # each row's, numbered in order of first appearance
    _waiting: Floats | None = None  # by row, the survivors at time 0
    _coding: Coding | None = None  # of factors or a formula, if `covariates` came from them
    _rule: schemes.StoppingRule | None = None  # of the design that it was drawn from, if any
    _by: Any = None  # from `read`: each row's part
    _files: tuple[str, ...] = ()  # from `read`: their whole paths, which nothing may overwrite
    _service: Service | None = None  # of a warranty table
    # If stresses change: the (rows, steps) ends, and the covariates in each. `covariates` are then
    # those of the first step.
    _step_ends: Floats | None = None
    _step_values: Floats | None = None

    @property
    def failed(self) -> Flags:
        return np.isfinite(self.upper)

    @property
    def time(self) -> Floats:
        """The time of each failure or survival; for an interval, its end."""
        return np.where(self.failed, self.upper, self.lower)

    @property
    def units(self) -> int:
        return self.started + self.unstarted

    @property
    def started(self) -> int:
        """The units that have run at all, which are those that a fit goes by."""
        return int(self.count.sum())

    @property
    def failures(self) -> int:
        return int(self.count[self.failed].sum())

    @property
    def groups(self) -> int:
        return max(len(self.labels), 1)

    def __repr__(self) -> str:
        parts = [
            f"{self.units} unit{'s' * (self.units != 1)}",
            f"{self.failures} failure{'s' * (self.failures != 1)}",
            schemes.SCHEMES[self.scheme],
        ]
        if self.entry is not None:
            parts.append("left-truncated")
        if self.groups > 1:
            parts.append(f"{self.groups} groups")
        if self.cluster is not None:
            parts.append(f"{len(np.unique(self.cluster))} clusters")
        if self._step_ends is not None:
            parts.append("stress in steps")
        return ", ".join(parts)

    @functools.cached_property
    def _strata(self) -> Codes:
        """Each row's stratum: its group, or in a regression its group and covariates."""
        group = np.zeros(len(self.count), np.intp) if self.group is None else self.group
        if self.covariates is None:
            return group
        keys = [group, self.covariates]
        if self._step_values is not None:
            keys += [self._step_ends, self._step_values.reshape(len(group), -1)]  # type: ignore[list-item]
        return np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel()

    @property
    def _step_times(self) -> Floats:
        """(rows, steps): how long each row's units had spent in each step, by their time."""
        return time_in_steps(self._step_ends, self.time)

    @property
    def _settings_seen(self) -> Floats:
        """A row of covariates for each row that has units, or for each step that those reached."""
        assert self.covariates is not None
        if self._step_values is None:
            return self.covariates[self.count > 0]
        return self._step_values[self._step_times * self.count[:, None] > 0]

    @property
    def _last_covariates(self) -> Floats | None:
        """Each row's, at its time."""
        if self._step_values is None:
            return self.covariates
        step = (self._step_ends < self.time[:, None]).sum(axis=1)  # type: ignore[operator]
        return self._step_values[np.arange(len(step)), step]

    @functools.cached_property
    def _stops(self) -> schemes.Stops:
        return schemes.Stops.of(self._strata, self.time, self.failed, self.count)

    @functools.cached_property
    def _progressive(self) -> bool:
        """Whether survivors left at several times, but each at a failure of its own stratum."""
        if self.scheme != "multiple" or self._rule is not None:
            return self._rule is not None and self._rule.kind == "progressive"
        places, present = self._strata + 1j * self.time, self.count > 0
        survivors, failures = places[present & ~self.failed], places[present & self.failed]
        # The first survivor nearly always settles it, with no sorting.
        return all(np.isin(part, failures).all() for part in (survivors[:1], survivors))


def setting_of(data: Sample) -> Setting:
    form = data.scheme, data.groups, data.covariates is not None, data.entry is not None
    masked = data.mode is not None and bool((data.mode[data.failed & (data.count > 0)] < 0).any())
    sparse = are_sparse(int(np.count_nonzero(data._stops.failures)), data.failures)
    return Setting(*form, data._progressive, data.failures, masked, sparse)


def are_sparse(levels: int, failures: float) -> bool:
    return bool(levels > 1 and failures < _FAILURES_BY_LEVEL * levels)


def sample(
    time: Any,
    failed: Any = None,
    *,
    count: Any = None,
    group: Any = None,
    entry: Any = None,
    covariates: Any = None,
    scheme: str | None = None,
    mode: Any = None,
    formula: str | None = None,
    cluster: Any = None,
) -> Sample:
    """A sample of failure times and right-censored times.

    Args:
        time: Positive times, as a list, an array, or a pandas or polars column. A survivor may
            be at 0: it is counted among the units, and adds nothing to a fit.
        failed: True or 1 for a failure, False or 0 for a unit still running. By default all failed.
        count: How many units each row stands for; it may be 0.
        group: A label for each row. Groups share the shape and have a scale each.
        entry: The age at which each row came under observation (left truncation); 0 if new.
        covariates: A matrix, data frame or dict of columns for a regression of the log scale. The
            intercept is added. A column of text is a factor, whose first level in sorted order (or
            in a categorical column's own) is the reference. A stress may change in `steps`.
        scheme: "complete", "type2", "type1" or "multiple". By default, the first that fits.
        mode: Each failure's mode, for `model="competing"`. It is empty or missing for a survivor,
            and for a failure whose mode is not known.
        formula: The regression's terms, as "spool * log(stress)". It needs the extra `formula`.
        cluster: A label for each row, shared by units that are alike, for `model="frailty"`.

    Returns:
        A sample, for `fit`.

    Raises:
        DataError: A value is not valid; the message names its row.

    >>> import jweibull as jw
    >>> jw.sample([120, 340, 500, 500], [1, 1, 1, 0], count=[1, 1, 1, 7])
    10 units, 3 failures, Type II censored
    """
    time = columns.numeric("time", time)
    has_failed = np.ones(len(time), bool)
    if failed is not None:
        has_failed = columns.flags("failed", failed, len(time))
    require("time", time, ~((time == 0) & has_failed), _FAILURE_AT_ZERO)
    require("time", time, (time >= 0) & (time < np.inf), "times must be positive and finite")
    upper = np.where(has_failed, time, np.inf)
    return _assemble(time, upper, count, group, entry, (covariates, formula), scheme, mode, cluster)


def interval_sample(
    lower: Any,
    upper: Any,
    *,
    count: Any = None,
    group: Any = None,
    entry: Any = None,
    covariates: Any = None,
    scheme: str | None = None,
    mode: Any = None,
    formula: str | None = None,
    cluster: Any = None,
) -> Sample:
    """A sample in which each row failed in (`lower`, `upper`]. The two are equal for an exact time.

    Args:
        lower: The last time at which each was seen working; 0 if it never was.
        upper: The first time at which it was seen failed; infinite if it is still running.
        count: As in `sample`.
        group: As in `sample`.
        entry: As in `sample`.
        covariates: As in `sample`.
        scheme: As in `sample`.
        mode: As in `sample`.
        formula: As in `sample`.
        cluster: As in `sample`.

    Returns:
        A sample, for `fit`.

    Raises:
        DataError: A value is not valid; the message names its row.

    >>> import jweibull as jw
    >>> jw.interval_sample([0, 100, 200], [100, 200, float("inf")], count=[1, 4, 5])
    10 units, 5 failures, interval-censored
    """
    lower = columns.numeric("lower", lower)
    upper = columns.numeric("upper", upper, len(lower))
    rule = "it must be finite and not negative; use 0 for a left-censored unit"
    require("lower", lower, (lower >= 0) & (lower < np.inf), rule)
    require("upper", upper, ~np.isnan(upper), "use inf for a unit that is still running")
    require("upper", upper, upper >= lower, "it must not be less than lower")
    require("upper", upper, upper > 0, _FAILURE_AT_ZERO)
    return _assemble(
        lower, upper, count, group, entry, (covariates, formula), scheme, mode, cluster
    )


_FAILURE_AT_ZERO = (
    "a failure at time zero has no likelihood. If it failed before the first look, enter it as "
    "left-censored: an interval from 0 to the time of that look (jw.interval_sample)"
)


def _assemble(
    lower: Floats,
    upper: Floats,
    count: Any,
    group: Any,
    entry: Any,
    regression: tuple[Any, str | None],
    scheme: str | None,
    mode: Any,
    cluster: Any,
) -> Sample:
    rows = len(lower)
    unstarted = (lower == 0) & (upper == np.inf)
    extras: dict[str, Any] = {}
    if group is not None:
        extras["group"], extras["labels"] = columns.labels(group, rows)
    if any(part is not None for part in regression):
        extras |= _of_the_covariates(*regression, rows)
    if cluster is not None:
        extras["cluster"] = columns.labels(cluster, rows, "cluster")[0]
    if mode is not None:
        extras["mode"], extras["modes"] = columns.modes(mode, np.isfinite(upper))
    if entry is not None:
        entry = columns.numeric("entry", entry, rows)
        require("entry", entry, entry >= 0, "it must be 0 or more; use 0 for a unit seen from new")
        # A unit that was alive at entry and is left-censored failed between the two.
        lower = np.where((lower == 0) & ~unstarted, entry, lower)
        in_time = (entry <= lower) & (entry < upper)
        require("entry", entry, in_time, "a unit must enter before it fails or is censored")
        extras["entry"] = entry if entry.any() else None
    count = columns.counts(count, rows)
    if unstarted.any():
        extras["_waiting"] = count * unstarted
        extras["unstarted"], count = int(count[unstarted].sum()), np.where(unstarted, 0.0, count)
        if not count.any():
            raise DataError("every unit is a survivor at time 0: a sample needs one that has run")
    data = Sample(lower, upper, count, "interval", **extras)
    for array in vars(data).values():
        if isinstance(array, np.ndarray):
            array.flags.writeable = False
    return with_scheme(data, scheme)


def with_scheme(data: Sample, scheme: str | None) -> Sample:
    """A sample that has just been made, given the scheme that is named or the first that fits."""
    object.__setattr__(data, "scheme", schemes.settle(_allowed_schemes(data), scheme))
    return data


def _of_the_covariates(table: Any, formula: str | None, rows: int) -> dict[str, Any]:
    fields, stepped = ("covariates", "covariate_names", "_coding"), by_step(table, rows)
    if stepped is None:
        return dict(zip(fields, encode(table, formula, rows), strict=True))
    ends, long_table = stepped
    found: dict[str, Any] = dict(zip(fields, encode(long_table, formula, ends.size), strict=True))
    values = found["covariates"].reshape(*ends.shape, -1)
    return found | {"covariates": values[:, 0], "_step_ends": ends, "_step_values": values}


def _allowed_schemes(data: Sample) -> list[str]:
    if (data.failed & (data.lower < data.upper) & (data.count > 0)).any():
        return ["interval"]
    stops = data._stops
    allowed = [scheme for scheme in schemes.SCHEMES if stops.allow(scheme).all()]
    if data.covariates is not None and "type1" in allowed and "type2" not in allowed:
        # A unit alone at its covariates always looks Type I; it takes a shared cutoff to be so.
        cutoffs = stops.cutoffs()
        if (stops.units == 1).any() and cutoffs.min() < cutoffs.max():
            allowed.remove("type1")
    return allowed
