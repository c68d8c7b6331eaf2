"""From the files that a command wrote to its outputs. No doubtful text becomes a number."""

import codecs
import contextlib
import json
import math
import re
import statistics
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any, TextIO

from limen_simulators.command.patterns import Found, matches, matches_within
from limen_simulators.logs import STDOUT, file_tail
from limen_simulators.specs import OutputSpec
from limen_syntax.arrays import MAX_VALUES, Output, OutputError, as_output, has_value
from limen_syntax.lines import Bounds
from limen_syntax.listings import column_cells
from limen_syntax.names import listing, suggestion
from limen_syntax.numerals import SettingError, read_printed
from limen_syntax.text import encoding_of

# JSON is read whole, and takes some ten times its size in memory.
MAX_JSON_BYTES = 64 * 2**20
_END_BYTES = 2**20
# How much of a file's end an error shows.
_SHOWN = 200

_REDUCTIONS: dict[str, Callable[[Iterable[float]], float]] = {
    "min": min,
    "max": max,
    "max-abs": lambda values: max(map(abs, values)),
    "sum": math.fsum,
    "mean": statistics.fmean,
}


def source_of(spec: OutputSpec, folder: Path) -> tuple[Path, str]:
    """The file that an output is read from, and what to call it."""
    return folder / (spec.file or STDOUT), spec.file or "the standard output"


def read_output(spec: OutputSpec, folder: Path) -> Output:
    """Raise ValueError, with the cause and its cure, unless there is a number."""
    path, title = source_of(spec, folder)
    if not path.is_file():
        present = sorted(str(p.relative_to(folder)) for p in folder.rglob("*") if p.is_file())
        hint = suggestion(title, present, "the files in the run's folder")
        raise ValueError(f"the command wrote no {title}; {hint}")
    if not path.stat().st_size:
        raise ValueError(f"{title} is empty")
    with open_text(path) as file:
        if spec.key is not None:
            part = _json_part(_load_json(file, path, title), spec.key)
            if spec.reduce == "all":
                return _array(part, f"{spec.key} in {title}")
            return _reduce(map(Found, _json_values(part, spec)), spec, title)
        if spec.pattern and spec.reduce in (None, "last") and (late := _late(spec, file, path)):
            return _reduce(iter(late), spec, title)
        found = numbers_in(file, spec, title)
        if (first := next(found, None)) is None:
            if spec.after or spec.before:
                what = f"the pattern {spec.pattern} matches" if spec.pattern else "there is"
                raise ValueError(f"{what} nothing in the part of {title} that is read")
            end = file_tail(path, _SHOWN).decode(errors="replace")
            raise ValueError(
                f"the pattern {spec.pattern} matches nothing in {title}, which ends {end!r}; "
                r"write the text before the number, then (\S+)"
            )
        if not (spec.pattern or spec.column or spec.reduce) and next(found, None) is not None:
            raise ValueError(
                f"{title} holds more than one number; give a pattern, key, column or reduce"
            )
        return _reduce(chain([first], found), spec, title)


def numbers_in(file: TextIO, spec: OutputSpec, title: str) -> Iterator[Found]:
    """All that an output finds in a text, before it is reduced to one number."""
    bounds, pattern = Bounds(file, title, spec.after, spec.before), spec.pattern or r"\S+"
    if spec.column is not None:
        cells = column_cells(bounds, spec.column, spec.row, spec.decimal, title, spec.labels)
        return (Found(text, line, label=label) for text, line, label in cells)
    if spec.after or spec.before:
        return matches_within(pattern, bounds.lines(), spec.decimal)
    return matches(pattern, file, spec.decimal)


def value_of(number: Found, spec: OutputSpec, title: str) -> float:
    """The number, which may be infinite and in an array NaN, or ValueError with the cure."""
    if number.doubt:
        raise SettingError(f"{title} has {number.doubt}")
    text = number.text.strip()
    try:
        value = read_printed(text, spec.decimal, spec.suffixes)
        if value is None and not (spec.pattern or spec.column or spec.key):
            raise ValueError("give a pattern or, for a table, a column")
        if value is None:
            raise ValueError("a pattern's first group (...), or a cell, must hold the number alone")
        if math.isnan(value) and spec.reduce != "all":
            raise ValueError("the solver had no value for it")
    except ValueError as error:
        raise type(error)(f"{title} has {text[:80]!r} where a number should be; {error}") from None
    return value


