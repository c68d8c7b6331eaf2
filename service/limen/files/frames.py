"""Data frames of pandas or Polars, as the plain rows that a study file would hold."""

from collections.abc import Collection
from contextlib import suppress
from numbers import Real
from typing import Any

from limen.files.array_cells import is_array_cell, read_array
from limen.files.array_columns import Keys, entry_columns, gathered
from limen.files.export import BOOKKEEPING, MEANS
from limen_syntax.arrays import OutputError, is_array, is_array_like
from limen_syntax.names import FIDELITY, FULL


def is_frame(value: Any) -> bool:
    """Whether it is a data frame of pandas or Polars. Neither is imported."""
    return hasattr(value, "columns") and hasattr(value, "to_dict")


def frame_rows(frame: Any) -> list[dict[str, Any]]:
    """Its rows. Columns `loads[1]`, `loads[2]`, … become one array, and an empty cell None."""
    if hasattr(frame, "to_dicts"):
        return _gathered(frame.to_dicts())
    if twice := list(frame.columns[frame.columns.duplicated()]):
        raise ValueError(f"the data frame has two columns called {twice[0]}")
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    return _gathered(frame.astype(object).where(frame.notna(), None).to_dict("records"))


def observed_rows(
    frame: Any, inputs: Collection[str], has_levels: bool = False
) -> list[dict[str, Any]]:
    """The rows as observations: with no notes or dates, and no run that never ended."""
    rows = frame_rows(frame)
    if rows and rows[0].keys() >= {"round", "state", "attempts"}:
        ended = (row for row in rows if row["state"] in ("succeeded", "failed"))
        others = {*BOOKKEEPING} - {*inputs}
        rows = [{name: x for name, x in row.items() if name not in others} for row in ended]
    numeric = {name for row in rows for name, x in row.items() if _is_output(x)}
    empty = {name for name in (rows or [{}])[0] if all(row[name] is None for row in rows)}
    kept = {*inputs, MEANS, *numeric, *empty}
    if has_levels or any(isinstance(x := row.get(FIDELITY), str) and x == FULL for row in rows):
        kept.add(FIDELITY)
    return [
        {name: float(x) if isinstance(x, bool) else x for name, x in row.items() if name in kept}
        for row in rows
    ]


def _is_output(cell: Any) -> bool:
    return isinstance(cell, Real) or is_array_like(cell)


def _gathered(rows: list[dict[Any, Any]]) -> list[dict[str, Any]]:
    titles = list(map(str, rows[0])) if rows else []
    arrays = entry_columns(titles)
    entries = {index for columns in arrays.values() for _, index in columns}
    plain = [(index, title) for index, title in enumerate(titles) if index not in entries]
    return [
        {title: _plain(cells[index]) for index, title in plain}
        | {name: _array(columns, cells) for name, columns in arrays.items()}
        for cells in (list(row.values()) for row in rows)
    ]


def _plain(cell: Any) -> Any:
    """A frame that was read from an export has a large array as text."""
    if isinstance(cell, str) and is_array_cell(cell):
        with suppress(OutputError):
            return read_array(cell)
    return cell


def _array(columns: list[tuple[Keys, int]], cells: list[Any]) -> Any:
    array = gathered({keys: cells[index] for keys, index in columns})
    return array if is_array(array) else None
