"""What the evidence did: how likely each piece was, and the inputs' distributions given it."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from limen.estimation.errors import rough_probability
from limen.estimation.evidence import LEAST_PROBABILITY, Factor, Reading
from limen.estimation.failure_model import FailureModel
from limen.numerics.arrays import TINY, Array
from limen.probability.inputs import Choice
from limen.problem.policy import REFUTING_CHANCE
from limen.results.answers import StudyWarning
from limen.results.evidence import EvidenceResult, Marginal
from limen.results.inputs import LEVELS


def likelihoods(model: FailureModel) -> list[EvidenceResult]:
    """Of each piece, given those before it. So a contradiction shows in the later one."""

    def mean_of(*factors: Factor) -> float:
        return rough_probability(model.sample_of_evidence(factors)) if factors else 1.0

    found, factors = [], model.factors
    for index, factor in enumerate(factors):
        earlier = factors[:index]
        before = max(mean_of(*earlier), LEAST_PROBABILITY)
        if isinstance(factor, Reading):
            tail = min(mean_of(*earlier, replace(factor, side=side)) for side in (-1, 1)) / before
            probability = min(2 * tail, 1.0)
        else:
            probability = tail = min(mean_of(*earlier, factor) / before, 1.0)
        surprise = float(np.clip(-ndtri(tail), 0.0, 37.0))
        found.append(EvidenceResult(probability=probability, surprise=surprise))
    return found


def about_evidence(model: FailureModel, results: list[EvidenceResult]) -> list[StudyWarning]:
    """A warning for each piece that puts the model in doubt."""
    messages = (
        f"The model gives the evidence on {piece.formula.text} a probability of "
        f"{each.probability:.1g}. Check its value and its unit, and the inputs' distributions."
        for piece, each in zip(model.query.problem.given, results, strict=True)
        if each.probability < REFUTING_CHANCE
    )
    return [StudyWarning(code="unlikely-evidence", message=message) for message in messages]


def marginals(model: FailureModel, is_given: bool = True) -> dict[str, Marginal]:
    """Of each input that is one number: given the evidence, or before it."""
    sample = model.sample_of_evidence(model.factors)
    u, weights = sample.larger(model.rng("posterior"), shrink=2)
    if is_given:
        weights = weights * sample.view.event.weight(u)
    x, space = model.space.to_physical(u), model.space
    names = (n for n, each in space.inputs.items() if not (each.size or isinstance(each, Choice)))
    return {name: _marginal(x[:, space.spans[name].start], weights + TINY) for name in names}


def _marginal(x: Array, weights: Array) -> Marginal:
    mean = float(np.average(x, weights=weights))
    quantiles = np.quantile(x, list(LEVELS.values()), weights=weights, method="inverted_cdf")
    return Marginal(
        mean=mean,
        std=float(np.sqrt(np.average((x - mean) ** 2, weights=weights))),
        quantiles=dict(zip(LEVELS, quantiles.tolist(), strict=True)),
    )
