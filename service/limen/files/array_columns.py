"""An array over the columns of a table: `crack[1]`, `loading["line 3"]` or `pressure[2][1]`."""

import json
import math
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import cache
from typing import Any

from limen.files.array_cells import as_json, is_array_cell, read_array
from limen_syntax.arrays import Output, as_output, is_array, is_words, size_of
from limen_syntax.names import NAME
from limen_syntax.numerals import Numerals
from limen_syntax.table import UNIT, fold

# A spreadsheet has 16,384 columns. A larger array is written in one cell.
MAX_COLUMNS = 1_000

Keys = tuple[int | str, ...]
"""Where an entry is in each dimension: a position or a label."""

_KEY = r""""(?:[^"\\]|\\.)*+"|[^][",]++"""
_TITLE = re.compile(
    rf"(?P<name>{NAME}) ?\[(?P<first>{_KEY})(?:(?:\]\[|, ?)(?P<second>{_KEY}))?\]"
    rf"(?:{UNIT.pattern}){{0,2}}"
)


class ArrayColumns:
    """The columns of a table's outputs. `header` has one title for all the columns of an array."""

    def __init__(
        self, header: Sequence[str], inputs: Collection[str], outputs: Collection[str]
    ) -> None:
        self.header = list(header)
        self._entries: dict[int, list[tuple[Keys, int]]] = {}
        for name, entries in entry_columns(header).items():
            if name not in outputs and fold(name) in map(fold, inputs):
                continue
            for _, index in entries:
                self.header[index] = ""
            plain = (i for i, title in enumerate(self.header) if UNIT.sub("", title) == name)
            own = next(plain, entries[0][1])
            self.header[own] = self.header[own] or name
            self._entries[own] = entries

    def cells(self, row: Sequence[str], index: int) -> list[str]:
        """All that belong to the output in this column of `header`."""
        indices = dict.fromkeys([index, *(i for _, i in self._entries.get(index, ()))])
        return [row[i] for i in indices]

    def numerals(
        self, rows: Sequence[Sequence[str]], indices: Collection[int], separator: str
    ) -> Callable[[int], Numerals]:
        """The reader of each column.

        All share the decimal mark of the columns at `indices`, unless those have both marks, as
        when results are typed beside inputs that a program wrote.
        """

        def cells(*columns: int) -> Iterator[str]:
            found = (cell for row in rows for index in columns for cell in self.cells(row, index))
            return (cell for cell in found if not is_array_cell(cell))

        shared = Numerals(cells(*indices), separator)
        if not shared.is_mixed:
            return lambda _: shared
        return cache(lambda index: Numerals(cells(index), separator, among_mixed=True))

    def read(self, row: Sequence[str], index: int, numerals: Numerals) -> Output:
        """The output in this column of `header`, which is NaN if it is missing."""
        entries = self._entries.get(index)
        if entries is None or (row[index] and index != entries[0][1]):
            return (
                read_array(row[index]) if is_array_cell(row[index]) else numerals.read(row[index])
            )
        return gathered({keys: numerals.read(row[i]) if row[i] else None for keys, i in entries})


def entry_columns(header: Sequence[str]) -> dict[str, list[tuple[Keys, int]]]:
    """By name, the columns that are entries of an array."""
    alike: dict[str, dict[str, list[tuple[Keys, int]]]] = defaultdict(lambda: defaultdict(list))
    for index, title in enumerate(header):
        if parts := _TITLE.fullmatch(title):
            texts = (text.strip() for text in (parts["first"], parts["second"]) if text)
            alike[fold(parts["name"])][parts["name"]].append((tuple(texts), index))
    found = {}
    for spellings in alike.values():
        # Letter case counts only where it tells two arrays apart, or numbers as in E [GPa], e [mm].
        are_numbers = not any(map(_entries, spellings.values()))
        columns = [column for own in spellings.values() for column in own]
        if not are_numbers and (together := _entries(columns)):
            found[next(iter(spellings))] = together
        else:
            found |= {name: _entries(columns) for name, columns in spellings.items()}
    return {name: entries for name, entries in found.items() if entries}


def gathered(entries: Mapping[Keys, Any]) -> Output:
    """The array of one row. None is an empty cell: a history ends at the last that is filled."""
    filled = {keys: value for keys, value in entries.items() if value is not None}
    return as_output(_nested(filled)) if filled else math.nan


def spread(outputs: Sequence[Output | None]) -> dict[str, list[Any]]:
    """The cells of one output in each run, under what follows its name in the columns' titles."""
    given = [output for output in outputs if output is not None]
    if all(is_array(x) and not is_words(x) and size_of(x) <= MAX_COLUMNS for x in given):
        rows = [dict(_flat(output)) if output is not None else {} for output in outputs]
        every = dict.fromkeys(keys for row in rows for keys in row)
        is_uniform = len({tuple(map(type, keys)) for keys in every}) == 1
        if is_uniform and len(every) <= MAX_COLUMNS:
            return {_suffix(keys): [row.get(keys) for row in rows] for keys in every}
    return {"": [as_json(output) if is_array(output) else output for output in outputs]}


def _entries(columns: list[tuple[Keys, int]]) -> list[tuple[Keys, int]]:
    """Whole numbers that count from 0 or 1 are positions. One bare word is a unit, as in x[mm]."""
    if len({len(keys) for keys, _ in columns}) > 1:
        return []
    dimensions = list(zip(*(keys for keys, _ in columns), strict=True))
    while dimensions and len({*dimensions[-1]}) == 1 and _is_unit(str(dimensions[-1][0])):
        dimensions.pop()
    if not dimensions:
        return []
    every = list(zip(*(_keys(list(map(str, texts))) for texts in dimensions), strict=True))
    if len(set(every)) < len(every):
        return []
    return [(keys, index) for keys, (_, index) in zip(every, columns, strict=True)]


def _is_unit(text: str) -> bool:
    return not (text.startswith('"') or text.isdecimal())


def _keys(texts: list[str]) -> Sequence[int | str]:
    if all(re.fullmatch(r"[0-9]{1,9}", text) for text in texts):
        numbers = list(map(int, texts))
        first = min(numbers)
        if first <= 1 and max(numbers) - first + 1 == len(set(numbers)):
            return [number - first for number in numbers]
    return [json.loads(t, strict=False) if t.startswith('"') else t.strip("'") for t in texts]


def _nested(entries: Mapping[Keys, Any], width: int | None = None) -> Any:
    groups: dict[Any, dict[Keys, Any]] = defaultdict(dict)
    for (key, *rest), value in entries.items():
        groups[key][tuple(rest)] = value
    seconds = [keys[1] for keys in entries if len(keys) > 1]
    columns = max((key + 1 for key in seconds if isinstance(key, int)), default=None)
    items = {key: _nested(its, columns) if seconds else its[()] for key, its in groups.items()}
    if isinstance(next(iter(items)), str):
        return items
    gap: Any = ([None] * columns if columns else {}) if seconds else None
    return [items.get(position, gap) for position in range(width or max(items) + 1)]


def _flat(output: Any, keys: Keys = ()) -> Iterator[tuple[Keys, float]]:
    if is_array(output):
        for key, item in output.items() if isinstance(output, dict) else enumerate(output):
            yield from _flat(item, (*keys, key))
    else:
        yield keys, math.nan if output is None else output


def _suffix(keys: Keys) -> str:
    return "".join(f"[{key + 1 if isinstance(key, int) else as_json(key)}]" for key in keys)
