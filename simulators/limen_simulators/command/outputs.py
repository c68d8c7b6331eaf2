"""From the files that a command wrote to its outputs. No doubtful text becomes a number."""

import codecs
import contextlib
import json
import math
import re
import statistics
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import Any, TextIO

from limen_simulators.command.numerals import SettingError, value_of
from limen_simulators.command.patterns import Found, matches
from limen_simulators.command.tables import column_cells, is_table
from limen_simulators.logs import STDOUT, file_tail
from limen_simulators.specs import OutputSpec
from limen_syntax.names import listing, suggestion
from limen_syntax.text import encoding_of

# JSON is read whole, and takes some ten times its size in memory.
MAX_JSON_BYTES = 64 * 2**20
_END_BYTES = 2**20
# How much of a file's end an error shows.
_SHOWN = 200
# Starts a line of a log that `limen check` shows as a warning.
NOTE = "limen: "

_REDUCTIONS: dict[str, Callable[[Iterable[float]], float]] = {
    "min": min,
    "max": max,
    "max-abs": lambda values: max(map(abs, values)),
    "sum": math.fsum,
    "mean": statistics.fmean,
}


def read_output(spec: OutputSpec, folder: Path) -> float:
    """Raise ValueError, with the cause and its cure, unless there is a number."""
    path, title = folder / (spec.file or STDOUT), spec.file or "the standard output"
    if not path.is_file():
        present = sorted(str(p.relative_to(folder)) for p in folder.rglob("*") if p.is_file())
        hint = suggestion(title, present, "the files in the run's folder")
        raise ValueError(f"the command wrote no {title}; {hint}")
    if not path.stat().st_size:
        raise ValueError(f"{title} is empty")
    with _open_text(path) as file:
        if spec.key is not None:
            values = _json_values(_load_json(file, path, title), spec)
            return _reduce(map(Found, values), spec, title)
        if spec.column is not None:
            return _reduce(
                map(Found, column_cells(file, spec.column, spec.decimal, title)), spec, title
            )
        if spec.pattern and spec.reduce in (None, "last") and (late := _late(spec, file, path)):
            return _reduce(iter(late), spec, title)
        found = matches(spec.pattern or r"\S+", file, spec.decimal)
        if (first := next(found, None)) is None:
            end = file_tail(path, _SHOWN).decode(errors="replace")
            raise ValueError(
                f"the pattern {spec.pattern} matches nothing in {title}, which ends {end!r}; "
                r"write the text before the number, then (\S+)"
            )
        if not (spec.pattern or spec.reduce) and next(found, None) is not None:
            raise ValueError(
                f"{title} holds more than one number; give a pattern, key, column or reduce"
            )
        return _reduce(chain([first], found), spec, title)


def _late(spec: OutputSpec, file: TextIO, path: Path) -> list[Found]:
    """The matches in the end of a large file, so that a last match needs no more to be read."""
    start = path.stat().st_size - _END_BYTES
    if start < _END_BYTES or not file.encoding.startswith("utf-8") or r"\A" in (spec.pattern or ""):
        return []
    file.seek(start)
    file.readline()
    found = list(matches(spec.pattern or "", file, spec.decimal))
    file.seek(0)
    return found


def output_notes(outputs: Mapping[str, OutputSpec], folder: Path) -> str:
    """Lines for the log of a run whose outputs were read, about those that may not be meant."""
    notes = ""
    for name, spec in outputs.items():
        if spec.reduce and not (spec.pattern or spec.key or spec.column):
            with _open_text(folder / (spec.file or STDOUT)) as file:
                if is_table(file, spec.decimal == "comma"):
                    notes += (
                        f"\n{NOTE}output {name} is the {spec.reduce} over every column of a "
                        "table; give it a column"
                    )
    return notes


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """What is not UTF-8 is most often this code page's °, µ or ü."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("limen-windows-1252", _as_windows_1252)


def _open_text(path: Path) -> TextIO:
    with path.open("rb") as file:
        encoding = encoding_of(file.read(_SHOWN))
    errors = "limen-windows-1252" if encoding == "utf-8" else "replace"
    return path.open(encoding=encoding, errors=errors)


def _reduce(found: Iterator[Found], spec: OutputSpec, title: str) -> float:
    def value(number: Found) -> float:
        if number.doubt:
            raise SettingError(f"{title} has {number.doubt}")
        return value_of(number.text, spec, title)

    if spec.reduce in _REDUCTIONS:
        return _REDUCTIONS[spec.reduce](map(value, found))
    return value(next(found) if spec.reduce == "first" else deque(found, maxlen=1)[0])


def _load_json(file: TextIO, path: Path, title: str) -> Any:
    if path.stat().st_size > MAX_JSON_BYTES:
        raise ValueError(f"{title} is over {MAX_JSON_BYTES // 2**20} MiB; read it with a pattern")
    try:
        return json.load(file)
    except (ValueError, RecursionError) as error:
        raise ValueError(
            f"{title} is not whole JSON ({error}); if it is plain text, read it with a pattern"
        ) from None


def _json_values(document: Any, spec: OutputSpec) -> Iterator[str]:
    assert spec.key is not None
    whole_key = isinstance(document, dict) and spec.key in document
    steps = [spec.key] if whole_key else re.findall(r"[^.\[\]]+", spec.key)
    for step in steps:
        document = _child(document, step, spec.key)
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
