"""Linux and macOS."""

import fcntl
import os
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import psutil

from limen_workers import processes


def try_lock(path: Path) -> BinaryIO | None:
    """The open file, which is locked until it is closed or its process dies; None if it is held."""
    file = path.open("ab")
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        file.close()
        if isinstance(error, BlockingIOError):
            return None
        raise
    return file


def is_locked(path: Path) -> bool:
    """Raises FileNotFoundError if there is no such file."""
    with path.open("rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False


def user_id() -> int | None:
    return os.getuid()


class ProcessTree:
    """A child of this process, and all that it starts. `output` gives what the child prints.

    On Linux the child is a fork that calls `work`. Elsewhere it is `command`.
    """

    def __init__(
        self, work: Callable[[], object], command: Sequence[str], environment: Mapping[str, str]
    ) -> None:
        processes.adopt_orphans()
        self.output, printed = os.pipe()
        if sys.platform == "linux":
            self._pid = os.fork()
            if self._pid == 0:
                _be_child(work, environment, printed)
        else:
            self._child = subprocess.Popen(
                command, env=environment, stdout=printed, stderr=printed, process_group=0
            )
            self._pid = self._child.pid
        os.close(printed)

    def wait(self) -> int:
        """The child's exit status, or minus its signal. Adopted orphans are collected meanwhile."""
        while (ended := os.wait())[0] != self._pid:
            pass
        return os.waitstatus_to_exitcode(ended[1])

    def members(self) -> list[psutil.Process]:
        found = psutil.Process().children(recursive=True)
        # Only Linux hands orphans to this process; elsewhere their session gives them away.
        if sys.platform != "linux" and os.getsid(0) == os.getpid():
            found += [p for p in processes.of_session(os.getpid()) if p.pid != os.getpid()]
        return list(filter(processes.is_alive, dict.fromkeys(found)))


def _be_child(work: Callable[[], object], environment: Mapping[str, str], printed: int) -> None:
    try:
        # In a group of its own, a script's `kill 0` cannot reach the supervisor.
        os.setpgid(0, 0)
        processes.die_with_parent()
        processes.default_signals()
        os.dup2(printed, 1)
        os.dup2(printed, 2)
        os.environ.clear()
        os.environ.update(environment)
        # When memory runs out, the kernel should take the largest run, and no part of Limen.
        with suppress(OSError):
            Path("/proc/self/oom_score_adj").write_text("1000")
        work()
    finally:
        os._exit(0)
