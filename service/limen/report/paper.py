"""Fitting a table to the width of a page."""

from limen.present import notation
from limen.present.display import Cell, Table
from limen.present.text import cell_text

# In the width of a digit: a line of A4, the space between two columns, and text that may wrap.
_LINE, _GAP, _WRAPPED = 82, 2, 20
# Each is half as wide as a digit.
_NARROW = " \u00a0.⁻"


def printable_parts(table: Table) -> list[Table]:
    """The table, with its columns dealt out over as many tables as fit across A4."""
    widths = [_width(table, index) for index in range(len(table.columns))]
    groups: list[list[int]] = [[]]
    for index in range(table.keys, len(widths)):
        taken = sum(widths[: table.keys]) + sum(widths[each] for each in groups[-1])
        if groups[-1] and taken + widths[index] > _LINE:
            groups.append([])
        groups[-1].append(index)
    return [
        Table(
            f"{table.title}, continued" if number else table.title,
            [table.columns[index] for index in columns],
            [[row[index] for index in columns] for row in table.rows],
        )
        for number, columns in enumerate([*range(table.keys), *group] for group in groups)
    ]


def _width(table: Table, index: int) -> int:
    """Of a column that is as narrow as it can be."""
    cells = [table.columns[index], *(row[index] for row in table.rows)]
    return max(map(_cell_width, cells)) + _GAP


def _cell_width(cell: Cell) -> int:
    """Text wraps between words, and a number does not."""
    if isinstance(cell, str):
        return min(max(map(len, cell.split()), default=0), _WRAPPED)
    style, value = cell
    if style in ("point", "joined", "sentence", "share"):
        return _WRAPPED
    if style == "interval":
        text = notation.interval(value["interval"])
    elif style == "probability" and value is not None:
        text = notation.probability(value)
    else:
        # "1.2e-03" is shown as "1.2 × 10⁻³".
        text = cell_text(cell).replace("e-0", " × 10⁻").replace("e+0", " × 10")
    return len(text) - sum(map(text.count, _NARROW)) // 2
