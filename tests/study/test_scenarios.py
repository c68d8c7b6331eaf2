"""Lists of scenarios: their words, and the budget that they need."""

import pytest

from limen import Planner
from limen.coordinator.registry import Registry
from limen.files.export import evaluations_csv
from limen.review.slips import likely_slips
from limen.review.summaries import summarise_draft
from limen_simulators.command.templates import render
from limen_simulators.protocol import SimulationError
from limen_simulators.python import call
from tests.support.documents import STANDARD, problem_of, study_of

WORDS = ["Line 1-2", "Bus 3 (north), A&B", "-x", "=1+1", "N/A", "Süd"]


def listing(values):
    return {"out": {"distribution": "discrete", "values": list(values)}, "x": STANDARD}


def test_any_word_reaches_a_function_as_text_and_survives_an_export(tmp_path):
    points = Planner(study_of(inputs=listing(WORDS), seed=0)).ask()
    assert {point["out"] for point in points} == set(WORDS)
    results = [call("f", lambda out, x: WORDS.index(out), point).outputs for point in points]
    items = [
        {"inputs": point, "outputs": outputs, "state": "succeeded"}
        for point, outputs in zip(points, results, strict=True)
    ]
    (tmp_path / "runs.csv").write_text("".join(evaluations_csv(["out", "x"], items)), newline="")
    again = study_of(inputs=listing(WORDS), observations=str(tmp_path / "runs.csv"))
    assert again.observed_runs() == list(zip(points, results, strict=True))


def test_a_formula_compares_any_word():
    failure = study_of(inputs=listing(WORDS), failure='x > where(out == "Line 1-2", 1, 3)')
    assert failure.failure_criterion().margin({"x": 0.0, "out": "Line 1-2"}) == 1


@pytest.mark.parametrize(
    ("argument", "word", "problem"),
    [
        ("{{ out }}", "Line 1-2", None),
        ('solve "{{ out }}"', "Line 1-2", None),
        ('{{ out == "a" }}', "$(reboot)", None),
        ("solve {{ out }}", "Line 1-2", "could be read as several words"),
        ("{{ out }}", "$(reboot)", "could be read as syntax"),
        ('solve "{{ out }}"', 'a" "b', "could be read as syntax"),
        ("{{ out }}", "-rf", "could be read as syntax"),
        ("{{ out }}", "../x", "could be read as syntax"),
    ],
)
def test_a_command_takes_a_word_only_where_it_stays_text(argument, word, problem):
    command = {"kind": "command", "command": ["echo", argument], "outputs": {"g": {}}}
    study = study_of(inputs=listing(["a", word]), simulator=command)
    if problem is None:
        assert Registry().pack(study).digest
        assert render(argument, {"out": word}, "it") in (argument.replace("{{ out }}", word), "0.0")
        return
    assert problem_of(Registry().pack, study).startswith(f"inputs.out.values: {word!r} {problem}")
    # A worker of an external study brings its own command, which no coordinator has seen.
    with pytest.raises(SimulationError, match=problem):
        render(argument, {"out": word}, "the command")


@pytest.mark.parametrize("values", [range(41), [f"Line {n}" for n in range(41)]], ids=["0", "a"])
def test_a_budget_that_cannot_cover_the_values_is_named_beforehand(values):
    def warnings(budget):
        fields = {"inputs": listing(values), "stop": {"max_evaluations": budget}}
        assert summarise_draft(fields).warnings == likely_slips(study_of(**fields), None)
        return summarise_draft(fields).warnings

    [warning] = warnings(100)
    assert "too few to cover the 41 values of out; raise stop.max_evaluations to 122" in warning
    assert warnings(122) == []


def test_few_points_in_all_need_no_more_runs_than_that():
    inputs = {name: {"distribution": "discrete", "values": [1, 2, 3]} for name in "ab"}
    assert likely_slips(study_of(inputs=inputs, stop={"max_evaluations": 9}), None) == []
    assert (
        "to 9 or more"
        in likely_slips(study_of(inputs=inputs, stop={"max_evaluations": 8}), None)[0]
    )
