"""The parts of a report with which a reviewer can check a study, and run it again."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from limen.files.export import evaluations_csv
from limen.present.reuse import origins
from limen.present.view import StudyView
from limen.probability.inputs import element_names
from limen.report.study_text import study_text
from limen.results.reuse import ReusedRuns
from limen.study import Study
from limen_simulators.description import Description
from limen_syntax.arrays import entries_of, is_array

Document = Mapping[str, Any]

# So many columns of numbers fit across A4, beside a run's number and outcome.
_COLUMNS = 7
# Beyond this, the study's text is mostly a mesh or data, and would fill pages.
_MOST_PRINTED_CHARACTERS = 8_000
# The values of a large field could make the file too big to mail.
_MOST_ATTACHED_BYTES = 4_000_000


@dataclass(frozen=True)
class RunRow:
    run: str
    outcome: str
    cells: list[Any]


@dataclass(frozen=True)
class RunColumns:
    titles: list[str]
    rows: list[RunRow]


def audit_of(view: StudyView, study: Study, simulator: Description) -> dict[str, Any]:
    """What the report's templates need besides the API's documents."""
    evaluations = [run.model_dump(mode="json") for run in view.evaluations]
    text = study_text(study, simulator)
    # An error may quote the solver at length. The report has an excerpt of it elsewhere.
    runs: list[Document] = [{**run, "error": None} for run in evaluations]
    names = list(runs[0]["inputs"] if runs else study.arguments)
    table = "".join(evaluations_csv(names, runs, view.definition))
    return {
        "study_text": text,
        "is_printed": len(text) <= _MOST_PRINTED_CHARACTERS,
        "tables": _tables(study, evaluations, view.result.reused),
        "csv": table if len(table) <= _MOST_ATTACHED_BYTES else None,
    }


def _tables(
    study: Study, evaluations: Sequence[Document], reused: Sequence[ReusedRuns]
) -> list[RunColumns]:
    """Every run, with the columns dealt out over as many tables as they need."""
    earlier = study.observed_runs()
    runs = [
        (origin or "earlier", _earlier_outcome(result), {**point, **_as_outputs(result)})
        for (point, result), origin in zip(earlier, origins(reused, len(earlier)), strict=True)
    ]
    for run in evaluations:
        arrays = (run.get("arrays") or {}).items()
        ends = {f"{end} {name}": own[end] for name, own in arrays for end in ("min", "max")}
        values = {**run["inputs"], **(run["outputs"] or {}), **ends}
        mark = " (check)" if run["purpose"] == "verification" else ""
        mark += " (corrected)" if run["corrections"] else ""
        runs.append((f"{run['id']}{mark}", _outcome(run), values))
    spread = [dict(_columns(study, values)) for _, _, values in runs]
    filled = (title for columns in spread for title, x in columns.items() if x is not None)
    titles = list(dict.fromkeys(filled))
    pages = -(-len(titles) // _COLUMNS)
    size = -(-len(titles) // pages) if pages else 1
    return [
        RunColumns(
            some,
            [
                RunRow(name, outcome, [columns.get(title) for title in some])
                for (name, outcome, _), columns in zip(runs, spread, strict=True)
            ],
        )
        for some in (titles[start : start + size] for start in range(0, len(titles), size))
    ]


def _columns(study: Study, values: Document) -> Iterator[tuple[str, Any]]:
    """A vector has a column for each value, a field its least and its largest, a constant none."""
    for name, value in values.items():
        stated = study.inputs.get(name, study.design_variables.get(name))
        unit = getattr(stated, "unit", None) or study.units.get(name)
        label = f" [{unit}]" if unit else ""
        if getattr(stated, "field", None):
            yield from ((f"{end.__name__} {name}{label}", end(value)) for end in (min, max))
        elif isinstance(value, list):
            titles = element_names(name, len(value))
            yield from ((title + label, x) for title, x in zip(titles, value, strict=True))
        elif not isinstance(stated, float):
            yield name + label, value


def _outcome(run: Document) -> str:
    if run["state"] == "cancelled" and run["corrections"]:
        return "excluded"
    if run["means"]:
        return f"means {run['means']}"
    if run["state"] == "succeeded" and run["margin"] is not None:
        return "failing" if run["margin"] < 0 else "safe"
    state: str = run["state"]
    return {"failed": "no value", "succeeded": "has values"}.get(state, state)


def _as_outputs(result: Any) -> Document:
    """An array is given by its least and its largest entry."""
    found: dict[str, Any] = {}
    for name, value in result.items() if isinstance(result, Mapping) else ():
        if is_array(value):
            given = [each for each in entries_of(value) if isinstance(each, int | float)]
            found |= {f"{end.__name__} {name}": end(given, default=None) for end in (min, max)}
        else:
            found[name] = value
    return found


def _earlier_outcome(result: Any) -> str:
    if isinstance(result, Mapping):
        return "given"
    return f"means {result}" if result in ("failure", "safe") else "no value"
