"""What an answer looks like, apart from where it is shown.

The terminal, the notebook, the page and the report each render these parts, and know nothing of
the question that they answer. All text in them is plain, and each renderer escapes it.
"""

from dataclasses import dataclass, field
from typing import Any, Literal

from limen.results.answers import Estimate, LimitStateVerification, Reading, StudyWarning

Cell = str | tuple[str, Any]
"""Text; or a value after the name of its style, which `text.py` and `format.js` both know."""


@dataclass(frozen=True)
class Table:
    """A table. The first cell of each row is its heading.

    Attributes:
        keys: How many of the first columns tell the rows apart. A table that is too wide for
            paper repeats them.
    """

    title: str
    columns: list[str]
    rows: list[list[Cell]]
    note: str = ""
    keys: int = 1
    kind: Literal["table"] = "table"
    alignments: list[str] = field(default_factory=list)
    """For each column: `number` if it lines up on the right, `prose` if it may wrap, or nothing."""

    def __post_init__(self) -> None:
        columns = ([row[index] for row in self.rows] for index in range(1, len(self.columns)))
        object.__setattr__(self, "alignments", ["", *map(_alignment, columns)])


def _alignment(column: list[Cell]) -> str:
    styles = {cell[0] for cell in column if not isinstance(cell, str)}
    if not styles or styles & {"point", "joined", "sentence"}:
        return "prose"
    return "" if styles & {"share", "verdict", "state"} else "number"


@dataclass(frozen=True)
class Fact:
    """A value with its label, and perhaps a `detail` in smaller type."""

    label: str
    value: Cell
    detail: Cell = ""


@dataclass(frozen=True)
class Facts:
    """A few values that belong together."""

    items: list[Fact]
    note: str = ""
    kind: Literal["facts"] = "facts"


@dataclass(frozen=True)
class Note:
    """A sentence or two. Code stands between backticks."""

    text: str
    kind: Literal["note"] = "note"


Block = Table | Facts | Note


@dataclass(frozen=True)
class Figure:
    """A figure in Plotly's terms. A colour is a variable of `base.css`, such as `var(--accent)`.

    Attributes:
        name: Its kind, for `Result.plot` and for the style sheet.
        title: A few words, for a figure that stands alone.
        label: What it shows, for a reader who cannot see it.
        frame: The page keeps a reader's zoom for as long as this stays the same.
    """

    name: str
    title: str
    label: str
    caption: str
    traces: list[dict[str, Any]]
    layout: dict[str, Any]
    frame: str = ""


@dataclass(frozen=True)
class ArgumentChoice:
    """What one of a question's arguments may be, and what it was in this answer."""

    options: list[str]
    chosen: str | None


@dataclass(frozen=True)
class Display:
    """An answer as a person sees it: figures, then tables and facts, then warnings."""

    figures: list[Figure] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    warnings: list[StudyWarning] = field(default_factory=list)
    choices: dict[str, ArgumentChoice] = field(default_factory=dict)


def joined(*parts: Cell) -> Cell:
    """One cell of several, such as a criterion and its threshold."""
    return "joined", list(parts)


def interval(estimate: Estimate | Reading | LimitStateVerification) -> Cell:
    """The cell of a 95% interval."""
    return "interval", {"interval": estimate.interval}


def probability_fact(label: str, estimate: Estimate | Reading | LimitStateVerification) -> Fact:
    """A probability, with its interval beside it."""
    return Fact(label, ("probability", estimate.probability), interval(estimate))
