"""The simulators of a study with `fidelities`: its own, and those of its cheaper levels."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from limen.results.study_error import Problem, StudyError
from limen.study.study import Study
from limen_simulators.specs import SimulatorSpec
from limen_syntax.names import FULL


def own_simulators(study: Study) -> dict[str, SimulatorSpec]:
    """The full one, and that of each level which names another."""
    named = {name: each.simulator for name, each in study.fidelities.items() if each.simulator}
    return {FULL: study.simulator, **named}


def with_simulators(study: Study, specs: Mapping[str, SimulatorSpec]) -> Study:
    levels = {
        name: each.model_copy(update={"simulator": specs[name]}) if name in specs else each
        for name, each in study.fidelities.items()
    }
    changes = {"simulator": specs.get(FULL, study.simulator)}
    return study.model_copy(update=changes | ({"fidelities": levels} if levels else {}))


def external_names(study: Study) -> dict[str, str]:
    """The levels whose runs others make, each with the name of its simulator."""
    own = own_simulators(study)
    specs = {level: own.get(level, study.simulator) for level in (FULL, *study.fidelities)}
    return {level: spec.name for level, spec in specs.items() if spec.kind == "external"}


@contextmanager
def about_level(level: str) -> Iterator[None]:
    """A StudyError within is about this level's part of the study."""
    try:
        yield
    except StudyError as error:
        if level == FULL:
            raise
        problems = (Problem(f"fidelities.{level}.{field}", text) for field, text in error.problems)
        raise StudyError(problems) from None
