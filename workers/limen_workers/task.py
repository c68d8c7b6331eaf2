"""The Ray tasks, as a worker runs them. A task holds a run's resources, but not the run."""

from collections.abc import Iterator
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import ray

from limen_workers.launcher import Launcher, follow
from limen_workers.messages import Job, NodeFaultError, Outcome, Started
from limen_workers.scratch import default_runs_directory
from limen_workers.spool import Spool

VERSION = version("limen")
_launcher = Launcher()


def run_simulator(
    job: Job, root: str | None, pieces: list[Any] | None, coordinator_version: str
) -> Iterator[str | Started | Outcome]:
    """Name the node, then say when the run starts and how it ends.

    `pieces` refer to the packed simulator. Without them, only a run that has started is followed.
    """
    address = ray.util.get_node_ip_address()  # type: ignore[no-untyped-call]
    yield address
    if pieces is None:
        yield from follow(_spool(root).record(job.key))
    elif coordinator_version != VERSION:
        raise NodeFaultError(f"it has Limen {VERSION}, and the coordinator {coordinator_version}")
    else:
        job = replace(job, node=address)
        yield from _launcher.run(_spool(root), job, lambda: map(ray.get, pieces))


def tend_spool(method: str, *arguments: Any) -> Any:
    """Call a method of this node's spool."""
    return getattr(_spool(None), method)(*arguments)


def _spool(root: str | None) -> Spool:
    return Spool(Path(root) if root else default_runs_directory())
