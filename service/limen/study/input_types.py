"""The types of an input's fields, each with what it says of a wrong value."""

import math
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter, model_validator

from limen.probability.fields import COVARIANCES
from limen.results.answers import Value
from limen.study import limits
from limen_syntax.documents import (
    NUMERIC,
    Document,
    Number,
    Positive,
    Text,
    one_of,
    refusal,
    unless_given,
)
from limen_syntax.expression import ExpressionError, parse
from limen_syntax.names import MAX_NAME_LENGTH

_MAX_FORMULA_LENGTH = 2_000
_LOOKS_NUMERIC = re.compile(r"\s*[-+−]?(?:[0-9.][0-9.,_]*(?:e[-+]?[0-9]+)?|nan|inf\w*)\s*", re.I)
# In a table, these would start a comment or be taken for a spreadsheet's mark of text.
_RESERVED_STARTS = ("#", "%", "'")


def finite(number: Any) -> TypeAdapter[float]:
    return TypeAdapter(Annotated[number, Field(allow_inf_nan=False)])


def or_formula(number: Any) -> BeforeValidator:
    """Check a number as this type, and any other text as a formula."""
    adapter = finite(number)

    def check(value: Any) -> Any:
        if not isinstance(value, str) or _LOOKS_NUMERIC.fullmatch(value):
            return None if value is None else adapter.validate_python(value)
        if len(value) > _MAX_FORMULA_LENGTH:
            raise ValueError(f"a formula here may have at most {_MAX_FORMULA_LENGTH:,} characters")
        try:
            parse(value)
        except ExpressionError as error:
            raise ValueError(
                f"must be a number or a formula, not {value[:60]!r}: {error}"
            ) from None
        return value

    return BeforeValidator(check)


def inline(value: Any) -> Any:
    """A study's reader has put a file's numbers in its place, if it may open files."""
    if isinstance(value, str):
        raise ValueError("a study sent over HTTP may not name a file; give the numbers as a list")
    return value.tolist() if hasattr(value, "tolist") else value


def _word_or_number(value: Any) -> Any:
    if isinstance(value, str) and not _LOOKS_NUMERIC.fullmatch(value):
        if not (0 < len(value) <= MAX_NAME_LENGTH and value.isprintable()):
            raise ValueError(f"a word is one line of 1 to {MAX_NAME_LENGTH} characters")
        if value != value.strip() or value.startswith(_RESERVED_STARTS):
            raise ValueError("a word may not start with a space or # % ', nor end with a space")
        return value
    number = _NUMBER.validate_python(value)
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _input_value(value: Any) -> Any:
    return _LIST.validate_python(value) if isinstance(value, list) else _word_or_number(value)


def _levels(quantiles: Any) -> Any:
    """TOML reads the key 0.05 as two, and people write 5%."""
    if not isinstance(quantiles, Mapping):
        return quantiles
    levels: dict[Any, Any] = {}
    for key, value in quantiles.items():
        if isinstance(value, Mapping):
            levels |= {f"{key}.{digits}": each for digits, each in value.items()}
        else:
            levels[float(key[:-1]) / 100 if str(key).endswith("%") else key] = value
    return levels


def _rising(quantiles: dict[float, float]) -> dict[float, float]:
    if not all(0 < level < 1 for level in quantiles):
        raise ValueError("each key is a probability between 0 and 1, as in {0.05: 355}")
    values = [value for _, value in sorted(quantiles.items())]
    if len(values) == 2 and not values[0] < values[1]:
        raise ValueError("the higher probability must have the higher value")
    return quantiles


def _coefficients(value: Any) -> Any:
    is_typed_number = isinstance(value, str) and _LOOKS_NUMERIC.fullmatch(value)
    if is_typed_number or not isinstance(value := inline(value), list | tuple):
        return None if value is None else _COEFFICIENT.validate_python(value)
    rows = _ROWS.validate_python(value)
    if any(len(row) != len(rows) for row in rows):
        raise ValueError(f"must be square, but its {len(rows)} rows are not all that long")
    for i, row in enumerate(rows):
        if not math.isclose(row[i], 1):
            raise ValueError(f"must have 1 on its diagonal, but row {i + 1} has {row[i]:g}")
        for j, entry in enumerate(row[:i]):
            place = f"row {i + 1}, column {j + 1}"
            if not math.isclose(entry, rows[j][i], abs_tol=1e-9):
                raise ValueError(f"must be symmetric, but {place} has {entry:g} for {rows[j][i]:g}")
            if not -1 < entry < 1:
                raise ValueError(f"{place} must lie strictly between −1 and 1, but is {entry:g}")
    return rows


