"""What every simulator is: named inputs in, named outputs out, or a reason why not."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol


class SimulationError(Exception):
    """A run that gave no value. `permanent` says that a retry cannot help."""

    def __init__(self, message: str, log: str = "", permanent: bool = False) -> None:
        super().__init__(message, log, permanent)
        self.message = message
        self.log = log
        self.permanent = permanent

    def __str__(self) -> str:
        return self.message


@dataclass(frozen=True)
class RunContext:
    folder: Path
    """This run's own folder, empty at the start."""
    files: Path
    """Where the bundle's files are unpacked. Runs share it and never write to it."""
    environment: Mapping[str, str]
    """The environment of any program that the run starts."""


@dataclass(frozen=True)
class RunResult:
    outputs: dict[str, float]
    log: str = ""


class Simulator(Protocol):
    def run(self, inputs: Mapping[str, float], context: RunContext) -> RunResult:
        """Give finite outputs, or raise `SimulationError`."""
        ...


def finite_result(outputs: dict[str, float], log: str = "", permanent: bool = False) -> RunResult:
    """The result of a run, unless an output is NaN or infinite: that is a failed run."""
    for name, value in outputs.items():
        if not math.isfinite(value):
            raise SimulationError(f"output {name} is {value}, not a finite number", log, permanent)
    return RunResult(outputs, log)
