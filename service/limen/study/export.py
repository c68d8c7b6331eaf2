"""Evaluations as CSV, which reads back in as a study's `observations`."""

import csv
import io
import numbers
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any

_BEFORE = ("id", "round", "state")
_AFTER = ("attempts", "error", "node", "started_at", "finished_at")
BOOKKEEPING = _BEFORE + _AFTER
# A spreadsheet runs a cell that starts with = + - or @. One that splits at semicolons or tabs
# ignores our quotes, and starts a cell after each of those and each line break too.
_FORMULA_START = re.compile(r'(?:^|(?<=[;\t\r\n]))(?=[\s"]{0,99}[-=+@＝＋－＠])|^(?=\s)')


def bookkeeping_column(field: str, taken: Collection[str]) -> str:
    """An input or output keeps its name; a field such as `state` makes way for it."""
    return f"evaluation.{field}" if field in taken else field


def evaluations_csv(
    input_names: Sequence[str], evaluations: Iterable[Mapping[str, Any]]
) -> Iterator[str]:
    """The header, then one line for each of the API's evaluation items."""
    items = list(evaluations)
    output_names = list({name: None for item in items for name in item.get("outputs") or ()})
    taken = {*input_names, *output_names}
    yield _line(
        [bookkeeping_column(field, taken) for field in _BEFORE]
        + [*input_names, *(f"output.{n}" if n in input_names else n for n in output_names)]
        + [bookkeeping_column(field, taken) for field in _AFTER]
    )
    for item in items:
        yield _line(
            [item.get(field) for field in _BEFORE]
            + [item["inputs"].get(name) for name in input_names]
            + [(item.get("outputs") or {}).get(name) for name in output_names]
            + [item.get(field) for field in _AFTER]
        )


def _line(values: Iterable[Any]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer).writerow(map(_cell, values))
    return buffer.getvalue()


def _cell(value: Any) -> Any:
    if value is None or isinstance(value, numbers.Real):
        return value
    text = value.isoformat() if isinstance(value, datetime) else str(value).replace("\0", "")
    return _FORMULA_START.sub("'", text)
