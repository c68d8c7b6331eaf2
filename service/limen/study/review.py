"""What is allowed in a study, but is more likely a slip that would give a wrong result."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from limen.study.distribution import Law
from limen.study.study import Study
from limen_simulators.bundle import Bundle
from limen_simulators.command.review import template_warnings

_TAIL = 0.001
# Few real quantities scatter this much, and most percentages are above it.
_SUSPICIOUS_COV = 2


def quantiles(distribution: Law | float, levels: Sequence[float]) -> list[float]:
    values = (
        distribution.marginal().from_standard(ndtri(levels))
        if isinstance(distribution, Law)
        else distribution
    )
    return np.broadcast_to(values, len(levels)).tolist()


def medians(study: Study) -> dict[str, float]:
    return {name: quantiles(distribution, [0.5])[0] for name, distribution in study.inputs.items()}


def likely_slips(study: Study, bundle: Bundle | None) -> list[str]:
    """Found without a run. There is no `bundle` if the simulator's files are on a server."""
    distributions = {
        name: distribution
        for name, distribution in study.inputs.items()
        if isinstance(distribution, Law)
    }
    percentages = [
        f"the cov of {name} is {distribution.cov:g}, which is {distribution.cov:.0%}; "
        f"for {distribution.cov:g}%, write {distribution.cov / 100:g}"
        for name, distribution in distributions.items()
        if distribution.cov and distribution.cov >= _SUSPICIOUS_COV
    ]
    if bundle is None:
        return percentages
    ends = {
        name: quantiles(distribution, [_TAIL, 1 - _TAIL])
        for name, distribution in distributions.items()
    }
    ranges = {name: (low, high) for name, (low, high) in ends.items()}
    in_failure = study.failure_criterion().names
    return percentages + template_warnings(bundle, medians(study), ranges, in_failure)
