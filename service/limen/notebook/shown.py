"""Answers that print as their tables, and show as tables in a notebook."""

import re
from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import Any

from pydantic import BaseModel, PrivateAttr

from limen.present import text
from limen.present.display import Block, Facts, Table
from limen.results.answers import Answer, Sensitivity, StudyWarning, ThresholdCurve, WhatIf

_LEFT = 'style="text-align: left"'


class _Shown(Answer):
    _blocks: Sequence[Block] = PrivateAttr(())
    warnings: list[StudyWarning]

    def __eq__(self, other: object) -> bool:
        """Equal to the plain answer, as a `Client` or a `Planner` gives it."""
        return isinstance(other, BaseModel) and dict(self) == dict(other)

    def __str__(self) -> str:
        return "\n".join(text.answer_lines(self._blocks, self.warnings))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return as_html("", self._blocks, text.warning_lines(self.warnings))


class ShownSensitivity(_Shown, Sensitivity):
    """A `Sensitivity` that can show itself."""


class ShownWhatIf(_Shown, WhatIf):
    """A `WhatIf` that can show itself."""


class ShownThresholdCurve(_Shown, ThresholdCurve):
    """A `ThresholdCurve` that can show itself."""


_SHOWN: dict[type, type[_Shown]] = {
    Sensitivity: ShownSensitivity,
    WhatIf: ShownWhatIf,
    ThresholdCurve: ShownThresholdCurve,
}


def shown(answer: Any, blocks: Callable[[], Sequence[Block]]) -> Any:
    """The same answer, which prints as these blocks if it is of a kind that can."""
    if type(answer) not in _SHOWN:
        return answer
    made = _SHOWN[type(answer)](**dict(answer))
    made._blocks = blocks()
    return made


def as_html(headline: str, blocks: Iterable[Block], notes: Iterable[str]) -> str:
    """A headline, tables and notes for a notebook's cell."""
    parts = [_strong(headline), *map(_block, blocks), *map(_paragraph, notes)]
    # The class keeps a notebook from reading a user's dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _block(block: Block) -> str:
    if not isinstance(block, Table | Facts):
        return _paragraph(block.text)
    title = _strong(block.title) if isinstance(block, Table) else ""
    lines = ("".join(f"<td {_LEFT}>{escape(c)}</td>" for c in row) for row in text.rows_of(block))
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    return f"{title}<table>{body}</table>{_paragraph(block.note)}"


def _strong(title: str) -> str:
    return f"<p><strong>{escape(title)}</strong></p>" if title else ""


def _paragraph(note: str) -> str:
    marked = re.sub("`([^`]+)`", r"<code>\1</code>", escape(note))
    return f"<p>{marked}</p>" if note else ""
