"""Finding and ending whole process trees."""

import ctypes
import os
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress

import psutil

LAUNCHER = "limen_workers.launcher"
SUPERVISOR = "limen_workers.supervisor"

_PR_SET_PDEATHSIG = 1
_PR_SET_CHILD_SUBREAPER = 36
# A process stuck in the kernel, on a dead network disk say, cannot be waited for.
_PATIENCE_SECONDS = 10
_POLL_SECONDS = 0.005
_GRACE_POLL_SECONDS = 0.05

Finder = Callable[[], list[psutil.Process]]


def adopt_orphans() -> None:
    """Keep every descendant in this process's tree, even one whose parent has exited."""
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)


def die_with_parent() -> None:
    _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def default_signals() -> None:
    """Ray's daemons block and ignore signals, and every program would inherit that."""
    signal.pthread_sigmask(signal.SIG_SETMASK, ())
    for number in (signal.SIGCHLD, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.default_int_handler)


def end_descendants(*, spare_runs: bool = False) -> None:
    """Kill all below this process. With `spare_runs`, supervisors and their runs go on."""
    end(_descendants_but_runs if spare_runs else lambda: psutil.Process().children(recursive=True))


def end_session(session: int) -> None:
    """End what is left of the session that a child of this process started."""
    end(lambda: of_session(session))


def of_session(session: int) -> list[psutil.Process]:
    return [p for p in psutil.process_iter() if _session_of(p) == session]


def with_variable(name: str, value: str) -> list[psutil.Process]:
    """The processes that were started with this in their environment."""
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if process.environ().get(name) == value:
                found.append(process)
    return found


def reap_children() -> None:
    """Collect the exit status of every child that has died, so that none stays a zombie."""
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def describe_exit(code: int) -> str:
    if code >= 0:
        return f"exited with status {code}"
    return f"was ended by signal {-code} ({signal.strsignal(-code)})"


def end(find: Finder, grace: float = 0) -> None:
    """Kill all that `find` gives. With a `grace`, they first get SIGTERM and so many seconds."""
    living: list[psutil.Process] = []
    if grace:
        for process in (living := _search(find, find())):
            with suppress(psutil.Error):
                process.terminate()
        deadline = time.monotonic() + grace
        while (living := _search(find, living)) and time.monotonic() < deadline:
            time.sleep(_GRACE_POLL_SECONDS)
    # A process may fork between the search and the signal, so search until none is found.
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while (living := _search(find, living)) and time.monotonic() < deadline:
        for process in living:
            with suppress(psutil.Error):
                process.kill()
        time.sleep(_POLL_SECONDS)


def is_alive(process: psutil.Process) -> bool:
    try:
        return process.status() != psutil.STATUS_ZOMBIE or process.num_threads() > 1
    except psutil.Error:
        return False


def _search(find: Finder, known: list[psutil.Process]) -> list[psutil.Process]:
    """The living among those `known` and those that `find` gives.

    A search of a tree misses all that is below a process that exits meanwhile. So none is
    forgotten while it lives, and an empty search is repeated.
    """
    living = filter(is_alive, dict.fromkeys([*known, *find()]))
    return list(living) or list(filter(is_alive, find()))


def _descendants_but_runs() -> list[psutil.Process]:
    # One search, with parents first. A second, for what to spare, could miss a part of a run.
    found, parents = [], {os.getpid()}
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            if process.ppid() in parents and not {LAUNCHER, SUPERVISOR} & set(process.cmdline()):
                found.append(process)
                parents.add(process.pid)
    return found


def _session_of(process: psutil.Process) -> int | None:
    try:
        return os.getsid(process.pid)
    except OSError:
        return None


def _prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(option, ctypes.c_ulong(value), 0, 0, 0)
