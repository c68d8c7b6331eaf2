"""One run on this machine, with no coordinator."""

from contextlib import closing
from pathlib import Path

from limen.results.answers import Point
from limen.store.meaning import Reader, StoredRun
from limen.study import Study, StudyError
from limen_simulators.bundle import Bundle
from limen_workers.launcher import Launcher
from limen_workers.messages import Job, Outcome, RunKey
from limen_workers.spool import Spool

# Some generators take 0 to mean a seed from the clock.
TRIAL_SEED = 1


def run_once(study: Study, bundle: Bundle, inputs: Point, root: Path) -> StoredRun:
    """The run as the study's rules read it. Its folder stays in `root`."""
    if study.simulator.kind == "external":
        raise StudyError.about("simulator.kind", "Limen does not run an external simulator")
    reader, execution, spool = Reader(study), study.execution, Spool(root)
    spec, memory = bundle.spec.model_dump(mode="json"), execution.memory and int(execution.memory)
    key, limit = RunKey("check", 1, 0), execution.time_limit(None)
    seed = TRIAL_SEED if study.has_run_seeds else None
    job = Job(key, spec, inputs, limit, execution.cpus, memory, reader.phrases, seed=seed)
    try:
        with closing(Launcher()) as launcher:
            *_, outcome = launcher.run(spool, job, lambda: [bundle.to_bytes()])
    finally:
        spool.release({key: True})
    assert isinstance(outcome, Outcome)
    run = StoredRun(id=1, round=None, purpose="design", state="running", inputs=inputs)
    return reader.read(run, outcome).changed(folder=outcome.folder)
