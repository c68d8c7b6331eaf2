"""Commands for a coordinator's users, and for the record of what they did."""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Protocol

import typer
from typer import Argument, Option

from limen.cli import options
from limen.cli.studies import connected

if TYPE_CHECKING:
    from pydantic import BaseModel

    from limen.results.team import NewUser, User
    from limen.store.database import Database

commands = typer.Typer()
user = typer.Typer(no_args_is_help=True, help="Add, list and remove a coordinator's users.")
commands.add_typer(user, name="user")

_Name = Annotated[str, Argument(metavar="NAME")]
_Server = Annotated[
    str | None, Option(metavar="URL", help="A coordinator; LIMEN_TOKEN must be an admin's.")
]


class _UserList(Protocol):
    def users(self) -> list["User"]: ...

    def add_user(self, name: str, role: str) -> "NewUser": ...

    def remove_user(self, name: str) -> None: ...


@user.command()
def add(
    name: _Name,
    role: Annotated[str, Option(metavar="viewer|engineer|admin")] = "engineer",
    data_dir: options.StoreDir = None,
    database: options.StoreDatabase = None,
    server: _Server = None,
) -> None:
    """Add a user, and print the token. It is never shown again."""
    with _user_list(data_dir, database, server, create=True) as users:
        typer.echo(users.add_user(name, role).token)


@user.command("list")
def list_users(
    data_dir: options.StoreDir = None,
    database: options.StoreDatabase = None,
    server: _Server = None,
    as_json: options.Json = False,
) -> None:
    """List the users and their roles."""
    with _user_list(data_dir, database, server) as users:
        found = users.users()
    rows = [(each.name, each.role, f"{each.created_at:%Y-%m-%d}") for each in found]
    _show(found, [("name", "role", "added"), *rows], as_json)


@user.command()
def remove(
    name: _Name,
    data_dir: options.StoreDir = None,
    database: options.StoreDatabase = None,
    server: _Server = None,
) -> None:
    """Void a user's token. The user's studies and events stay."""
    with _user_list(data_dir, database, server) as users:
        users.remove_user(name)


@commands.command()
def events(
    study_id: Annotated[
        str | None, Argument(metavar="[ID]", help="A study [default: all, for an admin].")
    ] = None,
    server: options.Server = None,
    store: options.Store = None,
    as_json: options.Json = False,
) -> None:
    """Show who did what, and when."""
    with connected(server, store, study_id) as connection:
        found = connection.client.events(study_id)
    rows = [
        (f"{each.at:%Y-%m-%d %H:%M:%S}", each.user or "-", each.action, each.study or "-")
        for each in found
    ]
    detailed = [(*row, each.detail) for row, each in zip(rows, found, strict=True)]
    _show(found, [("UTC", "user", "action", "study", "detail"), *detailed], as_json)


class _StoredUsers:
    """The verbs of a `Client`, on a store that this process has open."""

    def __init__(self, database: "Database") -> None:
        from limen.store import users

        self._database, self._users = database, users

    def users(self) -> list["User"]:
        return self._users.all_users(self._database)

    def add_user(self, name: str, role: str) -> "NewUser":
        return self._users.add_user(self._database, name, role)

    def remove_user(self, name: str) -> None:
        self._users.remove_user(self._database, name)


@contextmanager
def _user_list(
    data_dir: Path | None, url: str | None, server: str | None, *, create: bool = False
) -> Iterator[_UserList]:
    if not (data_dir or url):
        server = server or os.environ.get("LIMEN_SERVER")
    elif server:
        raise typer.BadParameter("cannot go with --data-dir or --database", param_hint="--server")
    if server:
        from limen.client import Client

        with Client(server) as client:
            yield client
    else:
        from limen.cli.store import opened

        with opened(data_dir, url, create=create) as database:
            yield _StoredUsers(database)


def _show(items: Sequence["BaseModel"], rows: Sequence[Sequence[str]], as_json: bool) -> None:
    from limen.cli import display
    from limen.present import text

    if as_json:
        documents = [item.model_dump(mode="json") for item in items]
        typer.echo(json.dumps({"items": documents}, indent=2))
    else:
        display.show(text.table(rows))
