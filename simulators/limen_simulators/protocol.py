"""What every simulator is: named inputs in, named outputs out, or a reason why not."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, Protocol

from limen_syntax.arrays import MAX_VALUES, Output, has_value, is_array, size_of
from limen_syntax.names import RUN_SEED

Cause = Literal["simulator", "setup", "time-limit", "memory", "killed", "disk"]
"""Why a run gave no value. Only `simulator` says something about its point."""

# A shell reports a program that a signal ended as this plus the signal's number.
_SIGNALLED = 128
# Others send SIGHUP, SIGINT, SIGKILL and SIGTERM; a program brings SIGSEGV and the like on itself.
_SENT_SIGNALS = (1, 2, 9, 15)
# The statuses of sh and of cmd.exe for a program that they cannot start.
_NOT_STARTED = (126, 127, 9009)

NO_SEED = f"a run has a {RUN_SEED} only if its study says scatter: real or scatter: numerical"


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
    seed: int | None = None
    """For the simulator's random numbers, in a study with scatter."""


@dataclass(frozen=True)
class RunResult:
    outputs: dict[str, Output]
    """Perhaps infinite, but never NaN, nor an array with nothing in it."""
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


def result_of(
    outputs: Mapping[str, Output],
    log: str = "",
    permanent: bool = False,
    refused: Mapping[str, str] | None = None,
) -> RunResult:
    """The result of a run, which must have one output with a value.

    `refused` says why each of some others cannot be an output.
    """
    result = RunResult({}, log)
    for name, output in outputs.items():
        if has_value(output):
            result.outputs[name] = output
        else:
            lack = "has no number in it" if is_array(output) else "is nan, not a number"
            result.unread[name] = f"output {name} {lack}", "simulator"
    for name, reason in (refused or {}).items():
        result.unread[name] = f"output {name} {reason}", "setup"
    keep_within_limit(result)
    if not result.outputs:
        message, cause = next(iter(result.unread.values()))
        raise SimulationError(message, log, permanent or cause == "setup", cause)
    return result


def keep_within_limit(result: RunResult) -> None:
    """Refuse the largest outputs until the rest are few enough. A study may not need them."""
    sizes = {name: size_of(output) for name, output in result.outputs.items()}
    total = sum(sizes.values())
    while sum(sizes.values()) > MAX_VALUES:
        name = max(sizes, key=sizes.__getitem__)
        del result.outputs[name]
        message = (
            f"output {name} has {sizes.pop(name):,} of the run's {total:,} values, "
            f"and a run may give {MAX_VALUES:,}"
        )
        result.unread[name] = message, "setup"


def ending_of(code: int) -> tuple[Cause, int]:
    """The cause, and the exit status as a shell gives it, of a process's return code."""
    status = code if code >= 0 else _SIGNALLED - code
    if status - _SIGNALLED in _SENT_SIGNALS:
        return "killed", status
    return "setup" if status in _NOT_STARTED else "simulator", status
