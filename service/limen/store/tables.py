"""The tables. A change here needs a migration in migrations/versions."""

from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Column


class Text(sa.TypeDecorator[str]):
    """Text from anywhere. PostgreSQL refuses NUL, and UTF-8 has no lone surrogates."""

    impl = sa.Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: sa.Dialect) -> str | None:
        return value and value.replace("\0", "\ufffd").encode(errors="replace").decode()


class Time(sa.TypeDecorator[datetime]):
    """A time in UTC. SQLite keeps no zone, and PostgreSQL answers in the session's."""

    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def process_result_value(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        if value is None:
            return None
        return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)


# Not JSONB, which would reorder a study's inputs and so change its seeded result.
Json = sa.JSON(none_as_null=True)

metadata = sa.MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)


def _study_key() -> Column[Any]:
    return Column(
        "study_id", Text, sa.ForeignKey("studies.id", ondelete="CASCADE"), primary_key=True
    )


studies = sa.Table(
    "studies",
    metadata,
    Column("number", sa.Integer, primary_key=True),
    Column("id", Text, nullable=False, unique=True),
    Column("idempotency_key", Text, unique=True),
    Column("request_digest", Text, nullable=False),
    Column("name", Text, nullable=False),
    Column("seed", sa.BigInteger, nullable=False),
    Column("max_evaluations", sa.Integer, nullable=False),
    Column("state", Text, nullable=False, index=True),
    # Set when the design is over. A study that is active with a stop reason is being verified.
    Column("stop_reason", Text),
    Column("error", Text),
    Column("estimate", Json),
    Column("warnings", Json, nullable=False),
    # The other fields of the result that come from the planner, by name.
    Column("findings", Json),
    # The name of its simulator, if others make its runs.
    Column("external", Text),
    # Warnings of why its runs cannot start at present. Release 0.1.0 stored one, and not a list.
    Column("obstacle", Json),
    Column("verification", Json),
    Column("rounds", sa.Integer, nullable=False, default=0),
    Column("succeeded", sa.Integer, nullable=False, default=0),
    Column("failed", sa.Integer, nullable=False, default=0),
    Column("meant_failure", sa.Integer, nullable=False, server_default="0"),
    Column("meant_safe", sa.Integer, nullable=False, server_default="0"),
    Column("running", sa.Integer, nullable=False, default=0),
    # The finished runs of each level, in a study with fidelities.
    Column("by_fidelity", Json),
    Column("verification_requested", sa.Integer, nullable=False, default=0),
    Column("verification_finished", sa.Integer, nullable=False, default=0),
    # Time spent running, for stop.max_seconds.
    Column("seconds", sa.Double, nullable=False, default=0.0),
    # Grows with every change. It is raised under the row's lock, so changes commit in its order.
    Column("revision", sa.BigInteger, nullable=False, default=1),
    # Grows with every user's command, and voids what the driver planned before it.
    Column("generation", sa.Integer, nullable=False, default=0),
    # The coordinator that may drive it. Another may take over once that has no row.
    Column("owner", Text),
    Column("priority", Text, nullable=False, server_default="normal"),
    Column("created_by", Text),
    # The user who may steer it: who submitted it, or imported it.
    Column("responsible", Text),
    # Its simulator's files came in an archive, and are never run.
    Column("imported_code", sa.Boolean, nullable=False, server_default=sa.false()),
    # Which runs of other studies its last observations are copies of.
    Column("reused", Json),
    Column("created_at", Time, nullable=False),
    Column("updated_at", Time, nullable=False),
)

# Large and rarely written, so kept apart from the row that every change rewrites.
definitions = sa.Table(
    "definitions",
    metadata,
    _study_key(),
    Column("document", Json, nullable=False),
    # The simulator and its files as they were at submission.
    Column("bundle", sa.LargeBinary, nullable=False),
)

