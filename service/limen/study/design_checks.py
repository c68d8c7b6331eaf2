"""Whether a study's design variables, cost and constraints fit the rest of it."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
from pydantic import ValidationError

from limen.probability import InputSpace
from limen.probability.joint import check_formula
from limen.problem.designs import DesignSpace
from limen.results.study_error import StudyError
from limen.study.distribution import Input, Law
from limen_syntax.names import suggestion


def check_designs(
    designs: DesignSpace, space_at: Callable[[Mapping[str, Any]], InputSpace]
) -> None:
    """Validate the bounds and the constraints. `space_at` gives the inputs at one design."""
    if designs.cost is None and len(designs.variables) > 2:
        message = "without minimize there may be one, for a curve, or two, for a map"
        raise StudyError.about("design_variables", message)
    if designs.cost is None and designs.equalities:
        message = (
            "an equality needs minimize; for a curve, write one variable in terms of the other"
        )
        raise StudyError.about("constraints", message)
    for share in (0.0, 1.0):
        design = designs.design(np.full(len(designs.variables), share))
        try:
            space_at(design)
        except ValidationError as error:
            field, message = StudyError.from_validation(error).problems[0]
            place = ", ".join(f"{name} = {value}" for name, value in design.items())
            raise StudyError.about(field, f"at {place}: {message}") from None
    if not len(allowed := designs.allowed_sample(np.random.default_rng(0))):
        message = "hold for no design, or for too few to find; loosen them, or narrow the bounds"
        raise StudyError.about("constraints", message)
    values = designs.values(allowed)
    is_explicit = designs.cost is not None and designs.cost.names <= values.keys()
    if designs.cost and is_explicit and not np.isfinite(designs.cost.evaluate(values)).all():
        raise StudyError.about("minimize", "has no finite value for some designs")


def check_cost(
    designs: DesignSpace, inputs: Mapping[str, Input], outputs: Collection[str] | None
) -> None:
    """Validate the names in `minimize`. `outputs` is None if the simulator lists none."""
    if (cost := designs.cost) is None:
        return
    for name in sorted(cost.names):
        if isinstance(inputs.get(name), Law):
            message = f"{name} is random; a cost takes design variables, constants and outputs"
            raise StudyError.about("minimize", message)
        if outputs is not None and name not in (*inputs, *designs.variables, *outputs):
            hint = suggestion(name, [*designs.variables, *outputs], "the names")
            raise StudyError.about("minimize", f"{name} is not a design variable or output; {hint}")
    if cost.names <= inputs.keys():
        raise StudyError.about("minimize", "names no design variable or output")
    if problem := check_formula(cost, designs.space, designs.space.medians()):
        raise StudyError.about("minimize", problem)
