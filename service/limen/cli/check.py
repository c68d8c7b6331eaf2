"""`limen check`: find in one run what would otherwise spoil a budget."""

import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
import typer

from limen.cli import display
from limen.cli.exits import FAILED
from limen.driver.once import run_once
from limen.results.answers import Point
from limen.server.registry import Registry
from limen.study import Study, StudyError
from limen.study.review import likely_slips, medians, quantiles
from limen.study.wiring import check_failure
from limen_simulators.bundle import Bundle
from limen_simulators.command.outputs import NOTE
from limen_workers.messages import Outcome

_LEVELS = {"0.1%": 0.001, "5%": 0.05, "MEDIAN": 0.5, "95%": 0.95, "99.9%": 0.999}


def check_study(study: Study, registry: Registry) -> None:
    bundle = registry.pack(study)
    display.show(_input_lines(study) + _observation_lines(study))
    if study.simulator.kind == "external":
        display.show(["", "The study is ready. Its simulator is external, so no run was made."])
        return
    point = medians(study)
    clock = time.perf_counter()
    outcome = _run_once(study, bundle, point)
    if outcome.outputs is None:
        display.show(_failure_lines(outcome), err=True)
        raise typer.Exit(FAILED)
    seconds = time.perf_counter() - clock
    display.show(["", f"At the medians ({seconds:.2f} s): {display.point_text(outcome.outputs)}"])
    try:
        check_failure(study.failure_criterion(), study.inputs, outcome.outputs)
    except StudyError:
        # The log says if the output was there, but was not a number.
        display.show(_log_lines(outcome), err=True)
        raise
    notes = [line.removeprefix(NOTE) for line in outcome.log.splitlines() if line.startswith(NOTE)]
    warnings = likely_slips(study, bundle) + notes
    display.show(_verdict_lines(study, point | outcome.outputs, warnings))


def _input_lines(study: Study) -> list[str]:
    levels = list(_LEVELS.values())
    rows = [
        (
            name,
            getattr(distribution, "distribution", "constant"),
            *map(display.number, quantiles(distribution, levels)),
        )
        for name, distribution in study.inputs.items()
    ]
    return display.table([("INPUT", "DISTRIBUTION", *_LEVELS), *rows])


def _observation_lines(study: Study) -> list[str]:
    runs = study.observed_runs()
    failed = sum(outputs is None for _, outputs in runs)
    return (
        ["", f"Observations: {len(runs)} earlier runs, of which {failed} gave no value"]
        if runs
        else []
    )


def _run_once(study: Study, bundle: Bundle, inputs: Point) -> Outcome:
    folder, kept = Path(tempfile.mkdtemp(prefix="limen-check-")), False
    try:
        run = run_once(study, bundle, inputs, folder)
        kept = run.folder is not None
        return Outcome(run.outputs, run.error, log=run.log, folder=run.folder)
    finally:
        if not kept:
            shutil.rmtree(folder, ignore_errors=True)


def _failure_lines(outcome: Outcome) -> list[str]:
    lines = ["", *f"The run at the medians gave no value: {outcome.error}".splitlines()]
    kept = [f"Its files are kept in {outcome.folder}"] if outcome.folder else []
    return lines + _log_lines(outcome) + kept


def _log_lines(outcome: Outcome) -> list[str]:
    lines = [f"  {line}" for line in outcome.log.strip().splitlines()[-20:]]
    return ["The end of its log:", *lines] if lines else []


def _verdict_lines(study: Study, values: dict[str, float], warnings: list[str]) -> list[str]:
    failure = study.failure_criterion()
    margins = [comparison.margin(values) for comparison in failure.limit_states]
    lines = [
        f"{comparison.text}: margin {display.number(float(margin))}"
        for comparison, margin in zip(failure.limit_states, margins, strict=True)
    ]
    margin = float(failure.combine(margins))
    if not np.isfinite(margin):
        warnings = [*warnings, "`failure` has no value at the medians."]
    elif margin < 0:
        warnings = [*warnings, "the design fails at the medians. Is `failure` the right way round?"]
    elif margin == 0:
        warnings = [*warnings, "the margin is exactly 0. Is an output true or false, or unset?"]
    ready = ["The design is safe at the medians, and the study is ready to run."]
    return lines + ([f"Warning: {warning}" for warning in warnings] or ready)
