"""Verdicts, curves and optima in plain words, for the page, the report and the terminal alike."""

from collections.abc import Mapping
from typing import Any

from limen.present.display import Cell, Table

Document = Mapping[str, Any]

VERDICTS = {"met": "met", "not-met": "not met", "undecided": "undecided"}
# A headline names so many variables of a design; the table below it has them all.
_MOST_NAMED = 3
# In the index: about a factor of two in a small Pf.
_POOR_FIT = 0.25


def headline(result: Document) -> str:
    """What was decided, in one sentence; or nothing, if no decision was asked for."""
    is_over = result.get("stop_reason") in ("converged", "decided", "no-value")
    if optimum := result.get("optimum"):
        design = f", at {design_text(optimum['design'])}" * (len(optimum["design"]) <= _MOST_NAMED)
        which = "that meets the targets" if is_over and result["verdict"] == "met" else "so far"
        return f"The cheapest design {which} costs {optimum['cost']:,.5g}{design}."
    if result.get("nearest"):
        return (
            "No design meets the targets."
            if result["verdict"] == "not-met"
            else "No design has been found that meets the targets."
        )
    if curve := result.get("curve"):
        return _curve_headline(curve)
    targets, verdict = result.get("targets", []), result.get("verdict")
    if verdict is None or result["estimate"] is None:
        return ""
    if verdict == "met":
        return "The target is met." if len(targets) == 1 else "Every target is met."
    names = [_whose(each["limit_state"]) for each in targets if each["verdict"] == verdict]
    whose = "" if len(targets) == 1 else f" of {' and '.join(names)}"
    subject = f"The target{whose} is" if len(names) == 1 else f"The targets{whose} are"
    return f"{subject} {VERDICTS[verdict]}."


def design_text(design: Document) -> str:
    """Such as "width = 3.25, bolts = 6"."""
    return ", ".join(f"{name} = {_value(x)}" for name, x in design.items())


def tables(result: Document) -> list[Table]:
    """What belongs under the headline, of a result or of a what-if."""
    found = []
    if optimum := result.get("optimum"):
        found += [_design_table("The cheapest design", optimum), _active_table(optimum)]
    if nearest := result.get("nearest"):
        found += [_design_table("The nearest design", nearest), _limit_state_table(nearest)]
    elif has_table(result):
        found.append(_limit_state_table(result))
    found.append(_fragility_table(result))
    return [table for table in found if table.rows]


def has_table(result: Document) -> bool:
    """Whether its limit states stand in a table. `no_value` alone needs none."""
    is_named = any(name != "no_value" for name in result.get("limit_states") or ())
    return result["estimate"] is not None and (is_named or bool(result.get("targets")))


def curve_table(curve: list[Document]) -> Table:
    """Each design's probabilities: the system's with its interval, then each limit state's."""
    variables, names = list(curve[0]["design"]), list(curve[0]["limit_states"])
    judged = curve[0]["verdict"] is not None
    rows: list[list[Cell]] = [
        [
            *map(_value, point["design"].values()),
            ("probability", point["estimate"]["probability"]),
            ("interval", {"interval": point["estimate"]["interval"]}),
            *(("probability", point["limit_states"][n]["estimate"]["probability"]) for n in names),
            *[("verdict", point["verdict"])] * judged,
        ]
        for point in curve
    ]
    columns = [*variables, "Pf", "95% interval", *(f"Pf of {name}" for name in names)]
    return Table("The curve", columns + ["Verdict"] * judged, rows, keys=len(variables))


def _curve_headline(curve: list[Document]) -> str:
    names = " and ".join(curve[0]["design"])
    if curve[0]["verdict"] is not None:
        met = sum(point["verdict"] == "met" for point in curve)
        return f"The targets are met at {met} of {len(curve)} values of {names}."
    chances = [point["estimate"]["probability"] for point in curve]
    least, most = (
        "next to 0" if p < 1e-9 else f"{p:.2g}".replace("e-0", "e-")
        for p in (min(chances), max(chances))
    )
    return f"Over the range of {names}, the failure probability runs from {least} to {most}."


def _limit_state_table(result: Document) -> Table:
    targets = {each["limit_state"]: each for each in result.get("targets", [])}
    estimates = {name: each["estimate"] for name, each in result["limit_states"].items()}
    rows = []
    for name, estimate in (estimates | {None: result["estimate"]}).items():
        row: list[Cell] = [
            _whose(name),
            ("probability", estimate["probability"]),
            ("interval", {"interval": estimate["interval"]}),
            ("padded", estimate["reliability_index"]),
        ]
        if target := targets.get(name):
            row += [("probability", target["probability"]), ("padded", target["reliability_index"])]
            row.append(("verdict", target["verdict"]))
        rows.append(row + [""] * (7 - len(row)) if targets else row)
    columns = ["Limit state", "Pf", "95% interval", "β"]
    columns += ["Target Pf", "Target β", "Verdict"] * bool(targets)
    # On a narrow screen, the verdict must not be the column that is out of sight.
    order = [0, 6, 1, 2, 3, 4, 5] if targets else range(4)
    rows = [[row[index] for index in order] for row in rows]
    return Table("Limit states", [columns[index] for index in order], rows)


def _design_table(title: str, found: Document) -> Table:
    rows: list[list[Cell]] = [[name, _value(x)] for name, x in found["design"].items()]
    rows.append(["Cost", _value(found["cost"])])
    if "least_cost" in found:
        rows.append(["Least cost not ruled out", _value(found["least_cost"])])
    return Table(title, ["Variable", "Value"], rows)


def _active_table(optimum: Document) -> Table:
    labels = {
        "target": "the target of {}",
        "constraint": "{}",
        "lower": "the lower bound of {}",
        "upper": "the upper bound of {}",
    }
    rows: list[list[Cell]] = [
        [labels[each["kind"]].format(_whose(each["name"])), _price(each["cost_of_a_tenth"])]
        for each in optimum["active"]
    ]
    if sum(each["kind"] == "target" for each in optimum["active"]) > 1:
        rows.append(["all targets together", _price(optimum["cost_of_a_tenth"])])
    return Table("What holds it there", ["Constraint", "Cost of 0.1 in β"], rows)


def _fragility_table(result: Document) -> Table:
    rows: list[list[Cell]] = [
        [
            _whose(each["limit_state"]),
            *(("padded", each[key]) for key in ("median", "dispersion")),
            f"{each['misfit']:.2f}" + ", a poor fit" * (each["misfit"] > _POOR_FIT),
        ]
        for each in result.get("fragility", [])
    ]
    columns = ["Limit state", "Median", "Dispersion", "Largest misfit in β"]
    return Table("Lognormal fit of each curve", columns, rows)


def _price(cost: float | None) -> str:
    return "" if cost is None else f"{cost:,.3g}" if cost < 1e3 else f"{cost:,.0f}"


def _whose(name: str | None) -> str:
    return name or "the system"


def _value(x: Any) -> str:
    return x if isinstance(x, str) else f"{x:.6g}"
