import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from limen.probability.parameters import PARAMETER_SETS
from limen.study import Law

seeded = settings(max_examples=20, derandomize=True, deadline=None, database=None)
regions, scales = st.floats(-50, 50), st.floats(0.1, 30)
shapes, shares = st.floats(0.4, 40), st.floats(0, 1).map(lambda share: round(share, 2))
U = np.linspace(-5, 5, 23)


def twins(name, place, scale, a, b, share):
    """Our parameters, and the same distribution in SciPy."""
    native, bounds = {"location": place, "scale": scale}, {"lower": place, "upper": place + scale}
    tail = round(0.6 * share - 0.3, 2)
    return {
        "normal": ({"mean": place, "std": scale}, stats.norm(place, scale)),
        "lognormal": (
            {"log_mean": place / 10, "log_std": a / 30},
            stats.lognorm(a / 30, scale=math.exp(place / 10)),
        ),
        "gumbel": (native, stats.gumbel_r(place, scale)),
        "gumbel-min": (native, stats.gumbel_l(place, scale)),
        "weibull": ({"shape": a, "scale": scale}, stats.weibull_min(a, scale=scale)),
        "gamma": ({"shape": a, "rate": scale}, stats.gamma(a, scale=1 / scale)),
        "beta": ({"shape": [a, b + 1], "upper": scale}, stats.beta(a, b + 1, scale=scale)),
        "uniform": (bounds, stats.uniform(place, scale)),
        "triangular": (
            {**bounds, "mode": place + share * scale},
            stats.triang(share, place, scale),
        ),
        "exponential": ({"rate": scale, "location": place}, stats.expon(place, 1 / scale)),
        "gev": ({**native, "shape": tail}, stats.genextreme(-tail, place, scale)),
        "generalized-pareto": ({**native, "shape": tail}, stats.genpareto(tail, place, scale)),
        "frechet": ({**native, "shape": a + 3}, stats.invweibull(a + 3, place, scale)),
        "rayleigh": (native, stats.rayleigh(place, scale)),
        "logistic": (native, stats.logistic(place, scale)),
        "log-uniform": ({"lower": a, "upper": a + scale}, stats.loguniform(a, a + scale)),
        "student-t": ({**native, "degrees_of_freedom": a + 2}, stats.t(a + 2, place, scale)),
    }[name]


def by_moments(name, **fields):
    others = {"gev": {"shape": 0.1}, "student-t": {"degrees_of_freedom": 9}}
    return Law(distribution=name, **fields, **others.get(name, {}))


@pytest.mark.parametrize("name", PARAMETER_SETS)
@seeded
@given(st.tuples(regions, scales, shapes, shapes, shares))
def test_agrees_with_scipy(name, draw):
    parameters, reference = twins(name, *draw)
    marginal = Law(distribution=name, **parameters).marginal()
    x = np.where(U < 0, reference.ppf(stats.norm.cdf(U)), reference.isf(stats.norm.sf(U)))
    assert (marginal.mean, marginal.std) == pytest.approx((reference.mean(), reference.std()))
    assert marginal.support == pytest.approx(reference.support())
    assert marginal.from_standard(U) == pytest.approx(x, rel=1e-7, abs=1e-9 * marginal.std)
    assert marginal.to_standard(x) == pytest.approx(U, abs=1e-6)
    assert marginal.log_density(x) == pytest.approx(reference.logpdf(x), abs=1e-5)


@pytest.mark.parametrize("name", PARAMETER_SETS)
@seeded
@given(mean=st.floats(0.2, 0.6), cov=st.floats(0.002, 0.6))
def test_moments_describe_the_variable_itself(name, mean, cov):
    cov = max(cov, 0.3) if name == "generalized-pareto" else cov
    std = cov * mean
    distributions = [
        by_moments(name, mean=mean, **spread)
        for spread in ({"std": std}, {"variance": std**2}, {"cov": cov})
    ]
    nodes, weights = np.polynomial.hermite_e.hermegauss(150)
    for distribution in distributions:
        x = distribution.marginal().from_standard(nodes)
        assert np.average(x, weights=weights) == pytest.approx(mean, rel=1e-6)
        assert np.average((x - mean) ** 2, weights=weights) == pytest.approx(std**2, rel=1e-4)


