"""Commands that put a study, or a whole store, in one file, and take it back."""

import os
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument

from limen.cli import options
from limen.cli.studies import connected
from limen.coordinator.settings import SetupError
from limen.results.address import DEFAULT_SERVER

if TYPE_CHECKING:
    from limen.results.documents import StudyResult

commands = typer.Typer()

_Given = Annotated[Path, Argument(metavar="FILE", exists=True, dir_okay=False)]


@commands.command()
def archive(
    study_id: options.StudyId,
    output: Annotated[
        Path | None,
        options.output_file("Write to this file [default: ID.limen]."),
    ] = None,
    server: options.Server = None,
    store: options.Store = None,
) -> None:
    """Write a study, whole, to one file."""
    with connected(server, store, study_id) as connection:
        client = connection.client
        written = client.archive(study_id, output or f"{client.get(study_id).id}.limen")
    typer.echo(f"Wrote {written}", err=True)


@commands.command("import")
def import_archive(
    file: _Given,
    server: options.Server = None,
    data_dir: options.StoreDir = None,
    database: options.StoreDatabase = None,
    as_json: options.Json = False,
) -> None:
    """Take the study of an archive, and print its id. None of its code is ever run."""
    from limen.client import Client

    if not (data_dir or database) and (server := server or _default_server()):
        with Client(server) as client:
            result = client.import_archive(file)
    else:
        result = _import_here(file, data_dir, database)
    typer.echo(result.model_dump_json(indent=2) if as_json else result.id)


@commands.command()
def backup(
    file: Annotated[Path, Argument(metavar="FILE", dir_okay=False, callback=options.replaceable)],
    data_dir: options.StoreDir = None,
    database: options.StoreDatabase = None,
) -> None:
    """Copy the whole store to one file, even while it is in use."""
    from limen.cli.store import locate, refusals
    from limen.store.backup import back_up
    from limen.store.database import Database, default_url

    folder, url = locate(data_dir, database)
    with refusals(), closing(Database(url or default_url(folder))) as source:
        if source.file and not source.file.is_file():
            raise SetupError(f"{source.file.parent} holds no store; give --data-dir or --database")
        count = back_up(source, file)
    typer.echo(f"Studies backed up to {file}: {count}", err=True)


@commands.command()
def restore(
    file: _Given, data_dir: options.StoreDir = None, database: options.StoreDatabase = None
) -> None:
    """Replace the whole store with a backup. What it held is kept in the data directory."""
    from limen.cli.store import locate, refusals
    from limen.store import backup
    from limen.store.database import default_url

    folder, url = locate(data_dir, database)
    with refusals():
        count, kept = backup.restore(file, url or default_url(folder), folder)
    typer.echo(f"Studies restored from {file}: {count}", err=True)
    if kept:
        typer.echo(f"What the store held before is in {kept}", err=True)


def _default_server() -> str | None:
    """The coordinator at the default address, if one answers and no store is named."""
    from limen.client import Client, ServerError

    if os.environ.get("LIMEN_DATABASE"):
        return None
    try:
        with Client(DEFAULT_SERVER) as client:
            client.cluster()
    except ServerError as error:
        if error.status != 401:
            return None
    return DEFAULT_SERVER


def _import_here(file: Path, data_dir: Path | None, url: str | None) -> "StudyResult":
    from limen.archive.importing import import_study
    from limen.archive.reading import read_archive
    from limen.cli.store import opened
    from limen.store import queries

    contents = read_archive(file)
    with opened(data_dir, url, create=True) as database:
        return queries.result(database, import_study(database, contents))
