"""The process that stays with one run, whatever becomes of those who asked for it.

It holds the run to its time and memory, ends every process that the run started, and writes the
outcome to the run's record. `python -m limen_workers.supervisor RECORD` is one.
"""

import os
import shutil
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO

import psutil

from limen_simulators.logs import STDERR, STDOUT, log_tail
from limen_simulators.protocol import ending_of
from limen_workers import processes, sharing, system
from limen_workers.cores import Cores
from limen_workers.disk import DiskWatch, is_full
from limen_workers.environment import grace_seconds, orphan_seconds
from limen_workers.messages import LOG_TAIL_CHARACTERS, Outcome, Started
from limen_workers.simulation import simulate_in_folder
from limen_workers.spool import RUN_VARIABLE, Record
from limen_workers.transcript import Transcript

_POLL_SECONDS = 0.2
_STOP_SECONDS = 1.0
# A batch system signals a job's processes one by one, and the solver may be the first.
_SIGNAL_LAG_SECONDS = 1.0


class Supervisor:
    """`scheduled` says that a batch system has placed this process, and may end it."""

    def __init__(self, record: Record, lock: BinaryIO, *, scheduled: bool = False) -> None:
        self._record, self._job = record, record.job
        self._lock, self._cores = lock, Cores()
        self._scheduled = scheduled
        self._evicted = False
        self._exited = threading.Event()
        self._status = 0

    def run(self) -> None:
        signal.signal(signal.SIGTERM, lambda *_: setattr(self, "_evicted", True))
        record, node = self._record, self._job.node or socket.gethostname()
        record.note_start(Started(node, str(os.getpid()), datetime.now(UTC)))
        try:
            outcome = self._supervise() if record.stop_asked() != 0 else None
        except OSError as error:
            outcome = Outcome(error=f"cannot start a run in {record.folder}: {error}")
        for core in self._cores.locks:
            core.close()
        if outcome:
            record.note_end(outcome)
        elif not self._evicted:
            record.remove(keep_folder=False)

    def _supervise(self) -> Outcome | None:
        """The outcome, or None for a run that nobody wants, or that was ended from outside."""
        record = self._record
        if is_full(record.home):
            return Outcome(error=f"the disk of {record.home} is full")
        earlier = self._make_folder()
        disk = DiskWatch(record.folder, record.home.parent / ".disk-full")
        tree = self._start(earlier)
        disk.start()
        transcript = Transcript(tree.output, record.folder, self._job.phrases)
        threading.Thread(target=self._wait, args=(tree,), daemon=True).start()
        try:
            outcome = self._watch(tree, transcript)
        finally:
            processes.end(tree.members, 0 if self._exited.is_set() else grace_seconds())
            disk.close()
        printed = transcript.close()
        if outcome and (outcome.error or outcome.unread) and self._scheduled:
            time.sleep(_SIGNAL_LAG_SECONDS)
        if outcome is None or (self._evicted and (outcome.error or outcome.unread)):
            return None
        transcript.shorten(self._disposable_logs(), lambda: _held(tree))
        log = (printed + (outcome.log or log_tail(record.folder)))[-LOG_TAIL_CHARACTERS:]
        if fault := disk.fault(outcome, log):
            # Its files may be cut short, so they are no use to a restart, and others need the room.
            outcome, earlier = fault, [record.folder]
        for folder in earlier:
            shutil.rmtree(folder, ignore_errors=True)
        return replace(
            outcome,
            log=log,
            phrases=tuple(sorted({*outcome.phrases, *transcript.found})),
            sought=self._job.phrases,
            folder=str(record.folder),
            finished_at=datetime.now(UTC),
        )

    def _make_folder(self) -> list[Path]:
        """Make the run's empty folder. Give those of the point's earlier attempts, oldest first."""
        record = self._record
        shutil.rmtree(record.folder, ignore_errors=True)
        earlier = record.home.glob(f"{record.key.evaluation}-*") if record.key.evaluation else ()
        ordered = sorted(earlier, key=lambda folder: folder.stat().st_mtime)
        record.folder.mkdir(parents=True)
        return ordered

    def _start(self, earlier: list[Path]) -> system.ProcessTree:
        record, job = self._record, self._job
        if not self._scheduled:
            self._cores.take(job.cpus)
        environment = sharing.run_environment(record, os.environ, scheduled=self._scheduled)
        environment[RUN_VARIABLE] = str(record.folder)
        if job.seed is not None:
            environment["LIMEN_RUN_SEED"] = str(job.seed)
        if earlier:
            environment["LIMEN_PREVIOUS_ATTEMPT"] = str(earlier[-1])
        command = [sys.executable, "-P", "-u", "-m", "limen_workers.simulation", str(record.path)]
        return system.ProcessTree(self._simulate, command, environment)

    def _simulate(self) -> None:
        # A fork shares the locks, which must say whether the supervisor itself lives.
        for lock in (self._lock, *self._cores.locks):
            lock.close()
        simulate_in_folder(self._record)

    def _wait(self, tree: system.ProcessTree) -> None:
        self._status = tree.wait()
        self._exited.set()

    def _watch(self, tree: system.ProcessTree, transcript: Transcript) -> Outcome | None:
        record, limit = self._record, self._job.timeout
        memory = sharing.MemoryWatch(self._job)
        clock = _RunningClock()
        began = cared_at = clock.now()
        seen = record.last_seen()
        while not self._exited.wait(min(_POLL_SECONDS, limit or _POLL_SECONDS)):
            now, stop = clock.now(), record.stop_asked()
            if seen != (seen := record.last_seen()):
                cared_at = now
            if stop == 0 or self._evicted or (not limit and now - cared_at > orphan_seconds()):
                return None
            # By this clock alone: whoever gave `stop` may have seen the time of day jump.
            if overrun := [each for each in (stop, limit) if each and now - began > each]:
                return Outcome.timed_out(overrun[0])
            if complaint := memory.complaint(tree):
                # A grace would let it take the rest.
                processes.end(tree.members)
                return Outcome(error=complaint, cause="memory")
            self._cores.watch(tree)
            transcript.shorten(self._disposable_logs(), lambda: _held(tree))
        return record.answer or self._crash()

    def _crash(self) -> Outcome:
        cause, status = ending_of(self._status)
        error = f"the simulator's process {processes.describe_exit(self._status)}"
        return Outcome(error=error, cause=cause, exit_status=status)

    def _disposable_logs(self) -> set[str]:
        if self._job.spec["kind"] != "command":
            return set()
        sources = {output.get("file") or STDOUT for output in self._job.spec["outputs"].values()}
        return {STDOUT, STDERR} - sources


