"""Reading a planner's state of any version."""

from collections.abc import Mapping
from typing import Any

from limen.planner.state import VERSION, PlannerState
from limen.problem.problem import ReliabilityProblem
from limen.results.errors import PlanningError

Stored = Mapping[str, Any]


def upgraded(stored: Stored, problem: ReliabilityProblem) -> PlannerState:
    """The state in today's form. Releases 0.1.0 and 0.2.0 wrote version 1, and did not name it."""
    version = stored.get("version", 1)
    if version > VERSION:
        raise PlanningError("a later release of Limen stored this study; upgrade to go on with it")
    return PlannerState.model_validate(_from_1(stored, problem) if version == 1 else stored)


def _from_1(old: Stored, problem: ReliabilityProblem) -> dict[str, Any]:
    # Its models were a list: one for each comparison, then one for each output in the cost.
    names = [each.text for each in problem.failure.limit_states]
    names += [each.name for each in problem.costs if f"{each.name} < 0" not in names]
    design, warnings = old.get("design", {}), old.get("warnings", [])
    goals = {}
    if design.get("best"):
        goals["optimum"] = _optimum(design) | {"warnings": warnings}
    elif design.get("outline"):
        steps = [{"runs": runs, "half_width": width} for runs, width in design["widths"]]
        goals["curve"] = _over_designs(design) | {"steps": steps, "warnings": warnings}
    elif old.get("estimate"):
        rounds = {"rounds": old.get("rounds", 0)}
        for name, progress in old.get("targeted", {}).items():
            goals[f"probability {name}"] = _probability(progress) | rounds
        goals["probability"] = _probability(old) | rounds | {"warnings": warnings}
    shared = ("seed", "rounds", "held_out", "meanings", "values")
    kept = {name: old[name] for name in shared if name in old}
    models = dict(zip(names, old.get("margins", []), strict=False))
    return kept | {"models": models, "goals": goals, "rules": design.get("rules") or None}


def _probability(old: Stored) -> dict[str, Any]:
    last = old["steps"][-1]
    renamed = {
        "searching": "exploration_open",
        "searched": "exploration_runs",
        "foreseen": "predictions_held",
        "untraced": "is_untraced",
        "unaudited": "is_unaudited",
        "unsearched": "target_search_open",
        "sought": "target_search_runs",
    }
    steps = [
        step | {"value": step["probability"], "half_width": step["reach"]} for step in old["steps"]
    ]
    flags = {new: last[name] for name, new in renamed.items() if name in last}
    verdict = old.get("verdict", "undecided")
    return flags | {"steps": steps, "estimate": old["estimate"], "verdict": verdict}


def _over_designs(old: Stored) -> dict[str, Any]:
    return {**old, "boundaries": old["aims"], "exploration_runs": old["search_runs"]}


def _optimum(old: Stored) -> dict[str, Any]:
    steps = [
        {
            "runs": point["runs"],
            "value": point["cost"],
            "side": "not-met" if point["least_cost"] is None else "undecided",
        }
        for point in old["path"]
    ]
    return _over_designs(old) | {"steps": steps}
