"""The probabilities of any design, from the runs already made."""

from collections.abc import Mapping, Sequence
from typing import Any

from limen.analysis import what_if
from limen.design.estimates import result_at, warnings_about, with_verdicts
from limen.design.optimiser import cost_of
from limen.design.state import DesignState
from limen.design.surrogate import DesignSurrogate
from limen.models.runs import Run
from limen.results.answers import WhatIf
from limen.study import StudyError
from limen.study.design_variables import checked_design


def what_if_at(
    whole: DesignSurrogate,
    state: DesignState,
    runs: Sequence[Run],
    design: Mapping[str, Any],
    changes: tuple[Any, ...],
) -> WhatIf:
    """A variable that is left out stays at the best design. `changes` are as for any what-if."""
    designs, study = whole.designs, whole.designs.study
    design = checked_design(
        designs.variables, {**(state.best.design if state.best else {}), **design}
    )
    z, view = designs.shares(design)[None], whole.at(design)
    known = [each for each in (state.best, *state.outline) if each and each.design == design]
    result = known[0] if known else result_at(view, design, study, state.is_searched)
    warnings = warnings_about(whole, result.estimate) + what_if.about_reach(result.estimate)
    if changes[0] not in (None, study.failure) or changes[1] or changes[2]:
        other = what_if.what_if(study, view, runs, result.estimate, *changes)
        found = {"estimate": other.estimate, "limit_states": other.limit_states}
        # The search for other regions was made for the study's own question.
        result, warnings = (
            with_verdicts(result.model_copy(update=found), study, False),
            other.warnings,
        )
    if not designs.is_allowed(z)[0]:
        raise StudyError.about("design", "breaks the study's constraints, where no run was made")
    return WhatIf(
        estimate=result.estimate,
        warnings=warnings,
        limit_states=result.limit_states,
        verdict=result.verdict,
        design=design,
        cost=float(cost_of(whole, z)[0]) if study.minimize else None,
    )
