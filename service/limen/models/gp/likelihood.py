"""Hyperparameters by restricted maximum likelihood, under weak priors."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy.optimize import minimize

from limen.models.gp.chaos import Chaos, Selection, Term, select_terms
from limen.models.gp.gaussian_process import Solution, Trend, trend_basis
from limen.models.gp.kernels import FAMILIES, Kernel, MainEffects, linear_term
from limen.models.gp.warp import Warp
from limen.numerics.arrays import Array, Indices, inverse_factor

# The smallest nugget keeps the factorisation of a few hundred runs clear of rounding.
JITTER = 1e-11
# A vector θ holds any ridge or main effects, ln ℓ for each input, and then these (lowest, first
# guess, highest). Main effects are their own ln ℓ for each input, and ln of their two variances.
LINEAR, NUGGET, HETEROSCEDASTIC, CENTRE, WIDTH = range(-5, 0)
RANGES = np.array(
    [
        (-12.0, -2.0, 6.0),  # ln of the linear term's variance
        (np.log(JITTER), -9.0, 1.0),  # ln of the noise variance
        (-28.0, -7.0, 0.0),  # ln of the heteroscedastic nugget
        (-6.0, 0.0, 6.0),  # the warp's centre
        (-3.0, 1.5, 8.0),  # ln of the warp's width
    ]
)
# Shorter than the runs could ever resolve, and so long that the input has no effect.
SCALE_RANGE = (np.log(0.03), np.log(1e3))
# Standard deviations of the priors on the mean of ln ℓ, and on each input's departure from it.
COMMON_SCALE_SPREAD, OWN_SCALE_SPREAD = 2.5, 1.5
# Nats for each e-fold of nugget: simulators are mostly exact, so noise has to earn its place.
NUGGET_COST = 0.2
# A quarter of that: noise far from the boundary does less harm if it is wrongly assumed.
HETEROSCEDASTIC_COST = 0.05
# Warps narrower than e^1.5 typical margins pay a half-normal price.
FREE_WIDTH, WIDTH_SPREAD, CENTRE_SPREAD = 1.5, 1.0, 2.0
# A ridge can be turned to fit almost anything, so each of its components costs this many nats.
RIDGE_COST, RIDGE_SPREAD, STEEPEST_RIDGE = 1.5, 3.0, 30.0
# Of ln of the main effects' two variances. Larger ones would lose the interactions in rounding.
EFFECTS_RANGES = (-6.0, 8.0), (-8.0, 12.0)
# A fit starts from the last round's, so it need not go far.
OPTIONS = {"maxiter": 30, "maxfun": 60, "ftol": 1e-4, "gtol": 0.03}
# Nats for each fitted hyperparameter, as in Akaike's criterion.
TUNING_COST = 1.0
# The heteroscedastic nugget stops growing at a hundred typical margins.
LARGEST_SQUARE = 1e4
# With this share of y² as its variance, that nugget leaves the process nothing to explain.
ALL_NOISE = 0.5


@dataclass(frozen=True)
class Hyperparameters:
    family: str
    vector: Array
    dimension: int

    @property
    def ridge(self) -> Array:
        """Empty if there is none."""
        return self._front[: 0 if len(self.effects) else None]

    @property
    def effects(self) -> Array:
        """Empty if there are no main effects."""
        return self._front[: None if len(self._front) > self.dimension else 0]

    @property
    def _front(self) -> Array:
        return self.vector[: LINEAR - self.dimension]

    @property
    def log_scales(self) -> Array:
        return self.vector[LINEAR - self.dimension : LINEAR]

    @cached_property
    def kernel(self) -> Kernel:
        linear, ridge = float(np.exp(self.vector[LINEAR])), self.ridge
        own = np.exp(self.effects)
        effects = MainEffects(own[:-2], *own[-2:].tolist()) if len(own) else None
        scales = np.exp(self.log_scales)
        return Kernel(self.family, scales, linear, ridge if len(ridge) else None, None, effects)

    @property
    def warp(self) -> Warp:
        return Warp(float(self.vector[CENTRE]), float(np.exp(self.vector[WIDTH])))

    @property
    def nugget(self) -> float:
        return float(np.exp(self.vector[NUGGET]))

    def heteroscedastic_nugget(self, y: Array) -> Array:
        """Extra noise that grows with |y|: a kink far from the boundary need not be followed."""
        return np.exp(self.vector[HETEROSCEDASTIC]) * np.minimum(y**2, LARGEST_SQUARE)

    def noise(self, y: Array) -> Array:
        return self.nugget + self.heteroscedastic_nugget(y)


@dataclass(frozen=True)
class Likelihood:
    """The posterior of θ given margins y (n,), of order one, at x (n, d).

    Under a chaos trend, the inputs that it leaves out share one length scale. So a hundred inputs
    need no more runs to fit than the few that matter.
    """

    family: str
    x: Array
    y: Array
    trend: Trend

    options: ClassVar[dict[str, float]] = OPTIONS

    @cached_property
    def _basis(self) -> Array:
        return trend_basis(self.x, self.trend)

    @cached_property
    def _linear(self) -> Array:
        return linear_term(self.x, self.x)

    @cached_property
    def _owners(self) -> Indices:
        """For each input, the first that has the same length scale."""
        owners = np.arange(self.x.shape[1])
        if isinstance(self.trend, Chaos):
            left_out = np.setdiff1d(owners, self.trend.inputs)
            owners[left_out] = left_out[:1]
        return owners

    @cached_property
    def _shares(self) -> Array:
        """Of each length scale in the prior, where a shared one counts once."""
        return 1 / np.bincount(self._owners)[self._owners]

    @cached_property
    def _usual_scale(self) -> float:
        return float(np.log(3 * np.sqrt(self.x.shape[1])))

    def first_guess(self, shift: float = 0.0) -> Array:
        return np.concatenate([np.full(self.x.shape[1], self._usual_scale + shift), RANGES[:, 1]])

    def with_warp(self, other: Array | None) -> Array:
        """The first guess, with the warp of another θ or with none."""
        vector = self.first_guess()
        vector[CENTRE:] = (0.0, RANGES[WIDTH, 2]) if other is None else other[CENTRE:]
        return vector

    def with_ridge(self, vector: Array, rng: np.random.Generator) -> Array:
        """θ with a first guess of a ridge: along the margin's slope, or its main curvature."""
        x, y = self.x - self.x.mean(axis=0), np.arcsinh(self.y)
        slope = np.linalg.lstsq(x, y - y.mean())[0]
        curvatures, axes = np.linalg.eigh(x.T * (y - y.mean() - x @ slope) @ x)
        direction = slope if rng.random() < 0.5 else axes[:, np.abs(curvatures).argmax()]
        # At random, for a length scale from a third of a σ to seven.
        length = np.exp(rng.uniform(-2.0, 1.0)) / (np.linalg.norm(direction) + 1e-12)
        scales = np.full(len(slope), self._usual_scale + 1)
        return np.concatenate([length * direction, scales, vector[LINEAR:]])

    def with_main_effects(self, vector: Array, rng: np.random.Generator) -> Array:
        """θ with a first guess of main effects: of its own scales, or of one for all."""
        scales = Hyperparameters(self.family, vector, self.x.shape[1]).log_scales
        own = scales.clip(max=2.0) if rng.random() < 0.5 else 0 * scales + rng.uniform(-0.5, 1.5)
        longer = np.maximum(scales, self._usual_scale - 1)
        return np.concatenate([own, [2.0, 2.0], longer, vector[LINEAR:]])

    def maximise(self, start: Array) -> tuple[Array, float]:
        """The best θ found from `start`, and its cost.

        Once most runs lie on the boundary, the likeliest margin is zero everywhere, with a
        heteroscedastic nugget as large as each run's own value. Such a fit is made again without.
        """
        bounds = self._bounds(start)
        vector, cost = self._maximise(start, bounds)
        lowest, highest = bounds[HETEROSCEDASTIC]
        if vector[HETEROSCEDASTIC] < highest or self._variance(vector) < ALL_NOISE:
            return vector, cost
        bounds[HETEROSCEDASTIC] = lowest, lowest
        return self._maximise(start, bounds)

    def _variance(self, vector: Array) -> float:
        return self._solution(Hyperparameters(self.family, vector, self.x.shape[1])).variance

    def _solution(self, theta: Hyperparameters) -> Solution:
        return Solution(self._covariance(theta), self._basis, theta.warp(self.y))

    def _maximise(self, start: Array, bounds: list[tuple[float, float]]) -> tuple[Array, float]:
        owners = np.arange(len(start))
        scales = slice(LINEAR - self.x.shape[1], LINEAR)
        owners[scales] = owners[scales][self._owners]
        free, places = np.unique(owners, return_inverse=True)

        def cost(values: Array) -> tuple[float, Array]:
            value, gradient = self.cost(values[places])
            return value, np.bincount(places, gradient).astype(float)

        first, limits = np.bincount(places, start) / np.bincount(places), np.array(bounds)[free]
        best = minimize(
            cost, first, jac=True, method="L-BFGS-B", bounds=limits, options=self.options
        )
        return best.x[places], float(best.fun)

    def _bounds(self, start: Array) -> list[tuple[float, float]]:
        dimension = self.x.shape[1]
        theta, scales = Hyperparameters(self.family, start, dimension), [SCALE_RANGE] * dimension
        front = [(-STEEPEST_RIDGE, STEEPEST_RIDGE)] * len(theta.ridge)
        front += [*scales, *EFFECTS_RANGES] if len(theta.effects) else []
        return [*front, *scales, *((low, high) for low, _, high in RANGES)]

    def tuning_price(self, vector: Array) -> float:
        """Nats by which a fit of θ looks better than it predicts."""
        return TUNING_COST * (len(vector) - len(self._owners) + len(set(self._owners.tolist())))

    def scores(self, vector: Array) -> Array:
        """The evidence, and the density of runs that are left out; each less the tuning's price."""
        theta = Hyperparameters(self.family, vector, self.x.shape[1])
        solution = self._solution(theta)
        return solution.scores + np.log(theta.warp.slope(self.y)).sum() - self.tuning_price(vector)

    def best_chaos(
        self, vector: Array, with_kernel: bool, earlier: Sequence[Term] = ()
    ) -> Selection:
        """For the margins as θ warps them; about them lies θ's process, or else white noise."""
        theta = Hyperparameters(self.family, vector, self.x.shape[1])
        whitener = inverse_factor(self._covariance(theta)) if with_kernel else np.eye(len(self.y))
        return select_terms(self.x, theta.warp(self.y), whitener, earlier)

    def cost(self, vector: Array) -> tuple[float, Array]:
        """−ln posterior and its gradient.

        With w the warped margins and σ² profiled out, −ln likelihood is
        ½ [(n − p) ln σ² + ln |K| + ln |FᵀK⁻¹F|] − (n − p) · mean ln w′(y).
        """
        theta = Hyperparameters(self.family, vector, self.x.shape[1])
        warp, q = theta.warp, theta.kernel.distances(self.x, self.x)
        covariance = self._covariance(theta, q)
        reduced = (self.y - warp.centre) / warp.width
        # The warp's height and offset drop out of the restricted likelihood.
        solution = Solution(covariance, self._basis, np.arcsinh(reduced))
        log_slopes = -0.5 * np.log1p(reduced**2) - vector[WIDTH]
        fit = 0.5 * np.log(solution.variance) - log_slopes.sum() / len(reduced)
        cost = solution.freedom * fit + 0.5 * solution.log_determinant
        weights = solution.weights
        pull = 0.5 * (solution.precision - weights[:, None] * (weights / solution.variance))
        gradient = np.concatenate(
            [self._kernel_gradient(theta, q, pull), _warp_gradient(warp, reduced, solution)]
        )
        prior, prior_gradient = self._prior(theta)
        return float(cost + prior), gradient + prior_gradient

    def _covariance(self, theta: Hyperparameters, q: Array | None = None) -> Array:
        kernel = theta.kernel
        covariance = kernel.stationary(self.x, self.x, q) + kernel.linear * self._linear
        covariance.flat[:: len(covariance) + 1] += theta.noise(self.y)
        return covariance

    def _kernel_gradient(self, theta: Hyperparameters, q: Array, pull: Array) -> Array:
        """Σ pull ∘ ∂K/∂θ, with pull = ½ (P − ααᵀ / σ²), for all of θ but the warp."""
        kernel = theta.kernel
        sloped = pull * FAMILIES[self.family].slope(q)
        # 2 xᵀ half is Σ sloped_ab (x_a − x_b)(x_a − x_b)ᵀ, from which ∂q gives every term.
        half = sloped.sum(axis=1)[:, None] * self.x - sloped @ self.x
        by_scale = -4 * np.vecdot(self.x.T, half.T) / kernel.length_scales**2
        by_ridge = [] if kernel.ridge is None else 4 * (half @ kernel.ridge) @ self.x
        effects = kernel.main_effects
        by_effects = effects.gradient(self.x, pull) if effects else np.empty(0)
        own = pull.diagonal()
        linear = kernel.linear * np.vdot(pull, self._linear)
        rest = [linear, theta.nugget * own.sum(), own @ theta.heteroscedastic_nugget(self.y)]
        return np.concatenate([by_ridge, by_effects, by_scale, rest])

    def _prior(self, theta: Hyperparameters) -> tuple[float, Array]:
        vector, ridge = theta.vector[LINEAR:].tolist(), theta.ridge
        cost, by_scale = _scales_prior(theta.log_scales, self._shares, self._usual_scale)
        by_effects = scales = theta.effects[:-2]
        if len(scales):
            more, slopes = _scales_prior(scales, np.ones(len(scales)), np.log(3))
            cost, by_effects = (
                cost + more + TUNING_COST * len(theta.effects),
                np.append(slopes, [0.0, 0.0]),
            )
        centre = vector[CENTRE] / CENTRE_SPREAD
        narrow = max(FREE_WIDTH - vector[WIDTH], 0.0) / WIDTH_SPREAD
        cost += 0.5 * (centre**2 + narrow**2)
        cost += NUGGET_COST * vector[NUGGET] + HETEROSCEDASTIC_COST * vector[HETEROSCEDASTIC]
        cost += RIDGE_COST * len(ridge) + 0.5 * ridge @ ridge / RIDGE_SPREAD**2
        rest = [
            0.0,
            NUGGET_COST,
            HETEROSCEDASTIC_COST,
            centre / CENTRE_SPREAD,
            -narrow / WIDTH_SPREAD,
        ]
        return float(cost), np.concatenate([ridge / RIDGE_SPREAD**2, by_effects, by_scale, rest])


def _scales_prior(scales: Array, shares: Array, usual: float) -> tuple[float, Array]:
    """−ln prior of some ln ℓ that lie about their mean, and its gradient."""
    count = float(shares.sum())
    mean = float(shares @ scales) / count
    common, own = (mean - usual) / COMMON_SCALE_SPREAD, (scales - mean) / OWN_SCALE_SPREAD
    gradient = shares * (common / (COMMON_SCALE_SPREAD * count) + own / OWN_SCALE_SPREAD)
    return 0.5 * float(common**2 + shares @ own**2), gradient


def _warp_gradient(warp: Warp, reduced: Array, solution: Solution) -> Array:
    """The cost's derivatives by centre and ln width, through t = (y − centre) / width."""
    stretch = 1 + reduced**2
    by_reduced = solution.weights / (solution.variance * np.sqrt(stretch))
    by_reduced += solution.freedom / len(reduced) * reduced / stretch
    return np.array([-by_reduced.sum() / warp.width, solution.freedom - by_reduced @ reduced])
