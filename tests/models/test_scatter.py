"""The law of scatter against SciPy's distributions, and its derivatives against differences."""

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad
from scipy.optimize import approx_fprime

from limen import Study
from limen.models.coordinates import Coordinates
from limen.models.scatter.basis import Basis
from limen.models.scatter.fits import LawFit, ScatterTuning
from limen.models.scatter.law import ResidualLaw
from limen.models.scatter.likelihoods import LocationScale, Probit
from limen.models.scatter.output import outcome_model
from limen.models.scatter.surrogates import ConditionalIndex
from limen.probability.points import Points
from tests.support.planning import NORMAL

SPACE = Study(inputs={"a": NORMAL, "b": NORMAL}, failure="g < 0").input_space()


def drawn(count, rng):
    return Points.from_standard(SPACE, 1.5 * rng.standard_normal((count, 2)))


def fitted(runs, values):
    return LawFit(Coordinates(SPACE), runs, ScatterTuning(coordinates="standard"), values, True)


def test_the_density_is_that_of_the_distribution_function():
    law = ResidualLaw(np.random.default_rng(0).normal(0, 0.15, 13))
    mass = quad(lambda r: np.exp(law.log_density(r)) / np.sqrt(2 * np.pi), -3, 0.5, epsabs=1e-4)[0]
    assert mass == pytest.approx(np.diff(stats.norm.cdf(law.score(np.array([-3, 0.5]))))[0], 2e-3)


@pytest.mark.parametrize("is_number", [True, False])
def test_the_gradient_is_that_of_the_likelihood(is_number):
    rng = np.random.default_rng(1)
    x, values = rng.standard_normal((30, 2)), rng.standard_normal(30)
    basis = Basis(x, np.array(3.0), 4, 1e-9)
    own = (
        LocationScale(basis, basis, x, values, True) if is_number else Probit(basis, x, values < 0)
    )
    at = rng.normal(0, 0.1, sum(group.size for group in own.groups))
    # The law is a table, whose slopes are good to about 1%.
    np.testing.assert_allclose(own.derivatives(at)[0], approx_fprime(at, own), rtol=0.03, atol=0.15)


@pytest.mark.parametrize(
    "law",
    [stats.norm(), stats.expon(), stats.lognorm(0.5), stats.t(4), stats.uniform()],
    ids=lambda law: law.dist.name,
)
def test_the_chance_of_failure_is_learnt_for_any_shape_and_an_uneven_spread(law):
    rng = np.random.default_rng(2)
    runs, asked = drawn(500, rng), Points.from_standard(SPACE, np.array([[1.0, 0.0], [0.5, 0.5]]))

    def parts(u):
        return law.isf(0.03) + 1 - u[:, 0], np.exp(0.4 * u[:, 1])

    (level, spread), (own_level, own_spread) = parts(runs.u), parts(asked.u)
    model = ConditionalIndex(fitted(runs, level - spread * law.rvs(500, random_state=rng)))
    index, error = model.moments(asked) / model.scatter
    true = stats.norm.isf(law.sf(own_level / own_spread))
    assert abs(index[0] - true[0]) < 3 * error[0] < 0.75
    assert abs(min(index[1], 3) - min(true[1], 3)) < 3 * error[1]


def test_the_covariance_has_the_variances_on_its_diagonal():
    rng = np.random.default_rng(3)
    runs, asked = drawn(40, rng), drawn(5, rng)
    model = ConditionalIndex(fitted(runs, 2 - runs.u[:, 0] + rng.normal(0, 0.5, 40)))
    np.testing.assert_allclose(
        np.diag(model.covariance(asked, asked)), model.moments(asked)[1] ** 2
    )
    np.testing.assert_allclose(model.to_margin(np.zeros(5), asked), 0, atol=1e-6)


def test_a_yes_by_chance_has_its_probit_index():
    rng = np.random.default_rng(4)
    runs, asked = drawn(400, rng), drawn(20, rng)
    model = outcome_model(Coordinates(SPACE), runs, 1 - runs.u[:, 0] < rng.normal(size=400), True)
    index, error = model.moments(asked) / model.scatter
    assert (np.abs(index - (1 - asked.u[:, 0])) < 3 * error).all() and np.median(error) < 0.25
