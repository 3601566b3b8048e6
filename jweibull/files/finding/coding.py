"""What the values of a status column mean."""

import difflib
import functools
import re
from collections.abc import Mapping, Sequence

import numpy as np

from jweibull.errors import DataError
from jweibull.files.column import Column
from jweibull.files.values import names, numbers, words
from jweibull.files.values.names import Role
from jweibull.files.values.words import State

Given = Mapping[str, Sequence[str]]  # the user's values, by the name of their flag
Meaning = dict[str, State]  # by code

MOST_CODES = 50
R_CODES = {"0": State.CENSORED, "1": State.FAILED, "2": State.LEFT, "3": State.INTERVAL}


@functools.lru_cache(4096)
def code(cell: str) -> str:
    """One spelling for each value, so that 1.0 is 1 and "Run-out" is "runout"."""
    parsed = numbers.parse(cell, ".") or numbers.parse(cell, ",")
    return f"{parsed[0]:.15g}" if parsed and not parsed[1] else words.key(cell) or cell


BLANKS = frozenset(map(code, numbers.MISSING))


def in_words(column: Column) -> bool:
    """Whether most of its cells say their status outright."""
    return 2 * sum(words.key(cell) in words.STATES for cell in column.trial) > len(column.trial)


def apply(column: Column, meaning: Meaning) -> np.ndarray:
    return column.each(lambda cell: meaning[code(cell)], np.int8)


def evident(column: Column) -> Meaning | None:
    """What every value means, if the file itself says so."""
    if len(set(column.trial)) > MOST_CODES or len(column.distinct) > MOST_CODES:
        return None
    spelling = spelling_of(column)
    meaning = _said(column, spelling)
    return meaning if spelling.keys() <= meaning.keys() else None


def spelling_of(column: Column) -> dict[str, str]:
    """Each code, with its first spelling."""
    return dict(sorted({code(cell): cell for cell in reversed(column.distinct)}.items()))


def _said(column: Column, spelling: dict[str, str]) -> Meaning:
    """What the file says: in the header, in plain words, or by leaving a survivor's mode empty."""
    values = [value for value in spelling if value not in BLANKS]
    if legend := _legend(column):
        rest = [value for value in values if value not in legend]
        if len(legend) == len(rest) == 1 and (other := words.OPPOSITE.get(*legend.values())):
            legend[rest[0]] = other
        return legend
    if column.role is Role.MODE:
        return _of_modes(spelling, values)
    truths = {value: words.TRUTHS[value] for value in values if value in words.TRUTHS}
    # Beside T, or alone under "failed", F could mean false.
    if set(truths) - {"f"} or (values == ["f"] and column.role is Role.FAILED):
        # "No failure" may be short for the number of failures.
        explained = re.search(r"=|[(\[](?=.*\d).*[^\W\d]{2}", column.name)
        unclear = explained or names.is_negated(column.name) or set(truths) == {"f"}
        if column.role not in (Role.FAILED, Role.CENSORED) or unclear:
            return {}
        return {value: by_truth(column, true) for value, true in truths.items()}
    known = {value: words.STATES[value] for value in values if value in words.STATES}
    # Among many other letters, C and I are only letters.
    return known if 2 * len(known) >= len(values) else {v: known[v] for v in known if len(v) > 1}


def by_truth(column: Column, true: bool) -> State:
    found = set(words.tokens(re.split(r"[(\[]", column.name)[0]))
    of_survivors = bool(found & (words.CENSORED | {"censor", "cens", "censoring"}))
    return (
        State.CENSORED if true == (of_survivors != names.is_negated(column.name)) else State.FAILED
    )


def _legend(column: Column) -> Meaning:
    """From a header such as "Event (0=failed)" or "Censored (1 = yes)"."""
    found, phrase = {}, r"[^\W\d]+(?:[ -][^\W\d]+)*"
    text = words.plain(column.title)
    pairs = re.findall(
        rf"(?<![^\s(\[,;/:])(-?\d|[a-z]) ?(?:=|:| if ) ?({phrase})(?![\w]| ?=)", text
    )
    pairs = pairs or [pair[::-1] for pair in re.findall(rf"({phrase}) ?= ?(-?\d)", text)]
    for value, meaning in pairs:
        word = words.key(meaning)
        if word in words.STATES:
            found[code(value)] = words.STATES[word]
        elif word in words.TRUTHS and column.role in (Role.FAILED, Role.CENSORED):
            found[code(value)] = by_truth(column, words.TRUTHS[word])
        else:
            return {}
    return found


def may_have_survived(cell: str) -> bool:
    word = code(cell)
    stated = words.STATES.get(word) is State.CENSORED and len(word) > 1
    return stated or word == "0" or not words.MAYBE_SURVIVED.isdisjoint(words.tokens(cell))


