"""Telling a point's fault from a solver's or a node's, where no rule says which it is.

A point that has succeeded is started again on the node of the failure, as a control run. If that
fails too, the node is set aside until a later control run gets through.
"""

import asyncio
import time
from collections import defaultdict
from collections.abc import Awaitable, Callable, Collection

from limen.driver.attempts import Ended
from limen.driver.logs import StudyLog
from limen.driver.outages import pause_after
from limen.results.answers import StudyWarning
from limen_workers.complaints import SEVERAL, kind_of

_GATE_SECONDS = 0.1
ANYWHERE = ""
"""The one node of an executor that cannot be told where to run."""

Control = Callable[[str, float], Awaitable[str | None]]
"""Makes a control run on a node, for at most so many seconds. Gives its complaint, if it fails."""


class Health:
    """Where one study's simulator works. `places` gives the nodes that could run it."""

    def __init__(
        self, control: Control, places: Callable[[], Collection[str]], log: StudyLog
    ) -> None:
        self._control, self._places, self._log = control, places, log
        self._aside: dict[str, str] = {}
        self._back_since: dict[str, float] = defaultdict(lambda: -float("inf"))
        self._in_a_row: dict[str, set[int]] = defaultdict(set)
        self._believed: set[tuple[str, str]] = set()
        self._turns: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._probes: set[asyncio.Task[None]] = set()
        self._gate: asyncio.Task[None] | None = None

    @property
    def aside(self) -> frozenset[str]:
        return frozenset(self._aside)

    @property
    def out(self) -> bool:
        """Whether there is nowhere left to run."""
        return bool(self._aside) and self._aside.keys() >= set(self._places())

    @property
    def warning(self) -> StudyWarning | None:
        if not self._aside:
            return None
        words = next(reversed(self._aside.values()))
        if self.out:
            message = (
                "Runs are waiting, at no cost in budget, because the simulator now fails "
                f"even at a point where it has worked: {words}"
            )
            return StudyWarning(code="outage", message=message)
        message = f"Runs fail on {', '.join(self._aside)} and not elsewhere, so none goes there"
        return StudyWarning(code="node-aside", message=f"{message}: {words}")

    def note(self, place: str, evaluation: int, *, failed: bool) -> None:
        if failed:
            self._in_a_row[place].add(evaluation)
        else:
            self._in_a_row[place].clear()

    async def blames_point(self, place: str, failure: Ended) -> bool:
        kind = place, kind_of(failure.outcome)
        async with self._turns[place]:
            if place in self._aside or failure.began < self._back_since[place]:
                return False
            if kind in self._believed and len(self._in_a_row[place]) < SEVERAL:
                return True
            if words := await self._control(place, failure.outlived_after):
                self._set_aside(place, words, failure.outlived_after)
                return False
            self._believed.add(kind)
            self._in_a_row[place].clear()
            return True

    async def wait(self) -> None:
        """Until there is somewhere to run."""
        if self._gate is None or self._gate.done():
            self._gate = asyncio.create_task(self._until_back())
        await asyncio.shield(self._gate)

    def rest(self) -> None:
        """Make no more control runs. Failures will show again which nodes are amiss."""
        for probe in self._probes:
            probe.cancel()
        self._aside.clear()

    def _set_aside(self, place: str, words: str, seconds: float) -> None:
        self._log.warning("a control run failed%s: %r", place and f" on {place}", words)
        self._aside[place] = words
        probe = asyncio.create_task(self._probe(place, seconds))
        self._probes.add(probe)
        probe.add_done_callback(self._probes.discard)

    async def _probe(self, place: str, seconds: float) -> None:
        since = time.monotonic()
        try:
            while True:
                await asyncio.sleep(pause_after(since))
                if place not in self._places():
                    return None
                if not (words := await self._control(place, seconds)):
                    return self._log.info("the simulator works again%s", place and f" on {place}")
                self._aside[place] = words
        finally:
            self._aside.pop(place, None)
            self._in_a_row[place].clear()
            self._back_since[place] = time.monotonic()

    async def _until_back(self) -> None:
        while self.out:
            await asyncio.sleep(_GATE_SECONDS)
