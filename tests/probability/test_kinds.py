"""Discrete, mixed, conditional, fitted, vector and field inputs against closed forms."""

import numpy as np
import pytest
from scipy import stats

from limen.study import Law
from tests.support.documents import STANDARD, study_of

DATA = [31, 34, 35, 36, 38, 39, 41, 44]
U = np.linspace(-7, 7, 57)


def space_of(**inputs):
    return study_of(inputs=inputs).input_space()


def normals(dimension):
    return stats.norm.ppf(stats.qmc.Sobol(dimension, seed=0).random(2**14))


def quantiles_of(reference, u):
    return np.where(u < 0, reference.ppf(stats.norm.cdf(u)), reference.isf(stats.norm.sf(u)))


@pytest.mark.parametrize(
    ("fields", "reference"),
    [
        ({"distribution": "poisson", "mean": 3}, stats.poisson(3)),
        ({"distribution": "poisson", "mean": 4000}, stats.poisson(4000)),
        ({"distribution": "binomial", "trials": 40, "probability": 0.1}, stats.binom(40, 0.1)),
        ({"distribution": "bernoulli", "probability": 1e-6}, stats.bernoulli(1e-6)),
        ({"distribution": "scipy", "name": "geom", "parameters": {"p": 0.2}}, stats.geom(0.2)),
    ],
)
def test_counts_agree_with_scipy(fields, reference):
    marginal = Law(**fields).marginal()
    x = marginal.from_standard(U)
    assert x.tolist() == quantiles_of(reference, U).tolist()
    assert marginal.from_standard(marginal.to_standard(x)).tolist() == x.tolist()
    assert marginal.log_density(x) == pytest.approx(reference.logpmf(x))


def test_a_mixture_has_its_atom_and_its_tail():
    hit = {"weight": 0.01, "distribution": "normal", "mean": 30, "std": 8}
    marginal = Law(
        distribution="mixture", components=[{"weight": 0.99, "value": 0}, hit]
    ).marginal()
    assert marginal.from_standard([-4, 0, 2.32]).tolist() == [0, 0, 0]
    x = np.array([10.0, 30, 60, 80])
    u = stats.norm.isf(0.01 * stats.norm.sf(x, 30, 8))
    assert marginal.to_standard(x) == pytest.approx(u)
    assert marginal.from_standard(u) == pytest.approx(x, rel=1e-5)
    assert marginal.mean == pytest.approx(0.3)


def test_words_come_with_their_probabilities_and_counts_as_whole_numbers():
    chances = {"sand": 0.6, "clay": 0.3, "peat": 0.02, "rock": 0.08}
    soil = {"distribution": "discrete", "values": [*chances], "probabilities": [*chances.values()]}
    space = space_of(soil=soil, bolts={"distribution": "discrete", "values": [4, 5.5]})
    x = space.to_physical(normals(4))
    points = space.points(x)
    drawn = [point["soil"] for point in points]
    assert {word: drawn.count(word) / len(x) for word in chances} == pytest.approx(
        chances, abs=1e-3
    )
    assert {repr(point["bolts"]) for point in points} == {"4", "5.5"}
    assert np.array([space.row(point) for point in points]).tolist() == x.tolist()
    assert np.exp(space.log_density(x)) == pytest.approx([chances[word] / 2 for word in drawn])


def test_a_conditional_input_has_its_closed_form_moments_and_density():
    period = {"distribution": "lognormal", "log_mean": "1.6 + k * sqrt(height)", "log_std": 0.15}
    height = {"distribution": "weibull", "shape": 1.5, "scale": 2.8}
    space, u = space_of(period=period, k=0.3, height=height), normals(2)
    (t, h), heights = space.to_physical(u).T, stats.weibull_min(1.5, scale=2.8)
    mean = heights.expect(lambda h: np.exp(1.6 + 0.3 * np.sqrt(h) + 0.15**2 / 2))
    assert t.mean() == pytest.approx(mean, rel=1e-4)
    assert space.marginals[0].mean == pytest.approx(mean, rel=3e-3)
    assert space.to_standard(np.c_[t, h]) == pytest.approx(u)
    given = stats.lognorm(0.15, scale=np.exp(1.6 + 0.3 * np.sqrt(h)))
    assert space.log_density(np.c_[t, h]) == pytest.approx(heights.logpdf(h) + given.logpdf(t))


@pytest.mark.parametrize(
    "fields",
    [
        *(
            {"distribution": name, "cov": 0.2}
            for name in ("weibull", "gamma", "frechet", "uniform")
        ),
        {"distribution": "beta", "std": 1, "upper": 20},
        {"distribution": "gev", "std": 1, "shape": 0.1},
        {"distribution": "normal", "std": 3, "truncate": [0, None]},
        {"distribution": "poisson"},
    ],
    ids=str,
)
def test_a_formula_gives_what_its_numbers_would(fields):
    soil = {"distribution": "discrete", "values": ["sand", "clay"]}
    space = space_of(soil=soil, x={**fields, "mean": 'where(soil == "clay", 3, 8)'})
    u = normals(2)[:200]
    points = space.points(space.to_physical(u))
    for word, mean in (("clay", 3), ("sand", 8)):
        these = [point["soil"] == word for point in points]
        expected = Law(**fields, mean=mean).marginal().from_standard(u[these, 1])
        assert np.array([point["x"] for point in points])[these] == pytest.approx(expected)


