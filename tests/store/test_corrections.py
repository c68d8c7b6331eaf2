"""What a correction does to a run, to its study, and to what the planner is told."""

from dataclasses import replace

import pytest
from pydantic import ValidationError

from limen.coordinator.sheets import take_results
from limen.store import claims, commands, leases, queries
from limen.store.answers import Answer, record_answer
from limen.store.corrections import CorrectionRequest, correct
from limen.store.errors import ConflictError
from limen.store.events import events_after
from limen.store.history import load_history
from limen.store.meaning import told
from limen.store.progress import Findings
from limen.study import Study, StudyError
from tests.store.test_studies import ESTIMATE, plan, round_of
from tests.support.archives import release_stores
from tests.support.studies import NORMAL, external

POINTS = [{"x1": 0.123456, "x2": 1000.41}, {"x1": 0.654321, "x2": 1000.73}, {"x1": 3.0, "x2": 999}]


@pytest.fixture
def asked(database):
    leases.beat(database, "first")
    fields = external(constants={"x2": NORMAL | {"mean": 1000}})
    study = commands.submit(database, Study(**fields), b"", "first", user="owner")
    plan(database, study).add_points(POINTS, 1, 1)
    return study


@pytest.fixture
def study(database, asked):
    for number in (1, 2, 3):
        record_answer(database, asked, number, Answer(outputs={"g": number, "mass": 7}))
    findings = Findings(ESTIMATE, [], {"verdict": "met"})
    plan(database, asked).add_round(round_of(1, [1, 2, 3]), {}, findings)
    plan(database, asked).finish("converged", findings, None)
    return asked


def put_right(database, study, number, **fields):
    return correct(database, study, number, CorrectionRequest(reason="a slip", **fields), "tester")


def to_tell(database, study):
    history = load_history(database, study)
    return [run.id for run in history.told], {run.id: told(run) for run in history.untold}


def test_new_outputs_void_the_verdict_are_told_anew_and_keep_the_old_on_record(database, study):
    put_right(database, study, 2, outputs={"g": -2})
    put_right(database, study, 2, outputs={"g": -2})
    result, run = queries.result(database, study), queries.all_evaluations(database, study)[1]
    assert (result.state, result.estimate, result.verdict) == ("queued", None, None)
    assert to_tell(database, study) == ([1, 3], {2: {"g": -2, "mass": 7}})
    [correction] = run.corrections
    assert (run.margin, correction.before.outputs["g"], correction.user) == (-2, 2, "tester")
    assert events_after(database, study).items[-1].detail == (
        "run 2 was g = 2.0, mass = 7.0, is g = -2.0, mass = 7.0: a slip"
    )


def test_a_persons_word_outlasts_new_rules_and_a_retry(database, study):
    put_right(database, study, 1, means="failure")
    put_right(database, study, 2, exclude=True)
    commands.resume(database, study, no_value="safe")
    commands.retry(database, study)
    assert to_tell(database, study) == ([], {1: "failure", 3: {"g": 3, "mass": 7}})


def test_an_excluded_run_calls_for_a_new_round_and_can_come_back(database, study):
    put_right(database, study, 3, exclude=True)
    assert to_tell(database, study) == ([1], {2: {"g": 2, "mass": 7}})
    assert [run.id for run in load_history(database, study, 1).told] == [1, 2]
    assert take_results(database, study, b"id,g\n3,3").repeated == 1
    run = put_right(database, study, 3, outputs={"g": 3})
    assert (run.state, [c.kind for c in run.corrections]) == ("succeeded", ["exclude", "outputs"])


def test_a_repeat_is_offered_again_and_its_answer_keeps_the_record(database, study):
    put_right(database, study, 1, repeat=True)
    assert [claim.id for claim in claims.claim(database, study, 9, None, None)] == [1]
    with pytest.raises(ConflictError, match="no result to correct"):
        put_right(database, study, 1, exclude=True)
    record_answer(database, study, 1, Answer(outputs={"g": 5}))
    run = queries.all_evaluations(database, study)[0]
    assert (run.outputs, run.corrections[0].before.outputs["g"]) == ({"g": 5}, 1)


