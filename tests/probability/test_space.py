import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from limen.probability.parameters import PARAMETER_SETS
from tests.support.documents import STANDARD, problem_of, study_of

LOGNORMAL = {"distribution": "lognormal", "log_mean": 0, "log_std": 0.8}
SOBOL = stats.norm.ppf(stats.qmc.Sobol(2, seed=0).random(2**14))


def pair(first, second, **measure):
    return {
        "inputs": {"a": first, "b": second},
        "correlations": [{"between": ["a", "b"], **measure}],
    }


def space_of(**fields):
    return study_of(**fields).input_space()


def probability(space, margin):
    """P(margin < 0) by quadrature over u₁, for a margin that falls with u₂."""

    def conditional(u1):
        root = optimize.brentq(lambda u2: margin(*space.to_physical([[u1, u2]])[0]), -40, 40)
        return stats.norm.sf(root)

    nodes, weights = np.polynomial.hermite_e.hermegauss(30)
    return np.average([conditional(u1) for u1 in nodes], weights=weights)


def test_lognormal_from_its_own_moments():
    space = space_of(inputs={"x": {"distribution": "lognormal", "mean": 500, "std": 270}})
    assert stats.norm.cdf(space.to_standard([[100]])) == pytest.approx(1.70e-3, abs=5e-6)


def test_gumbel_of_maxima():
    space = space_of(inputs={"x": {"distribution": "gumbel", "location": 10, "scale": 2}})
    assert stats.norm.sf(space.to_standard([[24]])) == pytest.approx(9.11e-4, abs=5e-7)
    space = space_of(inputs={"x": {"distribution": "gumbel", "location": 0, "scale": 1}})
    assert space.to_physical([[8.5]]) == pytest.approx(39.197, abs=5e-4)


@pytest.mark.parametrize(
    ("fields", "margin", "expected"),
    [
        (pair(STANDARD, STANDARD, pearson=0.995), lambda a, b: 0.3 + a - b, 1.350e-3),
        (pair(LOGNORMAL, LOGNORMAL, pearson=0.7), lambda a, b: 6 * a - b, 5.98e-4),
        (pair(LOGNORMAL, LOGNORMAL, copula=0.7), lambda a, b: 6 * a - b, 1.92e-3),
    ],
)
def test_known_probabilities_under_correlation(fields, margin, expected):
    assert probability(space_of(**fields), margin) == pytest.approx(expected, rel=3e-3)


def test_an_unreachable_correlation_names_the_range():
    problem = problem_of(**pair(LOGNORMAL, LOGNORMAL, pearson=-0.6))
    assert problem.startswith("correlations.0.pearson")
    assert "from -0.527 to 1.000" in problem


def test_conflicting_correlations_name_only_their_inputs():
    pairs = {"ab": 0.9, "bc": 0.9, "ac": -0.9, "zy": 0.2, "za": 0.1}
    problem = problem_of(
        inputs=dict.fromkeys("zabyc", STANDARD),
        correlations=[{"between": list(names), "pearson": r} for names, r in pairs.items()],
    )
    assert "among a, b, c cannot all hold" in problem


@pytest.mark.parametrize(
    ("distribution", "closed_form"),
    [
        (LOGNORMAL, lambda rho: math.log1p(rho * math.expm1(0.64)) / 0.64),
        (
            {"distribution": "uniform", "lower": 2, "upper": 5},
            lambda rho: 2 * math.sin(math.pi * rho / 6),
        ),
    ],
)
@pytest.mark.parametrize("pearson", [-0.5, 0, 0.3, 0.999])
def test_nataf_agrees_with_closed_forms(distribution, closed_form, pearson):
    copula = space_of(**pair(distribution, distribution, pearson=pearson)).correlation[0, 1]
    assert copula == pytest.approx(closed_form(pearson), abs=1e-9)


@settings(max_examples=30, derandomize=True, deadline=None, database=None)
@given(
    names=st.tuples(*[st.sampled_from(sorted(PARAMETER_SETS.keys() - {"gev", "student-t"}))] * 2),
    truncate=st.sampled_from([None, [0.45, None]]),
    coefficient=st.floats(-0.6, 0.75),
)
def test_samples_have_the_stated_correlation(names, truncate, coefficient):
    first, second = ({"distribution": name, "mean": 0.5, "cov": 0.3} for name in names)
    for measure, estimate in (("pearson", stats.pearsonr), ("spearman", stats.spearmanr)):
        space = space_of(**pair({**first, "truncate": truncate}, second, **{measure: coefficient}))
        # Plain Monte Carlo would miss by 0.008 here; Sobol points do several times better.
        assert estimate(*space.to_physical(SOBOL).T).statistic == pytest.approx(
            coefficient, abs=4e-3
        )


def test_joint_density_agrees_with_scipy():
    space = space_of(**pair(LOGNORMAL, LOGNORMAL, copula=-0.4))
    x = space.to_physical(SOBOL[:50])
    logs = stats.multivariate_normal(cov=0.64 * np.array([[1, -0.4], [-0.4, 1]]))
    assert space.log_density(x) == pytest.approx(logs.logpdf(np.log(x)) - np.log(x).sum(axis=1))
    assert space.to_standard(x) == pytest.approx(SOBOL[:50])
    assert space.log_density([[-1.0, 1.0]]) == -np.inf


def test_constants_are_kept_apart_and_arguments_unchanged():
    space = space_of(inputs={"c": 2, "x": LOGNORMAL, "fixed": {**STANDARD, "mean": 4, "std": 0}})
    assert (space.names, space.constants) == (("x",), {"c": 2.0, "fixed": 4.0})
    u = np.zeros((3, 1))
    assert space.to_physical(u).tolist() == [[1.0]] * 3
    assert not u.any()
    assert space.to_physical(np.empty((0, 1))).shape == (0, 1)
