"""The margin of one comparison, from the models of outputs.

`stress > strength` can be learnt as the difference of its sides, or as the output `stress` alone,
with what the comparison does with the inputs kept exact. The runs' evidence chooses.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from limen.models.classifiers.plateaus import stand_ins
from limen.models.formula import Single
from limen.models.gp.selection import typical_size
from limen.models.model_set import ModelSet
from limen.models.output import ModelState, OutputModel
from limen.models.surrogate import Surrogate
from limen.numerics.arrays import Array
from limen.probability.points import Points
from limen.problem.evidence import Measured
from limen.problem.failure import FailureCriterion, LimitState
from limen.problem.members import Among
from limen.problem.problem import ReliabilityProblem, ScatterKind
from limen.problem.runs import Quantity, RunSet
from limen.problem.threshold import Threshold


@dataclass(frozen=True)
class Margin:
    """A comparison's model, which is below zero where it holds, and that model's record."""

    comparison: LimitState
    model: OutputModel
    state: ModelState


class Exceedance(Surrogate):
    """The distance of a response's surrogate from its exact limit, below zero at failure."""

    def __init__(self, response: Surrogate, threshold: Threshold) -> None:
        self._response, self._threshold = response, threshold
        self.runs, self.description = response.runs, response.description
        self.noise_std, self.widening = response.noise_std, response.widening
        self.scale = response.scale * (threshold.usual_limit if threshold.is_log else 1.0)

    @property
    def left_out_scores(self) -> Array:
        return self._threshold.sign * self._response.left_out_scores

    @property
    def cheaper(self) -> Mapping[str, Surrogate]:
        return self._response.cheaper

    def covariance_from(self, a: Points) -> Callable[[Points], Array]:
        return self._response.covariance_from(a)

    def to_margin(self, values: Array, points: Points) -> Array:
        threshold = self._threshold
        modelled = self._response.to_margin(threshold.sign * values + self._limits(points), points)
        return threshold.sign * (
            threshold.inverse(modelled) - np.nan_to_num(threshold.limits(points))
        )

    def mean(self, points: Points) -> Array:
        return self._threshold.sign * (self._response.mean(points) - self._limits(points))

    def moments(self, points: Points) -> Array:
        mean, std = self._response.moments(points)
        return np.array([self._threshold.sign * (mean - self._limits(points)), std])

    # The response's surrogate already works in blocks.
    _mean, _moments = mean, moments

    def _limits(self, points: Points) -> Array:
        limits = np.nan_to_num(self._threshold.limits(points), posinf=1e150, neginf=-1e150)
        return self._response.from_margin(self._threshold.transform(limits))


def difference(comparison: LimitState) -> Quantity:
    """The comparison's margin, as each run gives it."""
    return Quantity.margin(comparison)


def quantities_of(comparison: LimitState, runs: RunSet) -> list[Quantity]:
    """What may be modelled for this comparison."""
    threshold = Threshold.of(comparison, runs)
    return [difference(comparison), *([threshold.quantity] if threshold else [])]


def as_modelled(
    event: FailureCriterion, runs: RunSet, scatter: ScatterKind | None
) -> FailureCriterion:
    """With real scatter, comparisons fail together by chance, so their joint margin is modelled."""
    if scatter != "real" or len(event.limit_states) < 2:
        return event
    given = (runs.values(difference(each)) for each in event.limit_states)
    real = (values[~(np.isnan(values) | stand_ins(np.nan_to_num(values)))] for values in given)
    return event.as_one(
        [typical_size(each - np.median(each)) if len(each) else 1.0 for each in real]
    )


def quantities_for(
    problem: ReliabilityProblem, runs: RunSet, scatter: ScatterKind | None
) -> list[Quantity]:
    """All that may be modelled for the system, its named limit states and the evidence."""
    failure, comparisons, measured = problem.failure, [*problem.failure.limit_states], []
    if scatter:
        events = (as_modelled(failure.part(name), runs, scatter) for name in (None, *failure.modes))
        comparisons = [each for event in events for each in event.limit_states]
    for piece in (each for each in problem.given if not each.is_exact):
        if isinstance(piece, Measured):
            measured.append(piece.quantity)
        elif piece.event:
            comparisons += piece.event.limit_states
    own = ([difference(each)] if scatter else quantities_of(each, runs) for each in comparisons)
    return [quantity for each in own for quantity in each] + measured


def margin_of(models: ModelSet, comparison: LimitState) -> Margin | None:
    """The likelier model of the comparison, or None while no run has given it a value."""
    return models.derived(("margin", comparison.text), lambda: _likelier(models, comparison))


def _likelier(models: ModelSet, comparison: LimitState) -> Margin | None:
    if isinstance(comparison, Among) and comparison.text not in models.quantities:
        data, state = models.member_data(comparison.whole.text), models.state(comparison.whole.text)
        own = data.of_members(state, comparison.columns) if data else None
        return Margin(comparison, own, state) if own else None
    if (model := models.model(comparison.text)) is None:
        return None
    direct = Margin(comparison, model, models.state(comparison.text))
    threshold = Threshold.of(comparison, models.runs)
    if threshold is None or model.evidence is None:
        return direct
    quantity = threshold.quantity
    rival = models.model(quantity.name) if quantity.name in models.quantities else None
    if rival is None or rival.evidence is None:
        return direct
    evidence, values = rival.evidence, models.runs.values(quantity)
    if threshold.is_log:
        # The logarithm's Jacobian, for all runs but the one that the trend's constant takes.
        logs = np.log(threshold.inverse(values[~np.isnan(values)]))
        evidence -= (len(logs) - 1) * float(logs.mean())
    if evidence <= model.evidence:
        return direct
    surrogate = Exceedance(rival.smooth[0], threshold)
    whose = f"log({threshold.response.text})" if threshold.is_log else threshold.response.text
    own = OutputModel(Single(surrogate), [surrogate], f"{rival.description}, of {whose}", evidence)
    return Margin(comparison, own, models.state(quantity.name))
