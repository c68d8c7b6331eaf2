"""What a planner can tell of arrays and histories."""

from collections.abc import Mapping
from typing import Any

from limen.analysis.histories import histories
from limen.analysis.over_time import over_time, shortest
from limen.estimation.limit_states import Name
from limen.numerics.arrays import one_thread
from limen.planner.snapshot import Snapshot
from limen.results.arrays import Histories, OverTime, ServiceLife, TimePoint
from limen.study import Study


class ArrayAnswers:
    """A part of `Planner`."""

    study: Study
    _now: Snapshot

    @property
    def over_time(self) -> list[TimePoint] | None:
        """With `time`, the probability of failure at or before each time, and the hazard.

        It is None before the first fit and for a curve. It takes some seconds to work out.

        Examples:
            >>> planner.over_time, planner.service_life
            (None, None)
        """
        found = self.failure_over_time() if self._now.goal.estimate else None
        return found.items if found else None

    @property
    def service_life(self) -> ServiceLife | None:
        """With `time` and a target, when Pf reaches it. Of several targets, the first reached."""
        names = self.study.targets() if self._now.goal.estimate else {}
        found = filter(None, map(self.failure_over_time, names))
        return shortest([each.service_life for each in found if each.service_life])

    @one_thread()
    def failure_over_time(
        self, limit_state: Name = None, design: Mapping[str, Any] | None = None
    ) -> OverTime | None:
        """As `over_time`, for any limit state or design.

        Args:
            limit_state: A named limit state. By default, the whole system.
            design: The design variables' values. One that is left out stays at the optimum.

        Examples:
            >>> planner.failure_over_time() is None
            True
        """
        if self.study.time is None:
            return None
        subject = self._now.subject(self.study, design)
        key = "over time", limit_state, str(subject.query.design)
        return subject.models.derived(key, lambda: over_time(subject, limit_state))

    @one_thread()
    def histories(self, limit_state: Name = None) -> list[Histories]:
        """Some runs' values along each array whose extreme is compared, for a picture.

        Examples:
            >>> planner.histories()
            []
        """
        if limit_state is not None and limit_state not in self.study.limit_states:
            return histories(self._now.subject(self.study, None).model(limit_state))
        return histories(self._now.model(limit_state))