def suggests_status(column: Column) -> bool:
    """Whether its cells are numeric codes or dates, or have a word that is used of outcomes."""
    if column.numeric or column.dated:
        return True
    cells = set(column.trial)
    codes = set(map(code, cells))
    if codes <= words.TRUTHS.keys() or codes <= set("fscpx"):
        return True
    states = {word for word in words.STATES if len(word) > 1} - {"left", "right"}
    return any(
        code(cell) in states
        or tokens & (words.FAILED | words.CENSORED)
        or tokens <= words.MAYBE_SURVIVED
        for cell in cells
        if (tokens := set(words.tokens(cell)))
    )


def _of_modes(spelling: dict[str, str], values: list[str]) -> Meaning:
    """Blanks are survivors. So is a word for them, but not beside several modes: that is asked."""
    survivors = [value for value in spelling if value in BLANKS]
    spoken = [
        value for value in values if len(value) > 1 and words.STATES.get(value) is State.CENSORED
    ]
    modes = [value for value in values if value not in spoken]
    clear = len(modes) <= 1 and not survivors if spoken else survivors
    if not clear or any(may_have_survived(spelling[value]) for value in modes):
        return {}
    return dict.fromkeys(survivors + spoken, State.CENSORED) | dict.fromkeys(modes, State.FAILED)


def is_near(value: str, other: str) -> bool:
    """Whether one could be the other mistyped or cut short. "Mode 1" is no miss of "Mode 2"."""
    if value == other or re.sub(r"\d", "", value) == re.sub(r"\d", "", other):
        return False
    if len(value) == len(other) > 1 and value[:-1] == other[:-1] and len(value) < 8:
        return len(value) > 5  # short names, as "Mode A" and "Mode B", differ so on purpose
    short, long = sorted((value, other), key=len)
    if long in (f"{prefix}{short}" for prefix in ("un", "not", "no", "non")):
        return False
    abridged = long.startswith(short) and (len(short) > 2 or len(long) == 2)
    return bool(short) and (abridged or difflib.SequenceMatcher(None, value, other).ratio() >= 0.75)


def settle(column: Column, spelling: dict[str, str], given: Given, bounded: bool) -> Meaning:
    """The meaning of each value that the flags or the file settle. The others are left out."""
    named = {code(value): State[flag.upper()] for flag, values in given.items() for value in values}
    if len(named) < len({(flag, code(value)) for flag in given for value in given[flag]}):
        raise DataError(f"column {column} cannot have one value with two meanings: check the flags")
    said = _said(column, spelling)
    overruled = any(said.get(value, state) != state for value, state in named.items())
    if overruled or (named and column.role is Role.MODE):
        said = {}
    rest = [value for value in spelling if value not in named and value not in BLANKS]
    if not named or (rest and all(value in said for value in rest) and _is_whole(said, spelling)):
        return {value: said[value] for value in (rest if named else said)} | named
    by_state = {state: [value for value in named if named[value] is state] for state in State}
    failures, survivors = by_state[State.FAILED], by_state[State.CENSORED]
    # The answer about a blank or a near miss does not take back "every other value is a failure".
    only_answers = all(
        value in BLANKS or _resembles(value, survivors, State.CENSORED) for value in failures
    )
    if survivors and only_answers and not (bounded and like_r(spelling)):
        clear = [value for value in rest if not _resembles(value, survivors, State.CENSORED)]
        return {value: _besides(value, State.FAILED, said) for value in clear} | named
    if set(survivors) <= BLANKS and failures and (column.role is Role.MODE or len(rest) == 1):
        clear = [value for value in rest if not _resembles(value, failures, State.FAILED)]
        if column.role is Role.MODE:
            clear = [*rest, *(value for value in spelling if value in BLANKS)]
        return {value: _besides(value, State.CENSORED, said) for value in clear} | named
    return {value: said[value] for value in rest if value in said and len(value) > 1} | named


def _is_whole(said: Meaning, spelling: dict[str, str]) -> bool:
    """Whether the file's own coding has a failure and a survivor, or else words beyond doubt."""
    present = [value for value in spelling if value in said]
    return len({said[value] for value in present}) > 1 or all(value.isdigit() for value in present)


def _resembles(value: str, others: list[str], state: State) -> bool:
    synonym = len(value) > 1 and words.STATES.get(value) is state and value != "right"
    return synonym or any(is_near(value, other) for other in others if other not in BLANKS)


def _besides(value: str, state: State, said: Meaning) -> State:
    stated = said.get(value)
    return stated if stated in (State.LEFT, State.INTERVAL) and len(said) > 1 else state


def like_r(spelling: dict[str, str]) -> bool:
    return len(spelling) > 2 and spelling.keys() <= R_CODES.keys()
