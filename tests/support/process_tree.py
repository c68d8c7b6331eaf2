"""Runs a command, and exits with its status, or with 99 if any of its processes outlives it.

As the adopter of all orphans, it sees even those that left their session.
"""

import os
import signal
import subprocess
import sys

from limen_workers import processes
from tests.support.server import descendants

if __name__ == "__main__":
    processes.adopt_orphans()
    command = subprocess.Popen(sys.argv[1:])
    # Ctrl-C goes to the whole group, and is meant for the command.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    status = command.wait()
    left = [process.cmdline() for process in descendants(os.getpid())]
    processes.end_descendants()
    if left:
        print("left behind:", left, file=sys.stderr)
    sys.exit(99 if left else status)
