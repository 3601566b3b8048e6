"""Helpers for the tests of reading."""

import io
import re
import shlex
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from click.core import ParameterSource

import jweibull as jw
from jweibull.cli.fit import fit as fit_command

SAMPLE_DIRECTORY = Path(__file__).with_name("data") / "inputs"


def read(content, **options):
    if isinstance(content, str):
        content = content.encode()
    return jw.read(io.BytesIO(content) if isinstance(content, bytes) else content, **options)


def read_rows(text, **options):
    """Read a sample file by its name, or a table in which `|` ends a line."""
    return read(get_source(text), **options)


def get_source(text):
    return SAMPLE_DIRECTORY / text if text.endswith(".csv") else text.replace("|", "\n")


def units_of(data):
    """How many units have each (lower, upper, entry)."""
    entry = np.zeros(len(data.count)) if data.entry is None else data.entry
    found = Counter({(0.0, np.inf, 0.0): data.unstarted})
    for *times, count in zip(data.lower, data.upper, entry, data.count, strict=True):
        found[tuple(float(f"{time:.10g}") for time in times)] += count
    return +found


def units(text):
    """The same, from words such as `120`, `500+`, `3*40`, `0..24`, and `90@30` for an entry."""
    found = Counter()
    for word in text.split():
        count, low, high, running, entry = re.fullmatch(
            r"(?:(\d+)\*)?([\d.]+?)(?:\.\.([\d.]+))?(\+)?(?:@([\d.]+))?", word
        ).groups()
        upper = np.inf if running else float(high or low)
        found[float(low), upper, float(entry or 0)] += int(count or 1)
    return found


def suggestions(error):
    """The flags of each suggestion, parsed by the command itself into arguments for `read`."""
    found = []
    for flags in re.findall(r"^  (--.*?)(?:  .*)?$", str(error), re.MULTILINE):
        context = fit_command.make_context("fit", shlex.split(flags))
        typed = ParameterSource.COMMANDLINE
        items = context.params.items()
        found.append(
            {name: value for name, value in items if context.get_parameter_source(name) is typed}
        )
    return found


def answers(content, **given):
    """The sample that each suggestion gives. None may fail, or draw a second question."""
    with pytest.raises(jw.DataError, match="Say which you mean") as asked:
        read(content, **given)
    offered = suggestions(asked.value)
    return [read(content, **_after(given, flags)) for flags in offered]


def _after(given, flags):
    repeated = {
        name: (*np.atleast_1d(given[name]).tolist(), *value)
        for name, value in flags.items()
        if name in given and isinstance(value, tuple)
    }
    return given | flags | repeated
