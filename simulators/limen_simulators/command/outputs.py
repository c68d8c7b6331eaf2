"""From the files that a command wrote to its outputs. No doubtful text becomes a number."""

import contextlib
import json
import math
import re
import statistics
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any, TextIO

from limen_simulators.command.patterns import matches
from limen_simulators.logs import STDOUT, file_tail
from limen_simulators.specs import OutputSpec
from limen_syntax.names import listing, suggestion
from limen_syntax.text import encoding_of, read_number

# JSON is read whole, and takes some ten times its size in memory.
MAX_JSON_BYTES = 64 * 2**20
# How much of a file's end an error shows.
_SHOWN = 200

_REDUCTIONS: dict[str, Callable[[Iterable[float]], float]] = {
    "min": min,
    "max": max,
    "max-abs": lambda values: max(map(abs, values)),
    "sum": math.fsum,
    "mean": statistics.fmean,
}


def read_output(spec: OutputSpec, folder: Path) -> float:
    """Raise ValueError, with the cause and its cure, unless there is a finite number."""
    path, title = folder / (spec.file or STDOUT), spec.file or "the standard output"
    if not path.is_file():
        present = sorted(str(p.relative_to(folder)) for p in folder.rglob("*") if p.is_file())
        hint = suggestion(title, present, "the files in the run's folder")
        raise ValueError(f"the command wrote no {title}; {hint}")
    if not path.stat().st_size:
        raise ValueError(f"{title} is empty")
    with _open_text(path) as file:
        if spec.key is not None:
            return _reduce(_json_values(_load_json(file, path, title), spec), spec, title)
        texts = matches(spec.pattern or r"\S+", file)
        if (first := next(texts, None)) is None:
            end = file_tail(path, _SHOWN).decode(errors="replace")
            raise ValueError(
                f"the pattern {spec.pattern} matches nothing in {title}, which ends {end!r}; "
                r"write the text before the number, then (\S+)"
            )
        if not (spec.pattern or spec.reduce) and next(texts, None) is not None:
            raise ValueError(f"{title} holds more than one number; give a pattern, key or reduce")
        return _reduce(chain([first], texts), spec, title)


def _open_text(path: Path) -> TextIO:
    with path.open("rb") as file:
        encoding = encoding_of(file.read(_SHOWN))
    return path.open(encoding=encoding, errors="replace")


def _reduce(texts: Iterator[str], spec: OutputSpec, title: str) -> float:
    if spec.reduce in _REDUCTIONS:
        return _REDUCTIONS[spec.reduce](_finite(text, title) for text in texts)
    return _finite(next(texts) if spec.reduce == "first" else deque(texts, maxlen=1)[0], title)


def _finite(text: str, title: str) -> float:
    value = read_number(text)
    if value is not None and math.isfinite(value):
        return value
    message = f"{title} has {text.strip()[:80]!r} where a finite number should be"
    if "**" in text:
        message += "; the value overflowed the program's output field"
    elif value is None:
        message += "; a pattern's first group (...) must hold the number alone"
    raise ValueError(message)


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
