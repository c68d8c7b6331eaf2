"""The points of an external study as a table to fill in, and that table read back."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import ValidationError

from limen.files.export import bookkeeping_column
from limen.files.sheets import uploaded_text
from limen.results.answers import Point
from limen.results.claims import Receipt
from limen.results.documents import Evaluation
from limen.store import queries
from limen.store.answers import Answer, record_answer
from limen.store.claims import external_study
from limen.store.database import Database
from limen.store.errors import ConflictError, UnknownEvaluationError
from limen.study import Study, StudyError
from limen.study.limits import MAX_EVALUATIONS
from limen_syntax.documents import MAX_PROBLEMS
from limen_syntax.names import listing
from limen_syntax.numerals import Numerals, is_missing
from limen_syntax.table import Row, find_columns, read_table

_OWN = ("id", "means", "error")
# Any other sign for a missing number may as well mean "not yet", and so is no answer.
_NO_VALUE = re.compile(r"[-+]?nan|error|failed|crash(ed)?|\*+", re.IGNORECASE)
_SIDES = ("failure", "safe")
_LEAST_DIGITS = 3


def points_csv(study: Study, runs: Iterable[Evaluation]) -> str:
    """A row for each run, with empty cells for its answer."""
    own, outputs = _columns(study)
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow([own["id"], *study.arguments, *outputs, own["means"], own["error"]])
    for run in runs:
        values = (_cell(run.inputs[name]) for name in study.arguments)
        writer.writerow([run.id, *values, *[""] * (len(outputs) + 2)])
    return buffer.getvalue()


def take_results(database: Database, study_id: str, content: bytes) -> Receipt:
    """Store the answer of each row that has one. A bad row keeps no other from being taken."""
    study = external_study(database, study_id)
    try:
        sheet = _Sheet(study, content)
    except ValueError as error:
        raise StudyError.about("", str(error)) from None
    receipt = Receipt()
    asked = {run.id: run.inputs for run in queries.all_evaluations(database, study_id)}
    for row in sheet.rows:
        try:
            if (answer := sheet.answer(row, asked)) is None:
                receipt.unanswered += 1
            elif record_answer(database, study_id, sheet.id_of(row), answer, _rounds_to)[1]:
                receipt.accepted += 1
            else:
                receipt.repeated += 1
        except (ValueError, StudyError, ConflictError, UnknownEvaluationError) as error:
            cause = (
                StudyError.from_validation(error) if isinstance(error, ValidationError) else error
            )
            receipt.problems.append(f"line {row.line}: {cause}")
    if (more := len(receipt.problems) - MAX_PROBLEMS) > 0:
        receipt.problems[MAX_PROBLEMS:] = [f"and {more:,} more rows"]
    return receipt


class _Sheet:
    def __init__(self, study: Study, content: bytes) -> None:
        own, outputs = _columns(study)
        wanted = [*own.values(), *study.arguments, *outputs]
        table = read_table(uploaded_text(content, wanted), wanted)
        found = find_columns(wanted, table.header)
        self._own = {field: found[title] for field, title in own.items() if title in found}
        self._outputs = {name: found[name] for name in outputs if name in found}
        self._inputs = {name: found[name] for name in study.arguments if name in found}
        lacking = [] if "id" in self._own else [own["id"]]
        if not (self._outputs or self._own.keys() - {"id"}) or 0 < len(self._outputs) < len(
            outputs
        ):
            lacking += [name for name in outputs if name not in found] or [own["means"]]
        if lacking:
            titles = listing(title[:60] for title in table.header if title)
            raise ValueError(f"found no column {listing(lacking)} among {titles}")
        # A row of units, a note or a total has no id, and is no run.
        self.rows = [row for row in table.rows if self._is_run(row)]
        if len(self.rows) > 2 * MAX_EVALUATIONS:
            raise ValueError(f"there may be at most {2 * MAX_EVALUATIONS:,} rows")
        numeric = [*self._inputs.values(), *self._outputs.values()]
        self._numerals = Numerals((r.cells[i] for r in self.rows for i in numeric), table.separator)

    def id_of(self, row: Row) -> int:
        cell = row.cells[self._own["id"]]
        if found := re.fullmatch(r"#?(\d{1,9})([.,]0{1,2})?", cell):
            return int(found[1])
        raise ValueError(f"{cell[:60]!r} is not the id of a point")

    def answer(self, row: Row, asked: Mapping[int, Point]) -> Answer | None:
        cells = {name: row.cells[index] for name, index in self._outputs.items()}
        notes = {field: row.cells[index] for field, index in self._own.items() if field != "id"}
        fields: dict[str, Any] = {f: note for f, note in notes.items() if not _is_blank(note)}
        if sides := [cell for cell in cells.values() if cell.lower() in _SIDES]:
            fields.setdefault("means", sides[0])
        elif filled := {name: cell for name, cell in cells.items() if not _is_blank(cell)}:
            fields["outputs"] = self._numbers(filled)
        if not fields:
            return None
        return Answer(**fields, inputs=self._actual_inputs(row, asked.get(self.id_of(row), {})))

    def _actual_inputs(self, row: Row, asked: Point) -> dict[str, float]:
        """Only a single number can be a little off."""
        numbers = {}
        for name, index in self._inputs.items():
            cell, wanted = row.cells[index], asked.get(name)
            if isinstance(wanted, str):
                if cell and cell.removeprefix("'").casefold() != wanted.casefold():
                    raise ValueError(f"{name} is {cell[:60]!r}, but {wanted} was asked for")
            elif isinstance(wanted, list):
                if not (is_missing(cell) or _is_same_list(cell, wanted)):
                    raise ValueError(f"{name} is not the list that was asked for; it cannot change")
            elif isinstance(wanted, int | float) and not is_missing(cell):
                numbers[name] = cell
        return self._numbers(numbers)

    def _numbers(self, cells: Mapping[str, str]) -> dict[str, float]:
        numbers = {}
        for name, cell in cells.items():
            try:
                numbers[name] = math.nan if _NO_VALUE.fullmatch(cell) else self._numerals.read(cell)
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
        return numbers

    def _is_run(self, row: Row) -> bool:
        if cell := row.cells[self._own["id"]]:
            return bool(re.match(r"#?\d", cell))
        return any(re.match(r"[-+−]?[.,]?\d", row.cells[i]) for i in self._outputs.values())


def _columns(study: Study) -> tuple[dict[str, str], list[str]]:
    outputs = sorted(study.failure_criterion().names - study.arguments.keys())
    return {
        field: bookkeeping_column(field, {*study.arguments, *outputs}) for field in _OWN
    }, outputs


def _is_blank(cell: str) -> bool:
    return is_missing(cell) and not _NO_VALUE.fullmatch(cell) and cell.lower() != "fail"


def _cell(value: Any) -> Any:
    """A spreadsheet would run a word that starts like a formula."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(tuple("=+-@")) else value
    return json.dumps(value) if isinstance(value, list) else value


def _is_same_list(cell: str, asked: list[float]) -> bool:
    """It may be rounded, punctuated anew, or cut short by a spreadsheet's limit on a cell."""
    plain = cell.replace("\N{MINUS SIGN}", "-")
    # A comma between two digits may part two numbers, or be a decimal comma.
    for text in (plain, re.sub(r"(?<=\d),(?=\d)", ".", plain)):
        if json.dumps(asked).startswith(text.rstrip(",")):
            return True
        numbers = re.findall(r"-?\d+\.?\d*(?:[eE][-+]?\d+)?", text)
        if len(numbers) == len(asked) and all(map(_rounds_to, map(float, numbers), asked)):
            return True
    return False


def _rounds_to(one: float, other: float) -> bool:
    """Whether one is the other with fewer digits, as in a table that was saved again."""
    return math.isclose(one, other) or any(
        float(f"{long:.{digits}g}") == short
        for long, short in ((one, other), (other, one))
        for digits in range(_LEAST_DIGITS, 10)
    )
