"""Each row's state from its status column, or the question that would settle it."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from jweibull.columns import Floats
from jweibull.errors import DataError
from jweibull.files.column import Column, is_value
from jweibull.files.finding import coding
from jweibull.files.finding.coding import BLANKS, MOST_CODES, R_CODES, Given, Meaning, code
from jweibull.files.questions import Flags, Option, Question
from jweibull.files.values import words
from jweibull.files.values.names import Role
from jweibull.files.values.words import State

_MOST_MODES = 5000


def states(column: Column, given: Given, times: Floats, bounded: bool) -> tuple[np.ndarray, str]:
    """Each row's state, and the coding in words. `bounded` says there are lower and upper times."""
    modes = column.role is Role.MODE or column.dated or given["censored"]
    if len(column.distinct) > (_MOST_MODES if modes else MOST_CODES):
        raise DataError(
            f"column {column} has too many values to be a status: name another with --status, or "
            "give --all-failed"
        )
    column.require_no_errors()
    spelling = coding.spelling_of(column)
    meaning = coding.settle(column, spelling, given, bounded)
    if not spelling.keys() <= meaning.keys():
        known = {value: state for value, state in meaning.items() if value in spelling}
        unknown = [value for value in spelling if value not in known and value not in BLANKS]
        raise _Asking(column, spelling, given, known, unknown, times, bounded).question()
    return coding.apply(column, meaning), _in_brief(spelling, meaning)


def _in_brief(spelling: dict[str, str], meaning: Meaning) -> str:
    said = []
    for state in dict.fromkeys(meaning[value] for value in spelling):
        cells = [
            repr(cell) if cell else "empty"
            for value, cell in spelling.items()
            if meaning[value] == state
        ]
        more = f" and {len(cells) - MOST_CODES} more" * (len(cells) > MOST_CODES)
        said.append(f"{', '.join(cells[:MOST_CODES])}{more} {state.name.lower()}")
    return ("; " if len(said) < len(spelling) else ", ").join(said)


def _keeps_to_the_words(reading: Meaning) -> bool:
    """Whether no word gets its opposite meaning. A single letter, or "right", has no sure one."""
    plain = (value for value in reading if len(value) > 1 and value != "right")
    return not any(
        words.OPPOSITE.get(reading[value]) is words.STATES[value]
        for value in plain
        if value in words.STATES
    )


