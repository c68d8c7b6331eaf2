"""`limen check`: find in one run what would otherwise spoil a budget."""

import math
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
import typer

from limen.cli import display
from limen.cli.exits import FAILED
from limen.coordinator.registry import Registry
from limen.driver.once import TRIAL_SEED, run_once
from limen.present import text
from limen.results.answers import Point
from limen.results.documents import Evaluation
from limen.results.inputs import LEVELS
from limen.results.outputs import numbers_of
from limen.review.budget import expected_runs
from limen.review.pairs import pair_lines
from limen.review.slips import likely_slips, medians
from limen.review.summaries import summarise
from limen.study import Study, StudyError
from limen.study.levels import external_names
from limen.study.settings import batch_for
from limen.study.wiring import check_failure
from limen_simulators.bundle import Bundle
from limen_simulators.command.sources import Sources, sources_of
from limen_simulators.specs import CommandSpec
from limen_syntax.expression import ExpressionError
from limen_syntax.names import listing

_CLUSTER_SLOTS = 32


def check_study(study: Study, registry: Registry) -> None:
    bundle = registry.pack(study)
    display.show(_input_lines(study) + _observation_lines(study))
    if study.simulator.kind == "external":
        display.show(_level_lines(study, bundle))
        ready = "The study is ready. Its simulator is external, so no run was made."
        display.show(["", *_forecast_lines(study, None), ready])
        return
    point = medians(study)
    if study.design_variables:
        design = {name: point[name] for name in study.design_variables}
        display.show(["", f"The design that is tried: {text.point_text(design)}"])
    clock = time.perf_counter()
    run, sources = _run_once(study, bundle, point)
    if run.outputs is None:
        display.show(_no_value_lines(run), err=run.means != "safe")
        if run.means == "safe":
            return
        raise typer.Exit(FAILED)
    seconds, outputs = time.perf_counter() - clock, _outputs_text(run, study)
    seed = f", with the seed {TRIAL_SEED}" if study.has_run_seeds else ""
    display.show(["", f"At the medians{seed} ({seconds:.2f} s): {outputs}", *sources.lines])
    try:
        check_failure(study.failure_criterion(), study.arguments, run.outputs)
        if missing := sorted(study.needed_names() - {*study.arguments, *run.outputs}):
            field = "responses" if missing[0] in study.responses else "given"
            raise StudyError.about(field, f"names {missing[0]}, which the run did not give")
    except StudyError:
        # The log says if the output was there, but was not a number.
        display.show(_log_lines(run), err=True)
        raise
    warnings = likely_slips(study, bundle) + sources.warnings
    display.show(_level_lines(study, bundle))
    display.show(_forecast_lines(study, seconds))
    display.show(_verdict_lines(study, point | run.outputs, warnings))


def _forecast_lines(study: Study, seconds: float | None) -> list[str]:
    """For its own batch size, and for one of a small cluster."""
    lines, budget = [], study.stop.max_evaluations
    own = study.design.runs_at_once
    for batch in dict.fromkeys([own, max(batch_for(_CLUSTER_SLOTS, budget), own)]):
        runs, rounds = expected_runs(study, batch)
        taken = f", or {_duration(rounds * seconds)} of simulation" if seconds else ""
        lines.append(f"With {batch} at once, expect about {runs} runs in {rounds} rounds{taken}.")
    return [*lines, "A response with kinks, jumps or several regions can take twice that."]


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{math.ceil(seconds)} s"
    return f"{seconds / 60:.0f} minutes" if seconds < 5400 else f"{seconds / 3600:.1f} hours"


def _level_lines(study: Study, bundle: Bundle) -> list[str]:
    """One run of each cheaper level. The study can do without one that gives no value."""
    lines = []
    for name in (each for each in study.fidelities if each not in external_names(study)):
        level, clock = study.at_fidelity(name), time.perf_counter()
        run, _ = _run_once(level, bundle.of(name), medians(level))
        if run.outputs is None:
            lines += [
                f"Warning: the level {name} gave no value there: {run.error}",
                *_log_lines(run),
            ]
            continue
        seconds = time.perf_counter() - clock
        lines.append(f"At the level {name} ({seconds:.2f} s): {_outputs_text(run, study)}")
        if missing := sorted(study.needed_names() - {*study.arguments, *run.outputs}):
            lines.append(f"Warning: the level {name} does not give {listing(missing)}.")
    return lines


