"""A file of test results, some of which may be censored: run-outs, or values too small to see."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from limen.files.marks import ABOVE, BELOW, plain_mark
from limen.files.number_files import Grid, read_grid
from limen_syntax.names import listing, suggestion
from limen_syntax.numerals import Numerals, refuse_uncomputed, split_limit
from limen_syntax.table import find_columns, fold

# The titles of a column that says whether a specimen failed.
_STATUS = re.compile(r"status|event|fail(ed|ure)?|broken?|observed|fractured?")
_YES, _NO = {"1", "true", "yes", "y", "x"}, {"0", "false", "no", "n"}


class Marks(NamedTuple):
    """The rows in which `column` holds one of `values` are censored, to one `side`."""

    column: str
    values: Sequence[str]
    side: str | None = None

    @property
    def sign(self) -> str:
        """By default a result lies above what is written, unless its mark says the opposite."""
        says_below = all(BELOW.fullmatch(plain_mark(value)) for value in self.values)
        return "<" if self.side == "below" or (self.side is None and says_below) else ">"


def read_results(
    text: str, column: str | None, marks: Marks | None, most: int
) -> tuple[list[float | str], Marks | None]:
    """One column's results, without its empty cells. A file of one column or row needs no name.

    Returns:
        Numbers, and texts such as ">2000" for censored results; and marks that seem to censor
        some of the numbers too, if the file has any.
    """
    wanted = column or (marks and marks.column)
    grid = read_grid(
        re.sub(r"([<≤>≥]=?) +(?=[-+.0-9])", r"\1", text), [wanted] if wanted else [], most
    )
    columns = grid.value_columns()
    if marks:
        columns = [index for index in columns if index != _index(grid, marks.column)]
    if column:
        columns = [_index(grid, column)]
    elif len(columns) > 1 and (len(grid.rows) > 1 or grid.header):
        names = listing(_title(grid, index) for index in columns)
        raise ValueError(f"has several columns of numbers ({names}); name one with column")
    cells = [split_limit(row.cells[index])[1] for row in grid.rows for index in columns]
    numerals, results, exact = Numerals(cells, grid.separator), list[float | str](), []
    for row, marked in zip(grid.rows, _signs(grid, marks), strict=True):
        for sign, cell in (split_limit(row.cells[index]) for index in columns):
            try:
                value = numerals.read(cell)
                if (sign := sign or marked) and not math.isfinite(value):
                    raise ValueError("a censored result needs the value at which its test ended")
            except ValueError as error:
                raise ValueError(f"line {row.line}: {error}") from None
            if sign:
                results.append(censored_text(sign, value))
            elif not math.isnan(value):
                results.append(value)
                exact.append(row)
    return results, _likely_marks(grid._replace(rows=exact), columns)


def censored_text(sign: str, limit: float) -> str:
    """A censored result as a study holds it."""
    return f"{sign}{limit!r}".removesuffix(".0")


def _signs(grid: Grid, marks: Marks | None) -> list[str]:
    """For each row, the sign of its limit, or "" if it is not marked."""
    if marks is None:
        return [""] * len(grid.rows)
    index = _index(grid, marks.column)
    cells, wanted = [row.cells[index] for row in grid.rows], set(map(plain_mark, marks.values))
    for cell in cells:
        refuse_uncomputed(cell)
    if wanted.isdisjoint(map(plain_mark, cells)):
        found = listing(sorted({cell[:40] for cell in cells if cell}))
        raise ValueError(
            f"its column {marks.column} never holds {listing(marks.values)}, but {found}; "
            "if no result is censored, write censored: none"
        )
    return [marks.sign if plain_mark(cell) in wanted else "" for cell in cells]


def _likely_marks(grid: Grid, taken: Sequence[int]) -> Marks | None:
    for index in range(len(grid.rows[0].cells) if grid.rows else 0):
        cells = {plain_mark(row.cells[index]): row.cells[index] for row in grid.rows}
        title = plain_mark(fold(_title(grid, index)))
        found = {mark for mark in cells if ABOVE.fullmatch(mark)}
        found = found or {mark for mark in cells if BELOW.fullmatch(mark)}
        if ABOVE.fullmatch(title) or BELOW.fullmatch(title):
            found |= cells.keys() & _YES
        elif _STATUS.fullmatch(title) and cells.keys() <= {*_YES, *_NO, ""}:
            found |= cells.keys() & _NO
        elif cells.keys() == {"f", "s"}:  # failed and suspended, in Weibull analysis
            found = {"s"}
        if found and index not in taken:
            side = "below" if BELOW.fullmatch(title) else None
            return Marks(_title(grid, index), sorted(cells[mark] for mark in found)[:20], side)
    return None


def _title(grid: Grid, index: int) -> str:
    return (grid.header[index] if grid.header else "") or str(index + 1)


def _index(grid: Grid, column: str) -> int:
    """Of a name in the header, or of a number from 1."""
    if found := find_columns([column], grid.header or []):
        return found[column]
    if column.isdecimal() and 1 <= int(column) <= len(grid.rows[0].cells):
        return int(column) - 1
    hint = suggestion(column, filter(None, grid.header or ()), "its columns")
    raise ValueError(f"has no column {column}; {hint}")
