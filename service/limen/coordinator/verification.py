"""What must be settled before a verification starts."""

from collections.abc import Container, Mapping
from typing import Any

from limen.results.answers import Point
from limen.store import queries
from limen.store.database import Database
from limen.store.errors import ConflictError
from limen_simulators.bundle import packed_spec
from limen_simulators.specs import IN_MEMORY


def require_function(database: Database, study_id: str, functions: Container[str]) -> None:
    """Refuse a study of a function object that is not one of `functions`. No run could be made."""
    name = packed_spec(queries.bundle(database, study_id)).get("function", "")
    if name.startswith(IN_MEMORY) and name not in functions:
        raise ConflictError(
            f"the simulator of study {study_id} is a function that exists only in the Python "
            "session that called limen.run; call result.verify there"
        )


def design_to_verify(
    database: Database, study_id: str, given: Mapping[str, Any] | None
) -> Point | None:
    """The `given` values, and the best design's for the rest; None with no design variables.

    It is stored whole, since the best design may move when the study goes on.
    """
    result = queries.result(database, study_id)
    best = result.optimum or result.nearest
    return {**(best.design if best else {}), **(given or {})} or None
