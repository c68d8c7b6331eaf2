"""The round loop. A synchronous round is the case that waits for all that is pending."""

import asyncio
from typing import Any

from limen.driver.learner import Learner
from limen.driver.levels import Levels
from limen.driver.patient_store import ignore_error
from limen.driver.slots import Ticket
from limen.driver.terms import Terms
from limen.results.answers import StopReason, StudyWarning
from limen.results.documents import UNFINISHED
from limen.store.meaning import StoredRun
from limen_syntax.names import FULL

# An asynchronous study on a large cluster must not spend its budget before it has learnt anything.
_BUDGET_SHARE_AT_ONCE = 0.25


def most_at_once(terms: Terms) -> int:
    """How many full runs the study has in flight, after its initial design."""
    share = int(terms.stop.max_evaluations * _BUDGET_SHARE_AT_ONCE)
    return max(terms.design.runs_at_once, share if terms.design.asynchronous else 0)


def idle_slots(terms: Terms, room: int) -> list[StudyWarning]:
    """A warning, if the study would use less than half the `room` that there is for its runs."""
    if 2 * most_at_once(terms) >= room:
        return []
    cure = "Raise design.batch_size or make it auto, or set design.asynchronous"
    if terms.design.asynchronous:
        cure = "Raise design.batch_size, or stop.max_evaluations, of which a quarter runs at once"
    message = f"There is room for {room} runs at once, but this study makes {most_at_once(terms)}."
    return [StudyWarning(code="idle-slots", message=f"{message} {cure}.")]


class DesignLoop:
    """Asks, runs and tells until the planner is done and nothing is in flight."""

    def __init__(self, terms: Terms, learner: Learner, runs: Levels) -> None:
        self._learner, self._runs = learner, runs
        self._asynchronous = terms.design.asynchronous
        self._most_in_flight = most_at_once(terms)
        self._in_flight: dict[asyncio.Future[StoredRun], str] = {}
        """Each with its level."""
        self._arrived: list[StoredRun] = []
        self._being_told: list[StoredRun] = []
        self._telling: asyncio.Task[None] | None = None
        self._ticket: Ticket | None = None
        self._out_of_points = False
        self._slot_came_free = False

    async def run(self, untold: list[StoredRun]) -> StopReason:
        self._arrived = [run for run in untold if run.state not in UNFINISHED]
        self._start([run for run in untold if run.state in UNFINISHED])
        try:
            while awaited := await self._advance():
                await asyncio.wait(awaited, return_when=asyncio.FIRST_COMPLETED)
                self._collect()
        finally:
            self._drop_ticket()
            if self._telling:
                self._telling.cancel()
                self._telling.add_done_callback(ignore_error)
        return self._learner.planner.stop_reason or "budget"

    async def _advance(self) -> set[asyncio.Future[Any]]:
        """Start whatever can start now, and return all that is worth waiting for."""
        if self._may_tell():
            self._being_told, self._arrived = self._arrived, []
            self._telling = asyncio.create_task(self._learner.tell(self._being_told))
        if not self._wants_points():
            self._drop_ticket()
        elif not (self._in_flight or self._telling or self._ticket):
            await self._propose(None)
            return await self._advance()
        elif self._asynchronous:
            self._ticket = self._ticket or self._runs.request_slot()
            if self._ticket.granted.done():
                self._slot_came_free = True
                await self._propose(self._free_slots())
                return await self._advance()
        slot = self._ticket and self._ticket.granted
        return {awaited for awaited in (*self._in_flight, self._telling, slot) if awaited}

    def _may_tell(self) -> bool:
        if self._telling or not self._arrived:
            return False
        return self._may_tell_early() or not self._in_flight

    def _may_tell_early(self) -> bool:
        """An asynchronous study fits once a slot is free for a point beyond the initial design."""
        if not (self._asynchronous and self._learner.has_value(self._arrived)):
            return False
        return self._learner.planner.is_fitted or self._slot_came_free

    def _wants_points(self) -> bool:
        if self._out_of_points or self._learner.planner.done:
            return False
        if self._in_flight and self._runs.held_up:
            return False
        # Until some run gives a value, every run may be doomed to fail.
        unfitted = [run for run in self._being_told + self._arrived if run.level == FULL]
        hopeful = self._learner.has_value(unfitted) or not unfitted
        return hopeful and self._room > 0

    @property
    def _room(self) -> int:
        """Cheap runs are extra."""
        return self._most_in_flight - sum(level == FULL for level in self._in_flight.values())

    def _free_slots(self) -> int:
        """The slot in hand, and all that are free besides: one ask for each would not keep up."""
        most, more = min(self._room, self._runs.most_slots - len(self._in_flight)), list[Ticket]()
        while len(more) + 1 < most and (not more or more[-1].granted.done()):
            more.append(self._runs.request_slot())
        free = sum(each.granted.done() for each in more)
        for each in reversed(more):
            self._runs.release_slot(each)
        return 1 + free

    async def _propose(self, count: int | None) -> None:
        new = await self._learner.ask(count)
        self._out_of_points = not new
        self._start(new)

    def _start(self, runs: list[StoredRun]) -> None:
        """The full ones first, since they take longest."""
        for run in sorted(runs, key=lambda run: run.level != FULL):
            self._in_flight[self._runs.ensure(run, self._ticket)] = run.level
            self._ticket = None

    def _collect(self) -> None:
        finished = [task for task in self._in_flight if task.done()]
        for task in finished:
            del self._in_flight[task]
        self._arrived += [task.result() for task in finished]
        if self._telling and self._telling.done():
            self._telling.result()
            self._telling, self._being_told, self._out_of_points = None, [], False

    def _drop_ticket(self) -> None:
        if self._ticket:
            self._runs.release_slot(self._ticket)
            self._ticket = None
