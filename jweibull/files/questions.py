"""Stopping to ask, when a file could mean more than one thing.

Any step may raise a `Question`. `settled` then tries each answer, and the answers to whatever that
raises in turn, so that the user is asked once and every suggestion has been seen to work.
"""

import heapq
import shlex
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from jweibull.errors import DataError

Flags = Mapping[str, Any]  # by the names of `read`'s arguments
Option = tuple[Flags, str]  # and what giving them would mean

ALL_FAILED: Option = {"all_failed": True}, "every row is a failure"
MOST_SHOWN = 5
_MOST_TRIES = 120


class Dropping(str):
    """The meaning of an option that leaves out rows which may be units."""


class Outcome(NamedTuple):
    units: int
    failures: int
    digest: Hashable  # equal for answers that make one sample
    nouns: tuple[str, str] = "unit", "failure"

    def __str__(self) -> str:
        counts = zip((self.units, self.failures), self.nouns, strict=True)
        return ", ".join(f"{count} {what}{'s' * (count != 1)}" for count, what in counts)


class Question(DataError):
    """A doubt, with the answers that are possible, the likeliest first.

    Their flags may hold columns, which `reading` turns into what the user would type.
    """

    def __init__(self, problem: str, options: Sequence[Option]) -> None:
        super().__init__(problem, options)
        self.problem, self.options = problem, options

    @property
    def lines(self) -> list[str]:
        shown = [(typed(flags), meaning) for flags, meaning in self.options[:MOST_SHOWN]]
        width = min(max((len(flags) for flags, _ in shown), default=0), 50)
        return [f"  {flags.ljust(width)}  {meaning}".rstrip() for flags, meaning in shown]

    def __str__(self) -> str:
        is_negated = any(value is False for flags, _ in self.options for value in flags.values())
        negation = "; --no-NAME is NAME=False" * is_negated
        python = f"(For jw.read, each flag is a keyword argument of the same name{negation}.)"
        return "\n".join([f"{self.problem}. Say which you mean:", *self.lines, python])


def typed(flags: Flags) -> str:
    """Flags as they are typed. A list repeats its flag, and a boolean is --flag or --no-flag."""
    words = []
    for name, given in flags.items():
        for value in given if isinstance(given, list) else [given]:
            flag = f"--{'no-' * (value is False)}{name.replace('_', '-')}"
            words += [flag] if isinstance(value, bool) else [flag, str(value)]
    return shlex.join(words)


def settled(question: Question, attempt: Callable[[Flags], Outcome]) -> DataError:
    """The question, with only answers that lead to a sample. `attempt` reads with more flags."""
    # An answer is the less likely, the further down the lists its parts stood. The question that
    # is shown counts least, so that each of its options is seen before the variants of any.
    # At a tie, an alternative to an earlier question precedes one to a later question.
    waiting: list[tuple[tuple[int, ...], tuple[int, ...], Flags, list[str]]] = []

    def offer(asked: Question, path: tuple[int, ...], flags: Flags, said: list[str]) -> None:
        for rank, (more, meaning) in enumerate(asked.options):
            joined = {name: value for name, value in with_flags(flags, more).items() if value != []}
            ranks = (*path, rank)
            if joined != flags:
                priority = 2 * sum(ranks) - ranks[0], ranks[0], *(-each for each in ranks)
                heapq.heappush(waiting, (priority, ranks, joined, [*said, meaning]))

    offer(question, (), {}, [])
    answers: dict[Outcome, tuple[Flags, list[str]]] = {}
    tried: list[Flags] = []
    obstacle = None  # to the likeliest answer
    while waiting and len(answers) < MOST_SHOWN and len(tried) < _MOST_TRIES:
        _, path, flags, said = heapq.heappop(waiting)
        if flags in tried:
            continue
        tried.append(flags)
        try:
            if (outcome := attempt(flags)).failures:
                answers.setdefault(outcome, (flags, said))
        except Question as further:
            offer(further, path, flags, said)
        except DataError as error:
            obstacle = obstacle or (None if answers else error)
    if not answers:
        return obstacle or DataError(question.problem)
    problem = question.problem
    if obstacle is not None:
        problem += f". The likeliest reading fails, as {str(obstacle).splitlines()[0]}"
    return Question(problem, _in_order(answers))


def _in_order(answers: dict[Outcome, tuple[Flags, list[str]]]) -> list[Option]:
    """Answers that drop units come last, and say how many, against the nearest full answer."""
    whole = [at for at, (_, said) in answers.items() if Dropping not in map(type, said)]
    options = []
    for outcome in [*whole, *(each for each in answers if each not in whole)]:
        (flags, said), counts = answers[outcome], str(outcome)
        if whole and outcome not in whole:
            kin = max(
                whole, key=lambda at: sum(pair in flags.items() for pair in answers[at][0].items())
            )
            counts += f"; {kin.units - outcome.units} dropped" * (kin.units > outcome.units)
        meaning = "; ".join(dict.fromkeys(filter(None, said)))
        options.append((flags, f"{meaning} ({counts})".lstrip()))
    return options


def with_flags(given: Flags, more: Flags) -> dict[str, Any]:
    """As if `more` were typed after the others: a list adds to a flag, and a value replaces it."""
    lists = {name: value for name, value in more.items() if isinstance(value, list)}
    added = {name: list(dict.fromkeys(listed(given.get(name)) + lists[name])) for name in lists}
    return {**given, **more, **added}


def listed(given: Any) -> list[Any]:
    """A flag's values, of which there may be none, one or several."""
    return [] if given is None else list(given) if isinstance(given, list | tuple) else [given]
