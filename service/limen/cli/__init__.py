"""The `limen` command. Each command imports what it needs when it runs, so help is quick."""

import signal
import sys
from types import FrameType
from typing import Annotated, NoReturn

import typer

from limen.cli import analysis, external, keeping, local, studies, team
from limen.cli.exits import INTERRUPTED, exit_status_of

app = typer.Typer(
    name="limen",
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for module in (local, studies, analysis, external, keeping, team):
    app.add_typer(module.commands)


def _show_version(asked: bool) -> None:
    if asked:
        from limen.results.version import VERSION

        typer.echo(f"limen {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Estimate the failure probability of an expensive simulator from a few dozen runs."""


def main() -> None:
    for number in _stop_signals():
        signal.signal(number, _interrupt)
    try:
        app(prog_name="limen")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except Exception as error:
        if (status := exit_status_of(error)) is None:
            raise
        for line in str(error).splitlines():
            typer.echo(f"error: {line}", err=True)
        sys.exit(status)


def _stop_signals() -> list[signal.Signals]:
    # Windows has no SIGHUP, and nohup ignores it.
    hang_up = getattr(signal, "SIGHUP", None)
    heeded = [hang_up] if hang_up and signal.getsignal(hang_up) != signal.SIG_IGN else []
    return [signal.SIGINT, signal.SIGTERM, *heeded]


def _interrupt(number: int, frame: FrameType | None) -> NoReturn:
    # Cleaning up takes a moment, and a second Ctrl-C must not cut it short.
    for other in _stop_signals():
        signal.signal(other, lambda *_: None)
    raise KeyboardInterrupt
