"""The same runs under other input distributions."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from pydantic import BaseModel, ValidationError

from limen.estimation.system import SystemSurrogate
from limen.numerics.arrays import Array
from limen.probability import InputSpace
from limen.probability.points import Points
from limen.probability.space import InvalidValue
from limen.study import Study, StudyError


def with_inputs(study: Study, inputs: Mapping[str, Any], failure: str | None = None) -> Study:
    """The study with these distributions or constants, and this `failure`, in place of its own."""
    for name in inputs.keys() - study.inputs.keys():
        message = f"is not an input of the study, which has: {', '.join(study.inputs)}"
        raise StudyError.about(f"inputs.{name}", message)
    document = study.model_dump(mode="json", exclude={"observations"})
    for name, distribution in inputs.items():
        document["inputs"][name] = (
            distribution.model_dump() if isinstance(distribution, BaseModel) else distribution
        )
    if failure is not None:
        document["failure"] = failure
    try:
        return Study.model_validate(document)
    except ValidationError as error:
        raise StudyError.from_validation(error) from None


def relocated(system: SystemSurrogate, other: InputSpace) -> SystemSurrogate:
    """The system under the inputs `other`, refitted in coordinates that need no distribution."""
    for name, value in system.space.constants.items():
        if other.constants.get(name) != value:
            message = f"was {value:g} in every run, so the runs say nothing about another value"
            raise StudyError.about(f"inputs.{name}", message)
    relocation = other.dimension, locator(system.space, other)
    return replace(system, relocation=relocation).retuned()


def locator(own: InputSpace, other: InputSpace) -> Callable[[Array], Points]:
    """From u of the distribution `other` to points with x in the columns of our own inputs."""
    try:
        convert = own.converter(other)
    except InvalidValue as error:
        raise StudyError.about(f"inputs.{error.name}", error.reason) from None
    return lambda u: Points(u, convert(other.to_physical(u)))
