"""What executors share whose runs leave records in spools: surveying, cancelling, releasing."""

import asyncio
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from limen.executors.resources import needs_of
from limen.results.answers import StudyWarning
from limen.study import Execution
from limen_workers.messages import Resources, RunKey

Answer = TypeVar("Answer")
_THREADS = ThreadPoolExecutor(64, "spool")


class SpoolExecutor(ABC):
    """A subclass says how the spool of a node is reached."""

    chooses_nodes = False
    owns_nodes = True
    queues = False
    release_seconds = 0.0
    """Releases are gathered for so long, and then sent together."""

    def __init__(self) -> None:
        self._unreleased: dict[str | None, dict[RunKey, bool]] = defaultdict(dict)
        self._releasing: set[asyncio.Task[None]] = set()
        self._hurry = asyncio.Event()

    @abstractmethod
    async def tend(self, node: str | None, method: str, *arguments: Any) -> list[Any]:
        """Call a method of that node's spool, or of every one, and give the answers."""

    def check(self) -> None:
        return

    def needs(self, execution: Execution) -> Resources:
        return needs_of(execution)

    def show_demand(self, runs: list[Resources]) -> None:
        return

    def obstacle(self, study: str) -> StudyWarning | None:
        return None

    async def survey(self, study: str | None) -> dict[RunKey, str | None]:
        # A key may be used again, so a release that is under way must not hit its next run.
        await self.flush()
        found: dict[RunKey, str | None] = {}
        for answer in await self.tend(None, "survey", study):
            found |= {key: node or found.get(key) for key, node in answer.items()}
        return found

    async def cancel(self, runs: Mapping[RunKey, str | None], limit: float | None = None) -> None:
        by_node = defaultdict(list)
        for key, node in runs.items():
            by_node[node].append(key)
        await asyncio.gather(*(self.tend(n, "cancel", keys, limit) for n, keys in by_node.items()))

    def release(self, key: RunKey, node: str | None, *, keep_folder: bool) -> None:
        if not self._unreleased:
            task = asyncio.create_task(self._release())
            self._releasing.add(task)
            task.add_done_callback(self._releasing.discard)
        self._unreleased[node][key] = keep_folder

    async def flush(self, study: str | None = None) -> None:
        if self._releasing:
            self._hurry.set()
            await asyncio.wait(self._releasing)

    async def _release(self) -> None:
        hurry = asyncio.ensure_future(self._hurry.wait())
        await asyncio.wait([hurry], timeout=self.release_seconds)
        hurry.cancel()
        self._hurry.clear()
        batch, self._unreleased = self._unreleased, defaultdict(dict)
        await asyncio.gather(*(self.tend(node, "release", keys) for node, keys in batch.items()))


async def in_thread(call: Callable[..., Answer], *arguments: Any) -> Answer:
    """Waiting out the grace of some runs must not hold up the few threads that asyncio has."""
    return await asyncio.wrap_future(_THREADS.submit(call, *arguments))
