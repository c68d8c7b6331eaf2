"""Which stored studies are of the same simulator, files and constants as a new one."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product
from typing import Any

import sqlalchemy as sa

from limen.present.fidelities import as_a_level
from limen.results.reuse import ReusedRuns
from limen.store.tables import definitions, studies
from limen.study import StudyError
from limen_simulators.bundle import Bundle
from limen_syntax.names import FULL, listing

_BUNDLE = definitions.c.bundle

WrittenFiles = Callable[[str], Collection[str]]
"""For a study's id, those of the files that its function names which the function writes."""


@dataclass(frozen=True)
class Model:
    """What decides a run's outputs, besides the inputs that vary."""

    arguments: frozenset[str]
    constants: Mapping[str, float]
    simulator: Callable[[], Bundle]

    def difference(self, new: "Model", written: Collection[str]) -> str | None:
        """Why this model's runs are not those of the `new` one, if they are not."""
        if other := sorted(self.arguments ^ new.arguments):
            return f"has other inputs: only one of the two has {listing(other)}"
        mine, its = self.simulator(), new.simulator()
        if mine.digest != its.digest:
            return "is of another simulator, or of other files or settings of it"
        then, now = (each.notes.get("named_files", {}) for each in (mine, its))
        if edited := [n for n in then if now.get(n) != then[n] and n not in written]:
            return f"read {listing(edited)}, which has changed since"
        # Runs that all have one value of an input would hide its effect.
        for name, value in self.constants.items():
            if new.constants.get(name) != value:
                return f"holds {name} at {value:g}, and this study does not"
        return None


class Source:
    """A stored study whose runs another may take."""

    def __init__(self, connection: sa.Connection, row: Any) -> None:
        self._connection, self.id, self.name = connection, row.id, row.name
        self.reused = [ReusedRuns(**each) for each in row.reused or ()]
        self.trusts_observations = all(w["code"] != "observations-set-aside" for w in row.warnings)
        self.levels: dict[str, str] = {}
        """For each of its levels that the new study has too, the name that it has there."""

    @cached_property
    def document(self) -> dict[str, Any]:
        return self._part(definitions.c.document)

    def models(self) -> dict[str, Model]:
        return _models(self.document, cache(lambda: Bundle.from_bytes(self._part(_BUNDLE))))

    def _part(self, column: sa.Column[Any]) -> Any:
        return self._connection.scalar(sa.select(column).where(definitions.c.study_id == self.id))


class Sources:
    """Finds them for one new study, given as its `document`."""

    def __init__(
        self,
        connection: sa.Connection,
        document: Mapping[str, Any],
        bundle: Bundle,
        written: WrittenFiles,
    ) -> None:
        self._connection, self._document, self._written = connection, document, written
        self._new = _models(document, lambda: bundle)

    def every(self) -> list[Source]:
        """Newest first."""
        has_runs = (studies.c.succeeded > 0) | studies.c.reused.is_not(None)
        return [each for each in self._where(has_runs) if each.levels]

    def named(self, ids: list[str]) -> list[Source]:
        """These, or StudyError if one is unknown or of another model."""
        found = {each.id: each for each in self._where(studies.c.id.in_(ids))}
        for wanted in ids:
            if (source := found.get(wanted)) is None:
                message = f"there is no study {wanted} in this store; `limen list` shows its ids"
                raise StudyError.about("reuse", message)
            if not source.levels:
                reason = source.models()[FULL].difference(self._new[FULL], self._written(wanted))
                if level := as_a_level(source.document, self._document):
                    reason = f"{reason}. If it is a cheaper model of the same thing, add {level}"
                raise StudyError.about("reuse", f"study {wanted} {reason}")
        return list(found.values())

    def find(self, study_id: str) -> Source | None:
        return next((each for each in self._where(studies.c.id == study_id) if each.levels), None)

    def _where(self, condition: sa.ColumnElement[bool]) -> Iterator[Source]:
        columns = studies.c.id, studies.c.name, studies.c.reused, studies.c.warnings
        query = sa.select(*columns).where(condition).order_by(studies.c.number.desc())
        for row in self._connection.execute(query).all():
            source, written = Source(self._connection, row), self._written(row.id)
            for (old, model), (new, wanted) in product(source.models().items(), self._new.items()):
                if old not in source.levels and not model.difference(wanted, written):
                    source.levels[old] = new
            yield source


def _models(document: Mapping[str, Any], bundle: Callable[[], Bundle]) -> dict[str, Model]:
    """Of each level, the full one first. The bundle is read only if it must be compared."""
    inputs = document["inputs"]
    arguments = frozenset([*inputs, *document.get("design_variables", ())])
    constants = {name: x for name, x in inputs.items() if isinstance(x, int | float)}

    def model(level: str, own: Mapping[str, Any]) -> Model:
        return Model(arguments, constants | own.get("inputs", {}), lambda: bundle().of(level))

    levels = {FULL: {}, **document.get("fidelities", {})}
    return {level: model(level, own) for level, own in levels.items()}
