"""All that differs between operating systems: locks, signals and the processes of a run."""

import errno
import sys
from pathlib import Path
from typing import BinaryIO

if sys.platform == "win32":
    from limen_workers.system.windows import ProcessTree, is_locked, try_lock, user_id
else:
    from limen_workers.system.posix import ProcessTree, is_locked, try_lock, user_id

__all__ = [
    "CAN_FORK",
    "DETACHED",
    "ProcessTree",
    "is_locked",
    "lacks_locks",
    "try_lock",
    "try_lock_if_any",
    "user_id",
]

# macOS has fork, but its system libraries may crash in a forked process.
CAN_FORK = sys.platform == "linux"
# Windows's CREATE_NEW_PROCESS_GROUP and CREATE_NO_WINDOW: Ctrl-C and a closed window pass it by.
DETACHED = 0x08000200 if sys.platform == "win32" else 0
# What NFS without its lock daemon, Lustre without `flock`, and Cray's DVS (524) answer.
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, 524)


def lacks_locks(error: OSError) -> bool:
    """Whether the error says that a disk has no locks at all."""
    return error.errno in _NO_LOCKS


def try_lock_if_any(path: Path) -> BinaryIO | None:
    """Like `try_lock`, but on a disk that has no locks it gives the open file all the same."""
    try:
        return try_lock(path)
    except OSError as error:
        if lacks_locks(error):
            return path.open("ab")
        raise
