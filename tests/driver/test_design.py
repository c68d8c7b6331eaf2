"""The round loop against stand-ins, where a test decides what is slow."""

import asyncio
from types import SimpleNamespace

import pytest

from limen import Study
from limen.driver.design import DesignLoop
from limen.results.errors import PlanningError

INITIAL = 4
STUDY = Study(
    inputs={"x": {"distribution": "normal", "mean": 0, "std": 1}},
    simulator={"kind": "expression", "outputs": {"g": "3 - x"}},
    failure="g < 0",
    design={"initial_points": INITIAL, "asynchronous": True},
)


class SlowToGiveUp:
    planner = SimpleNamespace(done=False, estimate=None)
    asked = 0

    def has_value(self, runs):
        return False

    async def ask(self, count):
        self.asked += count or INITIAL
        return [SimpleNamespace(level="full") for _ in range(count or INITIAL)]

    async def tell(self, runs):
        await asyncio.sleep(0.01)
        raise PlanningError("all runs failed")


class CrashingRuns:
    """A slot comes free only when every run has ended."""

    held_up, most_slots = False, INITIAL

    def __init__(self):
        self.tasks = []

    def ensure(self, run, ticket=None):
        self.tasks.append(asyncio.create_task(asyncio.sleep(0, run)))
        return self.tasks[-1]

    def request_slot(self):
        return SimpleNamespace(granted=asyncio.gather(*self.tasks))

    def release_slot(self, ticket):
        pass


def test_no_run_starts_while_the_planner_is_told_that_all_have_failed():
    learner = SlowToGiveUp()
    with pytest.raises(PlanningError):
        asyncio.run(DesignLoop(STUDY, learner, CrashingRuns()).run([]))
    assert learner.asked == INITIAL
