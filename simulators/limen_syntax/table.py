"""A CSV file as people and spreadsheets save it: its separator, its header and its rows."""

import csv
import io
import math
import re
import statistics
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

from limen_syntax.numerals import Numerals, is_missing, is_number

SEPARATORS = (",", ";", "\t", "|", " ")
# Titles and notes may take this many rows above the header.
MAX_PREAMBLE = 200
# A cell may hold a whole array.
_LONGEST_CELL, _LONGEST_TITLE = 32 * 2**20, 10_000
# A unit or a remark after a name. Digits in square brackets, as in loads[1], are part of it.
UNIT = re.compile(r"(?<!\s)\s+(?:\([^()]*\)|\[[^][]*\])|\[(?![0-9]+\])[^][]*\]")
_LAST_UNITS = re.compile(rf"(?:{UNIT.pattern}){{1,2}}$")
# As a Chinese or Japanese keyboard types it.
_WIDE_NUMBER = re.compile(r"[-－＋]?[０-９][０-９．.]*")
_TOTAL = re.compile(
    r"(?:grand |sub-?)?totals?|sum|summe|gesamt|average|avg|mittelwert|moyenne|count"
    r"|st(?:an)?d(?:ard)?\.? ?(?:dev(?:iation)?)?|sd|c\.?o\.?v"
)
# These may label a run too, so such a row is left out only if it holds what they say.
_STATISTICS: dict[str, Callable[[list[float]], float]] = {
    "mean": statistics.fmean,
    "median": statistics.median,
    **dict.fromkeys(("min", "minimum"), min),
    **dict.fromkeys(("max", "maximum"), max),
}


class Row(NamedTuple):
    line: int
    cells: list[str]


class SavedTable(NamedTuple):
    separator: str
    header: list[str]
    rows: Iterator[Row]
    """At the header's width, without empty rows, comments and repeats of the header."""


def read_table(text: str, wanted: Collection[str]) -> SavedTable:
    """The header is the first row that, split by some separator, names most of `wanted`."""
    folded = {fold(name) for name in wanted}
    candidates = [
        (_merit(row, separator, folded), separator, index, row)
        for separator in SEPARATORS
        for index, row in enumerate(first_rows(text, separator))
    ]
    if not candidates:
        raise ValueError("the file is empty")
    _, separator, index, row = max(candidates, key=lambda found: found[0])
    header = header_of(row)
    below = islice(split_rows(text, separator), index + 1, None)
    data = (row for row in below if not _is_comment(row, header, folded) and row.cells != header)
    start = list(islice(data, MAX_PREAMBLE))
    if _has_row_names(start, len(header), text):
        header = ["", *header]
    data = (row for row in chain(start, data))
    return SavedTable(separator, header, (_fitted(row, len(header), separator) for row in data))


def without_summaries(
    rows: list[Row], separator: str, ignored: Collection[int] = ()
) -> tuple[list[Row], list[tuple[int, str]]]:
    """The rows but for totals and the like; and the line and the label of each of those."""
    kept: list[Row] = []
    summaries = []
    for row in rows:
        labels = [
            cell for i, cell in enumerate(row.cells) if cell[:1].isalpha() and i not in ignored
        ]
        if label := next((cell for cell in labels if _sums_up(cell, row, kept, separator)), None):
            summaries.append((row.line, label))
        else:
            kept.append(row)
    return kept, summaries


def is_summary(label: str) -> bool:
    """Whether a row with this label may sum up those above it."""
    word = label.casefold().rstrip(":. ")
    return word in _STATISTICS or _TOTAL.fullmatch(word) is not None


def _sums_up(label: str, row: Row, above: list[Row], separator: str) -> bool:
    word = label.casefold().rstrip(":. ")
    if word not in _STATISTICS or len(above) < 2:
        return bool(above and _TOTAL.fullmatch(word))
    for index in (i for i, cell in enumerate(row.cells) if is_number(cell)):
        cells = [each.cells[index] for each in (*above, row) if is_number(each.cells[index])]
        *values, own = map(Numerals(cells, separator).read, cells)
        if values and not math.isclose(
            own, _STATISTICS[word](values), abs_tol=0.02 * (max(values) - min(values))
        ):
            return False
    return True


