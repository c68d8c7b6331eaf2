"""Telling when a disk, and not its point, is why a run ended as it did."""

import os
import re
import shutil
import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from limen_workers.messages import Outcome

# With less room than this, a disk counts as full.
_LEAST_FREE_BYTES = 1 << 18
_SAMPLE_SECONDS = 0.02
# A write may have failed this long before a sample found the disk full.
_LAG_NANOSECONDS = 100_000_000
# What Linux, macOS and Windows call these errors, which most programs pass on.
_COMPLAINT = re.compile(
    "no space left on device|dis[ck] quota exceeded|not enough space on the disk"
    "|input/output error|stale (nfs )?file handle",
    re.IGNORECASE,
)
# A point fails after so many faults in which its own files filled the disk, or so many of any kind.
_MOST_OWN_FAULTS, _MOST_FAULTS = 3, 10
PAUSE_SECONDS = 1.0
"""Before a run that met a fault of its disk starts again."""


def disk_complaint(text: str) -> str | None:
    """The words in which the text blames a disk, if it does."""
    found = _COMPLAINT.search(text)
    return found[0] if found else None


def is_full(folder: Path) -> bool:
    with suppress(OSError):
        return shutil.disk_usage(folder).free < _LEAST_FREE_BYTES
    return False


def size_of(folder: Path) -> int:
    return sum(each.st_size for each in _files_in(folder))


class DiskWatch:
    """Follows the room on a run's disk while the run goes.

    Args:
        folder: The run's own.
        marker: A file that any run of this disk touches when it finds the disk full. A disk may be
            full for too short a time for every run's samples to see it.
    """

    def __init__(self, folder: Path, marker: Path) -> None:
        self._folder, self._marker = folder, marker
        self._room = shutil.disk_usage(folder).free
        with suppress(OSError):
            marker.open("a").close()
        self._marked_before = self._marked_at()
        self._full_since: int | None = None
        self._was_full = self._wrote_while_full = False
        self._own_bytes = 0
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._closed.set()
        self._thread.join()
        self._sample()
        self._note_writes()

    def fault(self, outcome: Outcome, log: str) -> Outcome | None:
        """What takes the outcome's place, if the disk may have had a part in it.

        A run that seems to have succeeded may have, too: many programs ignore a failed write, and
        a file that was cut short can give a wrong number.
        """
        has_trouble = bool(outcome.error or outcome.unread)
        words = disk_complaint(f"{outcome.error} {outcome.raised} {log}") if has_trouble else None
        was_full = self._was_full or self._marked_at() != self._marked_before
        if not (words or self._wrote_while_full or (has_trouble and was_full)):
            return None
        if words:
            self._mark()
        is_own = 2 * max(self._own_bytes, size_of(self._folder)) > self._room
        if is_own:
            error = f"its files do not fit in the {self._room / 1e6:,.0f} MB that its disk has free"
        elif was_full:
            error = f"the disk of {self._folder.parent} was full"
        else:
            error = f"its disk failed it: {words}"
        return Outcome(error=error, cause="disk", permanent=is_own)

    def _watch(self) -> None:
        while not self._closed.wait(_SAMPLE_SECONDS):
            self._sample()

    def _sample(self) -> None:
        if not is_full(self._folder):
            self._note_writes()
        elif self._full_since is None:
            self._mark()
            # By the disk's own clock, which may be another host's.
            self._was_full, self._full_since = True, self._marked_at() - _LAG_NANOSECONDS
            self._own_bytes = max(self._own_bytes, size_of(self._folder))

    def _note_writes(self) -> None:
        since, self._full_since = self._full_since, None
        if since is not None and any(each.st_mtime_ns >= since for each in _files_in(self._folder)):
            self._wrote_while_full = True

    def _mark(self) -> None:
        with suppress(OSError):
            os.utime(self._marker)

    def _marked_at(self) -> int:
        with suppress(OSError):
            return self._marker.stat().st_mtime_ns
        return 0


@dataclass
class DiskFaults:
    """Those that one point has met. It is repeated at no cost, but not without end."""

    count: int = 0
    own: int = 0

    def is_too_many(self, fault: Outcome) -> bool:
        """Count one more, and say whether the point is now to fail."""
        self.count += 1
        if fault.permanent:
            self.own += 1
        return self.own >= _MOST_OWN_FAULTS or self.count >= _MOST_FAULTS


def _files_in(folder: Path) -> Iterator[os.stat_result]:
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(OSError):
                yield Path(parent, name).lstat()
