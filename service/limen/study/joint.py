"""A study's inputs and correlations, within their limits, as a joint distribution."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from limen.probability import InputSpace
from limen.probability.correlations import Dependence
from limen.probability.distribution import InputError
from limen.probability.fields import Modes
from limen.probability.joint import RandomInput, joint_space
from limen.study import limits
from limen.study.correlations import Correlation
from limen.study.distribution import Law
from limen.study.input_types import RandomField
from limen_syntax.documents import refusal


def joint_distribution(
    inputs: Mapping[str, Law | float], correlations: Sequence[Correlation]
) -> InputSpace:
    """Raises a validation error that names the field at fault."""
    return _joint(tuple(inputs.items()), tuple(c.model_dump_json() for c in correlations))


def with_design_variables(
    inputs: Mapping[str, Law | float], variables: Mapping[str, Law], middle: InputSpace
) -> InputSpace:
    """The inputs, then the variables as if they were random. The copula is that of one design."""
    space = joint_distribution({**inputs, **variables}, [])
    correlation = np.eye(space.dimension)
    correlation[: middle.dimension, : middle.dimension] = middle.gaussian
    return InputSpace(space.inputs, space.constants, correlation, space.order, middle.links)


@lru_cache(maxsize=64)
def _joint(items: tuple[tuple[str, Law | float], ...], stated: tuple[str, ...]) -> InputSpace:
    laws = {name: each for name, each in items if isinstance(each, Law)}
    constants = {name: each for name, each in items if not isinstance(each, Law)}
    _check_size(laws)
    modes = {name: _modes(law.field.model_dump_json()) for name, law in laws.items() if law.field}
    _check_columns(laws, {name: each.basis.shape[1] for name, each in modes.items()})
    inputs = {
        name: RandomInput(law.plain(), law.size, law.correlation, modes.get(name))
        for name, law in laws.items()
    }
    correlations = [
        Dependence(each.between, each.measure, getattr(each, each.measure), each.shape)
        for each in map(Correlation.model_validate_json, stated)
    ]
    try:
        return joint_space(inputs, constants, correlations)
    except InputError as error:
        raise refusal(str(error), *error.path) from None


@lru_cache(maxsize=8)
def _modes(document: str) -> Modes:
    field = RandomField.model_validate_json(document)
    points = np.array(field.points) / field.length
    return Modes(points, field.covariance, field.modes, field.weighting)


def _check_size(laws: Mapping[str, Law]) -> None:
    """Before any work is done on a field."""
    fields = {name: each.field for name, each in laws.items() if each.field}
    if (points := sum(len(field.points) for field in fields.values())) > limits.MAX_FIELD_POINTS:
        message = f"the fields may have {limits.MAX_FIELD_POINTS:,} points in all, not {points:,}"
        raise refusal(message, "inputs")
    _check_columns(laws, {name: field.modes or 1 for name, field in fields.items()})
    conditional = [
        law for law in laws.values() if any(f.names & laws.keys() for f in law.formulas().values())
    ]
    if len(conditional) > limits.MAX_CONDITIONAL_INPUTS:
        raise refusal(f"at most {limits.MAX_CONDITIONAL_INPUTS} may depend on others", "inputs")


def _check_columns(laws: Mapping[str, Law], modes: Mapping[str, int]) -> None:
    count = sum(
        len(law.values or ()) - 1 if law.has_words else law.size or modes.get(name, 1)
        for name, law in laws.items()
    )
    if count > limits.MAX_INPUTS:
        hint = "; give a field fewer modes" if modes else ""
        raise refusal(
            f"make {count:,} random variables, and there may be at most {limits.MAX_INPUTS}; each "
            f"value of a vector, each mode of a field and each word but one is a variable{hint}",
            "inputs",
        )