def _no_brackets(unit: str) -> str:
    if re.search(r"[][\n]", unit):
        raise ValueError("must be one line with no square brackets")
    return unit


def _as_rows(points: Any) -> Any:
    if not isinstance(points := inline(points), list | tuple):
        return points
    return [[point] if isinstance(point, int | float | str) else point for point in points]


def check_sum(chances: list[float], *field: str) -> None:
    """Thirds that were typed with three digits pass, and are scaled."""
    if not math.isclose(sum(chances), 1, abs_tol=1.5e-3):
        raise refusal(f"must sum to 1, not {sum(chances):.6g}", *field)


_NUMBER = finite(Number)
_LIST: TypeAdapter[list[float]] = TypeAdapter(Annotated[list[Number], Field(fail_fast=True)])
_Coefficient = Annotated[float, Field(gt=-1, lt=1), NUMERIC]
_COEFFICIENT = finite(_Coefficient)
_Row = Annotated[list[Number], Field(max_length=limits.MAX_INPUTS, fail_fast=True)]
_ROWS: TypeAdapter[list[list[float]]] = TypeAdapter(
    Annotated[list[_Row], Field(max_length=limits.MAX_INPUTS, fail_fast=True)]
)

Chance = Annotated[float, Field(ge=0, le=1), NUMERIC]
Coefficients = Annotated[_Coefficient | list[list[float]] | None, BeforeValidator(_coefficients)]
InputValue = Annotated[Value, BeforeValidator(_input_value)]
Quantiles = Annotated[
    dict[float, Number],
    Field(min_length=1, max_length=2),
    BeforeValidator(_levels),
    AfterValidator(_rising),
]
Unit = Annotated[Text, Field(max_length=40), AfterValidator(_no_brackets)]
Values = Annotated[
    list[Annotated[int | float | str, BeforeValidator(_word_or_number)]],
    Field(min_length=1, max_length=limits.MAX_DATA, fail_fast=True),
]


class RandomField(Document):
    """Makes an input a value at each point of a mesh."""

    points: Annotated[
        list[Annotated[list[Number], Field(min_length=1, max_length=3)]],
        Field(min_length=2, max_length=limits.MAX_FIELD_POINTS, fail_fast=True),
        BeforeValidator(_as_rows, json_schema_input_type=list[list[float] | float] | str),
    ]
    """A CSV or XLSX file, or a list, with one to three coordinates for each point."""
    covariance: Annotated[str, BeforeValidator(lambda word: one_of(word, COVARIANCES))] = Field(
        json_schema_extra={"enum": [*COVARIANCES]}
    )
    """Of the normal field behind the values."""
    length: Positive | list[Positive]
    """The correlation length, or one for each coordinate."""
    modes: Annotated[int, Field(ge=1, le=limits.MAX_INPUTS), NUMERIC] | None = unless_given()
    """Karhunen–Loève terms to keep. By default, enough for every point to keep its variance."""
    weighting: Annotated[
        Literal["volume", "points"],
        BeforeValidator(lambda word: one_of(word, ("volume", "points"))),
    ] = "volume"
    """What counts equally in choosing the modes. Release 0.2.0 stored fields with `points`."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        sizes = {len(point) for point in self.points}
        if len(sizes) > 1:
            raise refusal("must all have the same number of coordinates", "points")
        if isinstance(self.length, list) and {len(self.length)} != sizes:
            raise refusal(f"must be one number, or {len(self.points[0])} of them", "length")
        if (self.modes or 0) > len(self.points):
            raise refusal(f"may be at most the number of points, {len(self.points)}", "modes")
        shortest = min(self.length) if isinstance(self.length, list) else self.length
        if not max(abs(x) for point in self.points for x in point) < 1e12 * shortest:
            raise refusal("is lost in the rounding of the points' coordinates", "length")
        return self
