"""The driver's event loop: keep the lease, follow the store, and watch the cluster."""

import asyncio
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from queue import SimpleQueue

from limen.driver.children import Parent
from limen.driver.messages import DriverConfig, DriverStatus
from limen.driver.patient_store import PatientStore
from limen.driver.presence import Obituaries
from limen.driver.slots import Slots
from limen.driver.study_driver import StudyDriver
from limen.executors.protocol import Executor
from limen.pool.pool import Pool
from limen.results.documents import ACTIVE, ClusterNode, ClusterStatus
from limen.store import leases, queries
from limen.store.database import Database
from limen.store.errors import SupersededError, UnknownStudyError
from limen.store.progress import RunRecorder
from limen_workers.environment import grace_seconds
from limen_workers.messages import Node

_HEARTBEAT_SECONDS = 1.0
# Commands to this coordinator wake the driver at once; polling finds those sent to another.
_POLL_SECONDS = 0.5
_HEAD_SILENT_SECONDS = 10.0
_PARTING_SECONDS = 5.0
_ADOPTION_SECONDS = 15.0


class Driver:
    def __init__(
        self,
        config: DriverConfig,
        executor: Executor,
        pool: Pool,
        asked: SimpleQueue[list[str]],
        parent: Parent,
    ) -> None:
        self._config, self._executor, self._parent = config, executor, parent
        self._pool = pool
        self._database = Database(config.database)
        self._store = PatientStore(self._database)
        self._slots = Slots(ahead=executor.queues)
        self._studies: dict[str, StudyDriver] = {}
        self._leaving: dict[str, asyncio.Task[None]] = {}
        self._mentioned: set[str] = set()
        self._inherited: set[str] | None = None
        """The studies that an earlier driver had, and whose runs are still to be adopted."""
        self._inbox = asked
        self._asked: set[str] = set()
        self._woken = asyncio.Event()
        self._nodes: list[Node] = []
        self._head_answered = time.monotonic()

    async def run(self, ending_runs: threading.Event) -> None:
        """Return on SIGTERM, with every result that has arrived stored. Raise if Ray is lost."""
        self._slots.set_nodes(self._read_nodes())
        stopped = asyncio.Event()
        loop = asyncio.get_running_loop()
        loop.add_signal_handler(signal.SIGTERM, stopped.set)
        threading.Thread(
            target=self._listen, args=(loop.call_soon_threadsafe,), daemon=True
        ).start()
        jobs = (stopped.wait, self._keep_lease, self._follow_store, self._watch_nodes, self._report)
        tasks = [asyncio.create_task(job()) for job in jobs]
        sweeping = asyncio.create_task(self._sweep())
        try:
            await next(asyncio.as_completed(tasks))
            for task in (*tasks, sweeping):
                task.cancel()
            seconds = _PARTING_SECONDS + ending_runs.is_set() * grace_seconds()
            await asyncio.wait([asyncio.create_task(self._part(ending_runs))], timeout=seconds)
        finally:
            self._store.close()

    async def _part(self, ending_runs: threading.Event) -> None:
        closing = [each.close(end_runs=ending_runs.is_set()) for each in self._studies.values()]
        await asyncio.gather(*closing, *self._leaving.values())
        await self._executor.flush()
        await asyncio.to_thread(self._executor.show_demand, [])

    def _listen(self, call_in_loop: Callable[..., object]) -> None:
        with suppress(RuntimeError):
            while True:
                call_in_loop(self._wake, self._inbox.get())

    def _wake(self, studies: list[str]) -> None:
        if self._config.private:
            self._asked.update(studies)
        self._mentioned.update(studies)
        self._woken.set()

    async def _keep_lease(self) -> None:
        obituaries = Obituaries(self._config.data_dir)
        seconds = 0.0
        while True:
            outages = self._store.outages
            others = await self._store(leases.beat, self._database, self._config.owner, seconds)
            if self._store.outages != outages:
                obituaries.forget()
            for owner in obituaries.dead_among(others):
                await self._store(leases.evict, self._database, owner)
                self._woken.set()
            clock = time.monotonic()
            await asyncio.sleep(_HEARTBEAT_SECONDS)
            seconds = time.monotonic() - clock

    async def _follow_store(self) -> None:
        while True:
            self._woken.clear()
            await self._take_assignments()
            with suppress(TimeoutError):
                await asyncio.wait_for(self._woken.wait(), _POLL_SECONDS)

    async def _take_assignments(self) -> None:
        owner = self._config.owner
        mentioned, self._mentioned = self._mentioned, set()
        among = set(self._asked) if self._config.private else None
        claimed = await self._store(leases.claim, self._database, owner, among)
        assignments = await self._store(leases.assignments, self._database, owner)
        if self._inherited is None:
            self._inherited = set(assignments)
        self._inherited.update(claimed)
        # A study that was claimed has been in other hands, so what is in memory is stale.
        left = {s for s in self._studies if s not in assignments or s in claimed}
        # One that was cancelled or deleted in no driver's hands may still have runs.
        for study_id in left | (mentioned - assignments.keys() - self._leaving.keys()):
            driver = self._studies.pop(study_id, None)
            self._leaving[study_id] = asyncio.create_task(self._leave(study_id, driver))
        adoptions = []
        for study_id in assignments:
            if study_id not in self._studies and study_id not in self._leaving:
                recorder = RunRecorder(self._database, study_id, owner, self._config.notifies)
                driver = StudyDriver(recorder, self._store, self._executor, self._slots, self._pool)
                self._studies[study_id] = driver
                if study_id in self._inherited:
                    self._inherited.remove(study_id)
                    adoptions.append(driver.take_over())
        if adoptions:
            # Their runs hold slots, which no new run may take.
            await asyncio.wait(adoptions, timeout=_ADOPTION_SECONDS)
        alone = sum(assignment.state in ACTIVE for assignment in assignments.values()) == 1
        for study_id, driver in self._studies.items():
            with suppress(SupersededError, UnknownStudyError):
                await driver.follow(assignments[study_id], alone=alone)

    async def _leave(self, study_id: str, driver: StudyDriver | None) -> None:
        try:
            if driver:
                await driver.close()
            state = await self._store(queries.state, self._database, study_id)
            if state in (None, "cancelled", "finished"):
                await self._clear(study_id, state)
            await self._executor.flush(study_id)
        finally:
            del self._leaving[study_id]
            self._woken.set()

    async def _clear(self, study_id: str, state: str | None) -> None:
        """End the runs of a study that is over. A finished one may be resumed for an outcome."""
        runs = await self._executor.survey(study_id)
        if state == "finished":
            await self._executor.cancel(runs)
        else:
            for key, node in runs.items():
                self._executor.release(key, node, keep_folder=False)

    async def _sweep(self) -> None:
        """Find the runs of studies that were cancelled while no driver was there to end them."""
        for study_id in {key.study for key in await self._executor.survey(None)}:
            if await self._store(queries.state, self._database, study_id) == "cancelled":
                await self._clear(study_id, "cancelled")

    async def _watch_nodes(self) -> None:
        while True:
            await asyncio.sleep(_HEARTBEAT_SECONDS)
            self._slots.set_nodes(await asyncio.to_thread(self._read_nodes))
            await asyncio.to_thread(self._executor.show_demand, self._slots.demand)

    def _read_nodes(self) -> list[Node]:
        self._nodes = self._executor.nodes()
        self._head_answered = time.monotonic()
        return self._nodes

    async def _report(self) -> None:
        while True:
            self._executor.check()
            status = DriverStatus(
                cluster=self._cluster_status(),
                store_error=self._store.error,
                runs=self._slots.queue,
                planning=self._pool.queue,
            )
            self._parent.send(status.model_dump())
            await asyncio.sleep(_POLL_SECONDS)

    def _cluster_status(self) -> ClusterStatus:
        if time.monotonic() - self._head_answered > _HEAD_SILENT_SECONDS:
            return ClusterStatus(state="unavailable", error="Ray's head does not answer")
        slots = self._slots.total.get("CPU", 0.0)
        return ClusterStatus(
            state="ready",
            nodes=[ClusterNode(**asdict(node)) for node in self._nodes],
            slots=slots,
            free_slots=max(0.0, slots - self._slots.busy_cpus),
        )
