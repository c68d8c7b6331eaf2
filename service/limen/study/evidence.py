"""What is known of the thing that is studied: facts and measurements."""

from collections.abc import Collection, Mapping, Sequence
from typing import Annotated, Any

from pydantic import Discriminator, Field, Tag

from limen.problem.axes import Axes
from limen.problem.evidence import Given, Known, Measured
from limen.problem.failure import parse_failure
from limen.results.study_error import StudyError
from limen_syntax.documents import NUMERIC, Document, Text
from limen_syntax.expression import ExpressionError, parse
from limen_syntax.expression.tree import Chain, Comparisons

MAX_EVIDENCE = 20


class Measurement(Document):
    """A formula of inputs and outputs, read with a normal error."""

    measured: Text
    """The formula."""
    value: Annotated[float, Field(allow_inf_nan=False), NUMERIC]
    """The reading."""
    std: Annotated[float, Field(gt=0, allow_inf_nan=False), NUMERIC]
    """The standard deviation of its error."""


def _kind(piece: Any) -> str:
    return "measurement" if isinstance(piece, Mapping | Measurement) else "fact"


Evidence = Annotated[
    list[
        Annotated[
            Annotated[Text, Tag("fact")] | Annotated[Measurement, Tag("measurement")],
            Discriminator(_kind),
        ]
    ],
    Field(max_length=MAX_EVIDENCE, fail_fast=True),
]


def parse_given(
    given: Sequence[str | Measurement], inputs: Collection[str], known: Collection[str], axes: Axes
) -> Given:
    """Raises StudyError. `known` holds the user's names, which win over `pi`."""
    found = []
    for index, piece in enumerate(given):
        try:
            found.append(_parsed(piece, inputs, known, axes))
        except (ExpressionError, StudyError) as error:
            reason = error.problems[0].message if isinstance(error, StudyError) else str(error)
            raise StudyError.about(f"given.{index}", reason) from None
    return tuple(found)


def _parsed(
    piece: str | Measurement, inputs: Collection[str], known: Collection[str], axes: Axes
) -> Known | Measured:
    formula = parse(piece if isinstance(piece, str) else piece.measured, known)
    if not formula.names:
        raise ExpressionError("names no output or input")
    is_exact = formula.names <= {*inputs}
    if isinstance(piece, Measurement):
        return Measured(formula, is_exact, piece.value, piece.std)
    try:
        return Known(formula, is_exact, parse_failure(piece, known, axes=axes))
    except StudyError:
        # Inputs need no margin, so they may be compared by == too.
        is_logic = isinstance(formula, Chain) and formula.operators[0] in ("and", "or")
        if is_exact and (is_logic or isinstance(formula, Comparisons)):
            return Known(formula, is_exact, None)
        raise
