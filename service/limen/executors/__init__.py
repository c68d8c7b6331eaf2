"""The places where a run can go, behind the one protocol of `protocol`."""

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from limen.executors.protocol import Executor

NAMES = ("ray", "local", "slurm")
NO_RAY = "Ray is not installed, as where it has no build for the Python or the processor"


def has_ray() -> bool:
    return find_spec("ray") is not None


def connect(
    name: str,
    runs: Path,
    scratch: Path,
    workers: int | None,
    ray_address: str | None,
    scheduler_options: Sequence[str],
) -> "Executor":
    """The executor of that name, with this host's runs under `runs`. Call it on the main thread."""
    if name == "local":
        from limen.executors.local import LocalExecutor

        return LocalExecutor(runs, workers)
    if name == "slurm":
        from limen.executors.slurm import SlurmExecutor

        return SlurmExecutor(runs, workers, scheduler_options)
    from limen_workers.cluster import Cluster

    cluster = Cluster(scratch, ray_address, workers)
    # Imported only now, so that Ray's workers start while SciPy loads.
    from limen.executors.ray import RayExecutor

    # The nodes of a cluster don't have this host's data directory.
    return RayExecutor(cluster, None if ray_address else runs)
