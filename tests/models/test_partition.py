"""Growing subsets of runs into smooth pieces."""

import numpy as np

from limen.models.pieces import partition


def test_subsets_that_are_all_given_up_early_hold_only_real_runs():
    rng = np.random.default_rng(0)
    u, y = rng.standard_normal((30, 2)), rng.standard_normal(30)
    # The background foretells every run far better than any subset can.
    growth = partition._Growth((u @ u.T + np.eye(30))[None], y, np.full(30, 100.0))
    growth._order[:] = 10**9  # as memory that was never written may be
    subsets = growth.run(partition._neighbourhoods(u, rng))
    assert subsets and all(set(subset) < set(range(30)) for subset in subsets)
