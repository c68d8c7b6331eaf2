"""All that differs between operating systems: locks, signals and the processes of a run."""

import sys

if sys.platform == "win32":
    from limen_workers.system.windows import ProcessTree, is_locked, try_lock, user_id
else:
    from limen_workers.system.posix import ProcessTree, is_locked, try_lock, user_id

__all__ = ["CAN_FORK", "DETACHED", "ProcessTree", "is_locked", "try_lock", "user_id"]

# macOS has fork, but its system libraries may crash in a forked process.
CAN_FORK = sys.platform == "linux"
# Windows's CREATE_NEW_PROCESS_GROUP and CREATE_NO_WINDOW: Ctrl-C and a closed window pass it by.
DETACHED = 0x08000200 if sys.platform == "win32" else 0
