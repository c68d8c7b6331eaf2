"""No study harms another, on a real coordinator."""

import re
import socket
import time
from contextlib import suppress

import psutil
import pytest

from limen import ServerError, StudyError
from tests.support.heavy import field_study, many_comparisons, slow_batch
from tests.support.server import SHARED_WORKERS, Server, alive
from tests.support.studies import Signals, linear, outcome, planned, to_budget
from tests.support.waiting import DEADLINE, until

pytestmark = pytest.mark.slow
PLANNING, ANSWERING = "limen.driver.planning", "limen.coordinator.analyst"


def forks(server, module):
    """The pool's processes, without the one that they are forked from."""
    found = server.processes(module)
    with suppress(psutil.Error):
        return [each for each in found if each.parent() in found]
    return forks(server, module)


def queue(server, name):
    """How much of that work is waiting or running."""
    text = server.http.get(f"{server.url}/metrics").text
    return sum(map(float, re.findall(rf'limen_queue_\w+{{queue="{name}"}} (\S+)', text)))


def test_planning_ends_with_a_pause_or_a_delete_and_a_light_study_runs_beside_it(local):
    client = local.client
    study = client.submit(slow_batch()).id
    local.until(study, lambda result: result.rounds == 1)
    for verb in (client.pause, client.delete):
        until(lambda: queue(local, "planning") == 1, "the batch to be chosen")
        assert local.finish(linear(stop=to_budget(12))).state == "finished"
        busiest = max(forks(local, PLANNING), key=lambda each: each.cpu_times().user)
        assert len(client.evaluations(study)) == 12
        verb(study)
        until(lambda: not alive(busiest), "the planning to end")  # noqa: B023
        with suppress(ServerError):
            client.resume(study)


def test_a_study_past_a_cap_fails_alone_and_says_why(tmp_path):
    limits = "--process-memory", "350MB", "--process-seconds", 6
    with Server(tmp_path, "--executor", "local", *limits) as server:
        client = server.client
        with pytest.raises(StudyError, match="initial_points: 10,000 runs of 10,000 input values"):
            client.submit(field_study(10_000, 10_000))
        large, slow = client.submit(field_study(20_000, 200)).id, client.submit(slow_batch()).id
        assert server.finish(linear(stop=to_budget(12))).state == "finished"
        assert "--process-memory" in client.wait(large, DEADLINE).error
        assert "--process-seconds" in client.wait(slow, DEADLINE).error
        assert "limen_driver_restarts_total 0" in server.http.get(f"{server.url}/metrics").text


def test_a_killed_planner_changes_no_result_and_one_that_always_dies_fails(local):
    signals = Signals(local.folder)
    definition = signals.study("gated", stop=to_budget(16))
    study = local.client.submit(definition).id
    signals.until_started(1)
    for process in local.processes(PLANNING):
        with suppress(psutil.Error):
            process.kill()
    signals.let_through()
    local.client.wait(study, DEADLINE)
    assert outcome(local.client, study) == planned(definition)

    def kill_all():
        for process in forks(local, PLANNING):
            with suppress(psutil.Error):
                process.kill()
        return local.client.get(doomed).error

    doomed = local.client.submit(many_comparisons()).id
    assert "crashed 5 times" in until(kill_all, "the study to fail", DEADLINE)


def test_a_question_is_called_off_with_its_client_and_holds_up_no_other(local):
    light = local.finish(linear(stop=to_budget(12))).id
    local.client.what_if(light, "g < 0.1")
    answering = max(forks(local, ANSWERING), key=psutil.Process.create_time)
    # Suspended, it stands for a question that takes any length of time.
    answering.suspend()
    with socket.create_connection(("127.0.0.1", local.port)) as connection:
        request = f"GET /api/v1/studies/{light}/report HTTP/1.1\r\nHost: localhost\r\n\r\n"
        connection.sendall(request.encode())
        until(lambda: queue(local, "questions") == 1, "the report to be begun")
        assert local.client.what_if(light, "g < 0.2").estimate
        assert alive(answering)
    until(lambda: not alive(answering) and queue(local, "questions") == 0, "the report to end")


def test_studies_behind_a_hanging_one_say_so_and_go_by_priority(local):
    client, hanging, later = local.client, Signals(local.folder), Signals(local.folder)
    whole = {"cpus": SHARED_WORKERS}
    first = client.submit(hanging.study("gated", stop=to_budget(1), execution=whole)).id
    hanging.until_started(1)
    low, high = (
        client.submit(later.study("gated", stop=to_budget(1), execution=whole | priority)).id
        for priority in ({"priority": "low"}, {"priority": "high"})
    )
    for study in (low, high):
        [warning] = local.until(study, lambda result: result.warnings).warnings
        assert warning.code == "waiting-for-slots" and first in warning.message
    assert queue(local, "runs") == 3
    hanging.let_through()
    local.until(high, lambda result: result.evaluations.running and not result.warnings)
    assert client.get(low).evaluations.running == 0
    later.let_through()
    assert client.wait(low, DEADLINE).state == "finished"


def test_studies_that_are_cancelled_at_once_leave_a_quiet_log(local):
    before = len(local.log)
    for number in range(40):
        study = local.client.submit(linear()).id
        time.sleep(number / 200)
        with suppress(ServerError):
            local.client.cancel(study)
    local.finish(linear(stop=to_budget(2)))
    assert re.findall("ERROR.*|Traceback", local.log[before:]) == []


def test_a_large_verification_is_never_whole_in_the_driver_or_on_a_page(tmp_path):
    with Server(tmp_path, "--executor", "local") as server:
        client = server.client
        study = server.finish(field_study(2000, 12)).id
        with pytest.raises(StudyError, match="evaluations: 10,000 runs"):
            client.verify(server.finish(field_study(2001, 4)).id, 10_000)
        [driver] = server.processes("-m limen.driver")
        before = driver.memory_info().rss
        client.verify(study, 1000)
        server.until(study, lambda result: result.verification_progress.finished > 10)
        # As Python's numbers, their two million values would take 64 MB.
        assert driver.memory_info().rss - before < 45e6
        assert len(server.http.get(f"/studies/{study}/evaluations").json()["items"]) == 100
        assert len(client.export(study).splitlines()) == 1 + 12 + 1000
        assert server.finish(linear(stop=to_budget(12))).state == "finished"
