"""A result in plain words, for the page, the report and the terminal alike."""

import math
from collections.abc import Mapping
from typing import Any

Document = Mapping[str, Any]

# Where an interval's ends are further apart than this factor, one number would mislead.
_WIDE = 2
# From this probability on, "1 time in 2" is too coarse.
_COMMON = 0.1
_SCALES = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))
STOP_LABELS = {"converged": "converged", "budget": "budget spent", "time": "out of time"}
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


def count(amount: int, noun: str) -> str:
    """Such as "1 run" or "1,200 runs"."""
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def odds(chance: float) -> str:
    """Such as "1 time in 550"."""
    if chance >= _COMMON:
        return f"{math.floor(100 * chance + 0.5)} times in 100"
    times = float(f"{1 / chance:.2g}")
    if times >= 1e15:
        return f"1 time in {times:.2g}".replace("+", "")
    scaled = (f"{times / size:g} {word}" for size, word in _SCALES if times >= size)
    return f"1 time in {next(scaled, f'{times:,.0f}')}"


def headline(result: Document) -> str:
    """The result in one sentence."""
    if result["estimate"] is None:
        return "There is no estimate yet." if _is_early(result) else "There is no estimate."
    if result["verification"] and not result["verification"]["agrees"]:
        return f"True runs contradict the estimate. {_finding(result['verification'])}"
    if any(warning["code"] == "no-failure-seen" for warning in result["warnings"]):
        return "No run has reached failure."
    return _finding(result["estimate"])


def standing(result: Document) -> str:
    """Why the study stopped, or that it has not."""
    if _is_early(result):
        return "The first comes when the first round of runs is in."
    return _STOPS.get(result["stop_reason"]) or _STATES[result["state"]]


def _is_early(result: Document) -> bool:
    return result["estimate"] is None and result["state"] in ("queued", "running", "paused")


def _finding(estimate: Document) -> str:
    low, high = estimate["interval"]
    if high == 0:
        return "No failure was found."
    if low == 0:
        return f"The design fails at most {odds(high)}."
    if high > _WIDE * low:
        return f"The design fails between {odds(low)} and {odds(high)}."
    return f"The design fails about {odds(estimate['probability'])}."