def test_a_paused_study_stays_so_and_a_cancelled_one_is_refused(database, study):
    put_right(database, study, 1, outputs={"g": 9})
    commands.pause(database, study)
    put_right(database, study, 2, outputs={"g": 9})
    assert queries.result(database, study).state == "paused"
    commands.cancel(database, study)
    with pytest.raises(ConflictError, match="cancelled"):
        put_right(database, study, 3, outputs={"g": 9})


def test_a_verification_run_is_corrected_but_never_excluded(database, study):
    commands.verify(database, study, 0, [(POINTS[0], 0.5)])
    record_answer(database, study, 4, Answer(outputs={"g": 1}))
    with pytest.raises(ConflictError, match="bias"):
        put_right(database, study, 4, exclude=True)
    put_right(database, study, 4, outputs={"g": -1})
    result = queries.result(database, study)
    assert (result.estimate, result.stop_reason) == (ESTIMATE, "converged")


def test_a_correction_voids_a_state_that_an_earlier_release_stored(tmp_path):
    _, database, *_ = release_stores(tmp_path)
    [study] = [each.id for each in queries.page(database, None, 9, search="verdict").items]
    put_right(database, study, 3, exclude=True)
    history = load_history(database, study)
    stale = replace(history, corrected=False).planner(Study(**history.document))
    assert history.planner(Study(**history.document)).estimate != stale.estimate


def test_a_misspelt_output_is_refused(database, study):
    with pytest.raises(StudyError, match="did you mean mass"):
        put_right(database, study, 1, outputs={"mas": 1})


@pytest.mark.parametrize(
    "fields", [{}, {"exclude": True, "repeat": True}, {"repeat": True, "reason": " "}]
)
def test_a_correction_says_one_thing_and_why(fields):
    with pytest.raises(ValidationError):
        CorrectionRequest(**{"reason": "a slip"} | fields)


def test_a_table_corrects_only_when_told_to_and_a_dry_run_stores_nothing(database, study):
    table = b"id,g\n1,1\n2,-2\n2,5"
    assert len(take_results(database, study, table).problems) == 2
    assert take_results(database, study, table, reason="sign", dry_run=True).corrected == 1
    assert queries.result(database, study).state == "finished"
    receipt = take_results(database, study, table, reason="sign")
    assert (receipt.repeated, receipt.corrected, len(receipt.problems)) == (1, 1, 1)
    assert to_tell(database, study) == ([1, 3], {2: {"g": -2}})


@pytest.mark.parametrize(
    ("inputs", "refusal"),
    [
        ({"x1": 5.1}, "check the id and the units"),
        ({"x2": 1004.9}, "check the id and the units"),
        (POINTS[1], "are those of run 2"),
        ({"x1": 0.6543, "x2": 1000.7}, "are those of run 2"),
    ],
)
def test_inputs_far_off_or_of_another_run_are_refused(database, asked, inputs, refusal):
    with pytest.raises(StudyError, match=refusal):
        record_answer(database, asked, 1, Answer(outputs={"g": 1}, inputs=inputs))
    near = {"x1": 0.5, "x2": 1000}
    assert record_answer(database, asked, 1, Answer(means="safe", inputs=near))[0].inputs == near


def test_a_worker_whose_lease_has_passed_to_another_is_told(database, asked):
    [first] = claims.claim(database, asked, 1, 1e-6, "one")
    assert not claims.renew(database, asked, 1, 1e-6, first.lease).cancelled
    [second] = claims.claim(database, asked, 1, 600, "another")
    assert second.id == first.id
    assert claims.renew(database, asked, 1, 600, first.lease).cancelled
    assert claims.renew(database, asked, 1, 600, worker="one").cancelled
    assert not claims.renew(database, asked, 1, 1e-6, second.lease).cancelled
    assert not claims.renew(database, asked, 1, 600, first.lease).cancelled
    assert claims.renew(database, asked, 1, 600, second.lease).cancelled


def test_an_engineers_worker_gets_only_that_engineers_points(database, asked):
    assert claims.claim_by_name(database, "rig", 9, None, None, "colleague") == []
    assert len(claims.claim_by_name(database, "rig", 9, None, None, "owner")) == 3
