"""A study's runs, each in the hands of its level. A study without `fidelities` has one level."""

import asyncio
from collections.abc import Sequence

from limen.driver.external import ExternalRuns
from limen.driver.patient_store import PatientStore
from limen.driver.runs import Runs
from limen.driver.site import Site
from limen.driver.slots import Slots, Ticket
from limen.driver.terms import Terms
from limen.executors.protocol import Executor
from limen.results.answers import StudyWarning
from limen.store.meaning import StoredRun
from limen.store.progress import RunRecorder
from limen_simulators.bundle import packed_levels, packed_spec
from limen_syntax.names import FULL


class Levels:
    """Each level that Limen runs has its own `Runs`. The external ones share their offer."""

    def __init__(
        self,
        terms: Terms,
        bundle: bytes,
        recorder: RunRecorder,
        store: PatientStore,
        executor: Executor,
        slots: Slots,
    ) -> None:
        study_id, own = recorder.study_id, packed_levels(bundle)
        self._slots, self._batch_size = slots, 1
        self._external = ExternalRuns(study_id, store)
        self._sites: dict[str, Site] = {}
        for level in terms.level_names:
            if not terms.at(level).is_external:
                files = f"files-{own.index(level) + 1}" if level in own else "files"
                parts = packed_spec(bundle, level), files, store.database, executor, slots
                self._sites[level] = Site(study_id, level, *parts, self._sites.get(FULL))
        self._own = {level: Runs(site, recorder, store) for level, site in self._sites.items()}
        self._full = self._of(FULL)

    async def take_stock(self, terms: Terms, runs: Sequence[StoredRun]) -> None:
        """Take up the study's settings, adopt its runs on the nodes, and clear away stale ones."""
        self._batch_size = terms.design.runs_at_once
        self._external.take_stock(terms)
        first = next(iter(self._sites), None)
        found = await self._sites[first].survey() if runs and first else {}
        levels = {run.id: run.level for run in runs}
        for level, own in self._own.items():
            # A run that was stored a moment ago may be on a node already.
            levels |= dict.fromkeys(own.followed, level)
        for level, own in self._own.items():
            its = {key: x for key, x in found.items() if levels.get(key.evaluation, first) == level}
            own.take_stock(terms.at(level), [run for run in runs if run.level == level], its)

    def ensure(self, run: StoredRun, ticket: Ticket | None = None) -> asyncio.Future[StoredRun]:
        """The run's result. A `ticket` that is of another level is given up."""
        if ticket and (ticket.level != run.level or run.level not in self._own):
            self.release_slot(ticket)
            ticket = None
        return self._of(run.level).ensure(run, ticket)

    async def look(self) -> None:
        """Collect the answers that others have given."""
        await self._external.look()

    def request_slot(self) -> Ticket:
        """For the level that most easily finds one, so cheap runs fill what full ones leave."""
        return self._lightest.request_slot()

    def release_slot(self, ticket: Ticket) -> None:
        self._external.release_slot(ticket)
        self._slots.release(ticket)

    def hold_back(self) -> None:
        """Let the runs on workers finish. The store hands out no point of a paused study."""
        for own in self._own.values():
            own.hold_back()

    async def leave(self) -> None:
        """Stop following the runs, which go on."""
        self._external.leave()
        await asyncio.gather(*(own.leave() for own in self._own.values()))

    async def end(self) -> None:
        """End the runs that are still going. An outcome that is in stays on its node."""
        await self.leave()
        if site := next(iter(self._sites.values()), None):
            await site.executor.cancel(await site.survey())

    @property
    def held_up(self) -> bool:
        """Whether more points would only wait, as full ones may while cheap ones find slots."""
        is_crowded = self._lightest is not self._full and (
            self._sites[FULL].in_line >= self._batch_size
        )
        return is_crowded or self._full.held_up

    @property
    def slots(self) -> int:
        """How many full runs could go at once."""
        return self._full.slots

    @property
    def most_slots(self) -> int:
        """How many runs of any level could."""
        return self._lightest.slots

    @property
    def room(self) -> int:
        """How many full runs could go at once, where idle slots are a waste."""
        return self._full.room

    @property
    def obstacles(self) -> list[StudyWarning]:
        """The first of each kind."""
        found = {each.code: each for each in self._external.obstacles}
        for level, own in self._own.items():
            prefix = "" if level == FULL else f"At the level {level}: "
            for each in own.obstacles:
                named = StudyWarning(code=each.code, message=prefix + each.message)
                found.setdefault(each.code, named)
        return list(found.values())

    def _of(self, level: str) -> Runs | ExternalRuns:
        return self._own.get(level, self._external)

    @property
    def _lightest(self) -> Runs | ExternalRuns:
        if FULL not in self._own:
            return self._external
        return max(self._own.values(), key=lambda own: own.slots)
