"""Changing a stored study's settings, and bringing its finished runs into line with them."""

import math
from collections.abc import Mapping
from typing import Any

import sqlalchemy as sa
from pydantic import ValidationError

from limen.store.change import Change
from limen.store.meaning import Reader, StoredRun, told
from limen.store.tables import definitions, evaluations
from limen.study import Study, StudyError
from limen.study.fit import check_seeds
from limen.study.levels import about_level, own_simulators
from limen_simulators.bundle import Bundle
from limen_syntax.names import FULL

_MERGED = ("stop", "execution")
UNSTATED = "unknown"
"""As a new `scatter`, this takes the study's statement back."""


def revise(change: Change, changes: Mapping[str, Any]) -> None:
    """The given fields of `stop` and `execution` replace the study's; any other part, whole."""
    mine = definitions.c.study_id == change.study.id
    before = change.definition()
    document = before | {
        part: before[part] | value if part in _MERGED else value for part, value in changes.items()
    }
    stop = changes.get("stop", {})
    if "tolerance" in stop and "on_verdict" not in stop:
        document["stop"].pop("on_verdict", None)
    if changes.get("scatter") == UNSTATED:
        del document["scatter"]
    try:
        study = Study.model_validate(document)
    except ValidationError as error:
        raise StudyError.from_validation(error) from None
    if before.get("scatter") != study.scatter:
        _check_seeds(change, study)
        change.call_for_round()
    if "given" in changes and before.get("given", []) != document["given"]:
        change.call_for_round()
    budget, chosen = study.stop.max_evaluations, math.ceil(_worth_chosen(change, study))
    # A cost that was measured late may have taken the study past the budget that it has.
    if budget < min(chosen, change.study.max_evaluations):
        measure = "worth in full runs of the" if study.fidelities else "number of"
        message = f"must be at least {chosen}, the {measure} points already chosen"
        raise StudyError.about("stop.max_evaluations", message)
    change.connection.execute(sa.update(definitions).where(mine).values(document=document))
    change.set(max_evaluations=budget, priority=study.execution.priority)
    if changes.keys() & {"no_value", "outcomes"}:
        _reread(change, study, before.get("no_value", "unknown") != study.no_value)


def reopen_runs_without_value(change: Change) -> int:
    """Have the points run again that lie on no known side. Gives how many there are."""
    runs = [run for run in _finished(change) if run.state == "failed" and run.means is None]
    for run in runs:
        change.replace_evaluation(run.again())
    return len(runs)


def _check_seeds(change: Change, study: Study) -> None:
    query = sa.select(definitions.c.bundle).where(definitions.c.study_id == change.study.id)
    for level, spec in own_simulators(study).items():
        if not study.has_run_seeds and spec.kind == "registered":
            bundle = Bundle.from_bytes(change.connection.execute(query).scalar_one())
            with about_level(level):
                check_seeds(study.at_fidelity(level), bundle.of(level))


def _reread(change: Change, study: Study, refit: bool) -> None:
    reader, runs = Reader(study), _finished(change)
    for run in runs:
        new = reader.reread(run)
        if new.state == "pending":
            change.replace_evaluation(run.again())
        elif (new.means, told(new)) != (run.means, told(run)):
            change.replace_evaluation(new)
    # Observations follow `no_value` too, and only a new round brings a new estimate.
    if refit:
        change.call_for_round()


def _finished(change: Change) -> list[StoredRun]:
    query = sa.select(evaluations).where(
        evaluations.c.study_id == change.study.id, evaluations.c.state.in_(("succeeded", "failed"))
    )
    rows = change.connection.execute(query.order_by(evaluations.c.id))
    return [StoredRun(**row._mapping) for row in rows]


def _worth_chosen(change: Change, study: Study) -> float:
    """In full runs. A level whose cost is not yet known counts for nothing."""
    measured = (change.study.findings or {}).get("fidelities") or {}
    costs = {name: each["cost"] for name, each in measured.items()}
    costs |= {name: each.cost for name, each in study.fidelities.items() if each.cost is not None}
    costs |= {None: 1, FULL: 1}
    query = sa.select(evaluations.c.fidelity, sa.func.count()).where(
        evaluations.c.study_id == change.study.id,
        evaluations.c.purpose == "design",
        evaluations.c.state != "cancelled",
    )
    counts = change.connection.execute(query.group_by(evaluations.c.fidelity))
    return round(sum(count * (costs.get(level) or 0) for level, count in counts), 6)
