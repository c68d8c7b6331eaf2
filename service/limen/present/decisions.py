"""Verdicts, curves and optima in plain words, for the page, the report and the terminal alike."""

from collections.abc import Mapping
from itertools import groupby
from typing import Any

from limen.present.display import Cell, Table
from limen.present.responses import rate_table, response_headline, response_tables
from limen.present.view import with_unit
from limen.results.answers import point_text

Document = Mapping[str, Any]

VERDICTS = {"met": "met", "not-met": "not met", "undecided": "undecided"}
_SIDES = ("safe", "failure")
# A headline names so many variables of a design; the table below it has them all.
_MOST_NAMED = 3
# In the index: about a factor of two in a small Pf.
_POOR_FIT = 0.25


def headline(result: Document) -> str:
    """What was decided, in one sentence; or nothing, if no decision was asked for."""
    is_over = result.get("stop_reason") in ("converged", "decided", "no-value")
    if optimum := result.get("optimum"):
        is_short = len(optimum["design"]) <= _MOST_NAMED
        design = f", at {point_text(optimum['design'])}" if is_short else ""
        which = "that meets the targets" if is_over and result["verdict"] == "met" else "so far"
        return f"The cheapest design {which} costs {optimum['cost']:,.5g}{design}."
    if result.get("nearest"):
        return (
            "No design meets the targets."
            if result["verdict"] == "not-met"
            else "No design has been found that meets the targets."
        )
    if rates := result.get("annual_rate"):
        return f"The yearly rate of failure is about {rates['system']['value']:.2g}.".replace(
            "e-0", "e-"
        )
    if curve := result.get("curve"):
        return _curve_headline(curve)
    if result.get("responses") and result["estimate"] is None:
        return response_headline(result["responses"])
    targets, verdict = result.get("targets", []), result.get("verdict")
    if verdict is None or result["estimate"] is None:
        return ""
    if verdict == "met":
        return "The target is met." if len(targets) == 1 else "Every target is met."
    names = [_whose(each["limit_state"]) for each in targets if each["verdict"] == verdict]
    whose = "" if len(targets) == 1 else f" of {' and '.join(names)}"
    subject = f"The target{whose} is" if len(names) == 1 else f"The targets{whose} are"
    return f"{subject} {VERDICTS[verdict]}."


def tables(result: Document, definition: Document | None = None) -> list[Table]:
    """What belongs under a result's headline. The study's `definition` gives it units."""
    found = []
    definition = definition or {}
    if optimum := result.get("optimum"):
        found += [_design_table("The cheapest design", optimum, definition), _active_table(optimum)]
    if nearest := result.get("nearest"):
        found += [
            _design_table("The nearest design", nearest, definition),
            _limit_state_table(nearest),
        ]
    elif has_table(result):
        found.append(_limit_state_table(result))
    found += [rate_table(result), _fragility_table(result, definition)]
    found += response_tables(result, definition)
    return [table for table in found if table.rows]


def has_table(result: Document) -> bool:
    """Whether its limit states stand in a table. `no_value` alone needs none."""
    is_named = any(name != "no_value" for name in result.get("limit_states") or ())
    return result["estimate"] is not None and (is_named or bool(result.get("targets")))


def curve_table(curve: list[Document], definition: Document | None = None) -> Table:
    """Each design's verdict and probabilities: the system's, then each limit state's."""
    variables = [with_unit(name, definition or {}) for name in curve[0]["design"]]
    cells = [_curve_cells(point, has_readings({"curve": curve})) for point in curve]
    rows: list[list[Cell]] = [
        [*map(_value, point["design"].values()), *own.values()]
        for point, own in zip(curve, cells, strict=True)
    ]
    return Table("The curve", [*variables, *cells[0]], rows, keys=len(variables))


def has_readings(result: Document) -> bool:
    """Whether the answer, at any of its designs, turns on what a run with no value means."""
    parts = [result, result.get("nearest") or {}, *(result.get("curve") or [])]
    return any((part.get("estimate") or {}).get("readings") for part in parts)


def _curve_cells(point: Document, is_twofold: bool) -> dict[str, Cell]:
    estimate = point["estimate"]
    cells: dict[str, Cell] = {"Verdict": ("verdict", point["verdict"])} if point["verdict"] else {}
    if is_twofold:
        for side in _SIDES:
            cells[f"Pf if no value means {side}"] = "probability", _reading(point, side)
    else:
        cells["Pf"] = "probability", estimate["probability"]
    cells["95% interval"] = "interval", {"interval": estimate["interval"]}
    for name, own in point["limit_states"].items():
        cells[f"Pf of {name}"] = "probability", own["estimate"]["probability"]
    return cells


