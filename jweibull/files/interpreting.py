"""The steps from a file's table to its observations, in order."""

import dataclasses

import numpy as np

from jweibull.errors import DataError
from jweibull.files.accounting import columns, run_outs, unsupported
from jweibull.files.finding import bounds, coding, outcomes, repair_roles, times
from jweibull.files.finding.roles import Roles
from jweibull.files.observing import covariates, ends, layouts
from jweibull.files.observing.clock import Clock
from jweibull.files.observing.layouts import Observed
from jweibull.files.request import Request
from jweibull.files.table import Table, labels
from jweibull.files.values import words
from jweibull.files.values.words import State

_UNKNOWN_MODES = {words.key(word) for word in ("unknown", "NA", "n/a", "?", "-", "masked")}


@dataclasses.dataclass(frozen=True)
class Reading:
    """One file, understood."""

    roles: Roles
    observed: Observed
    extras: dict[str, np.ndarray]  # "group", "entry", "mode" and the like, for each observation
    covariates: dict[str, np.ndarray]  # likewise, by name
    time_name: str
    said: list[str]
    formula: str | None  # with the units of its temperatures
    repair_layout: repair_roles.RepairLayout | None

    def describe(self) -> list[str]:
        return [f"Read {self.roles.table.name}", *(f"  {line}" for line in self.said)]


def interpret(table: Table, request: Request, default: State) -> Reading:
    """`table` has only the rows of units. `default` is the state of a row that states none."""
    roles = Roles.given(table, request)
    unsupported.reject_right_truncation(roles)
    notes: list[str] = []
    repair_layout = None
    if request.given["repairs"]:
        request, repair_layout = repair_roles.find_repair_roles(roles, request, notes)
    outcomes.find_extras(roles)
    if roles.has("lower", "upper") or not (request.wide or request.form.stacked):
        bounds.find_bounds(roles)
    if not request.needs_no_status:
        outcomes.find_status(roles, request)
    unsupported.reject_degradation(roles, request)
    if not request.told:
        columns.rule_out_curve(roles)
    times.find_times(roles, request)
    notes += times.take_marks(roles)
    if request.coded:
        outcomes.find_coded(roles)
    clock = Clock(roles, request, notes)
    if request.as_of is not None and not clock.by_date:
        raise DataError(
            "--as-of is for lives that run between dates: name them with --start and --end"
        )
    observed, said = layouts.observations(clock, default)
    columns.account(roles, request)
    observed = ends.adjusted(observed, clock)
    states_ends = repair_layout is not None and (
        roles.has("count", "observation_end") or request.given["interarrival"]
    )
    if not (roles.says_status or request.needs_no_status or request.run_out or states_ends):
        run_outs.account(clock, observed)
    extras = _extras(clock, observed)
    if repair_layout is not None:
        extras |= _read_repair_extras(clock, observed, repair_layout)
    regressors, formula = covariates.read_covariates(roles, request, observed.rows, notes)
    timed = roles.times or [roles.single["lower"], roles.single["upper"]]
    said += _remarks(roles) + list(dict.fromkeys(clock.notes + table.notes))
    return Reading(
        roles, observed, extras, regressors, clock.name(timed), said, formula, repair_layout
    )


def _read_repair_extras(
    clock: Clock, observed: Observed, layout: repair_roles.RepairLayout
) -> dict[str, np.ndarray]:
    extras, single = {}, clock.roles.single
    if layout.start_codes:
        is_start = single["status"].each(lambda cell: coding.code(cell) in layout.start_codes)
        extras["is_start"] = is_start[observed.rows]
    if column := single.get("observation_end"):
        extras["observation_end"] = clock.ages(column).value[observed.rows]
        clock.notes.append(f"end of observation: column {column}")
    if column := single.get("count"):
        repair_rows = observed.rows[np.isfinite(observed.upper)]
        is_repair = np.isin(np.arange(len(column)), repair_rows)
        column.require(column.stated | ~is_repair, "a count must be a whole number, 0 or more")
    return extras


def _extras(clock: Clock, observed: Observed) -> dict[str, np.ndarray]:
    found, roles = {}, clock.roles
    if layouts.has_groups(clock):
        if roles.has("group"):
            raise DataError("groups come from several time columns or from --group, not both")
        names = {column.number: column.name or str(column.number) for column in roles.times}
        found["group"] = np.array([names[number] for number in observed.columns.tolist()], object)
    for name in ("group", "by", "cluster", "system"):
        if column := roles.single.get(name):
            column.require(column.filled, "give it a label")
            found[name] = labels(column, clock.notes)[observed.rows]
    if column := roles.mode:
        modes = labels(column, clock.notes)
        modes[column.each(lambda cell: words.key(cell) in _UNKNOWN_MODES)] = None
        # The status says who survived, whatever is written for them here.
        found["mode"] = np.where(np.isfinite(observed.upper), modes[observed.rows], np.array(None))
    if column := roles.single.get("entry"):
        entry = clock.ages(column).value
        # A unit that started after the records did was seen from new.
        entry = np.maximum(entry, 0) if clock.by_date else entry
        column.require(entry >= 0, "it must be 0 or more; use 0 for a unit seen from new")
        found["entry"] = entry = entry[observed.rows]
        in_time = ((entry <= observed.lower) | (observed.lower == 0)) & (entry < observed.upper)
        late = np.isin(np.arange(len(column)), observed.rows[~in_time])
        # The times of repairs may be intervals between them, so `build_history` checks those.
        column.require(
            ~late | bool(clock.request.given["repairs"]),
            "a unit must enter before it fails or is censored",
        )
    return found


def _remarks(roles: Roles) -> list[str]:
    said = [
        f"{name}: column {roles.single[name]}"
        for name in ("count", "group", "entry", "cluster", "system")
        if roles.has(name)
    ]
    said += [f"parts: column {roles.single.get('by')}"] * roles.has("by")
    said += [f"mode: column {roles.mode}"] * (roles.mode is not None)
    said += [f"{flag.replace('_', ' ')}: column {column}" for flag, column in roles.covariates]
    if ignored := roles.ignored:
        said.append(f"ignored: column{'s' * (len(ignored) > 1)} {words.first_few(ignored)}")
    return said
