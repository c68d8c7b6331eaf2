"""Making this host a node of a Ray cluster, quietly, and keeping it one."""

import ipaddress
import json
import logging
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path
from typing import NoReturn
from urllib.parse import urlsplit

import psutil

from limen_workers import capacity, processes
from limen_workers.environment import default_token_file, ray_environment
from limen_workers.messages import Resources
from limen_workers.scratch import make_ray_folder

logger = logging.getLogger(__name__)

# It holds only simulators' files and small results. Ray's default is 30% of the memory.
OBJECT_STORE_BYTES = 512 << 20
_CONNECT_SECONDS = 5
_START_SECONDS = 120
_RETRY_SECONDS = 2
_POLL_SECONDS = 0.1
_WATCH_SECONDS = 0.5


def split_address(address: str) -> tuple[str, int]:
    try:
        parts = urlsplit(f"//{address}")
        if parts.hostname and parts.port and not parts.path:
            return parts.hostname, parts.port
    except ValueError:
        pass
    raise ValueError(f"a Ray address is HOST:PORT of the cluster's head, not {address!r}")


def is_loopback_host(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def is_loopback(address: str) -> bool:
    return is_loopback_host(split_address(address)[0])


def check_setup(address: str, *, head: bool) -> None:
    """Raise ValueError for what no second try could cure."""
    if is_loopback(address) and not head:
        raise ValueError("a node cannot join a head on loopback; give the head more --workers")
    chosen = {"RAY_AUTH_TOKEN", "RAY_AUTH_TOKEN_PATH", "RAY_AUTH_MODE"}
    if not (any(map(os.environ.get, chosen)) or default_token_file().is_file()):
        raise ValueError("set RAY_AUTH_TOKEN to the same long secret on every host of the cluster")


def check_head(address: str) -> None:
    """Raise at once if nothing listens there. Ray would try for minutes."""
    try:
        socket.create_connection(split_address(address), _CONNECT_SECONDS).close()
    except OSError as error:
        raise ConnectionError(f"no Ray head answers at {address}: {error}") from None


def explained(complaint: str) -> str:
    """Ray's advice on a refused token is for its own commands, so it is replaced."""
    if "InvalidAuthToken" in complaint or "Token authentication is enabled" in complaint:
        return "the head refused this host's token: set RAY_AUTH_TOKEN to the same secret on both"
    return complaint


def head_arguments(address: str, workers: int | None) -> list[str]:
    host, port = split_address(address)
    where = [f"--node-ip-address={socket.gethostbyname(host)}", f"--port={port}"]
    # KubeRay runs an autoscaler beside the head, and Ray's own monitor must leave the field to it.
    monitor = ["--no-monitor"] if os.environ.get("RAY_CLUSTER_NAME") else []
    return ["--head", "--include-dashboard=false", *where, *monitor, *_slots(workers)]


def member_arguments(address: str, workers: int | None) -> list[str]:
    return [f"--address={address}", *_slots(workers)]


def start(arguments: list[str], scratch: Path, environment: dict[str, str]) -> psutil.Popen:
    """Run `ray start` as a child, and return when the node is up."""
    command = [sys.executable, "-P", "-m", "ray.scripts.scripts", "start", "--block", *arguments]
    command += [f"--temp-dir={scratch}", f"--object-store-memory={OBJECT_STORE_BYTES}"]
    # It forwards workers' output to drivers, and ours takes none.
    command.append("--include-log-monitor=false")
    log = scratch / "ray-start.log"
    with log.open("w") as output:
        process = psutil.Popen(
            command,
            env=environment,
            cwd=scratch,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            preexec_fn=processes.die_with_parent,
        )
    deadline = time.monotonic() + _START_SECONDS
    # Ray writes this file as the last step of starting.
    while not (scratch / "ray_current_cluster").exists():
        if process.poll() is not None or time.monotonic() > deadline:
            raise RuntimeError(f"Ray did not start: {explained(_last_complaint(log))}")
        time.sleep(_POLL_SECONDS)
    return process


def keep_running(
    address: str, *, head: bool, workers: int | None, resources: Resources
) -> NoReturn:
    """Be the head at `address`, or a member of its cluster, and start again after any fault."""
    processes.adopt_orphans()
    last_cause = None
    while True:
        scratch = make_ray_folder()
        try:
            _run_once(address, head, workers, resources, scratch)
        except (OSError, RuntimeError) as error:
            if str(error) != last_cause:
                logger.warning("%s; trying again", error)
            last_cause = str(error)
        finally:
            processes.end_descendants(spare_runs=True)
            processes.reap_children()
            shutil.rmtree(scratch, ignore_errors=True)
        time.sleep(_RETRY_SECONDS)


def _run_once(
    address: str, head: bool, workers: int | None, resources: Resources, scratch: Path
) -> None:
    if not head:
        check_head(address)
    arguments = (head_arguments if head else member_arguments)(address, workers)
    environment = ray_environment(scratch, loopback=is_loopback(address))
    process = start([*arguments, f"--resources={json.dumps(resources)}"], scratch, environment)
    logger.info("this host is %s of the cluster at %s", "the head" if head else "a node", address)
    # `ray start` overlooks a daemon that exits with status 0, as one does on SIGTERM.
    daemons = [child for child in process.children(recursive=True) if is_vital(child)]
    while processes.is_alive(process) and daemons and all(map(is_vital, daemons)):
        time.sleep(_WATCH_SECONDS)
        processes.reap_children()
    raise RuntimeError("Ray has stopped on this host")


def is_vital(process: psutil.Process) -> bool:
    """Whether it is a living daemon without which Ray cannot go on."""
    try:
        named = process.name() in ("gcs_server", "raylet")
        return named and process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _slots(workers: int | None) -> list[str]:
    if workers is None:
        workers = capacity.usable_cores()
    # Ray sees neither a job's memory nor any cgroup but the root.
    memory = [f"--memory={limit}"] if (limit := capacity.memory_limit()) else []
    return [f"--num-cpus={workers}", *memory] + ([] if workers else ["--num-gpus=0"])


def _last_complaint(log: Path) -> str:
    """The end of Ray's output, from the line that names its exception."""
    lines = log.read_text(errors="replace").strip().splitlines()[-20:]
    named = [i for i, line in enumerate(lines) if "Error: " in line and not line.startswith(" ")]
    return " ".join(line.strip() for line in lines[named[-1] if named else -3 :])
