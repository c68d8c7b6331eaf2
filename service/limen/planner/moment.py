"""A planner at one moment, and the results that follow from it."""

from dataclasses import dataclass
from functools import cached_property

from limen.analysis.limit_states import estimate_of, names_of
from limen.design import curves
from limen.design.surrogate import DesignSurrogate
from limen.estimation.part import system_of
from limen.estimation.system import SystemSurrogate
from limen.estimation.verdict import overall, target_result
from limen.models.runs import Run
from limen.numerics.arrays import one_thread
from limen.planner.state import State
from limen.results.answers import LimitStateResult, TargetResult, Verdict
from limen.results.designs import DesignResult
from limen.study import Study


@dataclass(frozen=True)
class Moment:
    """What a `tell` replaces in one step, so that an `ask` beside it sees the old or the new."""

    told: tuple[Run, ...]
    state: State
    system: SystemSurrogate | None

    @cached_property
    def limit_states(self) -> dict[str, LimitStateResult]:
        system, estimate = self.system, self.state.estimate
        if system is None or estimate is None:
            return {}
        if best := self.state.design.best:
            return best.limit_states
        results = {}
        for name in names_of(system):
            if (own := self.state.targeted.get(name)) and own.estimate:
                results[name] = LimitStateResult(estimate=own.estimate, verdict=own.verdict)
                continue
            with one_thread():
                results[name] = LimitStateResult(estimate=estimate_of(self.joined, name, estimate))
        return results

    @cached_property
    def joined(self) -> SystemSurrogate:
        """The system's own failure, at the best design if there is one. It needs a surrogate."""
        assert self.system is not None
        if isinstance(self.system, DesignSurrogate) and (best := self.state.design.best):
            return self.system.at(best.design)
        return system_of(self.system)

    @cached_property
    def curve(self) -> list[DesignResult] | None:
        design = self.state.design
        if not (isinstance(self.system, DesignSurrogate) and design.outline):
            return None
        with one_thread():
            return curves.completed(self.system, design.outline, design.is_searched)

    def targets(self, study: Study) -> list[TargetResult]:
        """Each target of the study with its verdict, the system's first."""
        return [
            target_result(name, target, self._verdict(name) or "undecided")
            for name, target in study.targets().items()
        ]

    def _verdict(self, name: str | None) -> Verdict | None:
        design = self.state.design
        results = [design.best] if design.best else design.outline
        if not results:
            return self.state.progress(name).verdict
        found = overall(e.verdict for r in results for e in r.targets if e.limit_state == name)
        # Until then, a design that has not been looked at could overturn it.
        is_early = found == ("not-met" if design.best else "met") and not design.is_settled
        return "undecided" if is_early else found
