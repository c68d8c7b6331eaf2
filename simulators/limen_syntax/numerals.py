"""Numbers in a table, whose decimal mark may be a point or a comma."""

import math
import re
from collections.abc import Iterable

from limen_syntax.text import read_number

# With its address, this stands for a workbook's formula that has no value yet. It holds a digit,
# so that its row does not pass for a note.
UNCOMPUTED = "=0 for want of a value in "
# How programs and spreadsheets write "no value".
_MISSING = re.compile(
    r"|[-–—?.]|\*+|n\.?/?a\.?|null|none|nil|\\n|<na>"
    r"|#n/a|#nv|#[a-z/0]+[!?]|error|fail(?:ed)?|crash(?:ed)?",
    re.IGNORECASE,
)
_GAPS = "[ '’\u00a0\u202f\u2009]"
_GROUPED = {
    mark: re.compile(
        rf"[-+−]?[1-9][0-9]{{0,2}}(?:(?:[{other}]|{_GAPS})[0-9]{{3}})+(?:[{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}
# 1,234 and 1.234 are each a number under both marks.
_EITHER = re.compile(r"[-+−]?[1-9][0-9]{0,2}[.,][0-9]{3}")


class Numerals:
    """Reads cells with the decimal mark that the table as a whole shows."""

    def __init__(self, cells: Iterable[str], separator: str) -> None:
        marked = [cell for cell in cells if "," in cell or "." in cell]
        clear = [cell for cell in marked if not _EITHER.fullmatch(cell)]
        points, commas = (sum(_read(cell, mark) is not None for cell in clear) for mark in ".,")
        # Semicolons separate cells where the comma is taken as the decimal mark.
        hinted = separator == ";" and not points and any("," in cell for cell in marked)
        self._mark = "," if commas > points or hinted else "."
        self._grouped = any(_GROUPED[self._mark].fullmatch(cell) for cell in clear)

    def read(self, cell: str) -> float:
        """The cell's number, NaN if it stands for no value, or ValueError."""
        if is_missing(cell):
            return math.nan
        if cell.lower() in ("true", "false"):
            return float(cell.lower() == "true")
        if is_uncomputed(cell):
            raise ValueError(
                f"the formula in cell {cell.split()[-1]} was never computed; "
                "open the workbook in a spreadsheet program, and save it again"
            )
        mark = self._mark
        if _EITHER.fullmatch(cell) and mark not in cell and not self._grouped:
            raise ValueError(
                f"{cell} may have a decimal mark or a thousands separator; "
                "write all numbers with one decimal mark and no thousands separators"
            )
        if (value := _read(cell, mark)) is not None:
            return value
        if _read(cell, "," if mark == "." else ".") is not None:
            raise ValueError(f"{cell} has another decimal mark than the other numbers; use one")
        raise ValueError(f"{cell[:60]!r} is not a number")


def split_limit(cell: str) -> tuple[str, str]:
    """The sign of a censored result such as >2000, ≤0.2 or 2000+, or ""; and the rest."""
    if found := re.fullmatch(r"([<≤>≥])=?\s*(.+)", cell):
        return "<" if found[1] in "<≤" else ">", found[2]
    return (">", cell[:-1]) if re.fullmatch(r".*[0-9]\+", cell) else ("", cell)


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def is_uncomputed(cell: str) -> bool:
    return cell.startswith(UNCOMPUTED)


def is_number(cell: str) -> bool:
    """Under either decimal mark."""
    return any(math.isfinite(x) for mark in ".," if (x := _read(cell, mark)) is not None)


def _read(cell: str, mark: str) -> float | None:
    if _GROUPED[mark].fullmatch(cell):
        cell = re.sub(rf"[^-+−0-9{mark}]", "", cell)
    elif mark == "," and "." in cell:
        return None
    return read_number(cell.replace(mark, "."))
