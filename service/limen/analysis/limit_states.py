"""Each named limit state's own probability, from the runs of the whole study."""

import numpy as np

from limen.estimation.interval import assess, conclude, of_part
from limen.estimation.part import part_of, whole_of
from limen.estimation.system import SystemSurrogate
from limen.numerics.arrays import Array
from limen.problem.failure import NO_VALUE
from limen.results.answers import Estimate
from limen.study import StudyError
from limen_syntax.names import suggestion

# Sampling is pressed once the surrogates leave less than this share open: then it shows.
SAMPLED_HALF_WIDTH = 0.15


def names_of(system: SystemSurrogate) -> list[str]:
    """The named limit states, then `no_value` once a run means failure, unless it has a name."""
    failure = whole_of(system).failure
    is_named = any(not failure.part(name).limit_states for name in failure.modes)
    return [*failure.modes, *[NO_VALUE] * (not is_named and bool(system.runs.means_failure.any()))]


def named_part(system: SystemSurrogate, name: str | None) -> SystemSurrogate:
    """The limit state that a user asks for. None is the system."""
    if name is not None and name not in (names := names_of(system)):
        hint = suggestion(name, names, "the limit states") if names else "the study names none"
        raise StudyError.about("limit_state", f"{name[:100]} is not a limit state; {hint}")
    return system if name is None else part_of(system, name)


def governing(system: SystemSurrogate, u: Array) -> str | None:
    """The named limit state that sets the system's margin at u (d,), or None if none does."""
    # A run that means failure fails them all, so `no_value` has the first claim.
    parts = {name: part_of(system, name) for name in names_of(system)}
    level = system.event.level(u[None])
    for name in sorted(parts, key=lambda name: bool(parts[name].models)):
        if np.allclose(parts[name].event.level(u[None]), level, rtol=1e-9, atol=0.0):
            return name
    return None


def estimate_of(system: SystemSurrogate, name: str, own: Estimate) -> Estimate:
    """Of one limit state. The system's `own` bounds that of one which lies inside or around it."""
    part = part_of(system, name)
    if part.failure.limit_states == system.failure.limit_states and len(part.models) < 2:
        return own
    if not part.failure.limit_states and system.runs.means_failure.any():
        return of_part(system, system.no_value_sample, own)
    is_inside, is_around = part.whole.failure.nesting(name)
    assessment = assess(part, SAMPLED_HALF_WIDTH, precise=False)
    bounds = own if is_inside else None, own if is_around else None
    return conclude(assessment, False, 0.0, *bounds)[0]
