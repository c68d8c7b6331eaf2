"""What passes between a coordinator and a node about one run. All of it can be written as JSON."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from limen_simulators.protocol import Cause
from limen_syntax.arrays import Output
from limen_syntax.names import FIDELITY, RUN_SEED

# Enough for a solver's last complaint or a traceback, small enough to store with every run.
LOG_TAIL_CHARACTERS = 4000

Resources = dict[str, float]
"""Amounts by name: CPU, GPU, memory, and custom resources."""


class RunKey(NamedTuple):
    """Names one start of a simulator. A node starts no key twice."""

    study: str
    evaluation: int
    launch: int


@dataclass(frozen=True)
class Job:
    """All that a node needs for one attempt at one point, besides the simulator's files."""

    key: RunKey
    spec: dict[str, Any]
    inputs: dict[str, Any]
    timeout: float | None = None
    cpus: float = 1.0
    memory: int | None = None
    phrases: tuple[str, ...] = ()
    """Plain texts to seek in all that the run prints or raises."""
    files: str = "files"
    """The folder of the simulator's files, within the study's."""
    node: str | None = None
    """What to call the node. By default, its host name."""
    function: str | None = field(default=None, repr=False)
    """A function object, pickled. It is passed on in memory, and never written to disk."""
    seed: int | None = None
    """For the simulator's random numbers, in a study with scatter."""

    @property
    def instant(self) -> bool:
        """Formulas take less time than a process takes to start, and need no supervisor."""
        return self.spec["kind"] == "expression"


def inputs_and_seed(
    point: Mapping[str, Any], seed_is_input: bool, has_fidelity: bool
) -> tuple[dict[str, Any], int | None]:
    """What a simulator gets of a point. A study with no use for a name may have such an input."""
    inputs = {name: x for name, x in point.items() if not (has_fidelity and name == FIDELITY)}
    return inputs, None if seed_is_input else inputs.pop(RUN_SEED, None)


@dataclass(frozen=True)
class Queued:
    """A batch system holds the run, as its job `worker`."""

    worker: str
    queued_at: datetime


@dataclass(frozen=True)
class Started:
    node: str
    worker: str
    started_at: datetime


@dataclass(frozen=True)
class Outcome:
    """How a run ended, before a study's rules say what that means.

    A run with an `error` may still have `outputs`. A `permanent` error is one that a retry
    cannot cure.
    """

    outputs: dict[str, Output] | None = None
    error: str | None = None
    cause: Cause = "simulator"
    exit_status: int | None = None
    unread: dict[str, tuple[str, Cause]] = field(default_factory=dict)
    """Why each output that has no number has none."""
    phrases: tuple[str, ...] = ()
    """Those that were found, of all that were `sought`."""
    sought: tuple[str, ...] = ()
    raised: str = ""
    log: str = ""
    permanent: bool = False
    folder: str | None = None
    finished_at: datetime | None = None

    @classmethod
    def timed_out(cls, seconds: float) -> "Outcome":
        return cls(error=f"the run reached its time limit of {seconds:g} s", cause="time-limit")


@dataclass(frozen=True)
class Node:
    id: str
    address: str
    hostname: str
    resources: Resources


class ClusterError(Exception):
    """The cluster cannot be used; the message says why."""


class RunLostError(Exception):
    """The run's supervisor or its node is gone, which says nothing about the point."""


class NodeFaultError(Exception):
    """The node cannot run simulators at present: a full disk, a broken installation."""

    def __init__(self, message: str, node: str | None = None) -> None:
        super().__init__(message)
        self.node = node


class OutageError(Exception):
    """The batch system takes no run at present, or took one away."""


class GivenUpError(OutageError):
    """Job after job has ended before its run, so no more are submitted."""
