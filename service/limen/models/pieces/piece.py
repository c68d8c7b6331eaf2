"""One smooth piece of a margin, fitted to some of the runs under a short list of kernels."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack
from scipy.special import gammaln

from limen.models.classifiers.propagation import propagate
from limen.models.coordinates import Coordinates
from limen.models.gp.terms import (
    Grams,
    Posterior,
    Prior,
    SummedProcess,
    Term,
    averaged,
    coordinate_maps,
)
from limen.numerics.arrays import Array, Indices, Mask, inverse_factor
from limen.probability.points import Points

# A piece is a plane plus one of these: (family, length, sizes against the plane's slope).
DEPARTURES = (
    ("squared-exponential", 10.0, (0.3, 3.0, 20.0)),
    ("squared-exponential", 4.0, (0.1, 1.0, 6.0)),
    ("matern32", 6.0, (1.0, 5.0)),
)
# Variances of a run about its piece: what the factorisation needs, then rounded or noisy outputs.
NOISES = (1e-7, 1e-5, 1e-3)
# The slope² has an inverse-gamma prior with these degrees of freedom and this scale. A typical
# margin is one, some three standard deviations from the boundary.
FREEDOM, USUAL_VARIANCE = 2.0, 0.1
# A bound this many standard deviations away says nothing more, or is surely broken.
SLACK_BOUND, BROKEN_BOUND = 4.0, -10.0


@dataclass(frozen=True)
class PieceFit:
    """Some of the runs as one piece: the log density of their margins, and the likeliest kernel."""

    members: Indices
    evidence: float
    prior: Prior
    noise: float


@dataclass(frozen=True)
class PieceBounds:
    """At these other runs the piece is above the margin that they gave, or below."""

    runs: Indices
    above: Mask


class Piece(SummedProcess):
    """`bound_evidence` is the log probability of its bounds, given its own runs."""

    description = "smooth piece"
    bound_evidence = 0.0


class PieceFitter:
    """Fits pieces to subsets of margins y (n,), which are in units of `scale`."""

    def __init__(self, coordinates: Coordinates, runs: Points, y: Array, scale: float) -> None:
        self.grams, self.y, self._scale = Grams(coordinate_maps(coordinates), runs), y, scale

    @cached_property
    def priors(self) -> list[Prior]:
        priors: list[Prior] = []
        for name in self.grams.maps:
            priors.append({Term(name): 1.0})
            for family, length, sizes in DEPARTURES:
                priors += [{Term(name): 1.0, Term(name, family, length): s**2} for s in sizes]
        return priors

    def fit(self, members: Indices) -> PieceFit:
        y, block = self.y[members], np.ix_(members, members)
        terms = dict.fromkeys(term for prior in self.priors for term in prior)
        blocks = {term: self.grams.of(term)[block] for term in terms}

        def judged(prior: Prior, noise: float) -> tuple[float, float]:
            covariance = np.asarray(sum(v * blocks[term] for term, v in prior.items()))
            return _student_evidence(covariance, noise, y)

        noise, fits = NOISES[0], [judged(prior, NOISES[0]) for prior in self.priors]
        for more in NOISES[1:]:
            # Noise may take the place of roughness, so the planes are tried beside the best.
            best = int(np.argmax([fit[0] for fit in fits]))
            trials = [self.priors[best], *(prior for prior in self.priors if len(prior) == 1)]
            if max(judged(prior, more)[0] for prior in trials) > fits[best][0] + 1:
                noise, fits = more, [judged(prior, more) for prior in self.priors]
        evidences, variances = np.array(fits).T
        scaled = [
            {term: variance * share for term, share in prior.items()}
            for prior, variance in zip(self.priors, variances, strict=True)
        ]
        prior = averaged(scaled, evidences.tolist())
        evidence = float(np.logaddexp.reduce(evidences) - np.log(len(evidences)))
        return PieceFit(members, evidence, prior, noise * variances[evidences.argmax()])

    def build(
        self, fit: PieceFit, widening: float = 1.0, bounds: PieceBounds | None = None
    ) -> Piece:
        covariance = self.grams(fit.prior)
        runs, values = fit.members, self.y[fit.members]
        variances, evidence = np.full(len(runs), fit.noise), 0.0
        if bounds is not None:
            others, stand_ins, spreads, evidence = self._censored(covariance, fit, bounds)
            runs, values = np.append(runs, others), np.append(values, stand_ins)
            variances = np.append(variances, spreads)
        whitener = inverse_factor(covariance[np.ix_(runs, runs)] + np.diag(variances))
        posterior = Posterior(whitener.T @ (whitener @ values), whitener)
        piece = Piece(self.grams.maps, fit.prior, self.grams.points[runs], posterior)
        piece.scale, piece.widening, piece.bound_evidence = self._scale, widening, evidence
        piece.noise_std = float(np.sqrt(fit.noise))
        return piece

    def _censored(
        self, covariance: Array, fit: PieceFit, bounds: PieceBounds
    ) -> tuple[Indices, Array, Array, float]:
        """The runs whose bounds matter, their stand-in values and variances, and the evidence."""
        own, others = fit.members, bounds.runs
        whitener = inverse_factor(covariance[np.ix_(own, own)] + fit.noise * np.eye(len(own)))
        explained = covariance[np.ix_(others, own)] @ whitener.T
        mean = explained @ (whitener @ self.y[own])
        left = covariance[np.ix_(others, others)] - explained @ explained.T
        gaps, blur = self.y[others] - mean, 2 * fit.noise
        room = np.where(bounds.above, -gaps, gaps) / np.sqrt(np.abs(np.diag(left)) + blur)
        near = room < SLACK_BOUND
        if room.min() < BROKEN_BOUND or not near.any():
            return others[:0], mean[:0], mean[:0], -0.5 * float((room.clip(max=0) ** 2).sum())
        below = ~bounds.above[near]
        result = propagate(left[np.ix_(near, near)], below, blur=blur, bounds=gaps[near])
        return others[near], mean[near] + result.values, result.variances, result.evidence


def _student_evidence(covariance: Array, noise: float, y: Array) -> tuple[float, float]:
    """ln p(y) with the kernel's variance integrated out, and that variance's estimate."""
    covariance.flat[:: len(y) + 1] += noise
    factor, failed = lapack.dpotrf(covariance, lower=True, clean=False)
    if failed:
        return -np.inf, USUAL_VARIANCE
    whitened = lapack.dtrtrs(factor, y, lower=True)[0]
    squares, freedom = FREEDOM * USUAL_VARIANCE + whitened @ whitened, FREEDOM + len(y)
    evidence = gammaln(freedom / 2) - gammaln(FREEDOM / 2) - len(y) / 2 * np.log(np.pi)
    evidence += FREEDOM / 2 * np.log(FREEDOM * USUAL_VARIANCE) - freedom / 2 * np.log(squares)
    return float(evidence - np.log(np.diag(factor)).sum()), float(squares / freedom)
