"""Sorts runs into smooth pieces, by peeling off one well-foretold subset after another.

A subset grows from a few neighbouring runs, by always taking the run that it predicts best. It is
kept if two pieces explain the margins better than one. The last piece is whatever is left.
"""

from collections.abc import Iterator

import numpy as np

from limen.models.gp.terms import Term
from limen.models.pieces.piece import FREEDOM, NOISES, USUAL_VARIANCE, PieceFit, PieceFitter
from limen.numerics.arrays import TINY, Array, Indices, inverse_factor, squared_distances

# Each adds a surrogate to every prediction. Any further pieces stay together in the last.
MOST_PIECES = 12
# Subsets grow as planes, and with departures of these sizes over this length.
GROWTH_SIZES, GROWTH_LENGTH = (0.0, 1.0, 10.0), 8.0
# So many subsets start; after twice the runs that fix a plane, so many go on; so many are fitted.
STARTS, SURVIVORS, FINALISTS = 144, 6, 3
# A subset stops growing once it has fallen this many nats below its best.
GIVE_UP = 25.0
# Until a rule says which piece holds where, the labels cost this share of their entropy.
LABEL_SHARE = 0.5
# Many subsets are tried, so the best has to win by these nats.
LEAST_GAIN = 3.0


def partition(fitter: PieceFitter, rng: np.random.Generator) -> list[PieceFit]:
    """The pieces in the order found; one, if the margin is smooth."""
    pieces: list[PieceFit] = []
    rest = fitter.fit(np.arange(len(fitter.y)))
    dimension = fitter.grams.points.u.shape[1]
    while len(pieces) + 1 < MOST_PIECES and len(rest.members) > dimension + 3:
        splits = [
            (fitter.fit(subset), fitter.fit(np.setdiff1d(rest.members, subset)))
            for subset in _subsets(fitter, rest, rng)
        ]
        best = max(splits, key=_merit, default=None)
        if best is None or _merit(best) < rest.evidence + LEAST_GAIN:
            break
        pieces.append(best[0])
        rest = best[1]
    return _tidied(fitter, [*pieces, rest]) if pieces else [rest]


def _merit(split: tuple[PieceFit, PieceFit]) -> float:
    sizes = np.array([len(piece.members) for piece in split])
    labels = float(sizes @ np.log(sizes / sizes.sum()))
    return split[0].evidence + split[1].evidence + LABEL_SHARE * labels


def _left_out(fitter: PieceFitter, fit: PieceFit) -> Array:
    """The log density of each of a piece's runs, foretold from its others."""
    covariance = fitter.grams(fit.prior)[np.ix_(fit.members, fit.members)]
    whitener = inverse_factor(covariance + fit.noise * np.eye(len(covariance)))
    precision = np.einsum("ij,ij->j", whitener, whitener)
    errors = whitener.T @ (whitener @ fitter.y[fit.members]) / precision
    return _log_density(errors, 1 / precision, FREEDOM + 2)


def _log_density(errors: Array, variances: Array, freedom: float) -> Array:
    """Student's t, less a constant."""
    return -0.5 * np.log(variances) - (freedom + 1) / 2 * np.log1p(
        errors**2 / (freedom * variances)
    )


def _tidied(fitter: PieceFitter, pieces: list[PieceFit]) -> list[PieceFit]:
    """Each run goes to the piece that foretells it best, which mends a subset's first few runs."""
    densities = np.empty((len(pieces), len(fitter.y)))
    for row, fit in zip(densities, pieces, strict=True):
        mean, std = fitter.build(fit).moments(fitter.grams.points)
        row[:] = _log_density(fitter.y - mean, std**2 + fit.noise, FREEDOM + 2)
        row[fit.members] = _left_out(fitter, fit)
        row += np.log(len(fit.members))
    owners = densities.argmax(axis=0)
    groups = [np.flatnonzero(owners == index) for index in range(len(pieces))]
    moved = [
        fit if np.array_equal(group, fit.members) else fitter.fit(group)
        for fit, group in zip(pieces, groups, strict=True)
        if len(group)
    ]
    gain = sum(fit.evidence for fit in moved) - sum(fit.evidence for fit in pieces)
    # A piece that is rid of a stray run may now foretell runs that strayed from it.
    return _tidied(fitter, moved) if gain > 0 else pieces


