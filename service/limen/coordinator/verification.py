"""Starting a verification."""

from collections.abc import Callable, Container, Mapping
from typing import Any

from limen.store import commands, queries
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


def start_verification(
    database: Database,
    study_id: str,
    ask: Callable[..., Any],
    count: int,
    design: Mapping[str, Any] | None = None,
    user: str | None = None,
) -> None:
    """Choose the points of a finished study's next verification, and queue them.

    Args:
        ask: Answers a question about that study, as `StudyView.ask` does.
        count: How many runs to make.
        design: Where it differs from the study's best design.
    """
    batch = commands.next_verification_batch(database, study_id)
    points = ask("verification", count=count, batch=batch, design=design)
    commands.verify(database, study_id, batch, points, user)
