"""A run is either started or given up, never both."""

import pytest

from limen_workers.messages import Job, RunKey, RunLostError
from limen_workers.spool import Record, Spool


@pytest.fixture
def record(tmp_path):
    job = Job(RunKey("study", 1, 0), {}, {})
    record = Spool(tmp_path).record(job.key)
    record.create(job)
    return record


def test_a_run_that_was_given_up_is_not_started_by_a_late_launcher(record):
    with pytest.raises(RunLostError):
        next(record.watch())
    assert record.take() is None


def test_a_run_that_is_taken_just_after_a_look_is_not_given_up(record, monkeypatch):
    locks = []

    def take_meanwhile(_):
        if not locks:
            locks.append(record.take())

    monkeypatch.setattr(Record, "outcome", property(take_meanwhile))
    assert isinstance(next(record.watch()), float)
    locks[0].close()
