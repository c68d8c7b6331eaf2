"""Whether a study's inputs, simulator and failure speak of the same names."""

from collections.abc import Collection, Mapping

from limen.probability import InputSpace
from limen.probability.joint import check_formula
from limen.problem.axes import Axes
from limen.problem.failure import FailureCriterion
from limen.results.study_error import StudyError
from limen.study.distribution import Law
from limen_simulators.specs import (
    BEAM_INPUTS,
    ClampedBeamSpec,
    ExpressionSpec,
    SimulatorSpec,
    UmbridgeSpec,
)
from limen_syntax.expression import parse
from limen_syntax.expression.entries import Entries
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


def words_of(inputs: Mapping[str, Law | float]) -> dict[str, list[str]]:
    """The words of each input that has some."""
    laws = {name: each for name, each in inputs.items() if isinstance(each, Law)}
    return {name: law.plain().words for name, law in laws.items() if law.has_words}


def check_failure(
    failure: FailureCriterion, inputs: Collection[str], outputs: Collection[str] | None
) -> None:
    """Raise StudyError for a name that does not exist. `outputs` is None until they are known."""
    for field, part in _by_field(failure):
        if part.limit_states and not part.names:
            raise StudyError.about(field, "names no output or input")
        if outputs is not None and (unknown := min(part.names - {*inputs, *outputs}, default=None)):
            hint = suggestion(unknown, outputs, "the outputs")
            raise StudyError.about(field, f"{unknown[:100]} is not an output or an input; {hint}")


def check_axes(axes: Axes, inputs: Collection[str], outputs: Collection[str] | None) -> None:
    """Raise StudyError for an array that is no output, or a time that is no axis."""
    for name, own in axes.of.items():
        if name in inputs or (outputs is not None and name not in outputs):
            hint = f"; {suggestion(name, outputs, 'the outputs')}" if outputs else ""
            raise StudyError.about(f"axes.{name}", f"is not an output{hint}")
        if len({*own}) < len(own):
            raise StudyError.about(f"axes.{name}", f"has the axis {own[0]} twice")
        if taken := min({*own} & {*inputs}, default=None):
            raise StudyError.about(f"axes.{name}", f"{taken} is an input; an axis is an output")
    known = {axis for own in axes.of.values() for axis in own}
    is_unknown = outputs is not None and axes.time not in {None, *known, *outputs}
    if axes.time and (is_unknown or axes.time in inputs):
        raise StudyError.about("time", f"{axes.time} is neither an axis nor an output")


def _by_field(failure: FailureCriterion) -> list[tuple[str, FailureCriterion]]:
    named = [(f"limit_states.{name}", failure.part(name)) for name in failure.modes]
    return [*named, ("failure", failure.part(None))]


def check_values(spec: SimulatorSpec, failure: FailureCriterion, space: InputSpace) -> None:
    """Raise StudyError where a word or a vector is used as a number, or a word is misspelt."""
    formulas = [
        (field, side)
        for field, part in _by_field(failure)
        for state in part.limit_states
        for side in (state.left, state.right)
    ]
    if isinstance(spec, ExpressionSpec):
        formulas += [
            (f"simulator.outputs.{name}", parse(text)) for name, text in spec.outputs.items()
        ]
    medians = space.medians()
    # Only a run shows an output's shape. An array of one entry serves as a number too.
    is_scalar = isinstance(spec, ExpressionSpec | ClampedBeamSpec)
    outputs = {} if is_scalar else dict.fromkeys(failure.names, Entries.of(1.0))
    for field, formula in formulas:
        if problem := check_formula(formula, space, outputs | medians):
            raise StudyError.about(field, problem)
    if isinstance(spec, UmbridgeSpec | ClampedBeamSpec):
        is_beam = isinstance(spec, ClampedBeamSpec)
        for name in getattr(spec, "inputs", BEAM_INPUTS) or medians:
            if isinstance(medians[name], str) or (is_beam and isinstance(medians[name], list)):
                raise StudyError.about(f"inputs.{name}", f"a {spec.kind} simulator takes numbers")
