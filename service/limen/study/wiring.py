"""Whether a study's inputs, simulator and failure speak of the same names."""

from collections.abc import Collection

from limen.study.errors import StudyError
from limen.study.failure import FailureCriterion
from limen_simulators.specs import (
    BEAM_INPUTS,
    ClampedBeamSpec,
    ExpressionSpec,
    SimulatorSpec,
    UmbridgeSpec,
)
from limen_syntax.expression import parse
from limen_syntax.names import listing, suggestion


def check_simulator(spec: SimulatorSpec, inputs: Collection[str]) -> None:
    """Raise StudyError if the simulator is known to need an input that is not there."""
    for name in spec.output_names() or ():
        if name in inputs:
            raise StudyError.about(f"inputs.{name}", "is also the name of an output; rename one")
    if isinstance(spec, ClampedBeamSpec):
        if missing := [name for name in BEAM_INPUTS if name not in inputs]:
            message = (
                f"the clamped beam needs {listing(missing)} too, as a distribution or a number"
            )
            raise StudyError.about("inputs", message)
    elif isinstance(spec, UmbridgeSpec):
        if unknown := min(set(spec.inputs or ()) - set(inputs), default=None):
            hint = suggestion(unknown, inputs, "the inputs")
            raise StudyError.about("simulator.inputs", f"{unknown} is not an input; {hint}")
    elif isinstance(spec, ExpressionSpec):
        known = {*inputs, *spec.outputs}
        for output, text in spec.outputs.items():
            if unknown := min(parse(text).names - known, default=None):
                hint = suggestion(unknown, inputs, "the inputs")
                message = f"{unknown[:100]} is not an input; {hint}"
                raise StudyError.about(f"simulator.outputs.{output}", message)


def check_failure(
    failure: FailureCriterion, inputs: Collection[str], outputs: Collection[str] | None
) -> None:
    """Raise StudyError for a name that does not exist. `outputs` is None until they are known."""
    if not failure.names:
        raise StudyError.about("failure", "names no output or input")
    if outputs is None:
        return
    if unknown := min(failure.names - {*inputs, *outputs}, default=None):
        hint = suggestion(unknown, outputs, "the outputs")
        raise StudyError.about("failure", f"{unknown[:100]} is not an output or an input; {hint}")
