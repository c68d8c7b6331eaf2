"""Commands that submit, show and steer the studies of a coordinator."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from limen.cli import options
from limen.cli.external import settled
from limen.results.address import DEFAULT_SERVER

if TYPE_CHECKING:
    from limen.cli.connect import Connection
    from limen.results.documents import StudyResult

commands = typer.Typer()

_Execution = Annotated[
    str | None,
    Option(metavar="FIELDS", help="New fields of execution, such as '{timeout: 7200, cpus: 4}'."),
]


@commands.command()
def submit(
    study: options.StudyFile,
    server: Annotated[
        str, Option(envvar="LIMEN_SERVER", metavar="URL", help="The coordinator.")
    ] = DEFAULT_SERVER,
    wait: options.Wait = False,
    as_json: options.Json = False,
) -> None:
    """Send a study to a coordinator, and print its id."""
    from limen.study import Study

    loaded = Study.load(study)
    with connected(server, None) as connection:
        result = connection.client.submit(loaded)
        if wait or as_json:
            _show(connection, result, wait, as_json)
        else:
            typer.echo(result.id)


@commands.command("list")
def list_studies(
    server: options.Server = None, store: options.Store = None, as_json: options.Json = False
) -> None:
    """List the studies, newest first."""
    from limen.cli import display
    from limen.present import text

    with connected(server, store) as connection:
        results = list(connection.client.studies())
    if as_json:
        typer.echo(json.dumps({"items": [r.model_dump(mode="json") for r in results]}, indent=2))
    else:
        display.show(text.listing_lines(results))


@commands.command()
def status(
    study_id: options.StudyId,
    server: options.Server = None,
    store: options.Store = None,
    wait: options.Wait = False,
    as_json: options.Json = False,
) -> None:
    """Show where a study stands."""
    with connected(server, store, study_id) as connection:
        if wait and connection.private:
            raise typer.BadParameter(
                "needs a server; `limen resume` runs a stored study", param_hint="--wait"
            )
        _show(connection, connection.client.get(study_id), wait, as_json)


@commands.command()
def pause(
    study_id: options.StudyId,
    server: options.Server = None,
    store: options.Store = None,
    as_json: options.Json = False,
) -> None:
    """Start no more runs; those in flight finish."""
    with connected(server, store, study_id) as connection:
        _show(connection, connection.client.pause(study_id), False, as_json)


@commands.command()
def resume(
    study_id: options.StudyId,
    tolerance: Annotated[float | None, Option(help="A new stop.tolerance.")] = None,
    max_evaluations: Annotated[int | None, Option(help="A new stop.max_evaluations.")] = None,
    max_seconds: Annotated[float | None, Option(help="A new stop.max_seconds.")] = None,
    change: Annotated[float | None, Option(help="A new stop.change.")] = None,
    cost_tolerance: Annotated[float | None, Option(help="A new stop.cost_tolerance.")] = None,
    no_value: options.NoValue = None,
    outcomes: Annotated[
        list[str] | None,
        Option(
            "--outcome",
            metavar="RULE",
            help="Such as '{contains: diverged, means: failure}'. These replace all the study's.",
        ),
    ] = None,
    scatter: Annotated[
        str | None,
        Option(metavar="real|numerical|none|unknown", help="What differences between runs mean."),
    ] = None,
    given: options.Given = None,
    execution: _Execution = None,
    server: options.Server = None,
    store: options.Store = None,
    wait: options.Wait = False,
    as_json: options.Json = False,
) -> None:
    """Go on with a study, perhaps with new settings."""
    limits = {
        "tolerance": tolerance,
        "max_evaluations": max_evaluations,
        "max_seconds": max_seconds,
        "change": change,
        "cost_tolerance": cost_tolerance,
    }
    stop = {field: value for field, value in limits.items() if value is not None}
    changes: dict[str, Any] = {
        "stop": stop or None,
        "execution": execution and options.document(execution),
        "no_value": no_value,
        "scatter": scatter,
        "given": options.evidence(given),
        "outcomes": [options.document(rule) for rule in outcomes] if outcomes else None,
    }
    with connected(server, store, study_id) as connection:
        if not any(changes.values()) and connection.client.get(study_id).state == "finished":
            raise typer.BadParameter(
                "the study has finished; to continue it, give a smaller --tolerance "
                "or a larger --max-evaluations"
            )
        result = connection.client.resume(study_id, **changes)
        _show(connection, result, wait or connection.private, as_json)


@commands.command()
def retry(
    study_id: options.StudyId,
    execution: _Execution = None,
    server: options.Server = None,
    store: options.Store = None,
    wait: options.Wait = False,
    as_json: options.Json = False,
) -> None:
    """Run again the points that gave no value."""
    changes = options.document(execution) if execution else None
    with connected(server, store, study_id) as connection:
        result = connection.client.retry(study_id, changes)
        _show(connection, result, wait or connection.private, as_json)


@commands.command()
def correct(
    study_id: options.StudyId,
    run: Annotated[int, typer.Argument(metavar="RUN", min=1, help="The run's id.")],
    reason: Annotated[str, Option(metavar="TEXT", help="Why its result is wrong.")],
    outputs: Annotated[
        list[str] | None,
        Option(
            "--output",
            "--outputs",
            metavar="NAME=NUMBER",
            help="An output's right value. An array is [1, 2] or {a: 1, b: 2}.",
        ),
    ] = None,
    means: Annotated[
        str | None, Option(metavar="failure|safe", help="It has no number, but this side.")
    ] = None,
    exclude: Annotated[bool, Option("--exclude", help="Leave the run out.")] = False,
    repeat: Annotated[bool, Option("--repeat", help="Make the run again.")] = False,
    server: options.Server = None,
    store: options.Store = None,
    wait: options.Wait = False,
    as_json: options.Json = False,
) -> None:
    """Put a run's result right. The old one stays on record, and a finished study goes on."""
    values = _outputs(outputs or []) or None
    with connected(server, store, study_id) as connection:
        client = connection.client
        client.correct(
            study_id, run, reason, outputs=values, means=means, exclude=exclude, repeat=repeat
        )
        result = client.get(study_id)
        is_external = client.definition(study_id)["simulator"]["kind"] == "external"
        if connection.private and is_external:
            result = settled(client, study_id)
        elif connection.private:
            wait = result.state != "paused"
        _show(connection, result, wait, as_json)


