"""All that a run prints, in bounded memory: its tail, and which of some phrases it holds."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path

from limen_simulators.logs import STDERR, STDOUT, file_tail
from limen_workers.messages import LOG_TAIL_CHARACTERS

# A log that no output is read from is cut to its end at this size, so it cannot fill the disk.
MAX_LOG_BYTES = 64 * 2**20
_KEPT_LOG_BYTES = 2**20
_BLOCK_BYTES = 2**20
# UTF-8 and UTF-16 both take up to four for a character.
_BYTES_PER_CHARACTER = 4
_DRAIN_SECONDS = 2


def phrases_in(text: str, phrases: Iterable[str]) -> tuple[str, ...]:
    """Those that `text` holds, in any letter case."""
    folded = text.casefold()
    return tuple(phrase for phrase in phrases if phrase.casefold() in folded)


class Transcript:
    """Follows a run's own output through `pipe`, and a command's logs in `folder`."""

    def __init__(self, pipe: int, folder: Path, phrases: Iterable[str]) -> None:
        self.found: set[str] = set()
        self._phrases = set(phrases)
        self._overlap = _BYTES_PER_CHARACTER * max(map(len, self._phrases), default=1)
        self._offsets = {folder / name: 0 for name in (STDOUT, STDERR)}
        self._printed = b""
        self._reader = threading.Thread(target=self._read_pipe, args=(pipe,), daemon=True)
        self._reader.start()

    def shorten(
        self, names: Iterable[str], held: Callable[[], AbstractContextManager[None]]
    ) -> None:
        """Cut these logs if they are long. Within `held`, the run writes nothing."""
        for log in [log for log in self._offsets if log.name in names]:
            # A network disk may fail for a moment, and that is no reason to end a run.
            with suppress(OSError):
                if log.stat().st_size > MAX_LOG_BYTES:
                    with held() if self._sought() else nullcontext():
                        self._read_log(log)
                        log.write_bytes(file_tail(log, _KEPT_LOG_BYTES))
                    self._offsets[log] = 0

    def close(self) -> str:
        """Once the run's processes are gone: read the rest, and give the tail of the pipe."""
        self._reader.join(_DRAIN_SECONDS)
        for log in self._offsets:
            with suppress(OSError):
                self._read_log(log)
        return self._printed[-LOG_TAIL_CHARACTERS:].decode(errors="replace")

    def _sought(self) -> set[str]:
        return self._phrases - self.found

    def _read_pipe(self, pipe: int) -> None:
        while block := os.read(pipe, _BLOCK_BYTES):
            self._search(self._printed[-self._overlap :] + block)
            self._printed = (self._printed + block)[-max(LOG_TAIL_CHARACTERS, self._overlap) :]

    def _read_log(self, log: Path) -> None:
        with log.open("rb") as file:
            file.seek(self._offsets[log])
            before = b""
            while self._sought() and (block := file.read(_BLOCK_BYTES)):
                self._search(before + block)
                before = block[-self._overlap :]

    def _search(self, block: bytes) -> None:
        for text in _readings(block) if self._sought() else ():
            self.found.update(phrases_in(text, self._sought()))


def _readings(block: bytes) -> Iterator[str]:
    """Solvers print UTF-8, Windows-1252 or UTF-16, and do not say which."""
    block = block.replace(b"\0", b"")
    yield block.decode(errors="replace")
    if not block.isascii():
        yield block.decode("cp1252", errors="replace")
