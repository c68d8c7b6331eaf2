"""The driver's way to the database: in order, off the event loop, and never giving up."""

import asyncio
import logging
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, ParamSpec, TypeVar

from limen.store.database import Database
from limen.store.errors import StoreUnavailableError

logger = logging.getLogger(__name__)

_RETRY_SECONDS = 1.0

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


def ignore_error(done: asyncio.Future[Any]) -> None:
    """A callback for a future that may lose its caller. Or else asyncio would log its error."""
    if not done.cancelled():
        done.exception()


class PatientStore:
    """While the database is away, calls wait in line, and with them the results that they hold.

    A call goes through even if its caller is cancelled, and a later call sees what it wrote.
    """

    def __init__(self, database: Database) -> None:
        self.database = database
        self.error: str | None = None
        self.outages = 0
        self._thread = ThreadPoolExecutor(1, "store")
        self._closing = threading.Event()

    async def __call__(
        self, call: Callable[Arguments, Answer], *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Answer:
        submitted = self._thread.submit(self._insist, partial(call, *args, **kwargs))
        answer = asyncio.wrap_future(submitted)
        answer.add_done_callback(ignore_error)
        # Waited for and not awaited, so that a cancelled caller does not cancel the call.
        await asyncio.wait([answer])
        return answer.result()

    def close(self) -> None:
        """Give each waiting call one last try."""
        self._closing.set()
        self._thread.shutdown()

    def _insist(self, call: Callable[[], Answer]) -> Answer:
        try:
            while True:
                try:
                    return call()
                except StoreUnavailableError as error:
                    self._note_outage(str(error))
                    if self._closing.wait(_RETRY_SECONDS):
                        raise
        finally:
            self.error = None

    def _note_outage(self, error: str) -> None:
        if self.error is None:
            self.outages += 1
            logger.warning("%s; studies wait until it is back", error)
        self.error = error
