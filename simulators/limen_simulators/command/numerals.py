"""One printed number: its decimal mark, its thousands separators, and a suffix or a unit."""

import math
import re

from limen_simulators.specs import OutputSpec
from limen_syntax.text import read_number

# Apostrophes and narrow spaces only ever separate thousands.
GAPS = "'’\u00a0\u202f\u2009"
TIMES_TEN = r" ?[x×*·] ?10(?:\^|\*\*)"
# SPICE ignores letter case: M is milli, and only `meg` (or HSPICE's `x`) is a million.
_POWERS = {"f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "k": 3}
_POWERS |= {"meg": 6, "x": 6, "g": 9, "t": 12}
_MIL = 25.4e-6
_SCALED = re.compile(r"(meg|mil|[fpnuµμmkxgt])(?:v|a|f|h|s|w|j|c|hz|sec|ohms?|ω)?", re.IGNORECASE)
# Alone, these are as likely a scale as a unit. N is taken for newtons.
_MAY_SCALE = re.compile(r"(?i:meg\w*|[fpuµμmkgt])|n")
_PARTS = re.compile(
    r"(?P<number>.*?[0-9][.,]?)(?P<unit>(?![eEdDqQ](?![^\W\d]))[^\W\d]\S*|[%°]\S*)?"
)
_GROUPED = {
    mark: re.compile(rf"[-+−]?[1-9][0-9]{{0,2}}(?:[{other}{GAPS}][0-9]{{3}})+(?:[{mark}][0-9]*)?")
    for mark, other in (".,", ",.")
}
# 1,234 and 1.234 are each a number under both marks.
_EITHER = re.compile(r"[-+−]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_WINDOWS_INFINITY = re.compile(r"([-+]?)1[.,]#INF0*(?:e\+0+)?")
COMMA_CURE = (
    "if the comma is a decimal mark, set decimal: comma; if it separates numbers, "
    "give a column, or write the comma in the pattern"
)


class SettingError(ValueError):
    """The solver printed a number, but a field of the output must be set or mended to read it."""


def value_of(text: str, spec: OutputSpec, title: str) -> float:
    """The number that `text` spells whole, which may be infinite, or ValueError with the cure."""
    text = text.strip()
    value = read_number(text) if spec.decimal != "comma" or "." not in text else None
    try:
        value = _styled(text, spec) if value is None else value
        if math.isnan(value):
            raise ValueError("the solver had no value for it")
    except ValueError as error:
        raise type(error)(f"{title} has {text[:80]!r} where a number should be; {error}") from None
    return value


def _styled(text: str, spec: OutputSpec) -> float:
    if "***" in text:
        raise ValueError("the value overflowed the program's output field")
    if infinite := _WINDOWS_INFINITY.fullmatch(text):
        return float(f"{infinite[1]}inf")
    parts = _PARTS.fullmatch(re.sub(TIMES_TEN, "e", text))
    value = read_number(_with_a_point(parts["number"], spec)) if parts else None
    if parts is None or value is None:
        if spec.pattern is None and spec.column is None and spec.key is None:
            raise ValueError("give a pattern or, for a table, a column")
        raise ValueError("a pattern's first group (...), or a cell, must hold the number alone")
    return _scaled(value, parts["unit"], spec) if parts["unit"] else value


def _with_a_point(number: str, spec: OutputSpec) -> str:
    mark, other = ",." if spec.decimal == "comma" else ".,"
    is_unclear = _EITHER.fullmatch(number) and spec.decimal != "point"
    if _GROUPED[mark].fullmatch(number) and not is_unclear:
        number = re.sub(rf"[{other}{GAPS}]", "", number)
    if re.search(rf"[{other}][0-9]", number):
        raise SettingError(
            COMMA_CURE if mark == "." else "it has a point, but the output has decimal: comma"
        )
    return number.replace(mark, ".")


def _scaled(value: float, unit: str, spec: OutputSpec) -> float:
    if re.match(r"[^\W\d][0-9]", unit) and spec.suffixes != "none":
        raise SettingError("digits follow a letter; if that is a unit, set suffixes: none")
    if spec.suffixes == "spice" and (found := _SCALED.fullmatch(unit)):
        scale = found[1].lower()
        if scale == "mil":
            return value * _MIL
        digits, _, power = f"{value!r}".partition("e")
        return float(f"{digits}e{int(power or 0) + _POWERS[scale]}")
    if spec.suffixes is None and _MAY_SCALE.fullmatch(unit):
        raise SettingError(
            f"if {unit} scales the number, set suffixes: spice; if it is a unit, set suffixes: none"
        )
    return value
