"""A node's records of its runs. They are on disk, so they outlive whoever asked for the runs.

A record is a folder. Its supervisor holds `lock` for as long as it lives, and writes `started.json`
and then `outcome.json`. Others write `stop` to end the run, and touch `seen` while they care.
On a disk that has no locks, `holder` names the supervisor instead.
"""

import os
import shutil
import socket
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO, TypeVar

import psutil

from limen_simulators.bundle import extract
from limen_workers import codec, kept_folders, processes, system
from limen_workers.environment import grace_seconds
from limen_workers.messages import Job, NodeFaultError, Outcome, RunKey, RunLostError, Started

RUN_VARIABLE = "LIMEN_RUN_FOLDER"
"""Every process of a run inherits it, so they can be found even if the supervisor is killed."""

# Taken while there is room, so that a disk which fills up loses no result.
_RESERVED_BYTES = 1 << 15
_SEEN_SECONDS = 1.0
# A watcher learns of a run's end within this share of its length, and these bounds in seconds.
_LAG, _LEAST_LAG, _MOST_LAG = 0.005, 0.004, 0.5
_LOCK_POLL_SECONDS = 0.02
_KILL_SECONDS, _EXIT_SECONDS = 12, 5

Message = TypeVar("Message")


class Record:
    """One start of a simulator. Its run works in `folder`."""

    def __init__(self, root: Path, key: RunKey) -> None:
        self.key = key
        self.path = root / ".records" / ".".join(map(str, key))
        self.home = root / key.study
        self.folder = self.home / f"{key.evaluation}-{key.launch}"

    @classmethod
    def at(cls, path: Path) -> "Record":
        study, evaluation, launch = path.name.split(".")
        return cls(path.parents[1], RunKey(study, int(evaluation), int(launch)))

    def create(self, job: Job) -> None:
        """Note the job, unless it has started."""
        if self.started:
            return
        try:
            self.home.mkdir(parents=True, exist_ok=True)
            self.path.mkdir(parents=True, exist_ok=True)
            with suppress(FileExistsError), (self.path / "answer").open("xb") as answer:
                answer.write(b" " * _RESERVED_BYTES)
            self._write("job.json", codec.dumps(replace(job, function=None)))
        except OSError as error:
            raise NodeFaultError(f"cannot make a run's folder in {self.home}: {error}") from error

    @property
    def exists(self) -> bool:
        """An error of a network disk is no proof that it is gone."""
        try:
            (self.path / "job.json").stat()
        except OSError as error:
            return not isinstance(error, FileNotFoundError)
        return True

    @property
    def job(self) -> Job:
        return codec.loads(Job, (self.path / "job.json").read_bytes())

    @property
    def started(self) -> Started | None:
        return self._read(Started, "started.json")

    @property
    def outcome(self) -> Outcome | None:
        return self._read(Outcome, "outcome.json")

    @property
    def answer(self) -> Outcome | None:
        """What the simulator's process said, which its supervisor makes into the outcome."""
        return self._read(Outcome, "answer")

    @property
    def supervised(self) -> bool:
        try:
            return system.is_locked(self.path / "lock")
        except OSError as error:
            if system.lacks_locks(error):
                return self._holder_lives()
            return not isinstance(error, FileNotFoundError)

    def take(self) -> BinaryIO | None:
        """The lock of the one supervisor that may start this run; None if there has been one."""
        while self.exists and not self.started:
            if lock := system.try_lock_if_any(self.path / "lock"):
                if not (self.path / "taken").exists():
                    self._name_holder()
                with suppress(FileExistsError):
                    # Locks may not reach across a shared disk, but this does.
                    (self.path / "taken").mkdir()
                    return lock
                lock.close()
                break
            time.sleep(_LOCK_POLL_SECONDS)
        return None

    def note_start(self, started: Started) -> None:
        self._name_holder()
        self._write("started.json", codec.dumps(started))

    def write_answer(self, outcome: Outcome) -> None:
        """Keep trying while the disk is away or full: the result is worth the wait."""
        while self.exists:
            with suppress(OSError), (self.path / "answer").open("r+b") as file:
                file.write(codec.dumps(outcome).ljust(_RESERVED_BYTES))
                file.truncate()
                return
            time.sleep(_MOST_LAG)

    def note_end(self, outcome: Outcome) -> None:
        self.write_answer(outcome)
        while self.exists:
            with suppress(OSError):
                with (self.path / "answer").open("r+b") as file:
                    os.fsync(file.fileno())
                (self.path / "answer").replace(self.path / "outcome.json")
                return
            time.sleep(_MOST_LAG)

    def cancel(self, limit: float | None = None) -> None:
        """Have the run ended and forgotten or, given a `limit`, ended once it overruns that."""
        with suppress(OSError):
            # An empty file needs no room.
            (self.path / (f"stop-{limit}" if limit else "stop")).touch()

    def stop_asked(self) -> float | None:
        """The highest limit that `cancel` was given, zero if it was once given none, or None."""
        try:
            names = [path.name for path in self.path.iterdir() if path.name.startswith("stop")]
        except OSError:
            return None if self.exists else 0.0
        limits = [float(name[5:] or 0) for name in names]
        return 0.0 if 0 in limits else max(limits, default=None)

    def touch(self) -> None:
        with suppress(OSError):
            (self.path / "seen").touch()

    def last_seen(self) -> float | None:
        with suppress(OSError):
            return (self.path / "seen").stat().st_mtime
        return None

    def watch(self) -> Iterator[Started | Outcome | float]:
        """The run's start and outcome, or RunLostError. A number is seconds to wait."""
        began, touched, started = time.monotonic(), 0.0, None
        barred = False
        while True:
            supervised = self.supervised
            outcome = self.outcome
            if not started and (started := self.started):
                yield started
            if outcome:
                yield self.checked(outcome)
                return
            if not supervised:
                if barred:
                    raise RunLostError("its supervisor has died")
                # A launcher may yet hear a dead worker's request. Bar that, then look once more.
                with suppress(OSError):
                    (self.path / "taken").mkdir()
                barred = True
                continue
            if (now := time.monotonic()) - touched > _SEEN_SECONDS:
                self.touch()
                touched = now
            yield min(max(_LAG * (now - began), _LEAST_LAG), _MOST_LAG)

    def checked(self, outcome: Outcome) -> Outcome:
        """Raise NodeFaultError if the node is to blame for the outcome."""
        if outcome.folder is None and outcome.error:
            raise NodeFaultError(outcome.error)
        return outcome

    def remove(self, *, keep_folder: bool) -> None:
        if keep_folder:
            kept_folders.keep(self.home.parent, self.folder)
        else:
            shutil.rmtree(self.folder, ignore_errors=True)
        shutil.rmtree(self.path, ignore_errors=True)

    def end_leftovers(self) -> None:
        """End what a killed supervisor left running."""
        started = self.started
        if started and not self.outcome and system.user_id() is not None:
            processes.end(lambda: self._leftovers(started))

    def _leftovers(self, started: Started) -> list[psutil.Process]:
        found = processes.with_variable(RUN_VARIABLE, str(self.folder))
        # A program may clear its environment. Ids are used again, so the folder must agree too.
        if started.worker.isdigit():
            for process in processes.of_session(int(started.worker)):
                with suppress(psutil.Error):
                    if Path(process.cwd()).is_relative_to(self.folder.resolve()):
                        found.append(process)
        return found

    def _name_holder(self) -> None:
        with suppress(OSError):
            self._write("holder", f"{os.getpid()} {socket.gethostname()}".encode())

    def _holder_lives(self) -> bool:
        """One on another host is taken to live until it has written its outcome."""
        try:
            pid, _, host = (self.path / "holder").read_text().partition(" ")
            if self.outcome or host != socket.gethostname():
                return not self.outcome
            # Ids are used again, and a process that has died has no command line.
            words = psutil.Process(int(pid)).cmdline()
        except (FileNotFoundError, psutil.Error):
            return False
        except OSError:
            return True
        return processes.LAUNCHER in words or processes.SUPERVISOR in words

    def _write(self, name: str, content: bytes) -> None:
        draft = self.path / f"{name}.{socket.gethostname()}.{os.getpid()}"
        draft.write_bytes(content)
        draft.replace(self.path / name)

    def _read(self, kind: type[Message], name: str) -> Message | None:
        try:
            return codec.loads(kind, (self.path / name).read_bytes())
        except (OSError, ValueError):
            return None


