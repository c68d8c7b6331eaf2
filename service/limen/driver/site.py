"""One level's dealings with its executor: orders, control runs, and what is left on the nodes."""

import asyncio
import time
from collections.abc import Collection, Iterable
from contextlib import suppress

from limen.driver import attempts
from limen.driver.health import ANYWHERE
from limen.driver.slots import Slots, Ticket
from limen.driver.terms import Terms
from limen.executors.protocol import Executor, Order
from limen.results.answers import Point
from limen.store import queries
from limen.store.database import Database
from limen.store.errors import StoreUnavailableError
from limen.store.meaning import StoredRun
from limen_simulators import callables
from limen_simulators.bundle import packed_part
from limen_syntax.names import FULL
from limen_workers.complaints import CONTROLS_WITH_SCATTER, complaint
from limen_workers.messages import (
    Job,
    NodeFaultError,
    OutageError,
    Queued,
    RunKey,
    RunLostError,
    Started,
    inputs_and_seed,
)

# No evaluation has this id.
_CONTROL = 0
_LOSS_PAUSE_SECONDS = 1.0


class Site:
    """`spec` is the level's simulator as it reads in its bundle, and `files` its folder on a node.

    `full` is the site of the study's full runs, if this is a cheaper level's and Limen makes those.
    """

    def __init__(
        self,
        study_id: str,
        level: str,
        spec: dict[str, object],
        files: str,
        database: Database,
        executor: Executor,
        slots: Slots,
        full: "Site | None",
    ) -> None:
        self.level, self._files, self._full = level, files, full
        self.executor, self.slots = executor, slots
        self._id, self._spec, self._database = study_id, spec, database
        self._controls: set[RunKey] = set()
        self._successes: dict[int, StoredRun] = {}
        self._longest: float | None = None
        self._turn = 0

    def configure(self, terms: Terms, runs: Iterable[StoredRun]) -> None:
        """Later runs follow these settings, under which these are the runs so far."""
        self._terms = terms
        self.execution, self.reader = terms.execution, terms.reader
        self.needs = self.executor.needs(terms.execution)
        for run in runs:
            if run.state == "succeeded":
                self.note_success(run)
            elif run.state == "failed" and len(self._successes) > 1:
                self._successes.pop(run.id, None)

    @property
    def built_in(self) -> bool:
        """Whether the simulator is Limen's own, which fails only by its point's fault."""
        return self._spec["kind"] in ("expression", "clamped-beam")

    @property
    def is_cheap(self) -> bool:
        """Whether the study can do without these runs."""
        return self.level != FULL

    @property
    def in_line(self) -> int:
        return self.slots.in_line(self._id, self.level)

    @property
    def has_success(self) -> bool:
        return bool(self._successes)

    def note_success(self, run: StoredRun) -> None:
        self._successes[run.id] = run.light()
        seconds = attempts.seconds_of(run.started_at, run.finished_at)
        self._longest = max(self._longest or 0.0, seconds)

    def may_retry(self, run: StoredRun) -> bool:
        """Under real scatter, a second try could hide a run that gave no value by chance."""
        is_chance = self._terms.scatter == "real" and run.cause == "simulator"
        return run.attempts <= self.execution.retries and not is_chance

    def growing_limit(self) -> float | None:
        """The time limit, where it comes from other runs and so cannot be given to the node."""
        adaptive, longest = self.execution.adaptive_timeout, self._longest
        if longest is None and self._full:
            # Or else a cheap level that always hangs would never be ended.
            longest = self._full._longest
        return self.execution.time_limit(longest) if adaptive else None

    def key(self, run: StoredRun) -> RunKey:
        return RunKey(self._id, run.id, run.launch)

    def order(
        self, key: RunKey, point: Point, only: str | None = None, avoid: Collection[str] = ()
    ) -> Order:
        execution = self.execution
        inputs, seed = inputs_and_seed(
            point, self._terms.run_seed_is_input, bool(self._terms.levels)
        )
        job = Job(
            key,
            self._spec,
            inputs,
            execution.time_limit(None),
            execution.cpus,
            execution.memory and int(execution.memory),
            self.reader.phrases,
            self._files,
            function=callables.handed.get(str(self._spec.get("function"))),
            seed=seed,
        )
        where = only or None, frozenset(avoid) - {ANYWHERE}
        return Order(job, execution, self._fetch, *where, self.level)

    def request_slot(self, *, first: bool = False) -> Ticket:
        return self.slots.request(self._id, self.needs, self.level, first=first)

    def places(self) -> list[str]:
        """The nodes among which a run can be steered."""
        return self.slots.fitting(self.needs) if self.executor.chooses_nodes else [ANYWHERE]

    def place_of(self, node: str | None) -> str:
        return node if node and self.executor.chooses_nodes else ANYWHERE

    async def survey(self) -> dict[RunKey, str | None]:
        """The study's runs on the nodes, but for the control runs that are being followed."""
        found = await self.executor.survey(self._id)
        return {key: node for key, node in found.items() if key not in self._controls}

    async def control(self, place: str, seconds: float) -> str | None:
        """Start a point that has succeeded, and end it after `seconds`. Give its complaint."""
        for _ in range(CONTROLS_WITH_SCATTER if self._terms.scatters else 1):
            if not (words := await self._control_next(place, seconds)):
                break
        return words

    async def _control_next(self, place: str, seconds: float) -> str | None:
        # Another point each time, in case one of them works only now and then.
        points = list(self._successes.values())
        self._turn += 1
        run = points[-self._turn % len(points)]
        while place in self.places():
            with suppress(RunLostError):
                return await self._control_once(run, place, seconds)
            await asyncio.sleep(_LOSS_PAUSE_SECONDS)
        return "the node has left the cluster"

    async def _control_once(self, run: StoredRun, place: str, seconds: float) -> str | None:
        key = RunKey(self._id, _CONTROL, time.time_ns())
        ticket, clock = self.request_slot(first=True), asyncio.timeout(None)
        self._controls.add(key)

        async def on_event(event: Queued | Started) -> None:
            if isinstance(event, Started):
                self.slots.mark_started(ticket)
                clock.reschedule(asyncio.get_running_loop().time() + seconds)

        try:
            await ticket.granted
            run = run.changed(inputs=await asyncio.to_thread(self._inputs_of, run))
            async with clock:
                order = self.order(key, run.inputs, place)
                outcome = (await attempts.follow(self.executor, order, on_event)).outcome
        except TimeoutError:
            return None
        except (NodeFaultError, OutageError) as error:
            return str(error)
        finally:
            self._controls.discard(key)
            self.executor.release(key, place or None, keep_folder=False)
            self.slots.release(ticket)
        read = self.reader.read(run, outcome)
        # A solver that finds a collapse by chance is at work.
        works = read.state == "succeeded" or (self._terms.scatters and read.cause == "rule")
        return None if works else complaint(outcome)

    def _inputs_of(self, run: StoredRun) -> Point:
        try:
            return queries.inputs_of(self._database, self._id, run.id)
        except StoreUnavailableError as error:
            raise OutageError(str(error)) from error

    def _fetch(self) -> bytes:
        try:
            return packed_part(queries.bundle(self._database, self._id), self.level)
        except StoreUnavailableError as error:
            raise OutageError(str(error)) from error
