"""Sending tasks to the cluster and hearing back, from an event loop."""

import asyncio
from collections.abc import Collection
from contextlib import suppress
from typing import Any

import ray
from ray import exceptions
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from limen_workers import task
from limen_workers.messages import Job, NodeFaultError, Resources, RunLostError

# Ray would silently rerun a crashed task three times. The store counts attempts instead.
_run: Any = ray.remote(max_retries=0)(task.run_simulator)
_tend: Any = ray.remote(num_cpus=0)(task.tend_spool)
_LOSSES = (
    exceptions.WorkerCrashedError,
    exceptions.NodeDiedError,
    exceptions.LocalRayletDiedError,
    exceptions.ObjectLostError,
    exceptions.OutOfMemoryError,
    exceptions.TaskCancelledError,
    StopAsyncIteration,
)
# A worker holds one piece of a simulator's files at a time, and Ray can move each to disk.
_PIECE_BYTES = 8 << 20
_CANCEL_SECONDS = 5


class WorkerLostError(Exception):
    """A task's worker or node has died. The run itself may well go on."""


def share(packed: bytes) -> list[Any]:
    """Put a packed simulator where any node can fetch it."""
    return [ray.put(packed[i : i + _PIECE_BYTES]) for i in range(0, len(packed), _PIECE_BYTES)]


async def tend_spool(node_id: str, method: str, *arguments: Any) -> Any:
    """Call a method of one node's spool."""
    there = NodeAffinitySchedulingStrategy(node_id, soft=False)
    try:
        return await _tend.options(scheduling_strategy=there).remote(method, *arguments)
    except exceptions.RayError as error:
        raise WorkerLostError(type(error).__name__) from error


class RemoteRun:
    """One task, on one of the nodes `only` if any are given, and on none of `never`."""

    def __init__(
        self,
        job: Job,
        root: str | None,
        pieces: list[Any] | None,
        needs: Resources,
        only: Collection[str],
        never: Collection[str],
    ) -> None:
        self.only = only
        custom = dict(needs)
        options = {
            "num_cpus": custom.pop("CPU", 0),
            "num_gpus": custom.pop("GPU", None),
            "memory": custom.pop("memory", None),
            "resources": custom,
        }
        if ids := ",".join(sorted(only or never)):
            selector = {"ray.io/node-id": f"in({ids})" if only else f"!in({ids})"}
            options["label_selector"] = selector  # type: ignore[assignment]
        self._messages = _run.options(**options).remote(job, root, pieces, task.VERSION)

    async def next(self) -> Any:
        """The task's next message. Raises WorkerLostError, RunLostError or NodeFaultError."""
        try:
            return await (await anext(self._messages))
        except _LOSSES as error:
            raise WorkerLostError(type(error).__name__) from error
        except exceptions.RayError as error:
            cause = getattr(error, "cause", error)
            kind = RunLostError if isinstance(cause, RunLostError) else NodeFaultError
            raise kind(str(cause).strip().rpartition("\n")[2] or type(error).__name__) from error

    async def withdraw(self) -> None:
        """Return once the task can start no run."""
        ray.cancel(self._messages, force=True)
        with suppress(exceptions.RayError, TimeoutError):
            await asyncio.wait_for(self._messages.completed(), _CANCEL_SECONDS)
