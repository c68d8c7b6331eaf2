"""Telling living coordinators from dead ones."""

import fcntl
import secrets
import time
from collections.abc import Callable
from pathlib import Path

# A coordinator on another host that shows no sign of life for this long loses its studies.
LEASE_SECONDS = 30.0


class Presence:
    """A coordinator's id, and a file that it keeps locked for as long as it lives.

    Whoever shares its data directory sees its death at once, with no wait for the lease to end.
    """

    def __init__(self, data_dir: Path) -> None:
        self.owner = secrets.token_hex(8)
        self._path = _lock_path(data_dir, self.owner)
        self._path.parent.mkdir(exist_ok=True)
        self._file = self._path.open("w")
        fcntl.flock(self._file, fcntl.LOCK_EX)

    def close(self) -> None:
        self._path.unlink(missing_ok=True)
        self._file.close()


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
            with path.open() as file:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
                path.unlink()
        except OSError:
            return False
        return True


def _lock_path(data_dir: Path, owner: str) -> Path:
    return data_dir / "coordinators" / f"{owner}.lock"
