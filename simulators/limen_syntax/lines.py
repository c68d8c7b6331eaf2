"""The lines of a solver's listing: which lie between two texts, their cells, and their headings."""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TextIO

from limen_syntax.numerals import SettingError, is_number, parted
from limen_syntax.table import SEPARATORS

_NUMERIC = re.compile(r"[-+−]?(?:[.,]?[0-9]\S*(?: [0-9]{2})?|nan|inf|infinity)|\*{3,}", re.I)
_SPACED_NUMBERS = re.compile(r"[0-9]\s+[-+]?[0-9]")
_BRACKETED = re.compile(r"(?<![^\W\d])\(([^()]*)\)")
_RULE = re.compile(r"[-=*_~+.|]{3,}")


class Line(NamedTuple):
    """One line of a file, of which `kept` lies within the bounds."""

    number: int
    text: str
    kept: str
    part: int = 0
    """Counts the stretches of the file that are read."""
    opens: bool = False
    """Whether it holds the text of `after`."""


class Bounds:
    """The stretches of a file from each `after` to the next `before`, both plain text."""

    def __init__(self, file: TextIO, title: str, after: str | None, before: str | None) -> None:
        self._file, self._title, self._texts = file, title, (after, before)
        self._after, self._before = (self._sought(text) if text else None for text in self._texts)
        self.is_closed = bool(after and before)

    def lines(self) -> Iterator[Line]:
        """From the file's start. A line that holds two stretches comes twice."""
        self._file.seek(0)
        after, before = self._after, self._before
        is_inside, part, has_closed = after is None, 0, False
        for number, text in enumerate(self._file, 1):
            opens = bool(after and after.search(text))
            start = 0
            while is_inside or (after and opens and (opening := after.search(text, start))):
                if not is_inside:
                    assert opening
                    start, part = opening.end(), part + 1
                closing = before.search(text, start) if before else None
                is_inside = closing is None
                kept = text[start : closing.start() if closing else None]
                if closing is None or kept.strip():
                    yield Line(number, text if is_inside else kept, kept, part, opens)
                if closing is None:
                    break
                start, has_closed = closing.start(), True
            if has_closed and after is None:
                return
        if before and not has_closed:
            raise SettingError(
                f"{self._title} holds {self._texts[1]!r} only above {self._texts[0]!r}; "
                "before must be text that follows the part to read"
            )

    def _sought(self, text: str) -> re.Pattern[str]:
        """With any spacing; and in any letter case, if it is not there as it was typed."""
        for flags in (re.NOFLAG, re.IGNORECASE):
            pattern = re.compile(r"\s+".join(map(re.escape, text.split())), flags)
            self._file.seek(0)
            if any(map(pattern.search, self._file)):
                return pattern
        raise ValueError(f"{self._title} never holds {text!r}, which bounds the part to read")


def cells_of(line: str, comma: bool) -> list[str]:
    """A line's cells, by the separator that it shows. With `comma`, that is a decimal mark."""
    line = line.strip(" \r\n|\ufeff")
    for _ in range(3 if "(" in line else 0):
        line = _BRACKETED.sub(_opened, line)
    for separator in (*SEPARATORS[1:-1], ",") if not comma or '"' in line else SEPARATORS[1:-1]:
        if separator in line:
            parts = _quoted(line, separator) if '"' in line else line.split(separator)
            if not any(map(_SPACED_NUMBERS.search, parts)):
                cells = [part.strip() for part in parts]
                while cells and not cells[-1]:
                    cells.pop()
                return cells
    return [cell.strip('"') for cell in re.findall(r"[^ \t]+", parted(line))]


def _quoted(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def _opened(brackets: re.Match[str]) -> str:
    """A vector's numbers are cells of their own. One number in brackets may mean anything."""
    cells = re.split(r",?\s+", brackets[1].strip())
    return f" {' '.join(cells)} " if len(cells) > 1 and all(layout_of(cells)) else brackets[0]


def layout_of(cells: Iterable[str]) -> tuple[bool, ...]:
    """For each cell, whether it is a number or stands in the place of one."""
    return tuple(_NUMERIC.fullmatch(cell) is not None for cell in cells)


def words_of(line: str) -> str:
    """A line without its rules and wide gaps. It is empty for a blank line or a rule."""
    words = " ".join(_RULE.sub(" ", line).split())
    return words if any(map(str.isalnum, words)) else ""


def wording_of(line: str) -> str:
    """Likewise without its numbers, so that the titles of two steps are the same."""
    return " ".join(
        re.sub(r"[-+]?[0-9][0-9.:]*(?:[eEdD][-+]?[0-9]+)?", " ", words_of(line)).split()
    )


def headings(lines: Iterable[Line], wanted: Iterable[int]) -> Iterator[tuple[Line, list[str]]]:
    """Each of the `wanted` lines, with the last few lines of words that stand above it.

    Those are the lines that hold no number, or that stand alone between blank ones.
    """
    numbers, heading, is_open = set(wanted), deque[str](maxlen=3), False
    # A line with a number is known to stand alone only once the next has been seen.
    lone, follows_gap = "", True
    for line in lines:
        words = words_of(line.text)
        if line.number in numbers:
            yield line, list(heading)
        cells = re.split(r"[\s,;|()]+", words)
        has_number = line.number in numbers or any(map(is_number, cells))
        if title := (lone if not words else "" if has_number else words):
            if not is_open:
                heading.clear()
            heading.append(title)
        is_candidate = follows_gap and line.number not in numbers and not is_number(cells[0])
        if has_number and (lone or not is_candidate):
            is_open = False
        is_open = is_open or bool(title)
        lone, follows_gap = words if has_number and is_candidate else "", not words
