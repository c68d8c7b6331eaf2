"""Data frames of pandas or Polars, as the plain rows that a study file would hold."""

import re
from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any

from limen.files.export import BOOKKEEPING, MEANS

_ELEMENT = re.compile(r"(\w+)\[(\d+)\]")


def is_frame(value: Any) -> bool:
    """Whether it is a data frame of pandas or Polars. Neither is imported."""
    return hasattr(value, "columns") and hasattr(value, "to_dict")


def frame_rows(frame: Any) -> list[dict[str, Any]]:
    """Its rows. Columns `loads[1]`, `loads[2]`, … become one list, and an empty cell None."""
    if hasattr(frame, "to_dicts"):
        return list(map(_gathered, frame.to_dicts()))
    if twice := list(frame.columns[frame.columns.duplicated()]):
        raise ValueError(f"the data frame has two columns called {twice[0]}")
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    return list(map(_gathered, frame.astype(object).where(frame.notna(), None).to_dict("records")))


def observed_rows(frame: Any, inputs: Collection[str]) -> list[dict[str, Any]]:
    """The rows as observations: with no notes or dates, and no run that never ended."""
    rows = frame_rows(frame)
    if rows and rows[0].keys() >= {"round", "state", "attempts"}:
        ended = (row for row in rows if row["state"] in ("succeeded", "failed"))
        others = {*BOOKKEEPING} - {*inputs}
        rows = [{name: x for name, x in row.items() if name not in others} for row in ended]
    numeric = {name for row in rows for name, x in row.items() if isinstance(x, Real)}
    empty = {name for name in (rows or [{}])[0] if all(row[name] is None for row in rows)}
    kept = {*inputs, MEANS, *numeric, *empty}
    return [
        {name: float(x) if isinstance(x, bool) else x for name, x in row.items() if name in kept}
        for row in rows
    ]


def _gathered(row: Mapping[Any, Any]) -> dict[str, Any]:
    plain: dict[str, Any] = {}
    vectors: dict[str, dict[int, Any]] = {}
    for title, value in row.items():
        if element := _ELEMENT.fullmatch(str(title)):
            vectors.setdefault(element[1], {})[int(element[2])] = value
        else:
            plain[str(title)] = value
    return plain | {name: [cells[i] for i in sorted(cells)] for name, cells in vectors.items()}
