"""All the surrogates of a study at one moment, and the events that they describe."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from limen.numerics.arrays import Array, Indices, stream
from limen.reliability.event import Event
from limen.reliability.importance import ImportanceSample
from limen.study.failure import FailureCriterion
from limen.study.settings import Surrogate as SurrogateSettings
from limen.surrogates.calibration import widening
from limen.surrogates.classifier import Classifier
from limen.surrogates.coordinates import Coordinates
from limen.surrogates.isotropic import Isotropic
from limen.surrogates.runs import Runs
from limen.surrogates.selection import Regression
from limen.surrogates.state import MarginState
from limen.surrogates.surrogate import Surrogate
from limen.variables import InputSpace
from limen.variables.points import Points

# Failed runs mark a region unless chance explains them better by this many nats. Probing soon
# refutes a false region, whereas a missed one would leave the interval wrong.
BENEFIT_OF_DOUBT = 1.0
MOST_RUNS = 800  # that one surrogate conditions on; the cost grows with their square
TIE = 1e-300  # a margin this small is a tie, signed by whether ties count as failure


@dataclass(frozen=True)
class SystemSurrogate:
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
        states = []
        for index, state in enumerate(self.states):
            regression = self._regression(index)
            if not (self.is_published or is_pass_fail(regression.margins)):
                tuning = regression.tune(state.tuning, self.rng("tuning", index))
                state = state.model_copy(update={"tuning": tuning})
            states.append(state)
        return replace(self, states=states)

    @property
    def is_published(self) -> bool:
        return self.settings.kernel == "isotropic" or self.settings.alpha is not None

    @cached_property
    def surrogates(self) -> list[Surrogate]:
        return [self._surrogate(index) for index in range(len(self.states))]

    @cached_property
    def crashes(self) -> Classifier | None:
        """The region where runs give no value, if they fail by place and not by chance."""
        if not self.runs.failed.any():
            return None
        classifier = Classifier(self._coordinates, self.runs.points, self.runs.failed, True)
        return classifier if classifier.advantage > -BENEFIT_OF_DOUBT else None

    @cached_property
    def event(self) -> Event:
        """Failure, with the margins carried on into any region where runs give no value."""
        dimension, locate = self.relocation or (
            self.space.dimension,
            partial(Points.from_standard, self.space),
        )
        same = dimension == self.space.dimension
        landmarks = self.runs.points.u[:MOST_RUNS] if same else np.empty((0, dimension))
        return Event(self.surrogates, self.failure.combine, dimension, locate, landmarks)

    @cached_property
    def sample(self) -> ImportanceSample:
        return ImportanceSample.gather(self.event, self.rng("population"))

    @cached_property
    def bounds(self) -> list[ImportanceSample]:
        """For failure with the region of failed runs read as safe, then as failing; or empty."""
        if self.crashes is None:
            return []
        combine, surrogates = self.failure.combine, [*self.surrogates, self.crashes]
        readings: list[Callable[[Sequence[Array]], Array]] = [
            lambda values: np.maximum(combine(values[:-1]), -values[-1]),
            lambda values: np.minimum(combine(values[:-1]), values[-1]),
        ]
        events = [
            replace(self.event, surrogates=surrogates, combine=reading) for reading in readings
        ]
        return [ImportanceSample.gather(event, self.rng("bounds")) for event in events]

    @cached_property
    def run_margins(self) -> Array:
        """The system's margin at each run that gave a value."""
        return self.failure.combine(list(self.runs.succeeded.margins))

    @property
    def has_seen_failure(self) -> bool:
        return bool((self.run_margins < 0).any())

    @cached_property
    def _coordinates(self) -> Coordinates:
        lowest, highest = np.array([marginal.support for marginal in self.space.marginals]).T
        outside = bool(((self.runs.points.x < lowest) | (self.runs.points.x > highest)).any())
        return Coordinates(self.space, physical_only=outside or self.relocation is not None)

    def _regression(self, index: int) -> Regression:
        runs = self.runs.succeeded
        margins = _without_ties(runs.margins[index])
        kept = _nearest_the_boundary(margins, self.rng("thinning"))
        kernel, trend = self.settings.kernel, self.settings.trend
        return Regression(self._coordinates, runs.points[kept], margins[kept], kernel, trend)

    def _surrogate(self, index: int) -> Surrogate:
        state, regression = self.states[index], self._regression(index)
        data = self._coordinates, regression.runs
        if is_pass_fail(regression.margins):
            return Classifier(*data, regression.margins < 0)
        if self.is_published or state.tuning is None:
            settings = self.settings
            return Isotropic(
                *data, regression.margins, settings.trend, settings.alpha, settings.beta
            )
        return regression.build(state.tuning, widening(state.misses))


def is_pass_fail(margins: Array) -> bool:
    """At most one value on each side of the boundary: the margin tells nothing but the side."""
    values = np.unique(margins)
    two_sided = len(values) == 2 and values[0] < 0 <= values[1] and len(margins) > 2
    return len(values) == 1 or bool(two_sided)


def _without_ties(margins: Array) -> Array:
    """A plateau exactly on the threshold, as in `damage > 0`, moves clear to its own side."""
    ties = np.abs(margins) < TIE
    if ties.sum() < 2:
        return margins
    step = 1.0 if ties.all() else float(np.median(np.abs(margins[~ties])))
    return np.where(ties, np.where(margins < 0, -step, step), margins)


def _nearest_the_boundary(margins: Array, rng: np.random.Generator) -> Indices:
    """All runs, or of very many: half with the smallest margins, half at random."""
    if len(margins) <= MOST_RUNS:
        return np.arange(len(margins))
    nearest, rest = np.split(np.argsort(np.abs(margins)), [MOST_RUNS // 2])
    return np.concatenate([nearest, rng.choice(rest, MOST_RUNS // 2, replace=False)])
