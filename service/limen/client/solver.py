"""A worker's simulator: from a claim, through attempts and a control run, to an answer."""

import itertools
import time
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from limen.results.answers import Point
from limen.results.claims import Claim
from limen_simulators.bundle import Bundle
from limen_syntax.names import FULL
from limen_workers import disk
from limen_workers.complaints import (
    CONTROLS_WITH_SCATTER,
    SEVERAL,
    complaint,
    kind_of,
    outlived_after,
)
from limen_workers.launcher import Launcher, run_instantly
from limen_workers.messages import (
    Job,
    NodeFaultError,
    Outcome,
    RunKey,
    RunLostError,
    Started,
    inputs_and_seed,
)
from limen_workers.spool import Spool

_MOST_LOSSES = 20


class Solver:
    """An attempt's record stays until the answer is delivered, so solving again starts nothing."""

    def __init__(self, bundle: Bundle, root: Path) -> None:
        self._spec, self._files = bundle.spec.model_dump(mode="json"), f"files-{bundle.digest[:12]}"
        self._spool, self._launcher = Spool(root), Launcher()
        self._packed = root.with_name("simulator.zip")
        self._packed.write_bytes(bundle.to_bytes())
        self._cancelled: set[tuple[str, int]] = set()
        self._stopped = False
        self._believed: set[str] = set()
        self._in_a_row = 0

    def solve(self, claim: Claim) -> dict[str, Any] | None:
        """The fields of the answer, or None if the run is no longer wanted."""
        attempts, disk_faults = 0, disk.DiskFaults()
        for launch in itertools.count():
            if self._stopped or (claim.study, claim.id) in self._cancelled:
                return None
            try:
                key = RunKey(claim.study, claim.id, launch)
                outcome, seconds = self._run(key, claim.inputs, claim)
            except RunLostError as error:
                if launch - attempts < _MOST_LOSSES:
                    continue
                return {
                    "error": f"the run was lost {_MOST_LOSSES} times: {error}",
                    "cause": "killed",
                }
            except NodeFaultError as error:
                return {"means": "outage", "error": str(error)}
            if outcome.cause == "disk" and not disk_faults.is_too_many(outcome):
                time.sleep(disk.PAUSE_SECONDS)
                continue
            attempts += 1
            means = _meaning(claim, outcome)
            failed = means == "error" or (means is None and outcome.error is not None)
            if not failed or outcome.permanent or attempts > claim.retries:
                break
        if claim.level == FULL:
            self._in_a_row = self._in_a_row + 1 if failed else 0
        if means == "outage" or (failed and self._is_out(claim, outcome, seconds)):
            return {"means": "outage", "error": complaint(outcome)}
        lacking = [its for name, its in outcome.unread.items() if name in (claim.needs or [name])]
        causes = [cause for _, cause in lacking if cause != "simulator"]
        return {
            "outputs": dict.fromkeys(outcome.unread) | (outcome.outputs or {}) or None,
            "error": outcome.error,
            "cause": outcome.cause if outcome.error or not causes else causes[0],
            "exit_status": outcome.exit_status and (outcome.exit_status + 2**31) % 2**32 - 2**31,
            "log": outcome.log.encode(errors="replace").decode(),
            "found": list(outcome.phrases),
            "attempts": attempts,
        }

    def cancel(self, claim: Claim) -> None:
        self._cancelled.add((claim.study, claim.id))
        for record in self._spool.records(claim.study):
            if record.key.evaluation == claim.id:
                record.cancel()

    def forget(self, claim: Claim, *, keep_folder: bool) -> None:
        keys = [key for key in self._spool.survey(claim.study) if key.evaluation == claim.id]
        self._spool.release(dict.fromkeys(keys, keep_folder))
        self._cancelled.discard((claim.study, claim.id))

    def stop(self) -> None:
        """End the runs that are going. An outcome that is in stays for the next worker."""
        self._stopped = True
        self._launcher.close()
        self._spool.cancel(self._spool.survey(None))

    def _is_out(self, claim: Claim, failure: Outcome, seconds: float) -> bool:
        """Whether the solver fails here even at a point where it has worked."""
        # A cheaper level that crashes is not worth waiting for.
        if failure.cause == "memory" or claim.level != FULL:
            return False
        if claim.control is None:
            return failure.cause == "setup"
        if kind_of(failure) in self._believed and self._in_a_row < SEVERAL:
            return False
        tries = range(CONTROLS_WITH_SCATTER if claim.scatters else 1)
        if not any(self._works(claim, claim.control, outlived_after(seconds)) for _ in tries):
            return True
        self._believed.add(kind_of(failure))
        self._in_a_row = 0
        return False

    def _works(self, claim: Claim, control: Point, patience: float) -> bool:
        """Make a control run."""
        key = RunKey(claim.study, 0, time.time_ns())
        try:
            outcome = self._run(key, control, claim, patience)[0]
        except (RunLostError, NodeFaultError):
            return False
        finally:
            self._spool.release({key: False})
        outlived = outcome.cause == "time-limit" and patience < (claim.timeout or float("inf"))
        # A solver that finds a collapse by chance is at work.
        signs = ("success", "failure", "safe") if claim.scatters else ("success",)
        return not outcome.error or outlived or _meaning(claim, outcome) in signs

    def _run(
        self, key: RunKey, point: Point, claim: Claim, patience: float | None = None
    ) -> tuple[Outcome, float]:
        phrases = tuple(rule["contains"] for rule in claim.outcomes if rule.get("contains"))
        limit = min(filter(None, (patience, claim.timeout)), default=None)
        inputs, seed = inputs_and_seed(point, claim.run_seed_is_input, bool(claim.fidelity))
        terms = limit, claim.cpus, claim.memory, phrases
        job = Job(key, self._spec, inputs, *terms, self._files, seed=seed)
        began = datetime.now(UTC)
        if job.instant:
            events: Any = run_instantly(job)
        else:
            record = self._launcher.start(self._spool, job, lambda: [self._packed.read_bytes()])
            events = record.watch()
        try:
            while not isinstance(event := next(events), Outcome):
                if isinstance(event, Started):
                    began = event.started_at
                    continue
                time.sleep(event)
                # The limit may have been learnt since the start, from the study's other runs.
                if claim.timeout and (datetime.now(UTC) - began).total_seconds() > claim.timeout:
                    record.cancel(claim.timeout)
                if self._stopped or (claim.study, claim.id) in self._cancelled:
                    record.cancel()
        except RunLostError:
            record.end_leftovers()
            raise
        return event, ((event.finished_at or began) - began).total_seconds()


def _meaning(claim: Claim, outcome: Outcome) -> str | None:
    """What the study's first matching rule says. The coordinator has the last word on that."""
    for rule in () if outcome.cause == "disk" else claim.outcomes:
        printed = rule.get("contains") in (None, *outcome.phrases)
        if printed and rule.get("exit_status") in (None, outcome.exit_status):
            return str(rule["means"])
    return None
