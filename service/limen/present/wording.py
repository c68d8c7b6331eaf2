"""A result in plain words, for the page, the report and the terminal alike."""

import math
import re
from collections.abc import Mapping
from typing import Any

from limen.present import decisions
from limen.present.notation import number
from limen.present.warnings import title_of
from limen.results.answers import point_text
from limen.results.documents import ACTIVE, WAITS

Document = Mapping[str, Any]

# Where an interval's ends are further apart than this factor, one number would mislead.
_WIDE = 2
# From this probability on, "1 time in 2" is too coarse.
_COMMON = 0.1
_MOST_LISTED = 12
_SCALES = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))
STOP_LABELS = {
    "converged": "converged",
    "budget": "budget spent",
    "time": "out of time",
    "no-value": "needs no_value",
    "decided": "decided",
}
_STOPS = {
    "converged": "It stopped because the estimate converged.",
    "budget": "It stopped because its budget of runs was spent.",
    "time": "It stopped because its time was up.",
    "no-value": "It stopped because more runs cannot tell what a run with no value means.",
    "decided": "It stopped because every verdict was in.",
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


def given(value: Any) -> str:
    """A field of a study as it was typed, with every digit. A long list is cut short."""
    if isinstance(value, Mapping):
        parts = ((name, part) for name, part in value.items() if part is not None and part != {})
        return ", ".join(f"{name}: {_nested(part)}" for name, part in parts)
    if isinstance(value, list):
        shown = value[
            : 1 if value and isinstance(value[0], list) and len(value) > 5 else _MOST_LISTED
        ]
        rest = f", … ({len(value):,} in all)" if len(shown) < len(value) else ""
        return f"[{', '.join(map(_nested, shown))}{rest}]"
    if isinstance(value, float):
        return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:.15g}")
    return (
        "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
    )


def _nested(value: Any) -> str:
    return f"{{{given(value)}}}" if isinstance(value, Mapping) else given(value)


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
    """The result in a sentence or two: the decision, if one was asked for, and the probability."""
    is_contradicted = result.get("verification") and not result["verification"]["agrees"]
    decision = "" if is_contradicted else decisions.headline(result)
    if decision and (result["optimum"] or result["estimate"] is None):
        return decision
    life = "" if is_contradicted else _service_life(result.get("service_life"))
    return " ".join(filter(None, [decision, _probability_headline(result), life]))


def _service_life(life: Document | None) -> str:
    if life is None:
        return ""
    earliest, latest = life["interval"]
    if latest is None:
        return f"Its service life is at least {number(earliest)}." if earliest else ""
    if earliest == latest:
        return ""
    return f"Its service life is between {number(earliest)} and {number(latest)}."


def _probability_headline(result: Document) -> str:
    if (check := result.get("verification")) and not check["agrees"]:
        place = f" at {point_text(check['design'])}" if check.get("design") else ""
        return f"True runs contradict the estimate. {_finding(check).removesuffix('.')}{place}."
    if result["estimate"] is None:
        return "There is no estimate yet." if _is_early(result) else "There is no estimate."
    if readings := result["estimate"].get("readings"):
        safe, failure = (_how_often(readings[side]) for side in ("safe", "failure"))
        return (
            f"The design fails {failure} if a run with no value is a failure, "
            f"and {safe} if it is safe."
        )
    if any(warning["code"] == "no-failure-seen" for warning in result["warnings"]):
        return "No run has reached failure."
    return _finding(result["estimate"])


def standing(result: Document) -> str:
    """Why the study stopped, or that it has not."""
    waits = [title_of(each["code"]) for each in result["warnings"] if each["code"] in WAITS]
    if waits and result["state"] in ("queued", "running"):
        return f"It is held up, and goes on by itself when the cause is gone: {waits[0].lower()}."
    if _is_early(result):
        return "The first comes when the first round of runs is in."
    if result["stop_reason"] == "converged" and result.get("optimum"):
        return "It stopped because the runs rule out any design that is notably cheaper."
    return _STOPS.get(result["stop_reason"]) or _STATES[result["state"]]


