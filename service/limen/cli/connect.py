"""Finding the coordinator that a command should talk to."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path

import typer

from limen.client import Client, ServerError
from limen.client.served import ServedStudy
from limen.coordinator.settings import DEFAULT_DATA_DIR, SetupError
from limen.driver.imports import frozen_imports
from limen.present.view import StudyView
from limen.results.address import DEFAULT_SERVER


@dataclass(frozen=True)
class Connection:
    """A `private` coordinator ends with the command, so the command must wait for any runs."""

    client: Client
    private: bool

    def guarding(self, study_id: str) -> AbstractContextManager[None]:
        """While waiting for a study: Ctrl-C pauses it, if this command is what drives it."""
        if not self.private:
            return nullcontext()
        from limen.cli.session import paused_on_interrupt

        return paused_on_interrupt(self.client, study_id)


@contextmanager
def connect(
    server: str | None, data_dir: Path | None, study_id: str | None
) -> Iterator[Connection]:
    """`data_dir`, else `server`, else the default server, else what `limen run` left here."""
    if not (server or data_dir):
        data_dir = _default_store(study_id)
    if data_dir:
        with _open(data_dir) as client:
            yield Connection(client, private=True)
    else:
        with Client(server or DEFAULT_SERVER) as client:
            yield Connection(client, private=False)


@contextmanager
def asking(server: str | None, data_dir: Path | None, study_id: str) -> Iterator[StudyView]:
    """Found as by `connect`. A question starts no run, so a store needs no coordinator for it."""
    if not (server or data_dir):
        data_dir = _default_store(study_id)
    if data_dir:
        _require_store(data_dir)
        with frozen_imports():
            from limen.cli.stored import stored_study

        with stored_study(data_dir, study_id) as study:
            yield study
    else:
        yield ServedStudy(server or DEFAULT_SERVER, study_id)


def has_store(data_dir: Path) -> bool:
    return (data_dir / "limen.db").is_file()


def _default_store(study_id: str | None) -> Path | None:
    """This folder's store, unless the default server is there and has the study."""
    store = Path(os.environ.get("LIMEN_DATA_DIR") or DEFAULT_DATA_DIR)
    try:
        with Client(DEFAULT_SERVER) as client:
            _ = client.get(study_id) if study_id else client.cluster()
    except ServerError as error:
        if has_store(store) and error.status != 401:
            return store
        if error.status is None:
            raise ServerError(
                f"{error}\n{store.absolute()} holds no studies either; go to the folder where "
                "`limen run` ran, or give --data-dir or --server"
            ) from None
    if has_store(store) and not study_id:
        source = f"The studies at {DEFAULT_SERVER}; `--data-dir {store}` lists this folder's."
        typer.echo(source, err=True)
    return None


def _require_store(data_dir: Path) -> None:
    if not has_store(data_dir):
        raise SetupError(f"{data_dir} holds no studies")


@contextmanager
def _open(data_dir: Path) -> Iterator[Client]:
    _require_store(data_dir)
    with frozen_imports():
        from limen.cli.session import private_coordinator, private_settings
        from limen.coordinator.registry import Registry

    settings = private_settings(data_dir, ray_address=os.environ.get("LIMEN_RAY_ADDRESS") or None)
    with private_coordinator(settings, Registry(), eager=False) as client:
        yield client
