"""The files of numbers that a study's inputs name, such as a mesh or a correlation matrix."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from limen.files.marks import is_mark
from limen_syntax.names import listing
from limen_syntax.numerals import UNCOMPUTED, Numerals, is_missing, is_number, split_limit
from limen_syntax.table import (
    SEPARATORS,
    Row,
    find_columns,
    first_rows,
    fold,
    header_of,
    is_comment,
    read_table,
    split_rows,
    without_summaries,
)

_AXES = ("x", "y", "z")
_LABEL = re.compile(r"|#|id|no\.?|nr\.?|index|node|element|point|specimen|sample|test|run")
_NUMBER_START = re.compile(
    r"(ca|circa|about|approx\w*|est|over|under|above|below)?\W*([0-9]|inf(inity)?$)", re.IGNORECASE
)
# A value with a sign of doubt or a unit, such as ~40 or 31.5 MPa.
_SPOILT = re.compile(r"[<>=~≈≤≥ ]*[-+]?([0-9]+([.,][0-9]+)?|inf(inity)?)[ *?%a-z]*", re.IGNORECASE)
_ONE_NUMBER = re.compile(r"[-+]?[0-9]+,[0-9]+")


class Grid(NamedTuple):
    """The rows of a file that hold numbers, and the header above them if there is one."""

    header: list[str] | None
    rows: list[Row]
    separator: str

    def numbers(self, columns: Sequence[int]) -> list[list[float]]:
        """NaN stands for an empty cell."""
        numerals = Numerals((row.cells[i] for row in self.rows for i in columns), self.separator)
        values = []
        for row in self.rows:
            try:
                values.append([numerals.read(row.cells[index]) for index in columns])
            except ValueError as error:
                raise ValueError(f"line {row.line}: {error}") from None
        return values

    def value_columns(self) -> list[int]:
        """Those that hold numbers, other than the rows' labels."""
        return [
            index
            for index in range(len(self.rows[0].cells))
            if any(_is_value(row.cells[index]) for row in self.rows)
            and not (
                self.header and _LABEL.fullmatch(fold(self.header[index])) and self._counts(index)
            )
        ]

    def _counts(self, index: int) -> bool:
        return all(re.fullmatch(r"[0-9]+(?:\.0)?", row.cells[index]) for row in self.rows)


def read_points(text: str, most: int) -> list[list[float]]:
    """The columns x, y and z or, if none has such a name, all that hold coordinates."""
    grid = read_grid(text, [], most)
    named, columns = find_columns(_AXES, grid.header or []), grid.value_columns()
    if "x" in named:
        columns = list(named.values())
    points = grid.numbers(columns)
    counts_rows = [point[0] for point in points] == list(range(1, len(points) + 1))
    if "x" not in named and (len(columns) > 3 or (len(columns) > 1 and counts_rows)):
        raise ValueError("does not show which columns are coordinates; head them x, y and z")
    for row, point in zip(grid.rows, points, strict=True):
        if not all(map(math.isfinite, point)):
            raise ValueError(f"line {row.line} lacks a coordinate")
    return points


def read_pairs(text: str, most: int) -> list[list[float]]:
    """The two columns of numbers in a table."""
    grid = read_grid(text, [], most)
    if len(columns := grid.value_columns()) != 2:
        raise ValueError(f"needs just two columns of numbers, but has {len(columns)}")
    return grid.numbers(columns)


def read_matrix(text: str, names: Sequence[str], most: int) -> list[list[float]]:
    """A square matrix or one triangle of it. With labels, in the order of `names`."""
    grid = read_grid(text, names, most, ragged=True)
    columns = [
        i for i in range(len(grid.rows[0].cells)) if any(_is_value(r.cells[i]) for r in grid.rows)
    ]
    titles, labels = _column_labels(grid, columns, names), _row_labels(grid, columns, names)
    if len(columns) != len(grid.rows):
        raise ValueError(f"is not square: it has {len(grid.rows)} rows and {len(columns)} columns")
    values = grid.numbers(columns)
    across, down = (
        _order(names, given, len(values)) for given in (titles or labels, labels or titles)
    )
    values = [[values[i][j] for j in across] for i in down]
    for i, row in enumerate(values):
        for j, value in enumerate(row):
            row[j] = values[j][i] if math.isnan(value) else value
            if math.isnan(row[j]):
                raise ValueError(f"has no value in row {i + 1}, column {j + 1}")
    return values


def _column_labels(grid: Grid, columns: Sequence[int], names: Sequence[str]) -> list[str]:
    """None, if the row above the numbers is only a title."""
    header = grid.header or []
    # R writes no title above the rows' labels.
    shift = len(grid.rows[0].cells) - len(header)
    titles = [header[i - shift] for i in columns if i >= shift and header[i - shift]]
    return titles if len(titles) == len(columns) or find_columns(names, titles) else []


def _row_labels(grid: Grid, columns: Sequence[int], names: Sequence[str]) -> list[str]:
    """The column of text that has some of the names or, failing that, one at the left."""
    texts = {
        index: [row.cells[index] for row in grid.rows]
        for index in range(len(grid.rows[0].cells))
        if index not in columns and any(row.cells[index] for row in grid.rows)
    }
    folded = set(map(fold, names))
    named = (cells for cells in texts.values() if folded.intersection(map(fold, cells)))
    return next(named, texts.get(0, []))


