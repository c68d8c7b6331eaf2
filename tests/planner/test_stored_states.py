"""A planner's state as release 0.2.0 wrote it, half done and done, with its study and its runs."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

from limen import Planner, PlanningError, Study
from tests.support.planning import finish, holds, simulator_of, study_of

STORED = json.loads(Path(__file__).with_name("planner-0.2.0.json").read_text())


def restored(name):
    own = STORED[name]
    return Planner.restore(Study(**own["study"]), own["told"], own["pending"], own["state"])


def finished(goal):
    planner, pending = restored(f"{goal}, half done"), STORED[f"{goal}, half done"]["pending"]
    assert (planner.rounds, planner.done) == (2, False)
    planner.tell(pending, list(map(simulator_of(planner.study), pending)))
    finish(planner)
    assert planner.stop_reason == "converged"
    return planner


@pytest.mark.parametrize("goal", ["plain", "curve", "optimum"])
def test_a_finished_study_keeps_its_answer(goal):
    planner, stored = restored(f"{goal}, done"), STORED[f"{goal}, done"]
    assert (planner.stop_reason, planner.verdict) == (stored["stop_reason"], stored["verdict"])
    estimate = planner.estimate and planner.estimate.model_dump(mode="json")
    assert estimate == stored["state"]["estimate"]
    outline = [each.model_dump(mode="json") for each in planner.outline or []]
    assert outline == stored["state"]["design"]["outline"]


def test_a_plain_study_goes_on():
    planner = finished("plain")
    assert planner.verdict == "met"
    assert holds(planner.limit_states["h"].estimate, norm.sf(3.5))


def test_a_curve_goes_on():
    (fit,) = finished("curve").fragility
    assert (fit.median, fit.dispersion) == pytest.approx((1, 0.25), rel=0.02)


def test_an_optimisation_goes_on():
    assert finished("optimum").optimum.cost == pytest.approx(7 * np.exp(0.75), rel=0.005)


def test_the_state_of_a_later_release_is_refused():
    with pytest.raises(PlanningError, match="a later release"):
        Planner.restore(study_of("3 - x1"), state={"version": 99})


def test_a_corrected_result_voids_the_estimate():
    wrong = Planner(study_of("3 - x1"))
    runs = finish(wrong, lambda point: {"g": 2 - point["x1"]})
    corrected = [(point, {"g": 3 - point["x1"]}) for point, _ in runs]
    planner = Planner.restore(wrong.study, corrected, state=wrong.state)
    assert holds(planner.estimate, norm.sf(3)) and not planner.done
