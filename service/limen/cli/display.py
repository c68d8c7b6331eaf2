"""Results as text for a person. Users' text is shown with its control characters spelt out."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import typer
from pydantic import BaseModel

from limen.present import decisions, wording
from limen.results.answers import (
    Estimate,
    Reading,
    Sensitivity,
    StudyWarning,
    ThresholdCurve,
    Value,
    Verification,
    WhatIf,
)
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


def runs(result: StudyResult) -> str:
    counts = result.evaluations
    text = f"{counts.succeeded + counts.failed} of at most {result.max_evaluations}"
    return ", ".join([text, *wording.valueless(counts.model_dump())])


def result_lines(result: StudyResult) -> list[str]:
    return table(result_rows(result)) + _decision_lines(result) + result_notes(result)


def result_rows(result: StudyResult) -> list[tuple[str, str]]:
    rows = [
        ("Study", f"{result.name} ({result.id}, seed {result.seed})"),
        ("State", state(result)),
        ("Runs", f"{runs(result)}, in {wording.count(result.rounds, 'round')}"),
        *_estimate_rows(result),
    ]
    if check := result.verification:
        verdict = "agrees" if check.agrees else "DISAGREES"
        rows.append(("Verification", f"{probability(check)}, {check.evaluations} runs: {verdict}"))
    return rows


def result_notes(result: StudyResult) -> list[str]:
    warnings = result.warnings + (result.verification.warnings if result.verification else [])
    error = f"Error: {result.error}".splitlines() if result.error else []
    return wording.remarks(result.model_dump()) + warning_lines(warnings) + error


def what_if_lines(answer: WhatIf) -> list[str]:
    rows = [("Design", point_text(answer.design))] if answer.design else []
    rows += [] if answer.cost is None else [("Cost", number(answer.cost))]
    return (
        table(rows + _estimate_rows(answer))
        + _decision_lines(answer)
        + warning_lines(answer.warnings)
    )


def threshold_lines(curve: ThresholdCurve) -> list[str]:
    def criterion(threshold: float) -> str:
        return f"{curve.quantity} {curve.operator} {number(threshold)}"

    rows = [(criterion(each.threshold), probability(each.estimate)) for each in curve.items]
    lines = table([("IF FAILURE MEANT", "PF"), *rows])
    if curve.at_target:
        lines.append(f"The target is just met by {criterion(curve.at_target.threshold)}.")
    return lines + warning_lines(curve.warnings)


def warning_lines(warnings: Sequence[StudyWarning]) -> list[str]:
    return [f"Warning ({warning.code}): {warning.message}" for warning in warnings]


def listing_lines(results: Iterable[StudyResult]) -> list[str]:
    rows = [(r.id, state(r), _brief(r.estimate), runs(r), r.name) for r in results]
    return table([("ID", "STATE", "PF", "RUNS", "NAME"), *rows])


def sensitivity_lines(answer: Sensitivity) -> list[str]:
    inputs = [
        (
            i.name,
            f"{i.importance:.1%}",
            number(i.d_probability_d_mean),
            number(i.d_probability_d_std),
            "-" if i.alpha is None else f"{i.alpha:+.3f}",
            *map(number, (i.design_value, i.characteristic_value, i.partial_factor)),
        )
        for i in answer.inputs
    ]
    regions = [
        (f"{r.share:.1%}", f"{r.distance:.3f}", point_text(r.point), r.limit_state or "")
        for r in answer.regions
    ]
    mode = "LIMIT STATE" * any(region.limit_state for region in answer.regions)
    for_codes = "ALPHA", "DESIGN", "CHARACTERISTIC", "FACTOR"
    return [
        *table([("INPUT", "IMPORTANCE", "dPf/dmean", "dPf/dstd", *for_codes), *inputs]),
        "",
        *table([("SHARE", "DISTANCE", "MOST PROBABLE FAILURE POINT", mode), *regions]),
        *(
            f"{name}: Pf = {each.probability:.3e}, index {number(each.reliability_index)}"
            for name, each in (("FORM", answer.form), ("SORM", answer.sorm))
            if each
        ),
        *warning_lines(answer.warnings),
    ]


def point_text(point: Mapping[str, Value], units: Mapping[str, str] | None = None) -> str:
    texts = (f"{name}={number(x)} {(units or {}).get(name, '')}" for name, x in point.items())
    return ", ".join(map(str.rstrip, texts))


def _brief(estimate: Estimate | None) -> str:
    if estimate and (readings := estimate.readings):
        return f"{number(readings.safe.probability)} or {number(readings.failure.probability)}"
    return number(estimate.probability if estimate else None)


def _estimate_rows(answer: StudyResult | WhatIf) -> list[tuple[str, str]]:
    estimate, document = answer.estimate, answer.model_dump()
    if estimate is None and (decision := decisions.headline(document)):
        return [("Result", decision)]
    rows = [("Failure probability", probability(estimate))]
    if estimate and estimate.reliability_index is not None and not estimate.readings:
        rows.append(("Reliability index", f"{estimate.reliability_index:.3f}"))
    others = wording.further_estimates(document)
    rows += [(label, probability(Reading.model_validate(each))) for label, each in others]
    return [*rows, ("Verdict", decisions.VERDICTS[answer.verdict])] if answer.verdict else rows


def decision_tables(answer: StudyResult | WhatIf) -> list[tuple[str, list[list[str]]]]:
    """Each table's title, and its rows as text with the headings first."""
    document = answer.model_dump()
    found = decisions.tables(document)
    found += [decisions.curve_table(document["curve"])] if document.get("curve") else []
    return [(t.title, [t.columns, *([*map(_cell, row)] for row in t.rows)]) for t in found]


def _decision_lines(answer: StudyResult | WhatIf) -> list[str]:
    # Not every console that shows the rest can show a Greek letter.
    spelt = [
        (title, [[cell.replace("β", "beta") for cell in rows[0]], *rows[1:]])
        for title, rows in decision_tables(answer)
    ]
    return [line for title, rows in spelt for line in ("", f"{title}:", *table(rows))]


def _cell(cell: decisions.Cell) -> str:
    if isinstance(cell, str):
        return cell
    style, value = cell
    if style == "interval":
        return " to ".join(f"{end:.3e}" for end in value["interval"])
    if style == "verdict":
        return decisions.VERDICTS[value]
    return "-" if value is None else format(value, ".3e" if style == "probability" else ".4g")