@commands.command()
def cancel(
    study_id: options.StudyId,
    server: options.Server = None,
    store: options.Store = None,
    as_json: options.Json = False,
) -> None:
    """End a study and its runs for good."""
    with connected(server, store, study_id) as connection:
        _show(connection, connection.client.cancel(study_id), False, as_json)


@commands.command()
def delete(
    study_id: options.StudyId, server: options.Server = None, store: options.Store = None
) -> None:
    """Remove a study and all its results."""
    with connected(server, store, study_id) as connection:
        connection.client.delete(study_id)


@commands.command()
def verify(
    study_id: options.StudyId,
    evaluations: Annotated[int, Option("--evaluations", "-n", help="How many true runs.")] = 100,
    design: options.Design = None,
    server: options.Server = None,
    store: options.Store = None,
    as_json: options.Json = False,
) -> None:
    """Check a finished study's estimate with true runs."""
    with connected(server, store, study_id) as connection:
        started = connection.client.verify(study_id, evaluations, options.design(design))
        _show(connection, started, True, as_json)


@contextmanager
def connected(
    server: str | None, store: Path | None, study_id: str | None = None
) -> Iterator["Connection"]:
    from limen.cli.connect import connect

    with connect(server, store, study_id) as connection:
        yield connection


def _outputs(given: list[str]) -> dict[str, Any]:
    """Each is NAME=ARRAY, or NAME=NUMBER with perhaps more of those after commas."""
    from limen.files.array_cells import is_array_cell, read_array

    words, arrays = [], {}
    for text in given:
        name, _, value = (part.strip() for part in text.partition("="))
        if not is_array_cell(value):
            words += text.split(",")
            continue
        try:
            arrays[name] = read_array(value)
        except ValueError as error:
            raise typer.BadParameter(f"{name} {error}", param_hint="--output") from None
    return options.assignments(words, "--output") | arrays


def _show(connection: "Connection", result: "StudyResult", wait: bool, as_json: bool) -> None:
    from limen.cli import display, progress
    from limen.present import text

    if wait:
        with connection.guarding(result.id):
            progress.conclude(progress.follow(connection.client, result.id), as_json)
    else:
        display.show_document(result, text.result_lines(result), as_json)
