"""Runs that the caller of `limen.run` makes itself, in its own thread, one at a time."""

import asyncio
import os
import socket
from collections.abc import AsyncGenerator, Mapping
from concurrent.futures import Future
from dataclasses import asdict, dataclass, field
from queue import SimpleQueue

from limen.executors.protocol import Attempt, Event, Order, Over
from limen.results.answers import StudyWarning
from limen.study import Execution
from limen_workers.messages import Job, Node, Outcome, Resources, RunKey, RunLostError, Started

# Nobody would see so short a run going, and storing its start would take longer than the run.
_BRIEF_SECONDS = 0.1


@dataclass(frozen=True)
class Call:
    """A job for the caller, who says when it has `started`, and then gives its `outcome`."""

    job: Job
    level: str
    started: Future[Started] = field(default_factory=Future)
    outcome: Future[Outcome] = field(default_factory=Future)


class CallerExecutor:
    """Puts each job in `calls`. It cannot end a run, so it holds none to a limit."""

    chooses_nodes = owns_nodes = queues = False

    def __init__(self, calls: "SimpleQueue[Call | None]") -> None:
        self._calls = calls

    def nodes(self) -> list[Node]:
        name = socket.gethostname()
        return [Node(f"caller-{os.getpid()}", name, name, {"CPU": 1.0})]

    def check(self) -> None:
        """There is no cluster to lose."""

    def needs(self, execution: Execution) -> Resources:
        return {"CPU": 1.0}

    def show_demand(self, runs: list[Resources]) -> None:
        """Nothing could add a node."""

    def obstacle(self, study: str) -> StudyWarning | None:
        """A call waits only for the one before it."""

    def submit(self, order: Order) -> Attempt:
        return Attempt(self._run(Call(order.job, order.level)))

    def adopt(self, order: Order) -> Attempt:
        return Attempt(self._run(None))

    async def survey(self, study: str | None) -> dict[RunKey, str | None]:
        return {}

    async def cancel(self, runs: Mapping[RunKey, str | None], limit: float | None = None) -> None:
        """A call that has not started is withdrawn when its attempt is dropped."""

    def release(self, key: RunKey, node: str | None, *, keep_folder: bool) -> None:
        """A call leaves nothing behind."""

    async def flush(self, study: str | None = None) -> None:
        """Likewise."""

    async def _run(self, call: Call | None) -> AsyncGenerator[Event]:
        if call is None:
            raise RunLostError("the process that was making it has ended")
        self._calls.put(call)
        started = await asyncio.wrap_future(call.started)
        outcome = asyncio.wrap_future(call.outcome)
        await asyncio.wait([outcome], timeout=_BRIEF_SECONDS)
        yield Over(**asdict(started)) if outcome.done() else started
        yield await outcome
