"""One column of a table that a solver wrote, between whatever titles and messages."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import TextIO

from limen_simulators.command.numerals import SettingError
from limen_syntax.names import suggestion

# So many rows of one layout settle what the table's rows look like.
_ENOUGH_ROWS = 1_000
_NUMERIC = re.compile(r"[-+−]?(?:[.,]?[0-9]\S*(?: [0-9]{2})?|nan|inf|infinity)|\*{3,}", re.I)
# Fixed-width fields touch where a minus sign fills the gap.
_TOUCHING = re.compile(r"(?<=[0-9])(?=-[0-9]*\.[0-9])")
_SPACED_NUMBERS = re.compile(r"[0-9]\s+[-+]?[0-9]")
_UNIT = re.compile(r"\s+(?:\([^()]*\)|\[[^][]*\])|\[[^][]*\]")
_ONE_NUMBER = re.compile(r"\s*[-+]?[0-9]+,[0-9]+(?:[eEdD][-+]?[0-9]+)?\s*")

_Layout = tuple[bool, ...]  # for each cell of a row, whether it is a number


def column_cells(file: TextIO, column: int | str, decimal: str | None, title: str) -> Iterator[str]:
    """The column's cell in each row. The rows are the lines of the commonest layout."""
    comma = decimal == "comma"
    if isinstance(column, str):
        header, skipped = _find_header(file, column, comma, title)
        index, width = _position(column, header), len(header)
    else:
        header, skipped, index, width = [], 0, column - 1, None
    assert index is not None
    layout = _commonest_layout(_rows(file, skipped, comma), index, width)
    if layout is None:
        raise ValueError(
            f"{title} has no row with a number in column {column}"
            + (f" and the header's {width} cells; give column as a number" if header else "")
            + ("" if comma else "; if its decimal mark is a comma, set decimal: comma")
        )
    if decimal is None and not header and len(layout) == 2:
        _refuse_decimal_commas(file, title)
    started, other_header = False, None
    for number, line, cells in _rows(file, skipped, comma):
        if _fits(cells, layout) and cells[index]:
            if other_header:
                raise ValueError(
                    f"line {other_header} of {title} starts another table; use a pattern"
                )
            started = True
            yield cells[index]
        elif _is_damaged(cells, layout, started):
            raise ValueError(f"line {number} of {title} lacks a cell of its table: {line[:80]!r}")
        elif started and len(cells) == width and not any(_layout(cells)):
            other_header = None if header in _headers(line, comma) else number


def is_table(file: TextIO, comma: bool) -> bool:
    """Whether the file starts with several rows of several numbers."""
    rows = islice(_rows(file, 0, comma), _ENOUGH_ROWS)
    return sum(sum(_layout(cells)) > 1 for _, _, cells in rows) > 1


def _rows(file: TextIO, skipped: int, comma: bool) -> Iterator[tuple[int, str, list[str]]]:
    file.seek(0)
    for number, line in islice(enumerate(file, 1), skipped, None):
        if line.strip() and line.lstrip()[0] not in "#%!":
            yield number, line.strip(), _cells(line, comma)


def _cells(line: str, comma: bool) -> list[str]:
    line = line.strip(" \n|\ufeff")
    for separator in ";\t|," if not comma or '"' in line else ";\t|":
        if separator in line:
            parts = line.split(separator)
            if '"' in line:
                parts = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            if not any(map(_SPACED_NUMBERS.search, parts)):
                cells = [part.strip() for part in parts]
                while cells and not cells[-1]:
                    cells.pop()
                return cells
    return [cell.strip('"') for cell in re.findall(r"[^ \t]+", _TOUCHING.sub(" ", line))]


def _layout(cells: list[str]) -> _Layout:
    return tuple(_NUMERIC.fullmatch(cell) is not None for cell in cells)


def _commonest_layout(
    rows: Iterator[tuple[int, str, list[str]]], index: int, width: int | None
) -> _Layout | None:
    counts: Counter[_Layout] = Counter()
    for _, _, cells in rows:
        layout = _layout(cells)
        if index < len(layout) and layout[index] and width in (None, len(layout)):
            counts[layout] += 1
            if counts[layout] == _ENOUGH_ROWS and all(layout):
                break
    # Messages such as "step 3 done" may outnumber the rows, but are mostly words.
    return max(counts, key=lambda it: (2 * sum(it) > len(it), counts[it], sum(it)), default=None)


def _fits(cells: list[str], layout: _Layout) -> bool:
    return len(cells) == len(layout) and all(
        found or not wanted or not cell
        for cell, found, wanted in zip(cells, _layout(cells), layout, strict=True)
    )


def _is_damaged(cells: list[str], layout: _Layout, started: bool) -> bool:
    """A row that was cut off, or has a word for a value. A count above the table is neither."""
    found = _layout(cells)
    starts_alike = any(found) and found[0] and 2 * sum(found) >= sum(map(bool, cells))
    is_rule = not "".join(cells).strip("*")
    return starts_alike and not is_rule and (started or len(cells) == len(layout))


def _refuse_decimal_commas(file: TextIO, title: str) -> None:
    lines = [line for _, line, _ in islice(_rows(file, 0, False), _ENOUGH_ROWS) if "," in line]
    if lines and all(map(_ONE_NUMBER.fullmatch, lines)):
        raise SettingError(
            f"{lines[-1]!r} in {title} may be one number or two; set decimal: comma, or point"
        )


def _headers(line: str, comma: bool) -> list[list[str]]:
    """The ways to read a line as a header: names may hold spaces, or have units after them."""
    line = line.strip().lstrip("#%! ")
    if any(separator in line for separator in ";\t|,"):
        return [_cells(line, comma)]
    return [re.split(r" {2,}", line), _cells(_UNIT.sub("", line), comma)]


def _position(name: str, header: list[str]) -> int | None:
    if name in header:
        return header.index(name)
    for spelling in (str.casefold, lambda text: _UNIT.sub("", text).casefold()):
        folded = [spelling(cell) for cell in header]
        if folded.count(spelling(name)) == 1:
            return folded.index(spelling(name))
    return None


def _find_header(file: TextIO, name: str, comma: bool, title: str) -> tuple[list[str], int]:
    """The last line that names the column above a row of its width, and that line's number."""
    named: list[tuple[list[str], int]] = []
    latest: list[str] = []
    seen: list[str] = []
    for number, line in enumerate(file, 1):
        cells = _cells(line, comma)
        if any(_layout(cells)):
            seen = seen or (latest if len(latest) == len(cells) else [])
            for header, place in reversed(named):
                index = _position(name, header) or 0
                if len(header) == len(cells) and _layout(cells)[index]:
                    return header, place
        readings = _headers(line, comma)
        named += [(header, number) for header in readings if _position(name, header) is not None]
        latest, named = readings[-1] if cells else latest, named[-4:]
    if named:
        return named[-1]
    hint = suggestion(name, seen, "the columns") if seen else "give column as a number from 1"
    raise (SettingError if seen else ValueError)(
        f"no header in {title} names the column {name}; {hint}"
    )
