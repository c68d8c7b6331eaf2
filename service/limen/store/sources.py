"""Which stored studies are of the same simulator, files and constants as a new one."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sqlalchemy as sa

from limen.results.reuse import ReusedRuns
from limen.store.tables import definitions, studies
from limen.study import Study, StudyError
from limen_simulators.bundle import Bundle
from limen_syntax.names import listing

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

    def __init__(self, connection: sa.Connection, row: sa.Row[Any]) -> None:
        self._connection, self.id, self.name = connection, row.id, row.name
        self.reused = [ReusedRuns(**each) for each in row.reused or ()]
        self.trusts_observations = all(w["code"] != "observations-set-aside" for w in row.warnings)

    @cached_property
    def document(self) -> dict[str, Any]:
        return self._part(definitions.c.document)

    def model(self) -> Model:
        return model_of(self.document, lambda: Bundle.from_bytes(self._part(definitions.c.bundle)))

    def _part(self, column: sa.Column[Any]) -> Any:
        return self._connection.scalar(sa.select(column).where(definitions.c.study_id == self.id))


class Sources:
    """Finds them for one new study."""

    def __init__(
        self, connection: sa.Connection, study: Study, bundle: Bundle, written: WrittenFiles
    ) -> None:
        self._connection, self._written = connection, written
        self._new = model_of(
            study.model_dump(mode="json", exclude={"observations"}), lambda: bundle
        )

    def every(self) -> list[Source]:
        """Newest first."""
        has_runs = (studies.c.succeeded > 0) | studies.c.reused.is_not(None)
        return [each for each in self._where(has_runs) if not self._difference(each)]

    def named(self, ids: list[str]) -> list[Source]:
        """These, or StudyError if one is unknown or of another model."""
        found = {each.id: each for each in self._where(studies.c.id.in_(ids))}
        for wanted in ids:
            if wanted not in found:
                message = f"there is no study {wanted} in this store; `limen list` shows its ids"
                raise StudyError.about("reuse", message)
            if reason := self._difference(found[wanted]):
                raise StudyError.about("reuse", f"study {wanted} {reason}")
        return list(found.values())

    def find(self, study_id: str) -> Source | None:
        found = self._where(studies.c.id == study_id)
        return next((each for each in found if not self._difference(each)), None)

    def _difference(self, source: Source) -> str | None:
        return source.model().difference(self._new, self._written(source.id))

    def _where(self, condition: sa.ColumnElement[bool]) -> list[Source]:
        columns = studies.c.id, studies.c.name, studies.c.reused, studies.c.warnings
        query = sa.select(*columns).where(condition).order_by(studies.c.number.desc())
        return [Source(self._connection, row) for row in self._connection.execute(query).all()]


def model_of(document: Mapping[str, Any], bundle: Callable[[], Bundle]) -> Model:
    inputs = document["inputs"]
    constants = {name: x for name, x in inputs.items() if isinstance(x, int | float)}
    return Model(frozenset([*inputs, *document.get("design_variables", ())]), constants, bundle)
