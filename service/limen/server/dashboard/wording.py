"""A result in plain words, for the report. The page says the same in static/js/wording.js."""

import math
from collections.abc import Mapping
from typing import Any

Document = Mapping[str, Any]

# Where an interval's ends are further apart than this factor, one number would mislead.
_WIDE = 2
# From this probability on, "1 time in 2" is too coarse.
_COMMON = 0.1
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SCALES = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))
_STOPS = {
    "converged": "It stopped because the estimate converged.",
    "budget": "It stopped because its budget of runs was spent.",
    "time": "It stopped because its time was up.",
}
_STATES = {
    "queued": "It is waiting to start.",
    "running": "It is still running, so the estimate will change.",
    "paused": "It is paused, so the estimate is not final.",
    "failed": "It stopped on an error.",
    "cancelled": "It was cancelled before the estimate converged.",
}


def scientific(value: float | None, digits: int = 3) -> str:
    if not value:
        return number(value)
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    power = str(int(exponent)).translate(_SUPERSCRIPTS)
    return f"{mantissa.replace('-', '−')}\u00a0×\u00a010{power}"


def number(value: float | None, digits: int = 4) -> str:
    if value is None:
        return "–"
    if value and not 1e-3 <= abs(value) < 1e6:
        return scientific(value, digits)
    return f"{float(f'{value:.{digits}g}'):g}".replace("-", "−")


def padded(value: float | None, digits: int = 3) -> str:
    """As `number`, with its trailing zeros."""
    if value and 1e-3 <= abs(value) < 10 ** (digits - 1):
        return f"{value:#.{digits}g}".replace("-", "−")
    return number(value, digits)


def exact(value: float) -> str:
    """A number that the user typed, with every digit."""
    if value and not 1e-3 <= abs(value) < 1e6:
        mantissa, exponent = f"{value:.14e}".split("e")
        return f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"
    return f"{value:.15g}"


def as_far_as_known(value: float, std: float) -> str:
    """Without the digits that lie far below its standard deviation."""
    return number(round(value, 1 - math.floor(math.log10(std))) + 0.0 if std > 0 else value)


def probability(value: float) -> str:
    return scientific(value) if _is_small(value) else padded(value)


def interval(estimate: Document) -> str:
    """Both ends in one notation, so that they can be compared."""
    ends = estimate["interval"]
    return " to ".join(map(scientific if any(map(_is_small, ends)) else probability, ends))


def percent(share: float) -> str:
    return f"{share:.1%}"


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def odds(chance: float) -> str:
    if chance >= _COMMON:
        return f"{math.floor(100 * chance + 0.5)} times in 100"
    times = float(f"{1 / chance:.2g}")
    if times >= 1e15:
        return f"1 time in {scientific(times, 2)}"
    scaled = (f"{times / size:g} {word}" for size, word in _SCALES if times >= size)
    return f"1 time in {next(scaled, f'{times:,.0f}')}"


def headline(result: Document) -> str:
    if result["estimate"] is None:
        return "There is no estimate."
    if result["verification"] and not result["verification"]["agrees"]:
        return f"True runs contradict the estimate. {_finding(result['verification'])}"
    if any(warning["code"] == "no-failure-seen" for warning in result["warnings"]):
        return "No run has reached failure."
    return _finding(result["estimate"])


def standing(result: Document) -> str:
    """Why the study stopped, or that it has not."""
    return _STOPS.get(result["stop_reason"]) or _STATES[result["state"]]


def _is_small(chance: float) -> bool:
    return 0 < chance < 0.01


def _finding(estimate: Document) -> str:
    low, high = estimate["interval"]
    if high == 0:
        return "No failure was found."
    if low == 0:
        return f"The design fails at most {odds(high)}."
    if high > _WIDE * low:
        return f"The design fails between {odds(low)} and {odds(high)}."
    return f"The design fails about {odds(estimate['probability'])}."
