"""Sampling alone, on a surrogate that is known exactly."""

import numpy as np
import pytest
from scipy.stats import chi2, norm

from limen.estimation.errors import refine, sample_probability
from limen.estimation.event import Event
from limen.estimation.importance import ImportanceSample
from limen.models.formula import Single
from limen.models.surrogate import Surrogate
from limen.probability.points import Points


class Exact(Surrogate):
    def __init__(self, function):
        self.function, self.runs = function, Points(np.zeros((1, 1)), np.zeros((1, 1)))

    def _mean(self, points):
        return self.function(points.u)

    def _moments(self, points):
        return np.array([self._mean(points), np.full(len(points), 1e-6)])

    def covariance_from(self, a):
        return lambda b: np.full((len(a), len(b)), 1e-12)


def sampled(function, dimension, seed):
    landmarks = np.empty((0, dimension))
    event = Event(Single(Exact(function)), dimension, lambda u: Points(u, u), landmarks)
    rng = np.random.default_rng(seed)
    sample = ImportanceSample.gather(event, rng)
    return refine(sample_probability(sample, rng), sample, 0.02, rng)


CASES = {
    "even": (lambda u: u[:, 0], 2, 0.5),
    "rare plane": (lambda u: 5 - u.sum(axis=1) / np.sqrt(10), 10, norm.sf(5)),
    "two far sides": (lambda u: 4.5 - abs(u.sum(axis=1)) / np.sqrt(20), 20, 2 * norm.sf(4.5)),
    "plane in 50": (lambda u: 4 - u.sum(axis=1) / np.sqrt(50), 50, norm.sf(4)),
    "shell": (lambda u: 25 - (u**2).sum(axis=1), 5, chi2.sf(25, 5)),
    "thin strip": (
        lambda u: np.maximum(3 - u[:, 0], abs(u[:, 1]) - 0.02),
        2,
        norm.sf(3) * (2 * norm.cdf(0.02) - 1),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_sample_finds_all_the_mass(name):
    function, dimension, truth = CASES[name]
    reading = sampled(function, dimension, 0)
    assert reading.sampling <= 0.02 * reading.probability
    # 3.5 standard errors at the precision asked for.
    assert reading.probability == pytest.approx(truth, rel=0.03)
