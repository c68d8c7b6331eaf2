"""The real driver, store and planner, over slots whose runs only sleep."""

import asyncio
import time
from datetime import UTC, datetime

from limen.coordinator.registry import Registry
from limen.driver.patient_store import PatientStore
from limen.driver.presence import open_store
from limen.driver.slots import Slots
from limen.driver.study_driver import StudyDriver
from limen.executors.caller import CallerExecutor
from limen.executors.protocol import Attempt
from limen.store import commands, leases, queries
from limen.store.progress import RunRecorder
from limen_workers.messages import Node, Outcome, Started


class SimulatedSlots(CallerExecutor):
    """`spans` has when each run began and ended."""

    def __init__(self, slots, simulate, seconds):
        self.slots, self.simulate, self.seconds, self.spans = slots, simulate, seconds, []

    def nodes(self):
        return [Node("all", "all", "all", {"CPU": float(self.slots)})]

    def submit(self, order):
        return Attempt(self._sleep(order.job))

    async def _sleep(self, job):
        began, seconds = time.monotonic(), self.seconds()
        self.spans.append((began, began + seconds))
        yield Started("all", "worker", datetime.now(UTC))
        await asyncio.sleep(began + seconds - time.monotonic())
        yield Outcome(outputs=self.simulate(job.inputs), finished_at=datetime.now(UTC))

    @property
    def busy_share(self):
        """Of the slots' time, from the first start to the last."""
        first, last = min(self.spans)[0], max(self.spans)[0]
        used = sum(min(ended, last) - began for began, ended in self.spans)
        return used / (self.slots * (last - first))


def drive(study, executor, folder):
    """Run the study to its end. Gives its result and its stored document."""

    async def follow(database, owner, study_id):
        store, slots = PatientStore(database), Slots(ahead=False)
        slots.set_nodes(executor.nodes())
        driver = StudyDriver(RunRecorder(database, study_id, owner), store, executor, slots)
        await driver.follow(leases.assignments(database, owner)[study_id], alone=False)
        await driver.planning
        await driver.close()
        store.close()

    with open_store(folder) as (database, owner):
        study_id = commands.submit(database, study, Registry(None).pack(study).to_bytes(), owner)
        asyncio.run(follow(database, owner, study_id))
        return queries.result(database, study_id), queries.definition(database, study_id)
