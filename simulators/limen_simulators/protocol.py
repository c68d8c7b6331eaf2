"""What every simulator is: named inputs in, named outputs out, or a reason why not."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, Protocol

Cause = Literal["simulator", "setup", "time-limit", "memory", "killed", "disk"]
"""Why a run gave no value. Only `simulator` says something about its point."""

# A shell reports a program that a signal ended as this plus the signal's number.
_SIGNALLED = 128
# Others send SIGHUP, SIGINT, SIGKILL and SIGTERM; a program brings SIGSEGV and the like on itself.
_SENT_SIGNALS = (1, 2, 9, 15)
# The statuses of sh and of cmd.exe for a program that they cannot start.
_NOT_STARTED = (126, 127, 9009)


@dataclass(frozen=True)
class RunContext:
    folder: Path
    """This run's own folder, empty at the start."""
    files: Path
    """Where the bundle's files are unpacked. Runs share it and never write to it."""
    environment: Mapping[str, str]
    """The environment of any program that the run starts."""
    shared: Path | None = None
    """Where a study's runs on one node may leave notes for each other."""


@dataclass(frozen=True)
class RunResult:
    outputs: dict[str, float]
    """Perhaps infinite, but never NaN."""
    log: str = ""
    unread: dict[str, tuple[str, Cause]] = field(default_factory=dict)
    """Why each of the other outputs has no number. That matters only if the study uses it."""
    exit_status: int | None = None


@dataclass(eq=False)
class SimulationError(Exception):
    """A run that gave no value. `permanent` says that a retry cannot help."""

    message: str
    log: str = ""
    permanent: bool = False
    cause: Cause = "simulator"
    exit_status: int | None = None
    raised: str = ""
    """The simulator's own words, where it raised an error and did not print one."""
    partial: RunResult | None = None
    """What could be read all the same."""

    def __str__(self) -> str:
        return self.message


class Simulator(Protocol):
    def run(self, inputs: Mapping[str, float], context: RunContext) -> RunResult:
        """Give at least one output, or raise `SimulationError`."""
        ...


def setup_error(message: str) -> SimulationError:
    """For a simulator that is described wrongly, and so cannot work at any point."""
    return SimulationError(message, permanent=True, cause="setup")


def result_of(outputs: dict[str, float], log: str = "", permanent: bool = False) -> RunResult:
    """The result of a run, in which NaN is no number. It must have one output that is."""
    unread: dict[str, tuple[str, Cause]] = {
        name: (f"output {name} is nan, not a number", "simulator")
        for name, value in outputs.items()
        if math.isnan(value)
    }
    if len(unread) == len(outputs):
        raise SimulationError(next(iter(unread.values()))[0], log, permanent)
    return RunResult({name: x for name, x in outputs.items() if name not in unread}, log, unread)


def ending_of(code: int) -> tuple[Cause, int]:
    """The cause, and the exit status as a shell gives it, of a process's return code."""
    status = code if code >= 0 else _SIGNALLED - code
    if status - _SIGNALLED in _SENT_SIGNALS:
        return "killed", status
    return "setup" if status in _NOT_STARTED else "simulator", status
