"""Results as text for a person. Users' text is shown with its control characters spelt out."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import typer
from pydantic import BaseModel

from limen.results import wording
from limen.results.answers import Estimate, Sensitivity, StudyWarning, Verification
from limen.results.documents import StudyResult
from limen_syntax.documents import printable


def show(lines: Iterable[str], *, err: bool = False) -> None:
    for line in lines:
        typer.echo(printable(line.expandtabs()), err=err)


def show_document(document: BaseModel, lines: Iterable[str], as_json: bool) -> None:
    if as_json:
        typer.echo(document.model_dump_json(indent=2))
    else:
        show(lines)


def write(text: str, path: Path | None) -> None:
    if path:
        path.write_bytes(text.encode())
    else:
        typer.echo(text.encode(), nl=False)


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def number(value: float | None) -> str:
    return "-" if value is None else f"{value:.5g}"


def probability(estimate: Estimate | Verification | None) -> str:
    if estimate is None:
        return "no estimate yet"
    low, high = estimate.interval
    return f"{estimate.probability:.3e} (95% interval {low:.3e} to {high:.3e})"


def state(result: StudyResult) -> str:
    if result.state == "finished" and result.stop_reason:
        return f"finished, {wording.STOP_LABELS[result.stop_reason]}"
    return result.state


def runs(result: StudyResult) -> str:
    counts = result.evaluations
    text = f"{counts.succeeded + counts.failed} of at most {result.max_evaluations}"
    return text + (f", {counts.failed} with no value" if counts.failed else "")


def result_lines(result: StudyResult) -> list[str]:
    rows = [
        ("Study", f"{result.name} ({result.id}, seed {result.seed})"),
        ("State", state(result)),
        ("Runs", f"{runs(result)}, in {wording.count(result.rounds, 'round')}"),
        *_estimate_rows(result.estimate),
    ]
    warnings = result.warnings
    if check := result.verification:
        verdict = "agrees" if check.agrees else "DISAGREES"
        rows.append(("Verification", f"{probability(check)}, {check.evaluations} runs: {verdict}"))
        warnings = warnings + check.warnings
    error = f"Error: {result.error}".splitlines() if result.error else []
    return table(rows) + warning_lines(warnings) + error


def estimate_lines(estimate: Estimate, warnings: Sequence[StudyWarning]) -> list[str]:
    return table(_estimate_rows(estimate)) + warning_lines(warnings)


def warning_lines(warnings: Sequence[StudyWarning]) -> list[str]:
    return [f"Warning ({warning.code}): {warning.message}" for warning in warnings]


def listing_lines(results: Iterable[StudyResult]) -> list[str]:
    rows = [
        (r.id, state(r), number(r.estimate.probability if r.estimate else None), runs(r), r.name)
        for r in results
    ]
    return table([("ID", "STATE", "PF", "RUNS", "NAME"), *rows])


def sensitivity_lines(answer: Sensitivity) -> list[str]:
    inputs = [
        (
            i.name,
            f"{i.importance:.1%}",
            number(i.d_probability_d_mean),
            number(i.d_probability_d_std),
        )
        for i in answer.inputs
    ]
    regions = [(f"{r.share:.1%}", f"{r.distance:.3f}", point_text(r.point)) for r in answer.regions]
    return [
        *table([("INPUT", "IMPORTANCE", "dPf/dmean", "dPf/dstd"), *inputs]),
        "",
        *table([("SHARE", "DISTANCE", "MOST PROBABLE FAILURE POINT"), *regions]),
        *warning_lines(answer.warnings),
    ]


def point_text(point: dict[str, float]) -> str:
    return ", ".join(f"{name}={number(value)}" for name, value in point.items())


def _estimate_rows(estimate: Estimate | None) -> list[tuple[str, str]]:
    rows = [("Failure probability", probability(estimate))]
    if estimate and estimate.reliability_index is not None:
        rows.append(("Reliability index", f"{estimate.reliability_index:.3f}"))
    return rows
