"""One limit state of a system, seen as a system of its own, on the surrogates already fitted."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from limen.estimation.importance import ImportanceSample
from limen.estimation.system import SystemSurrogate
from limen.models.classifiers.no_value import NoValueModel
from limen.models.formula import Joint
from limen.models.margin import MarginModel
from limen.probability import InputSpace
from limen.probability.points import Points


@dataclass(frozen=True)
class Part(SystemSurrogate):
    """Its `failure` joins some of the comparisons of the `whole`, whose models it shares."""

    whole: SystemSurrogate = field(kw_only=True)

    def retuned(self) -> "Part":
        return replace(self, whole=replace(self.whole, relocation=self.relocation).retuned())

    @property
    def is_published(self) -> bool:
        return self.whole.is_published

    @cached_property
    def models(self) -> list[MarginModel]:
        by_comparison = dict(zip(self.whole.failure.limit_states, self.whole.models, strict=False))
        return [by_comparison[each] for each in self.failure.limit_states if by_comparison]

    @cached_property
    def sample(self) -> ImportanceSample:
        """Where the medians fail, the safe side is the rare one, and so it is sampled instead."""
        event = self.event
        if event.level(np.zeros((1, event.dimension)))[0] >= 0:
            return super().sample
        safety = self.event_of(Joint([event.formula], lambda levels: -levels[0]))
        found = ImportanceSample.gather(safety, self.rng("population"))
        return replace(found, view=replace(found.view, event=event))

    @cached_property
    def no_value(self) -> NoValueModel:
        shared = self.whole.no_value
        # With nothing else to go by, that model would take any failing run for one of this part.
        return shared if self.models or shared.failure else replace(shared, runs=self.runs)


def whole_of(system: SystemSurrogate) -> SystemSurrogate:
    """The system that holds every comparison's surrogate."""
    return system.whole if isinstance(system, Part) else system


def part_of(system: SystemSurrogate, name: str | None) -> Part:
    """The limit state `name`, or for None the system, under the distributions of `system`."""
    whole = whole_of(system)
    failure, runs = whole.failure.part(name), replace(whole.runs, points=system.runs.points)
    rows = [whole.failure.limit_states.index(each) for each in failure.limit_states]
    margins = runs.margins[rows]
    joined = np.where(runs.has_value, failure.combine(list(margins)), runs.system_margins)
    return Part(
        system.space,
        failure,
        whole.settings,
        replace(runs, margins=margins, system_margins=joined),
        [whole.states[row] for row in rows],
        whole.seed,
        system.relocation,
        whole=whole,
    )


def seen_in(space: InputSpace, whole: SystemSurrogate) -> Part:
    """The system's failure where the inputs are those of `space`, as at one design."""
    runs = replace(whole.runs, points=Points.from_physical(space, whole.runs.points.x))
    return part_of(
        Part(space, whole.failure, whole.settings, runs, whole.states, whole.seed, whole=whole),
        None,
    )


def seen_as(system: SystemSurrogate, other: SystemSurrogate) -> SystemSurrogate:
    """The failure of an `other` whole, at the design of `system` if that has one."""
    return system_of(other) if system.space is other.space else seen_in(system.space, other)


def system_of(whole: SystemSurrogate) -> SystemSurrogate:
    """The system's failure, without the comparisons that only a named limit state uses."""
    return whole if whole.failure.is_all_joined else part_of(whole, None)
