"""All that is stored about a study, from which its planner is rebuilt."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import sqlalchemy as sa

from limen.results.answers import StopReason
from limen.store import queries
from limen.store.database import Database
from limen.store.errors import UnknownStudyError
from limen.store.meaning import StoredRun, is_informative, told
from limen.store.tables import WITHOUT_INPUTS, evaluations, rounds
from limen.study import Study

if TYPE_CHECKING:
    from limen.planner.planner import Planner


@dataclass(frozen=True)
class History:
    """`told` are the design's runs that a round has used, in its order; `untold` are the rest.

    `verification` has the batches that were not cancelled: the runs that finished first are no
    fair sample.
    """

    document: dict[str, Any]
    planner_state: dict[str, Any] | None
    rounds: int
    told: list[StoredRun]
    untold: list[StoredRun]
    verification: list[StoredRun]
    retold: bool
    """Whether some untold runs were told before, with a result that they no longer have."""
    last_id: int
    seconds: float
    stop_reason: StopReason | None
    corrected: bool = False
    """Whether a run that the state was made from has been corrected since."""

    @property
    def runs(self) -> list[StoredRun]:
        return self.told + self.untold + self.verification

    def planner(self, study: Study) -> "Planner":
        # A driver reads histories, and loads no planner.
        from limen.planner.planner import Planner

        # A state is of no use once the runs that it was fitted to are all to be told again.
        sound = sum(map(is_informative, self.told)) > 1 or not self.retold
        state = self.planner_state if sound else None
        if state and self.corrected and not state.get("values"):
            # A state of release 0.2.0 has no digest by which a planner would notice other results.
            state = state | {"values": "corrected"}
        return Planner.restore(
            study,
            told=[(run.inputs, told(run)) for run in self.told],
            pending=[run.inputs for run in self.untold],
            state=state,
        )


def load_history(
    database: Database, study_id: str, up_to_round: int | None = None, *, inputs: bool = True
) -> History:
    """Read a study's history.

    Args:
        up_to_round: Give it as that round saw it. A run that has changed since is still told.
        inputs: Whether the design's runs come with their inputs and arrays. A verification's
            never do.
    """
    document = queries.definition(database, study_id)
    with database.reading() as connection:
        study = queries.study_row(connection, study_id)
        last = study.rounds if up_to_round is None else up_to_round
        told_in, state = _rounds(connection, study_id, last)
        wanted = evaluations.c.purpose == "design" if inputs else sa.false()
        point = sa.case((wanted, evaluations.c.inputs)).label("point")
        arrays = sa.case((wanted, evaluations.c.array_values)).label("array_values")
        query = sa.select(*WITHOUT_INPUTS, point, arrays).where(evaluations.c.study_id == study_id)
        rows = connection.execute(query.order_by(evaluations.c.id)).all()
    spoiled = {row.batch for row in rows if row.state == "cancelled" and row.batch is not None}
    runs = {
        row.id: StoredRun(**row._mapping, inputs=row.point or {})
        for row in rows
        if row.batch not in spoiled
    }
    changed = {row.id for row in rows if 0 < told_in.get(row.id, 0) <= row.told_after}
    retold = changed if up_to_round is None else set()
    used = [runs.pop(number) for number in told_in if number not in retold]
    used = [run for run in used if run.state != "cancelled"]
    rest = [run for run in runs.values() if run.state != "cancelled"]
    return History(
        document=document,
        planner_state=state,
        rounds=last,
        told=used,
        untold=[run for run in rest if run.purpose == "design"],
        verification=[run for run in rest if run.purpose == "verification"],
        retold=any(run.id in retold for run in rest),
        last_id=rows[-1].id if rows else 0,
        seconds=study.seconds,
        stop_reason=study.stop_reason,
        corrected=any(
            row.corrections and row.told_after >= last for row in rows if row.id in changed
        ),
    )


def runs_with_ids(database: Database, study_id: str, ids: Sequence[int]) -> list[StoredRun]:
    """These runs, in the order of their ids."""
    query = sa.select(evaluations).where(
        evaluations.c.study_id == study_id, evaluations.c.id.in_(ids)
    )
    with database.reading() as connection:
        rows = connection.execute(query.order_by(evaluations.c.id))
        runs = [StoredRun(**row._mapping) for row in rows]
    if len(runs) < len(ids):
        raise UnknownStudyError(study_id)
    return runs


def _rounds(
    connection: sa.Connection, study_id: str, last: int
) -> tuple[dict[int, int], dict[str, Any] | None]:
    """The last round that used each run, in the order of use, and the planner's state."""
    mine = rounds.c.study_id == study_id
    query = sa.select(rounds.c.round, rounds.c.evaluation_ids).where(mine, rounds.c.round <= last)
    told_in: dict[int, int] = {}
    for round_, numbers in connection.execute(query.order_by(rounds.c.round)):
        for number in numbers:
            told_in.pop(number, None)
            told_in[number] = round_
    state = sa.select(rounds.c.planner_state).where(mine, rounds.c.round == last)
    return told_in, connection.scalar(state)
