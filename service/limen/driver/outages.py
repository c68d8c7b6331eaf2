"""Waiting out an outage that a rule or a batch system has announced."""

import asyncio
import time
from contextlib import suppress

_LEAST_PAUSE_SECONDS, _MOST_PAUSE_SECONDS = 1.0, 300.0
# The next try comes after this share of the outage so far, so little time is lost once it is over.
_PAUSE_SHARE = 0.2


def pause_after(since: float) -> float:
    """Seconds until the next try, in an outage that began at that time of the monotonic clock."""
    share = _PAUSE_SHARE * (time.monotonic() - since)
    return min(max(share, _LEAST_PAUSE_SECONDS), _MOST_PAUSE_SECONDS)


class Outage:
    """One study's runs that have met it try again one at a time, and all when one gets through."""

    def __init__(self) -> None:
        self.message: str | None = None
        self.outlived_after = 0.0
        self._since = 0.0
        self._over = asyncio.Event()
        self._turn = asyncio.Lock()

    def begin(self, message: str, outlived_after: float) -> None:
        if self.message is None:
            self._since = time.monotonic()
        self.message, self.outlived_after = message, outlived_after
        self._over.clear()

    def end(self) -> None:
        self.message = None
        self._over.set()

    async def wait(self) -> None:
        async with self._turn:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._over.wait(), pause_after(self._since))
