import numpy as np
import pytest

from limen.models.classifiers.classifier import Classifier
from limen.models.classifiers.propagation import propagate
from limen.models.coordinates import Coordinates
from limen.models.gp.kernels import Kernel
from limen.probability.points import Points
from tests.support.planning import study_of

SPACE = study_of("x1", 2).input_space()
SITES = Points.from_standard(SPACE, np.random.default_rng(0).uniform(-4, 4, (60, 2)))


@pytest.mark.parametrize("chance", [0.0, 0.1])
def test_the_evidence_matches_monte_carlo(chance):
    x = np.linspace(-2, 2, 6)[:, None]
    outcomes = x[:, 0] > 0.5
    covariance = Kernel("matern52", np.array([1.5]), 0.3)(x, x)
    fields = np.random.default_rng(0).multivariate_normal(np.zeros(6), covariance, 400_000)
    yes = np.where(fields < 0, 1.0, chance)
    expected = np.where(outcomes, yes, 1 - yes).prod(axis=1).mean()
    # Expectation propagation is an approximation; a tenth of a nat decides nothing.
    assert propagate(covariance, outcomes, chance).evidence == pytest.approx(
        np.log(expected), abs=0.1
    )


def test_a_region_is_told_from_chance():
    region = Classifier(Coordinates(SPACE), SITES, SITES.u[:, 1] > 2, by_chance=True)
    scattered = np.random.default_rng(1).random(60) < 0.25
    assert region.advantage > 10
    assert Classifier(Coordinates(SPACE), SITES, scattered, by_chance=True).advantage < -1
    inside, outside = region.mean(Points.from_standard(SPACE, np.array([[0, 3.0], [0, 1.0]])))
    assert inside < 0 < outside
