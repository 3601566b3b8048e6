"""Gathering the lines of a printed fit."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from jweibull import columns
from jweibull.engine.targets import Target
from jweibull.errors import NoEstimateError
from jweibull.numerics.loops import hosted
from jweibull.results import intervals, posteriors
from jweibull.results.answers import Test
from jweibull.results.questions import Question
from jweibull.results.report import Entry, Line, Report

MOST_SHOWN = 12  # parameters, groups or modes


class Draft:
    """The lines and the notes of a fit's table. If it is `brief`, they have no errors or MLEs."""

    def __init__(self, fit: Any, kind: str, level: Any, side: str, brief: bool = False) -> None:
        self.fit, self.kind, self.level = fit, kind, columns.bounded_number("level", level, 0, 1)
        self.side = columns.choice("side", side, intervals.SIDES)
        self.solution: Any = fit._solution
        self.is_brief = brief
        self.mle = None if brief or self.solution.mle.failed else fit.mle
        self.has_errors = self.solution.method.has_errors and not brief
        self.groups_without_limits: frozenset[Hashable] = frozenset()
        self.lines: list[Line] = []
        self.printed: list[Entry] = []
        self.checks: list[Test] = []
        self.notes = list(filter(None, [fit.note, *posteriors.remarks(self.solution)]))

    def add(
        self,
        name: str,
        target: Target | None,
        error: float | None = None,
        place: tuple[Any, Any] = (None, None),
        about: tuple[str, str] = ("", ""),
        optional: bool = False,
    ) -> Line:
        """The line of a target, or of the interest, at a `place`: a group and covariates.

        `about` is its topic and where it is, in words. If it is `optional`, as nobody asked for it,
        it takes the default kind of interval where the chosen one does not apply.
        """
        solution = self.solution
        with hosted():
            focus = (
                solution.problem.foci(target, *place)[0][0] if target else solution.interest.focus
            )
        at_mle = None if self.mle is None else self.mle._solution.value_of(focus)
        limits = self.limits(name, target, place, optional)
        line = self.put(Line(name, solution.value_of(focus), error, *limits, at_mle), *about)
        self._record_shape_limits(target, place, optional)
        return line

    def _record_shape_limits(
        self, target: Target | None, place: tuple[Any, Any] = (None, None), optional: bool = False
    ) -> None:
        """If the last entry is a shape, store its two-sided limits, which decide the trend."""
        if self.is_brief or not target or target.kind != "parameter" or target.at != "shape":
            return
        entry, note_count = self.printed[-1], len(self.notes)
        low, high = entry.line.low, entry.line.high
        if self.side != "two-sided":
            low, high, _ = self.limits(entry.line.name, target, place, optional, "two-sided")
            del self.notes[note_count:]  # they describe limits that the table does not show
        if low is not None and high is not None:
            self.printed[-1] = entry._replace(shape_limits=(low, high))

    def put(self, line: Line, topic: str = "", where: str = "") -> Line:
        self.lines.append(line)
        self.printed.append(Entry(line, topic, where))
        return line

    def add_interest(self) -> None:
        self.add(self.fit.interest, None, self.fit._error_of_interest if self.has_errors else None)

    def add_parameters(self, places: list[int], targets: list[Target], names: list[str]) -> None:
        problem, numbers = self.solution.problem, self.solution.numbers
        errors = self.fit._errors(places) if self.has_errors else np.zeros(len(places))
        for at, target, name, error in zip(places, targets, names, errors, strict=True):
            value = float(numbers[at])
            if at in problem.fixed:
                self.put(Line(name, value, None, None, None, "fixed", None), "parameter")
                continue
            # On a bound the delta method gives 0, which is no standard error.
            sound = 0 < error < np.inf and value not in problem.parameters.block_of(at).range.limits
            at_mle = None if self.mle is None else float(self.mle._solution.numbers[at])
            shown = float(error) if sound else None
            self.put(Line(name, value, shown, *self.limits(name, target), at_mle), "parameter")
            self._record_shape_limits(target)

    def report(
        self, facts: dict[str, Any], heading: list[str], further: Callable[[], list[Line]] = list
    ) -> Report:
        fit, mle = self.fit, self.mle
        facts = facts | {"method": fit.method, "params": fit.params}
        facts |= {"log_likelihood": fit.log_likelihood, "aic": fit.aic}
        height = f"log-likelihood {fit.log_likelihood:.2f}"
        if mle is not None and fit.method != "mle":
            height += f", and {mle.log_likelihood:.2f} at the MLE"
        notes = [height, *dict.fromkeys(self.notes)]
        how = self.level, self.side, self.checks, further
        return Report(facts.copy, heading, self.lines, self.printed, notes, *how)

    def limits(
        self,
        name: str,
        target: Target | None,
        place: tuple[Any, Any] = (None, None),
        optional: bool = False,
        side: str | None = None,
    ) -> tuple[Any, Any, str | None]:
        """A line's low, high and kind. What there is to say of them goes into the notes."""
        solution, method = self.solution, self.solution.method
        obstacles = solution.problem.kinds(target or solution.interest.target, method)
        usable = {kind for kind, obstacle in obstacles.items() if obstacle is None}
        kind = "auto" if optional and obstacles.get(self.kind) else self.kind
        rescued = method.has_errors or method.prior or solution.problem.has_spacings
        if (solution.mle.failed and not rescued) or place[0] in self.groups_without_limits:
            return None, None, None
        if kind == "auto" and usable <= {"bootstrap"}:
            return None, None, None
        try:
            question = Question.about(solution, target, kind, *place)
            found = intervals.interval(question, self.level, side or self.side)
        except NoEstimateError as error:
            self.notes.append(f"{name}: {error}")
            return None, None, None
        self.notes += filter(None, found.note.split("; "))
        if found.monte_carlo_error is not None:
            largest = max(found.monte_carlo_error)
            self.notes.append(f"{name}: the Monte Carlo error of a limit is at most {largest:.2g}")
        return found.low, found.high, found.kind


def of_parameters(draft: Draft) -> Report:
    """The table of any fit: its interest parameter, and then the others."""
    fit, problem = draft.fit, draft.solution.problem
    method, names, free = draft.solution.method, problem.parameter_names, problem.parameters.free
    # An interval for a stratum's own parameter takes dense matrices.
    few = free if len(free) <= MOST_SHOWN else free[: problem.parameters.shared]
    of_interest = fit.interest is not None
    places = [at for at in few if names[at] != fit.interest][: MOST_SHOWN - of_interest]
    if len(free) > MOST_SHOWN:
        draft.notes.append(f"{len(places) + of_interest} of {len(free)} parameters are shown")
    if error := np.max(fit.monte_carlo_error):
        size = len(problem.likelihood.kept)
        draft.notes.append(
            f"expectations from {size} draws, with a Monte Carlo error of {error:.2g}"
        )
    if of_interest:
        draft.add_interest()
    shown = [names[at] for at in places]
    draft.add_parameters(places, list(map(problem.target, shown)), shown)
    draft.notes += [f"{name} is fixed at {value:g}" for name, value in fit.fixed.items()]
    draft.notes += ["there is no finite MLE"] * (draft.mle is None)
    heading = [
        f"Fit of {problem.title}: {len(free)} parameter{'s' * (len(free) > 1)}",
        f"Method: {method.name} ({method.description})"
        + f", for {fit.interest}" * (of_interest and method.name != "mle"),
    ]
    return draft.report({"model": problem.title, "interest": fit.interest}, heading)
