from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest
import sqlalchemy as sa

from limen.results.answers import Estimate
from limen.results.documents import Round
from limen.store import commands, leases, queries, tables
from limen.store.errors import ConflictError, SupersededError, UnknownStudyError
from limen.store.history import load_history
from limen.store.meaning import StoredRun
from limen.store.progress import Findings, PlanRecorder, RunRecorder
from limen.study import StudyError
from tests.support.studies import NORMAL

NOTHING = Findings(None, [])
ESTIMATE = Estimate(probability=0.1, interval=(0, 1), reliability_index=None, misclassification=0)
NOW = datetime(2030, 1, 2, 3, 4, 5, 678901, UTC)


def plan(database, study, owner="first"):
    return PlanRecorder(
        database, study, owner, leases.assignments(database, owner)[study].generation
    )


def add(database, study, count):
    return plan(database, study).add_points([{"x1": i / 3} for i in range(count)], 1, 1)


def save(database, study, run, owner="first", **values):
    RunRecorder(database, study, owner).save(run.model_copy(update=values))


def round_of(number, ids):
    times = {"started_at": NOW, "finished_at": NOW, "simulation_seconds": 1, "inference_seconds": 2}
    return Round(round=number, evaluations=len(ids), evaluation_ids=ids, estimate=ESTIMATE, **times)


def states(database, study):
    return [run.state for run in queries.all_evaluations(database, study)]


def test_a_study_keeps_its_inputs_order_its_files_and_a_drawn_seed(database, submit):
    study = submit(seed=None, constants={"zz": NORMAL, "a": 1.0})
    definition = queries.definition(database, study)
    assert list(definition["inputs"]) == ["x1", "x2", "zz", "a"]
    assert definition["seed"] == queries.result(database, study).seed is not None
    assert queries.bundle(database, study) == b"\0bundle"
    assert queries.result(database, submit(seed=2**63 - 1)).seed == 2**63 - 1


def test_one_key_makes_one_study_even_when_sent_at_once(database, submit):
    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(lambda _: submit("key", seed=None), range(8)))) == 1
    with pytest.raises(StudyError, match="Idempotency-Key"):
        submit("key", name="another")
    assert len(queries.page(database, None, 10).items) == 1


def test_pages_go_from_newest_to_oldest_and_skip_none_when_one_is_deleted(database, submit):
    ids = [submit() for _ in range(5)][::-1]
    first = queries.page(database, None, 2)
    commands.delete(database, ids[1])
    rest = queries.page(database, first.next, 3)
    assert [item.id for item in first.items + rest.items] == ids
    assert rest.next is None


def test_numbers_times_and_odd_text_come_back(database, submit):
    study = submit()
    [run] = add(database, study, 1)
    outputs = {"σ": 5e-324, "b": 0.1 + 0.2, "a": -1.7976931348623157e308}
    save(
        database,
        study,
        run,
        state="succeeded",
        outputs=outputs,
        started_at=NOW,
        log="a\0b\udc80'; --",
    )
    [stored] = queries.all_evaluations(database, study)
    assert list(stored.outputs.items()) == list(outputs.items())
    assert (stored.started_at, stored.started_at.utcoffset()) == (NOW, timedelta(0))
    assert stored.log == "a\ufffdb?'; --"


def test_every_field_of_a_run_has_a_column():
    # SQLAlchemy drops a parameter that names no column, without an error.
    assert set(StoredRun.model_fields) <= set(tables.evaluations.columns.keys())


def test_a_finished_evaluation_never_changes(database, submit):
    study = submit()
    [run] = add(database, study, 1)
    save(database, study, run, state="succeeded", outputs={"g": 1.0})
    save(database, study, run, state="failed", error="late")
    commands.cancel(database, study)
    [stored] = queries.all_evaluations(database, study)
    assert (stored.state, stored.outputs, stored.error) == ("succeeded", {"g": 1.0}, None)


def test_a_poller_misses_no_change_while_several_writers_race(database, submit):
    study = submit()
    runs = add(database, study, 40)
    seen, cursor = {}, 0

    def complete(run):
        save(database, study, run, state="running")
        save(database, study, run, state="succeeded", outputs={"g": 0.0})

    with ThreadPoolExecutor(4) as pool:
        writes = [pool.submit(complete, run) for run in reversed(runs)]
        while True:
            written = all(write.done() for write in writes)
            page = queries.evaluations_after(database, study, cursor, limit=7)
            seen |= {item.id: item.state for item in page.items}
            cursor = page.next
            if written and not page.items:
                break
    assert seen == {run.id: "succeeded" for run in runs}
    assert queries.result(database, study).evaluations.succeeded == 40


def test_history_gives_the_runs_in_the_order_that_they_were_told(database, submit):
    study = submit()
    add(database, study, 4)
    plan(database, study).add_round(round_of(1, [3]), {"step": 1}, NOTHING)
    plan(database, study).add_round(round_of(2, [1, 4]), {"step": 2}, Findings(ESTIMATE, []))
    now, before = load_history(database, study), load_history(database, study, 1)
    assert ([r.id for r in now.told], [r.id for r in now.untold]) == ([3, 1, 4], [2])
    assert (now.planner_state, before.planner_state) == ({"step": 2}, {"step": 1})
    assert [run.id for run in before.told] == [3]
    assert queries.rounds_after(database, study, 1).items == [round_of(2, [1, 4])]
    assert queries.result(database, study).estimate == ESTIMATE


