"""The members of an archive, and its limits. Its rows are those of the store's tables."""

import sqlalchemy as sa

from limen.store.tables import evaluations, events, rounds, studies

FORMAT = 1
MANIFEST, RESULT, DEFINITION = "manifest.json", "result.json", "study.json"
SIMULATOR = "simulator.zip"
LISTS = {"evaluations.jsonl": evaluations, "rounds.jsonl": rounds, "events.jsonl": events}
"""These have a line of JSON for each row."""
MEMBERS = (MANIFEST, RESULT, DEFINITION, *LISTS, SIMULATOR)

MAX_BYTES = 2**30
"""Of the file, and of all that it unpacks to, the simulator's files included."""
MAX_JSON_BYTES = 2**27
"""Of one JSON member or line."""
MAX_ROWS = 200_000
"""Of each list, and of the simulator's files."""

# These say where a study is, and who has it there.
_LOCAL = {
    studies: {"number", "idempotency_key", "request_digest", "owner", "generation", "obstacle"}
    | {"responsible", "imported_code"},
    evaluations: {"study_id", "lease", "lease_until"},
    rounds: {"study_id"},
    events: {"number", "study_id", "study", "imported"},
}


def archived_columns(table: sa.Table) -> list[sa.Column[object]]:
    return [column for column in table.columns if column.name not in _LOCAL[table]]
