"""Sparing a batch system the jobs that would only fail before their runs."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from limen_workers.messages import GivenUpError

# So many jobs are submitted before any has shown that a run can start.
_FIRST_JOBS = 12
# Seconds before each further try. When the last one fails too, the study stops.
_PAUSES = (15, 45, 135, 405, 1215, 3600)


class Backoff:
    """One study's. After a fault, one job at a time is tried, until a run starts.

    Attributes:
        fault: Why the latest job ended before its run, unless a run has started since.
    """

    def __init__(self) -> None:
        self.fault: str | None = None
        self._proven = False
        self._failed_tries = 0
        self._not_before = 0.0
        self._jobs = self._running = 0
        self._changed = asyncio.Event()

    @property
    def given_up(self) -> bool:
        """Never while a job is left, since stopping the study would end its run."""
        return self._failed_tries > len(_PAUSES) and not self._jobs

    @asynccontextmanager
    async def turn(self, *, submitted: bool) -> AsyncIterator["Try"]:
        """Wait until another job may be submitted. The block lasts as long as that job."""
        while not submitted and (seconds := self._wait()) != 0:
            if self.given_up:
                raise GivenUpError(
                    f"no job has started its run in {self._failed_tries} tries: {self.fault}. "
                    "`limen doctor` checks the site; resume the study once that is mended"
                )
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await self._changed.wait()
        this = Try(self, self._failed_tries)
        self._jobs += 1
        try:
            yield this
        finally:
            self._jobs -= 1
            self._running -= 1 if this.has_started else 0
            self._wake()

    def note_start(self) -> None:
        self.fault, self._proven, self._failed_tries = None, True, 0
        self._running += 1
        self._wake()

    def note_fault(self, fault: str, earlier_tries: int) -> None:
        """Jobs that were submitted together count as one try."""
        self.fault = fault
        if earlier_tries >= self._failed_tries:
            pause = _PAUSES[min(self._failed_tries, len(_PAUSES) - 1)]
            self._not_before = asyncio.get_running_loop().time() + pause
            self._failed_tries += 1

    def _wait(self) -> float | None:
        """Seconds until a job may be submitted, or None if that depends on other jobs."""
        if not self.fault:
            return 0 if self._proven or self._jobs < _FIRST_JOBS else None
        if self.given_up or self._jobs > self._running:
            return None
        return max(0, self._not_before - asyncio.get_running_loop().time())

    def _wake(self) -> None:
        self._changed.set()
        self._changed = asyncio.Event()


class Try:
    """One job, which says whether it reached its run."""

    def __init__(self, backoff: Backoff, earlier_tries: int) -> None:
        self._backoff, self._earlier_tries = backoff, earlier_tries
        self.has_started = False

    def started(self) -> None:
        if not self.has_started:
            self.has_started = True
            self._backoff.note_start()

    def failed(self, fault: str) -> None:
        if not self.has_started:
            self._backoff.note_fault(fault, self._earlier_tries)
