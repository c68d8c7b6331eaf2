"""Finding and ending whole process trees."""

import ctypes
import os
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress

import psutil

_PR_SET_PDEATHSIG = 1
_PR_SET_CHILD_SUBREAPER = 36
# A process stuck in the kernel, on a dead network disk say, cannot be waited for.
_PATIENCE_SECONDS = 10
_POLL_SECONDS = 0.005


def adopt_orphans() -> None:
    """Keep every descendant in this process's tree, even one whose parent has exited."""
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)


def die_with_parent() -> None:
    _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def end_descendants() -> None:
    _end(lambda: psutil.Process().children(recursive=True))


def end_session(session: int) -> None:
    """End what is left of the session that a child of this process started."""
    _end(lambda: [p for p in psutil.process_iter() if _session_of(p) == session])


def reap_children() -> None:
    """Collect the exit status of every child that has died, so that none stays a zombie."""
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def describe_exit(code: int) -> str:
    if code >= 0:
        return f"exited with status {code}"
    return f"was ended by signal {-code} ({signal.strsignal(-code)})"


def _end(find: Callable[[], list[psutil.Process]]) -> None:
    # A process may fork between the search and the signal, so search until none is found.
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while (living := list(filter(_is_alive, find()))) and time.monotonic() < deadline:
        for process in living:
            with suppress(psutil.Error):
                process.kill()
        time.sleep(_POLL_SECONDS)


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.status() != psutil.STATUS_ZOMBIE or process.num_threads() > 1
    except psutil.Error:
        return False


def _session_of(process: psutil.Process) -> int | None:
    try:
        return os.getsid(process.pid)
    except OSError:
        return None


def _prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(option, ctypes.c_ulong(value), 0, 0, 0)
