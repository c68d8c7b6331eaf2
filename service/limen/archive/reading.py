"""Reading an archive, which may be damaged or made to do harm. Nothing in it is run or opened."""

import io
import json
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import Annotated, Any

import sqlalchemy as sa
from pydantic import AfterValidator, AwareDatetime, BaseModel, Field, ValidationError, create_model
from pydantic_core import from_json

from limen.archive import layout
from limen.results.documents import Round
from limen.results.outputs import arrays_of
from limen.store import queries, tables
from limen.store.database import RawJson
from limen.store.meaning import StoredRun
from limen.study import Study, StudyError
from limen_simulators.description import describe
from limen_syntax.arrays import as_output, check_size
from limen_syntax.names import FULL
from limen_workers import codec
from limen_workers.messages import Outcome

Row = dict[str, Any]

# Those that a study sent over HTTP may have too.
_KINDS_WITHOUT_CODE = ("expression", "clamped-beam", "external")
# What a file can make zipfile, a parser or a model raise.
_FAULTS = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RuntimeError)
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, OSError)
# Counters must have room to go on.
_LARGEST_COUNT = 2**30
# A number such as 1e999 is read as infinity, which PostgreSQL would refuse.
_STRICT = json.JSONEncoder(allow_nan=False)


def _in_utc(time: datetime) -> datetime:
    return time.astimezone(UTC)


_TYPES: list[tuple[type, Any]] = [
    (tables.Text, str),
    (tables.Time, Annotated[AwareDatetime, AfterValidator(_in_utc)]),
    (sa.Integer, Annotated[int, Field(ge=0, le=_LARGEST_COUNT)]),
    (sa.Double, Annotated[float, Field(allow_inf_nan=False)]),
    (sa.Boolean, bool),
]
_WIDE_INTEGERS = {
    "seed": Annotated[int, Field(ge=0, lt=2**63)],
    "exit_status": Annotated[int, Field(ge=-(2**31), lt=2**31)],
}


@dataclass(frozen=True)
class Contents:
    """An archive's rows, as the store takes them."""

    study: Row
    document: RawJson
    bundle: bytes
    has_code: bool
    lists: dict[str, list[Row]]
    """By the name of their table."""


def read_archive(path: Path) -> Contents:
    """Check all of the file, or raise StudyError."""
    with path.open("rb") as file:
        if path.stat().st_size > layout.MAX_BYTES:
            raise _refusal(f"may have at most {layout.MAX_BYTES:,} bytes")
        with _reading("the file"), zipfile.ZipFile(file) as archive:
            _check_members(archive)
            return _contents(archive)


def _check_members(archive: zipfile.ZipFile) -> None:
    _check_size(archive.infolist())
    if layout.MANIFEST not in archive.namelist():
        raise _refusal("is not a study's archive: `limen archive` makes one")
    with _reading(layout.MANIFEST):
        version = _document(archive, layout.MANIFEST)["limen_archive"]
    if version != layout.FORMAT:
        raise _refusal("is from a newer Limen; upgrade this one to read it")
    if sorted(archive.namelist()) != sorted(layout.MEMBERS):
        raise _refusal(f"must hold these files, each once: {', '.join(layout.MEMBERS)}")


def _check_size(entries: list[zipfile.ZipInfo]) -> None:
    """By the sizes that are stated: with these two methods, zipfile unpacks no more than that."""
    if sum(entry.file_size for entry in entries) > layout.MAX_BYTES:
        raise _refusal(f"unpacks to more than the limit of {layout.MAX_BYTES:,} bytes")
    if len(entries) > layout.MAX_ROWS:
        raise _refusal(f"holds more than {layout.MAX_ROWS:,} files")
    if {entry.compress_type for entry in entries} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise _refusal("is compressed in a way that Limen does not read")


def _contents(archive: zipfile.ZipFile) -> Contents:
    with _reading(layout.SIMULATOR):
        with archive.open(layout.SIMULATOR) as member:
            bundle = member.read(archive.getinfo(layout.SIMULATOR).file_size + 1)
        with zipfile.ZipFile(io.BytesIO(bundle)) as files:
            _check_size([*archive.infolist(), *files.infolist()])
        simulator = describe(bundle)
    with _reading(layout.DEFINITION):
        document = _document(archive, layout.DEFINITION)
        study, definition = _study(document), RawJson(_STRICT.encode(document))
    with _reading(layout.RESULT):
        row = _for_store(tables.studies, _study_row(_document(archive, layout.RESULT), study))
    lists = {}
    for name, table in layout.LISTS.items():
        with _reading(name):
            lists[table.name] = list(_rows(archive, name, table, study))
    with _reading("the archive"):
        _check_agreement(row, lists)
    simulators = simulator, *simulator.levels.values()
    has_code = any(
        each.spec["kind"] not in _KINDS_WITHOUT_CODE or each.files for each in simulators
    )
    return Contents(row, definition, bundle, has_code, lists)


def _study(document: Any) -> Study:
    # As for a study that comes over HTTP, no file that it names is opened.
    study = Study.model_validate(document, context={"folder": None})
    if problems := study.local_references():
        raise ValueError(problems[0])
    # The store's readers take a definition to be written out in full.
    parts = (document[name] for name in ("inputs", "simulator", "design", "stop", "execution"))
    is_whole = all(isinstance(part, dict) for part in parts) and "failure" in document
    if not is_whole or document["simulator"]["kind"] != study.simulator.kind or study.seed is None:
        raise ValueError("it is not written out as Limen stores a study")
    return study


