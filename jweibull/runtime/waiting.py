"""What a terminal shows once a wait has lasted two seconds: a line, or a bar of replicates."""

import contextlib
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any

lazy from tqdm import tqdm

PATIENCE = 2.0  # seconds
_TICK = 0.2


class _Task:
    def __init__(self, what: str | None, has_bar: bool = False) -> None:
        self.what, self.has_bar, self.start = what, has_bar, time.monotonic()


class _Line:
    """It names the outermost task and the innermost, and is wiped when they end."""

    def __init__(self) -> None:
        self._tasks: list[_Task] = []
        self._width = 0
        self._changed = threading.Condition()
        self._thread: threading.Thread | None = None

    @contextlib.contextmanager
    def during(self, task: _Task) -> Iterator[None]:
        if not _on_terminal():
            yield
            return
        with self._changed:
            self._tasks.append(task)
            if self._thread is None:
                self._thread = threading.Thread(target=self._watch, daemon=True)
                self._thread.start()
            self._changed.notify()
        try:
            yield
        finally:
            with self._changed:
                self._tasks.remove(task)
                if not self._tasks:
                    self._write("")

    def _watch(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._tasks)
                self._write(self._text())
            time.sleep(_TICK)

    def _text(self) -> str:
        now, first = time.monotonic(), self._tasks[0]
        bar_is_due = any(
            task.has_bar and now - task.start > PATIENCE - 2 * _TICK for task in self._tasks
        )
        if first.what is None or bar_is_due or now - first.start < PATIENCE:
            return ""
        names = [task.what for task in self._tasks if task.what]
        return f"{': '.join(dict.fromkeys([names[0], names[-1]]))}, {now - first.start:.0f} s"

    def _write(self, text: str) -> None:
        if text or self._width:
            with contextlib.suppress(OSError, ValueError):  # the terminal has gone
                print(f"\r{text:{self._width}}", end="\r", file=sys.stderr, flush=True)
            self._width = len(text)


_LINE = _Line()


def _on_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except AttributeError, ValueError:  # there is none, or it is closed
        return False


@contextlib.contextmanager
def waiting(what: str, shown: bool = True) -> Iterator[None]:
    """Say what the time is for. Unless `shown`, the waits within this one are silent too."""
    with _LINE.during(_Task(what if shown else None)):
        yield


@contextlib.contextmanager
def progress_bar(total: int, shown: bool, done: int = 0) -> Iterator[Any]:
    """A bar on standard error, whether or not that is a terminal."""
    live = "ipykernel" in sys.modules or _on_terminal()
    with (
        _LINE.during(_Task(None, has_bar=shown)),
        tqdm(
            total=total,
            initial=done,
            unit=" replicates",
            unit_scale=True,
            delay=PATIENCE,
            mininterval=0.1 if live else 2,  # a log file keeps every update
            disable=not shown,
        ) as bar,
    ):
        yield bar