def _order(names: Sequence[str], labels: Sequence[str], size: int) -> list[int]:
    if not labels or not names:
        return list(range(size))
    found = find_columns(names, labels)
    if len(found) < len(names) or len(labels) != size:
        raise ValueError(f"is labelled {listing(labels)}, but between names {listing(names)}")
    return [found[name] for name in names]


def read_grid(text: str, wanted: Sequence[str], most: int, ragged: bool = False) -> Grid:
    """At most `most` rows. `wanted` are names that the header may hold."""
    if len(wanted) == 1 and not wanted[0].isdecimal():
        table = read_table(text, wanted)
        if find_columns(wanted, table.header):
            return _finished(
                Grid(table.header, list(islice(table.rows, most + 99)), table.separator), most
            )
    separator = _separator(text)
    rows = list(islice(split_rows(text, separator), most + 999))
    widths = Counter(len(row.cells) for row in rows if _is_data(row))
    if not widths:
        raise ValueError("holds no numbers")
    width = max(widths) if ragged else widths.most_common(1)[0][0]
    starts = (i for i, row in enumerate(rows) if _may_be_first(row, width, ragged))
    first = next(starts, next(i for i, row in enumerate(rows) if _is_data(row)))
    # Such a first value must be refused like a later one, and not pass for a row of units.
    while first > 1 and _is_spoilt(rows[first - 1]):
        first -= 1
    above = [header_of(row) for row in rows[:first]]
    headers = [
        cells for cells in above if len(cells) == width or (ragged and len(cells) == width - 1)
    ]
    named = {*map(fold, wanted), *_AXES}
    # Of a title, a header and a row of units, the header names most and fills most.
    header = max(
        headers,
        key=lambda cells: (len(named & set(map(fold, cells))), sum(map(bool, cells))),
        default=None,
    )
    body = [row for row in rows[first:] if not is_comment(row) and row.cells != header]
    for row in body:
        if any(row.cells[width:]) or (
            separator == " " and _is_data(row) and len(row.cells) < width and not ragged
        ):
            raise ValueError(f"line {row.line} has {len(row.cells)} cells, and the others {width}")
    if (
        separator == ","
        and not header
        and all(_ONE_NUMBER.fullmatch(",".join(r.cells)) for r in body)
    ):
        raise ValueError("may have decimal commas or two columns; give it a header")
    body = [Row(row.line, (row.cells + [""] * width)[:width]) for row in body]
    return _finished(Grid(header, body, separator), most)


def _finished(grid: Grid, most: int) -> Grid:
    """Without units above the numbers and notes below. Text among them is refused later."""
    numeric = [i for i, row in enumerate(grid.rows) if any(map(_may_be_result, row.cells))]
    rows = grid.rows[numeric[0] : numeric[-1] + 1] if numeric else []
    rows = without_summaries(rows, grid.separator)[0]
    if not 0 < len(rows) <= most:
        raise ValueError(f"may have at most {most:,} rows" if rows else "holds no numbers")
    return grid._replace(rows=rows)


def _may_be_result(cell: str) -> bool:
    """A first or last result such as `ca. 40` or `runout` must not pass for a note."""
    return bool(_NUMBER_START.match(cell)) or is_mark(cell)


def _may_be_first(row: Row, width: int, ragged: bool) -> bool:
    """A matrix's row may have labels and remarks anywhere, but then it has several numbers."""
    is_whole = len(row.cells) == width and not (ragged and sum(map(_is_value, row.cells)) < 2)
    return _is_data(row, strictly=not is_whole)


def _is_value(cell: str) -> bool:
    """Whether it stands where a number does, though it may be refused when it is read."""
    return is_number(split_limit(cell)[1]) or cell.startswith(UNCOMPUTED)


def _is_spoilt(row: Row) -> bool:
    return bool(_SPOILT.fullmatch(" ".join(row.cells))) or all(map(_SPOILT.fullmatch, row.cells))


def _is_data(row: Row, strictly: bool = False) -> bool:
    """Strictly, only the first cell may be a label. A title such as "Series 3" is two cells."""
    filled = [cell for cell in row.cells if not is_missing(cell)]
    if is_comment(row) or not any(map(_is_value, filled)):
        return False
    return not strictly or all(map(_is_value, filled[1:]))


def _separator(text: str) -> str:
    """The one under which the first rows hold most numbers. A single column has none to show."""

    def merit(separator: str) -> tuple[int, bool, bool]:
        rows = [row for row in first_rows(text, separator) if not is_comment(row)]
        data = [row for row in rows if _is_data(row)]
        clean = sum(
            all(_is_value(c) or not re.search(r"\d[\s;|,]+[-+]?\d", c) for c in row.cells)
            for row in data
        )
        widths = Counter(len(row.cells) for row in data).most_common(1)
        width = widths[0][0] if widths else 0
        has_header = any(len(row.cells) == width for row in rows if not _is_data(row))
        return clean, has_header, all(len(row.cells) == width for row in data)

    # A comma can lie inside a number, so it loses a tie, unless no other separator occurs.
    present = [separator for separator in SEPARATORS if separator in text]
    return max([*sorted(present, key=lambda each: each in ", "), ";"], key=merit)
