"""The same runs under other input laws."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from pydantic import BaseModel, ValidationError

from limen.numerics.arrays import Array
from limen.reliability.belief import Belief
from limen.study import Study, StudyError
from limen.variables import InputSpace
from limen.variables.sites import Sites


def with_inputs(study: Study, inputs: Mapping[str, Any], failure: str | None = None) -> Study:
    """The study with these laws or constants, and this `failure`, in place of its own."""
    for name in inputs.keys() - study.inputs.keys():
        message = f"is not an input of the study, which has: {', '.join(study.inputs)}"
        raise StudyError.about(f"inputs.{name}", message)
    document = study.model_dump(mode="json", exclude={"observations"})
    for name, law in inputs.items():
        document["inputs"][name] = law.model_dump() if isinstance(law, BaseModel) else law
    if failure is not None:
        document["failure"] = failure
    try:
        return Study.model_validate(document)
    except ValidationError as error:
        raise StudyError.from_validation(error) from None


def relocated(belief: Belief, other: InputSpace) -> Belief:
    """The belief about inputs with the law `other`, refitted in coordinates that need no law."""
    for name, value in belief.space.constants.items():
        if other.constants.get(name) != value:
            message = f"was {value:g} in every run, so the runs say nothing about another value"
            raise StudyError.about(f"inputs.{name}", message)
    relocation = other.dimension, partial(locate, belief.space, other)
    return replace(belief, relocation=relocation).retuned()


def locate(own: InputSpace, other: InputSpace, u: Array) -> Sites:
    """Sites with u of the law `other`, and x in the columns of our own inputs."""
    columns = dict(zip(other.names, other.to_physical(u).T, strict=True))
    fixed = {name: np.full(len(u), value) for name, value in other.constants.items()}
    return Sites(u, np.column_stack([(columns | fixed)[name] for name in own.names]))
