"""One run on this machine: its folder, its files, and the process that it runs in."""

import shutil
import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from limen_simulators.bundle import Bundle
from limen_simulators.protocol import RunContext
from limen_workers.environment import simulator_environment
from limen_workers.messages import LOG_TAIL_CHARACTERS, NodeFaultError, Outcome, RunRequest
from limen_workers.sandbox import Sandbox
from limen_workers.scratch import default_runs_directory
from limen_workers.simulation import simulate
from limen_workers.watchdog import Job

# A run that fails with less room than this is taken for a victim of the disk.
_LEAST_FREE_BYTES = 1 << 18


class Runner:
    """Runs simulators one at a time. The user's code runs under a watchdog, started once."""

    def __init__(self) -> None:
        self._sandbox: Sandbox | None = None

    def run(self, bundle: Bundle, request: RunRequest) -> Outcome:
        if bundle.trusted:
            outcome = simulate(bundle.spec, request.inputs, RunContext(Path(), Path(), {}))
        else:
            outcome = self._run_in_folder(bundle, request)
        return replace(outcome, log=outcome.log[-LOG_TAIL_CHARACTERS:])

    def close(self) -> None:
        if self._sandbox:
            self._sandbox.close()

    def _run_in_folder(self, bundle: Bundle, request: RunRequest) -> Outcome:
        home = Path(request.runs_directory or default_runs_directory()).absolute() / request.study
        try:
            files, folder = _unpack_once(bundle, home), _new_folder(home, request.evaluation)
        except OSError as error:
            raise NodeFaultError(f"cannot make a run's folder in {home}: {error}") from error
        job = Job(bundle.spec, request.inputs, folder, files, request.timeout)
        return _keep_folder_if_failed(self._open_sandbox().run(job), folder)

    def _open_sandbox(self) -> Sandbox:
        # Ray sets the thread count and the visible GPUs for each task; libraries read them once.
        environment = simulator_environment()
        if not (
            self._sandbox and self._sandbox.usable and self._sandbox.environment == environment
        ):
            self.close()
            self._sandbox = Sandbox(environment)
        return self._sandbox


def _unpack_once(bundle: Bundle, home: Path) -> Path:
    files = home / "files"
    if not files.is_dir():
        home.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=home) as draft:
            bundle.unpack(Path(draft))
            # Another worker of this node may have been quicker.
            with suppress(OSError):
                Path(draft).rename(files)
    return files


def _new_folder(home: Path, evaluation: int) -> Path:
    for earlier_attempt in home.glob(f"{evaluation}-*"):
        shutil.rmtree(earlier_attempt, ignore_errors=True)
    return Path(tempfile.mkdtemp(prefix=f"{evaluation}-", dir=home))


def _keep_folder_if_failed(outcome: Outcome, folder: Path) -> Outcome:
    if outcome.error is None:
        shutil.rmtree(folder, ignore_errors=True)
        return outcome
    if shutil.disk_usage(folder.parent).free < _LEAST_FREE_BYTES:
        shutil.rmtree(folder, ignore_errors=True)
        raise NodeFaultError(f"the disk of {folder.parent} is full")
    return replace(outcome, folder=str(folder))
