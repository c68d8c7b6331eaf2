"""Starting an embedded Ray or joining a cluster, and asking what it has.

The process must have been started with `environment.ray_environment`.
"""

import logging
import os
from pathlib import Path

import psutil
import ray
from ray.autoscaler.sdk import request_resources

from limen_workers import capacity, node, processes
from limen_workers.messages import ClusterError, Node, Resources


class Cluster:
    """This process's connection to Ray. Make it on the main thread: Ray's daemons die with it."""

    def __init__(self, scratch: Path, address: str | None, workers: int | None) -> None:
        if not (Path.home() / "ray_bootstrap_config.yaml").exists():
            raise ClusterError("Ray must be started with Limen's quiet environment")
        try:
            _join(address, scratch) if address else _embed(workers, scratch)
        except (OSError, RuntimeError, ValueError) as error:
            raise ClusterError(node.explained(str(error))) from error
        self._own_node = ray.get_runtime_context().get_node_id()
        children = psutil.Process().children(recursive=True)
        self._daemons = [child for child in children if node.is_vital(child)]

    def check_daemons(self) -> None:
        """Ray itself takes a minute to notice that its head is gone."""
        if not all(map(node.is_vital, self._daemons)):
            raise ClusterError("a process of Ray has died")
        # Supervisors outlive their workers, and are adopted by this process.
        processes.reap_children()

    def nodes(self) -> list[Node]:
        """The living nodes. This blocks while the head does not answer."""
        living = [entry for entry in ray.nodes() if entry["Alive"]]  # type: ignore[no-untyped-call]
        if self._own_node not in {entry["NodeID"] for entry in living}:
            raise ClusterError("the cluster has dropped this host")
        return [
            Node(
                id=entry["NodeID"],
                address=entry["NodeManagerAddress"],
                hostname=entry["NodeManagerHostname"],
                resources=_usable(entry["Resources"]),
            )
            for entry in living
        ]

    def show_demand(self, runs: list[Resources]) -> None:
        """Tell an autoscaler of all these runs, though few of them have been sent to Ray."""
        request_resources(bundles=runs)


def _embed(workers: int | None, scratch: Path) -> None:
    _init(
        "local",
        num_cpus=workers or capacity.usable_cores(),
        include_dashboard=False,
        object_store_memory=node.OBJECT_STORE_BYTES,
        _memory=capacity.memory_limit(),
        _temp_dir=str(scratch),
    )


def _join(address: str, scratch: Path) -> None:
    if node.is_loopback(address):
        _init(address)
    else:
        # A driver needs a node on its own host. This one takes no runs, and dies with the driver.
        node.start(node.member_arguments(address, workers=0), scratch, dict(os.environ))
        _init(address, _temp_dir=str(scratch))


def _init(address: str, **options: object) -> None:
    ray.init(address, log_to_driver=False, logging_level=logging.ERROR, **options)  # type: ignore[arg-type]


def _usable(resources: Resources) -> Resources:
    return {
        name: amount
        for name, amount in resources.items()
        if not name.startswith("node:") and name != "object_store_memory"
    }
