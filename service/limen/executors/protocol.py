"""What the driver asks of any place that runs simulators."""

from collections.abc import AsyncGenerator, Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

from limen.results.answers import StudyWarning
from limen.study import Execution
from limen_syntax.names import FULL
from limen_workers.messages import Job, Node, Outcome, Queued, Resources, RunKey, Started

Event = Queued | Started | Outcome


class Over(Started):
    """The start of a run that has already ended. It is stored together with the outcome."""


@dataclass(frozen=True)
class Order:
    """A job, and where it may run. Nodes go by their addresses."""

    job: Job
    execution: Execution
    fetch: Callable[[], bytes]
    """Reads the packed simulator from the store. It blocks."""
    only: str | None = None
    avoid: frozenset[str] = frozenset()
    level: str = FULL


class Attempt:
    """One start of a simulator, as the driver sees it. Dropping it does not end the run."""

    def __init__(self, events: AsyncGenerator[Event]) -> None:
        self._events = events

    async def poll(self) -> Event:
        """Wait for the run's next event; the last is its outcome.

        Raises RunLostError, NodeFaultError or OutageError if there will be none.
        """
        return await anext(self._events)

    async def aclose(self) -> None:
        await self._events.aclose()


class Executor(Protocol):
    """Starts no key twice, and keeps a run and its outcome until they are released."""

    chooses_nodes: bool
    """Whether it heeds an order's `only` and `avoid`."""
    owns_nodes: bool
    """Whether the nodes are there for Limen alone, so that an idle slot is wasted."""
    queues: bool
    """Whether an order that does not fit yet may be submitted, and waits there."""

    def nodes(self) -> list[Node]:
        """What there is to run on. It may block, and raises ClusterError if all is lost."""
        ...

    def check(self) -> None:
        """Raise ClusterError if only a new driver can go on. It does not block."""
        ...

    def needs(self, execution: Execution) -> Resources:
        """What one run takes of a node's resources."""
        ...

    def show_demand(self, runs: list[Resources]) -> None:
        """Say what all runs need, those not yet submitted too, to whatever could add nodes."""
        ...

    def obstacle(self, study: str) -> StudyWarning | None:
        """Why the study's runs wait, where only the executor knows."""
        ...

    def submit(self, order: Order) -> Attempt: ...

    def adopt(self, order: Order) -> Attempt:
        """Follow a run that was submitted before, to the node `order.only` if that is known."""
        ...

    async def survey(self, study: str | None) -> dict[RunKey, str | None]:
        """The runs of one study, or of all, that have not been released, each with its node."""
        ...

    async def cancel(self, runs: Mapping[RunKey, str | None], limit: float | None = None) -> None:
        """End those that have no outcome yet. Given a `limit`, their outcome is an overrun."""
        ...

    def release(self, key: RunKey, node: str | None, *, keep_folder: bool) -> None:
        """End a run if it still goes, and forget it. This happens soon, or at `flush`."""
        ...

    async def flush(self, study: str | None = None) -> None:
        """Finish the releases, and drop what is held for a study that has left."""
        ...