def _late(spec: OutputSpec, file: TextIO, path: Path) -> list[Found]:
    """The matches in the end of a large file, so that a last match needs no more to be read."""
    start = path.stat().st_size - _END_BYTES
    needs_start = spec.after or spec.before or r"\A" in (spec.pattern or "")
    if start < _END_BYTES or needs_start or not file.encoding.startswith("utf-8"):
        return []
    file.seek(start)
    file.readline()
    found = list(matches(spec.pattern or "", file, spec.decimal))
    file.seek(0)
    return found


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """What is not UTF-8 is most often this code page's °, µ or ü."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("limen-windows-1252", _as_windows_1252)


def open_text(path: Path) -> TextIO:
    with path.open("rb") as file:
        encoding = encoding_of(file.read(_SHOWN))
    errors = "limen-windows-1252" if encoding == "utf-8" else "replace"
    return path.open(encoding=encoding, errors=errors)


def _reduce(found: Iterator[Found], spec: OutputSpec, title: str) -> Output:
    if spec.reduce == "all":
        every = list(islice(found, MAX_VALUES + 1))
        if len(every) > MAX_VALUES:
            raise SettingError(
                f"{title} has more than the {MAX_VALUES:,} values that a run may give"
            )
        values = [value_of(number, spec, title) for number in every]
        return _array(values if spec.labels is None else _labelled(every, values, title), title)
    if spec.reduce in _REDUCTIONS:
        return _REDUCTIONS[spec.reduce](value_of(number, spec, title) for number in found)
    chosen = next(found) if spec.reduce == "first" else deque(found, maxlen=1)[0]
    return value_of(chosen, spec, title)


def _array(value: Any, title: str) -> Output:
    try:
        output = as_output(value)
    except OutputError as error:
        raise SettingError(f"{title} {error}") from None
    if not has_value(output):
        raise ValueError(f"{title} has no number for it")
    return output


def _labelled(found: list[Found], values: list[float], title: str) -> Any:
    """A table that comes again with the same labels, as at each time step, is a further row."""
    labels = list(dict.fromkeys(number.label for number in found))
    width = len(labels)
    for index, number in enumerate(found):
        if number.label != labels[index % width]:
            raise SettingError(
                f"line {number.line} of {title} has the label {number.label!r} out of turn; each "
                "table must have the same labels, once each and in one order"
            )
    if len(found) % width:
        raise ValueError(f"the last table of {title} is cut short at line {found[-1].line}")
    rows = [
        dict(zip(labels, values[start : start + width], strict=True))
        for start in range(0, len(found), width)
    ]
    return rows if len(rows) > 1 else rows[0]


def _load_json(file: TextIO, path: Path, title: str) -> Any:
    if path.stat().st_size > MAX_JSON_BYTES:
        raise ValueError(f"{title} is over {MAX_JSON_BYTES // 2**20} MiB; read it with a pattern")
    try:
        return json.load(file)
    except (ValueError, RecursionError) as error:
        raise ValueError(
            f"{title} is not whole JSON ({error}); if it is plain text, read it with a pattern"
        ) from None


def _json_part(document: Any, key: str) -> Any:
    whole_key = isinstance(document, dict) and key in document
    for step in [key] if whole_key else re.findall(r"[^.\[\]]+", key):
        document = _child(document, step, key)
    return document


def _json_values(document: Any, spec: OutputSpec) -> Iterator[str]:
    values = document if isinstance(document, list) else [document]
    if isinstance(document, dict):
        raise ValueError(f"{spec.key} is an object; add one of its keys: {listing(document)}")
    if not values:
        raise ValueError(f"{spec.key} is an empty list")
    if len(values) > 1 and spec.reduce is None:
        raise ValueError(f"{spec.key} is a list; add reduce, or an index as in {spec.key}.0")
    for value in values:
        if not isinstance(value, int | float | str):
            raise ValueError(f"{spec.key} holds {json.dumps(value):.80}, not a number")
    return (str(int(value) if isinstance(value, bool) else value) for value in values)


def _child(parent: Any, step: str, key: str) -> Any:
    if isinstance(parent, dict):
        if step in parent:
            return parent[step]
        raise ValueError(f"there is no key {step}; {suggestion(step, parent, 'the keys there')}")
    if isinstance(parent, list):
        with contextlib.suppress(ValueError, IndexError):
            return parent[int(step)]
    raise ValueError(f"{key} leads into {json.dumps(parent):.80}, which has no {step}")
