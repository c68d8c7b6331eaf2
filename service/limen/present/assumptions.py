"""What an answer rests on."""

from collections.abc import Sequence

from limen.present.display import Cell, Table
from limen.results.answers import Assumption

TITLES = {
    "repeatable": "The simulator repeats itself",
    "scatter-law": "The scatter follows its fitted law",
    "values-covered": "No discrete value hides a failure",
    "field-resolved": "The fields are resolved",
    "observations-agree": "The earlier runs are of this simulator",
    "fidelities-checked": "No cheaper level misleads",
    "regions-searched": "There is no other failure region",
    "data-sufficient": "The data suffice",
}
_ORDER = ("open", "stated", "tested")


def assumption_tables(assumptions: Sequence[Assumption]) -> list[Table]:
    """Their table, with the open ones first; or none, if there are none."""
    rows: list[list[Cell]] = [
        [TITLES.get(each.code, each.code), ("state", each.state), ("sentence", each.message)]
        for each in sorted(assumptions, key=lambda each: _ORDER.index(each.state))
    ]
    return [Table("What it rests on", ["Assumption", "State", "Why"], rows)] if rows else []
