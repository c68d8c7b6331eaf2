"""Runs on this machine, with no Ray."""

import asyncio
import os
import socket
from collections.abc import AsyncGenerator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from limen.executors.protocol import Attempt, Event, Order
from limen.executors.spools import SpoolExecutor, in_thread
from limen_workers import capacity, processes
from limen_workers.launcher import Launcher, run_instantly
from limen_workers.messages import Node
from limen_workers.spool import Record, Spool


class LocalExecutor(SpoolExecutor):
    def __init__(self, root: Path, workers: int | None) -> None:
        super().__init__()
        self._spool, self._launcher = Spool(root), Launcher()
        self._starting = ThreadPoolExecutor(1, "launch")
        slots = workers or capacity.usable_cores()
        resources = {"CPU": float(slots), "memory": float(capacity.memory().total)}
        name = socket.gethostname()
        self._node = Node(f"local-{os.getpid()}", name, name, resources)

    def nodes(self) -> list[Node]:
        return [self._node]

    def check(self) -> None:
        # Supervisors whose launcher has died are adopted by this process.
        processes.reap_children()

    def submit(self, order: Order) -> Attempt:
        return Attempt(self._run(order))

    def adopt(self, order: Order) -> Attempt:
        return Attempt(_follow(self._spool.record(order.job.key)))

    async def tend(self, node: str | None, method: str, *arguments: Any) -> list[Any]:
        return [await in_thread(getattr(self._spool, method), *arguments)]

    async def _run(self, order: Order) -> AsyncGenerator[Event]:
        if order.job.instant:
            for instant in await in_thread(lambda: [*run_instantly(order.job)]):
                yield instant
            return
        start = self._launcher.start, self._spool, order.job, lambda: [order.fetch()]
        starting = asyncio.wrap_future(self._starting.submit(*start))
        try:
            record = await asyncio.shield(starting)
        finally:
            # Whoever cancels the run next must find its record.
            await asyncio.wait([starting])
        async for event in _follow(record):
            yield event


async def _follow(record: Record) -> AsyncGenerator[Event]:
    for event in record.watch():
        if isinstance(event, float):
            await asyncio.sleep(event)
        else:
            yield event