def failure_means(failure: str, result: Document) -> str:
    """Code stands between backticks, as in `remarks`."""
    by_meaning = "a run whose lack of a value counts as failure"
    if failure == "no_value" and result.get("responses"):
        return ""
    if failure == "no_value":
        return f"Failure means {by_meaning}."
    given = " Every probability is given the evidence." if result.get("evidence") else ""
    has_such_runs = "no_value" in (result["limit_states"] or ())
    return f"Failure means `{failure}`{f', or {by_meaning}' if has_such_runs else ''}.{given}"


def remarks(result: Document) -> list[str]:
    """What the study waits for, from its runs or from its user, and what it leaves open."""
    lines = []
    if result["checking"] and result["state"] == "running":
        # The tolerance does not count the doubt about runs with no value.
        low, high = (result["estimate"] or {"interval": (0, 0)})["interval"]
        is_narrow = high <= _WIDE * low and not decisions.has_readings(result)
        claim = "The interval is within the tolerance. " if is_narrow else ""
        lines.append(f"{claim}Still checking {result['checking']}.")
    if needed := runs_to_come(result):
        lines.append(f"With this scatter, {needed}.")
    unsettled = sum(each["state"] == "open" for each in result.get("assumptions", ()))
    if unsettled and result["state"] not in ACTIVE:
        lines.append(f"This answer rests on {count(unsettled, 'open assumption')}.")
    if decisions.has_readings(result):
        lines.append(
            "To say which, add the line `no_value: failure` or `no_value: safe` to the study, "
            "and run or resume it. Its runs are kept."
        )
    return lines


def runs_to_come(result: Document) -> str:
    """Such as "the verdict needs about 900 runs", if scatter makes that more than there are."""
    points = result.get("curve") or [result]
    own = (
        each for point in points for each in (point, *(point.get("limit_states") or {}).values())
    )
    if not (needed := max((each["estimate"] or {}).get("runs_needed") or 0 for each in own)):
        return ""
    made = result["evaluations"]["succeeded"] + result["evaluations"]["failed"]
    if needed <= made or result["stop_reason"] in ("converged", "decided") or result["optimum"]:
        return ""
    aim = "a verdict" if result["verdict"] == "undecided" else "the tolerance"
    return f"{aim} needs about {needed:,} runs"


def further_estimates(result: Document) -> list[tuple[str, Document]]:
    """The probabilities that belong beside that of a result, each with its label."""
    if result["estimate"] is None:
        return []
    named = {} if decisions.has_table(result) else result["limit_states"]
    return beside(result["estimate"], {name: each["estimate"] for name, each in named.items()})


def beside(estimate: Document, limit_states: Mapping[str, Document]) -> list[tuple[str, Document]]:
    """An estimate's other readings and the estimates of its limit states, each with its label."""
    readings = estimate["readings"] or {}
    labelled = [(f"If no value means {side}", each) for side, each in readings.items()]
    labelled += [(f"Limit state {name}", each) for name, each in limit_states.items()]
    if mean := estimate.get("if_numerical"):
        labelled.append(("If the scatter is numerical", mean))
    if uncertain := estimate["with_parameter_uncertainty"]:
        labelled.append(("With uncertain parameters", uncertain))
    others = estimate["alternatives"]
    return labelled + [(f"If {e['input']} is {e['distribution']}", e) for e in others]


def valueless(counts: Document) -> list[str]:
    """The runs that gave no number, by what they mean."""
    failure, safe = counts["meant_failure"], counts["meant_safe"]
    parts = {
        "meant failure": failure,
        "meant safe": safe,
        "with no value": counts["failed"] - failure - safe,
    }
    return [f"{amount:,} {what}" for what, amount in parts.items() if amount]


def _is_early(result: Document) -> bool:
    is_blank = not any(map(result.get, ("estimate", "curve", "nearest", "responses")))
    return is_blank and result["state"] in ("queued", "running", "paused")


def _finding(estimate: Document) -> str:
    is_none = estimate["interval"][1] == 0
    return "No failure was found." if is_none else f"The design fails {_how_often(estimate)}."


def _how_often(estimate: Document) -> str:
    low, high = estimate["interval"]
    if high == 0:
        return "never"
    if low == 0:
        return f"at most {odds(high)}"
    if high > _WIDE * low:
        return f"between {odds(low)} and {odds(high)}"
    return f"about {odds(estimate['probability'])}"
