"""Windows, where a job object holds a run's processes."""

import ctypes
import os
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import psutil

assert sys.platform == "win32"
import msvcrt  # noqa: E402

_PROCESS_ID_LIST, _EXTENDED_LIMITS = 3, 9
_KILL_ON_CLOSE = 0x2000
_MOST_PROCESSES = 4096
_kernel = ctypes.WinDLL("kernel32", use_last_error=True)
_kernel.CreateJobObjectW.restype = _kernel.GetCurrentProcess.restype = ctypes.c_void_p


class _Limits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION, of which only the flags are set."""

    _fields_ = (
        ("times", ctypes.c_int64 * 2),
        ("flags", ctypes.c_uint32),
        ("working_set", ctypes.c_size_t * 2),
        ("processes", ctypes.c_uint32),
        ("affinity", ctypes.c_size_t),
        ("classes", ctypes.c_uint32 * 2),
        ("io", ctypes.c_uint64 * 6),
        ("memory", ctypes.c_size_t * 4),
    )


class _ProcessIds(ctypes.Structure):
    _fields_ = (
        ("assigned", ctypes.c_uint32),
        ("listed", ctypes.c_uint32),
        ("ids", ctypes.c_size_t * _MOST_PROCESSES),
    )


def try_lock(path: Path) -> BinaryIO | None:
    """The open file, which is locked until it is closed or its process dies; None if it is held."""
    file = path.open("ab")
    try:
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    except PermissionError:
        file.close()
        return None
    return file


def is_locked(path: Path) -> bool:
    """Raises FileNotFoundError if there is no such file."""
    path.stat()
    if file := try_lock(path):
        file.close()
    return file is None


def user_id() -> int | None:
    """None: each user has a temporary folder of their own."""
    return None


class ProcessTree:
    """`command` as a child, and all that it starts. They all end when this process does."""

    def __init__(
        self, work: Callable[[], object], command: Sequence[str], environment: Mapping[str, str]
    ) -> None:
        self._job = ctypes.c_void_p(_checked(_kernel.CreateJobObjectW(None, None)))
        limits = _Limits(flags=_KILL_ON_CLOSE)
        _checked(
            _kernel.SetInformationJobObject(
                self._job, _EXTENDED_LIMITS, ctypes.byref(limits), ctypes.sizeof(limits)
            )
        )
        # This process joins first, so no child can start another before it is in the job.
        own = ctypes.c_void_p(_kernel.GetCurrentProcess())
        _checked(_kernel.AssignProcessToJobObject(self._job, own))
        self.output, printed = os.pipe()
        self._child = subprocess.Popen(
            command, env=environment, stdin=subprocess.DEVNULL, stdout=printed, stderr=printed
        )
        os.close(printed)

    def wait(self) -> int:
        return self._child.wait()

    def members(self) -> list[psutil.Process]:
        found = _ProcessIds()
        _kernel.QueryInformationJobObject(
            self._job, _PROCESS_ID_LIST, ctypes.byref(found), ctypes.sizeof(found), None
        )
        members = []
        for pid in set(found.ids[: found.listed]) - {os.getpid()}:
            with suppress(psutil.Error):
                members.append(psutil.Process(pid))
        return members


def _checked(result: int | None) -> int:
    if not result:
        raise ctypes.WinError(ctypes.get_last_error())
    return result
