"""The test results that an input is fitted to, and which of them are censored."""

from collections.abc import Sequence
from statistics import median
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, TypeAdapter

from limen.files.measurements import Marks, censored_text
from limen.probability.fitting import Measurements
from limen.study import limits
from limen.study.input_types import finite, inline
from limen_syntax.documents import Document, Number, Text, one_of, unless_given
from limen_syntax.numerals import split_limit

_NUMBER = finite(Number)
_Label = Annotated[Text, Field(max_length=limits.MAX_TITLE_LENGTH)]
_Side = Annotated[
    Literal["above", "below"], BeforeValidator(lambda word: one_of(word, ("above", "below")))
]


def _result(value: Any) -> float | str:
    sign, number = split_limit(value.strip()) if isinstance(value, str) else ("", value)
    number = _NUMBER.validate_python(number)
    return censored_text(sign, number) if sign else number


def _marks(values: Any) -> Any:
    values = values if isinstance(values, list | tuple) else [values]
    return [str(value).lower() if isinstance(value, bool) else value for value in values]


class Censoring(Document):
    """Which rows of a file of data hold only a limit, as a run-out of a fatigue test does."""

    column: _Label
    """A name in the file's header, or a number from 1."""
    values: Annotated[
        list[_Label],
        Field(min_length=1, max_length=20),
        BeforeValidator(_marks, json_schema_input_type=list[str | float | bool] | str),
    ]
    """What that column holds in those rows."""
    side: _Side | None = unless_given("Of the limit, where the true value lies. Mostly above.")

    def marks(self) -> Marks:
        return Marks(self.column, self.values, self.side)


def _censored(value: Any) -> Any:
    if not isinstance(value, str):
        return None if value is None else Censoring.model_validate(value)
    if value.strip().casefold() != "none":
        raise ValueError("write {column: status, values: [runout]}, or none")
    return "none"


_SIZE = Field(max_length=limits.MAX_DATA, fail_fast=True)
_Results = Annotated[list[Annotated[float | str, BeforeValidator(_result)]], _SIZE]
_RESULTS: TypeAdapter[list[float | str]] = TypeAdapter(_Results)
Censored = Annotated[Censoring | Literal["none"] | None, BeforeValidator(_censored)]
# The OpenAPI document keeps the list of numbers that release 0.2.0 gave it.
Data = Annotated[
    Annotated[list[float], _SIZE] | Annotated[list[float | str], _SIZE] | None,
    BeforeValidator(lambda data: None if data is None else _RESULTS.validate_python(inline(data))),
]


def signs_of_censoring(results: Sequence[float | str], marks: Censoring | None) -> str | None:
    """Why some of the results that count as exact look censored, and the cure; if they do.

    Args:
        results: An input's `data`.
        marks: What seemed to mark such results in their file.
    """
    findings, cure = [], ""
    exact = Measurements.of(results).exact
    for sign, end, values in ((">", "largest", -exact), ("<", "smallest", exact)):
        if count := _pile(values):
            limit = float(exact[values.argmin()])
            findings.append(f"{count} of its {len(results)} values equal the {end}, {limit:g}")
            cure = cure or f'write each of them as "{censored_text(sign, limit)}"'
    if marks:
        words = ", ".join(marks.values)
        findings.insert(0, f"the column {marks.column} of its file holds {words}")
        side = f", side: {marks.side}" if marks.side else ""
        cure = f"add censored: {{column: {marks.column}, values: [{words}]{side}}}"
    if not findings:
        return None
    return (
        f"{', and '.join(findings)}. Such results are often censored, as run-outs are, and fitting "
        f"them as exact can make Pf far too low. If they are censored, {cure}; if not, add "
        "censored: none"
    )


def _pile(values: Any) -> int:
    """How many equal the least value, if that is more than rounding explains; else 0.

    Heuristic: at least three, and over twice as many as at the next value. Or two at a round
    number, where no other two are equal and most have more digits.
    """
    distinct, counts = np.unique(values, return_counts=True)
    digits = [len(f"{x:.12e}".partition("e")[0].strip("-0").replace(".", "")) for x in distinct]
    is_round_pair = counts[0] == 2 and counts[1:].max() == 1 and digits[0] <= 2 < median(digits[1:])
    return int(counts[0]) if counts[0] > 2 * counts[1] or is_round_pair else 0
