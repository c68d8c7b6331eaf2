"""The worker's side of the watchdog."""

import subprocess
import sys
from multiprocessing.connection import Pipe

from limen_workers import processes
from limen_workers.messages import NodeFaultError, Outcome, WorkerLostError
from limen_workers.watchdog import Job

# -P: a file of the user's must not shadow ours. -u: a crash must not take the log with it.
_COMMAND = [sys.executable, "-P", "-u", "-c", "from limen_workers.watchdog import main; main()"]


class Sandbox:
    """Runs jobs one at a time under a watchdog, which lives until this is closed or dies."""

    def __init__(self, environment: dict[str, str]) -> None:
        self.environment = environment
        self._watchdog, theirs = Pipe()
        with theirs:
            launcher = subprocess.Popen(
                _COMMAND, stdin=theirs.fileno(), env=environment, cwd="/", start_new_session=True
            )
        self._session = launcher.pid
        if code := launcher.wait():
            raise NodeFaultError(f"the watchdog {processes.describe_exit(code)} as it started")

    @property
    def usable(self) -> bool:
        # An idle watchdog says nothing, so anything to read is the end of its pipe.
        return not self._watchdog.closed and not self._watchdog.poll()

    def run(self, job: Job) -> Outcome:
        try:
            self._watchdog.send(job)
            outcome: Outcome = self._watchdog.recv()
        except (EOFError, ConnectionError):
            self._watchdog.close()
            processes.end_session(self._session)
            raise WorkerLostError("the watchdog died") from None
        return outcome

    def close(self) -> None:
        """Have the watchdog end its run, if it has one, and exit."""
        self._watchdog.close()
