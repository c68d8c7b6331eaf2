"""Copying stored runs into a new study, as its observations."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sqlalchemy as sa
from scipy.spatial import KDTree

from limen.files.limits import MAX_OBSERVATIONS
from limen.problem.levels import MOST_LEVEL_RUNS
from limen.results.answers import Point
from limen.results.reuse import ReusedRuns
from limen.store.database import Database
from limen.store.meaning import Reader, StoredRun, Told, told
from limen.store.sources import Source, Sources, WrittenFiles
from limen.store.tables import WITHOUT_INPUTS, evaluations
from limen.study import Study, StudyError
from limen.study.limits import MAX_FITTED_RESULTS
from limen.study.observations import stored_cell
from limen.study.study import run_reader
from limen_simulators.bundle import Bundle
from limen_syntax.arrays import size_of
from limen_syntax.names import FIDELITY, FULL, RUN_SEED

# Of all rows together. They are part of the study's document, which an archive must hold.
MAX_REUSED_VALUES = 2_000_000
# In standard deviations. A run that tested another lies nearer to it than this.
_SAME_POINT = 1e-5

Row = dict[str, Any]


@dataclass(frozen=True)
class _Offer:
    """A run of a study: as it is stored there, or as a row of a study that has taken it."""

    study: str
    name: str
    id: int
    point: Point
    """With no `fidelity`."""
    level: str
    """Of the new study."""
    stored: StoredRun | None = None
    copy: Told = "unknown"
    is_same_failure: bool = False
    """Whether a person who said that it fails meant what the new study means."""

    @property
    def rank(self) -> tuple[bool, ...]:
        """The lowest is taken of those at one point, and first where there are too many."""
        if (run := self.stored) is None:
            return self.level != FULL, True, not isinstance(self.copy, Mapping), False
        return (
            self.level != FULL,
            not run.corrections,
            run.state != "succeeded",
            run.purpose != "design",
        )


def with_reused_runs(
    database: Database, study: Study, bundle: bytes, written: WrittenFiles
) -> tuple[Study, list[ReusedRuns]]:
    """The study with those runs as its last observations and no `reuse`, and their origins."""
    with database.snapshot() as connection:
        taking = _Taking(connection, study)
        sources = Sources(connection, taking.document, Bundle.from_bytes(bundle), written)
        chosen = sources.every() if study.reuse == "all" else sources.named(study.reuse or [])
        taking.take(taking.offers(chosen, sources))
    rows = [row for each in taking.rows.values() for _, row in sorted(each.items())]
    reused = [
        ReusedRuns(
            study=origin[0],
            name=origin[1],
            runs=sorted(each),
            by_fidelity=taking.cheap[origin],
            left_out=taking.left_out[origin],
        )
        for origin, each in taking.rows.items()
    ]
    observations = [*(study.observations or ()), *rows] or None
    return study.model_copy(update={"observations": observations, "reuse": None}), reused


class _Taking:
    """Reads other studies' runs as the new `study` would have read them."""

    def __init__(self, connection: sa.Connection, study: Study) -> None:
        self._connection, self._study, self._space = connection, study, study.input_space()
        self._rules, self._table = Reader(study), run_reader(study)
        self._needed = study.needed_names().union(study.cost_outputs()) - study.arguments.keys()
        self._given, self._levels = [*study.arguments, RUN_SEED], [FULL, *study.fidelities]
        self.document = study.model_dump(mode="json", exclude={"observations"})
        self.rows: dict[tuple[str, str], dict[int, Row]] = defaultdict(dict)
        self.cheap: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
        self.left_out: Counter[tuple[str, str]] = Counter()

    def offers(self, chosen: Sequence[Source], sources: Sources) -> list[_Offer]:
        """Their own runs, and those that they have taken. Of these, the original counts."""
        found = [offer for source in chosen for offer in self._own(source)]
        whole = {source.id for source in chosen}
        for source in (each for each in chosen if each.trusts_observations):
            for origin, rows in _copies(source):
                if origin.study in whole:
                    continue
                if original := sources.find(origin.study):
                    found += self._own(original, set(origin.runs))
                else:
                    found += self._copied(source, origin, rows)
        return sorted(found, key=lambda offer: offer.rank)

    def take(self, offers: list[_Offer]) -> None:
        own = [point for point, _ in self._study.observed_runs()]
        comparisons = max(len(self._study.failure_criterion().limit_states), 1)
        room = min(MAX_OBSERVATIONS, MAX_FITTED_RESULTS // comparisons) - len(own)
        values, counts = MAX_REUSED_VALUES, Counter[str]()
        for offer in self._distinct(own, offers):
            if offer.stored and offer.stored.state == "cancelled":
                continue
            taken = self.rows[origin := (offer.study, offer.name)]
            is_full = offer.level == FULL
            has_room = (
                room > 0 and values > 0 and (is_full or counts[offer.level] < MOST_LEVEL_RUNS)
            )
            row = self._row(offer) if has_room else None
            if row is None or (values := values - sum(map(_size, row.values()))) < 0:
                self.left_out[origin] += 1
            else:
                taken[offer.id], room = row, room - 1
                counts[offer.level] += 1
                self.cheap[origin].update([] if is_full else [offer.level])

    def _own(self, source: Source, ids: Collection[int] | None = None) -> Iterator[_Offer]:
        query = sa.select(*WITHOUT_INPUTS, evaluations.c.inputs).where(
            evaluations.c.study_id == source.id
        )
        rows = self._connection.execute(query.order_by(evaluations.c.id))
        runs = [StoredRun(**row._mapping) for row in rows]
        # A solver that never worked says nothing about its points.
        working = {run.level for run in runs if run.state == "succeeded"} & source.levels.keys()
        is_same = self._has_same(source, "failure", "limit_states")
        for run in (each for each in runs if each.level in working):
            is_excluded = run.state == "cancelled" and run.corrections
            if (run.state in ("succeeded", "failed") or is_excluded) and (not ids or run.id in ids):
                place = self._point(run.inputs), source.levels[run.level]
                yield _Offer(source.id, source.name, run.id, *place, run, None, is_same)

    def _copied(self, source: Source, origin: ReusedRuns, rows: list[Row]) -> Iterator[_Offer]:
        """A copy does not say how its run ended, so other rules cannot read one with no value."""
        is_same = self._has_same(source, "failure", "limit_states", "outcomes")
        has_levels = bool(source.document.get("fidelities"))
        for number, row in zip(origin.runs, rows, strict=True):
            point = self._point(row)
            rest = {name: x for name, x in row.items() if name not in point}
            if not (level := source.levels.get(rest.pop(FIDELITY, FULL) if has_levels else FULL)):
                continue
            result: Any = next((x for x in rest.values() if isinstance(x, str)), rest or None)
            result = result if is_same or isinstance(result, dict) else "unknown"
            yield _Offer(origin.study, origin.name, number, point, level, copy=result)

    def _point(self, values: Mapping[str, Any]) -> Point:
        return {name: values[name] for name in self._given if name in values}

    def _has_same(self, source: Source, *parts: str) -> bool:
        return all(
            (source.document.get(p) or None) == (self.document.get(p) or None) for p in parts
        )

    def _distinct(self, own: list[Point], offers: list[_Offer]) -> Iterator[_Offer]:
        """The first at each point where the study has no observation of its own."""
        has_levels = bool(self._study.fidelities)
        places = [self._place(x, str(x.get(FIDELITY, FULL)) if has_levels else FULL) for x in own]
        places += [self._place(offer.point, offer.level) for offer in offers]
        known = [index for index, place in enumerate(places) if place]
        repeats = set()
        if known:
            tree = KDTree([places[index] for index in known])
            repeats = {known[max(pair)] for pair in tree.query_pairs(_SAME_POINT, p=np.inf)}
        return (offer for index, offer in enumerate(offers, len(own)) if index not in repeats)

    def _place(self, point: Point, level: str) -> list[float] | None:
        """None for a point that the study's inputs cannot take."""
        try:
            place = np.array(self._space.row(point)) / self._space.spreads
        except (ValueError, KeyError):
            return None
        changed = self._study.fidelities[level].inputs if level != FULL else {}
        is_held = all(
            isinstance(x := point.get(name), int | float) and math.isclose(x, constant)
            for name, constant in {**self._space.constants, **changed}.items()
        )
        apart = point.get(RUN_SEED, -1), self._levels.index(level)
        return [*place, *apart] if is_held and np.isfinite(place).all() else None

    def _row(self, offer: _Offer) -> Row | None:
        """Its observation, unless it says nothing here."""
        result = self._result(offer) if self._place(offer.point, offer.level) else "unknown"
        level = {} if offer.level == FULL else {FIDELITY: offer.level}
        if result == "unknown" or (isinstance(result, Mapping) and self._needed - result.keys()):
            return None
        try:
            cells = self._table.as_row((offer.point, result)) | level
            row = {name: stored_cell(value) for name, value in cells.items()}
            self._table.from_rows([row])
        except (StudyError, ValueError):
            return None
        return row

    def _result(self, offer: _Offer) -> Told:
        if (run := offer.stored) is None:
            return offer.copy
        if (run.evidence or {}).get("verdict") in ("failure", "safe") and not offer.is_same_failure:
            return "unknown"
        if run.arrays:
            its = (evaluations.c.study_id == offer.study) & (evaluations.c.id == run.id)
            arrays = self._connection.scalar(sa.select(evaluations.c.array_values).where(its))
            run = run.changed(outputs=(run.outputs or {}) | arrays)
        run = self._rules.reread(run)
        return "unknown" if run.state == "pending" else told(run)


def _copies(source: Source) -> Iterator[tuple[ReusedRuns, list[Row]]]:
    """The observations that a study has taken from each other one."""
    if source.reused:
        rows = source.document["observations"] or []
        first = len(rows) - sum(len(each.runs) for each in source.reused)
        for origin in (each for each in source.reused if each.runs and first >= 0):
            yield origin, rows[first : (first := first + len(origin.runs))]


def _size(cell: Any) -> int:
    return size_of(cell) if isinstance(cell, list | dict) else 1
