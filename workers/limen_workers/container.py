"""Being a container's main process, whose end is the end of all the others."""

import os
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

from limen_workers import processes
from limen_workers.environment import grace_seconds

# These pass a signal on to their one child alone, and exit when it does.
_SMALL_INITS = ("docker-init", "tini", "tini-static", "dumb-init", "catatonit", "podman-init")
# Supervisors need a moment beyond their runs' grace.
_SPARE_SECONDS = 2
_POLL_SECONDS = 0.05


def stand_guard() -> None:
    """In a container, fork, and return only in the child. Call it before any thread is started.

    The parent passes signals on and collects orphans. When the child has ended, it gives the runs
    their SIGTERM and their grace, which the kernel would not.
    """
    if sys.platform != "linux" or not _is_main_process():
        return
    processes.adopt_orphans()
    if (child := os.fork()) == 0:
        return
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda received, _: _send(child, received))
    while (ended := os.wait())[0] != child:
        pass
    _end_orphans()
    status = os.waitstatus_to_exitcode(ended[1])
    os._exit(status if status >= 0 else 128 - status)


def _is_main_process() -> bool:
    with suppress(OSError):
        is_only_child = os.getppid() == 1
        return os.getpid() == 1 or (
            is_only_child and Path("/proc/1/comm").read_text().strip() in _SMALL_INITS
        )
    return False


def _end_orphans() -> None:
    """Only children are signalled. A supervisor must hear first, or it would blame the solver."""
    deadline = time.monotonic() + grace_seconds() + _SPARE_SECONDS
    told: set[int] = set()
    while (children := psutil.Process().children()) and time.monotonic() < deadline:
        for pid in {child.pid for child in children} - told:
            _send(pid, signal.SIGTERM)
            told.add(pid)
        time.sleep(_POLL_SECONDS)
        processes.reap_children()


def _send(pid: int, number: int) -> None:
    with suppress(OSError):
        os.kill(pid, number)
