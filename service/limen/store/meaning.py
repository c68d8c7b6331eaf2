"""From how a run ended to what it means, by the study's `outcomes` and `no_value`."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any, Literal, Self

from pydantic import model_validator

from limen.problem.failure import FailureCriterion
from limen.results.answers import Outputs
from limen.results.documents import Evaluation
from limen.results.outputs import summaries_of
from limen.study import Study, StudyError
from limen.study.outcomes import Outcome as Rule
from limen_syntax.arrays import Output, bounded, unbounded
from limen_syntax.expression import ExpressionError
from limen_syntax.names import FULL
from limen_workers import codec
from limen_workers.complaints import complaint
from limen_workers.messages import Outcome
from limen_workers.transcript import phrases_in

Told = Outputs | Literal["failure", "safe", "unknown"] | None

_NO_RESULT = dict.fromkeys(("outputs", "arrays", "margin", "margins", "means", "cause"))
_NO_RESULT |= dict.fromkeys(("exit_status", "error", "folder", "evidence"))
_OFF_WORKER = dict.fromkeys(("node", "worker", "queued_at", "started_at", "finished_at"))


class StoredRun(Evaluation):
    """An evaluation, with what the API does not show."""

    launch: int = 0
    """Counts the starts at this point. With the ids, it names the run on its node."""
    evidence: dict[str, Any] | None = None
    """How a run ended that was no plain success, so that new rules can read it again."""

    @model_validator(mode="before")
    @classmethod
    def _with_arrays(cls, row: Any) -> Any:
        """A row of the store has them in a column of their own."""
        if isinstance(row, dict) and row.get("array_values"):
            return row | {"outputs": row["outputs"] | row["array_values"]}
        return row

    def light(self) -> Self:
        """Without what may be large, for a driver to keep."""
        return self.brief().changed(inputs={}, evidence=None)

    def changed(self, **values: Any) -> Self:
        return self.model_copy(update=values)

    def waiting(self, **values: Any) -> Self:
        """The same point, on no worker and with no result."""
        return self.without_result(**_OFF_WORKER | {"state": "pending", "log": ""} | values)

    def without_result(self, **values: Any) -> Self:
        return self.changed(**_NO_RESULT | values)

    def again(self) -> Self:
        """The same point, to be run afresh."""
        return self.waiting(launch=self.launch + 1, attempts=0)


def told(run: Evaluation) -> Told:
    """What a planner is told of the run."""
    if run.outputs is not None:
        return {name: unbounded(output) for name, output in run.outputs.items()}
    if run.cause == "rule":
        return run.means
    return None if run.cause == "simulator" else "unknown"


def is_informative(run: Evaluation) -> bool:
    """Whether the run says on which side its point lies, as no cheap run does."""
    return run.level == FULL and (run.outputs is not None or run.means is not None)


class Reader:
    """Reads the runs of one study."""

    def __init__(self, study: Study) -> None:
        self._rules = study.outcomes
        self._no_value = None if study.no_value == "unknown" else study.no_value
        self._failure = study.failure_criterion()
        self._axes = axes_of(self._failure)
        self.phrases = tuple(rule.contains for rule in self._rules if rule.contains)

    def read(self, run: StoredRun, outcome: Outcome, verdict: str | None = None) -> StoredRun:
        """The run as it ends with this outcome; after an outage, it is pending and has an `error`.

        A `verdict` is what a person says that it means, and takes the place of the rules.
        """
        rule = None if verdict else self._rule(outcome)
        means = verdict or (rule.means if rule else None)
        if means == "outage":
            return run.waiting(
                error=complaint(outcome, rule.contains if rule else None), log=outcome.log
            )
        if means in ("failure", "safe"):
            result = _no_value(f"{_matched(rule)} means {means}", "rule") | {"means": means}
        elif means == "error":
            error = outcome.error or f"{_matched(rule)} means an error"
            result = _no_value(error, outcome.cause)
        elif outcome.outputs is None or (outcome.error and means != "success"):
            result = _no_value(outcome.error, outcome.cause)
        else:
            result = self._with_outputs(run, outcome)
        if result.get("cause") == "simulator":
            result["means"] = self._no_value
        is_plain = not (outcome.error or outcome.phrases or outcome.unread or verdict)
        if result["state"] == "failed" or not is_plain:
            # The outputs are stored once.
            kept = replace(outcome, outputs=None) if "outputs" in result else outcome
            result["evidence"] = _evidence(kept) | {"verdict": verdict}
        return run.changed(
            **_NO_RESULT | {"exit_status": outcome.exit_status} | result,
            log=outcome.log,
            finished_at=outcome.finished_at or datetime.now(UTC),
        ).changed(folder=outcome.folder if result["state"] == "failed" else None)

    def reread(self, run: StoredRun) -> StoredRun:
        """A finished run under this study's rules. It is pending if they call for another try."""
        if run.evidence:
            outcome = codec.from_data(Outcome, run.evidence)
            outcome = replace(outcome, outputs=run.outputs or outcome.outputs)
        else:
            cause = "simulator" if run.cause in (None, "rule") else run.cause
            outcome = Outcome(
                run.outputs, run.error, cause, run.exit_status, raised=run.error or ""
            )
        outcome = replace(outcome, log=run.log, folder=run.folder, finished_at=run.finished_at)
        rule = self._rule(outcome)
        # Release 0.1.0 read no outputs after an exit status but 0.
        if rule and rule.means == "success" and not run.evidence and run.outputs is None:
            return run.waiting()
        return self.read(run, outcome, (run.evidence or {}).get("verdict"))

    def check_shapes(self, run: StoredRun) -> None:
        """Raise StudyError if `failure` cannot read the run's arrays."""
        try:
            if run.arrays:
                self._failure.margins({**run.inputs, **(run.outputs or {})})
        except ExpressionError as error:
            raise StudyError.about("outputs", f"failure cannot read them: {error}") from None

    def _rule(self, outcome: Outcome) -> Rule | None:
        # What a solver prints or returns when its disk fails says nothing about its point.
        if outcome.cause == "disk":
            return None
        # A rule that is newer than the run has only the tail of the log to go by.
        late = [phrase for phrase in self.phrases if phrase not in outcome.sought]
        found = {None, *outcome.phrases, *phrases_in(f"{outcome.log}\n{outcome.raised}", late)}
        for rule in self._rules:
            if rule.contains in found and rule.exit_status in (None, outcome.exit_status):
                return rule
        return None

    def _with_outputs(self, run: StoredRun, outcome: Outcome) -> dict[str, Any]:
        outputs = outcome.outputs or {}
        used = self._failure.names | self._axes
        lacking = used & outcome.unread.keys() if outputs else outcome.unread
        if lacking and not self._serves_a_limit_state(outcome):
            return _no_value(*outcome.unread[min(lacking)])
        stored = _finite(outputs)
        result = {"state": "succeeded", "outputs": stored, "arrays": summaries_of(stored)}
        # A name that no run gives is a slip in the study, which the planner reports. So is an
        # array that does not fit its formula.
        values = {**run.inputs, **outputs}
        system = self._failure.part(None)
        if system.limit_states and system.names <= values.keys():
            with suppress(ExpressionError):
                margin = float(self._failure.margin(values))
                if not math.isnan(margin):
                    named = _finite(self._failure.named_margins(values)) or None
                    return result | _finite({"margin": margin}) | {"margins": named}
        return result

    def _serves_a_limit_state(self, outcome: Outcome) -> bool:
        """Whether the outputs that the simulator left out are all another limit state's."""
        causes = {outcome.unread[name][1] for name in self._failure.names & outcome.unread.keys()}
        if not outcome.outputs or causes != {"simulator"}:
            return False
        if self._axes & outcome.unread.keys():
            return False
        parts = (self._failure.part(name) for name in (None, *self._failure.modes))
        return any(part.names and not part.names & outcome.unread.keys() for part in parts)


def axes_of(failure: FailureCriterion) -> frozenset[str]:
    """The names that label the arrays in `failure`. Each may be an output."""
    named = (axis for name in failure.names for axis in failure.axes.of.get(name, ()))
    return frozenset(filter(None, [*named, failure.axes.time]))


def _matched(rule: Rule | None) -> str:
    if rule is None:
        return "its answer"
    signs = [f"{rule.contains!r}"] if rule.contains else []
    signs += [] if rule.exit_status is None else [f"exit status {rule.exit_status}"]
    return " with ".join(signs)


def _no_value(error: str | None, cause: str) -> dict[str, Any]:
    return {"state": "failed", "error": error, "cause": cause}


def _evidence(outcome: Outcome) -> dict[str, Any]:
    outputs = outcome.outputs and _finite(outcome.outputs)
    return vars(replace(outcome, outputs=outputs, log="", folder=None, finished_at=None))


def _finite(values: Mapping[str, Output]) -> Outputs:
    return {name: bounded(output) for name, output in values.items()}
