"""Taking the answer to a point of an external study: late, twice or out of order, but once."""

import math
from collections.abc import Callable, Mapping
from datetime import UTC, datetime, timedelta
from functools import cached_property
from itertools import repeat
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from limen.results.answers import Outputs
from limen.results.documents import UNFINISHED
from limen.store.actual_inputs import actual_inputs
from limen.store.change import Change, changing
from limen.store.claims import external_study, require_external, row_of
from limen.store.database import Database
from limen.store.errors import ConflictError
from limen.store.given_outputs import GivenOutputs
from limen.store.meaning import Reader, StoredRun, told
from limen.study import Study, StudyError
from limen.study.limits import MAX_INPUTS, MAX_RETRIES
from limen.study.outcomes import MAX_OUTCOMES
from limen_simulators.protocol import Cause
from limen_syntax.arrays import has_value
from limen_syntax.documents import NUMERIC, Document, Name, Number, one_of, printable
from limen_syntax.names import listing
from limen_workers.disk import disk_complaint
from limen_workers.messages import LOG_TAIL_CHARACTERS, Outcome

_Means = Literal["failure", "safe", "outage"]
_OUTAGE_PAUSE = timedelta(seconds=2)

Same = Callable[[float, float], bool]


class Answer(Document):
    """What became of a run: its `outputs`, what it `means`, or an `error`."""

    outputs: GivenOutputs | None = None
    """Numbers, lists, or objects of labelled numbers. Null is NaN, and "Infinity" is allowed."""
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


class AnswerReader:
    """Reads the answers to one study's points."""

    def __init__(self, study: Study) -> None:
        self._study, self._reader = study, Reader(study)
        self._arguments = study.arguments.keys()
        self._needed = study.needed_names() - self._arguments

    def read(self, change: Change, evaluation: int, answer: Answer) -> tuple[StoredRun, StoredRun]:
        """The run as it is stored, and as the answer would make it. Nothing is written."""
        outcome = self.outcome(answer)
        run = StoredRun(**row_of(change, evaluation)._mapping)
        require_external(self._study, run.id, run.fidelity)
        if run.state == "cancelled" and not run.corrections:
            raise ConflictError(f"evaluation {evaluation} was cancelled")
        spreads = self._spreads if answer.inputs else {}
        inputs = actual_inputs(change, spreads, run, answer.inputs)
        new = self._reader.read(run.changed(inputs=inputs), outcome, answer.means)
        self._reader.check_shapes(new)
        if new.state == "pending":
            return run, new.changed(inputs=run.inputs)
        return run, new.changed(attempts=answer.attempts)

    def outcome(self, answer: Answer) -> Outcome:
        given = {n: x for n, x in (answer.outputs or {}).items() if n not in self._arguments}
        missing = self._needed - given.keys()
        if not (answer.means or answer.error) and (missing or not given):
            names = listing(sorted(missing)) if self._needed else "an output"
            message = f"needs {names}; for a run without, give means or error"
            raise StudyError.about("outputs", message)
        outputs: Outputs = {name: x for name, x in given.items() if x is not None and has_value(x)}
        error = answer.error and printable(answer.error[:LOG_TAIL_CHARACTERS].replace("\n", " "))
        lacking = (given.keys() | self._needed) - outputs.keys()
        phrases, log = self._reader.phrases, answer.log[-LOG_TAIL_CHARACTERS:]
        cause = "disk" if (error or lacking) and disk_complaint(f"{error} {log}") else answer.cause
        return Outcome(
            outputs if answer.outputs else None,
            error or None,
            cause,
            answer.exit_status,
            {name: (f"output {name} has no number", cause) for name in sorted(lacking)},
            phrases=tuple(phrase for phrase in phrases if phrase in (answer.found or ())),
            sought=() if answer.found is None else phrases,
            raised=error or "",
            log=log.encode(errors="replace").decode(),
        )

    @cached_property
    def _spreads(self) -> dict[str, float]:
        """The standard deviation, or the like, of each input that varies."""
        space = self._study.input_space()
        return dict(zip(space.names, map(float, space.spreads), strict=True))


def record_answer(
    database: Database,
    study_id: str,
    evaluation: int,
    answer: Answer,
    same: Same = math.isclose,
    user: str | None = None,
) -> tuple[StoredRun, bool]:
    """The run with its answer, and whether that is new. `same` compares a repeat's numbers."""
    reader = AnswerReader(external_study(database, study_id))
    with changing(database, study_id) as change:
        run, new = reader.read(change, evaluation, answer)
        if run.state not in UNFINISHED:
            if is_repeat(run, new, same):
                return run, False
            raise ConflictError(different_answer(run))
        new = store_answer(change, run, new)
        if user:
            change.record(user, "answer", f"run {evaluation}")
        return new, True


def store_answer(change: Change, run: StoredRun, new: StoredRun) -> StoredRun:
    """Give an open run its answer. After an outage, it is offered again in a moment."""
    until = datetime.now(UTC) + _OUTAGE_PAUSE if new.state == "pending" else None
    change.update_evaluation(run.id, new.columns() | {"lease_until": until})
    return new


def is_repeat(run: StoredRun, new: StoredRun, same: Same) -> bool:
    """Whether an answer to a finished run is no news."""
    if run.state == "cancelled":
        # A table may still hold the row of a run that has been excluded.
        run = run.changed(outputs=run.corrections[-1].before.outputs)
    return new.state == "pending" or _agree(run, new, same)


def different_answer(run: StoredRun) -> str:
    return f"evaluation {run.id} has a different answer already; only a correction changes it"


def _agree(one: StoredRun, other: StoredRun, same: Same) -> bool:
    def alike(first: Mapping[str, Any], second: Mapping[str, Any]) -> bool:
        common = first.keys() & second.keys()
        return all(_is_same(first[name], second[name], same) for name in common)

    if not alike(one.inputs, other.inputs):
        return False
    if one.outputs is not None and other.outputs is not None:
        return alike(one.outputs, other.outputs)
    return told(one) == told(other)


def _is_same(one: Any, other: Any, same: Same) -> bool:
    if one == other:
        return True
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_is_same(one[k], other[k], same) for k in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_is_same, one, other, repeat(same)))
    return isinstance(one, int | float) and isinstance(other, int | float) and same(one, other)
