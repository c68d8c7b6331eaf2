"""Taking the answer to a point of an external study: late, twice or out of order, but once."""

import math
from collections.abc import Callable, Mapping
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, Literal, Self, get_args

import sqlalchemy as sa
from pydantic import AllowInfNan, BeforeValidator, Field, model_validator

from limen.results.answers import Point
from limen.results.documents import UNFINISHED
from limen.store.change import Change, changing
from limen.store.claims import external_study, row_of
from limen.store.database import Database
from limen.store.errors import ConflictError
from limen.store.meaning import Reader, StoredRun, told
from limen.store.tables import evaluations
from limen.study import Study, StudyError
from limen.study.limits import MAX_INPUTS, MAX_RETRIES
from limen.study.outcomes import MAX_OUTCOMES
from limen_simulators.protocol import Cause
from limen_simulators.specs import MAX_OUTPUTS
from limen_syntax.documents import NUMERIC, Document, Name, Number, one_of, printable
from limen_syntax.names import listing
from limen_workers.messages import LOG_TAIL_CHARACTERS, Outcome

_Means = Literal["failure", "safe", "outage"]
_Output = Annotated[float, AllowInfNan()] | None
_OUTAGE_PAUSE = timedelta(seconds=2)
# A number that was written with three digits lies within this share of the true one.
_ROUNDING = 5e-3
# Digits that a spreadsheet drops of a number that it leaves alone.
_SPREADSHEET = 1e-13


class Answer(Document):
    """What became of a run: its `outputs`, what it `means`, or an `error`."""

    outputs: dict[Name, _Output] | None = Field(None, max_length=MAX_OUTPUTS)
    """Null is NaN, and "Infinity" is allowed."""
    means: (
        Annotated[_Means, BeforeValidator(lambda word: one_of(word, get_args(_Means)))] | None
    ) = None
    """After an `outage`, the point is offered again."""
    error: str | None = None
    """The study's `outcomes` and `no_value` apply to it."""
    inputs: dict[Name, Number] = Field({}, max_length=MAX_INPUTS)
    """Those that were not quite as asked."""
    log: str = ""
    exit_status: Annotated[int, Field(ge=-(2**31), lt=2**31), NUMERIC] | None = None
    cause: Cause = "simulator"
    """Of the error."""
    found: list[str] | None = Field(None, max_length=MAX_OUTCOMES)
    """Which `contains` of the claim's `outcomes` the run printed. By default, `log` is searched."""
    attempts: Annotated[int, Field(ge=1, le=MAX_RETRIES + 1), NUMERIC] = 1

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if not (self.outputs or self.means or self.error):
            raise ValueError("give outputs, means or error")
        return self


def record_answer(
    database: Database,
    study_id: str,
    evaluation: int,
    answer: Answer,
    same: Callable[[float, float], bool] = math.isclose,
) -> tuple[StoredRun, bool]:
    """The run with its answer, and whether that is new. `same` compares a repeat's numbers."""
    study = external_study(database, study_id)
    reader = Reader(study)
    outcome = _outcome(study, reader, answer)
    with changing(database, study_id) as change:
        run = StoredRun(**row_of(change, evaluation)._mapping)
        if run.state == "cancelled":
            raise ConflictError(f"evaluation {evaluation} was cancelled")
        inputs = _actual_inputs(change, run.inputs, answer.inputs)
        new = reader.read(run.changed(inputs=inputs), outcome, answer.means)
        if run.state not in UNFINISHED:
            if new.state == "pending" or _agree(run, new, same):
                return run, False
            raise ConflictError(f"evaluation {evaluation} has a different answer already")
        if new.state == "pending":
            new = new.changed(inputs=run.inputs)
            until = datetime.now(UTC) + _OUTAGE_PAUSE
            change.update_evaluation(evaluation, new.model_dump() | {"lease_until": until})
            return new, True
        new = new.changed(attempts=answer.attempts)
        change.update_evaluation(evaluation, new.model_dump() | {"lease_until": None})
        if inputs != run.inputs:
            # The planner still waits for the point that it asked for, so it must start afresh.
            change.set(generation=change.study.generation + 1)
        return new, True


def _outcome(study: Study, reader: Reader, answer: Answer) -> Outcome:
    given = {n: x for n, x in (answer.outputs or {}).items() if n not in study.arguments}
    needed = study.failure_criterion().names - study.arguments.keys()
    missing = needed - given.keys()
    if not (answer.means or answer.error) and (missing or not given):
        names = listing(sorted(missing)) if needed else "an output"
        raise StudyError.about("outputs", f"needs {names}; for a run without, give means or error")
    outputs = {name: x for name, x in given.items() if x is not None and not math.isnan(x)}
    error = answer.error and printable(answer.error[:LOG_TAIL_CHARACTERS].replace("\n", " "))
    lacking = (given.keys() | needed) - outputs.keys()
    return Outcome(
        outputs if answer.outputs else None,
        error or None,
        answer.cause,
        answer.exit_status,
        {name: (f"output {name} has no number", answer.cause) for name in sorted(lacking)},
        phrases=tuple(phrase for phrase in reader.phrases if phrase in (answer.found or ())),
        sought=() if answer.found is None else reader.phrases,
        raised=error or "",
        log=answer.log[-LOG_TAIL_CHARACTERS:].encode(errors="replace").decode(),
    )


def _actual_inputs(change: Change, asked: Point, given: Mapping[str, float]) -> Point:
    """A value that is farther off than the study's points lie apart is a slip, not a near miss."""
    actual = dict(asked)
    for name, value in given.items():
        wanted = asked.get(name)
        if not isinstance(wanted, int | float):
            raise StudyError.about(f"inputs.{name}", "is not an input that takes one number")
        if math.isclose(value, wanted, rel_tol=_SPREADSHEET):
            continue
        query = sa.select(evaluations.c.inputs).where(evaluations.c.study_id == change.study.id)
        others = [point[name] for point in change.connection.scalars(query)]
        spread = max(others) - min(others)
        if abs(value - wanted) > max(spread, _ROUNDING * abs(wanted)):
            message = f"is {value:g}, but {wanted:g} was asked for; check the id and the units"
            raise StudyError.about(f"inputs.{name}", message)
        if spread:
            actual[name] = int(value) if isinstance(wanted, int) and value.is_integer() else value
    return actual


def _agree(one: StoredRun, other: StoredRun, same: Callable[[float, float], bool]) -> bool:
    def alike(first: Mapping[str, Any], second: Mapping[str, Any]) -> bool:
        common = first.keys() & second.keys()
        return all(first[n] == second[n] or same(first[n], second[n]) for n in common)

    if not alike(one.inputs, other.inputs):
        return False
    if one.outputs is not None and other.outputs is not None:
        return alike(one.outputs, other.outputs)
    return told(one) == told(other)
