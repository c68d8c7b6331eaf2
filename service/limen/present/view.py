"""A study's documents, wherever they are kept."""

from collections.abc import Mapping
from typing import Any, Protocol

from limen.results.answers import Outputs
from limen.results.documents import Evaluation, Round, StudyResult


class StudyView(Protocol):
    """One study in a store, in a copy or on a server. Each part is fetched when it is needed."""

    @property
    def result(self) -> StudyResult: ...

    @property
    def definition(self) -> dict[str, Any]: ...

    @property
    def rounds(self) -> list[Round]: ...

    @property
    def evaluations(self) -> list[Evaluation]:
        """Of an array, each has only the summary."""
        ...

    def outputs(self, evaluation: int) -> Outputs | None:
        """All of one run's, with its arrays whole."""
        ...

    def ask(self, question: str, /, **arguments: Any) -> Any:
        """The answer to the question of this name in `limen.questions`."""
        ...

    def report(self) -> str:
        """The report, as HTML."""
        ...


def with_unit(name: str, definition: Mapping[str, Any]) -> str:
    """The name of an input or one of its values, a design variable or an output, with its unit."""
    stated = definition.get("inputs", {}) | definition.get("design_variables", {})
    fields = stated.get(name.partition("[")[0])
    unit = fields.get("unit") if isinstance(fields, Mapping) else None
    unit = unit or definition.get("units", {}).get(name)
    return f"{name} [{unit}]" if unit else name