@pytest.mark.parametrize("name", PARAMETER_SETS)
@pytest.mark.parametrize("cut", [(0.2, 0.9), (None, 0.3), (0.999, None)])
def test_truncation_agrees_with_scipy_conditioned(name, cut):
    parameters, whole = twins(name, 3.0, 2.0, 9.0, 2.5, 0.3)
    ends = [None if p is None else whole.ppf(p) for p in cut]
    marginal = Law(distribution=name, truncate=ends, **parameters).marginal()
    low, high = cut[0] or 0.0, cut[1] or 1.0
    x = whole.ppf(low + (high - low) * stats.norm.cdf(U[3:-3]))
    mean = integrate.quad(whole.ppf, low, high)[0] / (high - low)
    assert marginal.from_standard(U[3:-3]) == pytest.approx(x, rel=1e-7)
    assert marginal.to_standard(x) == pytest.approx(U[3:-3], abs=1e-5)
    assert marginal.log_density(x) == pytest.approx(whole.logpdf(x) - math.log(high - low))
    assert marginal.mean == pytest.approx(mean, rel=1e-6)
    assert marginal.log_density(whole.ppf(0.1 if cut[0] else 0.9)) == -np.inf


def test_truncation_far_in_a_tail():
    marginal = Law(distribution="normal", mean=0, std=1, truncate=[10, None]).marginal()
    reference = stats.truncnorm(10, np.inf)
    assert (marginal.mean, marginal.std) == pytest.approx((reference.mean(), reference.std()))
    assert marginal.from_standard(0.0) == pytest.approx(reference.median())


def gamma_tails(shape):
    return lambda x: (
        mpmath.gammainc(shape, 0, x, regularized=True),
        mpmath.gammainc(shape, x, mpmath.inf, regularized=True),
    )


def from_cdf(cdf):
    return lambda x: (cdf(x), 1 - cdf(x))


@pytest.mark.parametrize("u", [-12, -8.5, 8.5, 12])
@pytest.mark.parametrize(
    ("distribution", "tails"),
    [
        (
            ("lognormal", {"log_mean": 0, "log_std": 1}),
            from_cdf(lambda x: mpmath.ncdf(mpmath.log(x))),
        ),
        (("gumbel", {"location": 0, "scale": 1}), from_cdf(lambda x: mpmath.exp(-mpmath.exp(-x)))),
        (
            ("gumbel-min", {"location": 0, "scale": 1}),
            from_cdf(lambda x: -mpmath.expm1(-mpmath.exp(x))),
        ),
        (("weibull", {"shape": 3, "scale": 1}), from_cdf(lambda x: -mpmath.expm1(-(x**3)))),
        (("exponential", {"rate": 2}), from_cdf(lambda x: -mpmath.expm1(-2 * x))),
        (("gamma", {"shape": 0.3, "scale": 1}), gamma_tails(0.3)),
        (("gamma", {"shape": 400, "scale": 1}), gamma_tails(400)),
        (
            ("beta", {"shape": [2, 9]}),
            from_cdf(lambda x: mpmath.betainc(2, 9, 0, x, regularized=True)),
        ),
    ],
)
def test_far_tails_agree_with_mpmath(distribution, tails, u):
    marginal = Law(distribution=distribution[0], **distribution[1]).marginal()
    x = float(marginal.from_standard(u))
    with mpmath.workdps(60):
        assert float(tails(mpmath.mpf(x))[u > 0] / mpmath.ncdf(-abs(u))) == pytest.approx(
            1, abs=1e-6
        )
    assert marginal.to_standard(x) == pytest.approx(u, abs=1e-6)


