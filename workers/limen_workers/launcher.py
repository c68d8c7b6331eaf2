"""Starting supervisors. Where it is safe, each is a fork of one process that has Limen loaded."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from socket import gethostname

from limen_simulators import callables
from limen_simulators.bundle import Bundle, spec_from_data
from limen_workers import processes, system
from limen_workers.environment import launcher_environment
from limen_workers.messages import Job, NodeFaultError, Outcome, Started
from limen_workers.simulation import simulate
from limen_workers.spool import Record, Spool
from limen_workers.supervisor import Supervisor

# -P: a file of the user's must not shadow ours. -u: a crash must not take the log with it.
_PYTHON = [sys.executable, "-P", "-u", "-m"]
_POLL_SECONDS = 0.02


class Launcher:
    """Starts runs on this machine. They go on when it is closed, or its process dies."""

    def __init__(self) -> None:
        self._environment: dict[str, str] = {}
        self._servers: dict[bool, subprocess.Popen[bytes]] = {}
        self._turn = threading.Lock()

    def start(self, spool: Spool, job: Job, fetch: Callable[[], Iterable[bytes]]) -> Record:
        """Start the job, unless it has been started before. `fetch` gives the packed simulator."""
        record = spool.record(job.key)
        if not record.started:
            spool.provide(job, fetch)
            record.create(job)
            if system.CAN_FORK:
                with self._turn:
                    self._fork(record, job)
            else:
                _spawn(record)
        return record

    def run(
        self, spool: Spool, job: Job, fetch: Callable[[], Iterable[bytes]]
    ) -> Iterator[Started | Outcome]:
        """Start the job and follow it to its end."""
        return run_instantly(job) if job.instant else follow(self.start(spool, job, fetch))

    def close(self) -> None:
        while self._servers:
            server = self._servers.popitem()[1]
            server.kill()
            server.communicate()

    def _fork(self, record: Record, job: Job) -> None:
        # Ray sets the thread count and the visible GPUs for each task; libraries read them once.
        if (environment := launcher_environment()) != self._environment:
            self.close()
            self._environment = environment
        # The beam loads NumPy, whose state a user's code must not inherit.
        built_in = job.spec["kind"] == "clamped-beam"
        for _ in range(2):
            if built_in not in self._servers:
                self._servers[built_in] = subprocess.Popen(
                    [*_PYTHON, processes.LAUNCHER],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    bufsize=0,
                    env=environment,
                    cwd="/",
                    start_new_session=True,
                )
            server = self._servers[built_in]
            assert server.stdin and server.stdout
            with suppress(OSError):
                request = f"{os.fsencode(record.path).hex()} {job.function or ''}\n"
                server.stdin.write(request.encode())
                if server.stdout.readline():
                    return
            self.close()
        raise NodeFaultError(f"the launcher {processes.describe_exit(server.returncode)}")


def follow(record: Record) -> Iterator[Started | Outcome]:
    for event in record.watch():
        if isinstance(event, float):
            time.sleep(event)
        else:
            yield event


def run_instantly(job: Job) -> Iterator[Started | Outcome]:
    yield Started(job.node or gethostname(), str(os.getpid()), datetime.now(UTC))
    yield replace(simulate(job), permanent=True)


def _spawn(record: Record) -> None:
    supervisor = subprocess.Popen(
        [*_PYTHON, processes.SUPERVISOR, str(record.path)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=launcher_environment(),
        start_new_session=True,
        creationflags=system.DETACHED,
    )
    while supervisor.poll() is None and not record.started:
        time.sleep(_POLL_SECONDS)
    if supervisor.returncode and not record.started:
        raise NodeFaultError(f"a run's supervisor {processes.describe_exit(supervisor.returncode)}")


def _serve() -> None:
    processes.default_signals()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    # Ray marks its workers as the first to be killed when memory runs out.
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("0")
    requests, replies = os.fdopen(os.dup(0), "rb"), os.dup(1)
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(nothing, 1)
    for line in requests:
        path, *function = line.decode().split()
        record = Record.at(Path(os.fsdecode(bytes.fromhex(path))))
        callables.handed.clear()
        # This loads the kind's module once, for all forks. None of the user's code runs yet.
        with suppress(Exception):
            if function:
                callables.handed[record.job.spec["function"]] = function[0]
            Bundle(spec_from_data(record.job.spec)).preload()
        with suppress(FileNotFoundError):
            if lock := record.take():
                with lock:
                    if os.fork() == 0:
                        os.close(requests.fileno())
                        os.close(replies)
                        _become(lambda: Supervisor(record, lock).run(), nothing)  # noqa: B023
        os.write(replies, b"\n")


def _become(supervise: Callable[[], None], nothing: int) -> None:
    try:
        os.setsid()
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        # Whoever reads the coordinator's log must see its end, though the run goes on.
        os.dup2(nothing, 2)
        supervise()
    finally:
        os._exit(0)


if __name__ == "__main__":
    with suppress(BrokenPipeError):
        _serve()
