"""A CSV file as people and spreadsheets save it: its separator, its header and its rows."""

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

from limen.study.numerals import is_missing

_SEPARATORS = (",", ";", "\t", "|", " ")
# Titles and notes may take this many rows above the header.
_MAX_PREAMBLE = 200
_UNIT = re.compile(r" (?:\([^()]*\)|\[[^][]*\])$")


class Row(NamedTuple):
    line: int
    cells: list[str]


class Table(NamedTuple):
    separator: str
    header: list[str]
    rows: Iterator[Row]
    """At the header's width, without empty rows, comments and repeats of the header."""


def read_table(text: str, wanted: Collection[str]) -> Table:
    """The header is the first row that, split by some separator, names most of `wanted`."""
    folded = {fold(name) for name in wanted}
    candidates = [
        (_merit(row, separator, folded), separator, index, row)
        for separator in _SEPARATORS
        for index, row in enumerate(_first_rows(text, separator))
    ]
    if not candidates:
        raise ValueError("the file is empty")
    _, separator, index, row = max(candidates, key=lambda found: found[0])
    header = _header(row)
    below = islice(_rows(text, separator), index + 1, None)
    data = (row for row in below if not _is_comment(row, header, folded) and row.cells != header)
    return Table(separator, header, (_fitted(row, len(header), separator) for row in data))


def _fitted(row: Row, width: int, separator: str) -> Row:
    """The row at the header's width. Between spaces an empty cell leaves no trace of its place."""
    is_shifted = separator == " " and len(row.cells) < width and re.search(r"\d", row.cells[0])
    if any(row.cells[width:]) or is_shifted:
        raise ValueError(
            f"line {row.line} has {len(row.cells)} cells, but the header has {width}; "
            "separate the cells with semicolons, or with commas if no number holds one"
        )
    return Row(row.line, row.cells + [""] * (width - len(row.cells)))


def _merit(row: Row, separator: str, wanted: set[str]) -> tuple[int, bool, bool]:
    """A title can hold the names too, between spaces; a tie goes to a real separator."""
    named = len(wanted.intersection(map(fold, _header(row))))
    return named, separator != " ", len(row.cells) > 1


def _is_comment(row: Row, header: list[str], wanted: set[str]) -> bool:
    """A row may also start with a spreadsheet's #N/A, or with a label such as #12."""
    first = row.cells[0]
    if not first.startswith("#") or is_missing(first):
        return False
    return first.startswith("# ") or fold(header[0]) in wanted or len(row.cells) == 1


def fold(name: str) -> str:
    """A name without its letter case or its unit, and with underscores for spaces."""
    name = _UNIT.sub("", name)
    return "_".join(unicodedata.normalize("NFKC", name).casefold().replace("-", " ").split())


def find_columns(names: Collection[str], header: Sequence[str]) -> dict[str, int]:
    """Each name's column: the one spelt the same or, failing that, the one that folds the same."""
    folded = [None if title in names else fold(title) for title in header]
    columns: dict[str, int] = {}
    for name in names:
        found = _positions(name, header) or _positions(fold(name), folded)
        if len(found) > 1 or (found and found[0] in columns.values()):
            raise ValueError(f"it is not clear which column is {name}; name each one once, exactly")
        if found:
            columns[name] = found[0]
    return columns


def _positions(title: str, header: Iterable[str | None]) -> list[int]:
    return [index for index, other in enumerate(header) if other == title]


def _header(row: Row) -> list[str]:
    """NumPy and gnuplot write the header as a comment."""
    first, *rest = row.cells
    return [first.lstrip("# ") or first, *rest]


def _first_rows(text: str, separator: str) -> Iterator[Row]:
    try:
        yield from islice(_rows(text, separator), _MAX_PREAMBLE)
    except ValueError:
        # Under a wrong separator a file can look like anything.
        return


def _rows(text: str, separator: str) -> Iterator[Row]:
    lines: Iterable[str] = io.StringIO(text, newline=None)
    if separator == " ":
        lines = (" ".join(line.split()).replace("# ", "#") for line in lines)
    reader = csv.reader(chain(lines, ["\n"]), delimiter=separator, skipinitialspace=True)
    cells: list[str] = []
    line = 1
    try:
        for cells in reader:
            cells = [cell.replace("\ufeff", "").replace("\u200b", "").strip() for cell in cells]
            if any(cells):
                yield Row(line, cells)
            start, line = line, reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {line}: {error}; is a quote left open?") from None
    # The empty line that was added makes an empty row, unless a quote swallowed it.
    if cells:
        raise ValueError(f"line {start}: a quote is left open")
