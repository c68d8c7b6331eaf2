"""Following a study on standard error: a live line on a terminal, plain lines in a pipe."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from limen.cli import display
from limen.cli.exits import FAILED
from limen.client import Client, ServerError
from limen.present import text, wording
from limen.results.documents import ENDED, HOLD_UPS, StudyResult
from limen_syntax.documents import printable

Watcher = Callable[[StudyResult], None]


def follow(client: Client, study_id: str) -> StudyResult:
    with (_live if sys.stderr.isatty() else _plain)(client) as watch:
        return client.wait(study_id, progress=watch)


def conclude(result: StudyResult, as_json: bool) -> None:
    """Print the result, and exit with the status that it calls for."""
    display.show_document(result, text.result_lines(result), as_json)
    if result.state in ("failed", "cancelled"):
        if as_json:
            display.show(f"{result.state}: {result.error or result.id}".splitlines(), err=True)
        raise typer.Exit(FAILED)


@contextmanager
def _plain(client: Client) -> Iterator[Watcher]:
    yield _Journal(client, lambda line: display.show([line], err=True)).note


@contextmanager
def _live(client: Client) -> Iterator[Watcher]:
    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    journal = _Journal(client, lambda line: console.print(printable(line)))
    label = TextColumn("{task.description}", markup=False)
    columns = SpinnerColumn(), BarColumn(bar_width=20), label, TimeElapsedColumn()
    with Progress(*columns, console=console, transient=True) as progress:
        task = progress.add_task("starting", total=None)

        def watch(result: StudyResult) -> None:
            journal.note(result)
            done, total, activity = _activity(result)
            progress.update(task, completed=done, total=total, description=activity)

        yield watch


def _activity(result: StudyResult) -> tuple[float, int, str]:
    counts, check = result.evaluations, result.verification_progress
    if result.stop_reason and check:
        return check.finished, check.requested, f"verifying: {check.finished} of {check.requested}"
    activity = f"{result.state}: {text.runs(result)}; {counts.running} on workers"
    activity += f"; checking {result.checking}" if result.checking else ""
    activity += f"; {needed}" if (needed := wording.runs_to_come(result.model_dump())) else ""
    return text.spent(result), result.max_evaluations, activity


class _Journal:
    """Says each new round and, once in a round, a pause or what holds the study up."""

    def __init__(self, client: Client, say: Callable[[str], None]) -> None:
        self._client, self._say = client, say
        self._round = 0
        self._said: set[str] = set()

    def note(self, result: StudyResult) -> None:
        if result.rounds > self._round:
            # If the coordinator is away just now, the next poll catches up.
            with suppress(ServerError):
                self._note_rounds(result)
        notices = [warning.message for warning in result.warnings if warning.code in HOLD_UPS]
        if result.checking and result.state == "running":
            notices += wording.remarks(result.model_dump())[:1]
        if result.state == "paused":
            notices.append(f"The study is paused; `limen resume {result.id}` goes on with it.")
        elif result.stop_reason and result.state not in ENDED:
            notices.append("Verifying with true runs.")
        for notice in notices:
            if notice not in self._said:
                self._say(notice)
                self._said.add(notice)

    def _note_rounds(self, result: StudyResult) -> None:
        for item in self._client.rounds(result.id, after=self._round):
            self._round = item.round
            self._said.clear()
            news = "" if result.curve else f"Pf = {text.probability(item.estimate)}"
            if item.estimate and (item.estimate.runs_needed or 0) > item.evaluations:
                news += f"; needs about {item.estimate.runs_needed:,} runs"
            # Each round has added one point to the path.
            if 0 <= (back := result.rounds - item.round) < len(result.design_path):
                best = result.design_path[-1 - back]
                news = f"cost {text.number(best.cost)} at {text.point_text(best.design)}"
            self._say(f"round {item.round:>2}  {item.evaluations:>3} runs  {news}".rstrip())
