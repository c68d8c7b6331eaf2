"""A true Pf for a solver too slow for plain sampling: python -m benchmarks.accuracy.beam_reference

A surrogate gives the sign at a million weighted points. True solves at a random few of them, most
near its boundary, correct that without bias, however poor the surrogate is.
"""

import numpy as np

SOLVES, REPLICATES, POINTS = 4000, 32, 2**15
# Most solves lie in a band about the boundary that holds this share of Pf.
BAND_SHARE = 0.25


def corrected_sample(margin, guess, sample, rng):
    """The solved points, their weights and signs, Pf, and its standard error.

    `sample(size)` gives points and their weights, and `guess` is the surrogate of `margin`.
    """
    solved, estimates = [], []
    for _ in range(REPLICATES):
        points, weights = sample(POINTS)
        guesses = guess(points)
        rough, order = weights @ (guesses < 0), np.argsort(np.abs(guesses))
        band = np.interp(BAND_SHARE * rough, np.cumsum(weights[order]), np.abs(guesses[order]))
        # A heavy tail, so that every point has some chance.
        effort = weights / (1 + (guesses / band) ** 2) ** 2
        chances = np.minimum(SOLVES / REPLICATES * effort / effort.sum(), 1.0)
        kept = rng.random(POINTS) < chances
        failing, own = margin(points[kept]) < 0, weights[kept] / chances[kept]
        estimates.append(rough + own @ (1.0 * failing - (guesses[kept] < 0)))
        solved.append((points[kept], own / REPLICATES, failing))
    points, weights, failing = map(np.concatenate, zip(*solved, strict=True))
    error = np.std(estimates, ddof=1) / np.sqrt(REPLICATES)
    return points, weights, failing, float(np.mean(estimates)), float(error)


if __name__ == "__main__":
    from benchmarks.accuracy.problems import BEAMS, load

    for name in BEAMS:
        reference = load(name).reference
        print(
            f"{name}: {reference.probability:.4e}, with a standard error of "
            f"{reference.error / reference.probability:.2%}, from {len(reference.x)} solves",
            flush=True,
        )
