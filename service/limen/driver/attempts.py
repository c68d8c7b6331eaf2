"""Following one attempt on an executor, and holding it to a limit that other runs set."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import aclosing
from dataclasses import dataclass
from datetime import UTC, datetime

from limen.executors.protocol import Attempt, Executor, Order
from limen_workers.complaints import outlived_after
from limen_workers.messages import Outcome, Queued, RunKey, Started

_LIMIT_CHECK_SECONDS = 1.0


@dataclass(frozen=True)
class Ended:
    """An attempt that has its outcome. `began` is by this process's monotonic clock."""

    key: RunKey
    node: str
    outcome: Outcome
    began: float
    seconds: float

    @property
    def outlived_after(self) -> float:
        return outlived_after(self.seconds)


async def follow(
    executor: Executor,
    order: Order,
    on_event: Callable[[Queued | Started], Awaitable[None]],
    limit: Callable[[], float | None] = lambda: None,
    *,
    adopt: bool = False,
) -> Ended:
    """Submit or adopt the order, and wait for its outcome. `limit` is asked again as it runs."""
    attempt: Attempt = executor.adopt(order) if adopt else executor.submit(order)
    key, started, began, guard = order.job.key, None, time.monotonic(), None
    try:
        async with aclosing(attempt):
            while not isinstance(event := await attempt.poll(), Outcome):
                if isinstance(event, Started):
                    started, began = event, time.monotonic()
                    # The time of day may have jumped, so the run's supervisor has the last word.
                    if adopt:
                        began -= max(0, (datetime.now(UTC) - event.started_at).total_seconds())
                    guard = asyncio.create_task(_enforce(executor, key, event.node, began, limit))
                await on_event(event)
    finally:
        if guard:
            guard.cancel()
    assert started
    return Ended(key, started.node, event, began, seconds_of(started.started_at, event.finished_at))


def seconds_of(started_at: datetime | None, finished_at: datetime | None) -> float:
    return (finished_at - started_at).total_seconds() if started_at and finished_at else 0.0


async def _enforce(
    executor: Executor, key: RunKey, node: str, began: float, limit: Callable[[], float | None]
) -> None:
    while True:
        await asyncio.sleep(_LIMIT_CHECK_SECONDS)
        if (seconds := limit()) and time.monotonic() - began > seconds:
            await executor.cancel({key: node}, seconds)
