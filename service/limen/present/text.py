"""Results and answers as plain text, for the terminal and the notebook."""

import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from limen.present import decisions, wording
from limen.present.assumptions import assumption_tables
from limen.present.display import Block, Cell, Facts, Table
from limen.present.fidelities import fidelity_tables, runs_by_level
from limen.present.over_time import service_life_text
from limen.present.reuse import reuse_tables
from limen.results.answers import Estimate, Reading, StudyWarning, Value, Verification
from limen.results.documents import StudyResult
from limen_syntax.names import FULL

# Not every console that shows the rest can show a Greek letter.
_SPELT = str.maketrans({"α": "alpha", "β": "beta"})


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def number(value: Value) -> str:
    """Also of a word, and of a vector or a field by its range."""
    if isinstance(value, str | list):
        return value if isinstance(value, str) else f"{min(value):.5g}..{max(value):.5g}"
    if value is not None and abs(value) == sys.float_info.max:
        return "inf" if value > 0 else "-inf"
    return "-" if value is None else f"{value:.5g}"


def probability(estimate: Estimate | Reading | Verification | None) -> str:
    if estimate is None:
        return "no estimate yet"
    if isinstance(estimate, Estimate) and (readings := estimate.readings):
        safe, failure = readings.safe.probability, readings.failure.probability
        return f"{safe:.3e} if no value means safe, {failure:.3e} if it means failure"
    low, high = estimate.interval
    return f"{estimate.probability:.3e} (95% interval {low:.3e} to {high:.3e})"


def state(result: StudyResult) -> str:
    if result.state == "finished" and result.stop_reason:
        return f"finished, {wording.STOP_LABELS[result.stop_reason]}"
    return result.state


def spent(result: StudyResult) -> float:
    """Of its budget."""
    counts = result.evaluations
    full = counts.by_fidelity.get(FULL, counts.succeeded + counts.failed)
    return max(full, result.cost or 0)


def runs(result: StudyResult) -> str:
    counts = result.evaluations
    text = f"{counts.succeeded + counts.failed} of at most {result.max_evaluations}"
    if counts.by_fidelity:
        text = runs_by_level(result.model_dump(include={"evaluations", "cost", "max_evaluations"}))
    return ", ".join([text, *wording.valueless(counts.model_dump())])


def result_lines(result: StudyResult, definition: Mapping[str, Any] | None = None) -> list[str]:
    """A result for the terminal. The study's `definition` gives its tables units."""
    tables = result_tables(result, definition)
    return table(result_rows(result)) + _titled_lines(tables) + result_notes(result)


def result_rows(result: StudyResult) -> list[tuple[str, str]]:
    rows = [
        ("Study", f"{result.name} ({result.id}, seed {result.seed})"),
        ("State", state(result)),
        ("Runs", f"{runs(result)}, in {wording.count(result.rounds, 'round')}"),
        *_estimate_rows(result),
    ]
    if life := result.service_life:
        end = result.over_time[-1].time if result.over_time else life.interval[0]
        rows.append(("Service life", _with_detail(*service_life_text(life, end))))
    if check := result.verification:
        verdict = "agrees" if check.agrees else "DISAGREES"
        place = f" at {point_text(check.design)}" if check.design else ""
        found = f"{probability(check)}, {check.evaluations} runs{place}: {verdict}"
        rows.append(("Verification", found))
    return rows


def result_notes(result: StudyResult) -> list[str]:
    warnings = result.warnings + (result.verification.warnings if result.verification else [])
    error = f"Error: {result.error}".splitlines() if result.error else []
    return wording.remarks(result.model_dump()) + warning_lines(warnings) + error


def warning_lines(warnings: Sequence[StudyWarning]) -> list[str]:
    return [f"Warning ({warning.code}): {warning.message}" for warning in warnings]


def listing_lines(results: Iterable[StudyResult]) -> list[str]:
    rows = [(r.id, state(r), _brief(r.estimate), runs(r), r.name) for r in results]
    return table([("ID", "STATE", "PF", "RUNS", "NAME"), *rows])


