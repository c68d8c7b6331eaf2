"""A study's cheaper levels: what they bought, and how an earlier study's model could be one."""

import json
from collections.abc import Mapping
from typing import Any

from limen.present.display import Cell, Table
from limen.results.documents import StudyResult
from limen_syntax.names import FULL

Document = Mapping[str, Any]


def fidelity_tables(result: StudyResult) -> list[Table]:
    """Their table; or none, if there are none."""
    rows: list[list[Cell]] = [
        [
            name,
            f"{level.runs:,}",
            ("rough", level.cost),
            ("index", level.correlation),
            f"{level.agreeing:,} of {level.pairs:,}",
            "yes" if level.is_used else "no",
            ("probability", level.estimate and level.estimate.probability),
        ]
        for name, level in result.fidelities.items()
    ]
    columns = ["Level", "Runs", "Cost of a run", "Correlation", "Same side", "Used", "Pf alone"]
    note = (
        "Costs are in full runs. The correlation and the side are of the points at which both "
        "models ran. Pf alone is what that level would have given by itself; it is not the answer."
    )
    return [Table("What the cheaper levels bought", columns, rows, note)] if rows else []


def runs_by_level(result: Document) -> str:
    """Such as "12 full, 80 coarse, worth 13.6 of at most 200 full runs"; or nothing."""
    if not (counts := result["evaluations"].get("by_fidelity")):
        return ""
    cost = counts[FULL] if result["cost"] is None else result["cost"]
    made = ", ".join(f"{count:,} {level}" for level, count in counts.items())
    return f"{made}, worth {round(cost, 1):,g} of at most {result['max_evaluations']:,} full runs"


def as_a_level(old: Document, new: Document) -> str | None:
    """The line that gives a `new` study the `old` one's model, if constants or a mesh differ."""
    if old["inputs"].keys() != new["inputs"].keys():
        return None
    level, fixed = {}, {n: x for n, x in old["inputs"].items() if isinstance(x, int | float)}
    if changed := {name: x for name, x in fixed.items() if x != new["inputs"][name]}:
        if not all(isinstance(new["inputs"][name], int | float) for name in changed):
            return None
        level["inputs"] = {name: int(x) if x == int(x) else x for name, x in changed.items()}
    if old["simulator"] != new["simulator"]:
        if {old["simulator"]["kind"], new["simulator"]["kind"]} != {"clamped-beam"}:
            return None
        level["simulator"] = old["simulator"]
    text = json.dumps(level, ensure_ascii=False).replace('"', "")
    return f"`fidelities: {{earlier: {text}}}`" if level else None
