"""The `observations` of a study: the path of a file, or rows of inputs and outputs."""

import math
import re
import sys
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationInfo

from limen.files.frames import is_frame, observed_rows
from limen.files.limits import MAX_OBSERVATIONS
from limen.files.runs import Outputs, Point, Run
from limen.study.input_types import finite
from limen_syntax.arrays import Output, as_output, bounded, is_array_like
from limen_syntax.documents import Number, Text

__all__ = ["Observations", "Outputs", "Point", "Run", "stored_cell"]

_NUMBER = finite(Number)


def stored_cell(value: Any) -> Any:
    """JSON has no NaN and no infinity; the largest number stands for that."""
    if is_array_like(value):
        return bounded(as_output(_with_numbers(value)))
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else math.copysign(sys.float_info.max, value)
    if isinstance(value, str) and not re.fullmatch(r"[-+−]?[0-9.][0-9.,eE+-]*", value.strip()):
        return value
    return None if value is None else _NUMBER.validate_python(value)


def _with_numbers(array: Any) -> Any:
    """A list may have its numbers in quotes. One of words alone labels an axis."""
    if isinstance(array, list | tuple) and any(isinstance(item, str) for item in array):
        return [stored_cell(item) if isinstance(item, str) else item for item in array]
    return array


_Cell = Annotated[Number | Text | list[float] | Output | None, BeforeValidator(stored_cell)]
_Rows = Annotated[list[dict[Text, _Cell]], Field(max_length=MAX_OBSERVATIONS, fail_fast=True)]
_ROWS: TypeAdapter[list[dict[str, Any]]] = TypeAdapter(_Rows)


def _path_or_rows(value: Any, info: ValidationInfo) -> Any:
    if is_frame(value):
        study = info.data or {}
        inputs = {*study.get("inputs", ()), *study.get("design_variables", ())}
        value = observed_rows(value, inputs, bool(study.get("fidelities")))
    if isinstance(value, str | Path):
        return str(value)
    return None if value is None else _ROWS.validate_python(value)


Observations = Annotated[Text | _Rows | None, BeforeValidator(_path_or_rows)]