def test_a_write_that_is_repeated_is_refused(database, submit):
    study = submit()
    add(database, study, 2)
    plan(database, study).add_round(round_of(1, [1]), {}, NOTHING)
    with pytest.raises(SupersededError):
        add(database, study, 2)
    with pytest.raises(SupersededError):
        plan(database, study).add_round(round_of(1, [1]), {}, NOTHING)


def test_a_command_voids_the_plans_but_not_the_runs(database, submit):
    study = submit()
    [run] = add(database, study, 1)
    before = plan(database, study)
    commands.pause(database, study)
    save(database, study, run, state="succeeded", outputs={"g": 1.0})
    commands.resume(database, study)
    with pytest.raises(SupersededError):
        before.finish("converged", NOTHING, None)
    assert (queries.result(database, study).state, states(database, study)) == (
        "queued",
        ["succeeded"],
    )


def test_a_new_stop_changes_only_the_fields_given(database, submit):
    study = submit(stop={"tolerance": 0, "max_evaluations": 3})
    add(database, study, 3)
    plan(database, study).finish("budget", NOTHING, None)
    with pytest.raises(ConflictError, match="new `stop`"):
        commands.resume(database, study)
    with pytest.raises(StudyError, match="at least 3"):
        commands.resume(database, study, {"max_evaluations": 2})
    commands.resume(database, study, {"max_evaluations": 9})
    result, stop = queries.result(database, study), queries.definition(database, study)["stop"]
    assert (result.state, result.stop_reason, result.max_evaluations) == ("queued", None, 9)
    assert (stop["tolerance"], stop["max_evaluations"]) == (0, 9)


def test_a_cancelled_verification_leaves_the_study_finished_and_is_not_used(database, submit):
    study = submit()
    plan(database, study).finish("converged", NOTHING, None)
    commands.verify(database, study, 0, [({"x1": 1.0}, 0.5), ({"x1": 2.0}, 0.25)])
    save(database, study, queries.all_evaluations(database, study)[0], state="succeeded")
    commands.cancel(database, study)
    assert queries.result(database, study).state == "finished"
    commands.verify(
        database, study, commands.next_verification_batch(database, study), [({}, 0.125)]
    )
    assert [run.weight for run in load_history(database, study).verification] == [0.125]
    assert queries.result(database, study).evaluations.succeeded == 0


def test_deleting_leaves_no_row(database, submit):
    study = submit()
    add(database, study, 1)
    recorder = plan(database, study)
    recorder.add_round(round_of(1, [1]), {}, NOTHING)
    commands.delete(database, study)
    with database.reading() as connection:
        for table in (tables.studies, tables.definitions, tables.evaluations, tables.rounds):
            assert connection.execute(sa.select(table)).all() == []
    with pytest.raises(SupersededError):
        recorder.start(NOTHING)
    with pytest.raises(UnknownStudyError):
        queries.evaluations_after(database, study)


def test_a_study_changes_hands_only_when_its_owner_is_gone(database, submit):
    study = submit()
    [run] = add(database, study, 1)
    old = plan(database, study)
    assert leases.beat(database, "second") == {"first": 0}
    assert leases.claim(database, "second") == []
    leases.evict(database, "first")
    assert leases.claim(database, "second", among=["another"]) == []
    assert leases.claim(database, "second") == [study]
    leases.beat(database, "first")
    with pytest.raises(SupersededError):
        save(database, study, run, state="succeeded")
    with pytest.raises(SupersededError):
        old.start(NOTHING)
    assert (leases.assignments(database, "first"), states(database, study)) == ({}, ["pending"])


def test_coordinators_that_claim_at_once_share_no_study(database, submit):
    studies = [submit() for _ in range(10)]
    rivals = ["a", "b", "c", "d"]
    for rival in rivals:
        leases.beat(database, rival)
    leases.evict(database, "first")
    with ThreadPoolExecutor(4) as pool:
        claims = pool.map(lambda rival: leases.claim(database, rival), rivals)
    assert sorted(study for claim in claims for study in claim) == sorted(studies)


def test_a_paused_study_is_claimed_only_to_tidy_the_runs_of_a_dead_owner(database, submit):
    quiet, busy = submit(), submit()
    save(database, busy, add(database, busy, 1)[0], state="running")
    for study in (quiet, busy):
        commands.pause(database, study)
    leases.evict(database, "first")
    assert leases.claim(database, "second") == [busy]


def test_leaving_puts_running_evaluations_back_in_line(database, submit):
    study = submit()
    save(database, study, add(database, study, 1)[0], state="running", node="n", started_at=NOW)
    leases.leave(database, "first")
    [run] = queries.all_evaluations(database, study)
    assert (run.state, run.node, run.started_at) == ("pending", None, None)
    assert leases.claim(database, "second") == [study]


def test_the_clock_of_max_seconds_runs_only_while_the_study_does(database, submit):
    study = submit()
    leases.beat(database, "first", 1)
    plan(database, study).start(NOTHING)
    leases.beat(database, "first", 10)
    commands.pause(database, study)
    leases.beat(database, "first", 100)
    assert load_history(database, study).seconds == 10
