"""The Ray task, as a worker runs it."""

import os
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache, lru_cache
from importlib.metadata import version

import ray

from limen_simulators.bundle import Bundle
from limen_workers.environment import restore_home
from limen_workers.messages import NodeFaultError, Outcome, RunRequest, Started
from limen_workers.runner import Runner

VERSION = version("limen")
_open = lru_cache(maxsize=2)(Bundle.from_bytes)


def run_simulator(
    packed: bytes, request: RunRequest, coordinator_version: str
) -> Iterator[Started | Outcome]:
    """Say where the run starts, then how it ended."""
    if coordinator_version != VERSION:
        raise NodeFaultError(
            f"a node has Limen {VERSION}, and the coordinator has {coordinator_version}"
        )
    address = ray.util.get_node_ip_address()  # type: ignore[no-untyped-call]
    yield Started(node=address, worker=str(os.getpid()), started_at=datetime.now(UTC))
    outcome = _runner().run(_open(packed), request)
    yield replace(outcome, finished_at=datetime.now(UTC))


@cache
def _runner() -> Runner:
    restore_home()
    return Runner()
