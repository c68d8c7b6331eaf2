"""Temporary folders: Ray's own, and the default place of runs."""

import os
import tempfile
from pathlib import Path

from limen_workers import system
from limen_workers.messages import NodeFaultError

# Ray puts its sockets under this folder, and a socket's path is limited to 107 bytes.
_LONGEST_RAY_FOLDER = 43
_PREFIX = "limen-"
_RANDOM_CHARACTERS = 8


def make_ray_folder() -> Path:
    """A new private folder whose path is short enough for Ray. The caller removes it."""
    length = len(os.fsencode(tempfile.gettempdir())) + len(f"/{_PREFIX}") + _RANDOM_CHARACTERS
    parent = None if length <= _LONGEST_RAY_FOLDER else "/tmp"
    return Path(tempfile.mkdtemp(prefix=_PREFIX, dir=parent))


def default_runs_directory() -> Path:
    """LIMEN_RUNS_DIR of this node, or else a private folder among the temporary files."""
    if chosen := os.environ.get("LIMEN_RUNS_DIR"):
        return Path(chosen)
    return private_folder("limen-runs")


def private_folder(name: str) -> Path:
    """This user's folder of that name among the temporary files."""
    user = system.user_id()
    folder = Path(tempfile.gettempdir()) / (name if user is None else f"{name}-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    if user is not None and folder.lstat().st_uid != user:
        raise NodeFaultError(f"{folder} belongs to another user: set LIMEN_RUNS_DIR")
    return folder
