"""A problem for each kind of input, with its failure probability from SciPy."""

import numpy as np
from scipy import integrate, stats

DATA = [31, 34, 35, 36, 38, 39, 41, 44]


def normal(mean, std):
    return {"distribution": "normal", "mean": mean, "std": std}


def below_zero(mean, *stds):
    return stats.norm.cdf(-mean / np.sqrt(sum(np.square(std) for std in stds)))


def lognormal(mean, std, location=0.0):
    variance = np.log1p((std / (mean - location)) ** 2)
    return stats.lognorm(np.sqrt(variance), location, (mean - location) * np.exp(-variance / 2))


def _resonance():
    """Given the height, failure is a band of r² = (14 / period)², between a quadratic's roots."""

    def given(height):
        root = np.sqrt(max(0.955**2 - 1 + (height / 25) ** 2, 0))
        periods = 14 / np.sqrt([0.955 + root, max(0.955 - root, 1e-12)])
        return np.diff(stats.norm.cdf(np.log(periods), 1.6 + 0.3 * np.sqrt(height), 0.15))[0]

    heights = stats.weibull_min(1.5, scale=2.8)
    return integrate.quad(lambda h: given(h) * heights.pdf(h), 7.4, 40)[0]


def _characteristic():
    log_std = np.sqrt(np.log1p(0.07**2))
    return stats.norm.cdf(np.log(320 / 355) / log_std + stats.norm.ppf(0.05))


def _field():
    points = np.linspace(0, 1, 30)
    covariance = np.exp(-(np.subtract.outer(points, points) ** 2) / (2 * 0.3**2))
    return below_zero(0.25, 0.1 * np.sqrt(covariance.mean()))


BOLTS = {"distribution": "discrete", "values": [4, 5, 6], "probabilities": [0.02, 0.18, 0.8]}
SOIL = {"distribution": "discrete", "values": ["sand", "clay"], "probabilities": [0.7, 0.3]}
_HIT = [{"weight": 0.99, "value": 0}, {"weight": 0.01, **normal(30, 8)}]
_MESH = {
    "points": np.linspace(0, 1, 30).tolist(),
    "covariance": "squared-exponential",
    "length": 0.3,
    "modes": 5,
}


def _case(g, truth, **inputs):
    return {"outputs": g, "inputs": inputs}, float(truth)


CASES = {
    "discrete": _case(
        "n * R - S",
        sum(p * below_zero(50 * n - 160, 4 * n, 20) for n, p in ((4, 0.02), (5, 0.18), (6, 0.8))),
        n=BOLTS,
        R=normal(50, 4),
        S=normal(160, 20),
    ),
    "mixture": _case(
        "R - S - impact",
        0.99 * below_zero(40, 8, 6) + 0.01 * below_zero(10, 8, 6, 8),
        R=normal(100, 8),
        S=normal(60, 6),
        impact={"distribution": "mixture", "components": _HIT},
    ),
    "words": _case(
        'where(soil == "clay", 1.1, 1.2) * R - S',
        0.3 * below_zero(40, 11, 10) + 0.7 * below_zero(50, 12, 10),
        soil=SOIL,
        R=normal(100, 10),
        S=normal(70, 10),
    ),
    "poisson": _case(
        "R - 8 * n",
        stats.poisson(3).expect(lambda n: below_zero(100 - 8 * n, 10)),
        n={"distribution": "poisson", "mean": 3},
        R=normal(100, 10),
    ),
    "gev": _case(
        "hull - flood",
        lognormal(320, 30, 200).expect(stats.genextreme(-0.15, 100, 15).sf),
        hull={"distribution": "lognormal", "mean": 320, "std": 30, "location": 200},
        flood={"distribution": "gev", "location": 100, "scale": 15, "shape": 0.15},
    ),
    "quantile": _case(
        "X - 320",
        _characteristic(),
        X={"distribution": "lognormal", "quantiles": {0.05: 355}, "cov": 0.07},
    ),
    "student-t": _case(
        "6 - X", stats.t.sf(6, 5), X={"distribution": "student-t", "degrees_of_freedom": 5}
    ),
    "conditional": _case(
        "25 - height / sqrt((1 - (14 / period)^2)^2 + (0.3 * 14 / period)^2)",
        _resonance(),
        height={"distribution": "weibull", "shape": 1.5, "scale": 2.8},
        period={"distribution": "lognormal", "log_mean": "1.6 + 0.3*sqrt(height)", "log_std": 0.15},
    ),
    "data": _case(
        "R - S",
        below_zero(np.mean(DATA) - 22, np.std(DATA), 4),
        R={"distribution": "normal", "data": DATA},
        S=normal(22, 4),
    ),
    "field": _case("mean(clay) - 0.75", _field(), clay={**normal(1, 0.1), "field": _MESH}),
    "vector": _case(
        "90 - sum(loads)",
        below_zero(90, np.sqrt(50 + 50 * 49 * 0.3)),
        loads={**normal(0, 1), "size": 50, "correlation": 0.3},
    ),
}
