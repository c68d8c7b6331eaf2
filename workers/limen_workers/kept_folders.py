"""Holding the folders of failed runs to a limit on their space.

Each has an empty file in `.kept`, whose name gives the folder and its size. Only those are ever
removed, so nothing else under the same root is at risk.
"""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from limen_workers.disk import size_of
from limen_workers.environment import bytes_in

VARIABLE = "LIMEN_FAILED_RUNS_SPACE"
_DEFAULT_BYTES, _DEFAULT_SHARE_OF_DISK = 10 * 10**9, 0.1


def keep(root: Path, folder: Path) -> None:
    """Keep `root/STUDY/RUN`, and remove the oldest kept folders while they take too much."""
    # A folder that cannot be listed only stays longer.
    with suppress(OSError):
        if folder.is_dir():
            (root / ".kept").mkdir(exist_ok=True)
            name = f"{folder.parent.name}.{folder.name}"
            for earlier in (root / ".kept").glob(f"{name}.*"):
                earlier.unlink(missing_ok=True)
            (root / ".kept" / f"{name}.{size_of(folder)}").touch()
            _trim(root)


def _trim(root: Path) -> None:
    limit, entries = _limit(root), list((root / ".kept").glob("*.*-*.[0-9]*"))
    if sum(map(_size, entries)) <= limit:
        return
    room = limit
    for entry in sorted(entries, key=_age, reverse=True):
        folder = root.joinpath(*entry.name.split(".")[:2])
        # One that is too large by itself displaces no other.
        if folder.is_dir() and _size(entry) <= limit:
            room -= _size(entry)
            if room >= 0:
                continue
        shutil.rmtree(folder, ignore_errors=True)
        entry.unlink(missing_ok=True)


def _limit(root: Path) -> float:
    with suppress(KeyError, ValueError):
        return bytes_in(os.environ[VARIABLE])
    return min(_DEFAULT_BYTES, _DEFAULT_SHARE_OF_DISK * shutil.disk_usage(root).total)


def _size(entry: Path) -> int:
    return int(entry.suffix[1:])


def _age(entry: Path) -> int:
    with suppress(OSError):
        return entry.stat().st_mtime_ns
    return 0
