"""Counts of failing runs against a law that does not fit them."""

from types import SimpleNamespace

import numpy as np
import pytest

from limen.estimation.errors import SampledProbability
from limen.estimation.failure_counts import FailureCounts


def counts(chances, failing):
    event = SimpleNamespace(means=lambda points: points, chance=np.array)
    event.without_evidence = event
    runs = SimpleNamespace(points=chances, is_failing=np.array(failing))
    return FailureCounts(SimpleNamespace(event=event, own_runs=SimpleNamespace(known=runs)))


@pytest.mark.parametrize(("surprises", "is_refuted"), [(1, False), (6, True)])
def test_failures_where_the_law_expects_none_widen_the_interval(surprises, is_refuted):
    # Beside the 50 failures at the boundary, the total alone would show nothing.
    failing = [True, False] * 50 + [True] * surprises + [False] * (100 - surprises)
    own, found = (
        counts([0.5] * 100 + [0.005] * 100, failing),
        SampledProbability(1e-3, 1e-4, 1e-4, 0, 0),
    )
    assert (own.misfit is not None) == is_refuted
    assert own.allowed_for(found).upper == pytest.approx(6.5e-3 if is_refuted else 1.1e-3, rel=0.01)
