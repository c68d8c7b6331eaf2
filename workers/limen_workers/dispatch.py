"""Sending runs to the cluster and hearing back, from an event loop."""

import asyncio
from typing import Any

import ray
from ray import exceptions

from limen_simulators.bundle import Bundle
from limen_workers import task
from limen_workers.messages import (
    NodeFaultError,
    Outcome,
    Resources,
    RunRequest,
    Started,
    WorkerLostError,
)

# Ray would silently rerun a crashed task three times. The store counts attempts instead.
_remote: Any = ray.remote(max_retries=0)(task.run_simulator)
_LOSSES = (
    exceptions.WorkerCrashedError,
    exceptions.NodeDiedError,
    exceptions.LocalRayletDiedError,
    exceptions.ObjectLostError,
    exceptions.TaskCancelledError,
    WorkerLostError,
)


class RemoteSimulator:
    """A simulator whose files are in the cluster's object store, ready for any node."""

    def __init__(self, packed: bytes, needs: Resources) -> None:
        self._packed = ray.put(packed)
        self._trusted = Bundle.from_bytes(packed).trusted
        custom = dict(needs)
        self._options = {
            "num_cpus": custom.pop("CPU"),
            "num_gpus": custom.pop("GPU", None),
            "memory": custom.pop("memory", None),
            "resources": custom,
        }

    def submit(self, request: RunRequest, *, roam: bool) -> "RemoteRun":
        """Ray favours the node that it used last. With `roam`, it takes the nodes in turn."""
        strategy = "SPREAD" if roam else "DEFAULT"
        function = _remote.options(**self._options, scheduling_strategy=strategy)
        # The user's code is timed by its watchdog. Ours runs in the worker, so it is timed here.
        timeout = request.timeout if self._trusted else None
        return RemoteRun(function.remote(self._packed, request, task.VERSION), timeout)


class RemoteRun:
    """One Ray task. Both waits raise WorkerLostError or NodeFaultError if the cluster fails it."""

    def __init__(self, messages: Any, timeout: float | None) -> None:
        self._messages = messages
        self._timeout = timeout
        self._ended = False

    async def started(self) -> Started:
        try:
            return await self._next()
        except exceptions.OutOfMemoryError as error:
            raise WorkerLostError("its node ran out of memory") from error

    async def outcome(self) -> Outcome:
        try:
            outcome: Outcome = await asyncio.wait_for(self._next(), self._timeout)
        except exceptions.OutOfMemoryError:
            return Outcome(error="the node ran out of memory: set execution.memory")
        except TimeoutError:
            return Outcome.timed_out(self._timeout)
        self._ended = True
        return outcome

    def close(self) -> None:
        """End the run unless it has ended. Its worker is killed, and the watchdog does the rest."""
        if not self._ended:
            ray.cancel(self._messages, force=True)

    async def _next(self) -> Any:
        try:
            return await (await anext(self._messages))
        except exceptions.OutOfMemoryError:
            raise
        except (*_LOSSES, StopAsyncIteration) as error:
            raise WorkerLostError(type(error).__name__) from error
        except exceptions.RayError as error:
            cause = str(getattr(error, "cause", error)).strip()
            raise NodeFaultError(cause.rpartition("\n")[2] or type(error).__name__) from error
