"""A stored study's runs as a table."""

from limen.files.export import evaluations_csv
from limen.store import queries
from limen.store.database import Database
from limen_syntax.names import FIDELITY, RUN_SEED

# Such a table takes less time than a process takes to start.
_SMALL_BYTES = 4_000_000


def runs_csv(database: Database, study_id: str) -> str:
    runs = [run.model_dump(mode="json") for run in queries.all_evaluations(database, study_id)]
    for run in (run for run in runs if run["arrays"]):
        run["outputs"] = queries.outputs_of(database, study_id, run["id"])
    study = queries.definition(database, study_id)
    names = [*study["inputs"], *study.get("design_variables", ())]
    extra = (name for name in (RUN_SEED, FIDELITY) if name not in names)
    names += [name for name in extra if any(name in run["inputs"] for run in runs)]
    return "".join(evaluations_csv(names, runs, study))


def small_runs_csv(database: Database, study_id: str) -> str | None:
    """None for a study that is too large to be exported beside the polls."""
    is_small = queries.size_of_runs(database, study_id) < _SMALL_BYTES
    return runs_csv(database, study_id) if is_small else None
