"""Users, events, corrections, priorities, imported studies, notices, arrays, reuse and levels."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.add_column(
        "studies", sa.Column("priority", sa.Text, nullable=False, server_default="normal")
    )
    op.add_column("studies", sa.Column("created_by", sa.Text))
    op.add_column("studies", sa.Column("responsible", sa.Text))
    op.add_column("studies", _flag("imported_code"))
    op.add_column("studies", sa.Column("reused", sa.JSON))
    op.add_column("studies", sa.Column("by_fidelity", sa.JSON))
    op.add_column("evaluations", sa.Column("fidelity", sa.Text))
    op.add_column("evaluations", sa.Column("corrections", sa.JSON))
    op.add_column("rounds", sa.Column("limit_states", sa.JSON))
    op.add_column("evaluations", sa.Column("lease", sa.Integer))
    op.add_column("evaluations", sa.Column("arrays", sa.JSON))
    op.add_column("evaluations", sa.Column("array_values", sa.JSON))
    op.drop_index("ix_evaluations_study_id_purpose_state", "evaluations")
    op.create_index(
        "ix_evaluations_study_id_purpose_state_means_fidelity",
        "evaluations",
        ["study_id", "purpose", "state", "means", "fidelity"],
    )
    op.create_table(
        "users",
        sa.Column("name", sa.Text),
        sa.Column("role", sa.Text, nullable=False),
        sa.Column("token_hash", sa.Text),
        sa.Column("created_at", _TIME, nullable=False),
        sa.PrimaryKeyConstraint("name", name="pk_users"),
        sa.UniqueConstraint("token_hash", name="uq_users_token_hash"),
    )
    op.create_table(
        "events",
        sa.Column("number", sa.Integer),
        sa.Column("study_id", sa.Text),
        sa.Column("study", sa.Text),
        sa.Column("at", _TIME, nullable=False),
        sa.Column("user", sa.Text),
        sa.Column("action", sa.Text, nullable=False),
        sa.Column("detail", sa.Text, nullable=False),
        _flag("imported"),
        sa.PrimaryKeyConstraint("number", name="pk_events"),
        sa.ForeignKeyConstraint(
            ["study_id"], ["studies.id"], name="fk_events_study_id", ondelete="SET NULL"
        ),
    )
    op.create_index("ix_events_study_id", "events", ["study_id"])
    op.create_table(
        "notices",
        sa.Column("id", sa.Text),
        sa.Column("owner", sa.Text, nullable=False),
        sa.Column("at", _TIME, nullable=False),
        sa.Column("body", sa.JSON, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_notices"),
    )


def _flag(name: str) -> sa.Column[bool]:
    return sa.Column(name, sa.Boolean, nullable=False, server_default=sa.false())
