"""What a terminal shows during a wait."""

import io
import sys
import time

import pytest

import jweibull as jw
from jweibull.runtime import waiting


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture(autouse=True)
def _impatient(monkeypatch):
    monkeypatch.setattr(waiting, "PATIENCE", 0.0)
    monkeypatch.setattr(waiting, "_TICK", 0.005)


def written(monkeypatch, stream, work):
    monkeypatch.setattr(sys, "stderr", stream)
    work()
    return stream.getvalue()


def nested(shown=True):
    with waiting.waiting("outer", shown), waiting.waiting("inner"):
        time.sleep(0.05)


def test_a_fit_says_that_it_is_compiling_and_then_wipes_the_line(monkeypatch):
    def fit():
        jw.fit(jw.sample([3, 5, 9, 20]), lambda point: -1.2345 * point.log_det_information / 2)

    text = written(monkeypatch, Terminal(), fit)
    assert "fitting: compiling, " in text
    assert text.split("\r")[-2].isspace()


def test_nothing_is_written_to_a_file_nor_for_a_short_or_silent_wait(monkeypatch):
    assert not written(monkeypatch, io.StringIO(), nested)
    assert not written(monkeypatch, Terminal(), lambda: nested(shown=False))
    monkeypatch.setattr(waiting, "PATIENCE", 60.0)
    assert not written(monkeypatch, Terminal(), nested)
