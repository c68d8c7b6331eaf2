"""What must be settled before a verification starts."""

from collections.abc import Container

from limen.store import queries
from limen.store.database import Database
from limen.store.errors import ConflictError
from limen_simulators.bundle import packed_levels, packed_spec
from limen_simulators.specs import IN_MEMORY
from limen_syntax.names import FULL


def require_function(database: Database, study_id: str, functions: Container[str]) -> None:
    """Refuse a study of a function object that is not one of `functions`. No run could be made."""
    packed = queries.bundle(database, study_id)
    names = (
        packed_spec(packed, level).get("function", "") for level in (FULL, *packed_levels(packed))
    )
    if any(name.startswith(IN_MEMORY) and name not in functions for name in names):
        raise ConflictError(
            f"the simulator of study {study_id} is a function that exists only in the Python "
            "session that called limen.run; call result.verify there"
        )
