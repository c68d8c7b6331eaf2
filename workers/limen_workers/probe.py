"""The trivial run of `limen doctor`, which reports on its node."""

import json
import platform
import resource
import shutil
import socket
import time
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path

from limen_workers import system

_MARK = "limen-probe: "
_LIMITS = ("CPU", "AS", "FSIZE", "NOFILE")


@dataclass(frozen=True)
class NodeReport:
    """What a run finds. `limits` are those of `ulimit` that are set, by their RLIMIT_ names."""

    host: str
    python: str
    limen: str
    free_bytes: int
    lock_error: str | None
    programs: dict[str, str | None]
    limits: dict[str, int]
    time: float

    @classmethod
    def in_log(cls, log: str) -> "NodeReport | None":
        _, found, rest = log.rpartition(_MARK)
        return cls(**json.loads(rest.partition("\n")[0])) if found else None


def print_report(programs: list[str]) -> None:
    """Call it in a run's folder."""
    limits = {name: resource.getrlimit(getattr(resource, f"RLIMIT_{name}"))[0] for name in _LIMITS}
    report = NodeReport(
        host=socket.gethostname(),
        python=platform.python_version(),
        limen=version("limen"),
        free_bytes=shutil.disk_usage(".").free,
        lock_error=_lock_error(Path("lock")),
        programs={name: shutil.which(name) for name in programs},
        limits={name: x for name, x in limits.items() if x != resource.RLIM_INFINITY},
        time=time.time(),
    )
    print(_MARK + json.dumps(asdict(report)))


def _lock_error(path: Path) -> str | None:
    try:
        if lock := system.try_lock(path):
            lock.close()
    except OSError as error:
        return str(error)
    return None
