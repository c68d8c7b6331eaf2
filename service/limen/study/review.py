"""What is allowed in a study, but is more likely a slip that would give a wrong result."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from limen.study.law import Law
from limen.study.study import Study
from limen_simulators.bundle import Bundle
from limen_simulators.command.review import template_warnings

_TAIL = 0.001
# Few real quantities scatter this much, and most percentages are above it.
_SUSPICIOUS_COV = 2


def quantiles(law: Law | float, levels: Sequence[float]) -> list[float]:
    values = law.marginal().from_standard(ndtri(levels)) if isinstance(law, Law) else law
    return np.broadcast_to(values, len(levels)).tolist()


def medians(study: Study) -> dict[str, float]:
    return {name: quantiles(law, [0.5])[0] for name, law in study.inputs.items()}


def likely_slips(study: Study, bundle: Bundle | None) -> list[str]:
    """Found without a run. There is no `bundle` if the simulator's files are on a server."""
    laws = {name: law for name, law in study.inputs.items() if isinstance(law, Law)}
    percentages = [
        f"the cov of {name} is {law.cov:g}, which is {law.cov:.0%}; "
        f"for {law.cov:g}%, write {law.cov / 100:g}"
        for name, law in laws.items()
        if law.cov and law.cov >= _SUSPICIOUS_COV
    ]
    if bundle is None:
        return percentages
    ends = {name: quantiles(law, [_TAIL, 1 - _TAIL]) for name, law in laws.items()}
    ranges = {name: (low, high) for name, (low, high) in ends.items()}
    in_failure = study.failure_criterion().names
    return percentages + template_warnings(bundle, medians(study), ranges, in_failure)
