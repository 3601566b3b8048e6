"""Confidence intervals for one fit."""

import dataclasses
import functools
from statistics import NormalDist
from typing import Any

import numpy as np

from jweibull import columns
from jweibull.errors import DataError, NoEstimateError
from jweibull.lifetime.contrasts import Contrast
from jweibull.numerics.loops import hosted
from jweibull.results.answers import Interval, plain
from jweibull.results.questions import DRAWS, Question, UnsteadyError
from jweibull.runtime.waiting import waiting

_OF_ONE_REGION = ("lr", "spacings", "widened")
SIDES = {"two-sided": (0.5, 0.5), "lower": (1.0, 0.0), "upper": (0.0, 1.0)}


@hosted()
@waiting("finding an interval")
def interval(question: Question, level: float, side: str = "two-sided") -> Interval:
    level, tails = tails_of(level, side)
    if question.kind == "hpd" and side != "two-sided":
        raise DataError("an interval of highest density has two ends: use kind='credible'")
    return question.answered(lambda asked: _interval(asked, level, side, tails))


def tails_of(level: Any, side: str) -> tuple[float, Any]:
    """The level, checked; and the chances of missing below the interval and above it."""
    level = columns.bounded_number("level", level, 0, 1)
    return level, (1 - level) * np.array(SIDES[columns.choice("side", side, SIDES)])


def _interval(question: Question, level: float, side: str, tails: Any) -> Interval:
    tails = tails[:: -1 if question.foci[0].falling else 1]
    needed = (1 - 1e-9) / tails[tails > 0].min() - 1
    if question.kind == "bootstrap" and question.draws is None and question.resamples < needed:
        question = dataclasses.replace(question, draws=DRAWS)
    if question.kind == "bootstrap" and question.resamples < needed:
        raise DataError(f"{question.resamples} draws are too few for the level {level}: give more")
    notes: list[str] = []
    limits, errors, found, spreads, kinds = [], [], [], [], set()
    for focus in question.foci:
        kind, spread = question.choice.name, None
        if focus.certain is not None:
            positions = np.full(2, focus.certain)
        elif question.is_estimable(focus):
            positions, spread = _limits(question, focus, tails, notes)
        else:
            positions, kind = _lone_limit(question, focus, tails, notes)
        kinds.add(kind)
        found.append(positions)
        spreads.append(spread)
    ordered = _ordered(question, np.array(found))
    if question.kind == "rstar" and not np.allclose(ordered, found, 0, 1e-7):
        raise UnsteadyError
    # A likelihood ratio's limits are all of one region of the parameters.
    found = list(ordered) if question.kind in _OF_ONE_REGION else found
    if (question.kind, question.request.kind) == ("wald", "auto"):
        # Wald's limits fan out in a tail, where those at a nearer time bound it more closely.
        # Swapping each pair makes `_ordered` narrow the band, and not widen it.
        found = list(_ordered(question, np.array(found)[:, ::-1])[:, ::-1])
    for focus, positions, spread in zip(question.foci, found, spreads, strict=True):
        values = focus.natural(positions)
        rising = [1, 0] if values[0] > values[1] and positions[0] <= positions[1] else [0, 1]
        limits.append(values[rising])
        if spread is not None:
            gaps = focus.natural(positions + spread) - focus.natural(positions - spread)
            errors.append(np.nan_to_num(np.abs(gaps) / 2)[rising])
    kind = question.choice.name if question.choice.name in kinds else kind
    note, error = "; ".join(dict.fromkeys(notes)), _pair(errors, question) if errors else None
    estimates = np.reshape(list(map(question.asked_of.value_of, question.foci)), question.shape)
    return Interval(*_pair(limits, question), kind, level, side, note, error, plain(estimates))