def _outputs_text(run: Evaluation, study: Study) -> str:
    numbers = text.point_text(numbers_of(run.outputs) or {}, study.units)
    arrays = (f"{n}={x} {study.units.get(n, '')}".rstrip() for n, x in (run.arrays or {}).items())
    return ", ".join(filter(None, [numbers, *arrays]))


def _input_lines(study: Study) -> list[str]:
    summaries = summarise(study)
    inputs = summaries.items
    rows = [
        (
            each.name + (f" [{each.unit}]" if each.unit else ""),
            each.distribution,
            *(text.number(each.quantiles.get(level)) for level in LEVELS),
            each.description or "",
        )
        for each in inputs
    ]
    notes = [f"{each.name}: {note}" for each in inputs for note in each.notes]
    table = text.table([("INPUT", "DISTRIBUTION", *map(str.upper, LEVELS), ""), *rows])
    return (
        table
        + [""] * bool(notes)
        + notes
        + [line for pair in summaries.pairs for line in pair_lines(pair)]
    )


def _observation_lines(study: Study) -> list[str]:
    results = [result for _, result in study.observed_runs()]
    if not results:
        return []
    parts = [
        f"{results.count(side)} mean {side}" for side in ("failure", "safe") if side in results
    ]
    parts.append(f"{results.count(None) + results.count('unknown')} gave no value")
    summary = f"Observations: {len(results)} earlier runs, of which {', '.join(parts)}"
    return ["", summary, *(f"Note: {note}" for note in study.observation_notes())]


def _run_once(study: Study, bundle: Bundle, inputs: Point) -> tuple[Evaluation, Sources]:
    folder, kept = Path(tempfile.mkdtemp(prefix="limen-check-")), False
    try:
        run = run_once(study, bundle, inputs, folder)
        kept = run.outputs is None and run.folder is not None
        if run.outputs and run.folder and isinstance(bundle.spec, CommandSpec):
            read = {name: bundle.spec.outputs[name] for name in run.outputs}
            return run, sources_of(read, Path(run.folder))
        return run, Sources([], [])
    finally:
        if not kept:
            shutil.rmtree(folder, ignore_errors=True)


def _no_value_lines(run: Evaluation) -> list[str]:
    lines = ["", *f"The run at the medians gave no value: {run.error}".splitlines()]
    if run.means:
        lines.append(f"The study counts such a run as {run.means}.")
    if run.means == "failure":
        lines.append("A design that fails at the medians is more likely a fault of the setup.")
    kept = [f"Its files are kept in {run.folder}"] if run.folder else []
    return lines + _log_lines(run) + kept


def _log_lines(run: Evaluation) -> list[str]:
    lines = [f"  {line}" for line in run.log.strip().splitlines()[-20:]]
    return ["The end of its log:", *lines] if lines else []


def _verdict_lines(study: Study, values: Point, warnings: list[str]) -> list[str]:
    failure = study.failure_criterion()
    if not study.has_failure:
        return [f"Warning: {warning}" for warning in warnings] or ["The study is ready to run."]
    try:
        margins = failure.margins(values)
    except ExpressionError as error:
        raise StudyError.about("failure", f"cannot read the run's outputs: {error}") from None
    lines = [
        f"{state.name}: margin {text.number(float(margin))}"
        for state, margin in zip(failure.limit_states, margins, strict=True)
    ]
    if study.no_value != "unknown":
        lines.append(f"A run that the simulator ends without a value counts as {study.no_value}.")
    margin = float(failure.margin(values))
    if np.isnan(margin):
        warnings = [*warnings, "`failure` has no value at the medians."]
    elif margin < 0 and study.design_variables:
        return [
            *lines,
            "This design fails at the medians; others may not.",
            *(f"Warning: {w}" for w in warnings),
        ]
    elif margin < 0:
        warnings = [*warnings, "the design fails at the medians. Is `failure` the right way round?"]
    elif margin == 0:
        warnings = [*warnings, "the margin is exactly 0. Is an output true or false, or unset?"]
    ready = ["The design is safe at the medians, and the study is ready to run."]
    return lines + ([f"Warning: {warning}" for warning in warnings] or ready)
