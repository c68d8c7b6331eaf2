"""Showing a study as it goes: one line in a notebook, and a line for each round in a terminal."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from html import escape
from importlib import import_module
from typing import Any

from limen.present import text
from limen.results.documents import ENDED, HOLD_UPS, StudyResult
from limen_syntax.documents import printable

Watcher = Callable[[StudyResult], object]

# A notebook keeps every update in its message queue, so they are spaced out.
_REDRAW_SECONDS = 0.25


@contextmanager
def watching(progress: Watcher | bool | None) -> Iterator[Watcher]:
    """The caller's own function, or else a display wherever a person would see it."""
    if callable(progress):
        yield progress
    elif progress is not False and _in_notebook():
        yield _Cell().show
    elif progress or (progress is None and sys.stderr and sys.stderr.isatty()):
        lines = _Lines()
        try:
            yield lines.show
        finally:
            lines.clear()
    else:
        yield lambda _: None


def _in_notebook() -> bool:
    ipython: Any = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


def _done(result: StudyResult) -> int:
    return result.evaluations.succeeded + result.evaluations.failed


def _status(result: StudyResult) -> str:
    if result.state not in ENDED and result.stop_reason and (check := result.verification_progress):
        return f"verifying: {check.finished} of {check.requested} runs"
    pf = f"Pf = {text.probability(result.estimate)}" if result.estimate else "no estimate yet"
    return f"{text.state(result)}; runs: {text.runs(result)}; {pf}"


def _hold_ups(result: StudyResult) -> list[str]:
    return [warning.message for warning in result.warnings if warning.code in HOLD_UPS]


def _heading(result: StudyResult) -> str:
    """Of the study as it is first seen."""
    if done := _done(result):
        return f"Study {result.id}, resumed after {done} runs"
    return f"Study {result.id}"


class _Cell:
    """A bar and a line that replace themselves. They need no widget, and are saved as they end."""

    def __init__(self) -> None:
        self._handle: Any = None
        self._heading, self._shown, self._when = "", "", 0.0

    def show(self, result: StudyResult) -> None:
        if time.monotonic() - self._when < _REDRAW_SECONDS and result.state not in ENDED:
            return
        self._heading = self._heading or _heading(result)
        line = " ".join([f"{self._heading}: {_status(result)}.", *_hold_ups(result)])
        if line == self._shown:
            return
        self._shown, self._when = line, time.monotonic()
        most = text.spent(result) if result.state == "finished" else result.max_evaluations
        bar = f'<progress value="{text.spent(result)}" max="{most}"></progress>'
        forms = {"text/plain": line, "text/html": f"<div>{bar} {escape(line)}</div>"}
        if self._handle:
            self._handle.update(forms, raw=True)
        else:
            self._handle = import_module("IPython.display").display(
                forms, raw=True, display_id=True
            )


class _Lines:
    """Plain lines, which do not fight with what a function or a debugger prints."""

    def __init__(self) -> None:
        self._said: set[str] = set()
        self._round: int | None = None
        self._counter = ""

    def show(self, result: StudyResult) -> None:
        news = [_heading(result)] if self._round is None else []
        if result.rounds > (self._round or 0):
            news.append(f"round {result.rounds:>2}  {_status(result).partition('; ')[2]}")
            self._said.clear()
        self._round = result.rounds
        news += [message for message in _hold_ups(result) if message not in self._said]
        self._said.update(news)
        for line in news:
            self.clear()
            print(printable(line), file=sys.stderr)
        if sys.stderr.isatty() and (counter := f"{_done(result)} runs done") != self._counter:
            self._counter = counter
            print(counter, end="\r", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._counter:
            print(" " * len(self._counter), end="\r", file=sys.stderr, flush=True)
            self._counter = ""
