"""A Gaussian process for yes-or-no outcomes: yes where a hidden function f is below zero."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import betaln, log_ndtr

from limen.models.classifiers.propagation import SHARP, Propagation, propagate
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
from limen.models.surrogate import Surrogate
from limen.numerics.arrays import Array, Indices, Mask, inverse_factor, squared_distances
from limen.probability.points import Points

# f is a plane of slope one, plus a smooth departure of one of these sizes. Over a length of 4,
# they bend the boundary with a radius from 3 standard deviations up to none at all.
DEPARTURES, SMOOTH_LENGTH = (3.0, 1.0, 0.3, 0.1, 0.0), 4.0
# Or the departure is large and rough, which can close around an island. The length is times √d.
ROUGH_SIZE, ROUGH_LENGTH = 3.0, 1.5
# A boundary that follows one input, or one output, may be tilted by a plane of these slopes.
TILTS = (0.3, 0.1, 0.03, 0.0)
# A solver near collapse may converge or not at random, over a band of one of these half-widths.
# Solvers are mostly exact, so the band has to earn its place by these nats.
BLURS, BLUR_COST = (0.03, 0.1, 0.3, 1.0), 2.0
# A guide counts only if it places the typical yes to this many standard deviations of the inputs.
# It is then as good as known everywhere, like an input.
LARGEST_GUIDE_ERROR = 0.05
# Stiffer kernels are not tried once the evidence is falling and this many nats behind.
HOPELESS = 6.0
# The cost grows with the cube of the runs.
MOST_RUNS = 250
# Two signs differ with the probability distance / π; this rate gives their scatter that slope.
SIGN_DECAY = 1.75
# Runs are chosen where the approximate posterior is luckiest, as for a regression.
WIDENING = 1.15


@dataclass(frozen=True)
class KernelFit:
    prior: Prior
    propagation: Propagation
    evidence: float
    chance: float = 0.0
    blur: float = SHARP


class Classifier(SummedProcess):
    """The average of planes, curved surfaces and islands, each by its evidence.

    `guides` are surrogates of numbers that the runs gave. If the outcome turns where one of them
    crosses some level, the numbers place the boundary. With `by_chance`, a yes may also come
    anywhere at random. With `bounds`, a yes says that f is below the run's own bound, and not zero;
    f must then have a slope of about one.
    """

    description = "classifier"
    widening = WIDENING

    def __init__(
        self,
        coordinates: Coordinates,
        runs: Points,
        outcomes: Mask,
        guides: Sequence[Surrogate] = (),
        by_chance: bool = False,
        bounds: Array | None = None,
    ) -> None:
        maps = coordinate_maps(coordinates)
        x = maps[coordinates.names[0]](runs)
        if bounds is None:
            kept = _most_telling(x, outcomes)
        else:
            kept = np.argsort(np.abs(bounds), kind="stable")[:MOST_RUNS]
        runs, outcomes = runs[kept], outcomes[kept]
        fit = partial(propagate, below=outcomes, bounds=0.0 if bounds is None else bounds[kept])
        ladders = [(_departures(name, x.shape[1]), 0.0) for name in maps]
        if bounds is None and outcomes.any() and not outcomes.all():
            ladders += _special_ladders(coordinates, maps, runs, outcomes, guides)
        grams = Grams(maps, runs)
        fits = _fits(grams, ladders, fit)
        best = max(fits, key=_evidence)
        chance = 0.5 * float(outcomes.mean()) if by_chance else 0.0
        noisy = max(_noisy_fits(grams, ladders, best, fit, chance), key=_evidence)
        if noisy.evidence > best.evidence:
            fits = _fits(grams, ladders, fit, noisy)
            best = max(fits, key=_evidence)
        prior = averaged([each.prior for each in fits], [each.evidence for each in fits])
        covariance = grams(prior)
        final = fit(covariance, chance=best.chance, blur=best.blur, start=best.propagation)
        super().__init__(maps, prior, runs, _posterior(covariance, final, bounds is None))
        whitener = inverse_factor(covariance + np.diag(final.variances))
        # f at each run, from the other runs alone.
        self.left_out_means = final.values - whitener.T @ (whitener @ final.values) / np.vecdot(
            whitener.T, whitener.T
        )
        self.noise_std = float(np.sqrt(best.blur)) if best.blur > SHARP else 0.0
        self.outcomes, self.evidence = outcomes, best.evidence
        # Nats by which a region explains the outcomes better than chance at any one rate does.
        self.advantage = best.evidence - float(betaln(outcomes.sum() + 1, (~outcomes).sum() + 1))

    def run_variance(self, mean: Array, std: Array) -> Array:
        return sign_variance(mean, std, self.noise_std**2)

    def run_scatter(self, moments: Array, covariance: Array) -> Array:
        """Signs at nearly the same value of f agree, so a batch must spread across the boundary."""
        mean, std = moments
        total = np.sqrt(std**2 + self.noise_std**2 + SHARP)
        z, correlation = mean / total, covariance / total / total[:, None]
        distances = np.sqrt(np.maximum(2 - 2 * correlation, 0.0) + np.subtract.outer(z, z) ** 2)
        np.fill_diagonal(distances, 0.0)
        spread = np.sqrt(self.run_variance(mean, std))
        return spread * np.exp(-SIGN_DECAY * distances) * spread[:, None]


def sign_variance(mean: Array, std: Array, blur: float) -> Array:
    """A sign tells as much as a value with this noise: at most 2 / π of what there is."""
    total = std**2 + blur + SHARP
    # Beyond six σ a sign tells nothing, and the ratio below would overflow.
    z = np.clip(mean / np.sqrt(total), -6.0, 6.0)
    told = np.exp(-(z**2) - log_ndtr(z) - log_ndtr(-z)) / (2 * np.pi)
    return total / told - std**2


Ladder = tuple[list[Prior], float]  # kernels from the freest to the stiffest, and their log prior


def _evidence(fit: KernelFit) -> float:
    return fit.evidence


def _departures(name: str, dimension: int) -> list[Prior]:
    rough = Term(name, "matern52", ROUGH_LENGTH * np.sqrt(dimension))
    smooth = Term(name, "squared-exponential", SMOOTH_LENGTH)
    others = [{rough: ROUGH_SIZE**2}, *({smooth: size**2} for size in DEPARTURES)]
    return [{Term(name): 1.0, **other} for other in others]


def _special_ladders(
    coordinates: Coordinates,
    maps: dict[str, Callable[[Points], Array]],
    runs: Points,
    outcomes: Mask,
    guides: Sequence[Surrogate],
) -> list[Ladder]:
    """Boundaries that follow the input which best splits the runs, or a guide. Adds their maps."""
    name = coordinates.names[0]
    x, tilt = maps[name](runs), Term(name)
    smooth = Term(name, "squared-exponential", SMOOTH_LENGTH)
    tilts = [{tilt: size**2, smooth: size**2} for size in TILTS]
    excess = np.cumsum((outcomes - outcomes.mean())[np.argsort(x, axis=0)], axis=0)
    axis = int(np.abs(excess).max(axis=0).argmax())
    maps["axis"] = partial(_normal_score, coordinates, axis)
    ladders: list[Ladder] = [([{Term("axis"): 1.0, **t} for t in tilts], -np.log(x.shape[1]))]
    axes = np.eye(x.shape[1])
    steps = Points.from_standard(coordinates.space, np.vstack([axes, -axes]))
    for index, guide in enumerate(guides):
        ahead, behind = guide.mean(steps).reshape(2, -1)
        unit = float(np.linalg.norm(ahead - behind)) / 2
        if np.median(guide.moments(runs[outcomes])[1]) < LARGEST_GUIDE_ERROR * unit:
            level = f"guide {index}"
            maps[level] = partial(_guide_level, guide, float(np.mean([ahead, behind])), unit)
            ladders.append(([{Term(level): 1.0, **t} for t in tilts], -np.log(len(guides))))
    return ladders


def _normal_score(coordinates: Coordinates, axis: int, points: Points) -> Array:
    """One input in standard deviations of probability, which resolves the ends of a bounded one."""
    if coordinates.physical_only:
        return coordinates("physical", points)[:, axis : axis + 1]
    return points.u @ coordinates.space.factor[axis, :, None]


def _guide_level(guide: Surrogate, centre: float, unit: float, points: Points) -> Array:
    return (guide.mean(points)[:, None] - centre) / unit


def _fits(
    grams: Grams,
    ladders: list[Ladder],
    fit: Callable[..., Propagation],
    noisy: KernelFit | None = None,
) -> list[KernelFit]:
    chance, blur = (noisy.chance, noisy.blur) if noisy else (0.0, SHARP)
    fits: list[KernelFit] = []
    first = noisy.propagation if noisy else None
    for priors, log_prior in ladders:
        start, last = first, -np.inf
        for prior in priors:
            start = fit(grams(prior), chance=chance, blur=blur, start=start)
            first = first or start
            fits.append(KernelFit(prior, start, start.evidence + log_prior, chance, blur))
            if fits[-1].evidence < min(last, max(map(_evidence, fits)) - HOPELESS):
                break
            last = fits[-1].evidence
    return fits


def _noisy_fits(
    grams: Grams,
    ladders: list[Ladder],
    best: KernelFit,
    fit: Callable[..., Propagation],
    chance: float,
) -> Iterator[KernelFit]:
    """Noise may take the place of a wild kernel, so a mild one is tried beside the best."""
    mild = ladders[0][0][2]
    for prior in [best.prior] if best.prior is mild else [best.prior, mild]:
        covariance, last = grams(prior), -np.inf
        if chance:
            found = fit(covariance, chance=chance)
            yield KernelFit(prior, found, found.evidence, chance)
        start = None
        for blur in reversed(BLURS):
            start = fit(covariance, blur=blur**2, start=start)
            yield KernelFit(prior, start, start.evidence - BLUR_COST, blur=blur**2)
            if start.evidence < last:
                break
            last = start.evidence


def _posterior(covariance: Array, fit: Propagation, fixes_scale: bool) -> Posterior:
    """The posterior; with `fixes_scale`, given also that f has the size of its mean.

    Signs leave the scale of f open. A Gaussian would spread that doubt through zero, and so give
    every point, however far from the boundary, a chance of the other sign.
    """
    whitener = inverse_factor(covariance + np.diag(fit.variances))
    weights = whitener.T @ (whitener @ fit.values)
    mean = covariance @ weights
    along = weights - whitener.T @ (whitener @ mean)
    variance = float(mean @ along)
    if fixes_scale and variance > 0:
        whitener = np.vstack([whitener, along / np.sqrt(variance)])
    return Posterior(weights, whitener)


def _most_telling(x: Array, outcomes: Mask) -> Indices:
    """All runs, or of very many those nearest to a run with the other outcome."""
    if len(x) <= MOST_RUNS or outcomes.all() or not outcomes.any():
        return np.arange(len(x))[:: -(-len(x) // MOST_RUNS)]
    gaps, nearest = squared_distances(x[outcomes], x[~outcomes]), np.empty(len(x))
    nearest[outcomes], nearest[~outcomes] = gaps.min(axis=1), gaps.min(axis=0)
    order = np.argsort(nearest)
    rest = order[MOST_RUNS // 2 :]
    return np.concatenate([order[: MOST_RUNS // 2], rest[:: -(-2 * len(rest) // MOST_RUNS)]])
