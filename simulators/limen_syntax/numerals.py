"""Numbers as people, spreadsheets and solvers write them. No doubtful text becomes a number."""

import math
import re
from collections.abc import Iterable

# With its address, this stands for a workbook's formula that has no value yet. It holds a digit,
# so that its row does not pass for a note.
UNCOMPUTED = "=0 for want of a value in "
# Apostrophes and narrow spaces only ever separate thousands.
GAPS = "'’\u00a0\u202f\u2009"
TIMES_TEN = r" ?[x×*·] ?10(?:\^|\*\*)"
COMMA_CURE = (
    "if the comma is a decimal mark, set decimal: comma; if it separates numbers, "
    "give a column, or write the comma in the pattern"
)

# Fortran writes D for E, and drops the letter when the exponent has three digits. So does Nastran.
_NUMBER = re.compile(
    r"(?P<mantissa>[-+]?(?>[0-9]+\.?[0-9]*|\.[0-9]+))"
    r"(?:[eEdDqQ](?P<exponent>[-+]?[0-9]+| [0-9]{2})|(?P<bare>[-+][0-9]{1,3}))?"
)
_NOT_FINITE = re.compile(r"[-+]?(?:nan|inf|infinity)", re.IGNORECASE)
_WINDOWS_INFINITY = re.compile(r"([-+]?)1[.,]#INF0*(?:e\+0+)?")
_GROUPED = {
    mark: re.compile(rf"[-+−]?[1-9][0-9]{{0,2}}(?:[{other} {GAPS}][0-9]{{3}})+(?:[{mark}][0-9]*)?")
    for mark, other in (".,", ",.")
}
# 1,234 and 1.234 are each a number under both marks.
_EITHER = re.compile(r"[-+−]?[1-9][0-9]{0,2}[.,][0-9]{3}")
# Fixed-width fields touch where a minus sign fills the gap.
_MAY_TOUCH = re.compile(r"-(?<=[0-9]-)[0-9]*\.[0-9]")
_BEFORE_TOUCH = re.compile(
    r"(?<![\w.])(?>[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?+(?=-[0-9]*\.[0-9])"
)
# How programs and spreadsheets write "no value".
_MISSING = re.compile(
    r"|[-–—?.]|\*+|n\.?/?a\.?|null|none|nil|\\n|<na>"
    r"|#n/a|#nv|#[a-z/0]+[!?]|error|fail(?:ed)?|crash(?:ed)?",
    re.IGNORECASE,
)
_WITH_UNIT = re.compile(
    r"(?P<number>.*?[0-9][.,]?)(?P<unit>(?![eEdDqQ](?![^\W\d]))[^\W\d]\S*|[%°]\S*)?"
)
# SPICE ignores letter case: M is milli, and only `meg` (or HSPICE's `x`) is a million.
_POWERS = {"f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "k": 3}
_POWERS |= {"meg": 6, "x": 6, "g": 9, "t": 12}
_MIL = 25.4e-6
_SCALED = re.compile(r"(meg|mil|[fpnuµμmkxgt])(?:v|a|f|h|s|w|j|c|hz|sec|ohms?|ω)?", re.IGNORECASE)
# Alone, these are as likely a scale as a unit. N is taken for newtons.
_MAY_SCALE = re.compile(r"(?i:meg\w*|[fpuµμmkgt])|n")


class SettingError(ValueError):
    """The solver printed a number, but a field of the output must be set or mended to read it."""


def read_number(text: str, mark: str = ".") -> float | None:
    """The number that `text` spells, in C's or Fortran's way with this decimal mark, or None."""
    if mark == "," and "." in text:
        return None
    text = text.strip().replace("−", "-").replace(mark, ".")
    if _NOT_FINITE.fullmatch(text):
        return float(text)
    found = _NUMBER.fullmatch(text)
    if found is None or (found["bare"] and "." not in found["mantissa"]):
        return None
    return float(f"{found['mantissa']}e{(found['exponent'] or found['bare'] or '0').strip()}")


def _read_grouped(text: str, mark: str) -> float | None:
    """Likewise, with thousands separators."""
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(rf"[^-+−0-9{mark}]", "", text)
    return read_number(text, mark)


class Numerals:
    """Reads a saved table's cells with the decimal mark that they show together.

    Attributes:
        is_mixed: Whether some cells surely have a decimal point, and others a decimal comma.
    """

    def __init__(self, cells: Iterable[str], separator: str, among_mixed: bool = False) -> None:
        """`among_mixed` says that the table has both marks, so that neither is the default."""
        marked = [cell for cell in cells if "," in cell or "." in cell]
        clear = [cell for cell in marked if not _EITHER.fullmatch(cell)]
        points, commas = (sum(_read_grouped(x, mark) is not None for x in clear) for mark in ".,")
        # Semicolons separate cells where the comma is taken as the decimal mark.
        hinted = separator == ";" and not points and any("," in cell for cell in marked)
        self._mark = "," if commas > points or hinted else "."
        self._grouped = any(_GROUPED[self._mark].fullmatch(cell) for cell in clear)
        self._is_open = among_mixed and not (points or commas)
        self.is_mixed = bool(points and commas)

    def read(self, cell: str) -> float:
        """The cell's number, NaN if it stands for no value, or ValueError."""
        if is_missing(cell):
            return math.nan
        if cell.lower() in ("true", "false"):
            return float(cell.lower() == "true")
        refuse_uncomputed(cell)
        mark = self._mark
        if _EITHER.fullmatch(cell) and (self._is_open or not (mark in cell or self._grouped)):
            small = f"{cell}0" if self._is_open else re.sub("[.,]", mark, cell)
            raise ValueError(
                f"{cell} may have a decimal mark or a thousands separator; "
                f"write {small} or {re.sub('[.,]', '', cell)}"
            )
        if (value := _read_grouped(cell, mark)) is not None:
            return value
        if _read_grouped(cell, "," if mark == "." else ".") is not None:
            raise ValueError(f"{cell} has another decimal mark than the numbers beside it; use one")
        raise ValueError(f"{cell[:60]!r} is not a number")


def read_printed(text: str, decimal: str | None, suffixes: str | None) -> float | None:
    """One number that a solver printed, perhaps with a unit; None if the text is no such.

    Args:
        text: All of the number.
        decimal: `point` or `comma`. Left out it is a point, and 1,234 is refused.
        suffixes: `spice` if a letter scales the number, or `none`. Left out, 5m is refused.
    """
    mark, other = ",." if decimal == "comma" else ".,"
    if (value := read_number(text, mark)) is not None:
        return value
    if "***" in text:
        raise ValueError("the value overflowed the program's output field")
    if infinite := _WINDOWS_INFINITY.fullmatch(text):
        return float(f"{infinite[1]}inf")
    if (parts := _WITH_UNIT.fullmatch(re.sub(TIMES_TEN, "e", text))) is None:
        return None
    number = parts["number"]
    # Among a solver's words, a plain space is as likely to part two numbers.
    may_be_grouped = " " not in number and (decimal == "point" or not _EITHER.fullmatch(number))
    value = _read_grouped(number, mark) if may_be_grouped else read_number(number, mark)
    if value is None and re.search(rf"[{other}][0-9]", number):
        raise SettingError(
            COMMA_CURE if mark == "." else "it has a point, but the output has decimal: comma"
        )
    return _scaled(value, parts["unit"], suffixes) if parts["unit"] and value is not None else value


def _scaled(value: float, unit: str, suffixes: str | None) -> float:
    if re.match(r"[^\W\d][0-9]", unit) and suffixes != "none":
        raise SettingError("digits follow a letter; if that is a unit, set suffixes: none")
    if suffixes == "spice" and math.isfinite(value) and (found := _SCALED.fullmatch(unit)):
        scale = found[1].lower()
        if scale == "mil":
            return value * _MIL
        digits, _, power = f"{value!r}".partition("e")
        return float(f"{digits}e{int(power or 0) + _POWERS[scale]}")
    if suffixes is None and _MAY_SCALE.fullmatch(unit):
        raise SettingError(
            f"if {unit} scales the number, set suffixes: spice; if it is a unit, set suffixes: none"
        )
    return value


def touching(text: str) -> list[int]:
    """The places at which one number ends and the next begins, with no gap between."""
    return (
        [found.end() for found in _BEFORE_TOUCH.finditer(text)] if _MAY_TOUCH.search(text) else []
    )


def parted(text: str) -> str:
    """The text with a space between each two numbers that touch, as in 0.85E-04-0.41E-02."""
    return _BEFORE_TOUCH.sub(r"\g<0> ", text) if _MAY_TOUCH.search(text) else text


def split_limit(cell: str) -> tuple[str, str]:
    """The sign of a censored result such as >2000, ≤0.2 or 2000+, or ""; and the rest."""
    if found := re.fullmatch(r"([<≤>≥])=?\s*(.+)", cell):
        return "<" if found[1] in "<≤" else ">", found[2]
    return (">", cell[:-1]) if re.fullmatch(r".*[0-9]\+", cell) else ("", cell)


def refuse_uncomputed(cell: str) -> None:
    if cell.startswith(UNCOMPUTED):
        raise ValueError(
            f"the formula in cell {cell.removeprefix(UNCOMPUTED)} was never computed; "
            "open the workbook in a spreadsheet program, and save it again"
        )


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    """Whether it is a finite one, under either decimal mark."""
    return any(math.isfinite(x) for mark in ".," if (x := _read_grouped(cell, mark)) is not None)