def _has_row_names(rows: list[Row], width: int, text: str) -> bool:
    """R writes a name before each row, and no title above it. By default they count the rows."""
    names = [row.cells[0] for row in rows]
    if not rows or any(len(row.cells) != width + 1 or not row.cells[-1] for row in rows):
        return False
    is_count = names == [str(number + 1) for number in range(len(rows))]
    are_quoted = all(f'\n"{name}"' in text for name in names)
    return are_quoted or (
        width > 1 and ((is_count and len(rows) > 2) or not any(map(is_number, names)))
    )


def is_comment(row: Row) -> bool:
    """A row may also start with a spreadsheet's #N/A."""
    return row.cells[0].startswith(("#", "%")) and not is_missing(row.cells[0])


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
    titles = (cell for cell in header_of(row) if len(cell) < _LONGEST_TITLE)
    named = len(wanted.intersection(map(fold, titles)))
    return named, separator != " ", len(row.cells) > 1


def _is_comment(row: Row, header: list[str], wanted: set[str]) -> bool:
    """Where the first column is none of the study's, a row may start with a label such as #12."""
    first = row.cells[0]
    if not is_comment(row):
        return False
    return first.startswith(("# ", "%")) or fold(header[0]) in wanted or len(row.cells) == 1


def fold(name: str) -> str:
    """A name without its letter case or its unit, and with underscores for spaces."""
    name = _LAST_UNITS.sub("", name)
    return "_".join(unicodedata.normalize("NFKC", name).casefold().replace("-", " ").split())


def find_columns(names: Collection[str], header: Sequence[str]) -> dict[str, int]:
    """Each name's column: the one spelt the same or, failing that, the one that folds the same."""
    exact, bare, folded = (defaultdict[str, list[int]](list) for _ in range(3))
    known, taken = set(names), set[int]()
    for index, title in enumerate(header):
        exact[title].append(index)
        if title not in known:
            bare[_LAST_UNITS.sub("", title)].append(index)
            if _LAST_UNITS.sub("", title) not in known:
                folded[fold(title)].append(index)
    columns: dict[str, int] = {}
    for name in names:
        found = exact[name] or bare[name] or folded[fold(name)]
        if UNIT.search(name):
            found = [index for index in found if header[index].lower() == name.lower()] or found
        if len(found) > 1 or (found and found[0] in taken):
            raise ValueError(f"it is not clear which column is {name}; name each one once, exactly")
        if found:
            columns[name] = found[0]
            taken.add(found[0])
    return columns


def header_of(row: Row) -> list[str]:
    """NumPy, gnuplot, MATLAB and COMSOL write the header as a comment."""
    first, *rest = row.cells
    return [first.lstrip("#% ") or first, *rest]


def first_rows(text: str, separator: str) -> Iterator[Row]:
    try:
        yield from islice(split_rows(text, separator), MAX_PREAMBLE)
    except ValueError:
        # Under a wrong separator a file can look like anything.
        return


def _in_ascii(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell) if _WIDE_NUMBER.fullmatch(cell) else cell


def split_rows(text: str, separator: str) -> Iterator[Row]:
    lines: Iterable[str] = io.StringIO(text, newline=None)
    if separator == " ":
        lines = (" ".join(line.split()).replace("# ", "#").replace("% ", "%") for line in lines)
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    reader = csv.reader(chain(lines, ["\n"]), delimiter=separator, skipinitialspace=True)
    cells: list[str] = []
    line = 1
    try:
        for cells in reader:
            cells = [cell.replace("\ufeff", "").replace("\u200b", "").strip() for cell in cells]
            cells = [_in_ascii(cell) for cell in cells]
            if any(cells):
                yield Row(line, cells)
            start, line = line, reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {line}: {error}; is a quote left open?") from None
    # The empty line that was added makes an empty row, unless a quote swallowed it.
    if cells:
        raise ValueError(f"line {start}: a quote is left open")
