"""The runs of an external study. Others make them, and their answers arrive in the store."""

import asyncio

from limen.driver.patient_store import PatientStore
from limen.driver.slots import Ticket
from limen.driver.terms import Terms
from limen.results.answers import StudyWarning
from limen.results.documents import UNFINISHED
from limen.store import claims
from limen.store.meaning import StoredRun


class ExternalRuns:
    """Takes the place of `Runs`. An asynchronous study keeps a batch of points on offer."""

    held_up = False
    room = 0

    def __init__(self, study_id: str, store: PatientStore) -> None:
        self._id, self._store = study_id, store
        self._awaited: dict[int, asyncio.Future[StoredRun]] = {}
        self._on_offer: set[int] = set()
        self._tickets: list[Ticket] = []
        self._batch_size = 1
        self._outage: str | None = None

    def take_stock(self, terms: Terms) -> None:
        self._batch_size = terms.design.runs_at_once

    @property
    def slots(self) -> int:
        return self._batch_size

    def ensure(self, run: StoredRun, ticket: Ticket | None = None) -> asyncio.Future[StoredRun]:
        if run.id not in self._awaited or self._awaited[run.id].done():
            self._awaited[run.id] = asyncio.get_running_loop().create_future()
            self._on_offer.add(run.id)
        return self._awaited[run.id]

    async def look(self) -> None:
        """Collect the answers that have come."""
        ids = list(self._awaited)
        runs = await self._store(claims.current, self._store.database, self._id, ids) if ids else []
        for run in runs:
            if run.state != "pending":
                self._on_offer.discard(run.id)
            elif run.id in self._awaited:
                self._on_offer.add(run.id)
            if run.state not in UNFINISHED:
                awaited = self._awaited.pop(run.id, None)
                if awaited and not awaited.done() and run.state != "cancelled":
                    awaited.set_result(run)
        self._outage = next((r.error for r in runs if r.state == "pending" and r.error), None)
        self._grant()

    def request_slot(self) -> Ticket:
        ticket = Ticket(self._id, {}, asyncio.get_running_loop().create_future())
        self._tickets.append(ticket)
        self._grant()
        return ticket

    def release_slot(self, ticket: Ticket) -> None:
        self._tickets = [other for other in self._tickets if other is not ticket]

    def leave(self) -> None:
        self._awaited.clear()
        self._on_offer.clear()

    @property
    def obstacles(self) -> list[StudyWarning]:
        message = f"Runs are waiting out an outage, at no cost in budget: {self._outage}"
        return [StudyWarning(code="outage", message=message)] if self._outage else []

    def _grant(self) -> None:
        while self._tickets and len(self._on_offer) < self._batch_size:
            if not (granted := self._tickets.pop().granted).done():
                granted.set_result(None)