class Spool:
    """The records under `root`, beside a folder for each study's files and runs."""

    def __init__(self, root: Path) -> None:
        self.root = root.absolute()

    def record(self, key: RunKey) -> Record:
        return Record(self.root, key)

    def records(self, study: str | None = None) -> list[Record]:
        paths = (self.root / ".records").glob(f"{study or '*'}.*.*")
        return [Record.at(path) for path in sorted(paths)]

    def survey(self, study: str | None) -> dict[RunKey, str | None]:
        """Each record, with the node on which its run has started."""
        return {
            r.key: started.node if (started := r.started) else None for r in self.records(study)
        }

    def provide(self, job: Job, fetch: Callable[[], Iterable[bytes]]) -> None:
        """Unpack the simulator's files, unless they are here. One process fetches; others wait."""
        files = self.root / job.key.study / job.files
        if files.is_dir():
            return
        try:
            files.parent.mkdir(parents=True, exist_ok=True)
            while not (lock := system.try_lock_if_any(self.root / f".{job.key.study}.lock")):
                time.sleep(_LOCK_POLL_SECONDS)
            with lock:
                if not files.is_dir():
                    _unpack(fetch(), files)
            with suppress(OSError):
                (self.root / f".{job.key.study}.lock").unlink()
        except OSError as error:
            message = f"cannot make a run's folder in {files.parent}: {error}"
            raise NodeFaultError(message) from error

    def cancel(self, keys: Iterable[RunKey], limit: float | None = None) -> None:
        """End those that are still going, and wait for that. An outcome that is in is kept."""
        going = [record for record in map(self.record, keys) if not record.outcome]
        for record in going:
            record.cancel(limit)
        deadline = time.monotonic() + grace_seconds() + _KILL_SECONDS
        for record in [] if limit else going:
            while record.supervised and time.monotonic() < deadline:
                time.sleep(_LOCK_POLL_SECONDS)
            record.end_leftovers()
            if not record.outcome:
                # The folder of a run that was lost may hold restart files.
                record.remove(keep_folder=True)

    def release(self, keep_folders: dict[RunKey, bool]) -> None:
        """End these runs and forget them."""
        self.cancel(keep_folders)
        deadline = time.monotonic() + _EXIT_SECONDS
        for key, keep in keep_folders.items():
            record = self.record(key)
            # Windows removes no file that a supervisor on its way out still has open.
            while record.supervised and time.monotonic() < deadline:
                time.sleep(_LOCK_POLL_SECONDS)
            record.remove(keep_folder=keep)


def _unpack(pieces: Iterable[bytes], files: Path) -> None:
    with (
        tempfile.TemporaryDirectory(dir=files.parent) as draft,
        tempfile.TemporaryFile(dir=files.parent) as archive,
    ):
        archive.writelines(pieces)
        extract(archive, Path(draft))
        # Another node of a shared disk may have been quicker.
        with suppress(OSError):
            Path(draft).rename(files)
