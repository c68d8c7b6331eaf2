"""What a study's planning tells its driver, which holds neither the study nor its planner."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from limen.results.answers import StopReason
from limen.results.documents import Round
from limen.store.meaning import Reader
from limen.store.progress import Findings
from limen.study import Design, Execution, Stop
from limen_syntax.names import FULL


@dataclass(frozen=True)
class Terms:
    """The parts of a study that say how its runs are made and read."""

    design: Design
    stop: Stop
    execution: Execution
    is_external: bool
    reader: Reader
    scatter: str | None = None
    run_seed_is_input: bool = False
    levels: Mapping[str, tuple[Execution, bool]] = field(default_factory=dict)
    """Each cheaper level's `execution` and `is_external`."""

    @property
    def level_names(self) -> list[str]:
        return [FULL, *self.levels]

    def at(self, level: str) -> "Terms":
        """As they are for the runs of one level."""
        execution, is_external = self.levels.get(level, (self.execution, self.is_external))
        return replace(self, execution=execution, is_external=is_external)

    @property
    def scatters(self) -> bool:
        """Whether a run may end otherwise by chance."""
        return self.scatter not in (None, "none")


@dataclass(frozen=True)
class PlannerStatus:
    stop_reason: StopReason | None
    is_fitted: bool

    @property
    def done(self) -> bool:
        return self.stop_reason is not None


@dataclass(frozen=True)
class Fit:
    """What one `tell` has brought."""

    round: Round
    state: dict[str, Any]
    findings: Findings
    status: PlannerStatus


class ReplanError(Exception):
    """The planner no longer agrees with the store, and must be restored from it."""
