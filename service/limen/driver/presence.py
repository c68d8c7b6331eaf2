"""Telling living coordinators from dead ones."""

import os
import secrets
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from limen.store import leases, migrations, room
from limen.store.database import Database, default_file, default_url, file_url
from limen.store.errors import StoreDamagedError, StoreError, StoreUnavailableError
from limen_workers import system

# A coordinator on another host that shows no sign of life for this long loses its studies.
LEASE_SECONDS = 30.0
_TOUCH_SECONDS, _WATCH_SECONDS = 1.0, 3.0
# A file that was last touched so long ago is a dead coordinator's, however wrong the clocks are.
_SKEW_SECONDS = 600.0


class Presence:
    """A coordinator's id, and a file that it keeps locked for as long as it lives.

    Whoever shares its data directory sees its death at once, with no wait for the lease to end.
    """

    def __init__(self, data_dir: Path) -> None:
        self.owner = secrets.token_hex(8)
        self._path = _lock_path(data_dir, self.owner)
        self._path.parent.mkdir(exist_ok=True)
        # Another coordinator may be testing the lock this moment.
        while not (file := system.try_lock_if_any(self._path)):
            time.sleep(_TOUCH_SECONDS / 100)
        self._file = file
        self._closed = threading.Event()
        try:
            os.write(file.fileno(), socket.gethostname().encode())
        except OSError:
            self.close()
            raise
        threading.Thread(target=self._show_life, name="presence", daemon=True).start()

    def other_host(self) -> str | None:
        """A host that has a living coordinator on this data directory, if there is another."""
        before = self._foreign()
        # Locks may not reach across a network disk, so a file that is not locked is watched.
        deadline = time.monotonic() + _WATCH_SECONDS
        while any(time.time() - touched < _SKEW_SECONDS for _, touched in before.values()):
            for path, (host, touched) in self._foreign().items():
                if _is_locked(path) or touched != before.get(path, (host, touched))[1]:
                    return host
            if time.monotonic() > deadline:
                break
            time.sleep(_TOUCH_SECONDS / 4)
        return next((host for path, (host, _) in before.items() if _is_locked(path)), None)

    def close(self) -> None:
        self._closed.set()
        self._path.unlink(missing_ok=True)
        self._file.close()

    def _foreign(self) -> dict[Path, tuple[str, float]]:
        found = {}
        for path in self._path.parent.glob("*.lock"):
            # Only opening a file makes a network disk look at it anew.
            with suppress(OSError), path.open() as file:
                if (host := file.read()) not in ("", socket.gethostname()):
                    found[path] = host, os.fstat(file.fileno()).st_mtime
        return found

    def _show_life(self) -> None:
        while not self._closed.wait(_TOUCH_SECONDS):
            with suppress(OSError):
                os.utime(self._path)


@contextmanager
def open_store(data_dir: Path, url: str | None = None) -> Iterator[tuple[Database, str]]:
    """The store, brought up to date, and the name under which this process may own studies.

    Where SQLite cannot write, a copy stands in that can only be read.
    """
    with ExitStack() as stack:
        yield _open_somehow(stack, data_dir, url)


def _open_somehow(stack: ExitStack, data_dir: Path, url: str | None) -> tuple[Database, str]:
    file = default_file(data_dir)
    while True:
        try:
            return stack.enter_context(_opened(data_dir, url))
        except (OSError, StoreUnavailableError) as error:
            is_busy = "is locked" in str(error)
            if url or is_busy or isinstance(error, StoreDamagedError) or not file.is_file():
                raise
            if not (room.lacks_room(file) and room.release_reserve(file)):
                cause = "its disk is full" if room.lacks_room(file) else str(error)
                break
    copy = stack.enter_context(closing(Database(file_url(stack.enter_context(room.copy_of(file))))))
    migrations.upgrade(copy)
    copy.refusal = f"{data_dir} could only be opened for reading: {cause}"
    return copy, "reader"


@contextmanager
def _opened(data_dir: Path, url: str | None) -> Iterator[tuple[Database, str]]:
    # Whoever can write to the store can have code run, so it is the owner's alone.
    data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    database = Database(url or default_url(data_dir))
    with closing(database), closing(Presence(data_dir)) as presence:
        if database.file and (host := presence.other_host()):
            raise StoreError(
                f"{data_dir} is in use on {host}, and SQLite serves one host at a time; "
                "give another --data-dir, or reach that coordinator with --server"
            )
        migrations.upgrade(database)
        leases.beat(database, presence.owner)
        if database.file:
            room.keep_reserve(database.file)
        try:
            yield database, presence.owner
        finally:
            # Without the database, the lease runs out by itself.
            with suppress(StoreError):
                leases.evict(database, presence.owner)


class Obituaries:
    """Watches the other coordinators' heartbeats, by this host's clock alone."""

    def __init__(self, data_dir: Path, clock: Callable[[], float] = time.monotonic) -> None:
        self._data_dir = data_dir
        self._clock = clock
        self._first_seen: dict[tuple[str, int], float] = {}

    def dead_among(self, heartbeats: dict[str, int]) -> list[str]:
        now = self._clock()
        self._first_seen = {beat: self._first_seen.get(beat, now) for beat in heartbeats.items()}
        return [
            owner
            for (owner, _), since in self._first_seen.items()
            if self._left_its_lock(owner) or now - since > LEASE_SECONDS
        ]

    def forget(self) -> None:
        """Start counting anew: while the database was away, nobody could show a sign of life."""
        self._first_seen = {}

    def _left_its_lock(self, owner: str) -> bool:
        path = _lock_path(self._data_dir, owner)
        try:
            # Another host's lock may not show here, but its touches do.
            foreign = path.read_text() not in ("", socket.gethostname())
            is_fresh = time.time() - path.stat().st_mtime < LEASE_SECONDS
            if system.is_locked(path) or (foreign and is_fresh):
                return False
            path.unlink()
        except OSError:
            return False
        return True


def _is_locked(path: Path) -> bool:
    with suppress(OSError):
        return system.is_locked(path)
    return False


def _lock_path(data_dir: Path, owner: str) -> Path:
    return data_dir / "coordinators" / f"{owner}.lock"