class _RunningClock:
    """Stands still while this process is stopped, as it is in a job that Slurm has suspended."""

    def __init__(self) -> None:
        self._read_at, self._seconds, self._was_stopped = time.monotonic(), 0.0, False
        if sys.platform != "win32":
            signal.signal(signal.SIGCONT, lambda *_: setattr(self, "_was_stopped", True))

    def now(self) -> float:
        before, self._read_at = self._read_at, time.monotonic()
        step = self._read_at - before
        # The signal may be handled only after the first reading that follows it.
        if step > _STOP_SECONDS:
            time.sleep(_POLL_SECONDS)
        self._seconds += min(step, _POLL_SECONDS) if self._was_stopped else step
        self._was_stopped = False
        return self._seconds


@contextmanager
def _held(tree: system.ProcessTree) -> Iterator[None]:
    members = tree.members()
    try:
        for process in members:
            with suppress(psutil.Error):
                process.suspend()
        yield
    finally:
        for process in members:
            with suppress(psutil.Error):
                process.resume()


if __name__ == "__main__":
    _record = Record.at(Path(sys.argv[1]))
    if _lock := _record.take():
        _supervisor = Supervisor(_record, _lock, scheduled="--scheduled" in sys.argv[2:])
        _supervisor.run()
        # A batch system's "completed" is to mean that there is an outcome.
        sys.exit(0 if _record.outcome else 1)
