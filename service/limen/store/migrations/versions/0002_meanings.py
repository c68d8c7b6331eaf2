"""What a run without a value means, and what lets runs outlive their coordinator."""

import re
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_TIME = sa.DateTime(timezone=True)
# Release 0.1.0 kept only its message. Any that is not here came from the simulator itself.
_CAUSES = {
    "time-limit": r"^the run reached its time limit",
    "memory": r"^the node ran out of memory| raised MemoryError",
    "killed": r"^the worker died|ended by signal (1|2|9|15) |status (129|130|137|143)\b",
    "setup": (
        r"^cannot start |^importing |^no answer from |exit status 12[67]\b"
        r"| has no (function|model) "
        r"| raised (Import|ModuleNotFound)Error| cannot take the study's inputs"
        r"|or a mapping of up to|is also an input|^the model (needs|takes|returns) "
        # These runs had a result, which that release refused.
        r"| is -?inf, not a finite|(?i:'[-+]?inf(inity)?') where a finite"
    ),
}


def upgrade() -> None:
    _add("studies", findings=sa.JSON, external=sa.Text)
    _add("evaluations", means=sa.Text, cause=sa.Text, exit_status=sa.Integer, evidence=sa.JSON)
    _add("evaluations", queued_at=_TIME, lease_until=_TIME, margins=sa.JSON)
    for table, name in (
        ("studies", "meant_failure"),
        ("studies", "meant_safe"),
        ("evaluations", "launch"),
        ("evaluations", "told_after"),
    ):
        op.add_column(table, sa.Column(name, sa.Integer, nullable=False, server_default="0"))
    _explain_failed_runs()


def _add(table: str, **types: Any) -> None:
    for name, kind in types.items():
        op.add_column(table, sa.Column(name, kind))


def _explain_failed_runs() -> None:
    names = ("study_id", "id", "state", "error", "cause", "exit_status")
    runs = sa.table("evaluations", *map(sa.column, names))
    connection = op.get_bind()
    for run in connection.execute(sa.select(runs).where(runs.c.state == "failed")).all():
        error = run.error or ""
        cause = next((c for c, words in _CAUSES.items() if re.search(words, error)), "simulator")
        status = re.search(r"(?:ended with exit|exited with) status (\d+)", error)
        this = (runs.c.study_id == run.study_id) & (runs.c.id == run.id)
        values = {"cause": cause, "exit_status": int(status[1]) if status else None}
        connection.execute(sa.update(runs).where(this).values(values))
