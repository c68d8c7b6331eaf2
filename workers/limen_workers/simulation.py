"""Calling a simulator, in whichever process this is."""

import os
import sys
import traceback
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from limen_simulators.bundle import Bundle, spec_from_data
from limen_simulators.protocol import RunContext, RunResult, SimulationError
from limen_syntax.arrays import as_output, is_array
from limen_workers.disk import disk_complaint
from limen_workers.messages import LOG_TAIL_CHARACTERS, Job, Outcome
from limen_workers.spool import Record
from limen_workers.transcript import phrases_in


def simulate(job: Job, context: RunContext | None = None) -> Outcome:
    """Run once. Whatever the simulator raises becomes the outcome's error."""
    return outcome_of(job, lambda: _run(job, context or RunContext(Path(), Path(), {})))


def outcome_of(job: Job, run: Callable[[], RunResult]) -> Outcome:
    """How `run` ends, as the job's outcome."""
    outcome = _call(job, run)
    return replace(
        outcome,
        cause="disk" if disk_complaint(outcome.raised) else outcome.cause,
        phrases=phrases_in(outcome.raised, job.phrases),
        sought=job.phrases,
        raised=outcome.raised[-LOG_TAIL_CHARACTERS:],
        finished_at=datetime.now(UTC),
    )


def simulate_in_folder(record: Record) -> None:
    """Be the process of a supervised run."""
    job = record.job
    os.chdir(record.folder)
    context = RunContext(record.folder, record.home / job.files, dict(os.environ), record.home)
    own = os.getpid()
    outcome = simulate(job, context)
    # A function that forks returns more than once.
    if os.getpid() == own:
        record.write_answer(outcome)


def _run(job: Job, context: RunContext) -> RunResult:
    return Bundle(spec_from_data(job.spec)).build().run(job.inputs, replace(context, seed=job.seed))


def _call(job: Job, run: Callable[[], RunResult]) -> Outcome:
    try:
        result = run()
    except SimulationError as error:
        partial = error.partial
        return Outcome(
            outputs=partial.outputs if partial else None,
            unread=partial.unread if partial else {},
            error=str(error),
            cause=error.cause,
            exit_status=error.exit_status,
            raised=error.raised,
            log=error.log,
            permanent=error.permanent,
        )
    except Exception as error:
        message = f"{type(error).__name__}: {error}"
        return Outcome(error=message, cause="setup", raised=message, log=traceback.format_exc())
    return Outcome(
        outputs={name: x if is_array(x) else as_output(x) for name, x in result.outputs.items()},
        unread=result.unread,
        exit_status=result.exit_status,
        log=result.log,
        permanent=job.instant,
    )


if __name__ == "__main__":
    simulate_in_folder(Record.at(Path(sys.argv[1])))
    # Threads that the simulator left must not hold the run open.
    os._exit(0)
