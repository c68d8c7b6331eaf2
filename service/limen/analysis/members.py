"""Which entries of an array fail: each one's probability, and its share of Pf."""

from typing import NamedTuple

import numpy as np

from limen.estimation.failure_model import FailureModel
from limen.estimation.intervals import bounded
from limen.estimation.parts import Parts
from limen.models.members.data import MemberData
from limen.numerics.arrays import Array, Indices, Mask, resample
from limen.probability.points import Points
from limen.results.answers import Estimate, MemberSensitivity

# Each costs an importance sample. One with a smaller share is within the sample's noise.
MOST_LISTED, LEAST_SHARE = 50, 1e-4
FAILING_POINTS = 8192


class Failing(NamedTuple):
    """Whether each of some members of one comparison fails at each point: (points, members)."""

    data: MemberData
    numbers: Indices
    fails: Mask


def members(
    model: FailureModel, u: Array, masses: Array, whole: Estimate
) -> list[MemberSensitivity]:
    """By falling share, from the failing points u and their masses.

    Comparisons that fail together share a point's mass equally, and so do the members of one.
    """
    arrays = [model.models.member_data(each.comparison.text) for each in model.margins]
    if not (any(arrays) and len(masses)):
        return []
    chosen, masses = resample(masses, FAILING_POINTS, model.rng("members"))
    points = model.event.locate(u[chosen])
    means = dict(zip(model.event.surrogates, model.event.means(points), strict=True))
    holds = np.array([each.model.formula.level(means) < 0 for each in model.margins])
    shared, ranked = holds * masses / np.maximum(holds.sum(axis=0), 1), []
    for own, data in zip(shared, arrays, strict=True):
        if data and (found := _failing(model, data, points)):
            shares = own / np.maximum(found.fails.sum(axis=1), 1) @ found.fails
            ranked += [(s, data, int(n)) for s, n in zip(shares, found.numbers, strict=True)]
    ranked.sort(key=lambda each: -each[0])
    parts = Parts(model)
    return [
        MemberSensitivity(
            **vars(data.members.member(number)),
            share=share,
            estimate=_estimate(parts, data, number, whole),
        )
        for share, data, number in ranked[:MOST_LISTED]
        if share >= LEAST_SHARE
    ]


def _failing(model: FailureModel, data: MemberData, points: Points) -> Failing | None:
    if (extreme := data.extreme(model.models.state(data.name))) is None:
        return None
    numbers, places = np.unique(data.members.owners[extreme.columns], return_inverse=True)
    fails = np.zeros((len(numbers), len(points)), dtype=bool)
    for start in range(0, len(points), 1024):
        margins = data.members.sense * extreme.member_means(points[start : start + 1024])
        # Where the extreme has a model of its own, no member's mean need be past the limit.
        own = (margins < 0) | (margins == margins.min(axis=1, keepdims=True))
        np.logical_or.at(fails[:, start : start + 1024], places, own.T)
    return Failing(data, numbers, fails.T)


def _estimate(parts: Parts, data: MemberData, number: int, whole: Estimate) -> Estimate:
    members, failure = data.members, parts.model.failure
    own = members.owners == number
    time = float(members.times[own].max())
    part = members.among(own, f"at member {number}", time if np.isfinite(time) else np.inf)
    is_inside = members.sense > 0 and failure.follows_from(members.comparison)
    return bounded(parts.estimate(failure.alone(part))[1], [whole] if is_inside else [])