@dataclasses.dataclass
class _Asking:
    """The question about a status whose values are not all settled."""

    column: Column
    spelling: dict[str, str]
    given: Given
    known: Meaning
    unknown: list[str]  # the other values, but for blanks
    times: Floats
    bounded: bool

    def question(self) -> Question:
        column, spelling = self.column, self.spelling
        if not self.unknown:
            return self._about_blanks()
        readings = [] if column.dated else filter(_keeps_to_the_words, self._readings())
        options = list(map(self._option, readings))
        counts = column.role is Role.FAILED and column.numeric and column.whole
        as_in_r = self.bounded and coding.like_r(spelling)
        if counts and column.present.max() > 1 and not any(self.given.values()):
            options = options[: int("0" in spelling) if len(spelling) > 3 and not as_in_r else None]
            options.insert(as_in_r, ({"failed_count": column}, f"{column} counts the failures"))
        if column.dated:
            undated = [cell for cell in spelling.values() if not is_value(cell)]
            options = [({"status": column, "censored": undated}, "a date marks a failure")]
        is_status = self.known or counts or column.dated or spelling.keys() & BLANKS
        if not (is_status or column.is_flag or column.role is Role.MODE):
            ignored = {"all_failed": True, "ignore": [column]}
            modes = len(self.unknown) > 2 and not column.numeric
            only_modes = modes and not any(map(self._suggests_survivor, self.unknown))
            is_misnamed = column.role is not None and not coding.suggests_status(column)
            rank = 0 if only_modes or is_misnamed else 3
            options.insert(rank, (ignored, "it is no status, and every row is a failure"))
        if self.known and not as_in_r:
            cell = min((spelling[value] for value in self.unknown), key=column.first)
            place = column.place(column.first(cell))
            problem = f"{place} is {cell!r}, which has no known meaning as a status"
            return Question(problem, options)
        held = ", ".join(map(repr, list(spelling.values())[:10]))
        return Question(
            f"column {column} holds {held}, and the file does not say what they mean", options
        )

    def _about_blanks(self) -> Question:
        cells = [cell for value, cell in self.spelling.items() if value not in self.known]
        options: list[Option] = [
            ({"censored": cells}, "a missing status is a survivor"),
            ({"failed": cells}, "a missing status is a failure"),
        ]
        if State.FAILED not in self.known.values():
            options.reverse()
        place = self.column.place(min(map(self.column.first, cells)))
        return Question(f"{place} is missing: fill it in, or give its meaning", options)

    def _readings(self) -> Iterator[Meaning]:
        """Meanings of the unknown values, the likeliest first."""
        unknown = self.unknown
        if self.bounded and coding.like_r(self.spelling):
            yield {value: R_CODES[value] for value in unknown}
        likely = [value for value in unknown if self._suggests_survivor(value)]
        if len(unknown) == len(self.known) == 1:  # two values are seldom of one kind
            likely = unknown * (State.FAILED in self.known.values())
        ranked = sorted(unknown, key=self._survivor_rank)
        splits = [likely] * bool(likely or self.known or self.column.role is Role.MODE)
        if self.spelling.keys() & BLANKS and not likely:
            splits.append([])
        splits += [[value] for value in ranked[: 1 if likely and len(unknown) > 2 else 4]]
        splits += [
            [other for other in unknown if other != value]
            for value in ranked[::-1]
            if value not in likely
        ]
        if len(unknown) == 1 or self.known:
            splits += [[], unknown]
        for survivors in dict.fromkeys(frozenset(each) for each in splits):
            yield {
                value: State.CENSORED if value in survivors else State.FAILED for value in unknown
            }

    def _suggests_survivor(self, value: str) -> bool:
        survivors = [each for each, state in self.known.items() if state is State.CENSORED]
        if any(coding.is_near(value, each) for each in survivors):
            return True
        if value in words.TRUTHS and self.column.role is not Role.MODE:
            return coding.by_truth(self.column, words.TRUTHS[value]) is State.CENSORED and (
                set(self.unknown) <= words.TRUTHS.keys()
            )
        return coding.may_have_survived(self.spelling[value])

    def _survivor_rank(self, value: str) -> float:
        """Survivors tend to have the longest times."""
        rows = self.column.each(lambda cell: code(cell) == value)
        return -float(np.nan_to_num(self.times[rows]).max())

    def _option(self, reading: Meaning) -> Option:
        """The fewest flags that give this reading."""
        wanted = self.known | reading
        named = {code(value) for values in self.given.values() for value in values}
        cells = {
            state.name.lower(): [
                " ".join(self.spelling[value].split())
                for value in wanted
                if wanted[value] is state and value not in named
            ]
            for state in list(State)[1:]
        }
        choices: list[Flags] = [
            {flag: cells[flag]} for flag in ("failed", "censored") if cells[flag]
        ]
        choices.sort(key=lambda each: len(*each.values()))
        flags = next((each for each in choices if self._gives(each, wanted)), cells)
        failures = [
            repr(self.spelling[value]) for value in reading if reading[value] is State.FAILED
        ]
        if State.LEFT in reading.values() or State.INTERVAL in reading.values():
            meaning = "the codes of R's Surv"
        elif not failures:
            meaning = f"{', '.join(repr(self.spelling[value]) for value in reading)} is no failure"
        else:
            meaning = f"{', '.join(failures[:6])} mark{'s' * (len(failures) == 1)} a failure"
        return {"status": self.column, **flags}, meaning

    def _gives(self, flags: Flags, wanted: Meaning) -> bool:
        given = {flag: [*values, *flags.get(flag, [])] for flag, values in self.given.items()}
        meaning = coding.settle(self.column, self.spelling, given, self.bounded)
        return all(meaning.get(value) == state for value, state in wanted.items())
