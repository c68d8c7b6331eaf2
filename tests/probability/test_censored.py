"""Fits to censored data, against SciPy's and against plain quadrature."""

import numpy as np
import pytest
from scipy import stats

from limen.study import Law

LIVES = [900, 1250, 1500, 1800, 1950]


def censor(values, low, high):
    results = [f"<{low}" if x < low else f">{high}" if x > high else x for x in values.tolist()]
    theirs = stats.CensoredData(
        values[(low <= values) & (values <= high)],
        left=np.full((values < low).sum(), low),
        right=np.full((values > high).sum(), high),
    )
    return results, theirs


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
        ("student-t", stats.t(5, 30, 4), {"fdf": 5}),
        ("frechet", stats.invweibull(6, scale=30), {"floc": 0}),
        ("exponential", stats.expon(scale=30), {"floc": 0}),
        ("rayleigh", stats.rayleigh(scale=30), {"floc": 0}),
        ("gev", stats.genextreme(-0.1, 30, 4), {}),
        ("generalized-pareto", stats.genpareto(0.1, scale=30), {"floc": 0}),
    ],
)
def test_a_censored_fit_is_scipys(name, reference, held):
    results, data = censor(reference.rvs(60, random_state=2), *reference.ppf([0.1, 0.8]).tolist())
    guess = {"scale": 30} if "floc" in held else {"loc": 30, "scale": 4}
    shapes = reference.args[: reference.dist.numargs]
    theirs = reference.dist(*reference.dist.fit(data, *shapes, **held, **guess))
    fixed = {"degrees_of_freedom": 5} if "fdf" in held else {}
    [fit] = Law(distribution=name, data=results, **fixed).fits()
    u = [-2, 0, 2]
    assert fit.likeliest.from_standard(u) == pytest.approx(theirs.ppf(stats.norm.cdf(u)), rel=2e-3)
    assert fit.predictive.from_standard(4.0) > fit.likeliest.from_standard(4.0)


def test_run_outs_widen_the_distribution_of_a_life():
    life = Law(distribution="lognormal", data=LIVES + [">2000"] * 9).marginal()
    assert stats.norm.cdf(life.to_standard(600)) == pytest.approx(2.9e-3, rel=0.02)


@pytest.mark.parametrize("run_outs", [9, 1000])
def test_the_predictive_distribution_is_the_average_over_the_posterior(run_outs):
    # The posterior is a narrow ridge in the mean and the std, so it is summed over the standard
    # value z of the limit and ln std, where the flat prior in the mean is std dz.
    z, log_std = np.meshgrid(np.linspace(-5, 3, 400), np.linspace(-3, 5, 400))
    std = np.exp(log_std)
    mean = np.log(2000) - z * std
    logs = sum(stats.norm.logpdf(np.log(life), mean, std) for life in LIVES)
    weights = np.exp(logs + run_outs * stats.norm.logsf(z) + log_std)
    lives = [300, 600, 1500, 3000]
    exact = [np.average(stats.norm.cdf(np.log(x), mean, std), weights=weights) for x in lives]
    law = Law(distribution="lognormal", data=LIVES + [">2000"] * run_outs, fit="predictive")
    assert stats.norm.cdf(law.marginal().to_standard(lives)) == pytest.approx(exact, rel=0.01)


def test_auto_finds_the_family_of_much_censored_data():
    reference = stats.weibull_min(2, scale=30)
    best = Law(
        distribution="auto", data=censor(reference.rvs(2000, random_state=0), 3, 40)[0]
    ).fits()[0]
    assert best.name == "weibull"
    assert best.parameters == pytest.approx({"shape": 2, "scale": 30}, rel=0.05)
