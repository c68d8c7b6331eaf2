"""One column of the tables in a solver's listing, between whatever titles, messages and others."""

import re
from collections import deque
from collections.abc import Iterator
from itertools import islice

from limen_syntax.columns import (
    ENOUGH_ROWS,
    Header,
    Shape,
    Splitter,
    cell_ends,
    commonest_shape,
    find_header,
    may_be_row,
    position_of,
)
from limen_syntax.lines import Bounds, Line, cells_of, layout_of, wording_of, words_of
from limen_syntax.names import suggestion
from limen_syntax.numerals import SettingError, is_missing, read_number
from limen_syntax.table import fold, is_summary

_ONE_NUMBER = re.compile(r"\s*[-+]?[0-9]+,[0-9]+(?:[eEdD][-+]?[0-9]+)?\s*")
# Fortran starts a page with a 1 in the first column, and skips a line with a 0.
_CARRIAGE_CONTROL = re.compile(r"[01](?: {2}|\s*$)")
_NO_TITLE = re.compile(r"\bpage\s+[0-9]|warning|error|\bnote\b|\binfo|converg|\bcontinued", re.I)
_PICK_ONE = "pick the one to read with after and before"


def column_cells(
    bounds: Bounds,
    column: int | str,
    row: str | None,
    decimal: str | None,
    title: str,
    labels: int | str | None = None,
) -> Iterator[tuple[str, int, str | None]]:
    """The column's cell in each row, with the number of its line and the row's label.

    Args:
        bounds: The part of the file to read.
        column: A name in the header, or a number from 1.
        row: The first cell of the rows to keep, or None for all.
        decimal: The decimal mark, `point` or `comma`, if the user has said.
        title: What to call the file.
        labels: The column of the labels, if they are wanted.
    """
    splitter = Splitter(decimal == "comma", row)
    header = find_header(bounds, column, splitter, title) if isinstance(column, str) else None
    index = header.position if header else int(column) - 1
    shape = commonest_shape(bounds, header, index, splitter)
    if shape is None:
        raise ValueError(
            f"{title} has no row {f'that starts with {row} and has' if row else 'with'} a number "
            f"in column {column}"
            + (f" and the header's {header.width} cells; give column as a number" if header else "")
            + ("" if splitter.comma else "; if its decimal mark is a comma, set decimal: comma")
        )
    if decimal is None and not header and len(shape.layout) == 2:
        _refuse_decimal_commas(bounds, title)
    labelled = None if labels is None else _label_index(bounds, labels, column, header, title)
    tables, count = _Tables(column, header, shape, splitter, bounds.is_closed, title), 0
    for line in bounds.lines():
        cells = tables.row_in(line)
        if cells and (row is None or splitter.is_wanted(cells)):
            count += 1
            if labelled is not None and not any(cells[labelled : labelled + 1]):
                raise SettingError(f"line {line.number} of {title} has no label in column {labels}")
            yield cells[index], line.number, None if labelled is None else cells[labelled]
    if not count:
        raise ValueError(f"no table of {title} with the column {column} has a row {row}")


def _label_index(
    bounds: Bounds, labels: int | str, column: int | str, header: Header | None, title: str
) -> int:
    if isinstance(labels, int):
        return labels - 1
    assert header
    own, position = (position_of(str(name), header.titles) for name in (column, labels))
    # A first column may have no title, or have it on the next line, beside the others' units.
    untitled = header.position - (own or 0)
    if position is not None:
        return position + untitled
    below = next((line.text for line in bounds.lines() if line.number > header.number), "")
    if untitled and list(map(fold, below.split()[:1])) == [fold(labels)]:
        return 0
    hint = suggestion(labels, header.titles, "the columns")
    message = f"line {header.number} of {title} names no column {labels}; {hint}"
    raise SettingError(f"{message}; or give labels as a number")


def is_table(bounds: Bounds, comma: bool) -> bool:
    """Whether the listing starts with several rows of several numbers."""
    lines = islice(filter(may_be_row, bounds.lines()), ENOUGH_ROWS)
    return sum(sum(layout_of(cells_of(line.text, comma))) > 1 for line in lines) > 1


