"""Ending real processes, when a search for them misses some."""

import itertools
import subprocess

import psutil
import pytest

from limen_workers import processes

POLITE = "trap 'sleep 0.3; exit 7' TERM; echo ready; while :; do sleep 0.05; done"


@pytest.fixture
def solver():
    with subprocess.Popen(["sh", "-c", POLITE], stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        yield process
        process.kill()


def missing_once(process, missed):
    """As psutil's search does when the process's parent exits in the middle of it."""
    found, searches = psutil.Process(process.pid), itertools.count()
    return lambda: [] if next(searches) == missed else [found]


@pytest.mark.parametrize("missed", range(4))
def test_a_process_that_one_search_misses_has_its_grace(solver, missed):
    processes.end(missing_once(solver, missed), grace=20)
    assert solver.poll() == 7


def test_a_process_that_one_search_misses_is_killed(solver):
    processes.end(missing_once(solver, 0))
    assert solver.poll() == -9
