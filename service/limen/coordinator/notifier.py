"""Telling the operator's webhook, on a thread of its own, so that no study waits for it."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from urllib.parse import urlsplit

import httpx

from limen.coordinator.settings import SetupError
from limen.results.answers import StudyWarning
from limen.store import notices, queries
from limen.store.database import Database
from limen.store.errors import StoreError
from limen.store.notices import Notice
from limen_workers.node import is_loopback_host

logger = logging.getLogger(__name__)

_POLL_SECONDS, _TIMEOUT_SECONDS = 0.25, 10.0
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.5, 300.0
_GIVEN_UP_AFTER = timedelta(days=1)
# A driver that is only being restarted is no news.
_OUTAGE_SECONDS = 5.0


def check_webhook(url: str) -> None:
    """The message does not repeat the address, which often holds a secret."""
    with suppress(httpx.InvalidURL, ValueError):
        if (parts := httpx.URL(url)).scheme in ("http", "https") and parts.host:
            return
    raise SetupError("--notify needs an address that starts with http:// or https://")


class Notifier:
    """Posts each notice until the webhook takes it, with a pause that doubles.

    Args:
        url: The webhook.
        database: Holds the notices, so that a restart loses none.
        owner: This coordinator's id.
        outage: Gives what holds up every study, if anything does. That cannot be stored.
    """

    def __init__(
        self, url: str, database: Database, owner: str, outage: Callable[[], StudyWarning | None]
    ) -> None:
        self.waiting = 0
        self._url, self._database, self._owner, self._outage = url, database, owner, outage
        # A proxy named in the environment cannot reach this machine's loopback.
        is_local = is_loopback_host(urlsplit(url).hostname or "")
        self._http = httpx.Client(timeout=_TIMEOUT_SECONDS, trust_env=not is_local)
        self._pending: dict[str, Notice] = {}
        self._retries: dict[str, tuple[float, float]] = {}
        self._delivered: dict[str, Notice] = {}
        self._outage_since: float | None = None
        self._told_of_outage: set[str] = set()
        self._closed = threading.Event()
        threading.Thread(target=self._serve, name="notifier", daemon=True).start()

    def close(self) -> None:
        self._closed.set()

    def _serve(self) -> None:
        while not self._closed.wait(_POLL_SECONDS):
            with suppress(StoreError):
                self._collect()
            for notice in list(self._pending.values()):
                self.waiting = len(self._pending)
                if not self._closed.is_set():
                    self._try(notice)
            self.waiting = len(self._pending)
            with suppress(StoreError):
                for notice in list(self._delivered.values()):
                    notices.forget_notice(self._database, notice)
                    del self._delivered[notice.notice]
        self._http.close()

    def _collect(self) -> None:
        for notice in notices.undelivered(self._database, self._owner):
            if notice.notice not in self._delivered:
                self._pending.setdefault(notice.notice, notice)
        if (outage := self._outage()) is None:
            self._outage_since = None
            self._told_of_outage.clear()
            return
        self._outage_since = self._outage_since or time.monotonic()
        if time.monotonic() - self._outage_since > _OUTAGE_SECONDS:
            for result in queries.active(self._database, self._owner, but=self._told_of_outage):
                notice = notices.notice_of(dict(result), "waiting", outage.message)
                self._pending[notice.notice] = notice
                self._told_of_outage.add(result.id)

    def _try(self, notice: Notice) -> None:
        due, pause = self._retries.get(notice.notice, (0.0, _FIRST_PAUSE_SECONDS))
        if time.monotonic() < due:
            return
        complaint = self._post(notice)
        if complaint and datetime.now(UTC) - notice.at < _GIVEN_UP_AFTER:
            if not due:
                logger.warning("study=%s the webhook %s; trying again", notice.study, complaint)
            longer = min(2 * pause, _LONGEST_PAUSE_SECONDS)
            self._retries[notice.notice] = time.monotonic() + pause, longer
            return
        if complaint:
            logger.warning("study=%s the webhook %s; giving up", notice.study, complaint)
        self._retries.pop(notice.notice, None)
        self._delivered[notice.notice] = self._pending.pop(notice.notice)

    def _post(self, notice: Notice) -> str | None:
        """What went wrong, if anything did. The answer's body is not read."""
        try:
            with self._http.stream("POST", self._url, json=notice.model_dump(mode="json")) as got:
                return None if got.is_success else f"answered {got.status_code}"
        except httpx.HTTPError as error:
            return f"did not answer ({type(error).__name__})"