def _study_row(given: Any, study: Study) -> Row:
    row = _checked(tables.studies, given)
    if not re.fullmatch("[0-9a-f]{12}", row["id"]):
        raise ValueError("id: is not the id of a study")
    if (row["findings"] or {}).keys() & {*tables.studies.columns.keys(), "evaluations"}:
        raise ValueError("findings: holds a field that is not the planner's")
    row["external"] = study.simulator.name if study.simulator.kind == "external" else None
    row["priority"] = study.execution.priority
    queries.result_of(row | {"obstacle": None}).model_dump_json()
    return row


def _rows(archive: zipfile.ZipFile, name: str, table: sa.Table, study: Study) -> Iterator[Row]:
    arguments = study.arguments.keys()
    with archive.open(name) as member:
        for count, line in enumerate(iter(lambda: member.readline(layout.MAX_JSON_BYTES), b"")):
            if count == layout.MAX_ROWS:
                raise ValueError(f"it has more than {layout.MAX_ROWS:,} lines")
            row = _checked(table, from_json(line, allow_inf_nan=False))
            if table is tables.evaluations:
                run = StoredRun(**row)
                _check_outputs(run, row)
                codec.from_data(Outcome, run.evidence or {})
                if not run.inputs.keys() >= arguments:
                    raise ValueError(f"run {run.id} lacks some of the study's inputs")
                if run.level not in (FULL, *study.fidelities):
                    raise ValueError(f"run {run.id} is of a level that the study does not have")
            elif table is tables.rounds:
                Round(**row)
                if not isinstance(row["planner_state"], dict):
                    raise ValueError("planner_state: must be a mapping")
            yield _for_store(table, row)


def _check_outputs(run: StoredRun, row: Row) -> None:
    """Each must be in the form in which a planner takes it, and in its own column."""
    arrays = row["array_values"] or {}
    if arrays != arrays_of(run.outputs) or any(as_output(x) != x for x in arrays.values()):
        raise ValueError(f"run {run.id} has an array that is not as Limen stores one")
    check_size(arrays)


def _check_agreement(study: Row, lists: dict[str, list[Row]]) -> None:
    runs, rounds = lists["evaluations"], lists["rounds"]
    ids, revisions = {run["id"] for run in runs}, {run["revision"] for run in runs}
    if len(ids) < len(runs) or len(revisions) < len(runs):
        raise ValueError("a run is there twice")
    if max(revisions, default=0) > study["revision"]:
        raise ValueError("a run is newer than its study")
    numbers = [each["round"] for each in rounds]
    if len(numbers) != study["rounds"] or numbers != list(range(1, len(numbers) + 1)):
        raise ValueError("some of its rounds are missing")
    designed = {run["id"] for run in runs if run["purpose"] == "design"}
    if not all(designed.issuperset(from_json(each["evaluation_ids"])) for each in rounds):
        raise ValueError("some of its runs are missing")


def _document(archive: zipfile.ZipFile, name: str) -> Any:
    if archive.getinfo(name).file_size > layout.MAX_JSON_BYTES:
        raise ValueError(f"it is larger than the limit of {layout.MAX_JSON_BYTES:,} bytes")
    with archive.open(name) as member:
        return from_json(member.read(layout.MAX_JSON_BYTES), allow_inf_nan=False)


def _checked(table: sa.Table, given: Any) -> Row:
    row = dict(_model_of(table).model_validate(given))
    for column in layout.archived_columns(table):
        if row[column.name] is None and not column.nullable:
            raise ValueError(f"{column.name}: is required")
    return row


@cache
def _model_of(table: sa.Table) -> type[BaseModel]:
    """A row whose values every database takes. A column that may be null may be left out."""
    fields: dict[str, Any] = {}
    for column in layout.archived_columns(table):
        kind = next((kind for base, kind in _TYPES if isinstance(column.type, base)), Any)
        kind = _WIDE_INTEGERS.get(column.name, kind)
        fields[column.name] = (kind | None, None) if column.nullable else (kind, ...)
    return create_model(table.name, __config__={"extra": "forbid"}, **fields)


def _for_store(table: sa.Table, row: Row) -> Row:
    encoded = {
        name: RawJson(_STRICT.encode(value))
        for name, value in row.items()
        if value is not None and isinstance(table.c[name].type, sa.JSON)
    }
    return row | encoded


@contextmanager
def _reading(part: str) -> Iterator[None]:
    try:
        yield
    except StudyError as error:
        if error.problems[0].field == "archive":
            raise
        raise _refusal(f"{part} is damaged: {error.problems[0]}") from None
    except ValidationError as error:
        problem = StudyError.from_validation(error).problems[0]
        raise _refusal(f"{part} is damaged: {problem}") from None
    except KeyError as error:
        raise _refusal(f"{part} is damaged: it lacks {error}") from None
    except (*_FAULTS, *_ZIP_FAULTS) as error:
        raise _refusal(f"{part} is damaged, or not of an archive: {str(error)[:200]}") from None


def _refusal(message: str) -> StudyError:
    return StudyError.about("archive", message)
