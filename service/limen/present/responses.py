"""The tables of outputs' own figures, and of yearly rates."""

from collections.abc import Mapping
from typing import Any

from limen.present.display import Cell, Table, joined
from limen.present.notation import number
from limen.present.view import with_unit

Document = Mapping[str, Any]

# Where an interval is wider than this share of its figure, one number would mislead.
_WIDE = 0.2


def response_headline(responses: Document) -> str:
    """The first output's most extreme quantile, or else its mean and its standard deviation."""
    name, own = next(iter(responses.items()))
    if own["quantiles"]:
        figure = max(own["quantiles"], key=lambda each: abs(each["level"] - 0.5))
        return f"The {figure['level']:.15g} quantile of {name} is {_about(figure)}."
    mean, std = _about(own["mean"]), _about(own["std"])
    return f"The mean of {name} is {mean}, and its standard deviation is {std}."


def _about(figure: Document) -> str:
    low, high = figure["interval"]
    if high - low > _WIDE * abs(figure["value"]):
        return f"between {number(low, 3)} and {number(high, 3)}"
    return f"about {number(figure['value'], 3)}"


def response_tables(result: Document, definition: Document) -> list[Table]:
    """Some may have no rows."""
    figures: list[list[Cell]] = []
    tables = []
    for name, own in (result.get("responses") or {}).items():
        parts = {label: own[key] for key, label in (("mean", "mean"), ("std", "std")) if own[key]}
        parts |= {f"{each['level']:.15g} quantile": each for each in own["quantiles"]}
        title = with_unit(name, definition)
        figures += [[f"{title}: {label}", *_cells(each, "padded")] for label, each in parts.items()]
        rows = [
            [input_, *_cells(each["first"], "index"), *_cells(each["total"], "index")]
            for input_, each in own["sobol"].items()
        ]
        columns = ["Input", "First-order", "95% interval", "Total", "95% interval"]
        tables.append(Table(f"Sobol indices of {name}", columns, rows))
    return [Table("The outputs", ["Figure", "Value", "95% interval"], figures), *tables]


def rate_table(result: Document) -> Table:
    rows: list[list[Cell]] = [
        [
            "the system" if name == "system" else name,
            ("probability", each["value"]),
            ("interval", {"interval": each["interval"]}),
            ("rough", 1 / each["value"]) if each["value"] > 1e-15 else "",
        ]
        for name, each in (result.get("annual_rate") or {}).items()
    ]
    columns = ["Limit state", "Rate a year", "95% interval", "Years between"]
    return Table("Yearly rate of failure", columns, rows)


def _cells(figure: Document, style: str) -> list[Cell]:
    low, high = figure["interval"]
    return [(style, figure["value"]), joined((style, low), " to ", (style, high))]