evaluations = sa.Table(
    "evaluations",
    metadata,
    _study_key(),
    Column("id", sa.Integer, primary_key=True, autoincrement=False),
    # The study's revision at this row's last change: the pollers' cursor.
    Column("revision", sa.BigInteger, nullable=False),
    Column("purpose", Text, nullable=False),
    Column("round", sa.Integer),
    # Which request for a verification drew it, and its importance weight.
    Column("batch", sa.Integer),
    Column("weight", sa.Double),
    Column("state", Text, nullable=False),
    Column("fidelity", Text),
    Column("inputs", Json, nullable=False),
    # The outputs that are numbers, and a summary of each of the others.
    Column("outputs", Json),
    Column("arrays", Json),
    Column("margin", sa.Double),
    Column("margins", Json),
    Column("means", Text),
    Column("cause", Text),
    Column("exit_status", sa.Integer),
    Column("evidence", Json),
    Column("launch", sa.Integer, nullable=False, server_default="0"),
    # Only a later round than this has used the run's present result.
    Column("told_after", sa.Integer, nullable=False, server_default="0"),
    # When an external run that was claimed may be claimed again.
    Column("lease_until", Time),
    # Drawn anew at each claim, so that the holder of an earlier one can be told apart.
    Column("lease", sa.Integer),
    Column("corrections", Json),
    Column("queued_at", Time),
    Column("attempts", sa.Integer, nullable=False),
    Column("error", Text),
    Column("log", Text, nullable=False),
    Column("folder", Text),
    Column("node", Text),
    Column("worker", Text),
    Column("started_at", Time),
    Column("finished_at", Time),
    # Last, since SQLite reads through a row to reach a column.
    Column("array_values", Json),
    sa.Index(None, "study_id", "revision"),
    # Runs are counted at each change, which must not read their rows.
    sa.Index(None, "study_id", "purpose", "state", "means", "fidelity"),
)

WITHOUT_INPUTS = [c for c in evaluations.columns if c.name not in ("inputs", "array_values")]
"""And without arrays. With a large field or a large output, those are nearly all of a run."""

rounds = sa.Table(
    "rounds",
    metadata,
    _study_key(),
    Column("round", sa.Integer, primary_key=True, autoincrement=False),
    Column("evaluations", sa.Integer, nullable=False),
    Column("evaluation_ids", Json, nullable=False),
    Column("estimate", Json),
    Column("limit_states", Json),
    Column("started_at", Time, nullable=False),
    Column("finished_at", Time, nullable=False),
    Column("simulation_seconds", sa.Double, nullable=False),
    Column("inference_seconds", sa.Double, nullable=False),
    Column("planner_state", Json, nullable=False),
)

coordinators = sa.Table(
    "coordinators",
    metadata,
    Column("id", Text, primary_key=True),
    # A count and not a time, so that hosts need not agree on the clock.
    Column("heartbeat", sa.BigInteger, nullable=False),
)

users = sa.Table(
    "users",
    metadata,
    Column("name", Text, primary_key=True),
    Column("role", Text, nullable=False),
    # Null once the user is removed.
    Column("token_hash", Text, unique=True),
    Column("created_at", Time, nullable=False),
)

events = sa.Table(
    "events",
    metadata,
    Column("number", sa.Integer, primary_key=True),
    # Events outlive their study, and `study` then still has its id.
    Column("study_id", Text, sa.ForeignKey("studies.id", ondelete="SET NULL"), index=True),
    Column("study", Text),
    Column("at", Time, nullable=False),
    Column("user", Text),
    Column("action", Text, nullable=False),
    Column("detail", Text, nullable=False),
    # It came in an archive, so this store cannot vouch for it.
    Column("imported", sa.Boolean, nullable=False, server_default=sa.false()),
)

# What the operator's webhook has yet to take, and the coordinator that is to send it.
notices = sa.Table(
    "notices",
    metadata,
    Column("id", Text, primary_key=True),
    Column("owner", Text, nullable=False),
    Column("at", Time, nullable=False),
    Column("body", Json, nullable=False),
)
