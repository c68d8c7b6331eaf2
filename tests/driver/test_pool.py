"""The processes of a pool: ended, capped and shared out."""

import time
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from limen.pool import pool as pool_module
from limen.pool.limits import Limits
from limen.pool.pool import Pool
from limen.pool.process import OverLimitError, ProcessCrashedError, ProcessEndedError
from limen_workers import system
from tests.support.server import alive
from tests.support.waiting import STEP, until

FOREVER = 600


@pytest.fixture
def make_pool(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[1] / "support"))
    return lambda **limits: closing(Pool("chores", (), Limits(**limits), cores=1))


def handle_of(process):
    return psutil.Process(process.call("pid").result(STEP))


@pytest.mark.parametrize("can_fork", [True, False])
def test_an_error_comes_back_as_it_is_and_ending_stops_the_work(make_pool, monkeypatch, can_fork):
    monkeypatch.setattr(system, "CAN_FORK", can_fork)
    with make_pool() as pool:
        process = pool.add("a")
        with pytest.raises(KeyError, match="a key"):
            process.call("fail").result(STEP)
        spinning = process.call("spin", FOREVER)
        handle = handle_of(process)
        process.end()
        for call in (spinning, process.call("pid")):
            assert type(call.exception(STEP)) is ProcessEndedError
        until(lambda: not alive(handle), "the process to end")


def test_a_process_that_crashes_or_passes_a_limit_takes_no_other_with_it(make_pool):
    # Filling the memory can take more than that time, so each limit has a pool of its own.
    with make_pool(seconds=0.1) as pool:
        before = handle_of(other := pool.add("other"))
        with pytest.raises(OverLimitError, match=r"0.1 s for one step"):
            pool.add("c").call("spin", FOREVER).result(STEP)
        assert handle_of(other) == before
    with make_pool(memory=150 << 20) as pool:
        other = pool.add("other")
        before = handle_of(other)
        assert isinstance(pool.add("a").call("crash").exception(STEP), ProcessCrashedError)
        with pytest.raises(OverLimitError, match=r"0.157 GB of memory"):
            pool.add("b").call("hoard", 160).result(STEP)
        assert handle_of(other) == before
        before.parent().kill()
        until(lambda: other.has_ended, "the forks to die with their parent")
        assert handle_of(pool.add("d")) != before


def test_a_short_call_overtakes_long_ones_which_share_the_core_by_weight(make_pool):
    with make_pool() as pool:
        low, high = pool.add("low", 1), pool.add("high", 4)
        for process in (low, high):
            handle_of(process)
            process.call("spin", FOREVER)
        until(lambda: low.seconds + high.seconds > 0.8, "the two to work")
        # A turn lasts 0.05 s, so the lower one's share of 0.16 s is known to within two turns.
        assert 0 < low.seconds < high.seconds / 1.5
        assert pool.queue.waiting == 1 and low.held_back > 0
        pool.add("light", 1).call("spin", 0.02).result(STEP)
        assert low.is_busy and high.is_busy


def test_an_idle_process_gives_up_its_place_and_a_busy_one_does_not(make_pool, monkeypatch):
    monkeypatch.setattr(pool_module, "MOST_PROCESSES", 1)
    monkeypatch.setattr(pool_module, "_LEAST_IDLE_SECONDS", 0)
    with make_pool() as pool:
        idle, busy = pool.add("idle"), pool.add("busy")
        handle_of(idle)
        busy.call("hoard", 0)
        until(lambda: busy.is_started, "a place")
        waiting = pool.add("waiting").call("pid")
        time.sleep(0.2)
        assert idle.has_ended and not waiting.done() and not busy.has_ended
        busy.end()
        assert waiting.result(STEP)
