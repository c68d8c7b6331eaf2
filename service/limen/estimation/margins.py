"""The margin of one comparison, from the models of outputs.

`stress > strength` can be learnt as the difference of its sides, or as the output `stress` alone,
with what the comparison does with the inputs kept exact. The runs' evidence chooses.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from limen.models.formula import Single
from limen.models.model_set import ModelSet
from limen.models.output import ModelState, OutputModel
from limen.models.surrogate import Surrogate
from limen.numerics.arrays import TINY, Array
from limen.probability import InputSpace
from limen.probability.points import Points
from limen.problem.failure import LimitState
from limen.problem.runs import Quantity, RunSet
from limen_syntax.expression import Expression
from limen_syntax.expression.entries import MissingEntry
from limen_syntax.expression.tree import Values


@dataclass(frozen=True)
class Margin:
    """A comparison's model, which is below zero where it holds, and that model's record."""

    comparison: LimitState
    model: OutputModel
    state: ModelState


@dataclass(frozen=True)
class Threshold:
    """A comparison as a `response` of outputs against a `limit` that the inputs fix.

    `sign` is 1 if a small response fails, and −1 if a large one does. A positive response is
    modelled in logarithms.
    """

    comparison: LimitState
    space: InputSpace
    response: Expression
    limit: Expression
    sign: int
    is_log: bool

    @classmethod
    def of(cls, comparison: LimitState, runs: RunSet) -> "Threshold | None":
        """None where the sides are not so split, or where that is just their difference."""
        space, response, limit = runs.space, comparison.left, comparison.right
        sign = 1 if comparison.operator.startswith("<") else -1
        scalars = {name for name, each in space.inputs.items() if each.size is None}
        exact = (scalars | space.constants.keys()) - {*runs.output_names, *runs.array_names}
        if comparison.whole is not comparison:
            return None
        if not limit.names <= exact:
            response, limit, sign = limit, response, -sign
        if response.names <= exact or not limit.names <= exact:
            return None
        plain = cls(comparison, space, response, limit, sign, is_log=False)
        values = runs.values(Quantity(response.text, response.names, plain.response_in))
        sides = np.append(values[~np.isnan(values)], plain.limits(runs.points))
        if not (np.isfinite(sides).all() and np.isfinite(plain.usual_limit)):
            return None
        if (sides > 0).all() and plain.usual_limit > 0:
            return replace(plain, is_log=True)
        return plain if limit.names & scalars else None

    @property
    def quantity(self) -> Quantity:
        """The response, measured from the limit at the inputs' medians."""
        name = f"log({self.response.text})" if self.is_log else self.response.text
        return Quantity(
            f"{name} from {self.limit.text}",
            self.response.names,
            lambda values: self.transform(self.response_in(values)),
            comparison=self.comparison,
        )

    def response_in(self, values: Values) -> Array:
        try:
            return self.response.evaluate(values)
        except MissingEntry:
            return np.array(np.nan)

    def limits(self, points: Points) -> Array:
        return np.broadcast_to(self.limit.evaluate(self.space.for_formulas(points.x)), len(points))

    def transform(self, responses: Array) -> Array:
        if self.is_log:
            return np.log(np.maximum(responses, TINY)) - np.log(self.usual_limit)
        return responses - self.usual_limit

    def inverse(self, values: Array) -> Array:
        if self.is_log:
            return self.usual_limit * np.exp(np.minimum(values, 100.0))
        return values + self.usual_limit

    @property
    def usual_limit(self) -> float:
        return float(np.ravel(self.limit.evaluate(self.space.for_formulas(self.space.centre)))[0])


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
    return Quantity(comparison.text, comparison.names, comparison.margin, True, comparison)


def quantities_of(comparison: LimitState, runs: RunSet) -> list[Quantity]:
    """What may be modelled for this comparison."""
    threshold = Threshold.of(comparison, runs)
    return [difference(comparison), *([threshold.quantity] if threshold else [])]


def margin_of(models: ModelSet, comparison: LimitState) -> Margin | None:
    """The likelier model of the comparison, or None while no run has given it a value."""
    return models.derived(("margin", comparison.text), lambda: _likelier(models, comparison))


def _likelier(models: ModelSet, comparison: LimitState) -> Margin | None:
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
