"""Earlier runs, from a table in a file or from rows in the study itself."""

import contextlib
import math
import re
import sys
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, Literal, cast, get_args

from limen.files.array_columns import ArrayColumns
from limen.files.export import BOOKKEEPING, MEANS
from limen.files.limits import MAX_OBSERVATIONS
from limen.files.sheets import table_text
from limen.probability import InputSpace
from limen.probability.inputs import Choice, Scalar, element_names
from limen.results.study_error import StudyError
from limen_syntax.arrays import Output, check_size, entries_of, has_value, is_array, shape_of
from limen_syntax.documents import one_of
from limen_syntax.names import FIDELITY, FULL, RUN_SEED, listing
from limen_syntax.numerals import Numerals, is_missing
from limen_syntax.table import Row, SavedTable, find_columns, read_table, without_summaries

Point = dict[str, Any]
Outputs = dict[str, Output]
Meaning = Literal["failure", "safe", "unknown"]
Run = tuple[Point, Outputs | Meaning | None]

# A table that was saved with six digits still agrees with the study's constants.
_ROUNDING = 1e-5
_LARGEST = sys.float_info.max
# Earlier runs may lie beyond an input's bounds, but so many standard deviations is a slip of units.
_FARTHEST_BEYOND = 20
# A digit, but not one of a unit such as m2, m^2 or 1/s.
_DIGIT = re.compile(r"(?<![A-Za-z^])\d(?!/)")


