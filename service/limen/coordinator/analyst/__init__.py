"""Questions about a study's surrogate, answered in a process of their own.

A thread would share the interpreter's lock with the polls, and slow every one of them.
"""

import os
import threading
from typing import Any

from limen.driver.children import Child
from limen.store.errors import ConflictError, StoreUnavailableError, UnknownStudyError
from limen.study import StudyError
from limen_workers.environment import COORDINATOR_SECRETS

# Each waiting question holds one of the server's forty threads.
_MOST_WAITING = 24


class AnalystUnavailableError(Exception):
    """The same question may be answered later."""


class Analyst:
    """Starts its process at the first question, and answers one at a time."""

    def __init__(self, database_url: str) -> None:
        self._database_url = database_url
        self._child: Child | None = None
        self._turn = threading.Lock()
        self._places = threading.Semaphore(_MOST_WAITING)
        self._closed = False

    def ask(self, study_id: str, question: str, **arguments: Any) -> Any:
        """The answer, as JSON data, that `Answerer.reply` gives."""
        if not self._places.acquire(blocking=False):
            raise AnalystUnavailableError("too many questions are waiting for an answer")
        try:
            with self._turn:
                kind, content = self._exchange([study_id, question, arguments])
        finally:
            self._places.release()
        if kind == "answer":
            return content
        raise _error(kind, content, study_id)

    def close(self) -> None:
        self._closed = True
        if child := self._child:
            child.kill()

    def _exchange(self, request: list[Any]) -> Any:
        # A question changes nothing, so one that meets a dying process can go to a new one.
        reply = self._send(request) if self._child else None
        if reply is None:
            self._start()
            reply = self._send(request)
        if reply is None:
            raise AnalystUnavailableError("the process that answers questions has died")
        return reply

    def _start(self) -> None:
        if self._closed:
            raise AnalystUnavailableError("the coordinator is stopping")
        environment = {k: v for k, v in os.environ.items() if k not in COORDINATOR_SECRETS}
        self._child = Child("limen.coordinator.analyst", environment)
        self._child.send(self._database_url)

    def _send(self, request: list[Any]) -> Any:
        """The reply, or None if the process is dead."""
        assert self._child
        self._child.send(request)
        reply = self._child.receive()
        if reply is None:
            self._child.kill()
        return reply


def _error(kind: str, content: Any, study_id: str) -> Exception:
    match kind:
        case "invalid":
            return StudyError(content)
        case "unknown":
            return UnknownStudyError(study_id)
        case "conflict":
            return ConflictError(content)
        case "unavailable":
            return StoreUnavailableError(content)
    return RuntimeError(content)
