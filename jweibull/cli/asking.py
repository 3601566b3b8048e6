"""Reading a file with someone there to answer its questions."""

import sys
from typing import Any

import click

import jweibull as jw
from jweibull.runtime.waiting import waiting
from jweibull.tables import printable
lazy from jweibull.files.questions import Question, typed, with_flags


def on_a_terminal() -> bool:
    return sys.stdin.isatty() and sys.stderr.isatty()


def read(file: str, options: dict[str, Any]) -> tuple[Any, list[str]]:
    """The sample, and the flags of any answers, as they would be typed."""
    answers: list[str] = []
    while True:
        try:
            with waiting("reading the file", shown=file != "-"):  # which someone may be typing
                data = jw.read(file, **options)
            break
        except Question as question:
            if file == "-" or not on_a_terminal() or (number := _answer(question)) is None:
                raise
            flags = question.options[number - 1][0]
        answers.append(typed(flags))
        options = with_flags(options, flags)
    if answers:
        click.echo(printable(f"Next time, add: {' '.join(answers)}") + "\n", err=True)
    return data, answers


def _answer(question: Any) -> int | None:
    """The number of the chosen line; None if the user gives up."""
    lines = [f"{number:>3}{line}" for number, line in enumerate(question.lines, 1)]
    for line in (f"{question.problem}. Say which you mean:", *lines):
        click.echo(printable(line), err=True)
    try:
        wanted = click.IntRange(0, len(lines))
        return click.prompt("Its number, or 0 to stop", type=wanted, err=True) or None
    except click.Abort:
        return None