def _ordered(question: Question, positions: Any) -> Any:
    """A band's pairs of limits, made to rise with its times.

    The first of each pair is lowered, and the second raised, as far as that needs.
    """
    arguments = question.target.at
    if question.target.kind not in ("quantile", "reliability"):
        return positions
    order = np.argsort(arguments.ravel())
    band = positions.reshape(arguments.size, -1, 2)[order]
    band[..., 0] = np.minimum.accumulate(band[::-1, :, 0])[::-1]
    band[..., 1] = np.maximum.accumulate(band[..., 1])
    return band[np.argsort(order)].reshape(positions.shape)


def _pair(rows: list[Any], question: Question) -> tuple[Any, Any]:
    low, high = (plain(part.reshape(question.shape)) for part in np.transpose(rows))
    return low, high


def _limits(question: Question, focus: Any, tails: Any, notes: list[str]) -> tuple[Any, Any]:
    """The positions of both ends, and their Monte Carlo errors."""
    wanted = tails > 0
    # The pivot falls, so the lower limit is at its upper quantile.
    probabilities = np.array([1 - tails[0], tails[1]])[wanted]
    resampling_notes: list[str] = []
    critical = np.array([NormalDist().inv_cdf(p) for p in probabilities])
    if question.kind == "bootstrap":
        roots, resampling_notes = question.roots(focus)
        critical = np.quantile(roots, probabilities, method="weibull")
    limits = np.array([-np.inf, np.inf])
    limits[wanted], (deviation, *_) = np.transpose([question.limit(focus, at) for at in critical])
    if not limits[0] <= limits[1]:
        raise UnsteadyError(
            f"no {question.kind} limit was found for {question.target!r}: it has no finite "
            "estimate, or does not change smoothly and steadily with the parameters. Try "
            "another kind"
        )
    notes += question.caution() + resampling_notes
    sought = wanted & (question.choice.side_barred != np.array([-1, 1]))
    overflows = focus.range == (0, np.inf) and (np.abs(limits[sought]) > 709).any()
    if np.isinf(limits[sought]).any() or overflows:
        notes.append("the data do not bound it on one side at this level")
    errors = [question.value_error(focus, limit) for limit in limits]
    return limits, None if None in errors else np.array(errors) * deviation


def _lone_limit(question: Question, focus: Any, tails: Any, notes: list[str]) -> tuple[Any, str]:
    """For a quantity whose estimate is at the end of its range: its positions, and their kind."""
    if isinstance(question.target, Contrast):
        return _lone_ratio(question, focus, tails, notes), "conservative"
    solution, end, limits = question.solution, int(focus.falling), np.array([-np.inf, np.inf])
    default = functools.partial(Question.about, solution, solution.problem.default_target, "auto")
    limit, kind, note = solution.problem.lone_limit(
        focus,
        solution.likelihood,
        solution.mle,
        tails[end],
        lambda level: interval(default(), level),
    )
    if np.isnan(limit):
        raise NoEstimateError(
            f"no limit was found for {question.target!r}, whose estimate is at the end of its range"
        )
    limits[end] = limit if tails[end] else limits[end]
    notes += [*question.caution(), note]
    return limits, kind


def _lone_ratio(question: Question, focus: Any, tails: Any, notes: list[str]) -> Any:
    """Where one group has no failures: the least that its life may be, over the most for the other.

    Each has half of the tail, so by Bonferroni's inequality the limit is conservative.
    """
    target: Any = question.target
    estimate = question.asked_of.value_of(focus)
    if target.kind != "ratio" or question.shape or estimate not in (0, np.inf):
        raise NoEstimateError(
            f"{target!r} has no finite estimate, as where a group has no failures. If the other "
            "has some, one ratio of their lives still has a limit: see jw.ratio"
        )
    end, limits = int(estimate == 0), np.array([-np.inf, np.inf])
    if tails[end]:
        above, below = (
            interval(Question.about(question.asked_of, target.at, "auto", *at), 1 - tails[end])
            for at in target.sides
        )
        limits[end] = np.log(above[end]) - np.log(below[1 - end])
    notes.append("against a group without failures, a ratio has only a conservative limit")
    return limits
