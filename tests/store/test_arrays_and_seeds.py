"""Arrays and run seeds, from an answer through the store to what a planner is told."""

import csv
import io
import math

import pytest
from pydantic import ValidationError

from limen.archive.importing import import_study
from limen.archive.reading import read_archive
from limen.archive.writing import write_archive
from limen.coordinator.export import runs_csv
from limen.coordinator.sheets import points_csv, take_results
from limen.store import claims, commands, leases, queries
from limen.store.answers import Answer, record_answer
from limen.store.corrections import CorrectionRequest, correct
from limen.store.errors import ConflictError
from limen.store.history import load_history
from limen.store.meaning import told
from limen.study import Study, StudyError
from limen_simulators.bundle import Bundle
from limen_simulators.specs import CommandSpec
from tests.store.test_studies import plan
from tests.support.studies import external, linear

STUDY = Study(**external(failure="max(load) > 100", scatter="real"))
POINTS = [{"x1": 0.5, "x2": 1.5, "run_seed": seed} for seed in (2_000_000_001, 2_000_000_002)]
GIVEN = {"load": {"north": 90, "south": None, "west": "-Infinity"}, "cube": [[1, 2]], "mass": 7}
TOLD = GIVEN | {"load": GIVEN["load"] | {"west": -math.inf}}


@pytest.fixture
def study(database):
    leases.beat(database, "first")
    study = commands.submit(database, STUDY, Bundle.pack(STUDY.simulator).to_bytes(), "first")
    plan(database, study).add_points(POINTS, 1, 1)
    return study


def first_told(database, study):
    return told(load_history(database, study).untold[0])


def test_a_planner_is_told_the_arrays_and_a_poll_only_their_summary(database, study):
    record_answer(database, study, 1, Answer(outputs=GIVEN))
    assert first_told(database, study) == TOLD
    polled = queries.all_evaluations(database, study)[0]
    assert (polled.outputs, polled.margin) == ({"mass": 7}, 10)
    assert polled.arrays["cube"].model_dump() == {"shape": [1, 2], "min": 1, "max": 2}
    assert load_history(database, study, inputs=False).untold[0].outputs == {"mass": 7}
    assert queries.outputs_of(database, study, 1)["load"]["west"] < -1e308
    assert not record_answer(database, study, 1, Answer(outputs=GIVEN))[1]
    for other in ([[1, 3]], [[1, 2], [1, 2]], [1, 2], 1):
        with pytest.raises(ConflictError, match="different answer"):
            record_answer(database, study, 1, Answer(outputs=GIVEN | {"cube": other}))


def test_arrays_outlast_new_rules_a_correction_and_an_archive(database, study, tmp_path):
    record_answer(database, study, 1, Answer(outputs=GIVEN | {"spare": None}, log="WARNING 12"))
    commands.resume(database, study, outcomes=[{"contains": "warning 12", "means": "safe"}])
    assert first_told(database, study) == "safe"
    assert queries.all_evaluations(database, study)[0].arrays is None
    commands.resume(database, study, outcomes=[])
    assert first_told(database, study) == TOLD

    correct(database, study, 1, CorrectionRequest(reason="a slip", outputs={"cube": [[5, 6]]}))
    assert first_told(database, study) == TOLD | {"cube": [[5, 6]]}
    [shown] = queries.all_evaluations(database, study)[0].corrections
    assert shown.before.outputs == {"mass": 7} and "(1 × 2 values, 1 to 2)" in str(shown.before)

    (tmp_path / "study.limen").write_bytes(write_archive(database, study))
    table = runs_csv(database, study)
    commands.delete(database, study)
    copy = import_study(database, read_archive(tmp_path / "study.limen"), None)
    run = load_history(database, copy).untold[0]
    assert run.corrections[0].before.outputs["cube"] == [[1, 2]]
    assert runs_csv(database, copy) == table
    row = next(csv.DictReader(io.StringIO(table)))
    assert (row["run_seed"], row['load["west"]'], row["cube[1][2]"]) == (
        "2000000001",
        "-inf",
        "6.0",
    )


def test_an_answer_past_the_limit_or_of_no_shape_is_refused():
    with pytest.raises(ValidationError, match="250,001 values"):
        Answer(outputs={"a": [0.0] * 250_000, "b": 1})
    with pytest.raises(ValidationError, match="mixes numbers and rows"):
        Answer(outputs={"a": [1, [2]]})


def test_a_history_needs_its_times(database):
    timed = Study(**external(failure="max(crack) > 9", axes={"crack": "year"}, time="year"))
    leases.beat(database, "first")
    study = commands.submit(database, timed, b"", "first")
    plan(database, study).add_points([{"x1": 0.5, "x2": 1.5}], 1, 1)
    assert points_csv(timed, []).startswith("id,x1,x2,crack,year,")
    [problem] = take_results(database, study, b"id;crack;year\n1;[1 2 3];[10 20]").problems
    assert "crack has 3 values along year, which has 2" in problem
    run, _ = record_answer(database, study, 1, Answer(outputs={"crack": [1, 2], "year": None}))
    assert (run.state, run.error) == ("failed", "output year has no number")


def test_an_empty_array_is_a_run_with_no_value(database, study):
    run, _ = record_answer(database, study, 1, Answer(outputs={"load": [None], "mass": 1}))
    assert (run.state, run.cause) == ("failed", "simulator")


def test_a_sheet_has_the_seeds_and_tells_twin_points_apart_by_them(database, study):
    header, first, _ = points_csv(STUDY, queries.all_evaluations(database, study)).splitlines()
    assert (header, first) == ("id,x1,x2,run_seed,load,means,error", "1,0.5,1.5,2000000001,,,")
    table = "id;run_seed;load;load[1];load[2]\n1;2000000001;;1,5;2\n2;2000000001;[3 4];;\n"
    receipt = take_results(database, study, table.encode())
    assert receipt.accepted == 1 and "but 2000000002 was asked for" in receipt.problems[0]
    receipt = take_results(database, study, table.replace("01;[", "02;[").encode())
    assert (receipt.accepted, receipt.repeated) == (1, 1)
    runs = load_history(database, study).untold
    assert [(run.inputs, told(run)) for run in runs] == [
        (POINTS[0], {"load": [1.5, 2]}),
        (POINTS[1], {"load": [3, 4]}),
    ]


def test_a_claim_has_the_seed_and_allows_no_second_throw(database, study):
    [claim] = claims.claim(database, study, 1, None, None)
    assert (claim.inputs, claim.retries, claim.scatters) == (POINTS[0], 0, True)


def test_scatter_changes_on_resume_unless_the_simulator_needs_a_seed(database, study):
    for word, stored in (("numerical", "numerical"), ("unknown", None)):
        commands.resume(database, study, scatter=word)
        assert queries.definition(database, study).get("scatter") == stored
    bundle = Bundle(
        CommandSpec(command=["echo", "{{ run_seed + 1 }}"], outputs={"g": {}})
    ).to_bytes()
    seeded = commands.submit(database, Study(**linear("echo", scatter="real")), bundle, "first")
    with pytest.raises(StudyError, match="only if its study says scatter: real"):
        commands.resume(database, seeded, scatter="none")
