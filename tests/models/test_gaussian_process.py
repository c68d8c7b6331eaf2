import numpy as np
import pytest
from scipy.optimize import approx_fprime
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, DotProduct, Matern

from limen.models.gp.gaussian_process import NO_TREND, GaussianProcess
from limen.models.gp.kernels import FAMILIES, Kernel
from limen.models.gp.likelihood import Hyperparameters, Likelihood
from limen.models.gp.warp import Warp
from limen.numerics.arrays import inverse_factor, square_root

SCALES = np.array([0.8, 1.5, 3.0])
ORACLES = {
    "squared-exponential": RBF(SCALES),
    "matern52": Matern(SCALES, nu=2.5),
    "matern32": Matern(SCALES, nu=1.5),
}
rng = np.random.default_rng(0)
X, NEW = rng.normal(size=(25, 3)), rng.normal(size=(8, 3))
Y = np.sin(X[:, 0]) + X[:, 1] * X[:, 2] + 0.5
NOISE = rng.uniform(1e-4, 1e-2, len(Y))


def oracle(kernel, variance):
    model = GaussianProcessRegressor(variance * kernel, alpha=variance * NOISE, optimizer=None)
    return model.fit(X, Y)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_posterior_is_scikit_learns(family):
    process = GaussianProcess(Kernel(family, SCALES, 0.6), X, Y, NOISE, NO_TREND, variance=2.0)
    expected = oracle(ORACLES[family] + 0.2 * DotProduct(3.0), 2.0)
    mean, covariance = expected.predict(NEW, return_cov=True)
    at = process.at(NEW)
    np.testing.assert_allclose(at.mean, mean, atol=1e-9)
    np.testing.assert_allclose(process.mean(NEW), mean, atol=1e-9)
    np.testing.assert_allclose(at.variance, np.diag(covariance), atol=1e-9)
    np.testing.assert_allclose(process.covariance(at, at), covariance, atol=1e-9)


@pytest.mark.parametrize("degree", [0, 1, 2])
def test_a_trend_is_the_limit_of_a_vague_polynomial_kernel(degree):
    process = GaussianProcess(Kernel("matern52", SCALES), X, Y, NOISE, degree, variance=1.0)
    expected = oracle(ORACLES["matern52"] + 1e6 * DotProduct(1.0) ** degree, 1.0)
    mean, covariance = expected.predict(NEW, return_cov=True)
    at = process.at(NEW)
    # The limit is approached as 1 / 1e6.
    np.testing.assert_allclose(at.mean, mean, atol=1e-4)
    np.testing.assert_allclose(process.covariance(at, at), covariance, atol=1e-4)


def test_left_out_scores_are_those_of_refitting_without_the_run():
    kernel = Kernel("matern52", SCALES)
    scores = GaussianProcess(kernel, X, Y, NOISE, variance=2.0).left_out_scores
    for index in (0, 7, 24):
        rest = np.arange(len(Y)) != index
        at = GaussianProcess(kernel, X[rest], Y[rest], NOISE[rest], variance=2.0).at(X[~rest])
        expected = (Y[index] - at.mean) / np.sqrt(at.variance + 2.0 * NOISE[index])
        assert scores[index] == pytest.approx(expected[0], rel=1e-7)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("degree", [0, 2])
@pytest.mark.parametrize("ridge", [[], [0.3, -0.5, 0.1]])
def test_the_likelihoods_gradient_matches_finite_differences(family, degree, ridge):
    likelihood = Likelihood(family, X, Y, degree)
    vector = np.array([*ridge, 0.2, 0.5, 0.9, -1.0, -5.0, -4.0, 0.4, 0.3])
    numeric = approx_fprime(vector, lambda v: likelihood.cost(v)[0], 1e-6)
    np.testing.assert_allclose(likelihood.cost(vector)[1], numeric, atol=2e-4)


def test_the_fit_finds_the_input_that_matters():
    x = np.random.default_rng(1).normal(size=(40, 3))
    likelihood = Likelihood("squared-exponential", x, np.sin(2 * x[:, 1]), 0)
    scales = np.exp(likelihood.maximise(likelihood.first_guess())[0][:3])
    assert 10 * scales[1] < min(scales[0], scales[2])


@pytest.mark.parametrize("warp", [Warp(), Warp(0.0, 0.1), Warp(-3.0, 0.05), Warp(2.0, 1.0)])
def test_a_warp_keeps_sign_and_slope_at_zero_and_can_be_undone(warp):
    y = np.array([-50, -1, -1e-5, 1e-5, 2, 1e4])
    assert (np.sign(warp(y)) == np.sign(y)).all()
    assert warp(y)[3] == pytest.approx(1e-5, rel=1e-4)
    np.testing.assert_allclose(warp.inverse(warp(y)), y, rtol=1e-8)


def test_singular_matrices_are_factorised():
    columns = np.random.default_rng(2).normal(size=(30, 4)) * np.geomspace(1e-6, 1, 30)[:, None]
    singular = columns @ columns.T
    root = square_root(singular)
    assert root.shape == (30, 4)
    np.testing.assert_allclose(root @ root.T, singular, rtol=1e-6, atol=1e-20)
    assert np.isfinite(inverse_factor(singular)).all()


def test_runs_that_crowd_the_boundary_do_not_turn_the_margin_into_noise_about_zero():
    rng = np.random.default_rng(0)
    x = rng.standard_normal((180, 3))
    x[12:, 0] = 1 + 1e-3 * rng.standard_normal(168)
    y = 1 - x[:, 0] + 1e-3 * rng.standard_normal(180)
    likelihood = Likelihood("matern52", x, y, 0)
    flat = np.array([6.0, 6.0, 6.0, -12.0, -25.0, 0.0, 0.0, 8.0])
    theta = Hyperparameters("matern52", likelihood.maximise(flat)[0], 3)
    process = GaussianProcess(theta.kernel, x, theta.warp(y), theta.noise(y), 0)
    margins = theta.warp.inverse(process.mean(np.array([[0.0, 0, 0], [2.0, 0, 0]])))
    assert margins == pytest.approx([1, -1], abs=0.1)
