"""Main effects and a positive factor, against their plain formulas and finite differences."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from sklearn.gaussian_process.kernels import RationalQuadratic

from limen.models.gp.factor import FactorLikelihood, FactorProcess
from limen.models.gp.gaussian_process import GaussianProcess
from limen.models.gp.kernels import Kernel, MainEffects
from limen.models.gp.likelihood import Likelihood
from limen.models.pieces.piecewise import runs_away

rng = np.random.default_rng(0)
X, NEW = rng.normal(size=(30, 3)), rng.normal(size=(200, 3))
SCALES, SLOPES = np.array([0.8, 1.5, 3.0]), np.array([0.5, 0.3, 0.2])


def with_factor(x):
    return (1 + x @ SLOPES) * np.exp(0.3 * x[:, 1] + 0.2 * np.sin(2 * x[:, 0]))


def test_main_effects_are_a_sum_of_scikit_learns_kernels():
    parts = [RationalQuadratic(s, alpha=2)(NEW[:, [i]], X[:, [i]]) for i, s in enumerate(SCALES)]
    np.testing.assert_allclose(MainEffects(SCALES, 2.0, 0.0)(NEW, X), 2 * np.mean(parts, axis=0))


@pytest.mark.parametrize("kind", [Likelihood, FactorLikelihood])
def test_the_gradient_is_that_of_the_cost(kind):
    likelihood = kind("matern52", X, with_factor(X), 0)
    vector = likelihood.with_main_effects(likelihood.first_guess(), np.random.default_rng(1))
    vector = likelihood.with_factor(vector, False) if kind is FactorLikelihood else vector
    expected = approx_fprime(vector, lambda v: likelihood.cost(v)[0], 1e-6)
    np.testing.assert_allclose(likelihood.cost(vector)[1], expected, atol=2e-3)


@pytest.fixture(scope="module")
def process():
    kernel = Kernel("matern52", np.full(3, 300.0), 100.0, main_effects=MainEffects(SCALES, 1e-4, 1))
    return FactorProcess(kernel, X, with_factor(X), np.full(30, 1e-10), 0, np.array([30.0, 3.0]))


def test_a_process_with_a_factor_goes_through_its_runs_and_has_a_valid_covariance(process):
    np.testing.assert_allclose(process.mean(X), with_factor(X), atol=1e-5)
    at = process.at(NEW)
    covariance = process.covariance(at, at)
    np.testing.assert_allclose(at.mean, process.mean(NEW))
    np.testing.assert_allclose(at.variance, np.diag(covariance), rtol=1e-5)
    assert np.linalg.eigvalsh(covariance)[0] > -1e-9


def test_a_factor_leaves_a_plane_boundary_plane():
    """With 1 − ε a plane, the model is exact, though the margin is no polynomial."""
    y = (1 + X @ SLOPES) / (1 + 0.2 * X[:, 1])
    boundary, noise = (
        NEW - np.outer(1 + NEW @ SLOPES, SLOPES) / (SLOPES @ SLOPES),
        np.full(30, 1e-9),
    )
    own = FactorProcess(
        Kernel("matern52", np.full(3, 1e3), 100.0), X, y, noise, 0, np.array([1e3, 0])
    )
    plain = GaussianProcess(Kernel("matern52", np.full(3, 4.0), 1.0), X, y, noise)
    assert np.abs(own.mean(boundary)).mean() < np.abs(plain.mean(boundary)).mean() / 10


def test_a_margin_runs_away_if_it_leaps_over_zero():
    leaping = np.append(rng.normal(300, 30, 30), rng.normal(-1200, 150, 10))
    assert runs_away(leaping) and runs_away(np.append(leaping, -40))
    assert not runs_away(np.append(leaping, rng.normal(0, 5, 8)))
    assert not runs_away(leaping[:32])
    assert runs_away(leaping, [np.flatnonzero(side) for side in (leaping < 0, leaping > 0)])
    assert not runs_away(leaping, [np.arange(start, len(leaping), 2) for start in (0, 1)])
