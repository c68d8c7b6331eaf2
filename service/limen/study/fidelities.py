"""The `fidelities` of a study: cheaper models of what its own simulator gives."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Protocol, Self

from pydantic import Field

from limen.problem.failure import FailureCriterion
from limen.problem.levels import FIDELITY, FULL
from limen.results.study_error import StudyError
from limen.study import limits
from limen.study.distribution import Law
from limen.study.settings import Execution, Surrogate
from limen.study.wiring import check_failure, check_simulator
from limen_simulators.specs import SimulatorSpec
from limen_syntax.documents import NUMERIC, Document, Name, Number, unless_given
from limen_syntax.names import suggestion

# Each is modelled by itself, and adds its cost to every prediction.
MAX_FIDELITIES = 5

_Constant = Annotated[Number, Field(allow_inf_nan=False)]


class Fidelity(Document):
    """One cheaper level: the study's simulator with other constants, or another simulator."""

    inputs: dict[Name, _Constant] = Field(default={}, max_length=limits.MAX_INPUTS)
    """Other values for some of the study's constants."""
    simulator: SimulatorSpec | None = unless_given("By default the study's own.")
    cost: Annotated[float, Field(ge=0, lt=1), NUMERIC] | None = unless_given(
        "Of one run, as a share of a full run. By default it is measured once."
    )
    execution: Execution | None = unless_given("What one run may take. By default the study's.")

    def located(self, folder: Path) -> Self:
        """With the paths of its simulator starting from this folder."""
        own = self.simulator
        return self.model_copy(update={"simulator": own.located(folder)}) if own else self


class StudyParts(Protocol):
    """What the checks read of a `Study`, which imports them."""

    @property
    def fidelities(self) -> dict[str, Fidelity]: ...

    @property
    def inputs(self) -> dict[str, Any]: ...

    @property
    def arguments(self) -> Mapping[str, Any]: ...

    @property
    def simulator(self) -> SimulatorSpec: ...

    @property
    def surrogate(self) -> Surrogate: ...

    @property
    def has_run_seeds(self) -> bool: ...

    def failure_criterion(self) -> FailureCriterion: ...


def check_fidelities(study: StudyParts) -> None:
    """Raises StudyError."""
    if not study.fidelities:
        return
    reasons = {
        "cannot go with scatter: a cheap run cannot be paired with a full one that differs by "
        "chance": study.has_run_seeds,
        "cannot go with the published surrogate; leave out isotropic, alpha and beta": (
            study.surrogate.kernel == "isotropic" or study.surrogate.alpha is not None
        ),
        f"give each point a `{FIDELITY}`, so no input or output may have that name": (
            FIDELITY in {*study.arguments, *(study.simulator.output_names() or ())}
        ),
    }
    if reason := next((text for text, holds in reasons.items() if holds), None):
        raise StudyError.about("fidelities", reason)
    for name, level in study.fidelities.items():
        try:
            _check_level(study, name, level)
        except StudyError as error:
            field, message = error.problems[0]
            # Only these belong to the level. Any other field is the study's own.
            if field.split(".")[0] not in ("", "inputs", "simulator"):
                field, message = "simulator", f"{field} {message}"
            raise StudyError.about(f"fidelities.{name}.{field}".rstrip("."), message) from None


def _check_level(study: StudyParts, name: str, level: Fidelity) -> None:
    if name == FULL:
        raise StudyError.about("", "is the name of the study's own model; choose another")
    constants = {n: x for n, x in study.inputs.items() if not isinstance(x, Law)}
    for key in level.inputs:
        if key not in constants:
            hint = f"; {suggestion(key, constants, 'the constants')}" if constants else ""
            raise StudyError.about(f"inputs.{key}", f"is not a constant of the study{hint}")
        laws = (each for each in study.inputs.values() if isinstance(each, Law))
        if any(key in each.names for law in laws for each in law.formulas().values()):
            raise StudyError.about(f"inputs.{key}", "sets a distribution, which all levels share")
    if level.simulator is None and constants | level.inputs == constants:
        raise StudyError.about("", "is the full model itself; give it other inputs or a simulator")
    if level.simulator is not None:
        check_simulator(level.simulator, study.arguments)
        check_failure(study.failure_criterion(), study.arguments, level.simulator.output_names())