@pytest.mark.parametrize("name", PARAMETER_SETS)
@pytest.mark.parametrize("truncate", [None, [0.3, 0.7]])
def test_stays_finite_and_ordered_however_far_out(name, truncate):
    marginal = by_moments(name, mean=0.5, std=0.1, truncate=truncate).marginal()
    x = marginal.from_standard(np.linspace(-35, 35, 141))
    assert np.isfinite(x).all()
    assert (np.diff(x) >= -1e-15).all()
    assert np.isfinite(marginal.to_standard([-1e9, *x, 1e9])).all()


@pytest.mark.parametrize("shape", [(55 / 18, 55 / 18), (2, 5), (3, 1000)])
def test_a_beta_has_its_tail_where_scipy_finds_no_quantile(shape):
    u = np.array([-35.0, -30.0, -25.0])
    x = Law(distribution="beta", shape=shape).marginal().from_standard(u)
    tails = [float(mpmath.betainc(*shape, 0, each, regularized=True)) for each in x]
    assert stats.norm.ppf(tails) == pytest.approx(u)


@pytest.mark.parametrize(
    ("distribution", "reference"),
    [
        ({"distribution": "gamma", "shape": 0.02, "scale": 1}, stats.gamma(0.02)),
        ({"distribution": "gamma", "shape": 1e6, "scale": 1}, stats.gamma(1e6)),
        ({"distribution": "beta", "shape": [0.05, 0.1]}, stats.beta(0.05, 0.1)),
        ({"distribution": "beta", "shape": [5e4, 3]}, stats.beta(5e4, 3)),
    ],
)
def test_extreme_shapes(distribution, reference):
    expected = reference.ppf(stats.norm.cdf(U[3:-3]))
    assert Law(**distribution).marginal().from_standard(U[3:-3]) == pytest.approx(
        expected, rel=1e-6, abs=0
    )


@pytest.mark.parametrize("name", PARAMETER_SETS)
def test_quantiles_agree_with_scipy_out_to_eight(name):
    parameters, reference = twins(name, 3.0, 2.0, 4.0, 2.5, 0.75)
    u = np.linspace(-8, 8, 33)
    x = np.where(u < 0, reference.ppf(stats.norm.cdf(u)), reference.isf(stats.norm.sf(u)))
    marginal = Law(distribution=name, **parameters).marginal()
    assert marginal.from_standard(u) == pytest.approx(x, rel=1e-7)


@pytest.mark.parametrize("name", PARAMETER_SETS)
@pytest.mark.parametrize("levels", [[0.05], [0.98], [0.05, 0.95], [0.5, 0.999]])
def test_quantiles_stand_in_for_moments(name, levels):
    cov = 0.8 if name == "generalized-pareto" else 0.3
    truth = by_moments(name, mean=0.4, cov=cov).marginal()
    quantiles = {p: float(truth.from_standard(stats.norm.ppf(p))) for p in levels}
    spread = {"cov": cov} if len(levels) == 1 else {}
    found = by_moments(name, quantiles=quantiles, **spread)
    assert found.moments() == pytest.approx((0.4, 0.4 * cov), rel=1e-5)


def test_quantiles_that_lie_decades_apart():
    marginal = Law(distribution="lognormal", quantiles={"5%": 1e-9, "95%": 1e-5}).marginal()
    assert marginal.from_standard(0.0) == pytest.approx(1e-7)


@pytest.mark.parametrize(
    ("name", "parameters"),
    [("burr", {"c": 2, "d": 3}), ("laplace", {"loc": 5}), ("cauchy", {})],
)
def test_a_distribution_of_scipy_by_name(name, parameters):
    marginal = Law(distribution="scipy", name=name, parameters=parameters).marginal()
    reference, u = getattr(stats, name)(**parameters), np.linspace(-8, 8, 42)
    x = np.where(u < 0, reference.ppf(stats.norm.cdf(u)), reference.isf(stats.norm.sf(u)))
    assert marginal.from_standard(u) == pytest.approx(x, rel=1e-5)
    assert marginal.to_standard(x) == pytest.approx(u, abs=1e-5)
    assert marginal.log_density(x) == pytest.approx(reference.logpdf(x), abs=1e-3)