class RunReader:
    """Turns rows into runs of one study. One that lacks a needed output has no value."""

    def __init__(
        self,
        space: InputSpace,
        inputs: Sequence[str],
        used: Collection[str],
        labelled: Collection[str] = (),
        levels: Mapping[str, Mapping[str, float]] | None = None,
    ) -> None:
        """`inputs` are all of the study's, in order; `used` are the names in its failure.

        The `labelled` outputs have a unit, which their columns' titles may carry. Each of the
        study's cheaper `levels` comes with the constants that it changes.
        """
        self._levels = levels or {}
        self._space, self._inputs, self._labelled = space, inputs, labelled
        self._needed, self._uses_inputs = sorted(set(used) - set(inputs)), bool(used)
        self._titles = {name: _titles(each) for name, each in space.inputs.items()}
        self._words = {name for name, each in space.inputs.items() if _has_words(each)}
        self._random = [title for titles in self._titles.values() for title in titles]
        self._wanted = [*self._random, *space.constants, *self._needed]
        self._means = f"evaluation.{MEANS}" if MEANS in self._wanted else MEANS
        self.notes: list[str] = []
        """What was left out of a file that may have been meant as a run."""

    def from_rows(self, rows: Sequence[Mapping[str, Any]]) -> list[Run]:
        runs = []
        for index, row in enumerate(rows):
            with _blaming(f"observations.{index}"):
                values = {name: math.nan if x is None else x for name, x in row.items()}
                means, level = self._meaning(values), self._level(values)
                has_outputs = not (means or values.keys() <= {*self._inputs, RUN_SEED})
                _require(
                    values, list(row), [*self._space.inputs, *(self._needed if has_outputs else ())]
                )
                for name, value in values.items():
                    is_plain = (
                        self._titles.get(name, (name,)) == (name,) and name not in self._words
                    )
                    is_output = is_array(value) and name not in (*self._inputs, RUN_SEED)
                    if is_plain and not (isinstance(value, float) or is_output):
                        message = f"must be a number, not {value!r:.60}"
                        raise StudyError.about(f"observations.{index}.{name}", message)
                runs.append(self._run(values, means, level))
        return runs

    def from_file(self, path: Path) -> list[Run]:
        text = table_text(path, "observations", self._wanted)
        with _blaming("observations", f"{path.name}: "):
            return self._from_table(read_table(text, self._wanted))

    def as_row(self, run: Run) -> dict[str, Any]:
        """The row that `from_rows` reads as this run."""
        point, result = run
        outputs = {self._means: result} if isinstance(result, str) else result or {}
        return {**outputs, **point}

    def _from_table(self, table: SavedTable) -> list[Run]:
        rows = list(islice(table.rows, MAX_OBSERVATIONS + 1))
        if len(rows) > MAX_OBSERVATIONS:
            raise ValueError(f"there may be at most {MAX_OBSERVATIONS:,} rows")
        own = _bookkeeping(table.header)
        header = ["" if i in own.values() else title for i, title in enumerate(table.header)]
        arrays = ArrayColumns(header, self._inputs, self._needed)
        header = arrays.header
        columns = find_columns(self._wanted, header)
        _require(columns, table.header, [*self._random, *self._needed])
        others = self._other_columns(header, columns)
        words = {name: index for name, index in columns.items() if name in self._words}
        if self._means in others:
            words[self._means] = others[self._means]
        if FIDELITY in others and (
            self._levels or any(row.cells[others[FIDELITY]] == FULL for row in rows)
        ):
            words[FIDELITY] = others.pop(FIDELITY)
        rows = [row for row in rows if _is_finished_run(row, columns, own.get("state"))]
        rows, summaries = without_summaries(rows, table.separator, [*own.values(), *words.values()])
        self.notes += [
            f'line {line}, "{label}", is left out of the observations' for line, label in summaries
        ]
        numerals = arrays.numerals([row.cells for row in rows], columns.values(), table.separator)
        numeric = {name: index for name, index in columns.items() if name not in words}
        runs = []
        for row in rows:
            try:
                values = self._values(row, numeric, others, arrays, numerals)
                # An export puts an apostrophe before a word that starts as a formula does.
                values |= {name: row.cells[i].removeprefix("'") for name, i in words.items()}
                means, level = self._meaning(values), self._level(values)
                runs.append(self._run(self._gathered(values), means, level))
            except ValueError as error:
                raise ValueError(f"line {row.line}: {error}") from None
        return runs

    def _values(
        self,
        row: Row,
        columns: Mapping[str, int],
        others: Mapping[str, int],
        arrays: ArrayColumns,
        numerals: Callable[[int], Numerals],
    ) -> dict[str, Any]:
        """The cells of `columns`, and those of `others` that can be read: they are outputs too."""
        values: dict[str, Any] = {}
        for name, index in {**columns, **others}.items():
            try:
                if name in others or name in self._needed:
                    values[name] = arrays.read(row.cells, index, numerals(index))
                else:
                    values[name] = numerals(index).read(row.cells[index])
            except ValueError as error:
                if name in columns:
                    raise ValueError(f"{name}: {error}") from None
        return values

    def _other_columns(self, header: Sequence[str], columns: Mapping[str, int]) -> dict[str, int]:
        counts, taken = Counter(header), set(columns.values())
        rest = ["" if i in taken or counts[title] > 1 else title for i, title in enumerate(header)]
        known = [*self._labelled, self._means, RUN_SEED, *[FIDELITY] * bool(self._levels)]
        names = {i: name for name, i in find_columns(known, rest).items()}
        return {names.get(index, title): index for index, title in enumerate(rest) if title}

    def _gathered(self, values: dict[str, Any]) -> dict[str, Any]:
        """With the columns of each vector and field as one list."""
        for name, titles in self._titles.items():
            if titles != (name,):
                values[name] = [values.pop(title) for title in titles]
        return values

    def _meaning(self, values: dict[str, Any]) -> Meaning | None:
        """Takes it out of `values`. A number under that name is an output."""
        word = values.get(self._means)
        if not isinstance(word, str):
            return None
        del values[self._means]
        try:
            return (
                None
                if is_missing(word) and "fail" not in word.lower()
                else cast(Meaning, one_of(word, get_args(Meaning)))
            )
        except ValueError as error:
            raise ValueError(f"{self._means}: {error}") from None

    def _level(self, values: dict[str, Any]) -> str:
        """Takes it out of `values`. Where there are no levels, a number is an input or output."""
        word = values.get(FIDELITY)
        if FIDELITY in self._wanted or word is None or not (self._levels or isinstance(word, str)):
            return FULL
        del values[FIDELITY]
        names = [FULL, *self._levels]
        if word in names:
            return str(word)
        if word != word or (isinstance(word, str) and is_missing(word)):
            return FULL
        try:
            return one_of(word, names)
        except ValueError as error:
            advice = "add that level to fidelities, or leave out this run"
            raise ValueError(f"{FIDELITY}: {error}; {advice}") from None

    def _run(self, values: Mapping[str, Any], means: Meaning | None, level: str) -> Run:
        constants = {**self._space.constants, **self._levels.get(level, {})}
        for name, constant in constants.items():
            value = values.get(name, math.nan)
            if not math.isnan(value) and not math.isclose(value, constant, rel_tol=_ROUNDING):
                holder = "the study" if level == FULL else f"the level {level}"
                advice = f"give the run's {FIDELITY}, or " if self._levels else ""
                raise ValueError(
                    f"{name} is {value:g}, but {holder} holds it at {constant:g}; "
                    f"{advice}leave out this run"
                )
        random = {name: _checked(each, values[name]) for name, each in self._space.inputs.items()}
        point = {name: random.get(name, constants.get(name)) for name in self._inputs}
        if RUN_SEED in values and RUN_SEED not in self._wanted:
            point |= _seed(values[RUN_SEED])
        outputs = {name: x for name, x in values.items() if name not in point and has_value(x)}
        check_size(outputs)
        # With no limit state but `no_value`, a row must still show that the run gave something.
        is_whole = outputs.keys() >= set(self._needed) and bool(outputs or self._uses_inputs)
        if level != FULL:
            point[FIDELITY] = level
        return point, means or (outputs if is_whole else None)