def _subsets(fitter: PieceFitter, whole: PieceFit, rng: np.random.Generator) -> Iterator[Indices]:
    """The most promising distinct subsets of a piece's runs."""
    members = whole.members
    u, block = fitter.grams.points.u[members], np.ix_(members, members)
    kernels = np.array(
        [
            fitter.grams.of(Term(name))[block]
            + size**2 * fitter.grams.of(Term(name, "squared-exponential", GROWTH_LENGTH))[block]
            # Most of the whole's noise is the kinks, which a piece does not have.
            + max(NOISES[0], whole.noise * 1e-2) * np.eye(len(members))
            for name in fitter.grams.maps
            for size in GROWTH_SIZES
        ]
    )
    growth = _Growth(kernels, fitter.y[members], _left_out(fitter, whole))
    seen: list[Indices] = []
    for chosen in growth.run(_neighbourhoods(u, rng)):
        subset = np.sort(members[chosen])
        if not any(np.array_equal(subset, other) for other in seen):
            seen.append(subset)
            yield subset
        if len(seen) == FINALISTS:
            return


def _neighbourhoods(u: Array, rng: np.random.Generator) -> Indices:
    """(STARTS, d + 1): runs that lie near a random one, by distance or by bearing."""
    centres = np.resize(rng.permutation(len(u)), STARTS)
    bearings = u / (np.linalg.norm(u, axis=1, keepdims=True) + TINY)
    by_bearing = rng.random((STARTS, 1)) < 0.5
    gaps = np.where(
        by_bearing, squared_distances(bearings[centres], bearings), squared_distances(u[centres], u)
    )
    return np.argsort(gaps * rng.uniform(0.5, 1.0, gaps.shape), axis=1)[:, : u.shape[1] + 1]


class _Growth:
    """Many subsets at once, each under its own kernel, by a pivoted Cholesky factorisation."""

    def __init__(self, kernels: Array, y: Array, background: Array) -> None:
        self._kernels, self._background = kernels, background
        self._kernel = np.arange(STARTS) % len(kernels)
        self._errors = np.tile(y, (STARTS, 1))
        self._variances = np.einsum("kii->ki", kernels)[self._kernel]
        self._squares = np.full(STARTS, FREEDOM * USUAL_VARIANCE)
        self._order = np.empty((STARTS, len(y)), dtype=np.intp)
        self._gains = np.full((STARTS, len(y)), -np.inf)  # over the background, after each step

    def run(self, starts: Indices) -> list[Indices]:
        """The best stretch of each survivor, best first. None holds every run."""
        count, least = self._errors.shape[1], starts.shape[1] + 2
        trial = min(2 * least, count - 1)
        factors = self._grow(np.empty((STARTS, trial, count)), range(trial), starts)
        kept = np.argsort(-self._gains[:, least - 1 :].max(axis=1))[:SURVIVORS]
        self._kernel, self._squares = self._kernel[kept], self._squares[kept]
        self._errors, self._variances = self._errors[kept], self._variances[kept]
        self._order, self._gains = self._order[kept], self._gains[kept]
        longer = np.empty((len(kept), count, count))
        longer[:, :trial] = factors[kept]
        # If every subset was given up during the trial, there is none to go on with.
        if np.isfinite(self._gains[:, trial - 1]).all():
            self._grow(longer, range(trial, count - 1), starts)
        gains = self._gains[:, least - 1 :]
        sizes = gains.argmax(axis=1) + least
        return [self._order[row, : sizes[row]] for row in np.argsort(-gains.max(axis=1))]

    def _grow(self, factors: Array, steps: range, starts: Indices) -> Array:
        rows = np.arange(len(factors))
        for step in steps:
            freedom = FREEDOM + step
            variances = self._variances * (self._squares / freedom)[:, None]
            densities = _log_density(self._errors, variances, freedom)
            densities[rows[:, None], self._order[:, :step]] = -np.inf
            taken = starts[:, step] if step < starts.shape[1] else densities.argmax(axis=1)
            before = self._gains[:, step - 1] if step else 0.0
            self._gains[:, step] = before + densities[rows, taken] - self._background[taken]
            self._order[:, step] = taken
            root = np.sqrt(self._variances[rows, taken])
            known = (factors[rows, :step, taken][:, None] @ factors[:, :step])[:, 0]
            factors[:, step] = column = (self._kernels[self._kernel, taken] - known) / root[:, None]
            whitened = self._errors[rows, taken] / root
            self._errors -= whitened[:, None] * column
            self._variances = np.maximum(self._variances - column**2, NOISES[0])
            self._squares += whitened**2
            fallen = self._gains[:, step] < self._gains[:, starts.shape[1] :].max(axis=1) - GIVE_UP
            if fallen.all():
                break
        return factors
