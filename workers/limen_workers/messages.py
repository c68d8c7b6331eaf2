"""What passes between a coordinator and a worker about one run."""

from dataclasses import dataclass
from datetime import datetime

# Enough for a solver's last complaint or a traceback, small enough to store with every run.
LOG_TAIL_CHARACTERS = 4000

Resources = dict[str, float]
"""Amounts by Ray's names: CPU, GPU, memory, and custom resources."""


@dataclass(frozen=True)
class RunRequest:
    """One attempt at one point. Its folder is made under `runs_directory`/`study`."""

    study: str
    evaluation: int
    inputs: dict[str, float]
    timeout: float | None
    runs_directory: str | None = None


@dataclass(frozen=True)
class Started:
    node: str
    worker: str
    started_at: datetime


@dataclass(frozen=True)
class Outcome:
    """Either outputs, or an error. A permanent error is one that a retry cannot cure."""

    outputs: dict[str, float] | None = None
    error: str | None = None
    log: str = ""
    permanent: bool = False
    folder: str | None = None
    finished_at: datetime | None = None

    @classmethod
    def timed_out(cls, seconds: float | None, log: str = "") -> "Outcome":
        return cls(error=f"the run reached its time limit of {seconds:g} s", log=log)


@dataclass(frozen=True)
class Node:
    id: str
    address: str
    hostname: str
    resources: Resources


class WorkerLostError(Exception):
    """The worker or its node died, which says nothing about the point."""


class NodeFaultError(Exception):
    """The node cannot run simulators at present: a full disk, a broken installation."""
