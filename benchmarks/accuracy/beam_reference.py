"""A true Pf for a solver too slow for plain sampling: python -m benchmarks.accuracy.beam_reference

A cubic through a few solves gives the sign at millions of weighted points. True solves at a random
few of them, mostly where the cubic is near zero, correct it without bias, however poor it is.
"""

import numpy as np
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

FITTING_SOLVES, CORRECTING_SOLVES, REPLICATES, POINTS = 512, 3500, 32, 2**17
# Far from the cubic's boundary, a point is solved this much less often than on it.
LEAST_DOUBT = 0.01


def corrected_sample(margin, sample, rng):
    """The solved points, their weights and signs, Pf, and its standard error.

    `sample(size)` gives points and their weights.
    """
    u = sample(FITTING_SOLVES)[0]
    margins, cubic = margin(u), make_pipeline(PolynomialFeatures(3), LinearRegression())
    nearness = 1 / (np.median(np.abs(margins)) + np.abs(margins))
    cubic.fit(u, margins, linearregression__sample_weight=nearness**4)
    near = nearness > np.median(nearness)
    # Twice the fit's error, since it was measured at the fit's own points.
    error = 2 * (cubic.predict(u) - margins)[near].std()
    solved, estimates = [], []
    for _ in range(REPLICATES):
        u, weights = sample(POINTS)
        guesses = cubic.predict(u)
        effort = weights * (np.exp(-0.25 * (guesses / error) ** 2) + LEAST_DOUBT)
        # Weight that lies deep on the safe side must not take all the solves.
        effort = np.minimum(effort, effort[np.abs(guesses) < error].mean())
        chances = np.minimum(CORRECTING_SOLVES / REPLICATES * effort / effort.sum(), 1.0)
        kept = rng.random(POINTS) < chances
        failing, own = margin(u[kept]) < 0, weights[kept] / chances[kept]
        estimates.append(weights @ (guesses < 0) + own @ (1.0 * failing - (guesses[kept] < 0)))
        solved.append((u[kept], own / REPLICATES, failing))
    u, weights, failing = map(np.concatenate, zip(*solved, strict=True))
    spread = np.std(estimates, ddof=1) / np.sqrt(REPLICATES)
    return u, weights, failing, float(np.mean(estimates)), float(spread)


if __name__ == "__main__":
    from benchmarks.accuracy.problems import BEAMS, load

    for name in BEAMS:
        reference = load(name).reference
        print(
            f"{name}: {reference.probability:.4e}, with a standard error of "
            f"{reference.error / reference.probability:.2%}, from {len(reference.x)} solves",
            flush=True,
        )
