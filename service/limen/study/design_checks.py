"""Whether a study's design variables, cost and constraints fit the rest of it."""

from typing import TYPE_CHECKING

import numpy as np
from pydantic import ValidationError

from limen.probability.joint import check_formula
from limen.results.study_error import StudyError
from limen.study.design_space import DesignSpace
from limen.study.design_variables import parse_cost
from limen.study.distribution import Law
from limen_syntax.names import suggestion

if TYPE_CHECKING:
    from limen.study.study import Study

# A curve has one axis, and a map two.
_MOST_DRAWN = 2


def check_design(study: "Study") -> None:
    """Raise StudyError for the first thing that does not."""
    variables = study.design_variables
    if not variables:
        if given := "minimize" * bool(study.minimize) or "constraints" * bool(study.constraints):
            raise StudyError.about(given, "needs design_variables")
        return
    if study.minimize is None and len(variables) > _MOST_DRAWN:
        message = "without minimize there may be one, for a curve, or two, for a map"
        raise StudyError.about("design_variables", message)
    if study.design.criterion == "lsi-spsa":
        raise StudyError.about("design.criterion", "lsi-spsa cannot choose designs; use lsi or sur")
    if study.minimize is not None:
        _check_cost(study, study.minimize)
    designs = DesignSpace(study)
    for share in (0.0, 1.0):
        design = designs.design(np.full(len(variables), share))
        try:
            study.input_space_at(design)
        except ValidationError as error:
            field, message = StudyError.from_validation(error).problems[0]
            place = ", ".join(f"{name} = {value}" for name, value in design.items())
            raise StudyError.about(field, f"at {place}: {message}") from None
    if not len(allowed := designs.allowed_sample(np.random.default_rng(0))):
        message = "hold for no design, or for too few to find; loosen them, or narrow the bounds"
        raise StudyError.about("constraints", message)
    if study.minimize and not study.cost_outputs():
        with np.errstate(all="ignore"):
            if not np.isfinite(designs.cost.evaluate(designs.values(allowed))).all():
                raise StudyError.about("minimize", "has no finite value for some designs")


def _check_cost(study: "Study", text: str) -> None:
    if not study.targets():
        raise StudyError.about("minimize", "needs a target, of the system or of a limit state")
    cost, outputs = parse_cost(text, study.arguments), study.simulator.output_names()
    for name in sorted(cost.names):
        if isinstance(study.inputs.get(name), Law):
            message = f"{name} is random; a cost takes design variables, constants and outputs"
            raise StudyError.about("minimize", message)
        if outputs is not None and name not in (*study.arguments, *outputs):
            hint = suggestion(name, [*study.design_variables, *outputs], "the names")
            raise StudyError.about("minimize", f"{name} is not a design variable or output; {hint}")
    if cost.names <= study.inputs.keys():
        raise StudyError.about("minimize", "names no design variable or output")
    space = study.input_space()
    if problem := check_formula(cost, space, space.medians()):
        raise StudyError.about("minimize", problem)
