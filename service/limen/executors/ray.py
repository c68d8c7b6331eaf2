"""Runs as Ray tasks, on an embedded Ray or on a cluster."""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import AsyncGenerator, Collection
from pathlib import Path
from typing import Any

from limen.executors.protocol import Attempt, Event, Order
from limen.executors.spools import SpoolExecutor, in_thread
from limen_workers import dispatch
from limen_workers.cluster import Cluster
from limen_workers.dispatch import RemoteRun, WorkerLostError
from limen_workers.environment import seconds_from
from limen_workers.messages import Node, NodeFaultError, Outcome, Resources, RunLostError, Started
from limen_workers.spool import Spool

logger = logging.getLogger(__name__)

# How long a run waits for its node to come back: after the loss of the head, which nodes take a
# minute to give up on, and after the loss of the node's own Ray, which `limen node` starts again.
_REJOIN_SECONDS, _RESTART_SECONDS = 150.0, 30.0
_WATCH_SECONDS = 0.5
# Long enough for the grace of runs that are being ended.
_TEND_SECONDS = 120
# On a cluster each batch of releases is a task, and may need a new worker.
_RELEASE_SECONDS = 5.0


class RayExecutor(SpoolExecutor):
    """`root` holds the runs of an embedded Ray. The nodes of a cluster each have their own."""

    queues = True

    def __init__(self, cluster: Cluster, root: Path | None) -> None:
        super().__init__()
        self._cluster = cluster
        self._spool = Spool(root) if root else None
        self.chooses_nodes = root is None
        self.release_seconds = 0.0 if root else _RELEASE_SECONDS
        self._nodes: list[Node] = []
        self._pieces: dict[str, dict[str, list[Any]]] = {}
        self._sharing = asyncio.Lock()
        self._turns: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._demand: list[Resources] | None = None
        self._joined = time.monotonic()

    def nodes(self) -> list[Node]:
        self._nodes = self._cluster.nodes()
        return self._nodes

    def check(self) -> None:
        self._cluster.check_daemons()

    def show_demand(self, runs: list[Resources]) -> None:
        if not self._spool and runs != self._demand:
            self._cluster.show_demand(runs)
            self._demand = runs

    def submit(self, order: Order) -> Attempt:
        return Attempt(self._run(order, adopted=False))

    def adopt(self, order: Order) -> Attempt:
        return Attempt(self._run(order, adopted=True))

    async def flush(self, study: str | None = None) -> None:
        self._pieces.pop(study or "", None)
        await super().flush()

    async def tend(self, node: str | None, method: str, *arguments: Any) -> list[Any]:
        if self._spool:
            return [await in_thread(getattr(self._spool, method), *arguments)]
        ids = self._ids([node] if node else None)
        answers = await asyncio.gather(*(self._tend(each, method, arguments) for each in ids))
        return [answer for answer in answers if answer is not None]

    async def _tend(self, node_id: str, method: str, arguments: tuple[Any, ...]) -> Any:
        try:
            # One at a time, or Ray would start a worker for each.
            async with self._turns[node_id], asyncio.timeout(_TEND_SECONDS):
                return await dispatch.tend_spool(node_id, method, *arguments)
        except (WorkerLostError, TimeoutError) as error:
            logger.warning("a node did not answer about its runs: %r", error)
            return None

    async def _run(self, order: Order, *, adopted: bool) -> AsyncGenerator[Event]:
        """One task starts the run. If that task is lost, another takes over on the same node."""
        node, started = order.only, False
        pieces = None if adopted else await self._provide(order)
        while True:
            if adopted:
                await self._await_node(node)
            only = self._ids([node]) if node and not self._spool else []
            needs = self._fitting(self.needs(order.execution), only if adopted else [])
            root = str(self._spool.root) if self._spool else None
            task = RemoteRun(order.job, root, pieces, needs, only, self._ids(order.avoid))
            told = False
            try:
                node = await self._first(task, node, order.avoid)
                while not isinstance(event := await task.next(), Outcome):
                    assert isinstance(event, Started)
                    told = True
                    if not started:
                        started = True
                        yield event
                told = True
                yield event
                return
            except NodeFaultError as error:
                raise NodeFaultError(f"{node}: {error}" if node else str(error), node) from error
            except WorkerLostError as error:
                if order.job.instant or not (node or self._spool):
                    raise RunLostError(f"its worker died ({error})") from error
                adopted, pieces = True, None
                # The list of nodes may not show yet that this one is gone.
                await asyncio.sleep(_WATCH_SECONDS)
            except asyncio.CancelledError:
                if not told:
                    await task.withdraw()
                raise

    async def _first(self, task: RemoteRun, node: str | None, avoid: Collection[str]) -> str:
        """The node that the task has reached. Ray would wait for ever for one that is gone."""
        first = asyncio.ensure_future(task.next())
        try:
            while not (await asyncio.wait([first], timeout=_WATCH_SECONDS))[0]:
                ids = set(self._ids([node] if node else None)) - set(self._ids(avoid))
                if (task.only and ids.isdisjoint(task.only)) or (avoid and not ids):
                    await task.withdraw()
                    raise WorkerLostError("its node is gone")
            return first.result()
        finally:
            first.cancel()

    async def _await_node(self, node: str | None) -> None:
        restart = seconds_from("LIMEN_NODE_PATIENCE_SECONDS", _RESTART_SECONDS)
        rejoin = restart * _REJOIN_SECONDS / _RESTART_SECONDS
        deadline = max(time.monotonic() + restart, self._joined + rejoin)
        while not (self._spool or self._ids([node or ""])):
            if node is None or time.monotonic() > deadline:
                raise RunLostError("its node is gone")
            await asyncio.sleep(_WATCH_SECONDS)

    async def _provide(self, order: Order) -> list[Any]:
        """References to the simulator's files, for a node that does not have them yet."""
        if order.job.instant:
            return []
        async with self._sharing:
            if self._spool:
                await in_thread(self._spool.provide, order.job, lambda: [order.fetch()])
                return []
            pieces, files = self._pieces.setdefault(order.job.key.study, {}), order.job.files
            if files not in pieces:
                pieces[files] = await in_thread(lambda: dispatch.share(order.fetch()))
            return pieces[files]

    def _fitting(self, needs: Resources, ids: Collection[str]) -> Resources:
        """An adopted run is on its node already, even if `execution` has outgrown that."""
        for node in self._nodes:
            if node.id in ids:
                return {name: x for name, x in needs.items() if x <= node.resources.get(name, 0)}
        return needs

    def _ids(self, addresses: Collection[str] | None) -> list[str]:
        """The nodes that can take runs: those at these addresses, or all."""
        working = [node for node in self._nodes if node.resources.get("CPU")]
        return [node.id for node in working if addresses is None or node.address in addresses]
