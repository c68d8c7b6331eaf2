"""Numbers as an engineer would write them, for figures. `format.js` does the same for the page."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# Below this, a probability is written with a power of ten.
_SMALL = 0.01


def is_infinite(value: float) -> bool:
    """Whether it is the API's stand-in for infinity."""
    return abs(value) >= sys.float_info.max


def scientific(value: float, digits: int = 3) -> str:
    """Such as 1.35 × 10⁻³."""
    if value == 0:
        return "0"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    power = str(int(exponent)).translate(_SUPERSCRIPTS)
    return f"{mantissa.replace('-', '−')}\u00a0×\u00a010{power}"


def number(value: Any, digits: int = 4) -> str:
    """A number; also a word, or a vector or a field by its range."""
    if value is None:
        return "–"
    if isinstance(value, str):
        return value
    if isinstance(value, list):
        return f"{number(min(value), digits)} to {number(max(value), digits)}"
    if is_infinite(value):
        return "−∞" if value < 0 else "∞"
    if not 1e-3 <= abs(value) < 1e6:
        return scientific(value, digits)
    return f"{float(f'{value:.{digits}g}'):.15g}".replace("-", "−")


def probability(value: float) -> str:
    """A probability, to three digits."""
    return scientific(value) if value < _SMALL else f"{value:#.3g}"


def interval(ends: Sequence[float]) -> str:
    """Both ends in one notation, so that they can be compared."""
    show = scientific if any(0 < end < _SMALL for end in ends) else probability
    return " to ".join(map(show, ends))


def assignments(point: Mapping[str, Any]) -> list[str]:
    """Each of a point's values as "name = value"."""
    return [f"{name}\u00a0=\u00a0{number(value)}" for name, value in point.items()]