@contextlib.contextmanager
def _blaming(field: str, prefix: str = "") -> Iterator[None]:
    try:
        yield
    except StudyError:
        raise
    except ValueError as error:
        raise StudyError.about(field, f"{prefix}{error}") from None


def _titles(each: Scalar) -> tuple[str, ...]:
    return (each.name,) if each.size is None else element_names(each.name, each.size)


def _has_words(each: Scalar) -> bool:
    return isinstance(each, Choice) and isinstance(each.values[0], str)


def _require(found: Collection[str], given: list[str], needed: Sequence[str]) -> None:
    if missing := [name for name in needed if name not in found]:
        raise ValueError(
            f"found no {listing(missing)} among {listing(n[:60] for n in given if n)}; "
            "each random input, and each output in failure, is needed under its own name"
        )


def _bookkeeping(header: Sequence[str]) -> dict[str, int]:
    """The columns that Limen's own export adds, or none if this is another table."""
    titles = {title: index for index, title in enumerate(header)}
    found = {
        field: index
        for field in BOOKKEEPING
        if (index := titles.get(f"evaluation.{field}", titles.get(field))) is not None
    }
    return found if found.keys() >= {"round", "state", "attempts"} else {}


def _is_finished_run(row: Row, columns: Mapping[str, int], state: int | None) -> bool:
    """A row of units or a note is no run, and an export also lists runs that never ended."""
    if state is not None:
        return row.cells[state].lower() in ("succeeded", "failed")
    return any(_DIGIT.search(row.cells[index]) for index in columns.values())


def _seed(value: Any) -> dict[str, int]:
    if not has_value(value):
        return {}
    if not (isinstance(value, float) and value.is_integer() and value >= 0):
        raise ValueError(f"{RUN_SEED} must be a whole number, not {value!r:.60}")
    return {RUN_SEED: int(value)}


def _checked(each: Scalar, value: Any) -> Any:
    """The value as a run of the study would have it."""
    if isinstance(value, dict) or (is_array(value) and len(shape_of(value)) > 1):
        raise ValueError(f"the input {each.name} cannot have labels or rows")
    if any(
        x is None or (isinstance(x, float) and not abs(x) < _LARGEST) for x in entries_of(value)
    ):
        raise ValueError(f"the input {each.name} has no value")
    try:
        each.encode(value)
    except ValueError as error:
        raise ValueError(f"{each.name} {error}") from None
    if isinstance(value, str):
        return value
    (lower, upper), reach = each.marginal.support, _FARTHEST_BEYOND * each.marginal.std
    reach = min(reach, 100 * _FARTHEST_BEYOND * each.marginal.spread)
    for number in value if isinstance(value, list) else [value]:
        if not isinstance(each, Choice) and not lower - reach <= number <= upper + reach:
            raise ValueError(
                f"{each.name} is {number:g}, far from its distribution, "
                f"which reaches from {lower:g} to {upper:g}; "
                "check the units, or leave out this run"
            )
    return each.tidy(value)