def _reading(point: Document, side: str) -> float:
    """A design's Pf if no value means `side`. Where that does not matter, it has only one."""
    estimate = point["estimate"]
    return (estimate.get("readings") or {side: estimate})[side]["probability"]


def _curve_headline(curve: list[Document]) -> str:
    names = " and ".join(curve[0]["design"])
    if curve[0]["verdict"] is not None:
        return _where_met(curve, names)
    opening = f"Over the range of {names}, the failure probability runs"
    safe, failure = (_span([_reading(point, side) for point in curve]) for side in _SIDES)
    if not has_readings({"curve": curve}):
        return f"{opening} {safe}."
    return f"{opening} {failure} if a run with no value is a failure, and {safe} if it is safe."


def _span(chances: list[float]) -> str:
    least, most = (
        "next to 0" if p < 1e-9 else f"{p:.2g}".replace("e-0", "e-")
        for p in (min(chances), max(chances))
    )
    return f"from {least} to {most}"


def _where_met(curve: list[Document], names: str) -> str:
    met = sum(point["verdict"] == "met" for point in curve)
    share = f"The targets are met at {met} of {len(curve)} values of {names}"
    undecided = sum(point["verdict"] == "undecided" for point in curve)
    doubt = f" They are undecided at {undecided}." if undecided else ""
    stretches = [
        [value for point in points for value in point["design"].values()]
        for verdict, points in groupby(curve, lambda point: point["verdict"])
        if verdict == "met"
    ]
    if len(curve[0]["design"]) > 1 or not 0 < len(stretches) <= _MOST_NAMED:
        return f"{share}.{doubt}"
    return f"{share}: {', and '.join(map(_stretch, stretches))}.{doubt}"


def _stretch(values: list[Any]) -> str:
    if len(values) == 1 or isinstance(values[0], str):
        return ", ".join(map(_value, values))
    return f"from {_value(values[0])} to {_value(values[-1])}"


def _limit_state_table(result: Document) -> Table:
    targets = {each["limit_state"]: each for each in result.get("targets", [])}
    estimates = {name: each["estimate"] for name, each in result["limit_states"].items()}
    columns = ["Pf", "95% interval", "β"]
    if targets:
        # On a narrow screen, the verdict must not be the column that is out of sight.
        columns = ["Verdict", *columns, "Target Pf", "Target β"]
    rows: list[list[Cell]] = []
    for name, estimate in (estimates | {None: result["estimate"]}).items():
        cells: dict[str, Cell] = {
            "Pf": ("probability", estimate["probability"]),
            "95% interval": ("interval", {"interval": estimate["interval"]}),
            "β": ("padded", estimate["reliability_index"]),
        }
        if target := targets.get(name):
            cells["Verdict"] = "verdict", target["verdict"]
            cells["Target Pf"] = "probability", target["probability"]
            cells["Target β"] = "padded", target["reliability_index"]
        rows.append([_whose(name), *(cells.get(column, "") for column in columns)])
    return Table("Limit states", ["Limit state", *columns], rows)


def _design_table(title: str, found: Document, definition: Document) -> Table:
    rows: list[list[Cell]] = [
        [with_unit(name, definition), _value(x)] for name, x in found["design"].items()
    ]
    unit = _unit_label(definition.get("minimize", ""), definition)
    rows.append([f"Cost{unit}", _value(found["cost"])])
    if "least_cost" in found:
        rows.append([f"Least cost not ruled out{unit}", _value(found["least_cost"])])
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


def _fragility_table(result: Document, definition: Document) -> Table:
    rows: list[list[Cell]] = [
        [
            _whose(each["limit_state"]),
            *(("padded", each[key]) for key in ("median", "dispersion")),
            f"{each['misfit']:.2f}" + (", a poor fit" if each["misfit"] > _POOR_FIT else ""),
        ]
        for each in result.get("fragility", [])
    ]
    unit = _unit_label(next(iter(definition.get("design_variables", ())), ""), definition)
    columns = ["Limit state", f"Median{unit}", "Dispersion", "Largest misfit in β"]
    return Table("Lognormal fit of each curve", columns, rows)


def _unit_label(name: str | None, definition: Document) -> str:
    return with_unit(name, definition).removeprefix(name) if name else ""


def _price(cost: float | None) -> str:
    return "" if cost is None else f"{cost:,.3g}" if cost < 1e3 else f"{cost:,.0f}"


def _whose(name: str | None) -> str:
    return name or "the system"


def _value(x: Any) -> str:
    return x if isinstance(x, str) else f"{x:.6g}"
