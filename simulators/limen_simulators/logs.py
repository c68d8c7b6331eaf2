"""What a run printed."""

import os
from pathlib import Path

STDOUT, STDERR = "stdout.log", "stderr.log"
# Some fifty lines of each stream: enough for a traceback or a solver's last words.
TAIL_BYTES = 4_000


def log_tail(folder: Path) -> str:
    """The end of the standard output and error that a command left in its run's folder."""
    tails = (file_tail(folder / name).decode(errors="replace") for name in (STDOUT, STDERR))
    return "\n".join(tail.rstrip() for tail in tails if tail.strip()).replace("\0", "")


def file_tail(path: Path, size: int = TAIL_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - size))
            return file.read(size)
    except OSError:
        return b""
