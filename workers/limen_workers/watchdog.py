"""The process that stands between a worker and the user's code.

It reads jobs from its standard input and forks a child for each, so every run starts quickly
and from a clean state. At the time limit, after the run, and when its input closes because the
worker died, it ends every process that the run started.
"""

import json
import os
import select
import shutil
import signal
import sys
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import NoReturn

from limen_simulators.bundle import Bundle
from limen_simulators.logs import log_tail
from limen_simulators.protocol import RunContext
from limen_simulators.specs import SimulatorSpec
from limen_workers import processes
from limen_workers.messages import LOG_TAIL_CHARACTERS, Outcome
from limen_workers.simulation import simulate

# A child's death is seen at once through its pipe, unless a process it forked holds that open.
_POLL_SECONDS = 0.25
_PIPE_BYTES = 1 << 16


@dataclass(frozen=True)
class Job:
    spec: SimulatorSpec
    inputs: dict[str, float]
    folder: Path
    files: Path
    timeout: float | None


class _WorkerGoneError(Exception):
    pass


class _Child:
    """One run in a forked process, and the tail of what it prints."""

    def __init__(self, job: Job, worker: Connection) -> None:
        self._worker = worker
        self._printed = b""
        self._answer, answer = Pipe(duplex=False)
        self._output, output = os.pipe()
        self.pid = os.fork()
        if self.pid == 0:
            worker.close()
            _run_as_child(job, answer, output)
        answer.close()
        self._held_open = output
        os.set_blocking(self._output, False)

    def wait(self, seconds: float | None) -> Outcome | None:
        """The run's outcome, or None when the time is up."""
        deadline = time.monotonic() + (seconds or float("inf"))
        while (left := deadline - time.monotonic()) > 0:
            watched = [self._worker.fileno(), self._answer.fileno(), self._output]
            ready = select.select(watched, [], [], min(left, _POLL_SECONDS))[0]
            if self._worker.fileno() in ready:
                raise _WorkerGoneError
            self._read_output()
            if self._answer.fileno() in ready or self._has_exited():
                return self._outcome()
        return None

    def close(self) -> str:
        """End all that the run started, and return the tail of what it printed."""
        processes.end_descendants()
        processes.reap_children()
        self._read_output()
        os.close(self._output)
        os.close(self._held_open)
        self._answer.close()
        return self._printed.decode(errors="replace")

    def _outcome(self) -> Outcome:
        with suppress(EOFError, OSError):
            if self._answer.poll():
                return Outcome(**json.loads(self._answer.recv_bytes()))
        processes.end_descendants()
        code = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        return Outcome(error=f"the simulator's process {processes.describe_exit(code)}")

    def _has_exited(self) -> bool:
        return os.waitid(os.P_PID, self.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT) is not None

    def _read_output(self) -> None:
        with suppress(BlockingIOError):
            printed = self._printed + os.read(self._output, _PIPE_BYTES)
            self._printed = printed[-LOG_TAIL_CHARACTERS:]


def _run_as_child(job: Job, answer: Connection, output: int) -> NoReturn:
    try:
        # In a group of its own, a script's `kill 0` cannot reach the watchdog.
        os.setpgid(0, 0)
        processes.die_with_parent()
        os.dup2(output, sys.stdout.fileno())
        os.dup2(output, sys.stderr.fileno())
        os.chdir(job.folder)
        context = RunContext(folder=job.folder, files=job.files, environment=dict(os.environ))
        outcome = simulate(job.spec, job.inputs, context)
        answer.send_bytes(json.dumps(asdict(outcome)).encode())
    finally:
        os._exit(1)


def _supervise(job: Job, worker: Connection) -> Outcome:
    child = _Child(job, worker)
    try:
        outcome = child.wait(job.timeout)
    finally:
        printed = child.close()
    outcome = outcome or Outcome.timed_out(job.timeout, log_tail(job.folder))
    return replace(outcome, log=printed + outcome.log)


def _serve(worker: Connection) -> None:
    while True:
        job: Job = worker.recv()
        # This imports the kind's module once, for all forks. None of the user's code runs yet.
        with suppress(Exception):
            Bundle(job.spec).build()
        try:
            worker.send(_supervise(job, worker))
        except (_WorkerGoneError, ConnectionError):
            shutil.rmtree(job.folder, ignore_errors=True)
            return


def main() -> None:
    # Ray kills a worker's own children without warning, which would leave the run's behind.
    if os.fork():
        os._exit(0)
    processes.adopt_orphans()
    # Ray's daemons block and ignore signals, and every program would inherit that.
    signal.pthread_sigmask(signal.SIG_SETMASK, ())
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    worker = Connection(os.dup(sys.stdin.fileno()))
    os.dup2(os.open(os.devnull, os.O_RDONLY), sys.stdin.fileno())
    with suppress(EOFError, ConnectionError):
        _serve(worker)
    os._exit(0)
