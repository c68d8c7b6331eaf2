"""All the surrogates of a study at one moment, and the events that they describe."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from limen.estimation.audit import Audit
from limen.estimation.event import Event
from limen.estimation.importance import ImportanceSample
from limen.models.classifiers.classifier import Classifier
from limen.models.classifiers.no_value import NoValueModel
from limen.models.coordinates import Coordinates
from limen.models.formula import Formula, Joint, Single, Switch
from limen.models.margin import MOST_RUNS, MarginData, MarginModel
from limen.models.runs import Runs
from limen.models.state import MarginState
from limen.numerics.arrays import Array, stream
from limen.probability import InputSpace
from limen.probability.points import Points
from limen.problem.failure import FailureCriterion
from limen.study.settings import Surrogate as SurrogateSettings


@dataclass(frozen=True)
class SystemSurrogate:
    """A model for each limit state, joined as `failure` says, and one for runs with no value."""

    space: InputSpace
    failure: FailureCriterion
    settings: SurrogateSettings
    runs: Runs
    states: Sequence[MarginState]
    seed: int
    # For other distributions than the runs were made under: their standard normals to our points.
    relocation: tuple[int, Callable[[Array], Points]] | None = None

    def rng(self, purpose: str, *counts: int) -> np.random.Generator:
        return stream(self.seed, purpose, len(self.runs), *counts)

    def retuned(self) -> "SystemSurrogate":
        """The same runs, with hyperparameters fitted from the present ones."""
        states = list(self.states)
        for index, data in enumerate(self._data):
            states[index] = data.tuned(states[index], self.rng("tuning", index))
        return replace(self, states=states)

    @property
    def is_published(self) -> bool:
        return any(data.is_published for data in self._data)

    @cached_property
    def models(self) -> list[MarginModel]:
        """One for each limit state; none until some run has given a number."""
        return [data.model(state) for data, state in zip(self._data, self.states, strict=False)]

    @cached_property
    def no_value(self) -> NoValueModel:
        return NoValueModel(self._coordinates, self.runs, self.models)

    @property
    def unknown_region(self) -> Classifier | None:
        """Where runs give no value of known meaning, if they do so by place and not by chance."""
        return self.no_value.unknown

    @cached_property
    def event(self) -> Event:
        """Failure, with the margins carried on into the unknown region."""
        parts = [model.formula for model in self.models]
        numbers = Joint(parts, self.failure.combine) if parts else None
        return self.event_of(self.no_value.around(numbers))

    def event_of(self, formula: Formula) -> Event:
        own = self.space.dimension, partial(Points.from_standard, self.space)
        dimension, locate = self.relocation or own
        same = dimension == self.space.dimension
        landmarks = self.runs.points.u[:MOST_RUNS] if same else np.empty((0, dimension))
        return Event(formula, dimension, locate, landmarks)

    @cached_property
    def sample(self) -> ImportanceSample:
        return ImportanceSample.gather(self.event, self.rng("population"))

    @cached_property
    def bounds(self) -> list[ImportanceSample]:
        """For failure with the unknown region read as safe, then as failing; or empty."""
        if self.unknown_region is None:
            return []
        readings = [Switch(self.unknown_region, side, self.event.formula) for side in (1.0, -1.0)]
        return [ImportanceSample.gather(self.event_of(r), self.rng("bounds")) for r in readings]

    def audits(self, sample: ImportanceSample) -> list[Audit]:
        """One for each region of the sample's event whose runs tell only that they fail."""
        gates = [self.no_value.failure, *(model.failing_gate for model in self.models)]
        own = sample.view.event.surrogates
        return [Audit(sample, gate) for gate in gates if gate and gate in own]

    @property
    def no_value_sample(self) -> ImportanceSample:
        """For the region of the runs that mean failure. There must be such a run."""
        assert self.no_value.failure is not None
        event = self.event_of(Single(self.no_value.failure))
        return ImportanceSample.gather(event, self.rng("no value"))

    @property
    def descriptions(self) -> list[str]:
        runs = self.runs
        sides = runs.means_failure.any() or runs.means_safe.any() or not self.models
        return [m.description for m in self.models] + bool(sides) * [
            "classifier of runs with no value"
        ]

    @property
    def has_seen_failure(self) -> bool:
        return bool(self.runs.is_failing.any())

    @cached_property
    def _coordinates(self) -> Coordinates:
        lowest, highest = np.array([marginal.support for marginal in self.space.marginals]).T
        outside = bool(((self.runs.points.x < lowest) | (self.runs.points.x > highest)).any())
        return Coordinates(self.space, physical_only=outside or self.relocation is not None)

    @cached_property
    def _data(self) -> list[MarginData]:
        valued, labels = self.runs.valued, (self.seed, len(self.runs))
        return [
            MarginData(self._coordinates, self.settings, valued.points, margins, *labels)
            for margins in (valued.margins if len(valued) else [])
        ]
