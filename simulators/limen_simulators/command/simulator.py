"""One run of a program, in a folder of its own."""

import errno
import re
import shutil
import signal
import subprocess
from collections.abc import Mapping
from pathlib import Path

from limen_simulators.command.outputs import read_output
from limen_simulators.command.templates import render, render_file
from limen_simulators.logs import STDERR, STDOUT, file_tail, log_tail
from limen_simulators.packing import copy_files
from limen_simulators.protocol import RunContext, RunResult, SimulationError, finite_result
from limen_simulators.specs import CommandSpec

# A log that no output is read from is cut to its end at this size, so it cannot fill the disk.
MAX_LOG_BYTES = 64 * 2**20
_KEPT_LOG_BYTES = 2**20
_LOG_CHECK_SECONDS = 0.2

_START_HINTS = {
    errno.ENOENT: "install it on every worker, give its full path, or list it under files; "
    "if it is a script, check its #! line, and that its lines don't end as on Windows",
    errno.EACCES: "make it executable with chmod +x, or put its interpreter before it",
    errno.ENOEXEC: "give the script a #! line, or put its interpreter before it",
}
_MISSING_FILE = re.compile(r"no such file|cannot open|can't open|: not found", re.IGNORECASE)
_FILES_HINT = "; a run has a folder of its own, so list what it reads under files"


class CommandSimulator:
    def __init__(self, spec: CommandSpec) -> None:
        self._spec = spec
        sources = {output.file or STDOUT for output in spec.outputs.values()}
        self._disposable_logs = {STDOUT, STDERR} - sources

    def run(self, inputs: Mapping[str, float], context: RunContext) -> RunResult:
        folder = context.folder.absolute()
        copy_files(self._spec.files, context.files, folder)
        for target, source in self._spec.templates.items():
            render_file(
                context.files / source, folder / target, inputs, f"the template of {target}"
            )
        words = [render(word, inputs, "the command") for word in self._spec.command]
        status = self._wait(_start(words, folder, context.environment), folder)
        log = log_tail(folder)
        if status:
            hint = _FILES_HINT if _MISSING_FILE.search(log) else ""
            raise SimulationError(f"{words[0]} {_ending(status)}{hint}", log)
        return finite_result(
            {name: self._read(name, folder, log) for name in self._spec.outputs}, log
        )

    def _wait(self, process: subprocess.Popen[bytes], folder: Path) -> int:
        while True:
            try:
                return process.wait(_LOG_CHECK_SECONDS)
            except subprocess.TimeoutExpired:
                continue
            finally:
                for name in self._disposable_logs:
                    _shorten(folder / name)

    def _read(self, name: str, folder: Path, log: str) -> float:
        try:
            return read_output(self._spec.outputs[name], folder)
        except (ValueError, OverflowError, OSError) as error:
            raise SimulationError(f"output {name}: {error}", log) from None


def _start(
    words: list[str], folder: Path, environment: Mapping[str, str]
) -> subprocess.Popen[bytes]:
    """Files, not pipes, take what it prints: a child that lingers cannot hold the run open."""
    program = _program(words[0], folder, environment)
    # In append mode the program goes on writing at the end of a log that was cut.
    with (folder / STDOUT).open("ab") as stdout, (folder / STDERR).open("ab") as stderr:
        try:
            return subprocess.Popen(
                [program, *words[1:]],
                cwd=folder,
                env={**environment, "PWD": str(folder)},
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
            )
        except OSError as error:
            hint = _START_HINTS.get(error.errno or 0)
            message = f"cannot start {words[0]}: {error.strerror}" + (f"; {hint}" if hint else "")
            raise SimulationError(message, permanent=hint is not None) from None


def _program(word: str, folder: Path, environment: Mapping[str, str]) -> str:
    """One of the run's own files comes first. One that is not executable comes after the PATH."""
    if "/" in word or not (folder / word).is_file():
        return word
    own = shutil.which(word, path=folder)
    return own or shutil.which(word, path=environment.get("PATH")) or str(folder / word)


def _shorten(log: Path) -> None:
    if log.is_file() and log.stat().st_size > MAX_LOG_BYTES:
        log.write_bytes(file_tail(log, _KEPT_LOG_BYTES))


def _ending(status: int) -> str:
    if status > 0:
        return f"ended with exit status {status}"
    return f"was ended by signal {-status} ({signal.strsignal(-status)})"
