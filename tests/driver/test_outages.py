"""A solver that is out for a while costs no budget, and teaches the surrogate nothing."""

import pytest

from tests.support.studies import Signals, linear, outcome, planned, to_budget
from tests.support.waiting import DEADLINE

pytestmark = pytest.mark.slow

RULE = [{"contains": "licence checkout failed", "means": "outage"}]


def through_an_outage(local, first=13, **fields):
    signals = Signals(local.folder)
    study = linear("licensed", {"key": signals.key, "first": first}, stop=to_budget(20), **fields)
    study_id = local.client.submit(study).id
    waiting = local.until(study_id, lambda r: any(w.code == "outage" for w in r.warnings))
    assert "FLEXlm: Licence checkout failed (-15)" in waiting.warnings[-1].message
    signals.until_started(len(signals.words("starts")) + 1)
    signals.let_through("back")
    result = local.client.wait(study_id, DEADLINE)
    assert (result.evaluations.succeeded, result.evaluations.failed) == (20, 0)
    assert "outage" not in [warning.code for warning in result.warnings]
    return study, study_id


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"outcomes": RULE},
        {"outcomes": RULE, "first": 1},
        {"no_value": "failure"},
        {"first": 16, "execution": {"retries": 0, "cpus": 4}},
    ],
    ids=["no rule", "a rule", "from the start", "not read as collapse", "one run of a round"],
)
def test_a_synchronous_study_ends_as_it_would_have_without_the_outage(local, fields):
    study, study_id = through_an_outage(local, **fields)
    assert outcome(local.client, study_id) == planned(study)


def test_an_asynchronous_study_loses_no_budget(local):
    through_an_outage(local, design={"asynchronous": True})


def test_a_pause_in_an_outage_loses_nothing(local):
    signals = Signals(local.folder)
    study = signals.study("licensed", stop=to_budget(16))
    study_id = local.client.submit(study).id
    local.until(study_id, lambda result: any(w.code == "outage" for w in result.warnings))
    local.client.pause(study_id)
    local.finish(linear(stop=to_budget(2)))
    signals.let_through("back")
    local.client.resume(study_id)
    local.client.wait(study_id, DEADLINE)
    assert outcome(local.client, study_id) == planned(study)


def test_retry_runs_again_the_points_that_gave_no_value(local):
    signals, client = Signals(local.folder), local.client
    fields = {"design": {"initial_points": 12}, "stop": to_budget(16)}
    failed = local.finish(linear("licensed", {"key": signals.key, "first": 1}, **fields))
    assert (failed.state, failed.evaluations.failed) == ("failed", 12)
    signals.let_through("back")
    client.retry(failed.id)
    assert client.wait(failed.id, DEADLINE).evaluations.succeeded == 16
    assert client.retry(failed.id).state == "finished"


def test_retry_with_a_longer_limit_puts_the_new_results_in_place_of_the_old(local):
    signals, client = Signals(local.folder), local.client
    study = signals.study("gated", execution={"timeout": 1, "retries": 0}, stop=to_budget(12))
    points, estimate = planned(study)
    signals.let_through(*(f"{point['x1']},{point['x2']}" for point in points[2:]))
    first = local.finish(study | {"no_value": "failure"})
    slow = [(run.cause, run.means) for run in client.evaluations(first.id)[:2]]
    assert slow == [("time-limit", None)] * 2
    signals.let_through()
    client.retry(first.id, {"timeout": 60})
    second = client.wait(first.id, DEADLINE)
    assert (second.evaluations.succeeded, second.evaluations.failed) == (12, 0)
    assert second.estimate.probability == pytest.approx(estimate.probability, rel=0.05)
    last = client.rounds(first.id)[-1]
    assert (last.evaluation_ids, last.evaluations) == ([1, 2], 12)
    assert client.definition(first.id)["execution"]["retries"] == 0


def test_settings_that_leave_most_slots_idle_are_named(local):
    signals = Signals(local.folder)
    study = signals.study("gated", execution={"cpus": 0.25}, stop=to_budget(2))
    study_id = local.client.submit(study).id
    [warning] = local.until(study_id, lambda result: result.warnings).warnings
    local.client.cancel(study_id)
    assert warning.code == "idle-slots"
    assert "room for 16 runs" in warning.message and "design.batch_size" in warning.message
