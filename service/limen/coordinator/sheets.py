"""The points of an external study as a table to fill in, and that table read back."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from pydantic import ValidationError

from limen.files.array_columns import ArrayColumns
from limen.files.export import bookkeeping_column
from limen.files.sheets import uploaded_text
from limen.results.answers import Point
from limen.results.claims import Receipt
from limen.results.documents import UNFINISHED, CorrectionKind, Evaluation
from limen.store import queries
from limen.store.actual_inputs import rounds_to
from limen.store.answers import Answer, AnswerReader, different_answer, is_repeat, store_answer
from limen.store.change import Change, changing
from limen.store.claims import external_study
from limen.store.corrections import replace_result
from limen.store.database import Database
from limen.store.errors import ConflictError, UnknownEvaluationError
from limen.store.meaning import axes_of
from limen.study import Study, StudyError
from limen.study.limits import MAX_EVALUATIONS
from limen_syntax.arrays import Output
from limen_syntax.documents import MAX_PROBLEMS
from limen_syntax.names import FIDELITY, RUN_SEED, listing
from limen_syntax.numerals import is_missing
from limen_syntax.table import Row, find_columns, read_table

_OWN = ("id", "means", "error")
# Any other sign for a missing number may as well mean "not yet", and so is no answer.
_NO_VALUE = re.compile(r"[-+]?nan|error|failed|crash(ed)?|\*+", re.IGNORECASE)
_SIDES = ("failure", "safe")
# In one transaction, during which no other study can store anything.
_ROWS_AT_ONCE = 100


def points_csv(study: Study, runs: Iterable[Evaluation]) -> str:
    """A row for each run, with empty cells for its answer."""
    own, outputs = _columns(study)
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    given = dict.fromkeys([*_stated(study), *[RUN_SEED] * study.has_run_seeds])
    writer.writerow([own["id"], *given, *outputs, own["means"], own["error"]])
    for run in runs:
        values = (_cell(run.inputs.get(name)) for name in given)
        writer.writerow([run.id, *values, *[""] * (len(outputs) + 2)])
    return buffer.getvalue()


def take_results(
    database: Database,
    study_id: str,
    content: bytes,
    user: str | None = None,
    *,
    reason: str | None = None,
    dry_run: bool = False,
) -> Receipt:
    """Store the answer of each row that has one. A bad row keeps no other from being taken.

    Args:
        user: Who tells them.
        reason: With one, a row that differs from its run's stored answer corrects it.
        dry_run: Give the receipt, and store nothing.
    """
    study = external_study(database, study_id)
    try:
        sheet = _Sheet(study, content)
    except ValueError as error:
        raise StudyError.about("", str(error)) from None
    intake = _Intake(AnswerReader(study), user, reason, dry_run)
    asked = {run.id: run.inputs for run in queries.all_evaluations(database, study_id)}
    for first in range(0, len(sheet.rows), _ROWS_AT_ONCE):
        with changing(database, study_id) as change:
            intake.take_rows(change, sheet, sheet.rows[first : first + _ROWS_AT_ONCE], asked)
    receipt = intake.receipt
    if (more := len(receipt.problems) - MAX_PROBLEMS) > 0:
        receipt.problems[MAX_PROBLEMS:] = [f"and {more:,} more rows"]
    return receipt


@dataclass
class _Intake:
    """Takes the rows of one table, and counts what became of them."""

    reader: AnswerReader
    user: str | None
    reason: str | None
    dry_run: bool
    receipt: Receipt = field(default_factory=Receipt)
    _seen: set[int] = field(default_factory=set)

    def take_rows(
        self, change: Change, sheet: "_Sheet", rows: list[Row], asked: Mapping[int, Point]
    ) -> None:
        before = self.receipt.accepted
        for row in rows:
            try:
                if (answer := sheet.answer(row, asked)) is None:
                    self.receipt.unanswered += 1
                else:
                    self._take(change, sheet.id_of(row), answer)
            except ValidationError as error:
                cause = StudyError.from_validation(error)
                self.receipt.problems.append(f"line {row.line}: {cause}")
            except (ValueError, ConflictError, UnknownEvaluationError) as error:
                self.receipt.problems.append(f"line {row.line}: {error}")
        if (count := self.receipt.accepted - before) and not self.dry_run:
            change.record(self.user, "answer", f"{count} of a table's runs")

    def _take(self, change: Change, evaluation: int, answer: Answer) -> None:
        run, new = self.reader.read(change, evaluation, answer)
        is_second_row = evaluation in self._seen
        self._seen.add(evaluation)
        if run.state in UNFINISHED:
            if not self.dry_run:
                store_answer(change, run, new)
            self.receipt.accepted += 1
        elif is_repeat(run, new, rounds_to):
            self.receipt.repeated += 1
        elif self.reason is None or is_second_row:
            raise ConflictError(different_answer(run))
        else:
            if not self.dry_run:
                kind: CorrectionKind = "means" if answer.means else "outputs"
                replace_result(change, run, new, kind, self.reason, self.user)
            self.receipt.corrected += 1


class _Sheet:
    def __init__(self, study: Study, content: bytes) -> None:
        own, outputs = _columns(study)
        given = [name for name in dict.fromkeys([*_stated(study), RUN_SEED]) if name not in outputs]
        wanted = [*own.values(), *given, *outputs]
        table = read_table(uploaded_text(content, wanted), wanted)
        self._arrays = ArrayColumns(table.header, given, outputs)
        found = find_columns(wanted, self._arrays.header)
        self._own = {field: found[title] for field, title in own.items() if title in found}
        self._outputs = {name: found[name] for name in outputs if name in found}
        self._inputs = {name: found[name] for name in given if name in found}
        lacking = [] if "id" in self._own else [own["id"]]
        # An axis needs no column where an array has labels of its own.
        missing = sorted(study.needed_names() & {*outputs} - found.keys())
        if not (self._outputs or self._own.keys() - {"id"}) or (self._outputs and missing):
            lacking += missing or [own["means"]]
        if lacking:
            titles = listing(title[:60] for title in table.header if title)
            raise ValueError(f"found no column {listing(lacking)} among {titles}")
        # A row of units, a note or a total has no id, and is no run.
        self.rows = [row for row in table.rows if self._is_run(row)]
        if len(self.rows) > 2 * MAX_EVALUATIONS:
            raise ValueError(f"there may be at most {2 * MAX_EVALUATIONS:,} rows")
        numeric = [*self._inputs.values(), *self._outputs.values()]
        self._numerals = self._arrays.numerals(
            [r.cells for r in self.rows], numeric, table.separator
        )

    def id_of(self, row: Row) -> int:
        cell = row.cells[self._own["id"]]
        if found := re.fullmatch(r"#?(\d{1,9})([.,]0{1,2})?", cell):
            return int(found[1])
        raise ValueError(f"{cell[:60]!r} is not the id of a point")

    def answer(self, row: Row, asked: Mapping[int, Point]) -> Answer | None:
        cells = {name: self._filled(row, index) for name, index in self._outputs.items()}
        notes = {field: row.cells[index] for field, index in self._own.items() if field != "id"}
        fields: dict[str, Any] = {f: note for f, note in notes.items() if not _is_blank(note)}
        if sides := [cell for each in cells.values() for cell in each if cell.lower() in _SIDES]:
            fields.setdefault("means", sides[0])
        elif filled := {name: self._output(row, name, its) for name, its in cells.items() if its}:
            fields["outputs"] = filled
        if not fields:
            return None
        return Answer(**fields, inputs=self._actual_inputs(row, asked.get(self.id_of(row), {})))

    def _filled(self, row: Row, index: int) -> list[str]:
        return [cell for cell in self._arrays.cells(row.cells, index) if not _is_blank(cell)]

    def _output(self, row: Row, name: str, filled: list[str]) -> Output:
        if all(map(_NO_VALUE.fullmatch, filled)):
            return math.nan
        try:
            index = self._outputs[name]
            return self._arrays.read(row.cells, index, self._numerals(index))
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None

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
                read = self._numerals(self._inputs[name]).read
                numbers[name] = math.nan if _NO_VALUE.fullmatch(cell) else read(cell)
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
        return numbers

    def _is_run(self, row: Row) -> bool:
        if cell := row.cells[self._own["id"]]:
            return bool(re.match(r"#?\d", cell))
        cells = (cell for index in self._outputs.values() for cell in self._filled(row, index))
        return any(re.match(r"\[* *[-+−]?[.,]?\d", cell) for cell in cells)


def _stated(study: Study) -> list[str]:
    """What every point of the study says."""
    return [*study.arguments, *[FIDELITY] * bool(study.fidelities)]


def _columns(study: Study) -> tuple[dict[str, str], list[str]]:
    failure = study.failure_criterion()
    outputs = sorted((study.needed_names() | axes_of(failure)) - study.arguments.keys())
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
        if len(numbers) == len(asked) and all(map(rounds_to, map(float, numbers), asked)):
            return True
    return False
