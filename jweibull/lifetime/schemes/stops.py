"""Censoring schemes: telling them from the data, and checking one that the user names."""

from typing import Any, NamedTuple

import numpy as np

from jweibull.columns import Codes, Flags, Floats, choice
from jweibull.errors import DataError

SCHEMES = {
    "complete": "complete",
    "type2": "Type II censored",
    "type1": "Type I censored",
    "multiple": "multiply censored",
    "interval": "interval-censored",
}


def is_pivotal(scheme: str, progressive: bool, truncated: bool) -> bool:
    """Whether units leave only at failures, so that the law of z is free of the parameters."""
    return (scheme in ("complete", "type2") or progressive) and not truncated


class StoppingRule(NamedTuple):
    """How a test would be repeated. Each field has an entry for each stratum."""

    # "complete", "type2", "progressive", "type1", "first" or "last" (hybrid), "adaptive",
    # "inspected", "once" (each unit is inspected once, at its own time), or "unknown".
    kind: str
    units: Floats
    failures: Floats | None = None  # at which it stops
    removals: tuple[Floats, ...] | None = None  # the survivors withdrawn at each of those
    cutoff: Floats | None = None  # inf where it is not known
    visits: Floats | None = None  # the times of the inspections, filled out with inf
    leaving: Floats | None = None  # the share of the survivors withdrawn at each of those

    def of_strata(self, strata: Codes) -> StoppingRule:
        """With the entries of these strata, in this order."""
        arrays: Any = {
            name: values[strata]
            for name, values in self._asdict().items()
            if isinstance(values, np.ndarray)
        }
        removals = self.removals and tuple(self.removals[at] for at in strata)
        return self._replace(removals=removals, **arrays)


class Stops(NamedTuple):
    """How each stratum ended. A stratum is a set of units that may have been stopped together."""

    units: Floats
    failures: Floats
    last_failure: Floats  # 0 if none
    first_censored: Floats  # inf if none
    last_censored: Floats  # 0 if none

    @classmethod
    def of(cls, stratum: Codes, time: Floats, failed: Flags, count: Floats) -> Stops:
        size = int(stratum.max()) + 1

        def extreme(pick: np.ufunc, chosen: Flags, empty: float) -> Floats:
            result = np.full(size, empty)
            pick.at(result, stratum[chosen], time[chosen])
            return result

        censored = ~failed & (count > 0)
        return cls(
            np.bincount(stratum, count, size).astype(float),
            np.bincount(stratum, count * failed, size).astype(float),
            extreme(np.maximum, failed & (count > 0), 0.0),
            extreme(np.minimum, censored, np.inf),
            extreme(np.maximum, censored, 0.0),
        )

    def allow(self, scheme: str) -> Flags:
        """Whether each stratum could have come from `scheme`."""
        uncensored = self.last_censored == 0
        at_once = self.first_censored == self.last_censored
        match scheme:
            case "complete":
                return uncensored
            case "type2":
                return uncensored | (at_once & (self.last_censored == self.last_failure))
            case "type1":
                return uncensored | (at_once & (self.last_censored >= self.last_failure))
        return np.ones_like(uncensored)

    def cutoffs(self) -> Floats:
        """Type I cutoffs. A stratum with no survivors shares the others', if they have just one."""
        shared = self.last_censored.max()
        if shared == self.first_censored.min() and shared >= self.last_failure.max():
            return np.full(len(self.units), shared)
        return self.first_censored


def check_name(scheme: str | None) -> None:
    if scheme is not None:
        choice("scheme", scheme, SCHEMES)


def settle(allowed: list[str], given: str | None) -> str:
    """The narrowest of the schemes that the data allow, or the one given if they allow it."""
    check_name(given)
    if given is None or given in allowed:
        return given or allowed[0]
    needs = {
        "complete": "every unit failed at a known time",
        "type2": "every survivor of a group is censored at the group's last failure",
        "type1": "every survivor of a group is censored at one time, with no failure after it",
        "multiple": "every failure time is exact",
    }
    raise DataError(
        f"the data contradict scheme {given!r}, in which {needs[given]}; "
        f"they allow {', '.join(allowed)}"
    )
