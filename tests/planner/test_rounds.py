"""Large batches and rough tolerances, against closed forms."""

import json

import numpy as np
import pytest
from scipy.stats import norm

from limen import Planner, Study
from tests.support.planning import (
    CLIFF,
    CLIFF_PROBABILITY,
    PLANE,
    finish,
    holds,
    simulator_of,
    solved,
    study_of,
)
from tests.support.simulated_slots import SimulatedSlots, drive

# The same event as x1 > 3, with a margin that is no polynomial.
BENT = "(3 - x1) * (2 + sin(x2))"


def test_a_large_batch_fills_the_first_round_and_the_second_tests_it():
    planner = Planner(study_of(BENT, 2, design={"batch_size": 64}))
    runs = finish(planner)
    assert (planner.stop_reason, planner.rounds, len(runs)) == ("converged", 2, 128)
    assert holds(planner.estimate, norm.sf(3))


def test_one_round_never_converges_however_large():
    planner = Planner(study_of(PLANE, 4, design={"batch_size": 100}))
    points = planner.ask()
    planner.tell(points, list(map(simulator_of(planner.study), points)))
    assert len(points) == 100 and not planner.done


def test_the_order_in_which_a_large_round_arrives_changes_nothing():
    study, states = study_of(BENT, 2, design={"batch_size": 16}), []
    for step in (1, -1):
        planner = Planner(study)
        for _ in range(2):
            points = planner.ask()[::step]
            planner.tell(points, list(map(simulator_of(study), points)))
        states.append(json.dumps(planner.state["goals"]))
    assert states[0] == states[1]


@pytest.mark.slow
def test_large_rounds_still_find_a_cliff():
    study = study_of(CLIFF, 4, design={"batch_size": 32}, stop={"max_evaluations": 400})
    assert holds(solved(study).estimate, CLIFF_PROBABILITY)


def test_a_thousand_points_are_distinct_and_most_lie_near_the_boundary():
    planner = Planner(study_of(BENT, 2, stop={"max_evaluations": 2000}))
    for _ in range(3):
        points = planner.ask()
        planner.tell(points, list(map(simulator_of(planner.study), points)))
    x = np.array([[each["x1"], each["x2"]] for each in planner.ask(1000)])
    assert len(np.unique(x.round(6), axis=0)) == 1000
    assert np.mean(np.abs(x[:, 0] - 3) < 0.5) > 0.7


@pytest.mark.slow
def test_a_rough_answer_takes_fewer_runs_but_its_target_gets_the_whole_search():
    def runs(**fields):
        planner = Planner(study_of(PLANE, 6, **fields))
        count = len(finish(planner))
        assert holds(planner.estimate, norm.sf(3.3))
        return count

    rough = runs(stop={"tolerance": 0.3})
    assert rough < runs()
    assert rough < runs(stop={"tolerance": 0.3}, target={"probability": 1e-3})


@pytest.mark.parametrize(("slots", "budget", "size"), [(20, 200, 20), (500, 40, 20)])
def test_auto_takes_the_slots_and_the_stored_study_has_the_number(tmp_path, slots, budget, size):
    study = study_of(PLANE, 4, design={"batch_size": "auto"}, stop={"max_evaluations": budget})
    result, stored = drive(study, SimulatedSlots(slots, simulator_of(study), lambda: 0), tmp_path)
    assert stored["design"]["batch_size"] == size
    assert result.evaluations.succeeded == size * result.rounds
    assert holds(result.estimate, norm.sf(3.3))


def test_a_planner_knows_no_slots_so_auto_is_the_default():
    assert Planner(study_of(PLANE, 4, design={"batch_size": "Auto"})).method["batch size"] == 4


@pytest.mark.parametrize(
    ("size", "words"), [("many", "a whole number or auto"), (0, "1"), (1001, "1000"), (2.5, "int")]
)
def test_a_wrong_batch_size_has_one_clear_error(size, words):
    document = study_of(PLANE, 4).model_dump(mode="json") | {"design": {"batch_size": size}}
    with pytest.raises(ValueError) as raised:
        Study.from_text(json.dumps(document), "json")
    ((field, message),) = raised.value.problems
    assert field == "design.batch_size" and (
        words in message.replace(",", "") or "whole" in message
    )
