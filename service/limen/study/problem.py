"""Compiling a study to the plain problem that the numerical packages solve."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from pydantic import BaseModel, ValidationError

from limen.probability import InputSpace
from limen.probability.fitting import RUNNERS_UP
from limen.problem.hazard import Hazard
from limen.problem.levels import FULL, Level, level_of
from limen.problem.problem import ModelSettings, Refit, ReliabilityProblem
from limen.problem.responses import Response
from limen.problem.runs import Quantity, Run
from limen.results.study_error import StudyError
from limen.study.distribution import Law
from limen.study.study import Study


def compile_study(study: Study) -> ReliabilityProblem:
    """The problem that the study poses. Its observations are read now."""
    if study.reuse:
        message = (
            "a Planner has no store to take runs from; use limen.run, "
            "or give the earlier runs as observations"
        )
        raise StudyError.about("reuse", message)
    stop, earlier = study.stop, enumerate(study.observed_runs(), 1)
    failure = study.failure_criterion()
    observed = [Run.read(-row, told, failure) for row, told in earlier]
    by_level = {FULL: tuple(observed)}
    if study.fidelities:
        names = FULL, *study.fidelities
        by_level = {n: tuple(r for r in observed if level_of(r.point) == n) for n in names}
    return ReliabilityProblem(
        space=study.input_space(),
        space_at=study.input_space_at,
        designs=study.design_space(),
        costs=tuple(map(Quantity.output, study.cost_outputs())),
        refits=_refits(study),
        lists=tuple(name for name, law in study.inputs.items() if _is_list(law)),
        is_repeatable=study.is_repeatable,
        scatter=None if study.scatter == "none" else study.scatter,
        failure=failure,
        no_value=study.no_value,
        targets=study.targets(),
        observations=by_level[FULL],
        levels=tuple(
            Level(name, each.inputs, each.cost, by_level[name])
            for name, each in study.fidelities.items()
        ),
        surrogate=ModelSettings(**dict(study.surrogate)),
        criterion=study.design.criterion,
        batch_size=study.design.runs_at_once,
        max_evaluations=stop.max_evaluations,
        tolerance=stop.tolerance,
        cost_tolerance=stop.cost_tolerance,
        change=stop.change,
        on_verdict=bool(stop.on_verdict and study.targets()),
        given=study.evidence(),
        responses=tuple(
            Response(name, tuple(dict.fromkeys(each.quantiles)), each.moments, each.sobol)
            for name, each in study.responses.items()
        ),
        hazard=Hazard(*zip(*sorted(study.hazard.rates), strict=True)) if study.hazard else None,
        has_failure=study.has_failure,
    )


def with_inputs(study: Study, inputs: Mapping[str, Any], **fields: Any) -> Study:
    """The study with these inputs and fields in place of its own, and no observations."""
    for name in inputs.keys() - study.inputs.keys():
        message = f"is not an input of the study, which has: {', '.join(study.inputs)}"
        raise StudyError.about(f"inputs.{name}", message)
    document = study.model_dump(mode="json", exclude={"observations", "fidelities"}) | fields
    for name, law in inputs.items():
        document["inputs"][name] = law.model_dump() if isinstance(law, BaseModel) else law
    try:
        return Study.model_validate(document)
    except ValidationError as error:
        raise StudyError.from_validation(error) from None


def _is_list(law: Law | float) -> bool:
    """Words and whole numbers may be labels. Many fractions are a quantity's histogram."""
    if not isinstance(law, Law) or law.size or len(values := law.values or []) < 2:
        return False
    return law.has_words or len(values) <= 12 or all(float(x).is_integer() for x in values)


def _refits(study: Study) -> tuple[Refit, ...]:
    # A field's modes belong to one marginal, so it cannot be read under another.
    fitted = {
        name: law
        for name, law in study.inputs.items()
        if isinstance(law, Law) and law.data and not law.field
    }

    def refit(names: list[str], family: str | None) -> Refit:
        change = {"distribution": family} if family else {"fit": "predictive"}
        inputs = {name: fitted[name].model_dump() | change for name in names}
        return Refit(tuple(names), family, partial(_space_with, study, inputs))

    likeliest = [name for name, law in fitted.items() if law.fit != "predictive"]
    families = [refit([n], fit.name) for n in fitted for fit in fitted[n].fits()[1:][:RUNNERS_UP]]
    return (refit(likeliest, None), *families) if likeliest else tuple(families)


def _space_with(
    study: Study, inputs: Mapping[str, Any], design: Mapping[str, Any]
) -> InputSpace | None:
    try:
        return with_inputs(study, inputs).input_space_at(design)
    except StudyError:
        # A longer tail can make another input's formula invalid, or a correlation impossible.
        return None
