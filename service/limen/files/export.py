"""Evaluations as CSV, which reads back in as a study's `observations`."""

import csv
import io
import numbers
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any

from limen.files.array_columns import spread
from limen.probability.inputs import element_names
from limen_syntax.arrays import Output, unbounded

_BEFORE = ("id", "round", "state")
_AFTER = ("attempts", "error", "node", "started_at", "finished_at")
# What a run with no value meant. The column is there if any run has a meaning.
MEANS = "means"
BOOKKEEPING = _BEFORE + _AFTER
# A spreadsheet runs a cell that starts with = + - or @. One that splits at semicolons or tabs
# ignores our quotes, and starts a cell after each of those and each line break too.
_FORMULA_START = re.compile(r'(?:^|(?<=[;\t\r\n]))(?=[\s"]{0,99}[-=+@＝＋－＠])|^(?=\s)')


def bookkeeping_column(field: str, taken: Collection[str]) -> str:
    """An input or output keeps its name; a field such as `state` makes way for it."""
    return f"evaluation.{field}" if field in taken else field


def evaluations_csv(
    input_names: Sequence[str],
    evaluations: Iterable[Mapping[str, Any]],
    definition: Mapping[str, Any] | None = None,
) -> Iterator[str]:
    """The header, then one line for each of the API's evaluation items.

    With the study's `definition`, a title carries its unit and description.
    """
    return map(_line, table_rows(input_names, evaluations, definition))


def table_rows(
    input_names: Sequence[str],
    evaluations: Iterable[Mapping[str, Any]],
    definition: Mapping[str, Any] | None = None,
) -> Iterator[list[Any]]:
    """The same table as lists of cells."""
    items = [{**item, MEANS: _meaning(item)} for item in evaluations]
    output_names = list({name: None for item in items for name in item.get("outputs") or ()})
    after = (*_AFTER, MEANS) if any(item[MEANS] for item in items) else _AFTER
    taken, first = {*input_names, *output_names}, items[0]["inputs"] if items else {}
    inputs = [
        title + _label(name, definition or {})
        for name in input_names
        for value in [first.get(name)]
        for title in (element_names(name, len(value)) if isinstance(value, list) else [name])
    ]
    outputs = {
        (f"output.{name}{entry}" if name in input_names else name + entry + label): cells
        for name in output_names
        for label in [_label(name, definition or {})]
        for entry, cells in spread([_output(item, name) for item in items]).items()
    }
    yield (
        [bookkeeping_column(field, taken) for field in _BEFORE]
        + [*inputs, *outputs]
        + [bookkeeping_column(field, taken) for field in after]
    )
    for number, item in enumerate(items):
        values = [item["inputs"].get(name) for name in input_names]
        yield (
            [item.get(field) for field in _BEFORE]
            + [x for value in values for x in (value if isinstance(value, list) else [value])]
            + [cells[number] for cells in outputs.values()]
            + [item.get(field) for field in after]
        )


def curve_csv(curve: Sequence[Mapping[str, Any]]) -> str:
    """A row for each design and limit state. The system's has no name."""
    names = list(curve[0]["design"])
    own = ("limit_state", "probability", "lower", "upper", "reliability_index", "verdict")
    lines = [_line([*names, *(f"curve.{each}" if each in names else each for each in own)])]
    for point in curve:
        verdicts = {each["limit_state"]: each["verdict"] for each in point["targets"]}
        named = {name: each["estimate"] for name, each in point["limit_states"].items()}
        for name, each in ({None: point["estimate"]} | named).items():
            figures = each["probability"], *each["interval"], each["reliability_index"]
            lines.append(_line([*point["design"].values(), name, *figures, verdicts.get(name)]))
    return "".join(lines)


def _meaning(item: Mapping[str, Any]) -> str | None:
    """A run that a time limit or a lost worker ended must not come under `no_value` later."""
    is_covered = item.get("cause") in (None, "simulator", "rule") or item.get("state") != "failed"
    return item.get(MEANS) or (None if is_covered else "unknown")


def _label(name: str, definition: Mapping[str, Any]) -> str:
    fields = (definition.get("inputs", {}) | definition.get("design_variables", {})).get(name)
    fields = fields if isinstance(fields, Mapping) else {}
    unit = fields.get("unit") or definition.get("units", {}).get(name)
    description = " ".join(re.sub(r"[()]", " ", fields.get("description") or "").split())
    return (f" [{unit}]" if unit else "") + (f" ({description})" if description else "")


def _line(values: Iterable[Any]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer).writerow(map(_cell, values))
    return buffer.getvalue()


def _output(item: Mapping[str, Any], name: str) -> Output | None:
    output = (item.get("outputs") or {}).get(name)
    return None if output is None else unbounded(output)


def _cell(value: Any) -> Any:
    if value is None or isinstance(value, numbers.Real):
        return value
    text = value.isoformat() if isinstance(value, datetime) else str(value).replace("\0", "")
    return _FORMULA_START.sub("'", text)
