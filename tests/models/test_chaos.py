import numpy as np
import pytest
from numpy.polynomial.hermite_e import hermegauss
from scipy.optimize import approx_fprime

from limen.models.gp.chaos import Chaos, select_terms
from limen.models.gp.likelihood import Likelihood

X = np.random.default_rng(0).normal(size=(60, 100))
WHITE = np.eye(len(X))


def test_the_basis_is_orthonormal_under_standard_normals():
    nodes, weights = hermegauss(8)
    grid = np.stack(np.meshgrid(nodes, nodes), axis=-1).reshape(-1, 2)
    basis = Chaos(((0,), (1, 1), (0, 1), (0, 0, 1), (1, 1, 1, 1)))(grid)
    products = basis.T * np.outer(weights, weights).ravel() @ basis / weights.sum() ** 2
    np.testing.assert_allclose(products, np.eye(6), atol=1e-12)


def test_a_few_terms_are_found_among_a_hundred_inputs():
    y = 3 - X[:, 7] + 0.8 * X[:, 40] ** 2 + 0.5 * X[:, 7] * X[:, 40] - 0.2 * X[:, 93]
    assert set(select_terms(X, y, WHITE).chaos.terms) == {(7,), (40, 40), (7, 40), (93,)}


def test_noise_seldom_earns_a_term():
    noises = np.random.default_rng(1).normal(size=(20, len(X)))
    # Each term starts some three nats behind, so about one choice in twenty would have one.
    assert sum(bool(select_terms(X, y, WHITE).chaos.terms) for y in noises) <= 3


def test_inputs_outside_the_trend_share_a_length_scale():
    x = X[:, :6]
    likelihood = Likelihood("matern52", x, x[:, 1] + np.sin(2 * x[:, 1]), Chaos(((1,),)))
    start = likelihood.first_guess()
    numeric = approx_fprime(start, lambda vector: likelihood.cost(vector)[0], 1e-6)
    np.testing.assert_allclose(likelihood.cost(start)[1], numeric, atol=1e-3)
    scales = likelihood.maximise(start)[0][:6]
    assert np.delete(scales, 1) == pytest.approx(scales[0])
    assert scales[1] < scales[0] - 2
