"""The tables of the first release."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    _create_studies()
    _create_evaluations()
    _create_part_of_study("definitions", [], *_required(document=sa.JSON, bundle=sa.LargeBinary))
    _create_part_of_study(
        "rounds",
        ["round"],
        *_required(round=sa.Integer, evaluations=sa.Integer, evaluation_ids=sa.JSON),
        *_optional(estimate=sa.JSON),
        *_required(started_at=_TIME, finished_at=_TIME),
        *_required(simulation_seconds=sa.Double, inference_seconds=sa.Double),
        *_required(planner_state=sa.JSON),
    )
    op.create_table(
        "coordinators",
        *_required(id=sa.Text, heartbeat=sa.BigInteger),
        sa.PrimaryKeyConstraint("id", name="pk_coordinators"),
    )


def _create_studies() -> None:
    op.create_table(
        "studies",
        *_required(number=sa.Integer, id=sa.Text, request_digest=sa.Text, name=sa.Text),
        *_required(seed=sa.BigInteger, max_evaluations=sa.Integer),
        *_required(state=sa.Text, warnings=sa.JSON),
        *_optional(idempotency_key=sa.Text, stop_reason=sa.Text, error=sa.Text, owner=sa.Text),
        *_optional(estimate=sa.JSON, obstacle=sa.JSON, verification=sa.JSON),
        *_required(rounds=sa.Integer, succeeded=sa.Integer, failed=sa.Integer, running=sa.Integer),
        *_required(verification_requested=sa.Integer, verification_finished=sa.Integer),
        *_required(seconds=sa.Double, revision=sa.BigInteger, generation=sa.Integer),
        *_required(created_at=_TIME, updated_at=_TIME),
        sa.PrimaryKeyConstraint("number", name="pk_studies"),
        sa.UniqueConstraint("id", name="uq_studies_id"),
        sa.UniqueConstraint("idempotency_key", name="uq_studies_idempotency_key"),
    )
    op.create_index("ix_studies_state", "studies", ["state"])


def _create_evaluations() -> None:
    _create_part_of_study(
        "evaluations",
        ["id"],
        *_required(id=sa.Integer, revision=sa.BigInteger, purpose=sa.Text, state=sa.Text),
        *_optional(round=sa.Integer, batch=sa.Integer, weight=sa.Double),
        *_required(inputs=sa.JSON, attempts=sa.Integer),
        *_optional(outputs=sa.JSON, margin=sa.Double, error=sa.Text, folder=sa.Text),
        *_optional(node=sa.Text, worker=sa.Text, started_at=_TIME, finished_at=_TIME),
        *_required(log=sa.Text),
    )
    for columns in (["study_id", "revision"], ["study_id", "purpose", "state"]):
        op.create_index("_".join(["ix_evaluations", *columns]), "evaluations", columns)


def _create_part_of_study(table: str, key: list[str], *columns: sa.Column[Any]) -> None:
    op.create_table(
        table,
        *_required(study_id=sa.Text),
        *columns,
        sa.PrimaryKeyConstraint("study_id", *key, name=f"pk_{table}"),
        sa.ForeignKeyConstraint(
            ["study_id"], ["studies.id"], name=f"fk_{table}_study_id", ondelete="CASCADE"
        ),
    )


def _required(**types: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name, kind in types.items()]


def _optional(**types: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name, kind in types.items()]