def point_text(point: Mapping[str, Value], units: Mapping[str, str] | None = None) -> str:
    texts = (f"{name}={number(x)} {(units or {}).get(name, '')}" for name, x in point.items())
    return ", ".join(map(str.rstrip, texts))


def _brief(estimate: Estimate | None) -> str:
    if estimate and (readings := estimate.readings):
        return f"{number(readings.safe.probability)} or {number(readings.failure.probability)}"
    return number(estimate.probability if estimate else None)


def _estimate_rows(answer: StudyResult) -> list[tuple[str, str]]:
    estimate, document = answer.estimate, answer.model_dump()
    if estimate is None and (decision := decisions.headline(document)):
        return [("Result", decision)]
    rows = [("Failure probability", probability(estimate))]
    if estimate and estimate.reliability_index is not None and not estimate.readings:
        rows.append(("Reliability index", f"{estimate.reliability_index:.3f}"))
    others = wording.further_estimates(document)
    rows += [(label, probability(Reading.model_validate(each))) for label, each in others]
    return [*rows, ("Verdict", decisions.VERDICTS[answer.verdict])] if answer.verdict else rows


def result_tables(result: StudyResult, definition: Mapping[str, Any] | None = None) -> list[Table]:
    """The tables under a result's headline, its curve, and what it rests on."""
    document = result.model_dump()
    curve = [decisions.curve_table(document["curve"], definition)] if result.curve else []
    return decisions.tables(document, definition) + curve + basis_tables(result)


def basis_tables(result: StudyResult) -> list[Table]:
    """What a result rests on: its assumptions, and runs besides its own."""
    others = fidelity_tables(result) + reuse_tables(result.reused)
    return assumption_tables(result.assumptions) + others


def answer_lines(blocks: Sequence[Block], warnings: Sequence[StudyWarning]) -> list[str]:
    """The answer to a question. Its first table needs no title."""
    first = _block_lines(blocks[0]) if blocks else []
    return first + _titled_lines(blocks[1:]) + warning_lines(warnings)


def _titled_lines(blocks: Sequence[Block]) -> list[str]:
    lines = []
    for block in blocks:
        lines += ["", f"{block.title}:"] if isinstance(block, Table) else [""]
        lines += _block_lines(block)
    return lines


def _block_lines(block: Block) -> list[str]:
    if not isinstance(block, Table | Facts):
        return [block.text]
    return table(rows_of(block)) + ([block.note.translate(_SPELT)] if block.note else [])


def rows_of(block: Table | Facts) -> list[list[str]]:
    """The cells as text: a table's under its headings, or each fact beside its label."""
    if isinstance(block, Facts):
        return [[fact.label, _with_detail(fact.value, fact.detail)] for fact in block.items]
    columns = [title.translate(_SPELT) for title in block.columns]
    return [columns, *([*map(cell_text, row)] for row in block.rows)]


def _with_detail(value: Cell, detail: Cell) -> str:
    text = cell_text(value)
    return f"{text} ({cell_text(detail).translate(_SPELT)})" if detail else text


def cell_text(cell: Cell) -> str:
    """A cell of a table in plain notation."""
    if isinstance(cell, str):
        return cell
    style, value = cell
    return "-" if value is None else _STYLES[style](value)


_STYLES: dict[str, Callable[[Any], str]] = {
    "probability": "{:.3e}".format,
    "scientific": "{:.3e}".format,
    "interval": lambda estimate: " to ".join(f"{end:.3e}" for end in estimate["interval"]),
    "number": number,
    "precise": number,
    "padded": "{:.4g}".format,
    "rough": "{:.2g}".format,
    "index": "{:.3f}".format,
    "signed": "{:+.3f}".format,
    "percent": "{:.1%}".format,
    "share": "{:.1%}".format,
    "known": lambda pair: number(pair[0]),
    "uncertain": lambda pair: f"{number(pair[0])} +- {pair[1]:.2g}",
    "point": point_text,
    "verdict": decisions.VERDICTS.__getitem__,
    "state": lambda state: state.upper() if state == "open" else state,
    "sentence": str,
    "joined": lambda parts: "".join(map(cell_text, parts)),
}
