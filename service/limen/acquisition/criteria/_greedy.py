"""Build a batch one point at a time, for a utility that depends on the variance left at targets."""

from collections.abc import Callable

import numpy as np

from limen.acquisition.criteria._context import AcquisitionContext, IntegrationPoints
from limen.numerics.arrays import TINY, Array
from limen.variables.points import Points

# The utility at each target (Z, C) of being left with the share r (Z, C), given |m| / s (Z, 1).
Utility = Callable[[Array, Array], Array]


class Lookahead:
    """One surrogate's covariances among targets and options, as runs at options are assumed.

    A run at a updates c(x, x′) by −c(x, a) c(a, x′) / (c(a, a) + noise), whatever its result.
    """

    def __init__(self, target: IntegrationPoints, options: Points) -> None:
        surrogate, self.weights = target.surrogate, target.weights
        mean, std = surrogate.moments(target.points)
        self.scores, self._variances = (np.abs(mean) / std)[:, None], std**2 + TINY
        self.left = np.ones(len(std))  # r at each target
        self._cross = surrogate.covariance(target.points, options)
        self._among = surrogate.covariance(options, options)
        option_mean, option_std = surrogate.moments(options)
        # The floor stands for rounding in the updates, which would otherwise look like knowledge.
        self._noise = surrogate.run_variance(option_mean, option_std) + 1e-6 * option_std**2 + TINY

    def left_after_each(self) -> Array:
        """r (Z, C), if each option in turn were run next."""
        spread = np.maximum(np.diag(self._among), 0.0) + self._noise
        taken = self._cross**2 / spread / self._variances[:, None]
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
    targets = context.targets()
    lookaheads = [Lookahead(target, options) for target in targets]
    odds = [context.odds_of_a_value(target.surrogate, options) for target in targets]
    chosen = list(range(len(context.pending)))
    for index in range(len(context.pending) + count):
        if index == len(chosen):
            gains = np.zeros(len(options))
            for lookahead, chance in zip(lookaheads, odds, strict=True):
                gains += chance * lookahead.gains(utility)
            gains[chosen] = -np.inf
            chosen.append(int(np.argmax(gains)))
        for lookahead in lookaheads:
            lookahead.assume_run(chosen[index])
    return options[np.array(chosen[len(context.pending) :])]