def test_a_vector_has_its_pearson_correlation():
    space = space_of(
        v={"distribution": "lognormal", "mean": 1, "cov": 0.5, "size": 3, "correlation": 0.3}
    )
    values = np.array([point["v"] for point in space.points(space.to_physical(normals(3)))])
    assert np.corrcoef(values.T) == pytest.approx(0.3 + 0.7 * np.eye(3), abs=5e-3)


@pytest.mark.parametrize(
    ("covariance", "at_one_length"),
    {
        "exponential": 0.3679,
        "squared-exponential": 0.6065,
        "matern32": 0.4834,
        "matern52": 0.524,
    }.items(),
)
def test_a_field_has_its_closed_form_moments(covariance, at_one_length):
    mesh = {
        "points": np.linspace(0, 1, 11).tolist(),
        "covariance": covariance,
        "length": 0.3,
        "modes": 11,
    }
    space = space_of(clay={"distribution": "lognormal", "mean": 2, "std": 0.4, "field": mesh})
    x = space.to_physical(normals(space.dimension))
    points = space.points(x)
    values = np.array([point["clay"] for point in points])
    assert values.mean(axis=0) == pytest.approx(np.full(11, 2), rel=1e-3)
    assert values.std(axis=0) == pytest.approx(np.full(11, 0.4), rel=1e-2)
    assert np.corrcoef(np.log(values.T))[2, 5] == pytest.approx(at_one_length, abs=5e-3)
    assert space.row(points[0]) == pytest.approx(x[0], abs=1e-8)


@pytest.mark.parametrize(
    ("name", "reference", "held"),
    [
        ("normal", stats.norm(30, 4), {}),
        ("lognormal", stats.lognorm(0.3, scale=30), {"floc": 0}),
        ("weibull", stats.weibull_min(5, scale=30), {"floc": 0}),
        ("gamma", stats.gamma(9, scale=3), {"floc": 0}),
        ("gumbel", stats.gumbel_r(30, 4), {}),
        ("gumbel-min", stats.gumbel_l(30, 4), {}),
        ("logistic", stats.logistic(30, 4), {}),
        ("frechet", stats.invweibull(6, scale=30), {"floc": 0}),
        ("exponential", stats.expon(scale=30), {"floc": 0}),
        ("rayleigh", stats.rayleigh(scale=30), {"floc": 0}),
        ("gev", stats.genextreme(-0.1, 30, 4), {}),
        ("generalized-pareto", stats.genpareto(0.1, scale=30), {"floc": 0}),
    ],
)
def test_a_fit_is_scipys_and_its_predictive_tail_is_longer(name, reference, held):
    data = reference.rvs(40, random_state=1)
    guess = {"loc": 30, "scale": 4} if name == "gev" else {}
    theirs = reference.dist(
        *reference.dist.fit(data, *reference.args[:1] * bool(guess), **held, **guess)
    )
    ours = Law(distribution=name, data=data).marginal()
    assert ours.from_standard([-2, 0, 2]) == pytest.approx(
        theirs.ppf(stats.norm.cdf([-2, 0, 2])), rel=2e-3
    )
    predictive = Law(distribution=name, data=data, fit="predictive").marginal()
    assert predictive.from_standard(4.0) > ours.from_standard(4.0)
    assert predictive.from_standard(0.0) == pytest.approx(ours.from_standard(0.0), rel=0.03)


@pytest.mark.parametrize("data", [DATA, DATA[:4], list(range(300))])
def test_the_predictive_distribution_of_a_normal_is_students(data):
    n, u = len(data), np.linspace(-4.5, 4.5, 19)
    student = stats.t(n - 1, np.mean(data), np.std(data, ddof=1) * np.sqrt(1 + 1 / n))
    marginal = Law(distribution="normal", data=data, fit="predictive").marginal()
    assert marginal.to_standard(quantiles_of(student, u)) == pytest.approx(u, abs=5e-3)


@pytest.mark.parametrize(
    ("name", "reference"), [("weibull", stats.weibull_min(3)), ("gumbel", stats.gumbel_r(1, 1))]
)
def test_auto_finds_the_family_of_much_data(name, reference):
    data = reference.rvs(2000, random_state=0).tolist()
    space = space_of(x={"distribution": "auto", "data": data}, y=STANDARD)
    assert Law(distribution="auto", data=data).fits()[0].name == name
    assert space.marginals[0].mean == pytest.approx(reference.mean(), rel=0.03)
