"""Build a batch one point at a time, for a utility that depends on the variance left at targets."""

from collections.abc import Callable

import numpy as np

from limen.acquisition.criteria._context import AcquisitionContext, IntegrationPoints
from limen.numerics.arrays import TINY, Array, Indices
from limen.probability.points import Points

# The updates are good to this share of a variance. Their rounding must not look like knowledge.
ROUNDING = 1e-6
# The utility at each target (Z, C) of being left with the share r (Z, C), given |m| / s (Z, 1).
Utility = Callable[[Array, Array], Array]


class Lookahead:
    """One surrogate's covariances among targets and options, as runs at options are assumed.

    A run at a updates c(x, x′) by −c(x, a) c(a, x′) / (c(a, a) + noise), whatever its result.
    """

    def __init__(
        self, target: IntegrationPoints, options: Points, observed: Array | float = 1.0
    ) -> None:
        """`observed` is the probability that a run at each option tells of this surrogate."""
        surrogate, self.weights = target.surrogate, target.weights
        mean, std = surrogate.moments(target.points)
        self.scores, self._variances = (np.abs(mean) / std)[:, None], std**2 + TINY
        self.left = np.ones(len(std))  # r at each target
        self._cross = surrogate.covariance(target.points, options)
        among, moments = surrogate.covariance(options, options), surrogate.moments(options)
        self._among = among + surrogate.run_scatter(moments, among)
        # A run that may tell nothing explains that much less, on average.
        missed = np.abs(np.diag(self._among)) * (1 / np.maximum(observed, ROUNDING) - 1)
        self._noise = missed + ROUNDING * moments[1] ** 2 + TINY

    def left_after_each(self) -> Array:
        """r (Z, C), if each option in turn were run next."""
        spread = np.maximum(np.diag(self._among), 0.0) + self._noise
        taken = self._cross**2 / spread / self._variances[:, None]
        # Above zero, here and below, since utilities take its logarithm or divide by it.
        return np.clip(self.left[:, None] - taken, 1e-9, 1.0)

    def assume_run(self, option: int) -> None:
        root = np.sqrt(max(self._among[option, option], 0.0) + self._noise[option])
        at_targets, at_options = self._cross[:, option] / root, self._among[:, option] / root
        # No run explains more than is left, though rounding may say so.
        at_targets = at_targets.clip(*np.outer([-1, 1], np.sqrt(self.left * self._variances)))
        at_options = at_options.clip(*np.outer([-1, 1], np.sqrt(np.abs(np.diag(self._among)))))
        self.left = np.maximum(self.left - at_targets**2 / self._variances, 1e-9)
        self._cross -= np.outer(at_targets, at_options)
        self._among -= np.outer(at_options, at_options)

    def gains(self, utility: Utility) -> Array:
        """What each option would add to the weighted utility (C,)."""
        now = utility(self.left[:, None], self.scores)
        return self.weights @ (utility(self.left_after_each(), self.scores) - now)


def greedy_batch(context: AcquisitionContext, count: int, utility: Utility) -> Points:
    options = context.pending + context.candidates(count)
    targets = context.integration_points()
    observed = context.observed(options)
    lookaheads = [Lookahead(each, options, observed[each.surrogate]) for each in targets]
    return options[greedy_choice(lookaheads, len(options), len(context.pending), count, utility)]


def greedy_choice(
    lookaheads: list[Lookahead], options: int, pending: int, count: int, utility: Utility
) -> Indices:
    """`count` of the options, of which the first so many are `pending`."""
    chosen = list(range(pending))
    for index in range(pending + count):
        if index == len(chosen):
            gains = np.zeros(options)
            for lookahead in lookaheads:
                gains += lookahead.gains(utility)
            gains[chosen] = -np.inf
            chosen.append(int(np.argmax(gains)))
        for lookahead in lookaheads:
            lookahead.assume_run(chosen[index])
    return np.array(chosen[pending:], dtype=int)
