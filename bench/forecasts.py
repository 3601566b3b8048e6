"""The coverage and the speed of forecasts. It prints docs/forecasts.md's figures."""

import re
import sys
import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import jweibull as jw
from bench.timing import Entry, race

DRAWS = 1000
# The ages and sizes of the bearing-cage fleet (Abernethy, Breneman, Medlin and Reinman, 1983).
_AGES = [*range(50, 1700, 100), 1850, 2050]
_SIZES = [288, 148, 125, 112, 107, 99, 110, 114, 119, 127, 125, 93, 47, 41, 27, 12, 6, 1, 2]
FLEETS = {
    "bearing cages, 6 failures": (np.repeat(_AGES, _SIZES), 2.035319, 11792.18, 300.0),
    "Type I, 20 failures of 100": (np.ones(100), 2.0, np.log(1.25) ** -0.5, 0.5),
    "Type I, 20 failures of 40": (np.ones(40), 2.0, np.log(2) ** -0.5, 0.35),
}


class Case(NamedTuple):
    ages: Any
    shape: float
    scale: float
    horizon: float
    fixed: bool = False  # whether the shape is
    family: str = "weibull"
    kinds: tuple[str, ...] = ("auto",)


def _few(expected: float, units: int, horizon: float, fixed: bool, family: str = "weibull") -> Case:
    """A Type I test that ends at 1, with so many failures expected."""
    scale = 1 / _law(family, 2.0, 1.0).ppf(expected / units)
    return Case(np.ones(units), 2.0, scale, horizon, fixed, family)


def _law(family: str, shape: float, scale: float) -> Any:
    law = {"weibull": stats.weibull_min, "lognormal": stats.lognorm}[family]
    return law(1 / shape if family == "lognormal" else shape, scale=scale)


CASES = {
    **{name: Case(*fleet, kinds=("auto", "plug-in")) for name, fleet in FLEETS.items()},
    **{f"fixed shape, {r:g} of 1,000": _few(r, 1000, 9.0, True) for r in (0.5, 1, 3, 5)},
    "fixed shape, 2 of 20": _few(2, 20, 1.0, True),
    "fixed shape, lognormal, 2 of 1,000": _few(2, 1000, 2.0, True, "lognormal"),
    **{f"{r:g} of 1,000": _few(r, 1000, 2.0, False) for r in (3, 5, 10)},
    "3 of 1,000, far ahead": _few(3, 1000, 9.0, False),
    "5 of 20": _few(5, 20, 1.0, False),
    "lognormal, 5 of 1,000": _few(5, 1000, 2.0, False, "lognormal"),
}


def _design(ages: Any, shape: float, scale: float) -> Any:
    return jw.design(len(ages), shape=shape, scale=scale, cutoff=ages if np.ptp(ages) else ages[0])


def misses(case: Case, replicates: int) -> dict[str, Any]:
    """By kind, the shares of all tests whose forecast is too low, too high, or not made."""
    generator, law = np.random.default_rng(0), _law(case.family, case.shape, case.scale)
    tallies = {kind: np.zeros(3) for kind in case.kinds}
    for seed in range(replicates):
        lives = law.rvs(len(case.ages), random_state=generator)
        failed = lives <= case.ages
        coming = np.sum(~failed & (lives <= case.ages + case.horizon))
        rows, count = np.unique([np.minimum(lives, case.ages), failed], axis=1, return_counts=True)
        data, fixed = jw.sample(*rows, count=count), {"shape": case.shape} if case.fixed else None
        for kind, tally in tallies.items():
            try:
                fit = jw.fit(data, "mle", case.family, fixed=fixed)
                found = fit.forecast(case.horizon, kind=kind, draws=DRAWS, seed=seed)
                tally[:2] += [found.high < coming, found.low > coming]
            except jw.NoEstimateError:
                tally[2] += 1
    return {kind: tally / replicates for kind, tally in tallies.items()}


def coverage(replicates: int = 1000, only: str = "") -> None:
    """Each replicate's survivors run on, and fail as the true model says."""
    warnings.simplefilter("ignore", jw.AccuracyWarning)
    print("| Design | Kind | Too low | Too high | No forecast |")
    for name in filter(re.compile(only).search, CASES):
        for kind, shares in misses(CASES[name], replicates).items():
            cells = " | ".join(f"{100 * share:.1f}" for share in shares)
            print(f"| {name} | `{kind}` | {cells} |", flush=True)


def speed() -> None:
    for name, (ages, shape, scale, horizon) in FLEETS.items():
        design = _design(ages, shape, scale)
        fit = jw.fit(design.draw(1)[0])
        entries = [
            Entry("a study of the MLE", lambda d=design: jw.simulate(d, "mle"), 10_000),  # type: ignore[misc]
            Entry("a forecast", lambda f=fit, h=horizon: f.forecast(h), 10_000),  # type: ignore[misc]
        ]
        race(name, entries, lambda *_: None)


if __name__ == "__main__":
    for section in sys.argv[1:] or ["speed", "coverage"]:
        {"speed": speed, "coverage": coverage}[section]()