class _Tables:
    """Follows a listing line by line, and knows whether a row belongs to a wanted table.

    A table with another header is passed over if it lacks the named column. A table that has the
    column, but under another header or another title, may hold another quantity. It is refused,
    unless `after` is the wanted tables' title. Between `after` and `before`, any title will do.
    """

    def __init__(
        self,
        column: int | str,
        header: Header | None,
        shape: Shape,
        splitter: Splitter,
        is_bounded: bool,
        title: str,
    ) -> None:
        self._column, self._header, self._shape, self._splitter = column, header, shape, splitter
        self._is_bounded, self._title = is_bounded, title
        # The lines of text since the last line of numbers, and the last row under a wanted header.
        self._gap: deque[Line] = deque(maxlen=50)
        self._last: tuple[Line, list[str]] | None = None
        # What stands above the first wanted table.
        self._own_header: list[str] = []
        self._own_titles: list[Line] = []
        # Whether the present table has a wanted header and title; and why its rows are refused.
        self._has_header, self._has_title = header is None, True
        self._doubt: str | None = None

    def row_in(self, line: Line) -> list[str] | None:
        """The line's cells, if it is a row of a wanted table. Raises ValueError for a doubt."""
        cells = self._splitter.cells(line.text) if may_be_row(line) else []
        is_row = self._shape.fits(cells, line)
        if not is_row and self._shape.is_indented and _CARRIAGE_CONTROL.match(line.text):
            return self.row_in(line._replace(text=" " + line.text[1:]))
        is_row = is_row or self._is_labelled_row(cells, line)
        is_header = self._header and line.number == self._header.number
        if is_header or not (is_row or _is_numbers(cells) or sum(layout_of(cells)) > 2):
            self._gap.append(line)
            return None
        if self._header and line.number < self._header.number:
            self._gap.clear()
            return None
        if self._gap and (is_row or self._last or self._header):
            self._enter(list(self._gap), cells)
        self._gap.clear()
        if not (self._has_header and (is_row or _is_numbers(cells))):
            return None
        if self._doubt:
            raise SettingError(f"{self._doubt}; {_PICK_ONE}")
        if is_row:
            self._last = line, cells
            return cells if self._has_title else None
        # A count above the first table is no damage.
        is_within = self._last or len(cells) == len(self._shape.layout)
        if is_within and self._has_title and self._splitter.is_wanted(cells):
            raise ValueError(
                f"line {line.number} of {self._title} lacks a cell of its table: "
                f"{line.text.strip()[:80]!r}; if it is of another table, {_PICK_ONE}"
            )
        return None

    def _is_labelled_row(self, cells: list[str], line: Line) -> bool:
        """Whether it has a word, such as J5, where most rows have a number.

        A message such as "step 3 0.01" is none: it does not line up with the rows.
        """
        shape = self._shape
        if not shape.index or len(shape.layout) < 3 or not shape.fits(cells, line, skipped=1):
            return False
        if is_summary(cells[0]):
            return False
        is_like_a_name = any(map(str.isdigit, cells[0])) or bool(re.search("[,;|\t]", line.text))
        if self._gap or self._last is None:
            is_first = self._wanted_header_in(list(self._gap)) is not None
            return is_first and (is_like_a_name or "  " in line.text.strip())
        own, last = (
            cell_ends(text)[1 : len(shape.layout)] for text in (line.text, self._last[0].text)
        )
        return is_like_a_name or own == last

    def _enter(self, gap: list[Line], cells: list[str]) -> None:
        """Judge the table that starts with `cells` by the `gap` of text above it."""
        at = self._wanted_header_in(gap)
        above, below = (gap, gap) if at is None else (gap[:at], gap[at + 1 :])
        is_first = not (self._own_header or self._last)
        if at is not None:
            self._has_header, self._doubt = True, None
            # Up to a blank line, the rest is more of the header, such as its units.
            blank = next((i for i, line in enumerate(below) if not line.text.strip()), len(below))
            if is_first:
                self._own_header = [wording_of(line.text) for line in gap[at : at + 1 + blank]]
            below = below[blank:]
        titles = [
            line
            for line in above
            if line.opens or (wording_of(line.text) and not _NO_TITLE.search(line.text))
        ]
        if is_first:
            self._own_titles = titles[-6:]
        if (self._header or not is_first) and self._meets_other_header(below, gap):
            return
        # With no header, only blank lines tell a title from a message among the rows.
        is_apart = not (words_of(gap[0].text) or words_of(gap[-1].text)) and not self._header
        if any(line.opens for line in gap):
            self._has_title = True
        elif not (is_first or self._is_bounded) and (at is not None or is_apart):
            self._judge_titles(titles[-3:], cells)

    def _wanted_header_in(self, gap: list[Line]) -> int | None:
        """Where the last one is. For a column by number, that of the first table is wanted."""
        for index, line in reversed(list(enumerate(gap))):
            if self._header:
                is_wanted = self._header.titles in self._splitter.readings(line.text)
            elif self._own_header:
                is_wanted = wording_of(line.text) == self._own_header[0]
            else:
                is_wanted = self._last is None and self._is_like_header(line)
            if is_wanted:
                return index
        return None

    def _is_like_header(self, line: Line) -> bool:
        """It has several titles between wide gaps or separators, or one word for each cell."""
        readings, width = self._splitter.readings(line.text), max(len(self._shape.layout), 2)
        likely = [x for i, x in enumerate(readings) if len(x) == width or (i == 0 and len(x) > 2)]
        return bool(words_of(line.text)) and any(not any(layout_of(each)) for each in likely)

    def _meets_other_header(self, lines: list[Line], gap: list[Line]) -> bool:
        """Whether one of `lines` starts a table of another kind, which is then the present one."""
        headers = [
            line
            for line in lines
            if self._is_like_header(line) and wording_of(line.text) not in self._own_header
        ]
        readings = [titles for line in headers for titles in self._splitter.readings(line.text)]
        own = {fold(word) for text in self._own_header[:1] for word in re.split(r"[\s,;|]+", text)}
        own |= set(map(fold, self._header.titles if self._header else ()))
        # A message is neither: it has no title in common, and does not stand apart in columns.
        is_clear = any(fold(titles[0]) in own for titles in readings if titles) or (
            any(not words_of(line.text) for line in gap) and any(map(self._is_in_columns, headers))
        )
        if self._header is None:
            is_doubtful = is_clear and bool(self._own_header)
        elif any(position_of(str(self._column), titles) is not None for titles in readings):
            is_clear = is_doubtful = True
        else:
            is_doubtful = not is_clear and self._has_header and any(map(self._is_as_wide, headers))
        is_passed_over = is_clear and self._is_named and not any(line.opens for line in gap)
        if is_doubtful and not is_passed_over:
            self._has_header = True
            self._doubt = f"line {headers[0].number} of {self._title} starts another table"
        elif is_clear and (self._header or is_doubtful):
            self._has_header, self._doubt = False, None
        else:
            return False
        return True

    def _is_in_columns(self, line: Line) -> bool:
        titles = self._splitter.readings(line.text)[0]
        return len(titles) > 2 and not any(map(is_missing, filter(None, titles)))

    def _is_as_wide(self, line: Line) -> bool:
        return may_be_row(line) and len(self._splitter.cells(line.text)) == len(self._shape.layout)

    @property
    def _is_named(self) -> bool:
        """Whether `after` is the very title of the wanted tables."""
        return bool(self._own_titles) and self._own_titles[-1].opens

    def _judge_titles(self, titles: list[Line], cells: list[str]) -> None:
        """Decide whether a later table with the wanted header, which starts so, is wanted too."""
        known = {wording_of(line.text) for line in self._own_titles if not line.opens}
        new = [line for line in titles if wording_of(line.text) not in known]
        if not (new and self._own_titles and self._last):
            return
        # Heuristic: a log goes on counting after a message. Another table starts its count again,
        # or has a title in capitals, or one that is worded much like the first.
        before, now = (read_number(row[0].replace(",", ".")) for row in (self._last[1], cells))
        goes_on = before is not None and now is not None and now > before
        if goes_on and not any(_is_like_title(line, self._own_titles[-1]) for line in new):
            return
        if self._is_named:
            self._has_title = False
            return
        own, other = (words_of(line.text)[:60] for line in (self._own_titles[-1], new[0]))
        self._doubt = (
            f"{self._title} has column {self._column} under {own!r}, and again under {other!r} "
            f"at line {new[0].number}"
        )


def _is_like_title(line: Line, title: Line) -> bool:
    words, own = (set(wording_of(each.text).split()) for each in (line, title))
    has_capitals = (line.text.isupper() or line.text.istitle()) and not re.search(r"\d", line.text)
    return has_capitals or 2 * len(words & own) >= len(words | own)


def _is_numbers(cells: list[str]) -> bool:
    """Whether they start with a number, and half are numbers, as in a row that was cut off."""
    found = layout_of(cells)
    is_rule = not "".join(cells).strip("*")
    return not is_rule and found[0] and 2 * sum(found) >= sum(map(bool, cells))


def _refuse_decimal_commas(bounds: Bounds, title: str) -> None:
    rows = islice(filter(may_be_row, bounds.lines()), ENOUGH_ROWS)
    lines = [line.text.strip() for line in rows if "," in line.text]
    if lines and all(map(_ONE_NUMBER.fullmatch, lines)):
        raise SettingError(
            f"{lines[-1]!r} in {title} may be one number or two; set decimal: comma, or point"
        )
