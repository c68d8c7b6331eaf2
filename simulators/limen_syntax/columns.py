"""Finding a column in a solver's listing: its header, and what its rows look like."""

import re
from collections import Counter, deque
from dataclasses import dataclass
from typing import NamedTuple

from limen_syntax.lines import Bounds, Line, cells_of, layout_of, words_of
from limen_syntax.names import suggestion
from limen_syntax.numerals import SettingError, is_missing, read_number
from limen_syntax.table import UNIT, find_columns, fold

# So many rows of one layout settle what the table's rows look like.
ENOUGH_ROWS = 1_000


class Header(NamedTuple):
    """The titles of a table's columns, as line `number` gives them."""

    titles: list[str]
    number: int
    position: int
    """Of the wanted column among a row's cells."""
    width: int


@dataclass(frozen=True)
class Splitter:
    """How the lines of one listing split into cells."""

    comma: bool
    row: str | None

    def cells(self, text: str) -> list[str]:
        """The label of a wanted row is one cell, though it has spaces or dots that lead on."""
        label = self.row and r"\s+".join(map(re.escape, self.row.split()))
        if self.row and (found := re.match(rf"\s*{label}(?: *\.{{2,}}| |\t)\s*(?=[-+.0-9])", text)):
            return [self.row, *cells_of(text[found.end() :], self.comma)]
        return cells_of(text, self.comma)

    def is_wanted(self, cells: list[str]) -> bool:
        if self.row is None or not cells:
            return self.row is None
        number = read_number(cells[0], "," if self.comma else ".")
        return cells[0] == self.row or (number is not None and number == read_number(self.row))

    def readings(self, text: str) -> list[list[str]]:
        """The ways to read a line as a header: names may hold spaces, or have units after them."""
        text = text.strip().lstrip("#%! ")
        ways = []
        # A comma between brackets, as in stress (xx,yy), parts no columns.
        outside = UNIT.sub("", text)
        if any(separator in outside for separator in ";\t|,"):
            ways.append(cells_of(text, self.comma))
        if not any(separator in outside for separator in ";|,"):
            ways += [re.split(r"\s{2,}", text), outside.split()]
            # Fluent puts its names in quotes and brackets, and OpenFOAM those of a vector.
            ways.append([a or b for a, b in re.findall(r'"([^"]*)"|([^\s()"]+)', text)])
        return [[title.strip('"') for title in way] for way in ways]


@dataclass(frozen=True)
class Shape:
    """What the wanted rows look like: which cells are numbers, and how far they are indented."""

    layout: tuple[bool, ...]
    index: int
    is_indented: bool

    def fits(self, cells: list[str], line: Line, skipped: int = 0) -> bool:
        """Whether all but the first `skipped` cells do. A row may end in a remark, as `Tank`."""
        found, width = layout_of(cells), len(self.layout)
        numbers = width - self.layout[::-1].index(True)
        remark = cells[width:]
        if len(cells) < (numbers if line.text.endswith("\n") else width) or not cells[self.index]:
            return False
        if remark and (not _ends_in_remark(found, width) or (width < 3 and remark[0].islower())):
            return False
        pairs = list(zip(cells, found, self.layout, strict=False))[skipped:]
        return all(is_number or not wanted or not cell for cell, is_number, wanted in pairs)


def may_be_row(line: Line) -> bool:
    """It is no comment, though it may start with a spreadsheet's #N/A."""
    text = line.text.lstrip()
    if line.opens or not text:
        return False
    return text[0] not in "#%!" or is_missing(re.split(r"[\s,;|]", text, maxsplit=1)[0])


def cell_ends(text: str) -> list[int]:
    return [cell.end() for cell in re.finditer(r"\S+", text)]


def commonest_shape(
    bounds: Bounds, header: Header | None, index: int, splitter: Splitter
) -> Shape | None:
    counts: Counter[tuple[bool, ...]] = Counter()
    indented: dict[tuple[bool, ...], bool] = {}
    for line in filter(may_be_row, bounds.lines()):
        if header and line.number <= header.number:
            continue
        layout = layout_of(cells := splitter.cells(line.text))
        if header and _ends_in_remark(layout, header.width):
            layout = layout[: header.width]
        if index >= len(layout) or not layout[index] or not splitter.is_wanted(cells):
            continue
        if header is None or len(layout) == header.width:
            counts[layout] += 1
            indented.setdefault(layout, line.text.startswith("  "))
            if counts[layout] == ENOUGH_ROWS and all(layout):
                break
    # Messages such as "step 3 done" may outnumber the rows, but are mostly words.
    best = max(counts, key=lambda it: (2 * sum(it) > len(it), counts[it], sum(it)), default=None)
    return None if best is None else Shape(best, index, indented[best])


def position_of(name: str, titles: list[str]) -> int | None:
    """Of the first title that the name could mean."""
    if fold(name) not in map(fold, titles):
        return None
    try:
        return find_columns([name], titles).get(name)
    except ValueError:
        return list(map(fold, titles)).index(fold(name))


def find_header(bounds: Bounds, name: str, splitter: Splitter, title: str) -> Header:
    """The last line that names the column above a row of its width."""
    named: deque[tuple[Header, Line]] = deque(maxlen=8)
    latest: list[list[str]] = []
    seen: list[str] = []
    for line in bounds.lines():
        cells = [] if line.opens else splitter.cells(line.text)
        if any(layout_of(cells)):
            seen = seen or next((titles for titles in latest if len(titles) == len(cells)), [])
            for header, above in reversed(named):
                if fitted := _over(header, above, cells, line):
                    try:
                        find_columns([name], header.titles)
                    except ValueError:
                        message = f"line {above.number} of {title} names the column {name} twice"
                        raise SettingError(f"{message}; give column as a number from 1") from None
                    return fitted
        readings = splitter.readings(line.text)
        for titles in reversed(readings):
            if (position := position_of(name, titles)) is not None:
                named.append((Header(titles, line.number, position, len(titles)), line))
        latest = readings if words_of(line.text) else latest
    if named:
        return named[-1][0]
    hint = suggestion(name, seen, "the columns") if seen else "give column as a number from 1"
    raise (SettingError if seen else ValueError)(
        f"no header in {title} names the column {name}; {hint}"
    )


def _over(header: Header, above: Line, cells: list[str], line: Line) -> Header | None:
    """The header as it stands over this row, if it does. The row's label may have no title."""
    layout, width = layout_of(cells), header.width
    starts_past_label = len(above.text) - len(above.text.lstrip()) >= cell_ends(line.text)[0]
    if len(cells) > width and not any(layout[width + 1 :]) and layout[width] and starts_past_label:
        return header._replace(position=header.position + 1, width=width + 1)
    is_as_wide = len(cells) == width or _ends_in_remark(layout, width)
    return header if is_as_wide and layout[header.position] else None


def _ends_in_remark(layout: tuple[bool, ...], width: int) -> bool:
    """Whether a word or two follow a row of this width, which ends in a number."""
    return width < len(layout) <= width + 2 and layout[width - 1] and not any(layout[width:])
