"""Where evidence, responses and a hazard cannot go with the rest of a study, and why."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from limen.probability import InputSpace
from limen.probability.joint import check_formula
from limen.problem.designs import DesignSpace
from limen.problem.evidence import Given
from limen.results.study_error import StudyError
from limen.study.asked import HazardCurve, ResponseRequest
from limen.study.outcomes import NoValue, Outcome, Scatter
from limen_simulators.specs import SimulatorSpec
from limen_syntax.expression.entries import Entries
from limen_syntax.names import suggestion


class StudyParts(Protocol):
    """What these checks read of a `Study`, which imports them."""

    @property
    def inputs(self) -> dict[str, Any]: ...

    @property
    def design_variables(self) -> dict[str, Any]: ...

    @property
    def limit_states(self) -> dict[str, Any]: ...

    @property
    def given(self) -> list[Any]: ...

    @property
    def responses(self) -> dict[str, ResponseRequest]: ...

    @property
    def hazard(self) -> HazardCurve | None: ...

    @property
    def minimize(self) -> str | None: ...

    @property
    def outcomes(self) -> list[Outcome]: ...

    @property
    def no_value(self) -> NoValue: ...

    @property
    def scatter(self) -> Scatter | None: ...

    @property
    def simulator(self) -> SimulatorSpec: ...

    @property
    def arguments(self) -> Mapping[str, Any]: ...

    def input_space(self) -> InputSpace: ...

    def design_space(self) -> DesignSpace | None: ...

    def evidence(self) -> Given: ...


def check_asked(study: StudyParts) -> None:
    """Raises StudyError."""
    _check_given(study)
    _check_responses(study)
    _check_hazard(study)


def _check_given(study: StudyParts) -> None:
    space, outputs = study.input_space(), study.simulator.output_names()
    if study.given and study.minimize:
        raise StudyError.about(
            "given", "is about a thing that exists, so it cannot go with minimize"
        )
    if study.given and space.stepped.all():
        raise StudyError.about(
            "given", "needs a continuous input; change the probabilities instead"
        )
    for index, piece in enumerate(study.evidence()):
        field, names = f"given.{index}", piece.formula.names - study.arguments.keys()
        if outputs is not None and (unknown := min(names - {*outputs}, default=None)):
            hint = suggestion(unknown, [*outputs, *study.inputs], "the outputs and inputs")
            raise StudyError.about(field, f"{unknown[:100]} is not an output or an input; {hint}")
        values = dict.fromkeys(names, Entries.of(1.0)) | space.medians()
        if problem := check_formula(piece.formula, space, values):
            raise StudyError.about(field, problem)
        if study.design_variables and not piece.formula.names <= study.inputs.keys():
            raise StudyError.about(field, "may name only inputs, since it holds for every design")
        if names and study.scatter == "real":
            message = "may name only inputs, since with real scatter each run has other outputs"
            raise StudyError.about(field, message)


def _check_responses(study: StudyParts) -> None:
    outputs, space = study.simulator.output_names(), study.input_space()
    is_tied = any(each.given for each in space.inputs.values()) or any(
        np.delete(space.correlation[span], span, axis=1).any() for span in space.spans.values()
    )
    has_meanings = {study.no_value, *(e.means for e in study.outcomes)} & {"failure", "safe"}
    for name, asked in study.responses.items():
        reasons = {
            "is not an output": name in study.arguments or (outputs and name not in outputs),
            "cannot go with design variables; fix them as constants": study.design_variables,
            "needs a number from every run, so no run may mean failure or safe": has_meanings,
            "has quantiles given evidence, but no moments or Sobol indices": (
                study.given and (asked.moments or asked.sobol)
            ),
            "has Sobol indices only where the inputs are independent": asked.sobol and is_tied,
            "has quantiles only where an input is continuous": (
                asked.quantiles and space.stepped.all()
            ),
        }
        if reason := next((text for text, holds in reasons.items() if holds), None):
            raise StudyError.about(f"responses.{name}", reason)


def _check_hazard(study: StudyParts) -> None:
    if (hazard := study.hazard) is None:
        return
    if study.minimize or [*study.design_variables] != [hazard.variable]:
        message = "needs one design variable, with no minimize, and must name it"
        raise StudyError.about("hazard.variable", message)
    designs, intensities = study.design_space(), [x for x, _ in hazard.rates]
    assert designs is not None
    axis = designs.variables[hazard.variable]
    if axis.choices or axis.lower < 0:
        raise StudyError.about("hazard.variable", "needs a range of intensities from 0 or above")
    if max(axis.lower, min(intensities)) >= min(axis.upper, max(intensities)):
        message = f"cover none of the range of {hazard.variable}; check their unit"
        raise StudyError.about("hazard.rates", message)
    if "system" in study.limit_states:
        raise StudyError.about("limit_states.system", "names the whole in `annual_rate`; rename it")
