"""Pf given each value of a discrete input, and each value's share of the whole."""

from dataclasses import replace

import numpy as np

from limen.estimation.coverage import coverages
from limen.estimation.errors import sample_probability
from limen.estimation.failure_model import FailureModel
from limen.estimation.importance import ImportanceSample
from limen.estimation.intervals import estimate_of, widened
from limen.estimation.strata import MOST_STRATA, stratified_sample
from limen.numerics.arrays import TINY, Array
from limen.problem.policy import UNTESTED_WIDENING
from limen.problem.scenarios import Scenarios
from limen.results.answers import Estimate, ValueSensitivity


def by_value(model: FailureModel) -> dict[str, list[ValueSensitivity]]:
    """For each discrete input of up to 256 values, those values by falling share."""
    found = (Scenarios.of(model.space, name) for name in model.space.inputs)
    return {s.name: _values(model, s) for s in found if s and len(s.values) <= MOST_STRATA}


def _values(model: FailureModel, scenarios: Scenarios) -> list[ValueSensitivity]:
    rng, event, sample = model.rng("by value"), model.event, model.sample
    if model.can_stratify(scenarios):
        sample = stratified_sample(event, scenarios, rng)
    u, weights = sample.larger(rng, shrink=4)
    sample = replace(sample, view=event.view(event.locate(u)), weights=weights)
    drawn, made = (
        scenarios.indices(model.space, p.x) for p in (sample.view.points, model.runs.points)
    )
    tried = [each.is_tried for each in coverages(model) if each.scenarios.name == scenarios.name]
    estimates, probabilities = [], _probabilities(model, scenarios)
    for index in range(len(scenarios.values)):
        own = drawn == index
        given = ImportanceSample(sample.proposal, sample.view[own], weights[own])
        is_known = own.any() and all(each[index] for each in tried)
        estimates.append(_given(given, probabilities[index] + TINY, is_known, rng))
    masses = probabilities * [each.probability for each in estimates]
    return [
        ValueSensitivity(
            value=scenarios.values[index],
            probability=probabilities[index],
            estimate=estimates[index],
            share=masses[index] / (masses.sum() or 1.0),
            runs=int((made == index).sum()),
        )
        for index in np.argsort(-masses, kind="stable")
    ]


def _probabilities(model: FailureModel, scenarios: Scenarios) -> Array:
    """Of the values, given any evidence."""
    if not model.factors:
        return scenarios.probabilities
    sample = model.sample_of_evidence(model.factors)
    u, weights = sample.larger(model.rng("values given"), shrink=4)
    values = scenarios.indices(model.space, model.space.to_physical(u))
    masses = np.bincount(values, weights * sample.view.event.weight(u), len(scenarios.values))
    return masses / (masses.sum() + TINY)


def _given(
    sample: ImportanceSample, probability: float, is_tried: bool, rng: np.random.Generator
) -> Estimate:
    """From the sample's points of one value. Of a value that is untried, nothing is known."""
    if not len(sample.weights):
        return estimate_of(0.0, 0.0, 1.0, 0.0)
    found = sample_probability(replace(sample, weights=sample.weights / probability), rng)
    ends = (found.lower, found.upper) if is_tried else (0.0, 1.0)
    own = estimate_of(found.probability, *ends, found.misclassification)
    return widened(own, 0.0, UNTESTED_WIDENING, 0.0)
