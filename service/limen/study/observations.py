"""Earlier runs, from a CSV file or from rows in the study itself."""

import contextlib
import math
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, TypeAdapter

from limen.study.errors import StudyError
from limen.study.export import BOOKKEEPING
from limen.study.files import read_text
from limen.study.limits import MAX_OBSERVATIONS, MAX_OBSERVATIONS_BYTES
from limen.study.numerals import Numerals
from limen.study.table import Row, Table, find_columns, read_table
from limen.variables import InputSpace, Marginal
from limen_syntax.documents import Number, Text
from limen_syntax.names import listing

Point = dict[str, float]
Outputs = dict[str, float]
Run = tuple[Point, Outputs | None]

# A table that was saved with six digits still agrees with the study's constants.
_ROUNDING = 1e-5
# Earlier runs may lie beyond an input's bounds, but so many standard deviations is a slip of units.
_FARTHEST_BEYOND = 20
# A digit, but not one of a unit such as m2, m^2 or 1/s.
_DIGIT = re.compile(r"(?<![A-Za-z^])\d(?!/)")


def _no_nan(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


_Cell = Annotated[Number | None, BeforeValidator(_no_nan)]
_Rows = Annotated[list[dict[Text, _Cell]], Field(max_length=MAX_OBSERVATIONS, fail_fast=True)]
_ROWS: TypeAdapter[list[dict[str, float | None]]] = TypeAdapter(_Rows)


def _path_or_rows(value: Any) -> Any:
    if isinstance(value, str | Path):
        return str(value)
    return None if value is None else _ROWS.validate_python(value)


Observations = Annotated[Text | _Rows | None, BeforeValidator(_path_or_rows)]


class RunReader:
    """Turns rows into runs of one study. One that lacks a needed output has no value."""

    def __init__(self, space: InputSpace, inputs: Sequence[str], used: Collection[str]) -> None:
        """`inputs` are all of the study's, in order; `used` are the names in its failure."""
        self._space, self._inputs = space, inputs
        self._needed = sorted(set(used) - set(inputs))
        self._wanted = [*inputs, *self._needed]

    def from_rows(self, rows: Sequence[Mapping[str, float | None]]) -> list[Run]:
        runs = []
        for index, row in enumerate(rows):
            with _blaming(f"observations.{index}"):
                has_outputs = not row.keys() <= set(self._inputs)
                self._require(row, list(row), self._needed if has_outputs else ())
                runs.append(self._run({k: math.nan if x is None else x for k, x in row.items()}))
        return runs

    def from_file(self, path: Path) -> list[Run]:
        text = read_text(path, MAX_OBSERVATIONS_BYTES, "observations", self._wanted)
        with _blaming("observations", f"{path.name}: "):
            return self._from_table(read_table(text, self._wanted))

    def _from_table(self, table: Table) -> list[Run]:
        rows = list(islice(table.rows, MAX_OBSERVATIONS + 1))
        if len(rows) > MAX_OBSERVATIONS:
            raise ValueError(f"there may be at most {MAX_OBSERVATIONS:,} rows")
        own = _bookkeeping(table.header)
        header = ["" if i in own.values() else title for i, title in enumerate(table.header)]
        columns = find_columns(self._wanted, header)
        self._require(columns, table.header, self._needed)
        others = _other_columns(header, columns)
        rows = [row for row in rows if _is_finished_run(row, columns, own.get("state"))]
        numerals = Numerals((r.cells[i] for r in rows for i in columns.values()), table.separator)
        runs = []
        for row in rows:
            try:
                runs.append(self._run(_values(row, columns, others, numerals)))
            except ValueError as error:
                raise ValueError(f"line {row.line}: {error}") from None
        return runs

    def _require(self, found: Collection[str], given: list[str], outputs: Sequence[str]) -> None:
        if missing := [name for name in (*self._space.names, *outputs) if name not in found]:
            raise ValueError(
                f"found no {listing(missing)} among {listing(n[:60] for n in given if n)}; "
                "each random input, and each output in failure, is needed under its own name"
            )

    def _run(self, values: Mapping[str, float]) -> Run:
        for name, marginal in zip(self._space.names, self._space.marginals, strict=True):
            _check_plausible(name, values[name], marginal)
        for name, constant in self._space.constants.items():
            value = values.get(name, math.nan)
            if not math.isnan(value) and not math.isclose(value, constant, rel_tol=_ROUNDING):
                raise ValueError(
                    f"{name} is {value:g}, but the study holds it at {constant:g}; "
                    "leave out this run"
                )
        point = {
            name: self._space.constants.get(name, values.get(name, 0)) for name in self._inputs
        }
        outputs = {name: x for name, x in values.items() if name not in point and math.isfinite(x)}
        return point, outputs if outputs.keys() >= set(self._needed) else None


@contextlib.contextmanager
def _blaming(field: str, prefix: str = "") -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise StudyError.about(field, f"{prefix}{error}") from None


def _bookkeeping(header: Sequence[str]) -> dict[str, int]:
    """The columns that Limen's own export adds, or none if this is another table."""
    titles = {title: index for index, title in enumerate(header)}
    found = {
        field: index
        for field in BOOKKEEPING
        if (index := titles.get(f"evaluation.{field}", titles.get(field))) is not None
    }
    return found if found.keys() >= {"round", "state", "attempts"} else {}


def _other_columns(header: Sequence[str], columns: Mapping[str, int]) -> dict[str, int]:
    counts = Counter(header)
    return {
        title: index
        for index, title in enumerate(header)
        if title and counts[title] == 1 and index not in columns.values()
    }


def _is_finished_run(row: Row, columns: Mapping[str, int], state: int | None) -> bool:
    """A row of units or a note is no run, and an export also lists runs that never ended."""
    if state is not None and row.cells[state].lower() not in ("succeeded", "failed"):
        return False
    return any(_DIGIT.search(row.cells[index]) for index in columns.values())


def _values(
    row: Row, columns: Mapping[str, int], others: Mapping[str, int], numerals: Numerals
) -> dict[str, float]:
    """The cells of `columns`, and those of `others` that are numbers: they are outputs too."""
    values = {}
    for name, index in {**columns, **others}.items():
        try:
            values[name] = numerals.read(row.cells[index])
        except ValueError as error:
            if name in columns:
                raise ValueError(f"{name}: {error}") from None
    return values


def _check_plausible(name: str, value: float, marginal: Marginal) -> None:
    if not math.isfinite(value):
        raise ValueError(f"the input {name} has no value")
    (lower, upper), reach = marginal.support, _FARTHEST_BEYOND * marginal.std
    if not lower - reach <= value <= upper + reach:
        raise ValueError(
            f"{name} is {value:g}, far from its distribution, "
            f"which reaches from {lower:g} to {upper:g}; "
            "check the units, or leave out this run"
        )
