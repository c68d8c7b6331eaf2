"""All that is stored about a study, from which its planner is rebuilt."""

from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from limen.planner.planner import Planner
from limen.results.answers import StopReason
from limen.results.documents import Evaluation
from limen.store import queries
from limen.store.database import Database
from limen.store.tables import evaluations, rounds
from limen.study import Study


@dataclass(frozen=True)
class History:
    """`told` are the design's runs that a round has used, in its order; `untold` are the rest.

    `verification` has the batches that were not cancelled: the runs that finished first are no
    fair sample.
    """

    document: dict[str, Any]
    planner_state: dict[str, Any] | None
    rounds: int
    told: list[Evaluation]
    untold: list[Evaluation]
    verification: list[Evaluation]
    last_id: int
    seconds: float
    stop_reason: StopReason | None

    def planner(self, study: Study) -> Planner:
        return Planner.restore(
            study,
            told=[(run.inputs, run.outputs) for run in self.told],
            pending=[run.inputs for run in self.untold],
            state=self.planner_state,
        )


def load_history(database: Database, study_id: str, up_to_round: int | None = None) -> History:
    document = queries.definition(database, study_id)
    with database.reading() as connection:
        study = queries.study_row(connection, study_id)
        last = study.rounds if up_to_round is None else up_to_round
        told_ids, state = _rounds(connection, study_id, last)
        query = sa.select(evaluations).where(evaluations.c.study_id == study_id)
        rows = connection.execute(query.order_by(evaluations.c.id)).all()
    spoiled = {row.batch for row in rows if row.state == "cancelled" and row.batch is not None}
    runs = {row.id: Evaluation(**row._mapping) for row in rows if row.batch not in spoiled}
    told = [runs.pop(number) for number in told_ids]
    rest = [run for run in runs.values() if run.state != "cancelled"]
    return History(
        document=document,
        planner_state=state,
        rounds=last,
        told=told,
        untold=[run for run in rest if run.purpose == "design"],
        verification=[run for run in rest if run.purpose == "verification"],
        last_id=rows[-1].id if rows else 0,
        seconds=study.seconds,
        stop_reason=study.stop_reason,
    )


def _rounds(
    connection: sa.Connection, study_id: str, last: int
) -> tuple[list[int], dict[str, Any] | None]:
    mine = rounds.c.study_id == study_id
    ids = sa.select(rounds.c.evaluation_ids).where(mine, rounds.c.round <= last)
    told = [n for numbers in connection.scalars(ids.order_by(rounds.c.round)) for n in numbers]
    state = sa.select(rounds.c.planner_state).where(mine, rounds.c.round == last)
    return told, connection.scalar(state)
