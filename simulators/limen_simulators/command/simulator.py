"""One run of a program, in a folder of its own."""

import errno
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

from limen_simulators.command.batch import windows_command
from limen_simulators.command.outputs import read_output
from limen_simulators.command.templates import render, render_file
from limen_simulators.logs import STDERR, STDOUT, log_tail
from limen_simulators.packing import copy_files
from limen_simulators.protocol import (
    Cause,
    RunContext,
    RunResult,
    SimulationError,
    ending_of,
    keep_within_limit,
)
from limen_simulators.specs import CommandSpec
from limen_syntax.names import RUN_SEED
from limen_syntax.numerals import SettingError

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

    def run(self, inputs: Mapping[str, float], context: RunContext) -> RunResult:
        folder = context.folder.absolute()
        copy_files(self._spec.files, context.files, folder)
        if context.seed is not None:
            inputs = {**inputs, RUN_SEED: context.seed}
        for target, source in self._spec.templates.items():
            render_file(
                context.files / source, folder / target, inputs, f"the template of {target}"
            )
        words = [render(word, inputs, "the command") for word in self._spec.command]
        code = _start(words, folder, context.environment).wait()
        cause, status = ending_of(code)
        result = self._read(folder, status)
        if code:
            hint = _FILES_HINT if _MISSING_FILE.search(result.log) else ""
            message = f"{words[0]} {_ending(code)}{hint}"
        elif not result.outputs:
            message, cause = next(iter(result.unread.values()))
        else:
            return result
        raise SimulationError(message, result.log, cause=cause, exit_status=status, partial=result)

    def _read(self, folder: Path, status: int) -> RunResult:
        """Whatever the exit status, since a study's rules may call it a success."""
        result = RunResult({}, log_tail(folder), exit_status=status)
        for name, spec in self._spec.outputs.items():
            try:
                result.outputs[name] = read_output(spec, folder)
            except (ValueError, OverflowError, OSError) as error:
                cause: Cause = "setup" if isinstance(error, SettingError | OSError) else "simulator"
                result.unread[name] = f"output {name}: {error}", cause
        keep_within_limit(result)
        return result


def _start(
    words: list[str], folder: Path, environment: Mapping[str, str]
) -> subprocess.Popen[bytes]:
    """Files, not pipes, take what it prints: a child that lingers cannot hold the run open."""
    if sys.platform == "win32":
        command, added = windows_command(words, folder, environment)
    else:
        command, added = [_program(words[0], folder, environment), *words[1:]], dict[str, str]()
    # In append mode the program goes on writing at the end of a log that was cut.
    with (folder / STDOUT).open("ab") as stdout, (folder / STDERR).open("ab") as stderr:
        try:
            return subprocess.Popen(
                command,
                cwd=folder,
                env={**environment, **added, "PWD": str(folder)},
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
            )
        except OSError as error:
            hint = _START_HINTS.get(error.errno or 0)
            message = f"cannot start {words[0]}: {error.strerror}" + (f"; {hint}" if hint else "")
            raise SimulationError(message, permanent=hint is not None, cause="setup") from None


def _program(word: str, folder: Path, environment: Mapping[str, str]) -> str:
    """One of the run's own files comes first. One that is not executable comes after the PATH."""
    if "/" in word or not (folder / word).is_file():
        return word
    own = shutil.which(word, path=folder)
    return own or shutil.which(word, path=environment.get("PATH")) or str(folder / word)


def _ending(status: int) -> str:
    if status > 0:
        return f"ended with exit status {status}"
    return f"was ended by signal {-status} ({signal.strsignal(-status)})"
