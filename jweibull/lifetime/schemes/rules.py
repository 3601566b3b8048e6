"""A sample's stopping rule, and the nodes of the expected sample for any rule. All on the host."""

import functools

import numpy as np
lazy from scipy import special
lazy from scipy.integrate import odeint
lazy from scipy.special import gammaln

from jweibull.columns import Codes, Floats
from jweibull.lifetime.data.rows import Rows
from jweibull.lifetime.data.sample import Sample
from jweibull.lifetime.schemes.expected_sample import (
    REACH,
    AfterFailures,
    AtCutoff,
    Inspected,
    Nodes,
    Order,
    Overtime,
    Stopping,
)
from jweibull.lifetime.schemes.stops import StoppingRule
from jweibull.numerics.quadrature import Rule, gauss_rule, sinh_rule
from jweibull.runtime.kernels import pad

_FINE_NODES = 401
_MOST_FINE_ROWS = 2048  # with more rows than this, the fine rules take too much memory
_MOST_STAGES = 2000  # of a progressive test; beyond it, the sample's own censoring serves
_MOST_VISITS = 2_000_000  # rows × inspections
_STRATUM_SIZE = 5  # units at a level of a regression, on average, for it to have its own censoring


def rule_of(data: Sample) -> StoppingRule:
    """That of the design which the sample came from; or else the one that its times show."""
    if data._rule is not None:
        return data._rule
    stops = data._stops
    if data.scheme == "interval":
        return _inspections(data)
    if data._progressive and data.failures <= _MOST_STAGES:
        removals = tuple(_removals(data, data._strata == at) for at in range(len(stops.units)))
        return StoppingRule("progressive", stops.units, stops.failures, removals)
    kind = "unknown" if data.scheme == "multiple" else data.scheme
    return StoppingRule(kind, stops.units, stops.failures, cutoff=stops.cutoffs())


def _removals(data: Sample, rows: np.ndarray) -> Floats:
    failures, survivors = rows & data.failed, rows & ~data.failed & (data.count > 0)
    times = np.sort(np.repeat(data.time[failures], data.count[failures].astype(int)))
    stage = np.searchsorted(times, data.time[survivors], side="right") - 1
    return np.bincount(stage, data.count[survivors], len(times)).astype(float)


def censoring_strata(data: Sample) -> Codes:
    """For each row, the set of units that it is taken to have been censored or inspected with."""
    if data.covariates is None or data.started >= _STRATUM_SIZE * (data._strata.max() + 1):
        return data._strata
    return np.zeros_like(data._strata) if data.group is None else data.group


def schedules(data: Sample, strata: Codes) -> Floats | None:
    """For each stratum, every time at which one of its units was seen, filled out with inf.

    It is None unless all those of a stratum were inspected on one schedule.
    """
    found = []
    for stratum in range(strata.max() + 1):
        within = (strata == stratum) & (data.count > 0)
        lower, upper = data.lower[within], data.upper[within]
        unseen = lower == (0 if data.entry is None else data.entry[within])
        seen = np.unique(np.concatenate([lower[~unseen], upper[np.isfinite(upper)]]))
        passed = np.searchsorted(seen, upper) - np.searchsorted(seen, lower, side="right")
        if (np.isfinite(upper) & (passed != 0)).any() or len(seen) * len(strata) > _MOST_VISITS:
            return None
        found.append(seen)
    return np.stack([pad(seen, max(map(len, found)), np.inf) for seen in found])


def _inspections(data: Sample) -> StoppingRule:
    units, strata = data._stops.units, censoring_strata(data)
    entry = np.zeros(len(data.count)) if data.entry is None else data.entry
    visits = schedules(data, strata)
    if visits is None:
        once = ((data.lower == entry) | ~data.failed | (data.count == 0)).all()
        return StoppingRule("once" if once else "unknown", units)
    mine = visits[strata]
    alive = (entry[:, None] < mine) & (mine <= data.lower[:, None])
    withdrawn = alive & ~data.failed[:, None] & (mine == data.lower[:, None])
    totals = np.zeros((2, *visits.shape))
    for total, flags in zip(totals, (withdrawn, alive), strict=True):
        np.add.at(total, strata, data.count[:, None] * flags)
    leaving = np.where(totals[1] > 0, totals[0] / np.maximum(totals[1], 1), 1.0)
    own = np.zeros(len(units), int)
    own[data._strata] = strata
    return StoppingRule("inspected", units, visits=visits[own], leaving=leaving[own])


