"""The limit of a run whose study gives none."""

import asyncio
import json
from datetime import datetime, timedelta
from types import SimpleNamespace

import pytest

from limen import Study
from limen.driver import attempts
from limen.executors.local import LocalExecutor
from limen.executors.protocol import Order
from limen.study import Execution
from limen_workers.messages import Job, RunKey
from tests.support.node import shell
from tests.support.studies import linear

HOUR = 3600


@pytest.mark.parametrize(
    ("given", "limits"),
    [
        ({}, [None, HOUR, 80 * HOUR]),
        ({"retries": 3}, [None, HOUR, 80 * HOUR]),
        ({"timeout": HOUR}, [HOUR] * 3),
        ({"timeout": 5, "adaptive_timeout": True}, [5] * 3),
        ({"timeout": None}, [None] * 3),
    ],
)
def test_a_limit_adapts_only_where_none_was_given_also_after_a_round_trip(given, limits):
    study = Study(**linear(execution=given))
    for execution in (study.execution, Study(**json.loads(study.model_dump_json())).execution):
        assert [execution.time_limit(longest) for longest in (None, 2, 8 * HOUR)] == limits


def test_a_limit_that_is_learnt_later_reaches_a_run_in_flight(tmp_path):
    bundle, limits = shell("sleep 600"), []
    job = Job(RunKey("study", 1, 0), bundle.spec.model_dump(mode="json"), {})

    async def learn(_):
        limits.append(0.5)

    async def follow():
        order, executor = Order(job, Execution(), bundle.to_bytes), LocalExecutor(tmp_path, 1)
        return await attempts.follow(executor, order, learn, lambda: min(limits, default=None))

    assert asyncio.run(follow()).outcome.error == "the run reached its time limit of 0.5 s"


def test_a_run_that_is_adopted_after_the_clock_has_jumped_goes_on(tmp_path, monkeypatch):
    bundle, executor = shell("sleep 0.6; echo 2 > result"), LocalExecutor(tmp_path, 1)
    job = Job(RunKey("study", 1, 0), bundle.spec.model_dump(mode="json"), {})
    later = SimpleNamespace(now=lambda zone: datetime.now(zone) + timedelta(hours=2))
    monkeypatch.setattr(attempts, "datetime", later)
    monkeypatch.setattr(attempts, "_LIMIT_CHECK_SECONDS", 0.05)

    async def adopt():
        order = Order(job, Execution(), bundle.to_bytes)
        await executor.submit(order).poll()
        return await attempts.follow(executor, order, _ignore, lambda: HOUR, adopt=True)

    assert asyncio.run(adopt()).outcome.outputs == {"g": 2}


async def _ignore(event):
    pass