def quadrature(rule: StoppingRule, rows: Rows, quick_nodes: int | None = None) -> Stopping | None:
    """The nodes for rows like these, or None if the rule does not say how to repeat the test.

    Batches and studies ask for a few `quick_nodes`, which are good to about 10⁻⁷.
    """
    layout, truncated = rows.layout, rows.log_entry is not None
    if rule.kind == "once":
        return Inspected(None)
    if rule.kind == "unknown" or (
        truncated and rule.kind not in ("complete", "type1", "inspected")
    ):
        return None
    lines = layout.active.size if layout.diagonal else len(rows.count)
    if (rows.count.size if truncated else lines) > _MOST_FINE_ROWS:
        quick_nodes = quick_nodes or 16
    if rule.kind == "complete" and not truncated:
        hazard, weight = _at_failures(1, 1, (), quick_nodes)[0]
        return AfterFailures(
            Nodes(hazard[None, None], weight[None, None], np.ones(weight.size, bool))
        )
    strata = _strata_of_lines(rows, len(rule.units))
    if rule.kind == "inspected":
        assert rule.visits is not None
        assert rule.leaving is not None
        return Inspected(np.log(rule.visits)[strata, None], rule.leaving[strata, None])
    cutoff = np.full(len(rule.units), np.inf) if rule.cutoff is None else rule.cutoff
    if rule.kind in ("complete", "type1"):
        return AtCutoff.of(np.log(cutoff)[strata, None], bool(quick_nodes))
    assert rule.failures is not None
    removals = [()] * len(cutoff) if rule.removals is None else map(tuple, rule.removals)
    tests = list(
        zip(np.maximum(rule.units, 1), np.maximum(rule.failures, 1), removals, strict=True)
    )
    if rule.kind in ("first", "last", "adaptive"):
        return _hybrid([tests[at] for at in strata], np.log(cutoff)[strata, None], rule.kind)
    rules = np.array([_at_failures(*test, quick_nodes) for test in tests])
    hazard, weight = rules.transpose(2, 0, 1, 3).reshape(2, len(tests), 1, -1)[:, strata]
    return AfterFailures(Nodes(hazard, weight, np.arange(hazard.shape[-1]) < hazard.shape[-1] // 2))


def _strata_of_lines(rows: Rows, strata: int) -> Codes:
    """For the lines of the expected sample. Those that are padding take any."""
    layout = rows.layout
    own = getattr(layout, "index" if layout.diagonal else "level", None)
    by_group = layout.diagonal and (own is None or rows.log_entry is None)
    return np.minimum(np.arange(layout.active.size) if by_group else np.asarray(own), strata - 1)


def _at_risk(units: float, failures: float, removals: tuple[float, ...]) -> Floats:
    """Before each failure."""
    withdrawn = np.cumsum((0, *removals[:-1]))
    return units - np.arange(failures) - withdrawn


def _last_failure(at_risk: Floats) -> tuple[float, float]:
    """About where the log of its cumulative hazard lies, and how widely."""
    mean, deviation = np.sum(1 / at_risk), np.sqrt(np.sum(1 / at_risk**2))
    return np.log(mean), np.log1p(deviation / mean)


@functools.lru_cache(maxsize=1024)
def _at_failures(
    n: float, r: float, removals: tuple[float, ...], quick_nodes: int | None
) -> tuple[Rule, Rule]:
    """The hazards at which one of n units fails, and is withdrawn, in a test of r failures."""
    at_risk = _at_risk(n, r, removals)
    centre, width = _last_failure(at_risk)
    x, step = sinh_rule(_FINE_NODES, width=width, reach=REACH, centre=centre)
    hazard = np.exp(x)
    rates = _progressive(at_risk, removals, x) if removals else _type_two(n, r, hazard)
    found = []
    for rate in rates:
        rule = Rule(x, step * hazard * rate)
        nodes, weights = gauss_rule(rule, quick_nodes) if quick_nodes and rate.any() else rule
        found.append(Rule(np.exp(nodes[:quick_nodes]), weights[:quick_nodes]))
    return found[0], found[1]


def _type_two(n: float, r: float, hazard: Floats) -> tuple[Floats, Floats]:
    """One unit's rates of failure and of withdrawal, for each unit of hazard."""
    cdf = np.clip(-np.expm1(-hazard), 1e-300, None)
    # It is seen to fail there if fewer than r of the other n − 1 failed before.
    failing = np.exp(-hazard) * (special.betaincc(r, n - r, cdf) if r < n else 1.0)
    log_last = (r - 1) * np.log(cdf) - (n - r + 1) * hazard - special.betaln(r, n - r + 1)
    return failing, np.exp(log_last) * (n - r) / n


def _progressive(at_risk: Floats, removals: tuple[float, ...], x: Floats) -> tuple[Floats, Floats]:
    """The same at log hazards x. The count of failures is a pure death process in the hazard."""

    def change(chances: Floats, at: float) -> Floats:
        return -np.exp(at) * np.diff(at_risk * chances, prepend=0.0)

    live = x < np.log(np.sum(1 / at_risk) + 36 * np.sqrt(np.sum(1 / at_risk**2)))
    first, chances = np.eye(1, len(at_risk))[0], np.zeros((len(x), len(at_risk)))
    band = {"ml": min(1, len(first) - 1), "mu": 0}
    chances[live] = odeint(change, first, x[live], rtol=1e-12, atol=1e-18, mxstep=10**5, **band)
    rates = np.where(chances > 1e-16, chances, 0.0) * at_risk / at_risk[0]
    return rates.sum(axis=1), rates @ removals


def _hybrid(
    tests: list[tuple[float, float, tuple[float, ...]]], log_cutoff: Floats, stop: str
) -> AtCutoff:
    size = int(max(n for n, _, _ in tests)) + 1
    orders = np.array([[pad(part, size) for part in _order(*test)] for test in tests])
    peaks, widths = np.transpose([_last_failure(_at_risk(*test)) for test in tests])
    grids = np.array([sinh_rule(161, width=min(4 * width, 2.0), reach=REACH) for width in widths])
    grid, order = Rule(*grids.transpose(1, 0, 2)[:, :, None]), orders.transpose(1, 0, 2)
    overtime = None
    if stop == "adaptive":
        excess, weights = zip(*(_overtime(*test, size) for test in tests), strict=True)
        overtime = Overtime(np.array(excess)[:, None], np.stack(weights, axis=1)[:, :, None])
    by_line = Order(*order[:, :, None, None])
    return AtCutoff(log_cutoff, grid, peaks[:, None, None], by_line, overtime, stop == "last")


def _stages(n: float, at_risk: Floats) -> Floats:
    """A row for each number of lives that have ended: the chances of 0, 1, ... failures seen."""
    found = np.zeros((int(n) + 1, len(at_risk)))
    found[0, 0] = 1.0
    for k in range(int(n)):
        # The next life to end is seen if its unit is still at risk.
        found[k + 1] = found[k] - np.diff(found[k] * at_risk / (n - k), prepend=0.0)
    return found


@functools.lru_cache(maxsize=64)
def _overtime(n: float, r: float, removals: tuple[float, ...], size: int) -> Overtime:
    """For one line, with k filled out to `size`."""
    at_risk = _at_risk(n, r, removals)
    x, step = sinh_rule(257, width=2.0, reach=REACH, centre=_last_failure(at_risk)[0])
    left = zip(at_risk, r - np.arange(r), strict=True)
    rates = np.array([units * np.array(_type_two(units, more, np.exp(x))) for units, more in left])
    weights = rates.transpose(1, 2, 0) @ pad(_stages(n, at_risk), size).T
    return Overtime(np.exp(x), weights * (step * np.exp(x) / n)[:, None])


@functools.lru_cache(maxsize=64)
def _order(n: float, r: float, removals: tuple[float, ...]) -> Order:
    at_risk, ended = _at_risk(n, r, removals), np.arange(n + 1)
    withdrawn = at_risk * (removals or np.append(np.zeros(int(r) - 1), n - r))
    means = np.array([at_risk, withdrawn]) @ _stages(n, at_risk).T / n
    log_binomials = gammaln(n + 1) - gammaln(ended + 1) - gammaln(n - ended + 1)
    return Order(log_binomials, ended, n - ended, *means)
